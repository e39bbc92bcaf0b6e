"""``rig sql``."""

import json
import sys
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

import typer

from db.database import Database
from db.query import VIEWS, Answer, read_only
from rig.cli.destination import check_destination, destination, report_written
from rig.cli.options import Central, Json, Output
from rig.cli.output import print_json, print_table, tell
from rig.errors import UsageError
from rig.home import Home
from rig.plain import plain
from rig.reports.export import csv_text, json_list

_MOST_ROWS = 500


def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="[QUERY]", help="One SELECT, or - to read it from standard input.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Output = None,
    central: Central = False,
    as_json: Json = False,
) -> None:
    """Run a read-only query. Without one, list the views and their columns."""
    if as_csv and as_json:
        raise UsageError("--csv and --json do not go together. Drop one.")
    if output and query is None:
        raise UsageError("--output writes a query's rows. Give the query.")
    check_destination(output)
    db = Home.current().database(central)
    if query is None:
        _list_views(db, as_json)
        return
    with read_only(db, sys.stdin.read().lstrip("\ufeff") if query == "-" else query) as answer:
        rows = ([_cell(value) for value in row] for row in answer.rows)
        if not (as_csv or as_json or output):
            print_table(answer.columns, islice(rows, _MOST_ROWS))
            if next(rows, None) is not None:
                tell(f"These are the first {_MOST_ROWS} rows. --csv or --json gives them all.")
            return
        in_json = as_json or (not as_csv and output is not None and output.suffix.lower() == ".json")
        with destination(output) as file:
            file.writelines(text.encode() for text in (_json if in_json else _csv)(answer, rows))
    report_written(output, as_json)


def _json(answer: Answer, rows: Iterator[list[Any]]) -> Iterator[str]:
    keys = _distinct(answer)
    return json_list(json.dumps(dict(zip(keys, row, strict=True))) for row in rows)


def _csv(answer: Answer, rows: Iterator[list[Any]]) -> Iterator[str]:
    yield csv_text([answer.columns])
    while batch := list(islice(rows, _MOST_ROWS)):
        yield csv_text(batch)


def _list_views(db: Database, as_json: bool) -> None:
    views = {}
    for view in VIEWS:
        with read_only(db, f"SELECT * FROM {view} LIMIT 0") as answer:
            views[view] = answer.columns
    if as_json:
        print_json(views)
    else:
        print_table(["View", "Columns"], ([view, ", ".join(columns)] for view, columns in views.items()))


def _distinct(answer: Answer) -> list[str]:
    keys: list[str] = []
    for column in answer.columns:
        while column in keys:
            column += "_"
        keys.append(column)
    return keys


def _cell(value: Any) -> Any:
    """PostgreSQL's richer types, as SQLite would give them."""
    match value:
        case bytes():
            return value.hex()
        case Decimal():
            return int(value) if value.as_tuple().exponent == 0 else plain(float(value))
        case datetime():
            return value.isoformat(" ", "microseconds")
        case timedelta() | time():
            return str(value)
        case dict() | list():
            return json.dumps(value, separators=(",", ":"), default=str)
        case bool():
            return int(value)
        case None | int() | float() | str():
            return plain(value)
    return str(value)
