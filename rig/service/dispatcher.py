"""Starts waiting jobs on the benches that are free, and records why the others wait."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from db.jobs import queue
from db.jobs.claims import Offer
from db.jobs.job import Job
from rig.engine.locks import is_held
from rig.engine.wiring import wire
from rig.errors import UsageError
from rig.home import Home
from rig.service.loop import REFUSALS, describe
from rig.service.placement import BENCH_CHECK, BenchStatus, Place, places_for, survey, usable
from rig.service.presence import bell, file_stamp
from rig.service.runner import Runner, recover
from rig.service.settings import Settings
from rig.wording import short_id

log = logging.getLogger(__name__)

_ROUND_S = 2.0
"""Nothing rings the bell when a bench is made safe, passes its check or is let go by another program."""
REST_AFTER_STOP_S = 300.0
"""Whoever pressed Stop may have their hands in the bench, so the shared queue must not refill it at once."""
_UNCONFIRMED = "It waits for the shared database to confirm that the job is still this station's."

_Places = dict[tuple[str, str | None], tuple[Place, ...]]
"""By the kind of job, and the bench that it names."""


class Dispatcher:
    def __init__(self, settings: Settings, changed: Callable[[], None]) -> None:
        self._settings, self._changed = settings, changed
        self.runners: dict[str, Runner] = {}
        """By job id. It is replaced, never changed, so any thread may read it."""
        self.offers: Sequence[Offer] = ()
        self.confirmed: frozenset[str] = frozenset()
        """The ids of the shared jobs whose claims are known to hold. No other may start or resume."""
        self._resting_until: dict[str, float] = {}
        self._turn = threading.RLock()
        self._changing = threading.Lock()
        self._stopped = False
        self._next_round = 0.0
        self._rung: object = None
        self._vetted_for: object = None
        self._waiting: dict[str, Job] = {}
        self._places: _Places = {}
        self._benches: dict[str, Place | None] = {}
        self._turned_away: dict[str, tuple[float, str]] = {}

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def nudge(self) -> None:
        self._next_round = 0.0

    def step(self) -> None:
        """Cheap unless something has changed."""
        edited = self._settings.refresh()
        rung = file_stamp(bell(self._settings.home))
        if edited or rung != self._rung or time.monotonic() >= self._next_round:
            self._rung, self._next_round = rung, time.monotonic() + _ROUND_S
            try:
                self.dispatch()
            except BaseException:
                self.nudge()
                raise

    def halt(self, reason: str) -> list[Runner]:
        """Start nothing more, and tell every job to stop."""
        with self._changing:
            self._stopped, self.offers = True, ()
            runners = list(self.runners.values())
        for runner in runners:
            runner.interrupt(reason)
        return runners

    def cancel_running(self, bench: str | None) -> list[Runner]:
        """On that bench, or on all. This needs no database."""
        runners = [each for each in self.runners.values() if bench in (None, each.place.bench)]
        for runner in runners:
            runner.cancel()
        return runners

    def rest(self, benches: Iterable[str]) -> None:
        """Keep shared jobs off these benches for a while."""
        self._resting_until |= dict.fromkeys(benches, time.monotonic() + REST_AFTER_STOP_S)

    def _rests(self, bench: str) -> bool:
        return time.monotonic() < self._resting_until.get(bench, 0.0)

    def cancel_waiting(self, bench: str | None) -> list[Job]:
        """Those that would start there as soon as it is free. One that waits for its unit stays."""
        cancelled = []
        with self._turn:
            home = self._settings.home
            db, benches = home.database(), survey(home)
            for job in queue.waiting_jobs(db, self._waiting):
                try:
                    places = self._places_for(home, job, {})
                except Exception:
                    # It cannot start either, and must not keep the others from being cancelled.
                    continue
                options = usable(job, places, benches)
                if isinstance(options, str):
                    options = list(places) if job.attended else []
                if any(bench in (None, place.bench) for place in options):
                    with contextlib.suppress(queue.EndedJobError):
                        cancelled.append(queue.cancel_job(db, job.id))
        return cancelled

    def dispatch(self) -> None:
        with self._turn:
            if self._stopped:
                return
            home = self._settings.home
            self._look_after_running(home)
            if self._settings.unsettled:
                self.offers = ()
                self.nudge()
                return
            self._forget_if_changed(home)
            # Who is running comes first: a check that ends after this has its verdict in the survey.
            busy = list(self.runners.values())
            benches = survey(home)
            waiting = queue.waiting_jobs(home.database(), self._waiting)
            places, self._places = self._places, {}
            reasons: dict[str, str] = {}
            left = {}
            for job in waiting:
                if self._stopped:
                    return
                if (why := self._consider(home, job, benches, busy, places)) is not None:
                    left[job.id] = job if why == job.reason else replace(job, reason=why)
                    reasons |= {} if why == job.reason else {job.id: why}
            queue.explain_waits(home.database(), reasons)
            self._waiting = left
            before, self.offers = (
                self.offers,
                self._free(home, benches, busy) if home.config.central.url else (),
            )
            if any(offer not in before for offer in self.offers):
                self._changed()

    def _look_after_running(self, home: Home) -> None:
        ours = self.runners
        for job in queue.open_jobs(home.database(), waiting=0):
            if job.id not in ours:
                recover(home, job)
            elif job.cancelling:
                ours[job.id].cancel()

    def _forget_if_changed(self, home: Home) -> None:
        """What was vetted holds until rig.toml is edited, or ``rig sim`` starts or stops."""
        now = home, file_stamp(home.path / ".rig" / "sim.json")
        if now != self._vetted_for:
            self._vetted_for, self._places, self._benches = now, {}, {}

    def _places_for(self, home: Home, job: Job, known: _Places) -> tuple[Place, ...]:
        bench = job.bench if job.run_id else job.for_bench
        key = job.kind, bench
        if key not in self._places:
            self._places[key] = known.get(key) or places_for(home, replace(job, for_bench=bench))
        return self._places[key]

    def _consider(
        self, home: Home, job: Job, benches: dict[str, BenchStatus], busy: list[Runner], known: _Places
    ) -> str | None:
        """Why the job goes on waiting, if it does."""
        if job.claim and home.config.central.url and job.id not in self.confirmed:
            return _UNCONFIRMED
        try:
            places = self._places_for(home, job, known)
        except Exception as error:
            hopeless = isinstance(error, REFUSALS) or job.attended
            return (
                self._give_up(home, job, describe(error)) if hopeless and not job.run_id else describe(error)
            )
        options = usable(job, places, benches)
        why = options if isinstance(options, str) else self._start(home, job, options, busy)
        # By a later time the operator may have gone, or another station could have run the job.
        now_or_never = job.claim or (job.attended and not any(place.virtual for place in places))
        return self._give_up(home, job, why) if why and now_or_never and not job.run_id else why

    def _give_up(self, home: Home, job: Job, why: str) -> str | None:
        queue.end_job(home.database(), job.id, "returned" if job.claim else "refused", why)
        fate = "goes back to the shared queue" if job.claim else "is refused"
        log.warning("Job %s %s. %s", short_id(job.id), fate, why)
        self._changed()
        return None

    def _start(self, home: Home, job: Job, options: Sequence[Place], busy: list[Runner]) -> str | None:
        if any(runner.job.serial == job.serial for runner in busy):
            return f"Another job is testing {job.serial}."
        obstacles = []
        for place in options:
            if job.claim and self._rests(place.bench):
                obstacles.append(f"Someone has just pressed Stop on the bench {place.bench}.")
                continue
            if obstacle := self._obstacle(place, busy):
                obstacles.append(obstacle)
                continue
            if started := queue.start_job(home.database(), job.id, home.config.station.name, place.bench):
                runner = Runner(home, started, place, self._ended)
                with self._changing:
                    if not self._stopped:  # Else the next start puts it back.
                        runner.thread.start()
                        self.runners = {**self.runners, job.id: runner}
                busy.append(runner)
            return None
        return obstacles[0] if len(obstacles) == 1 else "No bench is free."

    def _obstacle(self, place: Place, busy: Sequence[Runner]) -> str | None:
        for other in (runner.place for runner in busy if runner.place.overlaps(place)):
            shared = "" if other.bench == place.bench else f", which shares an instrument with {other.bench}"
            return f"Another job is ahead of it on the bench {place.bench}{shared}."
        if turned_away := self._turned_away.get(place.bench):
            until, why = turned_away
            if time.monotonic() < until:
                return why
            if any(map(is_held, place.locks)):
                self._turned_away[place.bench] = time.monotonic() + _ROUND_S / 2, why
                return why
            del self._turned_away[place.bench]
        return None

    def _free(self, home: Home, benches: dict[str, BenchStatus], busy: Sequence[Runner]) -> list[Offer]:
        offers = []
        for name, status in benches.items():
            if name not in self._benches:
                try:
                    self._benches[name] = Place.of(wire(home, name))
                except UsageError:
                    self._benches[name] = None
            place = self._benches[name]
            if place and not (status.unsafe or self._rests(name) or self._obstacle(place, busy)):
                held = status.failed_check is not None
                offers.append(
                    Offer(home.config.station.name, name, place.virtual, status.serial, BENCH_CHECK, held)
                )
        return offers

    def _ended(self, runner: Runner) -> None:
        if runner.turned_away:
            self._turned_away[runner.place.bench] = time.monotonic() + _ROUND_S / 2, runner.turned_away
        with self._changing:
            self.runners = {key: each for key, each in self.runners.items() if each is not runner}
        self.nudge()
        self._changed()
