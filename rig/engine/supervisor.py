"""Starts a run's worker and watches it. If the worker dies or freezes, this process makes the bench safe."""

import contextlib
import math
import queue
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime

from db.records import LogLine, Measured, RunRecord, measured_from
from db.runs import get_run, run_checkpoint
from db.writer import Writer
from drivers import catalog
from rig.engine import locks
from rig.engine.assignment import run_file
from rig.engine.ending import conclude, store_kept, store_or_keep
from rig.engine.judge import unjudged
from rig.engine.prepare import Prepared, prepare, prepare_resume
from rig.engine.process import Answer, Finished, Heartbeat, Judged, Question, StopOrder, WorkerProcess
from rig.engine.recovery import claim_bench, close_orphans, latch, mark_live, secure
from rig.engine.requests import Progress, RunRequest, Watcher
from rig.engine.wiring import LIVE_ROLES
from rig.errors import RigError
from rig.home import Home
from rig.wording import short_id

OBEY_S = 0.7
"""How long a worker that was told to stop has to begin making the bench safe."""
SILENCE_S = 15.0
QUIET_SILENCE_S = 120.0
"""The same while nothing is live: a worker's start or an analysis may hold the interpreter for long."""
_NOTHING = object()


def run_plan(
    home: Home,
    request: RunRequest,
    watcher: Watcher | None = None,
    stop: threading.Event | None = None,
) -> RunRecord:
    """Block until the run has ended and its record is on disk. What is raised beforehand stores nothing."""
    with WorkerProcess() as process:
        return Supervisor(home, prepare(home, request), process, watcher, stop).run()


def resume_run(
    home: Home,
    run_id: str,
    watcher: Watcher | None = None,
    stop: threading.Event | None = None,
    attended: bool = False,
) -> RunRecord:
    """Go on from the last checkpoint, in the same record."""
    with WorkerProcess() as process:
        close_orphans(home)
        prepared = prepare_resume(home, get_run(home.database(), run_id), attended)
        return Supervisor(home, prepared, process, watcher, stop).run()


