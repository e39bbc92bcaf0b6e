"""Tables of rows and columns, from lines of text or from a sheet, amid whatever else was saved with them."""

import re
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from rig.errors import UsageError
from rig.files import limits
from rig.files.cells import headers
from rig.files.cells.kinds import PLAIN, Kind, is_value, kind
from rig.files.cells.numbers import Numerals
from rig.files.cells.times import stamp
from rig.files.forms import cuts
from rig.files.forms.heading import Above, Heading, find_heading, is_plainly_names, names_columns
from rig.files.forms.shape import Row, Shape, find_shape, is_summary
from rig.files.forms.splitting import SPACES, Dialect
from rig.files.table import Grid, RawColumn

BLOCK = 2000
"""Lines are read this many at a time, so that one odd line slows only its own block."""
_PREAMBLE = 100
_FORM_LINES = 300
_EXTREME = re.compile(r"(?i)\b(?:max|min)\b")


@dataclass(frozen=True)
class Plan:
    """Where a table starts, and what its rows look like."""

    dialect: Dialect
    shape: Shape
    heading: Heading
    above: Sequence[Above]
    start: int
    """The index of the first line that may be a row."""

    @property
    def width(self) -> int:
        return max(self.shape.width, len(self.heading.names))


def _lines(lines: Sequence[str], dialect: Dialect, start: int, stop: int) -> Iterator[Above]:
    for index in range(start, stop):
        text = lines[index]
        if text and any(cells := dialect.split(text)):
            yield Above(index + 1, cells, text, dialect.is_comment(text))


def find_plan(lines: Sequence[str], sample: Sequence[str], dialect: Dialect) -> Plan | None:
    shape = find_shape([dialect.split(line) for line in sample if not dialect.is_comment(line)])
    if shape is None:
        return None
    limits.refuse_past(shape.width, limits.MAX_COLUMNS, "columns")
    reading = _lines(lines, dialect, 0, len(lines))
    before: deque[Above] = deque(maxlen=BLOCK)
    for line in reading:
        if not line.comment and shape.is_typical(line.cells) and shape.admits(line.cells, shape.width + 1):
            break
        before.append(line)
    else:
        return None
    above, rows = list(before), [line, *islice(reading, _PREAMBLE)]
    if settings := _settings_before_names(rows, shape, dialect) or _summary_first(above, rows, shape):
        above, rows = above + rows[:settings], rows[settings:]
    while above and not above[-1].comment and _is_early_row(above[-1].cells, shape):
        rows.insert(0, above.pop())
    above = above[-_PREAMBLE:]
    heading = find_heading(above, shape, dialect, [row for row in rows[:5] if shape.is_typical(row.cells)])
    if not heading.lines and _numbers_columns(rows, shape):
        above.append(rows.pop(0))
        heading = Heading(above[-1].cells, [], (above[-1].number,))
    start = max(heading.lines) if heading.lines else rows[0].number - 1
    if not heading.lines and dialect.separator not in ("", SPACES):
        # A capture that began in mid-stream has its names further down, where the board restarted.
        later = (row for row in rows[:-1] if _is_names(row, shape) and len(row.cells) == shape.width)
        if (names := next(later, None)) and not any(" " in headers.split(cell)[0] for cell in names.cells):
            heading = Heading(names.cells, remark=f"The names are those on line {names.number}.")
    plan = Plan(dialect, shape, heading, above, start)
    limits.refuse_past(plan.width, limits.MAX_COLUMNS, "columns")
    limits.refuse_past(plan.width * len(lines), limits.MAX_CELLS, "cells")
    return plan


def _is_names(line: Above, shape: Shape) -> bool:
    return not line.comment and names_columns(line.cells, shape) and not any(map(is_value, line.cells))


def _is_early_row(cells: Row, shape: Shape) -> bool:
    return shape.admits(cells, 0) and not any(kind(cells[at]) == Kind.TEXT for at in shape.values)


