"""``rig report``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from db.filters import RunFilter
from db.lookup import UnknownRunError
from db.series import any_run
from db.units import get_unit
from rig.cli.destination import check_destination, destination, is_printed
from rig.cli.filters import Selection, filtered
from rig.cli.options import Json
from rig.cli.output import print_json, say, tell
from rig.errors import UsageError
from rig.history.scope import VIRTUAL_NOTE, settle
from rig.reports.documents import Document, chosen_document, run_document


@filtered
def report(
    selection: Selection,
    subject: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A run's id. A serial number or a lot works too.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Otherwise named for the subject; - prints it."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write one offline HTML file: of a run, of a unit (--serial) with its certificate, or of a --lot."""
    check_destination(output, as_json)
    document = _document(selection, subject)
    target = output or Path(document.name)
    with destination(target) as file:
        file.write(document.content)
    if document.virtual:
        tell(VIRTUAL_NOTE)
    if as_json:
        print_json({"file": target.absolute(), "kind": document.kind, "virtual": document.virtual})
    elif not is_printed(target):
        say(f"Wrote {target}. Open it in a browser.")


def _document(selection: Selection, subject: str | None) -> Document:
    db, home, chosen = selection.db, selection.home, selection.filter
    if subject is not None:
        subject = subject.strip()
        is_unit, is_lot = get_unit(db, subject) is not None, any_run(db, RunFilter(lot=subject))
        if is_unit and is_lot:
            raise UsageError(f"{subject!r} is both a unit and a lot. Say which with --serial or --lot.")
        if not is_unit and not is_lot:
            return _of_run(selection, subject)
        if chosen.serial if is_unit else chosen.lot:
            raise UsageError(f"Give {subject!r} or {'--serial' if is_unit else '--lot'}, not both.")
        chosen = replace(chosen, serial=subject) if is_unit else replace(chosen, lot=subject)
    if selection.limit:
        chosen = replace(chosen, since=settle(db, chosen, selection.limit).filter.since)
    return chosen_document(home, chosen, selection.central)


def _of_run(selection: Selection, run: str) -> Document:
    try:
        document = run_document(selection.home, run, selection.central)
    except UnknownRunError:
        raise UsageError(f"{run!r} is no run, unit or lot here. `rig runs` lists them.") from None
    if selection.filter != RunFilter() or selection.limit:
        raise UsageError("Give either a run's id or filters, not both.")
    return document