class Supervisor:
    def __init__(
        self,
        home: Home,
        prepared: Prepared,
        worker: WorkerProcess,
        watcher: Watcher | None,
        stop: threading.Event | None,
    ) -> None:
        self._home, self._prepared, self._worker = home, prepared, worker
        self._job = prepared.assignment
        self._watcher = watcher or Watcher()
        self._stop = stop or threading.Event()
        self._judged: dict[str, Measured] | None = None
        self._news: queue.SimpleQueue[object] = queue.SimpleQueue()

    def run(self) -> RunRecord:
        home, start = self._home, self._job.start
        holder = f"run {short_id(start.id)} of {start.plan} on {start.serial!r}, from {home.path}"
        run_lock = run_file(home.path, start.id)
        with (
            claim_bench(home, self._job.wiring, holder),
            locks.hold({run_lock: "The run"}, holder),
            Writer(home.db_path, start.id) as writer,
        ):
            self._open_record(writer)
            # A watcher that blocks, such as a paused terminal, must not hold up the watch.
            reporter = threading.Thread(target=self._report, daemon=True)
            reporter.start()
            try:
                self._oversee(writer)
            finally:
                self._news.put(None)
                reporter.join(2.0)
            record = self._record()
        locks.discard(run_lock)
        if record.outcome in ("pass", "fail") or run_checkpoint(home.database(), start.id) is None:
            run_lock.with_suffix(".wear").unlink(missing_ok=True)
        return record

    def _record(self) -> RunRecord:
        """From the database. Reading thousands of measurements back would cost as much as storing them."""
        database, start = self._home.database(), self._job.start
        if self._judged is None:
            return get_run(database, start.id)
        record = get_run(database, start.id, measurements=False)
        return replace(record, start=replace(record.start, limits=start.limits), measurements=self._judged)

    def _note(self, judged: Judged) -> None:
        with contextlib.suppress(KeyError):  # The plan's file changed since the run was prepared.
            limits = [self._job.start.limits[name] for name in judged.names]
            rows = zip(judged.values, judged.units, limits, judged.outcomes, judged.notes, strict=True)
            self._judged = dict(zip(judged.names, map(measured_from, rows), strict=True))

    def _open_record(self, writer: Writer) -> None:
        now = datetime.now(UTC)
        lines = [LogLine(now, "warning", text) for text in self._prepared.warnings]
        if self._job.checkpoint is None:
            writer.begin(self._job.start)
        else:
            writer.reopen()
            lines.append(LogLine(now, "info", f"Resumed in the step {self._job.checkpoint.step}."))
        if lines:
            writer.save(log=lines)
        for line in lines:
            self._news.put(line)

    def _oversee(self, writer: Writer) -> None:
        outcome: Finished | StopOrder = StopOrder("error", "The supervising process broke.")
        try:
            mark_live(self._job.wiring, self._job.roles)
            self._worker.send(self._job)
            self._import_drivers()
            outcome = self._watch()
        finally:
            self._worker.kill()
            trouble = (
                outcome.store_problem if isinstance(outcome, Finished) else self._rescue(writer, outcome)
            )
        if trouble:
            raise RigError(trouble)

    def _import_drivers(self) -> None:
        """Now, so that a rescue does not have to wait for them."""
        wiring = self._job.wiring
        for role in () if wiring.embedded else set(self._job.roles) & set(LIVE_ROLES):
            with contextlib.suppress(Exception):  # The worker reports a driver that does not load.
                catalog.load(wiring.roles[role].model, wiring.drivers_dir)

    def _watch(self) -> Finished | StopOrder:
        """Until the worker has closed the record, or with the cause if it will not."""
        heard = now = time.monotonic()
        beat = None
        order, ordered = None, math.inf
        while True:
            try:
                message = self._worker.messages.get(timeout=0.02)
            except queue.Empty:
                # A process that the plan started may hold the pipe open after the worker's death.
                gone = self._worker.died() and time.monotonic() - heard > 0.3
                message = None if gone else _NOTHING
            before, now = now, time.monotonic()
            if now - before > 1.0:
                heard = now  # This process was suspended, which is no silence of the worker's.
            if isinstance(message, Finished):
                return message
            if message is None:
                self._worker.wait(0.1)
                how = self._worker.died() or "it closed its pipe"
                return order or StopOrder("error", f"The worker process died ({how}).")
            if isinstance(message, Judged):
                self._note(message)
                continue
            if isinstance(message, Heartbeat):
                heard, beat = now, message
                message = beat.progress or _NOTHING
            if message is not _NOTHING:
                self._news.put(message)
            live = beat is None or beat.live
            if order is None and (order := self._cause_to_stop(beat, now - heard)):
                ordered = now
                self._worker.send(order)
            if order and now - ordered > (OBEY_S if live else 2 * SILENCE_S):
                return order

    def _cause_to_stop(self, beat: Heartbeat | None, silent_s: float) -> StopOrder | None:
        if self._stop.is_set():
            return StopOrder("aborted", getattr(self._stop, "reason", None) or "Stopped by the operator.")
        if beat and beat.live and beat.progress and silent_s > max(beat.deadline_in_s, 0) + 0.3:
            return StopOrder("error", f"The step {beat.progress.step} overran its time limit.")
        if silent_s > (SILENCE_S if beat and beat.live and beat.progress else QUIET_SILENCE_S):
            return StopOrder("error", f"The worker process froze for {silent_s:.0f} s.")
        return None

    def _rescue(self, writer: Writer, cause: StopOrder) -> str | None:
        home, start = self._home, self._job.start
        self._judged = None
        self._worker.wait(1.0)  # Some instruments take one connection at a time.
        problems = secure(self._job.wiring, self._job.roles)
        if problems:
            latch(home, self._job.wiring.bench, " ".join(problems.values()))
        if store_kept(home.path, start.id, writer):
            return None
        verdict = unjudged(self._prepared.plan, start.limits, cause.outcome, cause.reason)
        seconds = get_run(home.database(), start.id).bench_seconds
        return store_or_keep(home.path, start.id, writer, conclude(verdict, problems, seconds))

    def _report(self) -> None:
        last = None
        with contextlib.suppress(OSError):
            self._watcher.started(self._job.start.id)
        while (news := self._news.get()) is not None:
            with contextlib.suppress(OSError):  # The terminal may have closed.
                if isinstance(news, Question):
                    threading.Thread(target=self._relay, args=(news.text,), daemon=True).start()
                elif isinstance(news, LogLine):
                    self._watcher.logged(news)
                elif isinstance(news, Progress) and news != last:
                    self._watcher.progressed(last := news)

    def _relay(self, question: str) -> None:
        answer = None
        try:
            answer = self._watcher.ask(question)
        finally:
            self._worker.send(Answer(answer))
