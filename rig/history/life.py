"""A Weibull fit of lives, from stored lifetime tests or from a file."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from db.database import Database
from db.filters import RunFilter
from db.records import RunRecord
from db.runs import iter_runs
from estimators.errors import FitError
from estimators.stats.weibull import WeibullFit, fit_weibull
from rig.files.studies.lives import Lives
from rig.history.scope import settle
from rig.wording import count

LIFE_PLAN = "paintpot-life"


@dataclass(frozen=True)
class LifeReport:
    data: Lives
    fit: WeibullFit | None
    why_not: str | None
    """The sentence that stands in for a fit."""
    virtual: bool = False

    @property
    def failures(self) -> int:
        return int(self.data.counts[self.data.failed].sum())

    @property
    def censored(self) -> int:
        return int(self.data.counts[~self.data.failed].sum())

    def document(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for name in ("shape", "scale", "b10"):
            found = getattr(self.fit, name, None)
            for ending, field in (("", "value"), ("_low", "low"), ("_high", "high")):
                figures[name + ending] = getattr(found, field, None)
        return figures | {
            "confidence": self.fit and self.fit.confidence,
            "failures": self.failures,
            "censored": self.censored,
            "unit": self.data.unit,
            "virtual": self.virtual,
            "message": self.why_not,
            "notes": self.data.remarks,
        }


def life_report(data: Lives, confidence: float = 0.95, virtual: bool = False) -> LifeReport:
    try:
        return LifeReport(data, fit_weibull(data.lives, data.failed, data.counts, confidence), None, virtual)
    except FitError as error:
        return LifeReport(data, None, str(error), virtual)


def stored_life(
    db: Database, chosen: RunFilter, confidence: float = 0.95, newest: int | None = None
) -> LifeReport:
    """Each unit counts once. Any plan that measures ``cycles`` and ``failed`` can be named in the filter."""
    scope = settle(db, replace(chosen, plan=chosen.plan or LIFE_PLAN), newest)
    units: dict[str, tuple[float, bool]] = {}
    parts, left_out, repeated = set(), Counter[str](), set()
    for run in reversed(list(iter_runs(db, scope.filter))):
        cycles, failed = _value(run, "cycles"), _value(run, "failed")
        so_far, dead = units.get(run.start.serial, (0.0, False))
        if cycles is None or failed is None or run.outcome == "running":
            left_out["without a count of cycles and a result"] += 1
        elif dead:
            left_out["after the unit had failed"] += 1
        elif failed and not so_far + cycles:
            left_out["failed before the first cycle, and so not from wear"] += 1
        else:
            if so_far:
                repeated.add(run.start.serial)
            # A virtual part is new at the start of each test, while a real one keeps its wear.
            units[run.start.serial] = max(so_far, cycles) if scope.virtual else so_far + cycles, bool(failed)
            parts.add(run.start.part or "no part number")
    notes = [*scope.notes, *(f"Left out: {count(n, 'run')} {why}." for why, n in left_out.items())]
    if repeated:
        how = "its longest test" if scope.virtual else "its cycles added up"
        notes.append(f"{count(len(repeated), 'unit')} had more than one test: each counts once, with {how}.")
    if len(parts) > 1:
        notes.append(f"These are of several parts ({', '.join(sorted(parts))}). Choose one with --part.")
    lives = np.array([cycles for cycles, _ in units.values()], np.float64)
    failures = np.array([failed for _, failed in units.values()], np.bool_)
    data = Lives(lives, failures, np.ones(len(units)), "cycles", tuple(notes))
    if not units:
        return LifeReport(data, None, f"No finished run of {scope.filter.plan} matches.", scope.virtual)
    return life_report(data, confidence, scope.virtual)


def _value(run: RunRecord, name: str) -> float | None:
    measured = run.measurements.get(name)
    return measured.value if measured else None
