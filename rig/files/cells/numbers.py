"""A column of cells as numbers: which mark is the decimal one, and units that stand beside the values."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.files.cells import units
from rig.files.cells.kinds import PLAIN, number_parts
from rig.files.cells.times import AmbiguousError

_MARKS = {"point": ".", "comma": ","}
# A mark cannot stand between thousands unless one to three digits come before it, and just three after.
_DECIMAL = {
    name: re.compile(
        rf"(?m)^[-+]?(?:(?:0|\d{{4,}})?{m}\d+|\d+{m}(?:\d{{1,2}}|\d{{4,}}|\d+(?=[eE]))"
        rf"|\d{{1,3}}(?:{other}\d{{3}})+{m}\d+|\d{{1,3}}(?:{other}\d{{3}}){{2,}})(?:[eE][-+]?\d+)?$"
    )
    for name, m, other in (("point", r"\.", ","), ("comma", ",", r"\."))
}
_SETTINGS = ("decimal=point", "decimal=comma")


@dataclass(frozen=True)
class Numerals:
    """A column's numbers with their marks as written, one a line, and ``nan`` for any other cell."""

    text: str
    units: list[str] | None = None

    def decimal_marks(self) -> set[str]:
        """The marks that some cell proves to be decimal."""
        possible = {name for name, mark in _MARKS.items() if mark in self.text or self._grouped(name)}
        return {name for name in possible if _DECIMAL[name].search(self.text)}

    def _grouped(self, decimal: str) -> bool:
        """1.234.567 proves a decimal comma without having one."""
        return bool(re.search(r"\.\d{3}\." if decimal == "comma" else r",\d{3},", self.text))


def numerals(cells: str) -> Numerals:
    each = cells.split("\n")
    if all(map(PLAIN.fullmatch, each)):
        return Numerals(cells)
    parts = [number_parts(cell) or ("nan", "") for cell in each]
    beside = [unit for _, unit in parts]
    return Numerals("\n".join(number for number, _ in parts), beside if any(beside) else None)


def decimal_mark(column: Numerals, in_file: set[str], separator: str) -> str:
    """From the column's own cells, else from the rest of the file. 1,234 alone proves nothing."""
    own = column.decimal_marks()
    if len(own) == 1:
        return own.pop()
    if own:
        return "either"
    if comma := re.search(r"(?m)^.*,.*$", column.text):
        if "." not in column.text:
            if in_file == {"comma"} or (separator == ";" and not in_file):
                return "comma"
            if in_file == {"point"} and separator != ";":
                return "point"
        raise AmbiguousError(f"{comma[0]} may have a decimal comma or a mark between thousands", *_SETTINGS)
    if point := re.search(r"(?m)^.*\.\d{3}$", column.text):
        among_hundreds = separator in (";", "\t") and re.search(r"(?m)^-?\d{3}$", column.text)
        if in_file == {"comma"} or (among_hundreds and not in_file):
            raise AmbiguousError(
                f"{point[0]} may have a decimal point or a mark between thousands", *_SETTINGS
            )
    return "point"


def to_floats(column: Numerals, decimal: str) -> NDArray[np.float64]:
    text = column.text
    if decimal == "either":
        if unclear := re.search(r"(?m)^[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+(?:[.,]\d+)?$", text):
            raise AmbiguousError(f"it has both decimal points and decimal commas, so {unclear[0]} is unclear")
    else:
        grouping = "," if decimal == "point" else "."
        if grouping in text and _DECIMAL["comma" if decimal == "point" else "point"].search(text):
            raise AmbiguousError(f"some of its numbers do not have a decimal {decimal}")
        text = text.replace(grouping, "")
    cells = text.replace(",", ".").split("\n")
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return np.array([_float_or_nan(cell) for cell in cells])


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def in_one_unit(
    values: NDArray[np.float64], beside: list[str], stated: str | None
) -> tuple[NDArray[np.float64], str | None]:
    """An autoranging meter writes mV in one row and V in the next. Bare numbers take the header's unit."""
    known = np.isfinite(values)
    used = Counter(unit or stated for unit, counted in zip(beside, known, strict=True) if counted)
    if len(used) < 2:
        return values, next(iter(used), stated)
    if None in used:
        raise AmbiguousError("only some of its numbers have a unit")
    names = [unit for unit, _ in used.most_common() if unit]
    common = stated if stated and units.factor(names[0], stated) else names[0]
    factors = {unit: units.factor(unit, common) for unit in names}
    if stranger := next((unit for unit in names if factors[unit] is None), None):
        raise AmbiguousError(f"it mixes {common} and {stranger}")
    return values * np.array([factors.get(unit or common, 1.0) for unit in beside]), common
