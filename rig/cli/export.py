"""``rig export``."""

from pathlib import Path
from typing import Annotated

import typer

from db.columns import RunSet, archives
from db.filters import RunFilter
from db.runs import resolve_id
from db.series import any_run
from rig.cli.destination import check_destination, destination, is_printed, report_written
from rig.cli.filters import Selection, filtered
from rig.cli.options import Json, Output
from rig.cli.output import tell
from rig.errors import UsageError
from rig.extras import require_extra
from rig.history.scope import VIRTUAL_NOTE, one_world
from rig.reports.export import runs_json, table_csv, table_json, write_parquet
from rig.reports.export_tables import measurements_table, runs_table, traces_table

_FORMATS = ("csv", "json", "parquet")


@filtered
def export(
    selection: Selection,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="These runs, instead of the filters'.")
    ] = None,
    output: Output = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="csv|json|parquet", help="Otherwise the file's ending, or else csv."
        ),
    ] = None,
    measurements: Annotated[
        bool, typer.Option("--measurements", help="A row for each measurement, with its unit and limits.")
    ] = False,
    traces: Annotated[bool, typer.Option("--traces", help="The raw samples.")] = False,
    trace: Annotated[
        str | None, typer.Option("--trace", metavar="NAME", help="Only this trace's samples.")
    ] = None,
    excel: Annotated[bool, typer.Option("--excel", help="Mark the CSV as UTF-8, as Excel needs.")] = False,
    as_json: Json = False,
) -> None:
    """Write runs, their measurements or their traces as CSV, JSON or Parquet."""
    output = None if is_printed(output) else output
    check_destination(output)
    form = _format(form, as_json, output)
    traces = traces or trace is not None
    if traces and measurements:
        raise UsageError("--measurements and --traces are different tables. Export one at a time.")
    db, runs = selection.db, _choose(selection, ids or [])
    if traces:
        for archive in archives(db, runs):
            tell(f"Warning: the traces that were archived to {archive} are left out.")
    if form == "json" and not measurements:
        pieces = runs_json(db, runs, traces, trace)
    else:
        table = (
            traces_table(db, runs, trace)
            if traces
            else (measurements_table if measurements else runs_table)(db, runs)
        )
        pieces = table_csv(table) if form == "csv" else table_json(table)
    with destination(output) as file:
        if form == "parquet":
            write_parquet(table, file)
        else:
            if excel and form == "csv":
                file.write("\ufeff".encode())
            file.writelines(piece.encode() for piece in pieces)
    report_written(output, as_json)


def _format(form: str | None, as_json: bool, output: Path | None) -> str:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    if form is None and not as_json and ending and ending not in _FORMATS:
        raise UsageError(f"The ending of {output} names no format. Add --format csv, json or parquet.")
    chosen = (form or ("json" if as_json else ending or "csv")).lower()
    if chosen not in _FORMATS or (as_json and chosen != "json"):
        raise UsageError(
            f"--format {chosen} cannot be written{' with --json' * as_json}. Choose csv, json or parquet."
        )
    if chosen == "parquet":
        require_extra("parquet", "Parquet")
        if output is None:
            raise UsageError("Parquet is not text. Add --output FILE.")
    return chosen


def _choose(selection: Selection, ids: list[str]) -> RunSet:
    db = selection.db
    if ids:
        if selection.filter != RunFilter() or selection.limit:
            raise UsageError("Give either run ids or filters, not both.")
        return RunSet(RunFilter(), ids=list(dict.fromkeys(resolve_id(db, each) for each in ids)))
    chosen = one_world(db, selection.filter)
    if chosen.virtual:
        tell(VIRTUAL_NOTE)
    elif not any_run(db, chosen):
        tell(" ".join(["No run matches.", *selection.misspelt()]))
    return RunSet(chosen, selection.limit or None)
