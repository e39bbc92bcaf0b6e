"""The process that talks to the instruments.

The plan runs in the main thread. A guard thread watches it, and if the plan does not answer a halt in
time, makes the bench safe over new connections, closes the record and ends the process.
"""

import contextlib
import gc
import math
import os
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Literal, NoReturn

from db.benches import set_unsafe
from db.errors import StoreError
from db.writer import Writer
from drivers.roles import BenchError
from rig.catalog import blame, load_plan
from rig.engine import locks
from rig.engine.acquisition import Acquisition
from rig.engine.affinity import on_one_core
from rig.engine.assignment import Assignment, run_file
from rig.engine.ending import conclude, store_or_keep, unsafe_sentence
from rig.engine.halt import Halt, Halted
from rig.engine.journal import FLUSH_S, Journal
from rig.engine.judge import Verdict, analyse, judge, unjudged
from rig.engine.process import Answer, Finished, Heartbeat, Judged, Pipe, Question, StopOrder
from rig.engine.signals import on_stop_signals
from rig.engine.venue import open_venue
from rig.engine.wire_log import open_wire_log
from rig.errors import UsageError
from rig.home import Home
from testplans import InputError, Plan

BEAT_S = 0.1
GRACE_S = 0.2
"""How long a step has to meet a halt before the guard takes over."""
ANALYSIS_GRACE_S = 1.0
ANALYSIS_LIMIT_S = 600.0
HANG_S = 20.0
"""How long a driver may go without returning or sleeping."""

Phase = Literal["acquiring", "securing", "analysing", "storing"]


