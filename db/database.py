"""An open database: a station's SQLite file, or the PostgreSQL that stations share."""

import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from db.errors import RefusedError
from db.session import Session, SqliteSession, connect_sqlite, sqlite_errors, use_wal

if TYPE_CHECKING:
    import sqlalchemy as sa

MIGRATIONS = Path(__file__).with_name("migrations")
_IDLE_CONNECTIONS = 4


def revisions() -> list[str]:
    """Oldest first. They are read from the file names, which spares the import of Alembic."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def _close_all(idle: list[sqlite3.Connection]) -> None:
    with suppress(IndexError):  # Another thread may take the last one first.
        while True:
            idle.pop().close()


class Database:
    """Safe to share between threads. ``name`` never holds a password.

    One that is dropped without ``close`` closes itself: a home is shared too widely to have a last user.
    """

    def __init__(self, where: Path | str, timeout_s: float = 5.0) -> None:
        """Use ``open``, unless the schema may be of another release."""
        self._timeout_s = timeout_s
        self._idle: list[sqlite3.Connection] = []
        weakref.finalize(self, _close_all, self._idle)
        self._engine: sa.Engine | None = None
        self._engine_lock = threading.Lock()
        self.path: Path | None = None
        if isinstance(where, str) and ("://" in where or where.startswith("postgres")):
            from db.engines import postgres_engine, postgres_url, public_name

            url = postgres_url(where)
            self._engine = self._own(postgres_engine(url, timeout_s))
            self.name = public_name(url)
        else:
            self.path = Path(where).absolute()
            self.name = str(self.path)

    @classmethod
    def open(cls, where: Path | str, timeout_s: float = 5.0) -> Self:
        """Create the schema if there is none. A database of another release is refused untouched."""
        db = cls(where, timeout_s)
        try:
            db._require_current()
        except BaseException:
            db.close()
            raise
        return db

    def _require_current(self) -> None:
        found = self.revision()
        if found is None:
            from db.migrate import migrate

            migrate(self)
        elif found != revisions()[-1]:
            command = "rig db upgrade --central" if self.is_postgres else "rig db upgrade"
            raise RefusedError(f"{self.name} is from an older release of hilrig. Run `{command}`.")
        elif not self.is_postgres:
            self.use_wal()  # a backup that was put back by hand is not in this mode

    def revision(self) -> str | None:
        """None if the database is empty. One that this release cannot understand is refused."""
        with self.read() as session:
            if self.is_postgres:
                listing = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
            else:
                listing = "SELECT name FROM sqlite_master WHERE type = 'table'"
            tables = {name for (name,) in session.run(listing)}
            if not tables:
                return None
            ours = "alembic_version" in tables
            found = session.run("SELECT version_num FROM alembic_version") if ours else []
        if not found:
            raise RefusedError(
                f"{self.name} holds another program's tables. Give hilrig a database of its own."
            )
        revision: str = found[0][0]
        if revision not in revisions():
            raise RefusedError(
                f"{self.name} is from a newer release of hilrig (schema {revision}), and was left untouched. "
                "Upgrade hilrig on this computer."
            )
        return revision

    @property
    def is_postgres(self) -> bool:
        return self.path is None

    def read(self) -> AbstractContextManager[Session]:
        """Queries that all see the same moment."""
        return self._session(write=False)

    def write(self) -> AbstractContextManager[Session]:
        """One transaction, on disk when the block ends."""
        return self._session(write=True)

    @contextmanager
    def _session(self, write: bool) -> Iterator[Session]:
        if self.is_postgres:
            from db.engines import PostgresSession

            with self.begin() if write else self.connect() as connection:
                yield PostgresSession(connection)
        else:
            with self.sqlite() as raw:
                raw.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield SqliteSession(raw)
                raw.commit()

    @contextmanager
    def sqlite(self) -> Iterator[sqlite3.Connection]:
        """A connection to the file, outside any transaction."""
        if self.path is None:
            raise RefusedError("This works on a station's own database, not on PostgreSQL.")
        with sqlite_errors(self.name):
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = connect_sqlite(self.path, self._timeout_s)
            try:
                yield connection
            except BaseException:
                connection.close()  # which rolls back, whatever state the fault left it in
                raise
            if len(self._idle) < _IDLE_CONNECTIONS:
                self._idle.append(connection)
            else:
                connection.close()

    def use_wal(self) -> None:
        """Let readers and the writer work side by side. The file remembers this."""
        with self.sqlite() as connection:
            use_wal(connection, self._timeout_s)

    @property
    def engine(self) -> "sa.Engine":
        with self._engine_lock:
            if self._engine is None:
                from db.engines import sqlite_engine

                self._engine = self._own(sqlite_engine(Path(self.name), self._timeout_s))
            return self._engine

    def _own(self, engine: "sa.Engine") -> "sa.Engine":
        weakref.finalize(self, engine.dispose)
        return engine

    @contextmanager
    def connect(self) -> Iterator["sa.Connection"]:
        """``read``, for SQLAlchemy Core."""
        from db.engines import engine_errors

        with engine_errors(self.engine, self.name), self.engine.connect() as connection:
            if self.is_postgres:
                connection.execution_options(isolation_level="REPEATABLE READ")
            else:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def begin(self) -> Iterator["sa.Connection"]:
        """``write``, for SQLAlchemy Core."""
        from db.engines import engine_errors

        with engine_errors(self.engine, self.name), self.engine.begin() as connection:
            if not self.is_postgres:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        """Let go of idle connections. A later query opens a new one."""
        _close_all(self._idle)
        if self._engine is not None:
            self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
