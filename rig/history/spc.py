"""A control chart with capability, from stored runs or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from db.database import Database
from db.filters import RunFilter
from estimators.errors import FitError
from estimators.stats.control import RULES, SETTLED_POINTS, Capability, ControlChart, control_chart
from rig.errors import UsageError
from rig.files.table import FileTable
from rig.history.readings import Readings, from_file, from_series
from rig.history.series import stored_series
from rig.plain import plain


@dataclass(frozen=True)
class SpcReport:
    data: Readings
    names: Sequence[str]
    """Of each point: its subgroup, or its unit's serial number, or its place."""
    chart: ControlChart | None
    why_not: str | None
    """The sentence that stands in for a chart."""

    @property
    def capability(self) -> Capability:
        if self.chart is None:
            return Capability(None, None, None, None)
        return self.chart.capability(self.data.low, self.data.high)

    @property
    def notes(self) -> tuple[str, ...]:
        chart, notes = self.chart, self.data.notes
        if chart and chart.baseline < SETTLED_POINTS:
            notes += (f"With fewer than {SETTLED_POINTS} points behind them, these figures are provisional.",)
        if chart and self.capability.cpk is not None:
            unsettled = (s.index < chart.baseline and s.rule == "beyond_limits" for s in chart.signals)
            if any(unsettled):
                notes += ("The baseline itself is out of control, so Cp and Cpk do not predict the yield.",)
        return notes

    def signals(self) -> list[dict[str, Any]]:
        """Points count from 1."""
        if self.chart is None:
            return []
        return [
            {
                "point": signal.index + 1,
                "subgroup": self.names[signal.index],
                "rule": signal.rule,
                "about": RULES[signal.rule],
                "value": (self.chart.ranges if signal.rule == "range" else self.chart.location).points[
                    signal.index
                ],
            }
            for signal in self.chart.signals
        ]

    def document(self) -> dict[str, Any]:
        chart, data, signals = self.chart, self.data, self.signals()
        return {
            "measurement": data.name,
            "unit": data.unit,
            "chart": chart and chart.kind,
            "readings": len(data.values),
            "points": len(self.names),
            **{name: getattr(chart, name, None) for name in ("baseline", "mean", "sigma", "sigma_overall")},
            "low": data.low,
            "high": data.high,
            **plain(self.capability),
            # Where subgroups differ in size, these are the limits of the last one.
            "lcl": chart and chart.location.low[-1],
            "ucl": chart and chart.location.high[-1],
            "range_lcl": chart and chart.ranges.low[-1],
            "range_ucl": chart and chart.ranges.high[-1],
            "outside": [each["point"] for each in signals if each["rule"] == "beyond_limits"],
            "signals": signals,
            "virtual": data.virtual,
            "message": self.why_not,
            "notes": self.notes,
        }


def _subgroups(data: Readings, size: int | None) -> tuple[NDArray[np.int64], Sequence[str]]:
    """Each reading's point, and each point's name."""
    if "subgroup" in data.labels:
        if size:
            raise UsageError("Subgroups come from a label or from --size, not both. Keep one.")
        places: dict[str, int] = {}
        points = [places.setdefault(label, len(places)) for label in data.labels["subgroup"]]
        return np.array(points, np.int64), list(places)
    in_turn = np.arange(len(data.values), dtype=np.int64) // (size or 1)
    if "serial" in data.labels and (size or 1) == 1:
        return in_turn, data.labels["serial"]
    return in_turn, [str(point + 1) for point in np.unique(in_turn).tolist()]


def spc_report(data: Readings, size: int | None = None, baseline: int | None = None) -> SpcReport:
    """``size`` groups readings in their order. The first ``baseline`` points set limits and capability."""
    points, names = _subgroups(data, size)
    try:
        return SpcReport(data, names, control_chart(data.values, points, baseline), None)
    except FitError as error:
        return SpcReport(data, names, None, str(error))


def file_readings(table: FileTable, cols: Sequence[str]) -> Readings:
    return from_file(table, cols, {"subgroup": ("subgroup",)})


def stored_spc(
    db: Database,
    chosen: RunFilter,
    name: str,
    *,
    by: str | None = None,
    size: int | None = None,
    baseline: int | datetime | None = None,
    low: float | None = None,
    high: float | None = None,
    newest: int | None = None,
    zone: tzinfo | None = None,
) -> SpcReport:
    """``by`` is the label that makes subgroups. A time as ``baseline`` means the points begun before it."""
    roles = {"subgroup": by} if by else {"serial": "serial"}
    series = stored_series(db, chosen, name, list(roles.values()), newest, zone)
    data = from_series(series, roles).specified(low, high)
    if isinstance(baseline, datetime):
        later = replace(chosen, since=max(baseline, chosen.since or baseline), virtual=series.virtual)
        before = max(len(data.values) - len(stored_series(db, later, name).values), 0)
        baseline = len(np.unique(_subgroups(data, size)[0][:before]))
    return spc_report(data, size, baseline)
