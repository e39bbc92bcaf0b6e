"""How a line falls into cells, and which way of splitting a file's lines call for."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rig.files.cells import headers
from rig.files.cells.kinds import Kind, is_value, kind
from rig.files.cells.times import DATE

SPACES = " "
_NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    ":": "colons",
    "/": "slashes",
    SPACES: "spaces",
}
_ERROR_CELL = r"(?![A-Z/0]{3,7}[!?]|N/?[AV]\b|##+(?:[,;\t]|$))"
_COMMENT = re.compile(rf"\s*(?:\"?#{_ERROR_CELL}|%|//|!|;(?=[^;]*$) )")
_REMARK = re.compile(rf"(?<=[\d.,;])[ \t]+(?:#{_ERROR_CELL}|//)(?: .*|[^,;\t]*)$")
_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_WORD_OR_STAMP = re.compile(rf"(?:{DATE}) \d\d?:\d\d\S*(?: [AP]M\b)?|{_WORD.pattern}", re.IGNORECASE)
_UNSPLIT = re.compile(r"\d[,;\t|]|[,;\t|] ?[-+.]?\d|^[-+.\deE]+(?: +[-+.\deE]+)+$")
_ONE_NAME = re.compile(r"[^\s,;]+(?: (?:to|of) \S+)?(?: \([^()]*\)| \[[^\[\]]*\]| (?:in|/) \S+)?")
_MESSAGE = re.compile(
    r"(?i)=~=|\.\.\.|!$|^(?:initiali[sz]ing|hello)\b|^start(?:ing)?(?: (?:test|run|up)\b.*|\W*)$"
    r"|(?:[:=] ?| to )-?\d+$"
    r"|^(?:\w+ ){0,2}(?:ready|started|initiali[sz]ed|found|connected)\W*$"
)


def is_message(line: str) -> bool:
    """What a terminal or a board says before its rows, which could pass for their names."""
    return bool(_MESSAGE.search(line.strip()))


@dataclass(frozen=True)
class Dialect:
    separator: str
    """Empty for a file of one column."""
    joins_stamps: bool = False
    """A date and the clock time after it are one cell, though spaces split the columns."""
    numbered: bool = False
    """Rows begin with #1, #2 and so on, which are not comments."""
    bands: tuple[tuple[int, int], ...] = ()
    """Where each column starts and ends, in a table that spaces line up and some of whose cells are blank."""

    @property
    def form(self) -> str:
        return (
            f"columns split by {_NAMES.get(self.separator, self.separator)}"
            if self.separator
            else "one column"
        )

    def is_comment(self, line: str) -> bool:
        return bool(_COMMENT.match(line)) and not (self.numbered and line[1:2].isdigit())

    def split(self, line: str) -> list[str]:
        if "#" in line or "//" in line:
            line = line if '"' in line else _REMARK.sub("", line)
        if self.bands and (cells := _in_bands(line, self.bands)):
            return cells
        if self.separator == SPACES:
            return [
                cell.strip('"') for cell in (_WORD_OR_STAMP if self.joins_stamps else _WORD).findall(line)
            ]
        if not self.separator:
            return [line.strip().rstrip(";,").strip('"')]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        return list(map(str.strip, line.rstrip(";" if self.separator != ";" else "").split(self.separator)))


def _in_bands(line: str, bands: Sequence[tuple[int, int]]) -> list[str] | None:
    cells = [line[start:stop].strip() for start, stop in bands]
    words = line.split()
    return cells if list(filter(None, cells)) == words and len(words) > 1 and is_value(words[0]) else None


def _bands(lines: Sequence[str]) -> tuple[tuple[int, int], ...]:
    """The stretches between gutters that run down the whole table, if a row leaves one of them blank."""
    rows = [line for line in lines if len(words := line.split()) > 1 and all(map(is_value, words))]
    sizes = {len(row.split()) for row in rows}
    full = [row for row in rows if len(row.split()) == max(sizes)]
    if len(sizes) < 2 or any("\t" in row for row in rows) or not all("  " in row.strip() for row in full):
        return ()
    inked = {at for row in rows for at, character in enumerate(row) if character != " "}
    mask = "".join("x" if at in inked else " " for at in range(max(inked) + 1))
    bands = tuple(band.span() for band in re.finditer("x+", mask))
    cells = [_in_bands(row, bands) for row in rows]
    if len(bands) != max(sizes) or not all(cells):
        return ()
    # One row that only lacks its end was more likely cut.
    return bands if sum(bool(row and not row[-1]) for row in cells) != 1 else ()


