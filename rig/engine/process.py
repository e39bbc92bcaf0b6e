"""The worker process from the outside, and the messages that cross its pipes. Importing this is cheap."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, Self, cast

if TYPE_CHECKING:
    from db.records import Judgement, Measured, Outcome
    from rig.engine.requests import Progress


@dataclass(frozen=True)
class StopOrder:
    outcome: "Outcome"
    reason: str


@dataclass(frozen=True)
class Question:
    text: str


@dataclass(frozen=True)
class Answer:
    text: str | None


@dataclass(frozen=True)
class Heartbeat:
    """``live`` until the worker has begun to make the bench safe."""

    live: bool
    progress: "Progress | None" = None
    deadline_in_s: float = float("inf")


@dataclass(frozen=True)
class Judged:
    """The measurements, sent while the worker stores them. Columns are quicker to pickle than rows."""

    names: list[str]
    values: list[float | None]
    units: list[str]
    outcomes: "list[Judgement]"
    notes: list[str | None]

    @classmethod
    def of(cls, measurements: "Mapping[str, Measured]") -> Self:
        rows = measurements.values()
        return cls(
            [*measurements],
            [each.value for each in rows],
            [each.unit for each in rows],
            [each.outcome for each in rows],
            [each.note for each in rows],
        )


@dataclass(frozen=True)
class Finished:
    store_problem: str | None = None


class Pipe:
    """Messages both ways. Receiving None means that the far end is gone."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._sending = threading.Lock()

    def send(self, message: object) -> None:
        # The far end's death is seen by receive.
        with self._sending, contextlib.suppress(OSError, ValueError):
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()

    def receive(self) -> Any:
        try:
            return pickle.load(self._incoming)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return None


class WorkerProcess:
    """Starts at once, so that its imports overlap the supervisor's, and waits for an assignment."""

    def __init__(self) -> None:
        # -P keeps the current folder off sys.path. Its own session, or on Windows its own console,
        # keeps it from dying with the supervisor's terminal.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rig.engine.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=os.name == "posix",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._incoming = cast(IO[bytes], self._process.stdout)
        self._outgoing = cast(IO[bytes], self._process.stdin)
        self._pipe = Pipe(self._incoming, self._outgoing)
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def send(self, message: object) -> None:
        self._pipe.send(message)

    def died(self) -> str | None:
        """How it ended, if it has."""
        code = self._process.poll()
        if code is None or code >= 0:
            return None if code is None else f"exit code {code}"
        return next((each.name for each in signal.Signals if each == -code), f"signal {-code}")

    def wait(self, seconds: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)

    def kill(self) -> None:
        """End it, and whatever its plan started. Its files and locks go a moment later: see ``wait``."""
        if self._outgoing.closed:
            return
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        threading.Thread(target=self._process.wait, daemon=True).start()
        with contextlib.suppress(OSError):
            self._outgoing.close()

    def _listen(self) -> None:
        with self._incoming:
            while (message := self._pipe.receive()) is not None:
                self.messages.put(message)
        self.messages.put(None)
