"""The queue, the schedule and the benches: the routes that move things."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from db.errors import RefusedError
from db.jobs import queue
from db.jobs.job import Job
from rig.errors import UsageError
from rig.service import orders
from rig.service.service import Stopped
from rig.web.context import TheHome, TheMemo, TheService
from rig.web.queries import MAX_PAGE, Days, Text
from rig.web.replies import as_json
from rig.web.views.live import LiveJob, StationNow, live_job, station_now
from rig.web.views.overview import Overview, overview

router = APIRouter(tags=["Jobs"])
T = TypeVar("T")
Count = Annotated[int, Query(ge=0, le=MAX_PAGE)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, coerce_numbers_to_str=True)


class NewJob(_Body):
    plan: Text
    serial: Text
    part: Text | None = None
    lot: Text | None = None
    bench: Text | None = None
    operator: Text | None = None
    tags: dict[str, str] = {}
    params: dict[str, Any] = {}
    defect: Text | None = None
    """For the virtual bench."""
    attended: bool = False
    """A person is at the bench: the job goes first and may ask questions, and a double scan is one job."""


class Answer(_Body):
    text: str = Field("", max_length=4096)
    question_number: int | None = None
    """With it, an answer that comes late cannot be taken for that to the next question."""


class StopOrder(_Body):
    bench: Text | None = None
    """Without it, every bench of this station."""


@dataclass(frozen=True)
class Scheduled:
    name: str
    cron: str
    plan: str
    serials: list[str]
    next: datetime | None


@router.post("/jobs", response_model=Job, status_code=201)
def add_job(service: TheService, order: NewJob) -> Response:
    """Queue a run. Its job gains a run_id when it starts, and an outcome when it is done."""
    labels = {name: getattr(order, name) or None for name in ("part", "lot", "operator", "defect")}
    more: dict[str, Any] = {"for_bench": order.bench or None, "tags": order.tags, **labels}
    try:
        job = service.submit(
            Job(order.plan, order.serial, params=order.params, attended=order.attended, **more)
        )
    except RefusedError as error:
        raise HTTPException(429, str(error)) from None
    return as_json(job, 201, {"Location": f"/api/jobs/{job.id}"})


@router.get("/jobs", response_model=list[Job])
def list_jobs(home: TheHome, waiting: Count = 100, ended: Count = 20, central: bool = False) -> Response:
    """Running jobs, then the first that wait, then the last that ended."""
    return as_json(orders.list_jobs(home, central, ended, waiting))


@router.get("/jobs/{job}", response_model=Job)
def get_job(home: TheHome, job: str, central: bool = False) -> Response:
    """One job, by any unique part of its id."""
    return as_json(queue.get_job(home.database(central), job))


@router.get("/jobs/{job}/live", response_model=LiveJob)
def follow_job(service: TheService, job: str) -> Response:
    """A job with its steps, its progress, the end of its log and any open question."""
    return as_json(live_job(service, job))


@router.post("/jobs/{job}/answer", status_code=204)
def answer_question(service: TheService, job: str, answer: Answer) -> None:
    """Answer the question that an attended job is asking."""
    found = queue.get_job(service.home.database(), job)
    try:
        service.answer(found.id, answer.text.strip(), answer.question_number)
    except UsageError as error:
        raise HTTPException(409, str(error)) from None


@router.post("/jobs/{job}/cancel", response_model=Job)
async def cancel_job(service: TheService, job: str) -> Response:
    """Cancel a waiting job, or stop a running one safely."""
    return as_json(await _at_once(lambda: service.cancel(job)))


@router.post("/stop", response_model=Stopped)
async def stop(service: TheService, order: StopOrder | None = None) -> Response:
    """Stop what runs, cancel the jobs that would start next, and confirm the benches safe."""
    return as_json(await _at_once(lambda: service.stop_bench((order.bench or None) if order else None)))


@router.get("/station", response_model=StationNow)
def get_station(service: TheService) -> Response:
    """This station's benches, what runs on them, and the last attended jobs."""
    return as_json(station_now(service))


@router.get("/overview", response_model=Overview)
def get_overview(service: TheService, memo: TheMemo, days: Days = 1) -> Response:
    """The digest of the last 24 hours or more days, and the state of every station."""
    return as_json(overview(service, memo, days))


@router.get("/schedules", response_model=list[Scheduled])
def list_schedules(service: TheService) -> Response:
    """Each schedule, with its next firing."""
    timetable = service.timetable
    coming = {firing.name: firing.at for firing in timetable.coming()}
    schedules = [entry.schedule for entry in timetable.entries]
    return as_json([Scheduled(s.name, s.cron, s.plan, list(s.serial), coming.get(s.name)) for s in schedules])


@router.post("/schedules/{name:path}/run", response_model=list[Job])
def run_schedule(service: TheService, name: str) -> Response:
    """Fire a schedule now. While its jobs are open, another call returns the same ones."""
    try:
        return as_json(list(service.run_now(name)))
    except UsageError as error:
        raise HTTPException(404, str(error)) from None
    except RefusedError as error:
        raise HTTPException(429, str(error)) from None


async def _at_once(work: Callable[[], T]) -> T:
    """On a thread of its own: stopping must not wait in line behind pages."""
    return await to_thread.run_sync(work, limiter=CapacityLimiter(1))