def _summary_first(above: Sequence[Above], rows: Sequence[Above], shape: Shape) -> int:
    """A row or two of settings or totals, under names of their own, may come before the table's names."""
    if not above or not _is_names(above[-1], shape):
        return 0
    earlier = {headers.key(headers.stem(cell)) for line in above[-3:] for cell in line.cells} - {""}
    for index, row in enumerate(rows[:6]):
        if _is_names(row, shape) and len(row.cells) == shape.width and is_plainly_names(row.cells):
            fresh = earlier.isdisjoint(headers.key(headers.stem(cell)) for cell in row.cells)
            before = sum(shape.is_typical(each.cells) for each in rows[:index])
            return index + 1 if fresh and before <= 2 and len(rows) > index + 3 * before else 0
    return 0


def _settings_before_names(rows: Sequence[Above], shape: Shape, dialect: Dialect) -> int:
    """Where rows begin with a word, settings look like rows. How many lines are those?"""
    if shape.values[0] == 0 or kind(rows[0].cells[0]) != Kind.TEXT or dialect.separator == SPACES:
        return 0
    for index, row in enumerate(rows[: min(30, len(rows) - 1)]):
        if _is_names(row, shape) and len(rows) > 2 * index and shape.is_typical(rows[index + 1].cells):
            return index + 1 if len({each.cells[0] for each in rows[:index]}) == index else 0
    return 0


def _numbers_columns(rows: Sequence[Above], shape: Shape) -> bool:
    """Whether the first row only counts the columns, from 0 or 1, as pandas and printed forms do."""
    first = rows[0].cells
    places = [at for at, cell in enumerate(first) if is_value(cell)]
    counted = [first[at] for at in places] in ([str(n + base) for n in range(len(places))] for base in (0, 1))
    if not counted or len(rows) < 3 or len(places) < (2 if places and places[0] else 3):
        return False
    # Readings like these would come again, as whole numbers in the same columns.
    below = [row.cells for row in rows[1:] if shape.is_typical(row.cells) and len(row.cells) > places[-1]]
    whole = [at for at in places if 2 * sum(cells[at].isdigit() for cells in below) > len(below)]
    return not whole or (places[0] > 0 and (whole != places or kind(first[0]) != kind(shape.typical[0])))


