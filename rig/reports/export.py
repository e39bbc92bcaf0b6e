"""Runs, measurements and traces as CSV, JSON or Parquet, streamed so that memory stays flat."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, BinaryIO

from db.columns import RunSet
from db.database import Database
from db.records import RunRecord
from db.traces import archive_of, iter_blocks
from rig.extras import require_extra
from rig.plain import plain
from rig.reports.export_tables import FlatTable, chosen_channels, records
from rig.run_json import run_json

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_ROW_GROUP_CELLS = 1_000_000


def spreadsheet_cell(value: Any) -> Any:
    """Text that a spreadsheet would evaluate gets a leading apostrophe. Numbers are left alone."""
    if isinstance(value, str):
        return (
            f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r") else value
        )
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return value.isoformat()
    return None if value != value else value


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(spreadsheet_cell, row) for row in rows)
    return text.getvalue()


def table_csv(table: FlatTable) -> Iterator[str]:
    yield csv_text([list(table.types)])
    for batch in table.batches:
        yield csv_text(zip(*batch, strict=True))


def json_list(items: Iterable[str | Iterable[str]]) -> Iterator[str]:
    """A JSON list with an item on each line. An item is JSON text, or the pieces of it."""
    opening = "[\n"
    for item in items:
        if isinstance(item, str):
            yield opening + item
        else:
            yield opening
            yield from item
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def table_json(table: FlatTable) -> Iterator[str]:
    rows = (row for batch in table.batches for row in zip(*batch, strict=True))
    return json_list(json.dumps(dict(zip(table.types, plain(row), strict=True))) for row in rows)


def runs_json(db: Database, runs: RunSet, traces: bool = False, trace: str | None = None) -> Iterator[str]:
    """Each run as ``rig show`` prints it. A trace is its units, and its samples as a list of objects."""
    if not traces:
        return json_list(json.dumps(run_json(record)) for record in records(db, runs))
    chosen_channels(db, runs, trace)
    return json_list(_with_traces(db, record, trace) for record in records(db, runs))


def _with_traces(db: Database, record: RunRecord, only: str | None) -> Iterator[str]:
    yield json.dumps(run_json(record)).removesuffix("}") + ', "traces": ['
    blocks = () if archive_of(db, record.start.id) else iter_blocks(db, record.start.id, only)
    stretches = groupby(
        blocks, lambda block: {"trace": block.trace, "segment": block.segment, "units": block.units}
    )
    for number, (heading, stretch) in enumerate(stretches):
        yield ("," if number else "") + json.dumps(heading).removesuffix("}") + ', "samples": ['
        for position, block in enumerate(stretch):
            rows = zip(*map(plain, block.columns.values()), strict=True)
            samples = [dict(zip(block.columns, row, strict=True)) for row in rows]
            yield ("," if position else "") + json.dumps(samples)[1:-1]
        yield "]}"
    yield "]}"


def write_parquet(table: FlatTable, file: BinaryIO) -> None:
    require_extra("parquet", "Parquet")
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}
    schema = pa.schema(
        [(name, kinds.get(kind, pa.timestamp("us", "UTC"))) for name, kind in table.types.items()]
    )
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        waiting, cells = [], 0
        for batch in table.batches:
            waiting.append(pa.record_batch(list(map(list, batch)), schema=schema))
            cells += len(batch) * len(batch[0])
            if cells >= _ROW_GROUP_CELLS:
                writer.write_table(pa.Table.from_batches(waiting))
                waiting, cells = [], 0
        if waiting:
            writer.write_table(pa.Table.from_batches(waiting))
