"""A run's wire traffic as text, for bug reports."""

import contextlib
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path


@contextlib.contextmanager
def open_wire_log(path: Path | None) -> Iterator[Callable[[str, str, bytes], None]]:
    """Each line has the time, the instrument, > for sent or < for received, and the bytes."""
    if path is None:
        yield lambda name, direction, data: None
        return
    with path.open("ab", buffering=0) as file:

        def write(name: str, direction: str, data: bytes) -> None:
            readable = all(32 <= byte < 127 or byte in b"\r\n" for byte in data)
            shown = repr(bytes(data))[1:] if readable else data.hex(" ")
            line = f"{datetime.now(UTC).isoformat(timespec='microseconds')} {name} {direction} {shown}\n"
            # A full disk must not stop a command to switch off.
            with contextlib.suppress(OSError, ValueError):
                file.write(line.encode())

        yield write
