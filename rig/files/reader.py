"""The one way in: a path becomes a table, or an error that says what to do."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from rig.errors import UsageError
from rig.files import limits
from rig.files.cells.kinds import is_value
from rig.files.columns import build_table, cautions
from rig.files.forms import (
    captures,
    delimited,
    exports,
    labelled,
    markup,
    rostopic,
    splitting,
    totals,
    transposed,
    workbook,
)
from rig.files.table import FileTable, Grid
from rig.files.text import decode

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as a plain .xlsx or as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"#ROSBAG": "a ROS bag. Export a topic with: rostopic echo -b FILE -p TOPIC",
    b"MATLAB 5": "a MATLAB file. Export it with writetable",
    b"TDSm": "a TDMS file. Export it as .lvm or CSV",
    b"%PDF": "a PDF. Export the table as CSV",
    b"{\\rtf": "rich text. Save it as plain text",
}
_DOCUMENT = "it is a web page, XML or one JSON document. Export the table as CSV."
_NO_TABLE = "it has no rows of numbers. Check that it is the right file, and that the log was saved in full."


def read_file(path: str | PathLike[str], sheet: str | None = None) -> FileTable:
    path = Path(path)
    try:
        limits.refuse_past(path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            data = file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        why = "it is a folder" if path.is_dir() else (error.strerror or str(error)).lower()
        raise UsageError(f"Cannot read {path}: {why}. Check the path.") from error
    except UsageError as error:
        raise UsageError(f"Cannot read {path.name}: {error}") from error
    return read_bytes(data, path.name, sheet)


def read_bytes(data: bytes, name: str, sheet: str | None = None) -> FileTable:
    try:
        limits.refuse_past(len(data), limits.MAX_BYTES, "bytes")
        if data.startswith(b"PK\x03\x04"):
            grid = _read_workbook(data, sheet)
        elif sheet is not None:
            raise UsageError("it is not a workbook, so it has no sheets. Leave out --sheet.")
        else:
            grid = _read_lines(*captures.split_lines(_text(data)))
        if grid is None:
            raise UsageError(_DOCUMENT if re.match(rb"\W{0,4}(?:<[?!a-zA-Z]|\{\s*\")", data) else _NO_TABLE)
    except UsageError as error:
        raise UsageError(f"Cannot read {name}: {error}") from error
    return build_table(name, grid)


def describe(table: FileTable) -> dict[str, Any]:
    """What ``rig inspect --json`` prints."""
    notes = [note for column in table.columns for note in (column.problem, *cautions(column, table)) if note]
    return {
        "rows": table.rows,
        "columns": [
            {key: getattr(column, key) for key in ("name", "unit", "mean", "position", "header", "kind")}
            for column in table.columns
        ],
        "skipped": list(table.skipped),
        "form": table.form,
        "remarks": [*table.remarks, *notes],
    }


def _text(data: bytes) -> str:
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise UsageError(f"it is {what}.")
    text = decode(data)
    head = text[:20_000]
    if len(re.findall("[\x01-\x07\x0e-\x19\x1c-\x1f]", head)) > max(2, len(head) / 25):
        raise UsageError("it is not text or an .xlsx workbook. Export it as CSV.")
    if factor := re.search(r"(?m)^ +(1\.0+e[-+]\d+) \*\s*$", head):
        raise UsageError(f"MATLAB printed it with a common factor, {factor[1]}. Export it with writematrix.")
    if not text or text.isspace():
        raise UsageError("it is empty. Check that the log was saved.")
    return text


def _read_workbook(data: bytes, sheet: str | None) -> Grid | None:
    """The sheet named, or the first with a table. One with a stray number or two is only a last resort."""
    fallback = None
    for title, lines, others in workbook.sheets(data, sheet):
        if any("\t" in line for line in lines):
            tabs = splitting.Dialect("\t")
            grid = _finished(transposed.read_transposed(lines, tabs) or _read_delimited(lines, tabs, True))
            if grid:
                grid.separator = ""
        else:
            grid = _read_lines(lines, True)  # A CSV opened with the wrong separator sits in column A.
        if grid is None:
            continue
        grid.form = f"sheet {title!r}"
        if others and sheet is None:
            grid.remarks.append(f"Read sheet {title!r}. --sheet picks another: {', '.join(others)}.")
        if len(grid.lines) > 2 and any(column.header for column in grid.columns):
            return grid
        fallback = grid if fallback is None or len(grid.lines) > len(fallback.lines) else fallback
    return fallback


def _read_lines(lines: list[str], ends_whole: bool) -> Grid | None:
    if grid := rostopic.read_printout(lines, ends_whole):
        return grid
    labview, yokogawa = exports.labview_blocks(lines), exports.yokogawa_settings(lines)
    stamps = captures.strip_stamps(lines)
    markup.remove(lines)
    labelled.join_values(lines)
    grid = _read_values(lines, ends_whole)
    if grid and labview:
        exports.labview_times(grid, labview)
        grid.form = "LabVIEW measurement"
        grid.preamble += [cells for _, cells in labview]
    if grid and yokogawa:
        exports.yokogawa_columns(grid, yokogawa)
    if grid := _finished(grid):
        grid.skipped += [number for number, _ in labview + yokogawa]
        if stamps and any(stamps[0][line - 1] for line in grid.lines.tolist()):
            grid.columns.insert(0, captures.stamp_column(*stamps, grid.lines.tolist()))
    return grid


def _read_values(lines: list[str], ends_whole: bool) -> Grid | None:
    """A table on its side, labelled values, or a table. With no names, its words may be labels after all."""
    hint = re.fullmatch(r'"?sep=([,;\t|])"?[,;\t]*', lines[0]) if lines else None
    sample = captures.sample(lines)
    hinted = hint and any(hint[1] in line for line in sample[1:])
    dialect = splitting.Dialect(hint[1]) if hint and hinted else splitting.choose(sample)
    if dialect and (grid := transposed.read_transposed(lines, dialect)):
        return grid
    if _is_labelled(lines, sample, dialect) and (grid := labelled.read_labelled(lines, sample, ends_whole)):
        return grid
    grid = _read_delimited(lines, dialect, ends_whole) if dialect else None
    if grid and any(column.header for column in grid.columns):
        return grid
    marked = labelled.unglued(lines, sample, alone=not grid) or (grid and labelled.with_colons(lines, sample))
    return (marked and labelled.read_labelled(marked, captures.sample(marked), ends_whole)) or grid


def _is_labelled(lines: list[str], sample: list[str], dialect: splitting.Dialect | None) -> bool:
    in_pairs = labelled.values_in(sample)
    if not in_pairs or dialect is None:
        return bool(in_pairs)
    plan = delimited.find_plan(lines, sample, dialect)
    if plan is None:
        return True
    rows = [line for line in sample if plan.shape.is_typical(dialect.split(line))]
    if dialect.separator == splitting.SPACES and plan.shape.values[0] > 0:
        rows = [line for line in rows if labelled.pairs(line)]  # The others are messages with a number.
    elif plan.heading.lines and len(plan.heading.names) > 1 and 2 * len(rows) > len(sample):
        return False
    return in_pairs >= 0.9 * len(rows) * len(plan.shape.values)


def _read_delimited(lines: list[str], dialect: splitting.Dialect, ends_whole: bool) -> Grid | None:
    plan = delimited.find_plan(lines, captures.sample(lines), dialect)
    if plan is None:
        return None
    grid = delimited.read_rows(lines, plan, ends_whole)
    words = [cell for cell in plan.shape.typical if cell and not is_value(cell)]
    if words and not plan.heading.names and len(grid.lines) < 2:
        return None  # A sentence with a number in it.
    totals.drop(grid)
    if not dialect.separator and re.search(r"(?m)^\d+ \d{3}", str(grid.columns[0].cells)):
        grid.remarks.append("There is one name, so a space between digits was read as a mark of thousands.")
    return grid


def _finished(grid: Grid | None) -> Grid | None:
    if grid is None or not len(grid.lines):
        return None
    exports.complete(grid)
    return grid
