"""A gauge study and its verdict, from stored repeat runs or from a file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

from db.database import Database
from db.filters import RunFilter
from estimators.errors import FitError
from estimators.stats.gauge import GOOD_PERCENT, USABLE_PERCENT, GaugeStudy, gauge_study
from rig.files.table import FileTable
from rig.history.readings import Readings, from_file, from_series
from rig.history.series import stored_series
from rig.wording import count

_ROLES = {
    "part": ("part", "parts", "partid", "partno", "serial", "serialnumber"),
    "operator": ("operator", "operators", "appraiser", "inspector", "technician"),
}
_FIGURES = ("repeatability", "reproducibility", "grr", "percent_grr", "ndc", "part_variation", "total")
_DETAILS = ("interaction_p", "pooled", "parts", "operators", "readings", "anova")
_SOUND_FREEDOM = 15


@dataclass(frozen=True)
class GrrReport:
    data: Readings
    study: GaugeStudy | None
    why_not: str | None
    """The sentence that stands in for a study."""

    @property
    def percent_tolerance(self) -> float | None:
        return self.study.percent_tolerance(self.data.low, self.data.high) if self.study else None

    @property
    def verdict(self) -> str | None:
        """Against the limits if there are any, and otherwise against the variation of the study."""
        if self.study is None:
            return None
        share = self.percent_tolerance or self.study.percent_grr
        return (
            "acceptable"
            if share < GOOD_PERCENT
            else "marginal"
            if share <= USABLE_PERCENT
            else "unacceptable"
        )

    @property
    def message(self) -> str:
        if self.study is None:
            return self.why_not or ""
        trust = {
            "acceptable": "can be trusted",
            "marginal": "can be trusted only with care",
            "unacceptable": "cannot be trusted",
        }[self.verdict or ""]
        scale = f"under {GOOD_PERCENT}% is good, over {USABLE_PERCENT}% is not"
        if (share := self.percent_tolerance) is None:
            return (
                f"This bench {trust} to tell these parts apart: its scatter is "
                f"{self.study.percent_grr:.1f}% of the study's ({scale}). "
                "Give --low or --high to judge it against a limit."
            )
        both = self.data.low is not None and self.data.high is not None
        limits, room = ("these limits", "the tolerance") if both else ("this limit", "the room before it")
        return f"This bench {trust} with {limits}: its scatter takes {share:.1f}% of {room} ({scale})."

    def document(self) -> dict[str, Any]:
        return {
            "measurement": self.data.name,
            "unit": self.data.unit,
            **{name: getattr(self.study, name, None) for name in _FIGURES},
            "low": self.data.low,
            "high": self.data.high,
            "percent_tolerance": self.percent_tolerance,
            "verdict": self.verdict,
            **{name: getattr(self.study, name, None) for name in _DETAILS},
            "virtual": self.data.virtual,
            "message": self.message,
            "notes": self.data.notes,
        }


def _crossed(parts: Sequence[str], operators: Sequence[str]) -> tuple[list[int], list[str]]:
    """The readings of parts that were measured again, and by every operator who took part in that."""
    times = Counter(parts)
    repeated = [row for row, part in enumerate(parts) if times[part] > 1]
    everyone = {operators[row] for row in repeated}
    seen_by = Counter(part for part, _ in {(parts[row], operators[row]) for row in repeated})
    rows = [row for row in repeated if seen_by[parts[row]] == len(everyone)]
    notes = []
    if once := len(parts) - len(repeated):
        notes.append(f"Left out: {count(once, 'part')} measured only once.")
    if partial := sum(n < len(everyone) for n in seen_by.values()):
        names = ", ".join(sorted(everyone)[:10])
        notes.append(f"Left out: {count(partial, 'part')} not measured by each of {names}.")
    return rows, notes


def grr_report(data: Readings, alpha: float = 0.05) -> GrrReport:
    parts = data.labels["part"]
    operators = data.labels.get("operator") or [""] * len(parts)
    rows, notes = _crossed(parts, operators)
    study, why_not = None, None
    try:
        study = gauge_study(data.values[rows], [parts[r] for r in rows], [operators[r] for r in rows], alpha)
    except FitError as error:
        why_not = str(error)
    if study and study.operators == 1:
        notes.append("There is one operator, so the study shows repeatability alone.")
    if study and study.anova[-1].freedom < _SOUND_FREEDOM:
        notes.append(f"With fewer than {_SOUND_FREEDOM} repeat readings, these figures are rough.")
    return GrrReport(replace(data, notes=(*data.notes, *notes)), study, why_not)


def file_readings(table: FileTable, cols: Sequence[str]) -> Readings:
    return from_file(table, cols, _ROLES, required=("part",))


def stored_grr(
    db: Database,
    chosen: RunFilter,
    name: str,
    *,
    by: str = "operator",
    alpha: float = 0.05,
    low: float | None = None,
    high: float | None = None,
    newest: int | None = None,
    zone: tzinfo | None = None,
) -> GrrReport:
    """Each serial number is a part. ``by`` is the label that stands for the operator, such as station."""
    series = stored_series(db, chosen, name, ("serial", by), newest, zone)
    return grr_report(from_series(series, {"part": "serial", "operator": by}).specified(low, high), alpha)
