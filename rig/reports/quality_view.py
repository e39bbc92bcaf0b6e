"""The statistics of one plan with their figures, for the Quality page and a lot's report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from db.database import Database
from db.filters import RunFilter
from db.records import Limit
from db.runs import list_runs
from db.series import declared
from rig.history.life import LifeReport, stored_life
from rig.history.readings import from_series
from rig.history.series import stored_series
from rig.history.spc import SpcReport, spc_report
from rig.history.times import station_zone
from rig.history.yields import YieldReport, part_costs, yield_report
from rig.home import Home
from rig.reports.charts import control_charts, histogram, weibull_plot
from rig.reports.figures import Figure

LIFE_MEASUREMENTS = frozenset({"cycles", "failed"})


@dataclass(frozen=True)
class SpreadView:
    """One measurement. Without values it has no histogram, and with too few no control charts."""

    spc: SpcReport
    histogram: Figure | None
    charts: Sequence[Figure]


@dataclass(frozen=True)
class LifeView:
    plan: str | None
    parts: Sequence[str]
    report: LifeReport
    figure: Figure | None


@dataclass(frozen=True)
class PlanSection:
    """One plan in a lot's report."""

    yields: YieldReport
    spreads: Sequence[SpreadView]
    life: LifeView | None


def plan_section(home: Home, db: Database, chosen: RunFilter) -> PlanSection:
    names, zone = declared(db, chosen), station_zone(home)
    return PlanSection(
        yield_report(db, chosen, costs=part_costs(home), zone=zone),
        [spread_view(spc) for name in names for spc in spc_by_part(db, chosen, name).values()],
        life_view(db, chosen) if names.keys() >= LIFE_MEASUREMENTS else None,
    )


def spc_by_part(
    db: Database, chosen: RunFilter, name: str, size: int | None = None
) -> dict[str | None, SpcReport]:
    """One report, under None. Parts with different limits get one each, the most tested first."""
    whole, reports = stored_series(db, chosen, name, ["serial"]), {}
    for part, series in (whole.parts or {None: whole}).items():
        data = from_series(series, {"serial": "serial"})
        if whole.parts:
            data = replace(data, name=f"{name} of {part or 'units with no part number'}")
        reports[part] = spc_report(data, size)
    return reports


def spread_view(spc: SpcReport, tried: Limit | None = None) -> SpreadView:
    return SpreadView(spc, histogram(spc.data, tried) if len(spc.data.values) else None, control_charts(spc))


def life_view(db: Database, chosen: RunFilter) -> LifeView:
    report = stored_life(db, chosen)
    runs = list_runs(db, replace(chosen, virtual=report.virtual, counted=True), 200, measurements=False)
    parts = sorted({run.start.part for run in runs if run.start.part})
    return LifeView(chosen.plan, parts, report, weibull_plot(report))
