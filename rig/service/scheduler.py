"""Fires the timetable. APScheduler only says when to look: what is due follows from marks in the database.

So a firing on time, one after a restart and one after the computer has slept all take the same path.
"""

import logging
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import islice, takewhile
from pathlib import Path

from apscheduler.schedulers.blocking import BlockingScheduler
from apscheduler.triggers.base import BaseTrigger

from db.jobs.firings import record_firing, sync_marks
from db.jobs.job import Job
from db.jobs.notices import Notice
from rig.history.backups import back_up
from rig.service.cron import Cron
from rig.service.digest import digest_text, make_digest
from rig.service.loop import describe
from rig.service.notifier import Notifier
from rig.service.settings import Settings, Setup
from rig.service.timetable import MAX_FIRINGS, Entry
from rig.wording import count

log = logging.getLogger(__name__)

Duty = Callable[[Setup, datetime], None]

_ON_TIME = timedelta(minutes=1)
_CLOCK_WAS_WRONG = timedelta(days=1)


class CronTrigger(BaseTrigger):  # type: ignore[misc]
    def __init__(self, cron: Cron) -> None:
        self.cron = cron

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime | None:
        return next(self.cron.after(max(previous_fire_time or now, now)), None)


def jobs_due(entry: Entry, handled: datetime, now: datetime) -> list[Job]:
    """The latest firing since ``handled``, if it is within the grace, and a record of the others."""
    grace = max(timedelta(hours=entry.grace_hours), _ON_TIME)
    latest = max(takewhile(now.__ge__, entry.cron.after(max(handled, now - grace))), default=None)
    passed = takewhile(lambda at: at <= now and at != latest, entry.cron.after(handled))
    missed = list(islice(passed, MAX_FIRINGS))
    jobs = []
    if missed:
        first, last = (f"{at.astimezone(entry.cron.zone):%Y-%m-%d %H:%M}" for at in (missed[0], missed[-1]))
        when = f"at {last}" if len(missed) == 1 else f"for {count(len(missed), 'firing')}, {first} to {last}"
        then = (
            "Only the latest is made up." if latest else f"The grace of {entry.grace_hours:g} h had passed."
        )
        reason = f"The service was not running {when}. {then}"
        jobs += [
            job.twin(state="missed", reason=reason, due=missed[-1], firings=len(missed), ended=now)
            for job in entry.jobs
        ]
    return jobs + [job.twin(due=latest) for job in entry.jobs if latest]


