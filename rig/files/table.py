"""A user's file as it was read, and the cells from which it is built."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rig.files.cells.times import AmbiguousError


@dataclass
class RawColumn:
    header: str
    cells: str | NDArray[np.float64]
    """The cells as written, one a line, which takes far less memory than a list. Or plain numbers, ready."""
    unit: str | None = None
    """A unit that is stated outside the header."""
    unit_cells: str | None = None
    """A unit for each row, from a neighbouring column."""


@dataclass
class Grid:
    """What each form of file is reduced to, before any cell is interpreted."""

    form: str
    columns: list[RawColumn]
    lines: NDArray[np.int64]
    """The line number of each row."""
    skipped: list[int]
    separator: str = ""
    preamble: list[list[str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    cells: Sequence[tuple[int, list[str]]] = ()


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    unit: str | None
    kind: Literal["number", "time", "text"]
    values: NDArray[np.float64]
    """In the file's own unit; times are seconds from the first row. NaN where there is no reading."""
    raw: RawColumn
    doubt: AmbiguousError | None = None
    overloads: Sequence[int] = ()
    """The rows, from 0, in which the instrument was out of range."""
    unreadable: Sequence[int] = ()
    """The rows that hold words among the numbers."""
    maybe_thousands: bool = False
    """Its numbers are all like 6.700, between semicolons. They were read as decimals."""

    @property
    def header(self) -> str:
        return self.raw.header or self.name

    @property
    def mean(self) -> float | None:
        known = self.values[np.isfinite(self.values)]
        return float(known.mean()) if known.size else None

    @property
    def problem(self) -> str | None:
        return self.problem_for("CHANNEL")

    def problem_for(self, channel: str) -> str | None:
        if self.doubt is None:
            return None
        flags = " or ".join(self.flag(channel, setting) for setting in self.doubt.settings)
        return f"Column {self.header!r} is ambiguous: {self.doubt}. " + (
            f"Say which with {flags}." if flags else "Correct the file."
        )

    def flag(self, channel: str, ending: str = "") -> str:
        """The option that names this column, fit to be pasted into any shell."""
        simple = self.raw.header.isascii() and self.raw.header.isidentifier()
        return f"--col {channel}={self.raw.header if simple else self.position}{ending and ':'}{ending}"

    def labels(self, limit: int | None = None) -> list[str]:
        """The cells as text."""
        cells = self.raw.cells
        if isinstance(cells, str):
            return cells.split("\n", -1 if limit is None else limit)[:limit]
        return ["" if value != value else f"{value:.15g}" for value in cells[:limit].tolist()]


@dataclass(frozen=True)
class FileTable:
    name: str
    form: str
    columns: tuple[Column, ...]
    lines: NDArray[np.int64]
    skipped: tuple[int, ...]
    """The lines that hold something, but neither a row nor the names and units."""
    remarks: tuple[str, ...]
    separator: str = ""
    cells: Sequence[tuple[int, list[str]]] = ()
    """Each line's number and cells as they lie, if the file is short enough to be a filled-in form."""

    @property
    def rows(self) -> int:
        return len(self.lines)

    def preview(self, rows: int = 10) -> list[list[str]]:
        return [list(row) for row in zip(*(column.labels(rows) for column in self.columns), strict=True)]


def spans(lines: Sequence[int], most: int = 8) -> str:
    """Line numbers as people write them: ``lines 1-8, 12``."""
    runs: list[list[int]] = []
    for line in lines:
        if runs and line == runs[-1][1] + 1:
            runs[-1][1] = line
        elif len(runs) > most:
            break
        else:
            runs.append([line, line])
    listed = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs[:most])
    return f"line{'s' * (len(lines) > 1)} {listed}{' and more' * (len(runs) > most)}"
