"""Writing one run to the station's own file. Each call is one transaction, on disk when it returns."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any, Self

from db import chunks
from db.chunks import Block, Chunk
from db.database import Database
from db.errors import RefusedError, StoreError
from db.marks import recount
from db.records import Checkpoint, LogLine, Measured, RunEnd, RunStart
from db.runs import read_checkpoint
from db.session import Session
from db.traces import Traces, read_traces, require_traces
from db.units import note_unit
from db.values import stamp, storable, to_json

_BOUNDS = ("low", "high", "marginal_low", "marginal_high")
_bounds = attrgetter(*_BOUNDS)


class Writer:
    """Safe to share between threads. A full disk, or a lock held past ``timeout_s``, is a StoreError."""

    def __init__(self, path: Path | str, run_id: str, timeout_s: float = 5.0) -> None:
        self.run_id = run_id
        self._db = Database.open(Path(path), timeout_s)
        self._turn = threading.Lock()

    def begin(self, start: RunStart) -> None:
        with self._turn, self._db.write() as session:
            _begin(session, start)

    def save(
        self,
        blocks: Sequence[Block] = (),
        log: Sequence[LogLine] = (),
        notes: Mapping[str, Any] | None = None,
        instruments: Mapping[str, Any] | None = None,
        checkpoint: Checkpoint | None = None,
        bench_seconds: float | None = None,
    ) -> None:
        """Blocks and log lines are added and the rest replaced. The checkpoint comes after the blocks."""
        with self._changing(blocks) as (session, key, outcome):
            _add_log(session, key, log)
            _replace(session, key, notes=notes, instruments=instruments)
            if checkpoint is not None:
                _replace(session, key, checkpoint=vars(checkpoint))
                session.run(
                    "UPDATE run_details SET checkpoint_chunk = last_chunk WHERE run_key = :key", key=key
                )
            if bench_seconds is not None and outcome == "running":
                session.run("UPDATE runs SET bench_seconds = :s WHERE key = :key", s=bench_seconds, key=key)

    def finish(self, end: RunEnd) -> bool:
        """Store the verdict, unless the run has one. Returns whether this call closed the run."""
        with self._turn, self._db.write() as session:
            key, outcome = self._find(session)
            if outcome == "running":
                _finish(session, key, end)
                _changed(session, key)
        return outcome == "running"

    def store(
        self,
        start: RunStart,
        end: RunEnd,
        blocks: Sequence[Block] = (),
        log: Sequence[LogLine] = (),
        notes: Mapping[str, Any] | None = None,
    ) -> None:
        """A whole run at once, or nothing of it."""
        packed = _pack(blocks)
        with self._turn, self._db.write() as session:
            key = _begin(session, start)
            chunks.append(session, key, packed)
            _add_log(session, key, log)
            _replace(session, key, notes=notes)
            _finish(session, key, end)

    def reopen(self) -> Checkpoint | None:
        """Back to running. Samples from after the last checkpoint (all, if there is none) are set aside."""
        with self._changing() as (session, key, outcome):
            if outcome not in ("running", "error", "aborted"):
                raise RefusedError(f"Run {self.run_id} ended as {outcome}, so there is nothing to resume.")
            require_traces(session, key, self.run_id)
            session.run(
                "UPDATE chunks SET set_aside = TRUE WHERE run_key = :key AND NOT set_aside "
                "AND position > (SELECT checkpoint_chunk FROM run_details WHERE run_key = :key)",
                key=key,
            )
            session.run(
                "UPDATE runs SET outcome = 'running', reason = NULL, ended = NULL, bench_safe = FALSE "
                "WHERE key = :key",
                key=key,
            )
            return read_checkpoint(session, key)

    def next_segments(self) -> dict[str, int]:
        """For each trace, the lowest segment number that is still unused."""
        with self._db.read() as session:
            rows = session.run(
                "SELECT trace, max(segment) + 1 FROM chunks WHERE run_key = :key GROUP BY trace",
                key=self._find(session)[0],
            )
        return {row[0]: row[1] for row in rows}

    def read_traces(self, set_aside: bool = False) -> Traces:
        return read_traces(self._db, self.run_id, set_aside)

    def close(self) -> None:
        with self._turn:
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _find(self, session: Session) -> tuple[int, str]:
        rows = session.run("SELECT key, outcome FROM runs WHERE id = :id", id=self.run_id)
        if not rows:
            raise StoreError(f"Run {self.run_id} is missing from {self._db.name}. Was the file replaced?")
        return rows[0][0], rows[0][1]

    @contextmanager
    def _changing(self, blocks: Sequence[Block] = ()) -> Iterator[tuple[Session, int, str]]:
        with self._turn:
            packed = _pack(blocks)  # before the database is locked, so that other benches need not wait
            with self._db.write() as session:
                key, outcome = self._find(session)
                chunks.append(session, key, packed)
                yield session, key, outcome
                _changed(session, key)


def _pack(blocks: Sequence[Block]) -> list[Chunk]:
    return [chunk for block in blocks for chunk in chunks.pack(block)]


def _changed(session: Session, key: int) -> None:
    session.run("UPDATE runs SET revision = revision + 1, unsent = unsent + 1 WHERE key = :key", key=key)


def _insert(session: Session, table: str, **values: Any) -> None:
    names = ", ".join(values)
    session.run(
        f"INSERT INTO {table} ({names}) VALUES ({', '.join(f':{name}' for name in values)})", **values
    )


def _begin(session: Session, start: RunStart) -> int:
    original, promoted = start.reanalysis_of, start.promote
    real = "SELECT 1 FROM runs WHERE serial = :serial AND source <> 'virtual' LIMIT 1"
    # A trial on the virtual bench must not change the part, and so the limits, of a real unit.
    trial = start.source == "virtual" and session.run(real, serial=start.serial)
    part, lot = (None, None) if trial or original else (start.part, start.lot)
    note_unit(session, start.serial, part, lot, stamp(start.started))
    if original is not None:
        for first, was_promoted in session.run(
            "SELECT coalesce(original, id), promoted FROM runs WHERE id = :id", id=original
        ):
            original, promoted = first, promoted or bool(was_promoted)
    as_given = ("id", "plan", "serial", "source", "part", "lot", "station", "bench", "operator", "job_id")
    _insert(
        session,
        "runs",
        **{name: getattr(start, name) for name in as_given},
        started=stamp(start.started),
        taken=stamp(start.taken),
        outcome="running",
        bench_safe=False,
        bench_seconds=0.0,
        reanalysis_of=start.reanalysis_of,
        original=original,
        counted=original is None,
        promoted=promoted,
        revision=1,
        unsent=1,
    )
    key: int = session.run("SELECT key FROM runs WHERE id = :id", id=start.id)[0][0]
    _insert(
        session,
        "run_details",
        run_key=key,
        plan_version=start.plan_version,
        software_version=start.software_version,
        last_chunk=0,
        checkpoint_chunk=0,
        params=to_json(start.params),
        limits=to_json({name: _bounds(limit) for name, limit in start.limits.items()}),
        used_models=to_json(start.used_models),
        setup=to_json(start.setup),
        instruments="{}",
        notes="{}",
    )
    for name, value in start.tags.items():
        _insert(session, "tags", run_key=key, name=name, value=value)
    return key


def _replace(session: Session, key: int, **documents: Mapping[str, Any] | None) -> None:
    for column, document in documents.items():
        if document is not None:
            update = f"UPDATE run_details SET {column} = :document WHERE run_key = :key"
            session.run(update, document=to_json(document), key=key)


def _add_log(session: Session, key: int, log: Sequence[LogLine]) -> None:
    if log:
        ((last,),) = session.run("SELECT max(position) FROM log_lines WHERE run_key = :key", key=key)
        session.insert(
            "log_lines",
            ("run_key", "position", "time", "level", "text"),
            (
                (key, position, stamp(line.time), line.level, storable(line.text))
                for position, line in enumerate(log, (last or 0) + 1)
            ),
        )


def _finish(session: Session, key: int, end: RunEnd) -> None:
    session.run(
        "UPDATE runs SET outcome = :outcome, reason = :reason, bench_safe = :bench_safe, "
        "stated_failure = :stated_failure, bench_seconds = :bench_seconds, ended = :ended WHERE key = :key",
        stated_failure=end.stated_failure,
        outcome=end.outcome,
        reason=end.reason,
        bench_safe=bool(end.bench_safe),
        bench_seconds=float(end.bench_seconds),
        ended=stamp(end.ended),
        key=key,
    )
    _store_measurements(session, key, end.measurements)
    _store_models(session, key, end.models)
    chunks.tidy(session, key)
    recount(session, key)


def _store_measurements(session: Session, key: int, measurements: Mapping[str, Measured]) -> None:
    session.run("DELETE FROM measurements WHERE run_key = :key", key=key)
    if not measurements:
        return
    rows = measurements.values()
    limits = [each.limit for each in rows]
    columns: dict[str, Sequence[Any]] = {
        "value": [each.value for each in rows],
        "unit": _all_storable([each.unit for each in rows]),
        "outcome": [each.outcome for each in rows],
        "note": _all_storable([each.note for each in rows]),
        **{bound: [*map(attrgetter(bound), limits)] for bound in _BOUNDS},
    }
    # Binding a value costs more than storing it, and in most runs several columns are alike throughout.
    alike = {name: column[0] for name, column in columns.items() if _is_alike(column)}
    varied = {name: column for name, column in columns.items() if name not in alike}
    session.insert(
        "measurements",
        ["position", "name", *varied],
        zip(range(len(rows)), _all_storable([*measurements]), *varied.values(), strict=True),
        {"run_key": key, **alike},
    )


def _is_alike(column: Sequence[Any]) -> bool:
    return column.count(column[0]) == len(column)


def _all_storable(texts: Sequence[str | None]) -> Sequence[str | None]:
    return texts if "".join(filter(None, texts)).isprintable() else [storable(text) for text in texts]


def _store_models(session: Session, key: int, models: Mapping[str, Mapping[str, Any]]) -> None:
    """Versions count a unit's models of one kind, the virtual apart from the real."""
    session.run("DELETE FROM models WHERE run_key = :key", key=key)
    for kind, parameters in models.items():
        ((latest,),) = session.run(
            """SELECT max(m.version) FROM runs this
            JOIN runs other ON other.serial = this.serial
                AND (other.source = 'virtual') = (this.source = 'virtual')
            JOIN models m ON m.run_key = other.key AND m.kind = :kind
            WHERE this.key = :key""",
            kind=kind,
            key=key,
        )
        _insert(
            session,
            "models",
            run_key=key,
            kind=kind,
            version=(latest or 0) + 1,
            parameters=to_json(parameters),
        )
