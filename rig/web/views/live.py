"""Jobs as the Station page follows them."""

from collections.abc import Sequence
from dataclasses import dataclass

from db.filters import RunFilter
from db.jobs.job import Job
from db.jobs.queue import ended_jobs, get_job
from db.records import LogLine, RunRecord
from db.runs import get_run, run_log
from rig.engine.parameters import parse_params
from rig.engine.requests import Progress
from rig.history.yields import Share, yield_report
from rig.home import Home
from rig.reports.run_figures import plan_of
from rig.service.placement import BenchStatus, survey
from rig.service.service import Service

_LOG_LINES, _RECENT = 50, 8


@dataclass(frozen=True)
class LiveJob:
    job: Job
    run_id: str | None = None
    virtual: bool = False
    bench_safe: bool | None = None
    """None until its run has ended."""
    steps: Sequence[str] = ()
    progress: Progress | None = None
    log: Sequence[LogLine] = ()
    """The last lines."""
    question: str | None = None
    question_number: int = 0
    stopping: bool = False


@dataclass(frozen=True)
class StationNow:
    benches: Sequence[BenchStatus]
    running: Sequence[Job]
    recent: Sequence[Job]
    """The last that were started by a person at the bench."""


def station_now(service: Service) -> StationNow:
    home = service.home
    recent = [job for job in ended_jobs(home.database(), 5 * _RECENT) if job.attended]
    return StationNow(list(survey(home).values()), [live.job for live in service.running()], recent[:_RECENT])


def lot_so_far(home: Home, record: RunRecord) -> Share | None:
    """How the units of this run's lot stand in its plan, each by its last verdict."""
    start = record.start
    chosen = RunFilter(plan=start.plan, lot=start.lot, virtual=start.source == "virtual")
    return yield_report(home.database(), chosen).final if start.lot else None


def live_job(service: Service, job_id: str) -> LiveJob:
    home, db = service.home, service.home.database()
    job = get_job(db, job_id)
    live = service.live(job.id) if job.is_open else None
    run_id = live.run_id if live else job.run_id
    if run_id is None:
        return LiveJob(job, stopping=job.is_open and (job.cancelling or bool(live and live.stopping)))
    record = get_run(db, run_id)
    steps: list[str] = []
    if plan := plan_of(home, record):
        try:
            steps = [step.name for step in plan.steps_for(parse_params(plan.params, record.start.params))]
        except Exception:  # The plan was edited meanwhile; the progress still names each step.
            steps = []
    virtual = record.start.source == "virtual"
    if live is None:
        safe = None if record.outcome == "running" else record.bench_safe
        return LiveJob(job, run_id, virtual, safe, steps, log=run_log(db, run_id)[-_LOG_LINES:])
    question = None if live.stopping else live.question
    log = live.log[-_LOG_LINES:]
    return LiveJob(
        job, run_id, virtual, None, steps, live.progress, log, question, live.question_number, live.stopping
    )
