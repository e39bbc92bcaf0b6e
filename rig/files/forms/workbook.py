"""Excel workbooks, as lines of tab-separated cells, so that a sheet is read like any other table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

from rig.errors import UsageError, suggestion
from rig.files import limits

_DAMAGED = "it is a damaged workbook, or an archive of another kind. Save it again as .xlsx or CSV."
_MAX_CELLS = 20_000_000


def sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, list[str], list[str]]]:
    """The name and lines of the sheet wanted, or of each visible one in turn, and the others' names."""
    import openpyxl

    # A damaged file can make openpyxl, zipfile or the XML parser raise nearly anything.
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_past(unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        visible = [sheet.title for sheet in chosen]
        if wanted is not None:
            chosen = [s for s in book.worksheets if s.title.strip().casefold() == wanted.strip().casefold()]
            if not chosen:
                raise UsageError(f"it has no sheet {wanted!r}. {suggestion(wanted, book.sheetnames)}")
        for sheet in chosen:
            with warnings.catch_warnings(action="ignore"):
                lines = _lines(sheet)
            yield sheet.title, lines, [title for title in visible if title != sheet.title]
    except UsageError:
        raise
    except Exception as error:
        raise UsageError(_DAMAGED) from error


def _lines(sheet: Any) -> list[str]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    rows, cells = [], 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        limits.refuse_past(cells, _MAX_CELLS, "cells in a sheet")
        rows.append("\t".join(map(_text, row)).rstrip("\t"))
    width = max((row.count("\t") for row in rows), default=0)
    limits.refuse_past(width + 1, limits.MAX_COLUMNS, "columns")
    limits.refuse_past(width * len(rows), limits.MAX_CELLS, "cells")
    limits.refuse_past(max(map(len, rows), default=0), limits.MAX_LINE_LENGTH, "characters in one row")
    return [row and row + "\t" * (width - row.count("\t")) for row in rows]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if "%" in cell.number_format and '"' not in cell.number_format and "\\%" not in cell.number_format:
            return _number(float(f"{value * 100:.15g}")) + "%"
        return _number(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(part for part in str(value).replace('"', "'").replace("\t", "\n").splitlines() if part)


def _number(value: float) -> str:
    """A fourth decimal keeps 1.234, which the sheet knows to be a decimal, from looking like thousands."""
    text = repr(value)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
