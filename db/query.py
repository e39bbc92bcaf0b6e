"""Users' own SQL, which may read anything and change nothing."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from db.database import Database
from db.errors import RefusedError
from db.session import Row, read_only_uri, sqlite_errors

VIEWS = ("v_runs", "v_measurements", "v_tags", "v_current_models", "v_slots", "v_log")
_READS = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}
# A mistake in a query that names no table comes as SQLITE_SCHEMA, the schema not having been read yet.
_QUERYS_FAULT = {sqlite3.SQLITE_ERROR, sqlite3.SQLITE_SCHEMA, sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_MISMATCH}
_DESCRIBING_PRAGMAS = {"table_info", "table_xinfo", "table_list", "index_list", "index_info"}
_ONLY_READS = "Only one query that reads is allowed, such as SELECT. Nothing was changed."
_HELP = "`rig sql` with no query lists the views and their columns."


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: Iterator[Row]


def read_only(db: Database, sql: str) -> AbstractContextManager[Answer]:
    """The rows are fetched as they are consumed, inside the block."""
    if not sql.strip("; \t\r\n"):
        raise RefusedError(f"The query is empty. {_HELP}")
    return _on_postgres(db, sql) if db.path is None else _on_sqlite(db.path, sql)


@contextmanager
def _on_sqlite(path: Path, sql: str) -> Iterator[Answer]:
    denied = False

    def authorise(action: int, subject: str | None, *_: str | None) -> int:
        nonlocal denied
        describes = action == sqlite3.SQLITE_PRAGMA and (subject or "").lower() in _DESCRIBING_PRAGMAS
        # Setting up json_each and its kind asks for this, though it writes nothing.
        sets_up = action == sqlite3.SQLITE_UPDATE and subject == "sqlite_master"
        if action in _READS or describes or sets_up:
            return sqlite3.SQLITE_OK
        denied = True
        return sqlite3.SQLITE_DENY

    with (
        sqlite_errors(str(path)),
        closing(sqlite3.connect(read_only_uri(path), uri=True)) as connection,
    ):
        connection.set_authorizer(authorise)
        connection.set_progress_handler(lambda: 0, 100_000)  # lets Python notice a Ctrl-C
        try:
            cursor = connection.execute(sql)
            if cursor.description is None:
                raise RefusedError(_ONLY_READS)
            yield Answer([column[0] for column in cursor.description], cursor)
        except (sqlite3.Error, UnicodeEncodeError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
            if code == sqlite3.SQLITE_INTERRUPT:
                raise KeyboardInterrupt from None
            if denied or code == sqlite3.SQLITE_READONLY or "one statement" in str(error):
                raise RefusedError(_ONLY_READS) from None
            if code in _QUERYS_FAULT:
                raise RefusedError(f"The query failed: {str(error).rstrip('.')}. {_HELP}") from None
            raise


@contextmanager
def _on_postgres(db: Database, sql: str) -> Iterator[Answer]:
    import psycopg

    with db.connect() as connection:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        connection.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
        driver: Any = connection.connection.driver_connection
        try:
            # A cursor on the server takes exactly one statement, and only a query.
            with driver.cursor(name="rig_sql") as cursor:
                cursor.itersize = 2000
                cursor.execute(sql)
                yield Answer([column.name for column in cursor.description or ()], iter(cursor))
        except psycopg.Error as error:
            if driver.closed:
                raise
            why = str(error).partition("\n")[0]
            raise RefusedError(f"The query failed: {why}. Only one SELECT is allowed. {_HELP}") from None