@dataclass
class _Sifter:
    """Keeps the rows of the table, and notes every other line."""

    lines: Sequence[str]
    plan: Plan
    ends_whole: bool
    skipped: list[int] = field(default_factory=list)
    other_names: int | None = None

    def __post_init__(self) -> None:
        heading, shape = self.plan.heading, self.plan.shape
        self.known = {tuple(line.cells) for line in self.plan.above if line.number <= self.plan.start}
        self.named = len(heading.names)
        self.stems = {headers.key(headers.stem(name)) for name in heading.names} - {""}
        self.cut = self._cut_lines()
        self.labelled = shape.values[0] > 0 and not is_summary(shape.typical)
        # Max and Min are also given names. As summaries, they come once or together.
        head = self.lines[self.plan.start : self.plan.start + BLOCK] if self.labelled else ()
        ends = Counter(match[0].lower() for line in head if (match := _EXTREME.search(line[:5])))
        self.people = set(ends) if len(ends) == 1 and ends.total() > 2 else set()
        self.skipped += [
            line.number
            for line in _lines(self.lines, self.plan.dialect, 0, self.plan.start)
            if line.number not in heading.lines
        ]

    def is_inner(self, start: int, stop: int) -> bool:
        """Whether these lines may be taken in bulk: the first and the last could be cut."""
        return start > self.plan.start and stop < len(self.lines) and not self.other_names

    def rows(self, start: int, stop: int) -> tuple[list[int], list[Row]]:
        shape, numbers, rows = self.plan.shape, [], []
        spaced = self.plan.dialect.separator == SPACES
        for line in _lines(self.lines, self.plan.dialect, start, stop):
            cells = line.cells
            if (
                line.comment
                or line.number in self.cut
                or not shape.admits(cells, 0 if spaced else self.named)
                or (spaced and not self._is_aligned(cells))
                or (self.labelled and is_summary(cells) and cells[0].lower() not in self.people)
                or (tuple(cells) in self.known and not shape.is_typical(cells))
            ):
                self._skip(line)
                continue
            if self.other_names:
                raise UsageError(
                    f"a second table, with other columns or units, starts on line {self.other_names}. "
                    "Save each table as a file of its own."
                )
            numbers.append(line.number)
            rows.append(cells)
        return numbers, rows

    def _is_aligned(self, cells: Row) -> bool:
        """Between spaces, nothing keeps a message's numbers out of the columns but their being all there."""
        shape = self.plan.shape
        words = sum(kind(cells[at]) == Kind.TEXT for at in shape.values)
        return not words or (len(cells) == shape.width and 2 * words < len(shape.values))

    def _skip(self, line: Above) -> None:
        self.skipped.append(line.number)
        if tuple(line.cells) in self.known or len(line.cells) < 2 or not _is_names(line, self.plan.shape):
            return
        if line.cells != self.plan.heading.names and len(line.cells) <= self.plan.width + 1:
            shared = self.stems & {headers.key(headers.stem(cell)) for cell in line.cells}
            with_units = all(headers.split(line.cells[at])[1] for at in self.plan.shape.values)
            if self.stems and (with_units or 2 * len(shared) >= len(self.stems)):
                self.other_names = self.other_names or line.number

    def _cut_lines(self) -> set[int]:
        plan, total, cut = self.plan, len(self.lines), set()

        def rows(start: int, stop: int) -> list[Above]:
            found = _lines(self.lines, plan.dialect, max(start, plan.start), min(stop, total))
            return [line for line in found if not line.comment and plan.shape.is_typical(line.cells)]

        last = plan.dialect.split(self.lines[-1])
        if not self.ends_whole and last:
            before = [line.cells for line in rows(total - 1 - 2 * cuts.NEIGHBOURS, total - 1)]
            at = len(last) - 1
            short = before and len(last) < min(map(len, before)) and any(before[-1][len(last) :])
            if short or cuts.ends_cut(last[at], [row[at] for row in before if at < len(row)]):
                cut.add(total)
        if not plan.heading.lines and plan.shape.values[0] == 0 and len(plan.above) <= 1:
            after = rows(plan.start + 1, plan.start + 1 + cuts.NEIGHBOURS)
            first = plan.dialect.split(self.lines[plan.start])[0]
            if cuts.starts_cut(first, [line.cells[0] for line in after]):
                cut.add(plan.start + 1)
        return cut


def read_rows(lines: Sequence[str], plan: Plan, ends_whole: bool = True) -> Grid:
    """``ends_whole`` is false if the last line has no line end, and so may have been cut."""
    sifter, found = _Sifter(lines, plan, ends_whole), None
    if len(lines) > 2 * BLOCK:
        found = _plain_numbers(sifter)
    if found is None:
        sifter = _Sifter(lines, plan, ends_whole)
        found = _any_cells(sifter)
    numbers, cells = found
    names, units = (row + [""] * plan.width for row in (plan.heading.names, plan.heading.units))
    columns = [RawColumn(names[at], each, units[at] or None) for at, each in enumerate(cells)]
    remarks = [plan.heading.remark] if plan.heading.remark else []
    preamble = [line.cells for line in plan.above]
    grid = Grid(
        plan.dialect.form, columns, numbers, sifter.skipped, plan.dialect.separator, preamble, remarks
    )
    if len(numbers) <= _FORM_LINES:
        every = islice(_lines(lines, plan.dialect, 0, len(lines)), 2 * _FORM_LINES)
        grid.cells = [(line.number, line.cells) for line in every]
    return grid


def _blocks(sifter: _Sifter) -> Iterator[tuple[int, int]]:
    total = len(sifter.lines)
    return ((start, min(start + BLOCK, total)) for start in range(sifter.plan.start, total, BLOCK))


