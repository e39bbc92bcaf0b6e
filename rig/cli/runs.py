"""``rig runs``, ``rig show`` and ``rig void``."""

import json
import shlex
from collections.abc import Iterable, Mapping
from datetime import tzinfo
from itertools import chain, islice
from typing import Annotated, Any

import typer

from db import marks
from db.database import Database
from db.filters import RunFilter
from db.lookup import UnknownRunError
from db.records import RunRecord
from db.runs import get_run, iter_runs, list_runs, reanalyses, run_log
from db.traces import archive_of, trace_sizes
from db.units import get_unit
from rig.cli.filters import Selection, filtered
from rig.cli.options import Central, Json, RunId
from rig.cli.output import print_json, print_table, say, tell
from rig.cli.verdict import print_run
from rig.errors import UsageError
from rig.history.times import local, station_zone
from rig.home import Home
from rig.reports.export import json_list
from rig.run_json import run_json
from rig.wording import count, short_id

_IN_A_TABLE, _IN_JSON = 50, 1000
_LONGEST_REASON = 60


@filtered
def runs(selection: Selection, as_json: Json = False) -> None:
    """List runs, newest first: 50 of them, or 1,000 as JSON, unless --limit says otherwise."""
    db, chosen = selection.db, selection.filter
    usual = _IN_JSON if as_json else _IN_A_TABLE
    limit = usual if selection.limit is None else selection.limit or None
    records = iter_runs(db, chosen, limit, whole=False)
    first = list(islice(records, 1))
    records = chain(first, records)
    if as_json:
        for text in json_list(json.dumps(run_json(record, full=False)) for record in records):
            print(text, end="")
    elif first:
        print_runs(records, selection.zone)
    else:
        say("No runs yet. To make one, see: rig run --help" if chosen == RunFilter() else "No run matches.")
    for hint in () if first else selection.misspelt():
        tell(hint)
    if selection.limit is None and list_runs(db, chosen, limit=1, offset=usual, measurements=False):
        tell(f"These are the newest {usual:,}. --limit N gives more, and --limit 0 all.")


def print_runs(records: Iterable[RunRecord], zone: tzinfo | None) -> None:
    """Columns that say nothing here are left out, to fit a terminal."""
    rows = [
        {
            "Run": short_id(record.start.id),
            "Started": local(record.start.started, zone),
            "Plan": record.start.plan,
            "Serial": record.start.serial,
            "Lot": record.start.lot,
            "Station": record.start.station,
            "Source": record.start.source,
            "Outcome": record.outcome,
            "Reason": _remark(record),
        }
        for record in records
    ]
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    if len({row["Station"] for row in rows}) == 1:
        headers.remove("Station")
    print_table(headers, ([row[header] for header in headers] for row in rows))


def _remark(record: RunRecord) -> str:
    text = " ".join((record.reason or "").split())
    if record.void_reason:
        text = f"VOID: {record.void_reason}"
    elif not record.counted and record.has_verdict:
        text = f"(no longer counts) {text}".strip()
    elif record.start.reanalysis_of:
        text = f"(reanalysis of {short_id(record.start.reanalysis_of)}) {text}".strip()
    return text if len(text) <= _LONGEST_REASON else f"{text[: _LONGEST_REASON - 3]}..."


def show(
    run: RunId,
    log: Annotated[bool, typer.Option("--log", help="Print the whole log, not only its warnings.")] = False,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Show one run: its verdict, who ran it with what, and its log."""
    home = Home.current()
    db = home.database(central)
    try:
        record = get_run(db, run)
    except UnknownRunError:
        if get_unit(db, run.strip()) is None:
            raise
        raise UsageError(f"{run!r} is a unit, not a run. See: rig unit {shlex.quote(run)}") from None
    lines = run_log(db, record.start.id)
    if as_json:
        print_json(run_json(record) | {"traces": trace_sizes(db, record.start.id), "log": lines})
        return
    zone = station_zone(home)
    print_run(record)
    say()
    for label, text in _facts(db, record, zone):
        if text:
            say(f"{label:<12}{text}")
    shown = [line for line in lines if log or line.level != "info"]
    if lines:
        say()
    for line in shown:
        say(f"{line.time.astimezone(zone):%H:%M:%S} {line.level:<8}{line.text}")
    if len(shown) < len(lines):
        say(f"--log shows the whole log ({count(len(lines), 'line')}).", "dim")


def _facts(db: Database, record: RunRecord, zone: tzinfo | None) -> Iterable[tuple[str, str | None]]:
    start = record.start
    yield "Id", start.id
    yield "Started", local(start.started, zone)
    yield "Data taken", None if start.taken == start.started else local(start.taken, zone)
    yield "Station", start.station
    yield "Operator", start.operator
    yield "Part", start.part
    yield "Lot", start.lot
    yield "Tags", _assignments(start.tags)
    yield "Parameters", _assignments(start.params)
    yield "Versions", f"plan {start.plan_version}, hilrig {start.software_version}"
    yield "Used models", _assignments({kind: short_id(run) for kind, run in start.used_models.items()})
    for role, instrument in record.instruments.items():
        overdue = ", calibration overdue" if instrument.get("calibration_overdue") else ""
        identity = (instrument.get("identity") or {}).values()
        what = ", ".join(str(each) for each in identity if each) or instrument.get("model")
        yield role, f"{what}, at {instrument.get('address')}{overdue}"
    sizes = trace_sizes(db, start.id)
    yield "Traces", ", ".join(f"{trace} ({count(samples, 'sample')})" for trace, samples in sizes.items())
    yield "Archived to", archive_of(db, start.id)
    yield "Same data", ", ".join(map(short_id, reanalyses(db, start.id)))
    yield "Statistics", None if record.counted else "This run is left out of them, and of the current models."


def _assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def void(
    run: RunId,
    reason: Annotated[
        str | None, typer.Option("--reason", metavar="TEXT", help="Why, such as 'wrong serial scanned'.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Let a void run count again.")] = False,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Take a run out of the statistics and the current models. It stays on record."""
    if undo == (reason is not None):
        raise UsageError('Give either --reason "why the run is void" or --undo.')
    db = Home.current().database(central)
    run_id = marks.unvoid(db, run) if reason is None else marks.void(db, run, reason)
    record = get_run(db, run_id)
    if as_json:
        print_json(run_json(record))
        return
    what = f"Run {short_id(run_id)} ({record.start.plan} on {record.start.serial})"
    if undo:
        say(f"{what} is no longer void.")
        return
    say(f"{what} is void. It stays on record, and `rig void {short_id(run_id)} --undo` takes this back.")
    others = [get_run(db, other) for other in reanalyses(db, run_id)]
    if standing := [other for other in others if other.counted]:
        say(
            f"Run {short_id(standing[0].start.id)}, on the same data, counts. "
            f"If the data are at fault, void the original: {short_id(others[0].start.id)}."
        )
    elif others:
        say("No other analysis of these data counts either.")
