"""The service of one home: its threads, and what pages and the API may ask of it."""

import contextlib
import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from db.errors import StoreError
from db.jobs import queue
from db.jobs.firings import record_firing
from db.jobs.job import Job
from rig.engine.recovery import BenchState, close_orphans, make_safe
from rig.errors import UsageError, suggestion
from rig.home import Home
from rig.service import orders
from rig.service.dispatcher import Dispatcher
from rig.service.loop import Loop, describe
from rig.service.notifier import Notifier
from rig.service.placement import survey
from rig.service.presence import sole_service
from rig.service.runner import OPERATOR_GONE, Live
from rig.service.scheduler import Scheduler
from rig.service.settings import Settings
from rig.service.sharing import Sharing
from rig.service.stations import StationState
from rig.service.timetable import Timetable

log = logging.getLogger(__name__)

_STOPPING_S = 30.0
_PARTING_S = 3.0
"""How long a stopping service waits for servers to take its last news."""


@dataclass(frozen=True)
class Health:
    ok: bool
    scheduler: bool
    queue: bool
    problems: tuple[str, ...]
    """What needs a person, even while the service is ``ok``."""


@dataclass(frozen=True)
class Stopped:
    running: tuple[Job, ...]
    waiting: tuple[Job, ...]
    benches: tuple[BenchState, ...]


