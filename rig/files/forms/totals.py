"""A spreadsheet's last rows may be sums or means that no label in front gives away."""

import numpy as np

from rig.files.cells.kinds import PLAIN
from rig.files.forms.shape import is_summary
from rig.files.table import Grid

_MOST_TOTALS = 4
_FEWEST_ROWS = 3
_MOST_ROWS = 10_000


def drop(grid: Grid) -> None:
    """Such a row lacks its first cell or has a word like "mean", and its figures bear that out."""
    if len(grid.lines) > _MOST_ROWS or not all(isinstance(each.cells, str) for each in grid.columns):
        return
    columns = [cells for each in grid.columns if any(cells := str(each.cells).split("\n"))]
    rows = list(zip(*columns, strict=True))
    size = len(rows)
    while size > max(_FEWEST_ROWS, len(rows) - _MOST_TOTALS) and _stands_apart(rows[size - 1]):
        size -= 1
    if size == len(rows) or any(map(_stands_apart, rows[:size])):
        return
    figures = [(cell, cells[:size]) for cells in columns for cell in cells[size:] if PLAIN.fullmatch(cell)]
    if figures and all(_sums_up(cell, above) for cell, above in figures):
        grid.skipped += grid.lines[size:].tolist()
        grid.lines = grid.lines[:size]
        for column in grid.columns:
            column.cells = "\n".join(str(column.cells).split("\n")[:size])


def _stands_apart(row: tuple[str, ...]) -> bool:
    return not row[0] or any(is_summary([cell]) for cell in row)


def _sums_up(cell: str, above: list[str]) -> bool:
    values = np.array([float(each.replace(",", ".")) for each in above if PLAIN.fullmatch(each)])
    if len(values) < _FEWEST_ROWS or not np.abs(values).max() < 1e100:
        return False
    figure, decimals = float(cell.replace(",", ".")), len(cell.replace(",", ".").partition(".")[2])
    margin = 1e-5 * abs(figure) if "e" in cell.lower() else 0.5 * 0.1**decimals + 1e-12 * abs(figure)
    candidates = [values.sum(), values.std(), values.std(ddof=1)]
    # One more reading could equal the mean too, unless that is written more finely than the readings are.
    if decimals > max(len(each.replace(",", ".").partition(".")[2]) for each in above):
        candidates.append(values.mean())
    return any(abs(figure - each) <= margin for each in candidates if each)
