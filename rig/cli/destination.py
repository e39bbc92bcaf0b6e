"""Where ``--output`` writes. A file appears whole or not at all, and never in place of a database."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rig.cli.output import print_json, tell
from rig.errors import UsageError
from rig.home import Home

_SQLITE = b"SQLite format 3\0"


def is_printed(output: Path | None) -> bool:
    return output is None or output == Path("-")


def check_destination(output: Path | None, as_json: bool = False) -> None:
    """Refuse now what could not be written later. ``as_json`` is a report that needs standard output too."""
    if output is None:
        return
    if is_printed(output):
        if as_json:
            raise UsageError("--json and a file named - would both print. Drop one.")
        return
    target, home = output.resolve(), Home.current()
    own = [home.config_path, *(Path(f"{home.db_path.resolve()}{end}") for end in ("", "-wal", "-shm"))]
    if target in {path.resolve() for path in own} or _is_database(target):
        raise UsageError(f"{output} is a database, or one of this home's own files. Name a new file.")
    if target.is_dir():
        raise UsageError(f"{output} is a folder. Name a new file in it.")
    if not (_is_device(output) or (target.parent.is_dir() and os.access(target.parent, os.W_OK))):
        raise UsageError(f"{output} cannot be written. Check that its folder exists, and allows it.")


@contextmanager
def destination(output: Path | None) -> Iterator[BinaryIO]:
    """None and ``-`` are standard output."""
    if output is None or is_printed(output):
        yield sys.stdout.buffer
        return
    check_destination(output)
    target, in_place = output.resolve(), _is_device(output)
    partial = output if in_place else target.with_name(f".{target.name[:60]}.{os.getpid()}.partial")
    try:
        file = partial.open("wb")
    except OSError as error:
        raise UsageError(f"{output} cannot be written: {error.strerror}. Check its folder.") from None
    try:
        with file:
            yield file
        if not in_place:
            partial.replace(target)
    finally:
        if not in_place:
            partial.unlink(missing_ok=True)


def report_written(output: Path | None, as_json: bool) -> None:
    if output is not None and not is_printed(output):
        tell(f"Wrote {output}.")
        if as_json:
            print_json({"file": output.absolute()})


def _is_device(path: Path) -> bool:
    """Or a pipe."""
    return path.exists() and not path.is_file()


def _is_database(path: Path) -> bool:
    """A backup or an archive, say."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_SQLITE)) == _SQLITE
    return False
