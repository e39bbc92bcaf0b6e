"""Statistics of stored runs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from db.database import Database
from rig.history.life import stored_life
from rig.history.scope import require_plan
from rig.history.spc import stored_spc
from rig.history.times import station_zone
from rig.history.trend import Trend, trend
from rig.history.yields import YieldReport, parse_what_if, part_costs, yield_report
from rig.home import Home
from rig.web.api import schemas
from rig.web.context import TheHome
from rig.web.queries import Filters, MeasurementQuery, SpcQuery, YieldQuery
from rig.web.replies import as_json

router = APIRouter(tags=["Quality"])


@router.get("/yield", response_model=YieldReport)
def get_yield(home: TheHome, query: Annotated[YieldQuery, Query()]) -> Response:
    """Yield by unit, causes of failure, and what other limits would have given."""
    db, limits, zone = _database(home, query), parse_what_if(query.what_if), station_zone(home)
    return as_json(yield_report(db, query.chosen(home), query.by, part_costs(home), limits, zone=zone))


@router.get("/spc", response_model=schemas.ControlChart)
def get_spc(home: TheHome, query: Annotated[SpcQuery, Query()]) -> Response:
    """A measurement's control limits, signals and capability."""
    report = stored_spc(
        _database(home, query),
        query.chosen(home),
        query.measurement,
        by=query.by,
        size=query.size,
        baseline=query.baseline,
        zone=station_zone(home),
    )
    return as_json(report.document())


@router.get("/trend", response_model=Trend)
def get_trend(home: TheHome, query: Annotated[MeasurementQuery, Query()]) -> Response:
    """A measurement over time, and any drift in it."""
    return as_json(trend(_database(home, query), query.chosen(home), query.measurement))


@router.get("/life", response_model=schemas.Life)
def get_life(home: TheHome, query: Annotated[Filters, Query()]) -> Response:
    """A Weibull fit of the stored lifetime tests."""
    return as_json(stored_life(_database(home, query), query.chosen(home)).document())


def _database(home: Home, query: Filters) -> Database:
    db = home.database(query.central)
    if query.plan is not None:
        require_plan(db, query.plan, home)
    return db