class Service:
    """Checks rig.toml when it is made, and runs inside a ``with`` block. Any thread may call it."""

    def __init__(self, home: Home) -> None:
        self._settings = Settings(home)
        self._dispatcher = Dispatcher(self._settings, self._wake)
        self._notifier = Notifier(self._settings)
        self._scheduler = Scheduler(self._settings, self._notifier, self._wake)
        self._sharing = Sharing(self._settings, self._dispatcher, self.state)
        self._queue = Loop("The queue", self._dispatcher.step, 0.05)
        self._timekeeping = Loop("The scheduler", self._scheduler.tend, 1.0)
        self._couriers = (
            Loop("Notifying", self._notifier.step, 1.0),
            Loop("The shared queue", self._sharing.step, 0.5, retry_s=0.5),
            Loop("Forwarding", self._forward, 5.0),
        )
        self._loops = (self._queue, self._timekeeping, *self._couriers)
        self._open = contextlib.ExitStack()
        self._securing = threading.Lock()

    def __enter__(self) -> "Service":
        with contextlib.ExitStack() as stack:
            stack.enter_context(sole_service(self.home))
            stack.callback(lambda: self.home.close())
            self._tidy()
            stack.callback(self._shut_down)
            self._scheduler.start()
            for loop in self._loops:
                loop.start()
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def halt(self, reason: str) -> bool:
        """Tell every job to stop, without waiting. Returns whether any was running."""
        return bool(self._dispatcher.halt(reason))

    @property
    def home(self) -> Home:
        """Ask again for each request: an edit to rig.toml replaces it."""
        return self._settings.home

    @property
    def timetable(self) -> Timetable:
        return self._settings.setup.timetable

    def health(self) -> Health:
        scheduler = self._scheduler.alive and self._timekeeping.alive and not self._scheduler.problems
        working = self._queue.alive and not self._queue.problem
        problems = [self._settings.problem, *(loop.problem for loop in self._loops)]
        problems += [*self._scheduler.problems, *self._notifier.problems]
        return Health(scheduler and working, scheduler, working, tuple(filter(None, problems)))

    def submit(self, job: Job) -> Job:
        """After a double scan, this is the job of the first."""
        (added,) = orders.submit(self.home, [job])
        self._wake()
        return added

    def cancel(self, id_or_part: str) -> Job:
        """A running job stops safely, soon after this returns."""
        # Not by way of the database alone: Stop must work while that is locked.
        if runner := self._dispatcher.runners.get(id_or_part):
            runner.cancel()
        job = orders.cancel(self.home, id_or_part) if runner is None else self._mark_cancelled(runner.job)
        self._wake()
        return job

    def stop_bench(self, bench: str | None = None) -> Stopped:
        """Stop what runs on one bench or on all, cancel what would follow it, and confirm them safe."""
        home = self.home
        self._dispatcher.rest(name for name in home.config.benches if bench in (None, name))
        runners = self._dispatcher.cancel_running(bench)
        if bench is not None and not runners and bench not in home.config.benches:
            raise UsageError(f"There is no bench {bench!r}. {suggestion(bench, home.config.benches)}")
        try:
            waiting = self._dispatcher.cancel_waiting(bench)
        finally:  # A locked database must not keep a bench live.
            runners = list(dict.fromkeys([*runners, *self._dispatcher.cancel_running(bench)]))
            for runner in runners:
                runner.thread.join(_STOPPING_S)
            with self._securing:
                states = make_safe(home, bench)
            self._wake()
        return Stopped(tuple(each.job for each in runners), tuple(waiting), tuple(states))

    def _mark_cancelled(self, job: Job) -> Job:
        try:
            return queue.cancel_job(self.home.database(), job.id)
        except queue.EndedJobError:
            return queue.get_job(self.home.database(), job.id)

    def run_now(self, name: str) -> Sequence[Job]:
        """Fire a schedule. Any of its jobs that are still open stand for their new ones."""
        entries = {entry.schedule.name: entry for entry in self.timetable.entries}
        if name not in entries:
            raise UsageError(f"There is no schedule {name!r}. {suggestion(name, entries)}")
        db = self.home.database()
        still_open = {(job.serial, job.for_bench): job for job in queue.open_jobs(db) if job.schedule == name}
        fresh = [job.twin() for job in entries[name].jobs if (job.serial, job.for_bench) not in still_open]
        added = record_firing(db, fresh, self.home.config.service.max_queue)
        self._wake()
        return [*still_open.values(), *added]

    def running(self) -> list[Live]:
        return [runner.live() for runner in self._dispatcher.runners.values()]

    def live(self, job_id: str) -> Live | None:
        runner = self._dispatcher.runners.get(job_id)
        return runner.live() if runner else None

    def answer(self, job_id: str, text: str, question_number: int | None = None) -> None:
        runner = self._dispatcher.runners.get(job_id)
        if runner is None:
            raise UsageError("That job is not running, so it asks nothing.")
        runner.answer(text, question_number)

    def state(self) -> StationState:
        home = self.home
        return StationState(
            home.config.station.name,
            datetime.now(UTC),
            alive=True,
            benches=tuple(survey(home).values()),
            running=tuple(replace(live.job, run_id=live.run_id) for live in self.running()),
            waiting=self._dispatcher.waiting,
            coming=tuple(self.timetable.coming()),
            problems=self.health().problems,
        )

    def stations(self) -> list[StationState]:
        """This station first, then the others as they last described themselves."""
        own = self.state()
        return [own, *(other for other in self._sharing.stations if other.name != own.name)]

    def _tidy(self) -> None:
        db = self.home.database()
        for job in queue.open_jobs(db):
            if job.attended and job.state == "queued" and not job.run_id:
                queue.end_job(db, job.id, "refused", OPERATOR_GONE)
        try:
            close_orphans(self.home)
        except Exception as error:  # The next run on that bench tries again.
            log.error("%s", describe(error))

    def _forward(self) -> None:
        home = self.home
        if home.config.central.url is not None:
            from rig.service.forwarding import forward  # A lone station is spared SQLAlchemy.

            if refused := forward(home).refused:
                raise StoreError(" ".join(refused[:3]))

    def _wake(self) -> None:
        self._dispatcher.nudge()
        for loop in (self._queue, *self._couriers):
            loop.wake()

    def _shut_down(self) -> None:
        runners = self._dispatcher.halt("The service was stopped.")
        self._scheduler.stop()
        for runner in runners:
            runner.thread.join()
        self._sharing.leave()
        for loop in self._loops:
            loop.stop()
        until = time.monotonic() + _PARTING_S
        for loop in self._loops:
            loop.join(until)