class Worker:
    def __init__(self, assignment: Assignment, pipe: Pipe, halt: Halt) -> None:
        self._job, self._pipe, self._halt = assignment, pipe, halt
        self._home = Home(assignment.home)
        self._writer = Writer(self._home.db_path, assignment.start.id)
        self._outbox: queue.Queue[object] = queue.Queue()
        """Nothing here waits for the supervisor, which Ctrl-Z may have suspended."""
        notes = assignment.checkpoint.notes if assignment.checkpoint else {}
        self._journal = Journal(self._writer, notes, self._outbox.put)
        self._plan: Plan | None = None
        self._run: Acquisition | None = None
        self._answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._problems: dict[str, str] = {}
        self._alone = False
        self._phase: Phase = "acquiring"
        self._phase_began = time.monotonic()
        self._turn = threading.Lock()
        """Held to change phase. The guard takes it for good, which parks a plan that wakes too late."""

    def work(self) -> None:
        for task in (self._listen, self._speak, self._guard, self._flush):
            threading.Thread(target=task, daemon=True).start()
        with contextlib.ExitStack() as stack:
            self._attempt(lambda: self._acquire(stack))
            self._enter("securing")
            self._secure(fresh=False)
            if self._run:
                self._run.rack.close()
        verdict = None
        if self._halt.cause is None:
            self._enter("analysing")
            verdict = self._attempt(self._analyse)
        self._enter("storing")
        self._store(verdict)

    def _acquire(self, stack: contextlib.ExitStack) -> None:
        job, start = self._job, self._job.start
        self._plan = load_plan(self._home, start.plan)
        wear = run_file(job.home, start.id).with_suffix(".wear")
        if job.wiring.embedded and job.roles:
            stack.enter_context(on_one_core())
        venue = stack.enter_context(
            open_venue(job.wiring, job.unit, instruments=bool(job.roles), wear_file=wear, faults=job.faults)
        )
        wire = stack.enter_context(open_wire_log(job.wire_log))
        self._run = Acquisition(self._plan, job, venue, self._journal, self._halt, self._ask, wire)
        gc.freeze()  # Collections then pass over the libraries, and pause a step for less long.
        self._run.acquire()

    def _analyse(self) -> Verdict | None:
        if self._plan is None or self._run is None:
            return None
        result = analyse(self._plan, self._run.data())
        gc.disable()  # The plan is done, and all that is made from here on is kept until the process ends.
        return judge(self._plan, result, self._job.start.limits, imported=False)

    def _attempt(self, task: Callable[[], Verdict | None]) -> Verdict | None:
        try:
            return task()
        except Halted:
            pass
        except (BenchError, StoreError, InputError, UsageError) as error:
            self._halt.set("error", str(error))
        except BaseException as error:
            where = (
                f"in the step {self._run.position.step}" if self._run and self._run.began else "at its start"
            )
            where = "in its analysis" if self._phase == "analysing" else where
            self._halt.set("error", f"The plan broke {where}: {blame(error, self._home.path)}.")
            self._journal.log("error", traceback.format_exc(), echo=bool(os.environ.get("RIG_DEBUG")))
        return None

    def _enter(self, phase: Phase) -> None:
        with self._turn:
            self._phase, self._phase_began = phase, time.monotonic()

    def _secure(self, fresh: bool) -> None:
        run, roles = self._run, self._job.roles
        # Before the first step nothing was switched on, so an instrument that was never reached is excused.
        reached = roles if run and run.began else list(run.rack.drivers if run else ())
        for mark in self._job.wiring.marks(role for role in roles if role not in reached).values():
            locks.mark_safe(mark)
        if run is None:
            return
        self._problems = run.rack.secure(reached, fresh)
        if not fresh:
            with contextlib.suppress(BenchError):  # The virtual bench may be what died.
                run.bench_seconds()

    def _store(self, verdict: Verdict | None) -> None:
        if verdict is None:
            outcome, reason = self._halt.cause or ("error", "The run broke off.")
            limits = self._job.start.limits
            verdict = (
                unjudged(self._plan, limits, outcome, reason) if self._plan else Verdict(outcome, reason)
            )
        if self._problems:
            self._raise_alarm()
        for remark in verdict.remarks:
            self._journal.log("info", remark)
        self._outbox.put(Judged.of(verdict.measurements))
        ending = conclude(verdict, self._problems, self._journal.bench_seconds or 0.0, self._journal.rest())
        problem = store_or_keep(self._job.home, self._job.start.id, self._writer, ending)
        # The supervisor must be the last to close, or SQLite leaves its log beside the file, unmerged.
        self._writer.close()
        self._home.close()
        self._outbox.put(Finished(problem))
        self._outbox.join()

    def _raise_alarm(self) -> None:
        with contextlib.suppress(StoreError):  # The instruments' own marks still guard the bench.
            why = " ".join(self._problems.values())
            set_unsafe(self._home.database(), self._job.start.station, self._job.wiring.bench, why)
        if self._alone:
            with contextlib.suppress(OSError):
                print(f"rig: {unsafe_sentence(self._problems)}", file=sys.stderr, flush=True)

    def _ask(self, question: str) -> str | None:
        self._outbox.put(Question(question))
        while True:
            self._halt.check()
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=0.05)
            if self._run:
                self._run.instruments.watch_if_due()

    def _listen(self) -> None:
        while (message := self._pipe.receive()) is not None:
            if isinstance(message, StopOrder):
                self._halt.set(message.outcome, message.reason)
            elif isinstance(message, Answer):
                self._answers.put(message.text)
        self._alone = True
        self._halt.set("aborted", "The supervising process was killed.")

    def _speak(self) -> None:
        due = 0.0
        while True:
            if time.monotonic() >= due:
                run, due = self._run, time.monotonic() + BEAT_S
                left_s = run.deadline[0] - time.monotonic() if run else math.inf
                self._pipe.send(Heartbeat(self._phase == "acquiring", run.position if run else None, left_s))
            with contextlib.suppress(queue.Empty):
                self._pipe.send(self._outbox.get(timeout=BEAT_S))
                self._outbox.task_done()

    def _flush(self) -> None:
        while self._phase == "acquiring":
            time.sleep(FLUSH_S)
            try:
                self._journal.flush()
            except StoreError as error:
                self._halt.set("error", str(error))
                return

    def _guard(self) -> None:
        while self._phase != "storing":
            time.sleep(0.02)
            self._look()
            grace_s = {"acquiring": GRACE_S, "analysing": ANALYSIS_GRACE_S}.get(self._phase)
            if self._halt.cause and grace_s and time.monotonic() - self._halt.since > grace_s:
                self._take_over()

    def _look(self) -> None:
        now, run = time.monotonic(), self._run
        if self._phase == "analysing" and now - self._phase_began > ANALYSIS_LIMIT_S:
            self._halt.set("error", f"The analysis overran its time limit of {ANALYSIS_LIMIT_S:g} s.")
        if self._phase != "acquiring":
            return
        if run is None:
            if now - self._phase_began > 3 * HANG_S:
                self._halt.set("error", "The plan's file did not finish loading.")
        elif now > (deadline := run.deadline)[0]:
            self._halt.set("error", deadline[1])
        elif role := run.instruments.stuck(HANG_S):
            self._halt.set("error", f"The driver of the {role} hung for {HANG_S:g} s.")

    def _take_over(self) -> None:
        with self._turn:
            if self._phase not in ("acquiring", "analysing"):
                return
            live, self._phase = self._phase == "acquiring", "securing"
            if live:
                self._secure(fresh=True)
            self._store(None)
            _leave()


def _leave() -> NoReturn:
    """End now, whatever threads the plan has left, and take along any process that it started."""
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _take_pipes() -> Pipe:
    """Keep the supervisor's pipes from the plan, whose printing goes to standard error."""
    pipe = Pipe(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return pipe


def main() -> NoReturn:
    pipe, halt = _take_pipes(), Halt()
    on_stop_signals(lambda reason: halt.set("aborted", reason))
    assignment = pipe.receive()
    try:
        if isinstance(assignment, Assignment):
            held = {run_file(assignment.home, assignment.start.id), *assignment.wiring.locks().values()}
            with locks.hold_for_worker(held):
                Worker(assignment, pipe, halt).work()
    except StoreError as error:
        pipe.send(Finished(str(error)))
    except Exception:
        if os.environ.get("RIG_DEBUG"):
            traceback.print_exc()
        os._exit(1)  # The supervisor makes the bench safe and closes the record.
    _leave()


if __name__ == "__main__":
    main()
