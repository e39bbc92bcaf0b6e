"""Moving old raw traces to a file of their own, and back. Verdicts, measurements and models stay.

An archive is a SQLite file with one table: ``chunks``, with the run's id in place of its key.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from db.backup import new_file
from db.chunks import PACKED, unpack
from db.database import Database
from db.errors import RefusedError, StoreError
from db.filters import RunFilter, conditions
from db.session import read_only_uri, sqlite_errors

_APPLICATION_ID = int.from_bytes(b"rigT")
_COLUMNS = ("position", "set_aside", "trace", "segment", *PACKED.split(", "))
_LISTED = ", ".join(_COLUMNS)
_RUNS_AT_ONCE = 100


@dataclass(frozen=True)
class Moved:
    runs: int
    left: int
    """Runs passed over: not yet forwarded when archiving, or unknown to this database when restoring."""


def archive_traces(db: Database, chosen: RunFilter, target: Path, keep_unsent: bool) -> Moved:
    """Nothing is deleted until the archive is on disk and every chunk in it has been read back."""
    with db.read() as session:
        where, params = conditions(session, chosen)
        found = session.run(
            f"SELECT r.key, r.id, r.revision, r.unsent FROM runs r WHERE {where} AND r.outcome <> 'running' "
            "AND EXISTS (SELECT 1 FROM chunks WHERE run_key = r.key) ORDER BY r.key",
            **params,
        )
    runs = [run for run in found if not (keep_unsent and run[3])]
    if not runs:
        return Moved(0, len(found))
    with (
        new_file(target) as partial,
        sqlite_errors(str(target)),
        closing(sqlite3.connect(partial)) as archive,
    ):
        archive.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        archive.execute(f"CREATE TABLE chunks (run_id, {_LISTED}, PRIMARY KEY (run_id, position))")
        for key, run_id, *_ in runs:
            with db.read() as session:
                rows = session.stream(f"SELECT {_LISTED} FROM chunks WHERE run_key = :key", key=key)
                marks = ", ?" * len(_COLUMNS)
                archive.executemany(f"INSERT INTO chunks VALUES (?{marks})", ((run_id, *row) for row in rows))
        archive.commit()
        for row in archive.execute(f"SELECT trace, segment, {PACKED} FROM chunks"):
            unpack(*row)
    moved = 0
    for first in range(0, len(runs), _RUNS_AT_ONCE):
        with db.write() as session:
            for key, _, revision, _ in runs[first : first + _RUNS_AT_ONCE]:
                # A run that was resumed meanwhile keeps its traces.
                lock = " FOR UPDATE" if session.is_postgres else ""
                if (
                    session.run(f"SELECT revision FROM runs WHERE key = :key{lock}", key=key)[0][0]
                    == revision
                ):
                    session.run("DELETE FROM chunks WHERE run_key = :key", key=key)
                    update = "UPDATE run_details SET archive = :name WHERE run_key = :key"
                    session.run(update, name=str(target.absolute()), key=key)
                    moved += 1
    return Moved(moved, len(found) - moved)


def restore_traces(db: Database, source: Path) -> Moved:
    """The archive is left as it is, and runs that have their traces are not touched."""
    moved = left = 0
    with _opened(source) as archive:
        for (run_id,) in archive.execute("SELECT DISTINCT run_id FROM chunks").fetchall():
            with db.write() as session:
                found = session.run(
                    "SELECT key, archive FROM runs JOIN run_details ON run_key = key WHERE id = :id",
                    id=run_id,
                )
                left += not found
                if not found or found[0][1] is None:
                    continue
                key = found[0][0]
                rows = archive.execute(f"SELECT {_LISTED} FROM chunks WHERE run_id = ?", (run_id,)).fetchall()
                for row in rows:
                    try:
                        unpack(*row[2:])
                    except StoreError:
                        raise StoreError(
                            f"{source} is damaged at run {run_id}. Try another copy of it."
                        ) from None
                session.insert("chunks", ("run_key", *_COLUMNS), ((key, *row) for row in rows))
                session.run("UPDATE run_details SET archive = NULL WHERE run_key = :key", key=key)
                if not session.is_postgres:
                    session.run(
                        "UPDATE runs SET revision = revision + 1, unsent = unsent + 1 WHERE key = :key",
                        key=key,
                    )
                moved += 1
    return Moved(moved, left)


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    refusal = RefusedError(f"{path} is not an archive of traces. Give a file that `rig db archive` wrote.")
    if not path.is_file():
        raise refusal
    with closing(sqlite3.connect(read_only_uri(path), uri=True)) as archive:
        try:
            if archive.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise refusal
        except sqlite3.DatabaseError:
            raise refusal from None
        with sqlite_errors(str(path)):
            yield archive


def shrink(db: Database) -> None:
    """Give freed pages back to the disk. Nothing else can write until it is done."""
    with db.sqlite() as connection:
        connection.execute("VACUUM")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
