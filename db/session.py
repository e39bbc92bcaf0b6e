"""One transaction on either database.

Queries are SQL text with ``:name`` parameters that both databases understand. On SQLite they run on the
standard library alone, because importing SQLAlchemy takes longer than a short run.
"""

import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol

from db.errors import DamagedError, StoreError
from db.values import storable

Row = Sequence[Any]
_MOST_PARAMETERS = 512


class Session(Protocol):
    is_postgres: bool

    def run(self, sql: str, /, **params: Any) -> list[Row]:
        """The rows of a statement, if it gives any."""

    def stream(self, sql: str, /, **params: Any) -> Iterator[Row]:
        """The rows of a query, without holding them all in memory."""

    def insert(
        self, table: str, columns: Sequence[str], rows: Iterable[Row], alike: Mapping[str, Any] | None = None
    ) -> None:
        """Add many rows, whose text is already storable. ``alike`` gives further columns of every row."""


def storable_params(params: Mapping[str, Any]) -> dict[str, Any]:
    return {name: storable(value) if isinstance(value, str) else value for name, value in params.items()}


class SqliteSession:
    is_postgres = False

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def run(self, sql: str, /, **params: Any) -> list[Row]:
        return self._connection.execute(sql, storable_params(params)).fetchall()

    def stream(self, sql: str, /, **params: Any) -> Iterator[Row]:
        return self._connection.execute(sql, storable_params(params))

    def insert(
        self, table: str, columns: Sequence[str], rows: Iterable[Row], alike: Mapping[str, Any] | None = None
    ) -> None:
        """Many rows to a statement, because SQLite's cost for a statement exceeds its cost for a row."""
        alike, width, rest = alike or {}, len(columns), iter(rows)
        insert = f"INSERT INTO {table} ({', '.join([*alike, *columns])}) SELECT {'?, ' * len(alike)}* FROM"
        marks = f"({', '.join('?' * width)})"
        while values := [*chain.from_iterable(islice(rest, _MOST_PARAMETERS // width))]:
            batch = ", ".join([marks] * (len(values) // width))
            self._connection.execute(f"{insert} (VALUES {batch})", [*alike.values(), *values])


def connect_sqlite(path: Path, timeout_s: float) -> sqlite3.Connection:
    """Transactions are begun explicitly, and each commit reaches the disk before it returns."""
    where = read_only_uri(path) if _is_sealed(path) else str(path.absolute())
    connection = sqlite3.connect(where, timeout_s, isolation_level=None, check_same_thread=False, uri=True)
    try:
        for pragma in ("synchronous=FULL", "fullfsync=ON", "foreign_keys=ON", "journal_size_limit=8388608"):
            connection.execute(f"PRAGMA {pragma}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def read_only_uri(path: Path) -> str:
    return f"{path.absolute().as_uri()}?{'immutable=1' if _is_sealed(path) else 'mode=ro'}"


def _is_sealed(path: Path) -> bool:
    """Nobody has it open, and the index that SQLite wants beside it cannot be made: an archived home, say."""
    path = path.resolve()
    beside = (Path(f"{path}-{end}") for end in ("wal", "journal"))
    return not os.access(path.parent, os.W_OK) and path.is_file() and not any(map(Path.exists, beside))


def use_wal(connection: sqlite3.Connection, timeout_s: float) -> None:
    """SQLite does not wait for a lock when it changes the journal mode, so this does."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return


def explain_sqlite(error: sqlite3.Error, name: str) -> StoreError:
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_FULL:
            text = f"The disk that holds {name} is full. Free some space, then try again."
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            text = f"The database {name} is locked by another program. Close that program, then try again."
        case sqlite3.SQLITE_IOERR:
            text = f"The disk refused to read or write the database {name}. Check whether it is full."
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            text = f"{name} is damaged or is not a database ({error}). `rig db restore` puts a backup back."
            return DamagedError(text)
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            text = f"The database {name} cannot be opened for writing. Check its folder and permissions."
        case _:
            text = f"The database {name} refused: {error}. Run `rig db check`."
    return StoreError(text)


@contextmanager
def sqlite_errors(name: str) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise explain_sqlite(error, name) from error
