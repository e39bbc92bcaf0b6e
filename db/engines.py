"""SQLAlchemy engines for both databases, and sessions on PostgreSQL."""

import math
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from db.errors import RefusedError, StoreError
from db.session import Row, connect_sqlite, explain_sqlite, storable_params

_LOST_PEER_S = 20


def sqlite_engine(path: Path, timeout_s: float) -> sa.Engine:
    return sa.create_engine(
        "sqlite://", creator=lambda: connect_sqlite(path, timeout_s), poolclass=sa.QueuePool, max_overflow=-1
    )


def postgres_url(text: str) -> sa.URL:
    example = "Write it as postgresql://USER:PASSWORD@HOST/DATABASE, with %40 for an @ in the password."
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise RefusedError(f"The central database's URL cannot be read. {example}") from None
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise RefusedError(f"The central database must be PostgreSQL. {example}")
    if "@" in f"{url.host}{url.database}":
        raise RefusedError(f"The central database's URL has more than one @. {example}")
    return url.set(drivername="postgresql+psycopg")


def public_name(url: sa.URL) -> str:
    return sa.URL.create(
        "postgresql", url.username, None, url.host, url.port, url.database
    ).render_as_string()


def postgres_engine(url: sa.URL, timeout_s: float) -> sa.Engine:
    patience = {
        "connect_timeout": max(2, math.ceil(timeout_s)),
        "keepalives_idle": _LOST_PEER_S // 2,
        "keepalives_interval": 2,
        "tcp_user_timeout": _LOST_PEER_S * 1000,
        "application_name": "hilrig",
        "client_encoding": "utf8",
    }
    try:
        return sa.create_engine(
            url,
            connect_args={name: value for name, value in patience.items() if name not in url.query},
            pool_pre_ping=True,
            pool_size=1,
            max_overflow=-1,
            hide_parameters=True,
        )
    except ImportError:
        raise RefusedError("psycopg does not load. Install the postgres extra again.") from None


def cause(error: BaseException | str, url: sa.URL) -> str:
    """The driver's own first line, without the password."""
    text = re.sub(r"\s+", " ", str(error).strip().partition("\n")[0]).rstrip(".")
    for secret in (url.password, url.query.get("password")):
        if isinstance(secret, str) and secret:
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text


@contextmanager
def engine_errors(engine: sa.Engine, name: str) -> Iterator[None]:
    try:
        yield
    except (sa.exc.DBAPIError, engine.dialect.loaded_dbapi.Error) as wrapped:
        error = getattr(wrapped, "orig", wrapped)
        if isinstance(error, sqlite3.Error):
            raise explain_sqlite(error, name) from wrapped
        raise StoreError(
            f"The central database {name} cannot be used: {cause(error, engine.url)}. "
            "Check the server, and the URL under [central] in rig.toml."
        ) from wrapped


class PostgresSession:
    is_postgres = True

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection

    def run(self, sql: str, /, **params: Any) -> list[Row]:
        result = self._connection.execute(sa.text(sql), storable_params(params))
        return list(result) if result.returns_rows else []

    def stream(self, sql: str, /, **params: Any) -> Iterator[Row]:
        query = sa.text(sql).execution_options(stream_results=True, max_row_buffer=64)
        with self._connection.execute(query, storable_params(params)) as result:
            yield from result

    def insert(
        self, table: str, columns: Sequence[str], rows: Iterable[Row], alike: Mapping[str, Any] | None = None
    ) -> None:
        alike = alike or {}
        driver: Any = self._connection.connection.driver_connection
        with (
            driver.cursor() as cursor,
            cursor.copy(f"COPY {table} ({', '.join([*alike, *columns])}) FROM STDIN") as copy,
        ):
            for row in rows:
                copy.write_row((*alike.values(), *row))
