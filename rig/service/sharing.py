"""A station's part in the shared queue: it reports, renews its claims, and claims for its free benches."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from db.database import Database
from db.jobs import claims, queue
from db.jobs.job import Job
from db.jobs.stations import beat
from rig.home import Home
from rig.plain import plain
from rig.service.dispatcher import Dispatcher
from rig.service.loop import REFUSALS
from rig.service.placement import vet
from rig.service.settings import Settings
from rig.service.stations import StationState, holders, station_states
from rig.wording import count, short_id

log = logging.getLogger(__name__)

_BEAT_S = 5.0
_LOST = "Its claim lapsed, and the shared queue gave the job to another station or cancelled it."


class Sharing:
    def __init__(self, settings: Settings, dispatcher: Dispatcher, state: Callable[[], StationState]) -> None:
        self._settings, self._dispatcher, self._state = settings, dispatcher, state
        self.stations: list[StationState] = []
        """As of the last beat, so that a page never waits for the shared database."""
        self._in_touch_since: float | None = None
        self._last_contact = self._next_beat = self._next_renewal = 0.0
        self._leaving = False
        self._declined: set[tuple[str, str]] = set()

    def leave(self) -> None:
        """Have the next step tell the others that this station has stopped."""
        self._leaving, self._next_beat = True, 0.0

    def step(self) -> None:
        home = self._settings.home
        if home.config.central.url is None:
            self.stations = []
            return
        try:
            self._exchange(home, home.database(central=True), home.config.service.lease_s)
        except BaseException:
            self._in_touch_since, self._next_beat, self._next_renewal = None, 0.0, 0.0
            self._dispatcher.confirmed = frozenset()
            raise

    def _exchange(self, home: Home, central: Database, lease_s: float) -> None:
        local = home.database()
        held, ended = claims.copies(local)
        for job in ended:
            claims.report(central, job)
            claims.mark_reported(local, job)
        if held and time.monotonic() >= self._next_renewal:
            self._next_renewal = time.monotonic() + min(1.0, lease_s / 4)
            self._renew(local, central, held, lease_s)
        if time.monotonic() >= self._next_beat:
            self._next_beat = time.monotonic() + min(_BEAT_S, lease_s / 4)
            self._beat(central, lease_s)
        ours = [job.id for job in held]
        for offer in self._dispatcher.offers:
            # Each job that starts may take other benches' instruments.
            if offer not in self._dispatcher.offers:
                continue
            disputed = any(name != offer.station for name in holders(offer.serial, self.stations))
            suits = partial(self._suits, home, offer.bench)
            offered = replace(offer, serial=None) if disputed else offer
            if claimed := claims.claim(central, offered, lease_s, suits, besides=ours):
                self._dispatcher.confirmed |= {claimed.id}
                claims.keep_copy(local, claimed)
                self._dispatcher.dispatch()

    def _renew(self, local: Database, central: Database, held: list[Job], lease_s: float) -> None:
        ours = claims.renew(central, held, lease_s)
        for job in held:
            if job.id not in ours:
                log.warning("Job %s: %s", short_id(job.id), _LOST)
                queue.end_job(local, job.id, "returned", _LOST)
                if runner := self._dispatcher.runners.get(job.id):
                    runner.stop.because(_LOST)
            elif ours[job.id] and not job.cancelling:
                with contextlib.suppress(queue.EndedJobError):
                    queue.cancel_job(local, job.id)
                self._dispatcher.nudge()
        confirmed = frozenset(job_id for job_id, cancelling in ours.items() if not cancelling)
        news, self._dispatcher.confirmed = confirmed - self._dispatcher.confirmed, confirmed
        if news:
            self._dispatcher.nudge()

    def _beat(self, central: Database, lease_s: float) -> None:
        state = self._state()
        has_hardware = any(not bench.virtual for bench in state.benches)
        beat(central, state.name, has_hardware, plain(state), 0.0 if self._leaving else lease_s)
        now = time.monotonic()
        if self._in_touch_since is None or now - self._last_contact > lease_s:
            self._in_touch_since = now
        self._last_contact = now
        # After an outage every lease has run out. The living get a whole lease in which to say so.
        if now - self._in_touch_since > lease_s and (released := claims.release_lapsed(central)):
            log.warning("Put %s of a silent station back in the shared queue.", count(released, "job"))
        self.stations = station_states(central)
        self._declined.clear()

    def _suits(self, home: Home, bench: str, job: Job) -> bool:
        if (bench, job.kind) not in self._declined:
            try:
                vet(home, job, bench)
            except REFUSALS:
                self._declined.add((bench, job.kind))
        return (bench, job.kind) not in self._declined