_Found = tuple[NDArray[np.int64], Sequence[str | NDArray[np.float64]]]


def _any_cells(sifter: _Sifter) -> _Found:
    width = sifter.plan.width
    numbers = [np.empty(0, np.int64)]
    pieces: list[list[str]] = [[] for _ in range(width)]
    for start, stop in _blocks(sifter):
        if sifter.is_inner(start, stop) and (columns := _regular(sifter.lines[start:stop], sifter.plan)):
            numbers.append(np.arange(start + 1, stop + 1))
            for piece, column in zip(pieces, columns, strict=True):
                piece.append(column)
            continue
        kept, rows = sifter.rows(start, stop)
        if rows:
            numbers.append(np.array(kept, np.int64))
            rows[0] = rows[0] + [""] * (width - len(rows[0]))
            for piece, cells in zip(pieces, zip_longest(*rows, fillvalue=""), strict=False):
                piece.append("\n".join(cells))
    return np.concatenate(numbers), ["\n".join(piece) for piece in pieces]


def _regular(lines: Sequence[str], plan: Plan) -> list[str] | None:
    """The columns of a block whose every line is plainly a row, which spares judging each cell."""
    separator, shape = plan.dialect.separator, plan.shape
    if separator in ("", SPACES) or {line.count(separator) for line in lines} != {plan.width - 1}:
        return None
    text = separator.join(lines)
    if any(mark in text for mark in ('"', "#", "%", "!", "//", ";") if mark != separator):
        return None
    cells = list(map(str.strip, text.split(separator)))
    columns = [cells[at :: plan.width] for at in range(plan.width)]
    if shape.values[0] and any(not label or is_summary([label]) for label in set(columns[0])):
        return None
    if not all(
        all(map(PLAIN.fullmatch if at in shape.numbers else stamp, columns[at])) for at in shape.values
    ):
        return None
    return list(map("\n".join, columns))


def _plain_numbers(sifter: _Sifter) -> _Found | None:
    """The quick way for a long table of numbers alone. None as soon as a cell needs more thought."""
    plan = sifter.plan
    separator, width = plan.dialect.separator, len(plan.shape.values)
    if plan.shape.numbers != tuple(range(width)) or any(
        plan.shape.typical[width:] + plan.heading.names[width:]
    ):
        return None
    comma = False
    numbers, blocks = [], []
    for start, stop in _blocks(sifter):
        block = None
        if sifter.is_inner(start, stop):
            block = _load(sifter.lines[start:stop], plan, comma)
        if block is not None:
            numbers.append(np.arange(start + 1, stop + 1))
            blocks.append(block)
            continue
        kept, rows = sifter.rows(start, stop)
        if any(len(row) < width or any(row[width:]) for row in rows):
            return None
        written = Numerals("\n".join(cell or "nan" for row in rows for cell in row[:width]))
        if start == plan.start and separator != ",":
            marks = written.decimal_marks()
            comma = marks == {"comma"}
            if not marks and re.search("[.,]", written.text):
                return None
        if "_" in written.text or (comma and "." in written.text):
            return None
        try:
            cells = (written.text.replace(",", ".") if comma else written.text).split("\n") if rows else []
            blocks.append(np.array(list(map(float, cells))).reshape(-1, width))
        except ValueError:
            return None
        numbers.append(np.array(kept, np.int64))
    return np.concatenate(numbers), [
        np.concatenate([block[:, at] for block in blocks]) for at in range(width)
    ]


def _load(lines: Sequence[str], plan: Plan, comma: bool) -> NDArray[np.float64] | None:
    separator, width = plan.dialect.separator, len(plan.shape.values)
    if comma:
        text = "\n".join(lines)
        if "." in text:
            return None
        lines = text.replace(",", ".").split("\n")
    if plan.shape.width > width:
        lines = [line.rstrip(separator + " ") for line in lines]
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        block = np.loadtxt(lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
        if block.shape == (len(lines), width):
            return block
    return None
