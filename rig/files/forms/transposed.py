"""Tables that lie on their side, with a row for each quantity, and readings that all stand on one line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from rig.files.cells import headers, units
from rig.files.cells.kinds import Kind, is_value, kind
from rig.files.forms.shape import Row, is_summary
from rig.files.forms.splitting import SPACES, Dialect
from rig.files.table import Grid, RawColumn

_MOST_LINES = 60
_FEWEST_VALUES = 3
_LONG_ROW = 6
_LONE_ROW = 12
_ASSIGNED = re.compile(r"([^=:\[]{1,60}?) ?[=:] ?(?:np\.array|c)?[(\[]{1,2}([^()\[\]]*)[)\]]+;?\s*")


@dataclass(frozen=True)
class _Quantity:
    name: str
    unit: str | None
    cells: Row
    """Its row, with the label blanked."""

    @property
    def size(self) -> int:
        return sum(map(bool, self.cells))


def read_transposed(lines: Sequence[str], dialect: Dialect) -> Grid | None:
    """None unless the labels in front of the rows are plainly those of quantities."""
    filled = {number: line for number, line in enumerate(lines[: 10 * _MOST_LINES], 1) if line.strip(" \t,;")}
    if len(lines) > 10 * _MOST_LINES or len(filled) > _MOST_LINES:
        return None
    split = {n: _split(line, dialect) for n, line in filled.items() if not dialect.is_comment(line)}
    rows = {n: row for n, row in split.items() if sum(map(is_value, row)) >= _FEWEST_VALUES}
    found = list(filter(None, map(_quantity, rows.values())))
    if not rows or len(found) < len(rows):
        return None
    sizes = {each.size for each in found}
    others = [row for number, row in split.items() if number not in rows]
    # Names above, or many rows with a value or two, belong to a table that stands upright.
    names = max(sizes) if dialect.separator == SPACES else _FEWEST_VALUES
    if any(sum(map(bool, row)) >= names for row in others):
        return None
    if sum(any(map(is_value, row)) for row in others) > len(rows):
        return None
    if not (max(sizes) >= _LONE_ROW and not others if len(found) == 1 else _are_quantities(found)):
        return None
    if len(sizes) > 1 and dialect.separator == SPACES:
        return None  # Nothing shows which value is missing.
    # Between tabs or spaces, a longer label or a line-up moves the values along.
    lined_up = len(sizes) == 1 and dialect.separator in ("\t", SPACES)
    cells = [list(filter(None, each.cells)) if lined_up else each.cells for each in found]
    places = [at for at in range(max(map(len, cells))) if any(any(row[at : at + 1]) for row in cells)]
    columns = [
        RawColumn(each.name, "\n".join("".join(row[at : at + 1]) for at in places), each.unit)
        for each, row in zip(found, cells, strict=True)
    ]
    skipped = [number for number in filled if number not in rows]
    numbers, remark = np.full(len(places), min(rows), np.int64), "Each line was read as a column."
    return Grid("a line for each quantity", columns, numbers, skipped, dialect.separator, remarks=[remark])


def _split(line: str, dialect: Dialect) -> Row:
    if listed := _ASSIGNED.fullmatch(line):  # volts = [1, 2, 3]
        return [listed[1], *re.split(r"\s*,\s*|\s+", listed[2].strip())]
    cells = dialect.split(line)
    return [cell for cell in cells if cell != "="] if dialect.separator == SPACES else cells


def _quantity(row: Row) -> _Quantity | None:
    """The label, its unit if that has a cell of its own, and the values. None if words come among them."""
    first = next(at for at, cell in enumerate(row) if is_value(cell))
    if Kind.TEXT in map(kind, row[first:]):
        return None
    words = [cell for cell in row[:first] if kind(cell) == Kind.TEXT]
    unit = words.pop() if len(words) == 2 and units.is_unit(words[1]) else None
    return _Quantity(" ".join(words).rstrip(":= "), unit, [""] * first + row[first:])


def _are_quantities(found: Sequence[_Quantity]) -> bool:
    """They state units. Or else they are few and long, and no family such as A, B, C or Part 1, Part 2."""
    names = [each.name for each in found]
    if not all(names) or len(set(names)) < len(names) or any(is_summary([name]) for name in names):
        return False
    stated = sum(bool(each.unit or headers.split(each.name)[1]) for each in found)
    if 2 * stated >= len(found):
        return True
    stems = {re.sub(r"\d+", "", name) for name in names}
    if len(stems) < len(names) or ascii_uppercase.startswith("".join(names)):
        return False
    return max(each.size for each in found) >= max(_LONG_ROW, 2 * len(found))