class Scheduler:
    def __init__(self, settings: Settings, notifier: Notifier, queued: Callable[[], None]) -> None:
        self._settings, self._notifier, self._queued = settings, notifier, queued
        self._armed: Setup | None = None
        self._marks: dict[str, datetime] = {}
        duties: tuple[Duty, ...] = (self._fire, self._back_up, self._send_digest)
        self._turns = {duty: threading.Lock() for duty in duties}
        self._failed: dict[Duty, str] = {}
        # A late call must not be dropped, and one that overlaps another waits for its turn.
        defaults = {"misfire_grace_time": None, "max_instances": 2}
        self._clock = BlockingScheduler(timezone=UTC, job_defaults=defaults)
        self._thread = threading.Thread(target=self._clock.start, name="APScheduler", daemon=True)

    @property
    def alive(self) -> bool:
        overdue = datetime.now(UTC) - 2 * _ON_TIME
        times = (getattr(job, "next_run_time", None) for job in self._clock.get_jobs())
        return self._thread.is_alive() and not any(at and at < overdue for at in times)

    @property
    def problems(self) -> list[str]:
        return list(self._failed.copy().values())

    def start(self) -> None:
        self._arm()
        self._thread.start()

    def stop(self) -> None:
        while self._thread.is_alive() and not self._clock.running:
            time.sleep(0.01)  # It has only just been started.
        if self._clock.running:
            self._clock.remove_all_jobs()  # APScheduler's thread raises if it is shut down in mid-round.
            self._clock.shutdown(wait=False)
        with self._turns[self._fire]:  # A firing is stored before another service can start, or not at all.
            self._armed = None

    def tend(self) -> None:
        """Every second: take up an edit, repeat what failed, and notice a clock that has jumped."""
        if self._armed and self._armed is not self._settings.setup:
            self._arm()
        for duty in list(self._failed):
            self._soon(duty)
        if self._clock.running:
            self._clock.wakeup()

    def _arm(self) -> None:
        setup, now = self._settings.setup, datetime.now(UTC)
        timetable = setup.timetable
        crons: dict[str, tuple[Cron, Duty]]
        crons = {f"schedule {entry.schedule.name}": (entry.cron, self._fire) for entry in timetable.entries}
        crons |= {"backup": (timetable.backup, self._back_up)} if timetable.backup else {}
        crons |= {"digest": (timetable.digest, self._send_digest)} if timetable.digest else {}
        lines = {name: f"{cron.line} {cron.zone}" for name, (cron, _) in crons.items()}
        with self._turns[self._fire]:
            marks = sync_marks(setup.home.database(), lines, now)
            self._marks = {name: now if at > now + _CLOCK_WAS_WRONG else at for name, at in marks.items()}
            self._armed = setup
        self._clock.remove_all_jobs()
        for name, (cron, duty) in crons.items():
            self._clock.add_job(self._attempt, CronTrigger(cron), [duty], id=name)
        for duty in self._turns:
            self._soon(duty)

    def _soon(self, duty: Duty) -> None:
        self._clock.add_job(self._attempt, args=[duty], id=duty.__name__, replace_existing=True)

    def _attempt(self, duty: Duty) -> None:
        with self._turns[duty]:
            try:
                if self._armed:
                    duty(self._armed, datetime.now(UTC))
            except Exception as error:
                problem = f"A firing could not be stored, and will be tried again. {describe(error)}"
                if problem != self._failed.get(duty):
                    log.error("%s", problem)
                self._failed[duty] = problem
            else:
                self._failed.pop(duty, None)

    def _fire(self, setup: Setup, now: datetime) -> None:
        """All that is due in one go, so that a bench's check is queued before the jobs of its minute."""
        db, limit = setup.home.database(), setup.home.config.service.max_queue
        for entry in sorted(setup.timetable.entries, key=lambda each: each.jobs[0].priority):
            name = f"schedule {entry.schedule.name}"
            if jobs := jobs_due(entry, self._marks[name], now):
                for job in record_firing(db, jobs, limit, (name, now)):
                    news = "queued." if job.is_open else f"missed. {job.reason}"
                    log.info("%s: %s on %s is %s", job.schedule, job.plan, job.serial, news)
                self._marks[name] = now
                self._queued()

    def _is_due(self, name: str, cron: Cron | None, now: datetime) -> bool:
        return cron is not None and any(at <= now for at in islice(cron.after(self._marks.get(name, now)), 1))

    def _back_up(self, setup: Setup, now: datetime) -> None:
        if not self._is_due("backup", setup.timetable.backup, now):
            return
        home, service = setup.home, setup.home.config.service
        folder = home.path / Path(service.backup_folder).expanduser()
        try:
            folder.mkdir(exist_ok=True)
            log.info("Backed up to %s.", back_up(home, folder, service.backups_kept))
        except Exception as error:
            log.error("The backup failed. %s", describe(error))
            self._notifier.tell(Notice("error", "The backup failed", describe(error)))
        record_firing(home.database(), (), 0, ("backup", now))
        self._marks["backup"] = now

    def _send_digest(self, setup: Setup, now: datetime) -> None:
        if self._is_due("digest", setup.timetable.digest, now):
            self._attempt(self._fire)  # After a night without power, what was missed belongs in this digest.
            now = datetime.now(UTC)
            digest = make_digest(setup.home, self._marks["digest"], now)
            notice = Notice("digest", f"Digest: {digest.headline}", digest_text(digest))
            self._notifier.tell(notice, ("digest", now))
            self._marks["digest"] = now
