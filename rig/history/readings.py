"""Readings of one quantity with their labels and specification, whether from stored runs or from a file."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rig.errors import UsageError
from rig.files.studies.roles import COUNTERS, Study, numbers_rows
from rig.files.studies.sheets import chart_sheet, gauge_sheet
from rig.files.studies.wide import stack
from rig.files.table import FileTable
from rig.history.series import Series

_VALUE_NAMES = ("value", "values", "measurement", "reading", "result", "response", "measure")


@dataclass(frozen=True)
class Readings:
    name: str
    unit: str
    values: NDArray[np.float64]
    labels: Mapping[str, Sequence[str]]
    """For each role that groups the readings, such as subgroup or operator, a label for each reading."""
    low: float | None = None
    high: float | None = None
    virtual: bool = False
    notes: tuple[str, ...] = ()

    def specified(self, low: float | None, high: float | None) -> "Readings":
        """With these limits in place of the stored ones. Giving one alone makes it one-sided."""
        if low is None and high is None:
            return self
        if not all(limit is None or math.isfinite(limit) for limit in (low, high)):
            raise UsageError("A limit must be a finite number. Leave one out for a one-sided specification.")
        if low is not None and high is not None and low >= high:
            raise UsageError(
                f"The low limit, {low:g}, is not below the high one, {high:g}. Swap or correct them."
            )
        return replace(self, low=low, high=high)


def from_series(series: Series, roles: Mapping[str, str]) -> Readings:
    """``roles`` says which label of the runs plays each role."""
    labels = {role: [label or f"no {by}" for label in series.labels[by]] for role, by in roles.items()}
    limit = series.limit
    return Readings(
        series.name, series.unit, series.values, labels, limit.low, limit.high, series.virtual, series.notes
    )


def from_file(
    table: FileTable, cols: Sequence[str], roles: Mapping[str, Sequence[str]], required: Sequence[str] = ()
) -> Readings:
    """``roles`` gives the headers by which each role's column is found when ``--col`` does not name it."""
    # Any other header in --col is one of the table as `rig inspect` shows it.
    if all(re.fullmatch(r"(\w+)=\1(?::.*)?", col) for col in cols):
        table = (gauge_sheet if "part" in roles else chart_sheet)(table) or table
    table, cols = stack(table, cols, roles)
    study = Study(table, ("value", *roles), cols)
    for role, names in roles.items():
        study.offer(role, study.named(names))
    possible = [column for column in study.numeric() if column.name.lower() not in COUNTERS]
    candidates = study.named(_VALUE_NAMES) or [c for c in possible if not numbers_rows(c)] or possible
    study.offer("value", candidates, "If several hold repeat readings, give them as --col value=FIRST..LAST.")
    values, unit = study.numbers("value")
    for role in roles:
        study.suggest(role)
    known = np.flatnonzero(np.isfinite(values)).tolist()
    every = {role: study.labels(role) for role in roles if study.has(role) or role in required}
    labels = {role: [each[row] for row in known] for role, each in every.items()}
    name = study.source("value").column.name
    return Readings(name, unit, values[known], labels, notes=tuple(study.remarks))
