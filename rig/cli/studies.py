"""What the statistics commands share: a file or stored runs in, figures or a sentence out."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from db.filters import RunFilter
from rig.cli.filters import Selection, filtered
from rig.cli.options import Cols, Sheet
from rig.cli.output import print_json, say, tell
from rig.errors import UsageError
from rig.files.reader import read_file
from rig.files.table import FileTable
from rig.history.scope import require_plan

File = Annotated[Path | None, typer.Option("--file", metavar="FILE", help="Use a file, not stored runs.")]
Names = Annotated[
    list[str] | None,
    typer.Argument(metavar="[PLAN] [MEASUREMENT]", help="Of stored runs.", show_default=False),
]
Low = Annotated[float | None, typer.Option("--low", metavar="L", help="The specification's low limit.")]
High = Annotated[float | None, typer.Option("--high", metavar="H", help="The specification's high limit.")]


@dataclass(frozen=True)
class Subject:
    """The measurement to study and its specification, as the command line gives them."""

    selection: Selection
    names: Names = None
    file: File = None
    col: Cols = None
    sheet: Sheet = None
    low: Low = None
    high: High = None

    def table(self, by: str | None) -> FileTable | None:
        return file_table(self.file, self.sheet, self.col, self.selection, self.names, by)

    def runs(self, command: str) -> tuple[RunFilter, str]:
        """The stored runs, and the name of their measurement."""
        selection = self.selection
        given = [*filter(None, [selection.filter.plan]), *(self.names or ())]
        if len(given) != 2:
            raise UsageError(
                f"Name a plan and a measurement, as in rig {command} motor-model alpha, or give --file FILE."
            )
        require_plan(selection.db, given[0], selection.home)
        return replace(selection.filter, plan=given[0]), given[1]


def with_subject(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's first parameter, a ``Subject``, with the options that make one."""
    shared = inspect.signature(Subject).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def call(**given: Any) -> None:
        command(Subject(**{name: given.pop(name) for name in shared}), **given)

    call.__signature__ = inspect.Signature([*shared.values(), *own])  # type: ignore[attr-defined]
    return filtered(call)


def file_table(
    file: Path | None, sheet: str | None, cols: Sequence[str] | None, selection: Selection, *of_runs: object
) -> FileTable | None:
    """None if the command is to use stored runs. ``of_runs`` are arguments that only those can take."""
    if file is None:
        if cols or sheet:
            raise UsageError("--col and --sheet describe a file. Add --file FILE, or leave them out.")
        return None
    if any(of_runs) or selection.filter != RunFilter() or selection.limit or selection.central:
        raise UsageError("A plan, --by and the filters choose stored runs, so they cannot go with --file.")
    return read_file(file, sheet)


def needs_figures(document: dict[str, Any], why_not: str | None, from_file: bool, json: bool) -> bool:
    """Deal with JSON and with too little data: an error for a file, but a plain answer from history."""
    if why_not and from_file:
        raise UsageError("\n".join(filter(None, (why_not, " ".join(document["notes"])))))
    if json:
        print_json(document)
        if why_not:
            tell(why_not)
    elif why_not:
        for sentence in (why_not, *document["notes"]):
            say(sentence)
    return not (json or why_not)
