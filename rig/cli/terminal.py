"""Follows a run at a terminal, on standard error."""

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import typer

from db.records import LogLine, RunRecord
from rig.cli.destination import check_destination, destination
from rig.cli.output import delivering, print_json, tell
from rig.cli.verdict import EXIT_CODES, print_run
from rig.engine.requests import Progress, Watcher
from rig.errors import UsageError
from rig.run_json import run_json
from rig.wording import duration, printable, short_id

_LOGGED_EVERY_S = 10.0
_BAR = 20


class Terminal(Watcher):
    """One line that is redrawn; where that cannot be, a line for each step and one every ten seconds."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty()
        self._drawn = 0
        self._last = ("", 0.0)

    def started(self, run_id: str) -> None:
        self._say(f"Run {short_id(run_id)} started.")

    def progressed(self, progress: Progress) -> None:
        if not progress.step_count:
            return
        text = f"[{progress.step_number}/{progress.step_count}] {printable(progress.step)}"
        if progress.total:
            filled = _BAR * progress.done // progress.total
            text += f" [{'#' * filled:-<{_BAR}}] {progress.done / progress.total:.0%}"
        if progress.left_s is not None:
            text += f", {duration(progress.left_s)} left"
        if self._redraws:
            self._draw(text[: shutil.get_terminal_size().columns - 1])
        elif progress.step != self._last[0] or time.monotonic() - self._last[1] > _LOGGED_EVERY_S:
            self._last = progress.step, time.monotonic()
            tell(text)

    def logged(self, line: LogLine) -> None:
        self._say(f"Warning: {line.text}" if line.level == "warning" else line.text)

    def ask(self, question: str) -> str | None:
        _discard_typing()
        self._say(f"{question} [then press Enter]")
        # Not input(): a thread left waiting in it would block the interpreter's exit after a Ctrl-C.
        typed = os.read(sys.stdin.fileno(), 4096)
        return typed.decode(sys.stdin.encoding, "replace").strip() if typed else None

    def clear(self) -> None:
        if self._drawn:
            self._draw("")

    def _say(self, text: str) -> None:
        self.clear()
        tell(text)

    def _draw(self, text: str) -> None:
        with contextlib.suppress(OSError):  # The terminal may have been closed.
            print(f"\r{text:<{self._drawn}}\r", end="", file=sys.stderr, flush=True)
        self._drawn = len(text)


def _discard_typing() -> None:
    """An Enter pressed earlier, or a scanner's, is no answer to a question that is yet to be asked."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def attended() -> bool:
    return sys.stdin.isatty()


def finisher(as_json: bool, junit: Path | None) -> Callable[[RunRecord], NoReturn]:
    """Checks now that the result can be delivered, and returns what delivers it and exits."""
    check_destination(junit, as_json)

    def finish(record: RunRecord) -> NoReturn:
        if junit:
            _write_junit(record, junit)
        with delivering():
            _deliver(record, as_json)
        raise typer.Exit(EXIT_CODES[record.outcome])

    return finish


def _write_junit(record: RunRecord, path: Path) -> None:
    """The run is stored by now, so a failure here must not hide its verdict."""
    from rig.reports.junit import junit_xml

    try:
        with destination(path) as file:
            file.write(junit_xml(record))
    except (OSError, UsageError) as error:
        tell(f"Warning: {path} was not written. {error}")


def _deliver(record: RunRecord, as_json: bool) -> None:
    broke_off = record.outcome in ("error", "aborted")
    if as_json:
        print_json(run_json(record))
    else:
        print_run(record, reason=not (broke_off and sys.stdout.isatty()))
    if broke_off:
        tell(f"rig: {record.reason}")
