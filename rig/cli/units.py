"""``rig unit`` and ``rig models``."""

from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any

import typer

from db import marks
from db.database import Database
from db.models import model_history
from db.runs import get_run
from rig.cli.destination import check_destination, destination, is_printed, report_written
from rig.cli.filters import Virtual
from rig.cli.options import Central, Json, Output
from rig.cli.output import json_text, print_json, print_table, say, tell
from rig.cli.runs import print_runs
from rig.errors import UsageError
from rig.history.models import Models, gather_models, unit_models
from rig.history.times import local, station_zone
from rig.history.units import require_unit, unit_report
from rig.home import Home
from rig.plain import plain
from rig.run_json import run_json
from rig.wording import count, number, short_id

UnitSerial = Annotated[str, typer.Argument(metavar="SERIAL", help="The unit's serial number.")]
_LONGEST_LIST = 6
_ENDINGS = {".json": "json", ".h": "c"}


def unit(
    serial: UnitSerial,
    limit: Annotated[int, typer.Option("--limit", metavar="N", min=0, help="Runs to list; 0 for all.")] = 20,
    virtual: Virtual = None,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Show a unit: its runs, its current models, and what is and was mounted in it."""
    home = Home.current()
    report = unit_report(home.database(central), serial.strip(), virtual, limit or None)
    total = sum(report.outcomes.values())
    for warning in report.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        runs = [run_json(record, full=False) for record in report.runs]
        document = plain(report.unit) | {"run_count": total, "outcomes": report.outcomes, "runs": runs}
        rest = ("models", "warnings", "slots", "mounted_in")
        print_json(document | {name: getattr(report, name) for name in rest})
        return
    zone = station_zone(home)
    labels = [f"{name} {value}" for name in ("part", "lot") if (value := getattr(report.unit, name))]
    say("  ".join([report.unit.serial, *labels]), "bold")
    outcomes = ", ".join(f"{many:,} {outcome}" for outcome, many in report.outcomes.items())
    outcomes = f"{count(total, 'run')}: {outcomes}" if total else "No runs"
    say(f"First seen {local(report.unit.first_seen, zone)}. {outcomes}.")
    if report.runs:
        say()
        print_runs(report.runs, zone)
        if total > len(report.runs):
            say(f"These are the newest {len(report.runs)}; --limit 0 lists all.", "dim")
    if report.models:
        say()
        _print_models(report.models, zone)
    if mountings := [*report.slots, *report.mounted_in]:
        say()
        print_table(
            ["Module", "Slot", "Unit", "Mounted", "Removed"],
            (
                [m.module, m.slot, m.serial, local(m.mounted, zone), m.removed and local(m.removed, zone)]
                for m in mountings
            ),
        )


def models(
    serial: UnitSerial,
    export: Annotated[
        str | None,
        typer.Option(
            "--export", "--format", metavar="json|c", help="Print them as JSON, or as a C99 header."
        ),
    ] = None,
    output: Output = None,
    history: Annotated[
        bool, typer.Option("--history", help="List every model that the unit has had.")
    ] = False,
    promote: Annotated[
        str | None,
        typer.Option(
            "--promote", metavar="RUN", help="Let this incomplete run's model replace a passed one."
        ),
    ] = None,
    virtual: Virtual = None,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Show or export a unit's current models, with those of the parts mounted in it."""
    export = _export_format(export, output, history, as_json)
    home, serial = Home.current(), serial.strip()
    db = home.database(central)
    if promote is not None:
        _promote(db, serial, promote)
    current, warnings = (
        gather_models([db], serial, virtual) if central else unit_models(home, serial, virtual)
    )
    if any(model.source == "virtual" for model in current.values()):
        warnings.append("These models are of a part on the virtual bench, not of a real one.")
    for warning in warnings:
        tell(f"Warning: {warning}")
    nothing = f"{serial} has no current model. A run that passes, or an incomplete import, gives it one."
    if not current:
        require_unit(db, serial)
        if export:
            raise UsageError(nothing)
    document = {"serial": serial, "models": current, "warnings": warnings}
    if export:
        with destination(output) as file:
            file.write((_header(serial, current) if export == "c" else f"{json_text(document)}\n").encode())
        report_written(output, as_json)
    elif history:
        _print_history(db, serial, current, station_zone(home), as_json)
    elif as_json:
        print_json(document)
    elif not current:
        say(nothing)
    else:
        _print_models(current, station_zone(home))
        for name, model in current.items():
            say()
            say(name, "bold")
            _print_parameters(model.parameters, "  ")


def _export_format(export: str | None, output: Path | None, history: bool, as_json: bool) -> str | None:
    if export is None and output is not None:
        export = _ENDINGS.get(output.suffix.lower(), "json" if as_json else None)
        if export is None:
            raise UsageError(f"The ending of {output} names no format. Add --export json or c.")
    export = export and export.lower()
    if export not in (None, "json", "c"):
        raise UsageError(f"--export cannot be {export!r}. Choose json or c.")
    if export and (history or (as_json and export == "c" and is_printed(output))):
        raise UsageError(
            f"--export {export} does not go with {'--history' if history else '--json'}. Drop one."
        )
    check_destination(output)
    return export


def _header(serial: str, current: Models) -> str:
    from rig.reports.c_header import c_header

    return c_header(serial, current)


def _promote(db: Database, serial: str, run: str) -> None:
    start = get_run(db, run).start
    if start.serial != serial:
        raise UsageError(f"Run {short_id(start.id)} is of {start.serial!r}, not {serial!r}. Check the id.")
    marks.promote(db, start.id)
    current, _ = gather_models([db], serial, start.source == "virtual")
    if not any(model.run_id == start.id for model in current.values()):
        tell(f"Run {short_id(start.id)} is promoted, but a model from newer data is still the current one.")


def _print_models(current: Models, zone: tzinfo | None) -> None:
    print_table(
        ["Model", "Version", "Of", "Data taken", "Plan", "Source", "Run"],
        (
            [name, m.version, m.serial, local(m.taken, zone), m.plan, m.source, short_id(m.run_id)]
            for name, m in current.items()
        ),
    )


def _print_history(db: Database, serial: str, current: Models, zone: tzinfo | None, as_json: bool) -> None:
    in_force = {(model.run_id, model.kind) for model in current.values()}
    entries = [(e, (e.model.run_id, e.model.kind) in in_force) for e in model_history(db, serial, as_json)]
    if as_json:
        print_json(
            [
                plain(e.model) | {"outcome": e.outcome, "counted": e.counted, "current": now}
                for e, now in entries
            ]
        )
        return
    print_table(
        ["Model", "Version", "Data taken", "Source", "Run", "Outcome", "Standing"],
        (
            [
                *(e.model.kind, e.model.version, local(e.model.taken, zone), e.model.source),
                *(short_id(e.model.run_id), e.outcome),
                "current" if now else None if e.counted else "void or reanalysed",
            ]
            for e, now in entries
        ),
    )


def _print_parameters(parameters: Mapping[str, Any], indent: str) -> None:
    for name, value in parameters.items():
        if isinstance(value, list) and 0 < len(value) <= _LONGEST_LIST and isinstance(value[0], Mapping):
            value = {f"[{index}]": item for index, item in enumerate(value)}
        if isinstance(value, Mapping):
            say(f"{indent}{name}")
            _print_parameters(value, f"{indent}  ")
        else:
            say(f"{indent}{name} = {_brief(value)}")


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"{len(value)} values" if len(value) > _LONGEST_LIST else f"[{', '.join(map(_brief, value))}]"
    return number(value, 6) if isinstance(value, float) else "none" if value is None else str(value)
