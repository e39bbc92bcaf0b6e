"""What a run has to say, held in memory only until the next flush."""

import threading
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from db.records import Checkpoint, LogLine
from db.traces import Block
from db.writer import Writer
from rig.engine.judge import READINGS
from rig.plain import plain
from rig.wording import printable
from testplans import Trace

FLUSH_S = 0.25


class TraceBuffer:
    """A Recorder. ``append`` takes no lock: extending an array and cutting its head are each atomic."""

    def __init__(self, trace: Trace, segment: int) -> None:
        self._trace, self._segment, self._width = trace, segment, len(trace.channels)
        self._flat = array("d")
        self._ready: list[tuple[int, NDArray[np.float64]]] = []
        self._used = False
        self._lock = threading.Lock()

    def append(self, *values: float) -> None:
        if len(values) != self._width:
            raise TypeError(
                f"{self._trace.name} takes {self._width} values: {', '.join(self._trace.channels)}"
            )
        self._flat.fromlist([*values])  # All or nothing, unlike extend.

    def extend(self, **columns: ArrayLike) -> None:
        if columns.keys() != self._trace.channels.keys():
            raise TypeError(f"{self._trace.name} takes exactly these: {', '.join(self._trace.channels)}")
        ordered = np.broadcast_arrays(*(np.atleast_1d(columns[name]) for name in self._trace.channels))
        block = np.array(ordered, dtype=np.float64)
        if block.ndim != 2:
            raise TypeError(f"the columns of {self._trace.name} must be one-dimensional")
        with self._lock:
            self._gather()
            self._keep(block)

    def split(self) -> None:
        with self._lock:
            self._gather()
            self._segment, self._used = self._segment + self._used, False

    def take(self) -> list[Block]:
        with self._lock:
            self._gather()
            ready, self._ready = self._ready, []
        by_segment: dict[int, list[NDArray[np.float64]]] = {}
        for segment, block in ready:
            by_segment.setdefault(segment, []).append(block)
        channels = self._trace.channels
        return [
            Block(self._trace.name, segment, channels, dict(zip(channels, np.hstack(parts), strict=True)))
            for segment, parts in by_segment.items()
        ]

    def _gather(self) -> None:
        size = len(self._flat) // self._width * self._width
        rows = np.frombuffer(self._flat[:size], dtype=np.float64).reshape(-1, self._width)
        del self._flat[:size]
        self._keep(rows.T)

    def _keep(self, block: NDArray[np.float64]) -> None:
        if block.size:
            self._ready.append((self._segment, block))
            self._used = True


@dataclass
class Unsaved:
    """What has left the buffers but is not yet in the database."""

    blocks: list[Block] = field(default_factory=list)
    log: list[LogLine] = field(default_factory=list)
    notes: Mapping[str, Any] | None = None
    instruments: Mapping[str, Mapping[str, Any]] | None = None

    def save(
        self, writer: Writer, checkpoint: Checkpoint | None = None, seconds: float | None = None
    ) -> None:
        if self.blocks or self.log or self.notes is not None or self.instruments or checkpoint:
            writer.save(self.blocks, self.log, self.notes, self.instruments, checkpoint, seconds)
            self.blocks, self.log, self.notes, self.instruments = [], [], None, None


class Journal:
    def __init__(self, writer: Writer, notes: Mapping[str, Any], echo: Callable[[LogLine], None]) -> None:
        self.writer = writer
        self._unsaved = Unsaved()
        self.bench_seconds: float | None = None
        self._echo = echo
        self._buffers: dict[str, TraceBuffer] = {}
        self._segments = writer.next_segments()
        self._notes = dict(notes)
        self._resumed_readings: Mapping[str, float | str] = notes.get(READINGS, {})
        self._readings: dict[str, float | str] = {}
        self._notes_changed = False
        self._lines: list[LogLine] = []
        self._flushing = threading.Lock()

    def recorder(self, trace: Trace) -> TraceBuffer:
        if trace.name not in self._buffers:
            self._buffers[trace.name] = TraceBuffer(trace, self._segments.get(trace.name, 0))
        return self._buffers[trace.name]

    def log(self, level: Literal["info", "warning", "error"], text: str, echo: bool = True) -> None:
        line = LogLine(datetime.now(UTC), level, printable(str(text)))
        self._lines.append(line)
        if echo:
            self._echo(line)

    def note(self, name: str, value: Any) -> None:
        self._notes[name] = plain(value)
        self._notes_changed = True

    def reading(self, name: str, value: float) -> None:
        if name in self._readings:
            raise ValueError(f"{name} was measured twice. Record the values in a trace, and judge the worst")
        number = float(value)
        self._readings[name] = number if number - number == 0 else str(number)  # JSON has no inf or NaN.
        self._notes_changed = True

    def notes(self) -> dict[str, Any]:
        readings = {**self._resumed_readings, **self._readings}
        return {**self._notes, READINGS: readings} if readings else dict(self._notes)

    def describe(self, instruments: Mapping[str, Mapping[str, Any]]) -> None:
        with self._flushing:
            self._unsaved.instruments = instruments

    def traces(self) -> Mapping[str, Sequence[Mapping[str, NDArray[np.float64]]]]:
        self.flush()
        return self.writer.read_traces()

    def flush(self, checkpoint: Checkpoint | None = None) -> None:
        """On a StoreError nothing is dropped: the next flush, or ``rest``, has it."""
        with self._flushing:
            self._collect()
            self._unsaved.save(self.writer, checkpoint, self.bench_seconds)

    def rest(self) -> Unsaved:
        """Hand over whatever is not yet in the database."""
        with self._flushing:
            self._collect()
            rest, self._unsaved = self._unsaved, Unsaved()
            return rest

    def _collect(self) -> None:
        for buffer in list(self._buffers.values()):
            self._unsaved.blocks += buffer.take()
        count = len(self._lines)
        self._unsaved.log += self._lines[:count]
        del self._lines[:count]
        if self._notes_changed:
            self._notes_changed = False
            self._unsaved.notes = self.notes()
