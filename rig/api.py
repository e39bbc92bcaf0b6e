"""Stored runs, traces and models, for a notebook or a script. It changes nothing.

from rig.api import History

lab = History("~/lab")
for run in lab.runs(plan="motor-model", since="7d"):
    print(run.start.serial, run.measurements["alpha"].value)
"""

import os
import warnings
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from db import runs, traces
from db.chunks import Block, join
from db.filters import RunFilter
from db.query import read_only
from db.records import LogLine, Measured, Outcome, RunRecord, Source, StoredModel
from db.traces import Traces
from rig.errors import UsageError, suggestion
from rig.filtering import run_filter
from rig.history.models import gather_models, unit_models
from rig.history.scope import require_plan
from rig.history.series import Series, stored_series
from rig.history.times import station_zone
from rig.history.yields import YieldReport, yield_report
from rig.home import Home

__all__ = ["Filters", "History", "LogLine", "Measured", "RunRecord", "Series", "StoredModel", "YieldReport"]


class Filters(TypedDict, total=False):
    """The filters of ``rig runs``. A time may be typed as on the command line."""

    serial: str
    part: str
    lot: str
    station: str
    bench: str
    operator: str
    outcome: Outcome
    source: Source
    tags: Mapping[str, str]
    since: datetime | str
    until: datetime | str
    virtual: bool


class History:
    """A home's database, or with ``central`` the one that its stations share."""

    def __init__(self, home: str | os.PathLike[str] | None = None, central: bool = False) -> None:
        self._home = Home.current() if home is None else Home(home)
        self._db = self._home.database(central)

    def runs(
        self, plan: str | None = None, limit: int | None = None, **filters: Unpack[Filters]
    ) -> list[RunRecord]:
        """Newest first, with their measurements and models."""
        return list(runs.iter_runs(self._db, self._filter(plan, filters), limit))

    def run(self, run: str) -> RunRecord:
        """By any unique part of its id."""
        return runs.get_run(self._db, run)

    def log(self, run: RunRecord | str) -> list[LogLine]:
        return runs.run_log(self._db, _id(run))

    def traces(self, run: RunRecord | str) -> dict[str, dict[str, NDArray[np.float64]]]:
        """Each trace as columns by channel, with its segments joined. ``pandas.DataFrame`` takes one."""
        blocks: dict[str, list[Block]] = {}
        for block in traces.iter_blocks(self._db, _id(run)):
            blocks.setdefault(block.trace, []).append(block)
        return {trace: join(parts) for trace, parts in blocks.items()}

    def segments(self, run: RunRecord | str) -> Traces:
        """Each trace as a list: one table for each imported file, or each stretch that the plan split off."""
        return traces.read_traces(self._db, _id(run))

    def trace_units(self, run: RunRecord | str) -> dict[str, dict[str, str]]:
        return traces.trace_units(self._db, _id(run))

    def models(self, serial: str, virtual: bool | None = None) -> dict[str, StoredModel]:
        """The unit's current models by kind, and those of its mounted parts by ``slot/kind``."""
        if self._db.is_postgres:
            found, doubts = gather_models([self._db], serial, virtual)
        else:
            found, doubts = unit_models(self._home, serial, virtual)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return found

    def series(self, plan: str, measurement: str, *by: str, **filters: Unpack[Filters]) -> Series:
        """One measurement across runs, oldest first, labelled with each of ``by`` ("lot", "tag:paint")."""
        require_plan(self._db, plan, self._home)
        return stored_series(
            self._db, self._filter(plan, filters), measurement, by, zone=station_zone(self._home)
        )

    def yield_of(self, plan: str, by: str | None = None, **filters: Unpack[Filters]) -> YieldReport:
        require_plan(self._db, plan, self._home)
        return yield_report(self._db, self._filter(plan, filters), by, zone=station_zone(self._home))

    def sql(self, query: str) -> list[dict[str, Any]]:
        """The rows of one read-only query."""
        with read_only(self._db, query) as answer:
            return [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _filter(self, plan: str | None, filters: Filters) -> RunFilter:
        for name in filters.keys() - Filters.__annotations__.keys():
            raise UsageError(f"There is no filter {name!r}. {suggestion(name, Filters.__annotations__)}")
        return run_filter(self._home, {"plan": plan, **filters})


def _id(run: RunRecord | str) -> str:
    return run if isinstance(run, str) else run.start.id
