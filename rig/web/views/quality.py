"""What the Quality page shows, with a sensible choice wherever the address makes none."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from db.records import Limit
from db.runs import distinct_values, list_runs
from db.series import any_run, declared
from rig.history.life import LIFE_PLAN
from rig.history.scope import require_plan, settle
from rig.history.times import station_zone
from rig.history.yields import YieldReport, part_costs, yield_report
from rig.home import Home
from rig.reports.quality_view import (
    LIFE_MEASUREMENTS,
    LifeView,
    SpreadView,
    life_view,
    spc_by_part,
    spread_view,
)
from rig.web.queries import QualityQuery


@dataclass(frozen=True)
class Quality:
    made: datetime
    plan: str
    yields: YieldReport
    measurements: Sequence[str]
    measurement: str | None
    parts: Sequence[str | None]
    """Several if their limits for the measurement differ. The spread is then of the first alone."""
    spread: SpreadView | None
    life: LifeView | None


def quality(home: Home, query: QualityQuery) -> Quality | None:
    """None while there are no runs."""
    db, zone, chosen = home.database(query.central), station_zone(home), query.chosen(home)
    if not (plans := distinct_values(db, "plan")):
        return None
    if chosen.plan is None:
        lately = Counter(run.start.plan for run in list_runs(db, chosen, 200, measurements=False))
        chosen = replace(chosen, plan=max(lately, key=lately.__getitem__, default=plans[0]))
    plan = chosen.plan or ""
    require_plan(db, plan, home)
    scope = settle(db, chosen)  # Once: finding that a lot has no virtual run takes a pass over it.
    names = declared(db, scope.filter)
    name = query.measurement if query.measurement in names else None
    tried = Limit(query.low, query.high) if (query.low, query.high) != (None, None) else None
    what_if = {name: tried} if name and tried else None
    yields = yield_report(db, scope.filter, query.by, part_costs(home), what_if, zone=zone)
    if name is None:
        failing = [cause.measurement for cause in yields.causes if cause.measurement in names]
        limited = [each for each in names if names[each].limit != Limit()]
        name = next(iter([*failing, *limited, *names]), None)
    by_part = spc_by_part(db, scope.filter, name, query.size) if name else {}
    spc = next(iter(by_part.values()), None)
    of_life = replace(scope.filter, plan=plan if names.keys() >= LIFE_MEASUREMENTS else LIFE_PLAN)
    has_life = of_life.plan in plans and any_run(db, of_life)
    return Quality(
        datetime.now(UTC),
        plan,
        replace(yields, notes=list(dict.fromkeys([*yields.notes, *scope.notes]))),
        list(names),
        name,
        list(by_part),
        spread_view(spc, tried if what_if else None) if spc else None,
        life_view(db, of_life) if has_life else None,
    )