def choose(sample: Sequence[str]) -> Dialect | None:
    """The split that leaves the most lines as like rows of whole values. None if none leaves any."""
    numbered = 2 * sum(bool(re.match(r"#\d", line)) for line in sample) > len(sample)
    lines = [line for line in sample if line.strip() and not Dialect("", numbered=numbered).is_comment(line)]
    dialects = [Dialect(mark, numbered=numbered) for mark in ("\t", ";", ",", "|", "", SPACES)]
    _, _, commas, _, single, spaces = dialects
    scores = {dialect: _score(dialect, lines) for dialect in dialects}
    best = max(dialects, key=scores.__getitem__)
    if not scores[best]:
        # These two also write times and dates, so they are a last resort.
        rare = (Dialect(mark) for mark in ":/")
        return next((each for each in rare if _score(each, lines) > 16 * len(lines) > 32), None)
    if best in (commas, single) and scores[spaces] and _has_spaced_columns(best, lines):
        best = spaces
    elif best in (commas, single) and scores[single] >= scores[commas] > 0:
        return single if _has_decimal_commas(single, lines) else commas
    if best == spaces and (names := _names_above(best, lines)):
        if bands := _bands(lines):
            return replace(spaces, bands=bands)
        joined = Dialect(SPACES, joins_stamps=True, numbered=numbered)
        middle = lines[len(lines) // 2]
        if len(joined.split(middle)) < len(best.split(middle)) and not re.search(r"(?i)\bdate\s+time", names):
            return joined
    return best


def _has_spaced_columns(rival: Dialect, lines: Sequence[str]) -> bool:
    """12 500 is two numbers, unless the names above it, or the other cells of its row, say that it is one."""
    rows = [cells for cells in map(rival.split, lines) if any(map(is_value, cells))]
    grouped = [row for row in rows if any(re.search(r"\d \d{3}", cell) and is_value(cell) for cell in row)]
    if not grouped:
        return False
    names = _names_above(rival, lines)
    if not names or is_message(names):
        return not any(Kind.TEXT in map(kind, row) for row in grouped)
    if rival.separator:
        return rival.separator not in names
    return not _ONE_NAME.fullmatch(names.strip())


def _has_decimal_commas(single: Dialect, lines: Sequence[str]) -> bool:
    """12,5 is one decimal or two whole numbers. The names above it tell which, or else the digits do."""
    names = _names_above(single, lines)
    if names and "," in re.sub(r'".*"', "", names) and not is_message(names):
        return False
    tails = [match[1] for line in lines if (match := re.fullmatch(r"\s*[-+]?\d+,(\d+)\s*", line))]
    if any(len(tail) > 1 and tail[0] == "0" for tail in tails):
        return True
    # Decimals have a fixed number of digits, or else lose their trailing zeros.
    ragged = len(set(map(len, tails))) > 1 and any(len(tail) > 1 and tail[-1] == "0" for tail in tails)
    if not names or is_message(names):
        return False
    return not ragged or len(names.split()) == 1 or bool(headers.split(names)[1])


def _names_above(dialect: Dialect, lines: Sequence[str]) -> str | None:
    first = next((i for i, line in enumerate(lines) if any(map(is_value, dialect.split(line)))), 0)
    return lines[first - 1] if first else None


def _score(dialect: Dialect, lines: Sequence[str]) -> float:
    marked = dialect.separator not in ("", SPACES)
    by_width: Counter[int] = Counter()
    for line in lines:
        if marked and dialect.separator not in line:
            continue
        cells = dialect.split(line)
        kinds = list(map(kind, cells))
        values = sum(each >= Kind.NUMBER for each in kinds)
        if not values:
            continue
        words = [cell for cell, each in zip(cells, kinds, strict=True) if each == Kind.TEXT]
        unsplit = any(_UNSPLIT.search(word) and f'"{word}"' not in line for word in words)
        prose = dialect.separator == SPACES and len(words) > 2 * values
        by_width[len(cells)] += 1 if prose else 4 if unsplit else 20
    most = max(by_width.values(), default=0)
    return most + marked * (by_width.total() - most) / 2
