"""Copies of a database, and putting one back."""

import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from db.database import Database
from db.errors import DamagedError, RefusedError, StoreError
from db.ids import new_id
from db.session import sqlite_errors


@contextmanager
def new_file(target: Path) -> Iterator[Path]:
    """Write to the path that this gives. The target appears only when it is whole and on disk."""
    if target.exists():
        raise RefusedError(f"{target} exists already. Choose a new name.")
    partial = target.with_name(f".{target.name}.{new_id()[-8:]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise RefusedError(f"{target} cannot be written: {error.strerror}. Check its folder.") from None
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(target)
        if hasattr(os, "O_DIRECTORY"):
            folder = os.open(target.parent, os.O_DIRECTORY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    finally:
        partial.unlink(missing_ok=True)


def back_up(db: Database, target: Path) -> None:
    """One moment of the database, whatever is being written meanwhile."""
    with new_file(target) as partial:
        if db.is_postgres:
            _dump(db, partial)
            return
        with db.sqlite() as source, sqlite_errors(str(target)), closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
            # So that the backup is one file, even while it is read.
            copy.execute("PRAGMA journal_mode=DELETE")
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise DamagedError(f"{db.name} is damaged, so no backup was kept. Run `rig db check`.")


def _dump(db: Database, target: Path) -> None:
    from db.engines import cause

    program = shutil.which("pg_dump")
    if program is None:
        raise RefusedError("Backing up PostgreSQL needs pg_dump. Install PostgreSQL's client programs.")
    url = db.engine.url
    # The password goes through the environment: a command line is visible to every user.
    password = url.password or url.query.get("password")
    address = url.difference_update_query(["password"])._replace(drivername="postgresql", password=None)
    done = subprocess.run(
        [program, "--format=custom", "--no-password", f"--file={target}", address.render_as_string()],
        env=os.environ | ({"PGPASSWORD": str(password)} if password else {}),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise StoreError(f"{db.name} was not backed up: {cause(done.stderr, url)}.")


def restore(backup: Database, db: Database) -> None:
    """Replace all that ``db`` holds in one transaction, which other connections to it survive."""

    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise StoreError(
                f"The database {db.name} is locked by another program. Close that, then try again."
            )

    with backup.sqlite() as source, db.sqlite() as target:
        source.backup(target, progress=give_up_if_locked)
    db.use_wal()
