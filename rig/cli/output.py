"""Results go to standard output; progress and warnings go to standard error. Users' text stays text.

Nothing here raises because a reader has gone, as after ``| head``: the exit code must still tell the result.
"""

import contextlib
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, TextIO

from rig.cli.tables import lay_out
from rig.plain import plain
from rig.wording import printable

if TYPE_CHECKING:
    from rich.console import Console

_STYLES = {
    "pass": "green",
    "marginal": "yellow",
    "incomplete": "yellow",
    "not measured": "dim",
    "fail": "bold red",
    "error": "bold magenta",
    "aborted": "magenta",
}


@cache
def console() -> "Console | None":
    """None where there is no colour to show, which spares a script the import."""
    if not (sys.stdout.isatty() or os.environ.get("FORCE_COLOR")):
        return None
    from rich.console import Console

    class Honest(Console):
        def on_broken_pipe(self) -> None:
            silence(sys.stdout)  # Rich would exit with 1, which here means that a part failed.

    return Honest(markup=False, highlight=False, emoji=False, soft_wrap=True)


def silence(stream: TextIO) -> None:
    """Send the rest nowhere, what is buffered included."""
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


@contextlib.contextmanager
def delivering() -> Iterator[None]:
    """For a result that is stored already, whose exit code not even a full disk may change."""
    try:
        yield
    except OSError as error:
        silence(sys.stdout)
        tell(f"Warning: the result could not be printed: {error.strerror}.")


def json_text(document: Any) -> str:
    return json.dumps(plain(document), indent=2, allow_nan=False)


def print_json(document: Any) -> None:
    _write(json_text(document))


def say(text: str = "", style: str | None = None) -> None:
    if style and (coloured := console()):
        coloured.print(printable(text), style=style)
    else:
        _write(printable(text))


def tell(text: str) -> None:
    """Say something on standard error."""
    try:
        print(printable(text), file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """None is an empty cell, and an outcome takes its colour. For a script, each row is one line."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    rule = "─" if _cell("─") == "─" else "-"
    lines = lay_out([*map(_cell, headers)], [[*map(_cell, row)] for row in rows], width, rule)
    if coloured := console():
        from rich.text import Text

        for line in lines:
            text = Text.assemble(*((piece, _STYLES.get(piece.rstrip().lower(), "")) for piece in line))
            text.rstrip()
            coloured.print(text)
    else:
        _write("\n".join("".join(line).rstrip() for line in lines))


def _cell(value: object) -> str:
    """As it will be printed, so that it is measured rightly."""
    text = "" if value is None else re.sub(r"[\t\n]", " ", printable(str(value)))
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _write(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        silence(sys.stdout)
