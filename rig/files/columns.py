"""From a grid's cells to columns of numbers, times or text."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rig.files.cells import headers, numbers, times
from rig.files.cells.kinds import Kind, kind
from rig.files.table import Column, FileTable, Grid, RawColumn, spans

OVERLOAD = 1e29
"""Meters mark an overload with a huge number: 9.9E37 in SCPI, 1E30 or 9.9E99 in some makes."""
_SAMPLE = 500


def build_table(name: str, grid: Grid) -> FileTable:
    kinds = [_kind_of(raw) for raw in grid.columns]
    written = {
        index: numbers.numerals(raw.cells)
        for index, raw in enumerate(grid.columns)
        if kinds[index] == "number" and isinstance(raw.cells, str)
    }
    marks = set().union(*(each.decimal_marks() for each in written.values()))
    columns = []
    for index, raw in enumerate(grid.columns):
        if not raw.header and _is_blank(raw):
            continue
        title, unit = headers.split(raw.header)
        if raw.unit and unit and raw.unit != unit and title != raw.header:
            title = raw.header
        blank = np.broadcast_to(np.nan, len(grid.lines))
        column = Column(index + 1, title or f"column {index + 1}", raw.unit or unit, kinds[index], blank, raw)
        columns.append(_interpret(column, {}, written.pop(index, None), marks, grid.separator))
    remarks = list(grid.remarks)
    if grid.skipped:
        total = f" ({len(grid.skipped):,} in all)" if len(grid.skipped) > 2 else ""
        remarks.insert(0, f"Skipped {spans(sorted(grid.skipped))}{total}.")
    skipped = tuple(sorted(grid.skipped))
    return FileTable(
        name, grid.form, tuple(columns), grid.lines, skipped, tuple(remarks), grid.separator, grid.cells
    )


def settle(column: Column, settings: Mapping[str, str]) -> Column:
    """The column again, read as the user says: ``decimal``, ``dates`` and ``clock``."""
    return _interpret(replace(column, doubt=None), settings, None, set(), "") if settings else column


def cautions(column: Column, table: FileTable) -> list[str]:
    """Sentences on the cells that hold something but no reading, or that were read on trust."""
    return [thousands_doubt(column, "CHANNEL")] * column.maybe_thousands + [
        f"Column {column.header!r} has {what} on {spans(table.lines[list(rows)].tolist())}: left empty."
        for what, rows in (("an overload", column.overloads), ("no number", column.unreadable))
        if len(rows)
    ]


def thousands_doubt(column: Column, channel: str) -> str:
    return (
        f"In column {column.header!r} a point may be decimal, or stand between thousands. Say which with "
        f"{column.flag(channel, 'decimal=point')} or, for thousands, {column.flag(channel, 'decimal=comma')}."
    )


def _is_blank(raw: RawColumn) -> bool:
    return not raw.cells.strip() if isinstance(raw.cells, str) else bool(np.isnan(raw.cells).all())


def _kind_of(raw: RawColumn) -> Literal["number", "time", "text"]:
    if not isinstance(raw.cells, str):
        return "number"
    filled = [cell for cell in raw.cells.split("\n") if cell]
    found = Counter(map(kind, filled[:: len(filled) // _SAMPLE + 1]))
    if found[Kind.TIME] > max(found[Kind.NUMBER], found[Kind.TEXT]):
        return "time"
    return "number" if found[Kind.NUMBER] >= max(found[Kind.TEXT], 1) else "text"


def _interpret(
    column: Column,
    settings: Mapping[str, str],
    written: numbers.Numerals | None,
    marks: set[str],
    separator: str,
) -> Column:
    cells, unit = column.raw.cells, column.unit
    if not isinstance(cells, str):
        return _without_overloads(column, cells)
    if column.kind == "text":
        return column
    try:
        if column.kind == "time":
            values, unit = times.elapsed(cells.split("\n"), settings.get("dates"), settings.get("clock")), "s"
        else:
            written = written or numbers.numerals(cells)
            decimal = settings.get("decimal") or numbers.decimal_mark(written, marks, separator)
            values = numbers.to_floats(written, decimal)
            column = replace(column, maybe_thousands=separator == ";" and not marks and "." in written.text)
            values[np.abs(values) >= OVERLOAD] = np.inf
            beside = column.raw.unit_cells.split("\n") if column.raw.unit_cells else written.units
            if beside:
                values, unit = numbers.in_one_unit(values, beside, unit)
    except times.AmbiguousError as doubt:
        return replace(column, doubt=doubt.with_traceback(None))
    unreadable = []
    if (empty := np.flatnonzero(np.isnan(values))).size:
        labels = column.labels()
        unreadable = [r for r in empty.tolist() if kind(labels[r]) and "nan" not in labels[r].lower()]
    return _without_overloads(replace(column, unit=unit, unreadable=unreadable), values)


def _without_overloads(column: Column, values: NDArray[np.float64]) -> Column:
    over = np.abs(values) >= OVERLOAD
    if over.any():
        values = np.where(over, np.nan, values)
    return replace(column, values=values, overloads=np.flatnonzero(over).tolist())
