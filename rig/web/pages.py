"""The pages. They only read: whatever changes something goes through the API."""

from collections.abc import Callable
from typing import Annotated, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from db.errors import RefusedError
from db.filters import RunFilter
from db.runs import distinct_values, get_run, list_runs, resolve_id
from db.series import any_run
from db.units import get_unit
from rig.catalog import broken_plans, plan_names
from rig.descriptions import describe_plans
from rig.errors import UsageError
from rig.history.times import station_zone
from rig.history.units import require_unit
from rig.reports.run_figures import run_figures
from rig.reports.run_view import run_view
from rig.reports.unit_view import unit_view
from rig.service.orders import list_jobs
from rig.web.api.runs import require_known
from rig.web.context import TheHome, TheMemo, TheService
from rig.web.guard import MAX_UPLOAD_BYTES
from rig.web.queries import Days, QualityQuery, RunsQuery, World
from rig.web.replies import address, page
from rig.web.views.listing import listing
from rig.web.views.live import lot_so_far
from rig.web.views.overview import overview
from rig.web.views.quality import quality

router = APIRouter(include_in_schema=False)
_LISTED_JOBS = 100
T = TypeVar("T")


@router.get("/")
def overview_page(request: Request, service: TheService, memo: TheMemo, days: Days = 1) -> Response:
    found = overview(service, memo, days)
    return page(
        request,
        "overview.html",
        days=days,
        digest=found.digest,
        stations=found.stations,
        overdue=found.overdue,
        latest=list_runs(service.home.database(), limit=6, measurements=False),
        shared="true" if found.digest.station is None else None,
    )


@router.get("/station")
def station_page(request: Request, home: TheHome) -> Response:
    plans, problems = plan_names(home), broken_plans(home)
    return page(request, "station.html", plans=plans, problems=problems, benches=home.config.benches)


@router.get("/station/result/{run}")
def station_result(request: Request, home: TheHome, run: str) -> Response:
    """A piece of the Station page."""
    record = get_run(home.database(), run)
    drawn, lot = run_figures(home, record), lot_so_far(home, record)
    return page(request, "station_result.html", record=record, drawn=drawn, lot=lot)


@router.get("/runs")
def runs_page(
    request: Request, home: TheHome, memo: TheMemo, query: Annotated[RunsQuery, Query()]
) -> Response:
    db = home.database(query.central)
    found, problem = _unless_wrong(lambda: listing(home, memo, query))
    serial = query.serial if found and not found.total else None
    return page(
        request,
        "runs.html",
        400 if problem else 200,
        problem=problem,
        query=query,
        central=query.central,
        found=found,
        unknown=_unless_wrong(lambda: require_unit(db, serial))[1] if serial else None,
        plans=distinct_values(db, "plan"),
        stations=distinct_values(db, "station"),
    )


@router.get("/runs/{run}")
def run_page(request: Request, home: TheHome, run: str, central: bool = False) -> Response:
    view = run_view(home, run, central)
    return page(request, "run.html", view=view, central=view.central)


@router.get("/units/{serial:path}")
def unit_page(request: Request, home: TheHome, serial: str, query: Annotated[World, Query()]) -> Response:
    db = home.database(query.central)
    require_known(db, serial)
    view = unit_view(db, serial, query.virtual, station_zone(home))
    return page(request, "unit.html", view=view, central=query.central)


@router.get("/quality")
def quality_page(
    request: Request, home: TheHome, memo: TheMemo, query: Annotated[QualityQuery, Query()]
) -> Response:
    view, problem = _unless_wrong(
        lambda: memo.get(("quality", home, repr(query)), lambda: quality(home, query))
    )
    return page(
        request,
        "quality.html",
        400 if problem else 200,
        problem=problem,
        query=query,
        central=query.central,
        view=view,
        plans=distinct_values(home.database(query.central), "plan"),
    )


@router.get("/queue")
def queue_page(request: Request, service: TheService) -> Response:
    timetable = service.timetable
    return page(
        request,
        "queue.html",
        problems=service.health().problems,
        entries=timetable.entries,
        coming={firing.name: firing.at for firing in timetable.coming()},
        jobs=list_jobs(service.home, waiting=_LISTED_JOBS),
        listed=_LISTED_JOBS,
    )


@router.get("/queue/shared")
def shared_queue_page(request: Request, home: TheHome) -> Response:
    jobs = list_jobs(home, central=True, waiting=_LISTED_JOBS)
    return page(request, "queue.html", problems=(), jobs=jobs, listed=_LISTED_JOBS, central=True)


@router.get("/upload")
def upload_page(request: Request, home: TheHome) -> Response:
    plans = [plan.name for plan in describe_plans(home)[0] if plan.columns]
    return page(request, "upload.html", plans=plans, most_bytes=MAX_UPLOAD_BYTES)


@router.get("/find")
def find(home: TheHome, q: str = "") -> Response:
    """A scanned serial number, a lot, or a part of a run's id."""
    db, text = home.database(), q.strip()
    if get_unit(db, text):
        return RedirectResponse(f"/units/{quote(text, safe='')}", 303)
    if any_run(db, RunFilter(lot=text)):
        return RedirectResponse(address("/runs", lot=text), 303)
    try:
        target = f"/runs/{resolve_id(db, text)}" if len(text) >= 8 else address("/runs", serial=text)
    except RefusedError:
        target = address("/runs", serial=text)
    return RedirectResponse(target, 303)


@router.get("/api")
@router.get("/docs")
def api_page(request: Request) -> Response:
    return page(request, "api.html", schema=request.app.openapi())


def _unless_wrong(answer: Callable[[], T]) -> tuple[T | None, str | None]:
    """A mistyped filter is explained above its form, so that nothing has to be typed again."""
    try:
        return answer(), None
    except UsageError as error:
        return None, str(error)
