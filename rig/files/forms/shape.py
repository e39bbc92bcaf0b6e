"""The shape that most rows of a table share, and whether a given row has it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rig.files.cells.kinds import Kind, is_value, kind

Row = list[str]

_SUMMARY = re.compile(
    r"(?:grand |sub|overall |part )?(?:totals?|sum|summe|means?|averages?|avg|ave|[xr][ -]?bar|x̄|mittelwert"
    r"|median|min(?:imum)?|max(?:imum)?"
    r"|st(?:andar)?d?\.? ?dev(?:iation)?|std|sd|sigma|ranges?|spannweite|count|[ul][sc]l"
    r"|gesamt|durchschnitt|moyenne|somme|m[eé]dia|promedio|suma|totale|gemiddelde|среднее|итого|平均值?|合[计計])\.?:?",
    re.IGNORECASE,
)
_GARBLED = re.compile(r"(?![Rr]\^?2)\S*\d\S*")


@dataclass(frozen=True)
class Shape:
    values: tuple[int, ...]
    """The columns, from 0, in which a typical row has a number or a time."""
    numbers: tuple[int, ...]
    """Those of them that hold numbers."""
    width: int
    typical: Row
    short_widths: frozenset[int]
    """Lesser widths that are too common to be accidents: such rows leave off their empty last cells."""

    def is_typical(self, row: Row) -> bool:
        return len(row) > self.values[-1] and all(is_value(row[at]) for at in self.values)

    def admits(self, row: Row, named: int) -> bool:
        """Whether this is a row of the table, given how many columns have names."""
        if len(row) <= self.values[-1] and not (named and len(row) in self.short_widths):
            return False
        # Two lines that ran together have values to spare. Past an empty cell, they are a note at the side.
        if (spare := row[max(self.width, named) :]) and spare[0] and any(map(is_value, spare)):
            return False
        kinds = [kind(row[at]) for at in self.values if at < len(row)]
        words = kinds.count(Kind.TEXT)
        values = len(kinds) - words - kinds.count(Kind.EMPTY)
        if not words:
            return bool(values) or (len(row) >= self.width and self._is_sparse(row))
        if kinds[0] == Kind.TEXT and not _GARBLED.fullmatch(row[self.values[0]]):
            return False
        return values >= words and len(row) >= self.width

    def _is_sparse(self, row: Row) -> bool:
        """A row whose readings are missing still has its labels, or values in other columns."""
        labelled = len(row) == self.width and sum(map(bool, row)) > 1 and any(map(kind, row))
        return labelled or any(map(is_value, row))


def is_summary(row: Row) -> bool:
    """A spreadsheet's row of totals or averages."""
    return bool(_SUMMARY.fullmatch(next(filter(None, row), "")))


def find_shape(rows: Sequence[Row]) -> Shape | None:
    groups: defaultdict[tuple[int, ...], list[Row]] = defaultdict(list)
    for row in rows:
        if values := tuple(at for at, cell in enumerate(row) if is_value(cell)):
            groups[values].append(row)
    if not groups:
        return None

    def weight(values: tuple[int, ...]) -> float:
        # "Name, value" is how a preamble is written, and it may be longer than a short table.
        settings = values == (1,) and not any(any(row[2:]) for row in groups[values])
        return len(groups[values]) * (0.05 if settings else min(len(values), 3))

    values = max(groups, key=weight)
    width = Counter(map(len, groups[values])).most_common(1)[0][0]
    alike = [row for row in groups[values] if len(row) == width]
    typical = alike[len(alike) // 2]
    shorter = Counter(
        len(row) for at, group in groups.items() if at[0] == values[0] for row in group if len(row) < width
    )
    return Shape(
        values,
        tuple(at for at in values if kind(typical[at]) == Kind.NUMBER),
        width,
        typical,
        frozenset(size for size, times in shorter.items() if times >= max(3, len(alike) / 10)),
    )
