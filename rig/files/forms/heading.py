"""Which of the lines above a table hold its names and its units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from rig.files.cells import headers, units
from rig.files.cells.kinds import Kind, is_value, kind
from rig.files.forms.shape import Row, Shape
from rig.files.forms.splitting import SPACES, Dialect, is_message

_NO_UNIT = frozenset({"", "-", "--", "1", "#", "ts", "rn", "sequence", "none", "n/a"})
_COUNTER = re.compile(r"(?i)n|i|#|no\.?|nr\.?|id|idx|index|sample|scan|row|step|count|t|time.*|part|trial")
_SETTING = re.compile(r"(?i).*:|operator|user|author|name|title|model|device|serial|motor|comments?|notes?")
_RULE = re.compile(r"(?=.*[-=_]{2})[-=_+:|\s]+")
_TAG = re.compile(
    r"(?i)\W*(?:csv |data |output )?(?:headers?|columns?|fields?|format|data)(?:(:)|,)\s*|#[,;\t]"
)
_LEGEND = re.compile(r"(?i)\W*(?:col(?:umn|onne|umna)?\.?|spalte) ?(\d{1,3}) ?[:=] ?(\S.*)")


@dataclass(frozen=True)
class Above:
    """A line above the table."""

    number: int
    cells: Row
    text: str = ""
    comment: bool = False


@dataclass(frozen=True)
class Heading:
    names: Row = field(default_factory=list)
    units: Row = field(default_factory=list)
    lines: tuple[int, ...] = ()
    remark: str | None = None


def find_heading(
    above: Sequence[Above], shape: Shape, dialect: Dialect, first_rows: Sequence[Above]
) -> Heading:
    """The nearest line that names the columns. A comment does so only if no other line does."""
    above = [_untagged(line, shape, dialect) for line in above]
    indexed = _over_row_numbers(above[-1], shape, first_rows) if above else None
    for loose in (False, True):
        if loose and (legend := _legend(above, shape)):
            return legend
        fitting = [
            (index, cells)
            for index, line in enumerate(above)
            if (cells := _as_names(line, shape, dialect, loose)) is not None
        ]
        # Among comments, a remark may happen to have as many words as there are columns.
        stating = [at for at, (_, cells) in enumerate(fitting) if all(map(_has_unit, cells[1:] or cells))]
        if loose and stating and not _is_units(fitting[-1][1], shape):
            fitting = fitting[: stating[-1] + 1]
        if fitting and not (indexed and fitting[-1][0] == len(above) - 1):
            return _names_and_units(above, fitting, shape)
    if indexed or not above:
        return indexed or Heading()
    return _one_name_short(above[-1], shape, dialect, [row.cells for row in first_rows])


def _has_unit(name: str) -> bool:
    return bool(headers.split(name)[1])


def _untagged(line: Above, shape: Shape, dialect: Dialect) -> Above:
    """``Format: t,x,y`` and ``;Headers,t,x,y`` have a word in front that names no column."""
    if tag := _TAG.match(line.text):
        rest = line.text[tag.end() :]
        if len(cells := dialect.split(rest)) == shape.width and all(cells) and (tag[1] or all(shape.typical)):
            return Above(line.number, cells, rest, line.comment)
    return line


def _legend(above: Sequence[Above], shape: Shape) -> Heading | None:
    """A line for each column, such as ``# Column 2: speed in rpm``. They still count as skipped."""
    found = {int(match[1]): match[2].strip() for line in above if (match := _LEGEND.fullmatch(line.text))}
    if len(found) < 2 or list(found) != list(range(1, shape.values[-1] + 2)):
        return None
    return Heading(list(found.values()))


def is_plainly_names(cells: Row) -> bool:
    """No message begins with a time or a counter, or has units."""
    return bool(_COUNTER.fullmatch(headers.stem(cells[0]))) or any(map(_has_unit, cells))


def names_columns(cells: Row, shape: Shape) -> bool:
    """Words stand over the values. The first may be blank, over an index, and later ones may be numbers."""
    if len(cells) <= shape.values[-1]:
        return False
    kinds = [kind(cells[at]) for at in shape.values]
    if Kind.TIME in kinds:
        return False
    filled = sum(bool(cells[at]) for at in shape.values)
    if Kind.NUMBER in kinds:
        labels = [cells[at] for at, each in zip(shape.values, kinds, strict=True) if each == Kind.NUMBER]
        channels = all(re.fullmatch(r"\d{1,4}(?: ?\D+)?", label) for label in labels)
        return (
            channels
            and kind(cells[0]) == Kind.TEXT
            and len(set(labels)) == len(labels)
            and filled == len(kinds)
        )
    return Kind.TEXT in kinds and (filled > len(kinds) / 2 or (not cells[0] and filled == len(kinds) - 1))


def _as_names(line: Above, shape: Shape, dialect: Dialect, loose: bool) -> Row | None:
    unsplit = dialect.separator == SPACES or len(line.cells) == 1
    if (line.comment and not loose) or (unsplit and is_message(line.text)) or _RULE.fullmatch(line.text):
        return None
    if dialect.separator == "\t" and not line.comment and (lined_up := _across_tabs(line.cells, shape)):
        return lined_up
    if not line.comment and dialect.separator != SPACES:
        if names_columns(line.cells, shape) or _is_units(line.cells, shape):
            return line.cells
        if not loose:
            return None
    text = line.text
    if line.comment and not re.match(r"%time|#[,;\t]|# of ", text):
        text = text.lstrip("#%/!; \t")
    spaced = re.findall(r'"[^"]*"|\S+(?:\s+(?:[(\[][^)\]]*[)\]]|/ \S+))?', text)
    ways = [dialect.split(text), [word.strip('"') for word in spaced], re.split(r"\s{2,}|\t", text.strip())]
    if dialect.separator == SPACES:
        ways = [ways[1], ways[2], ways[0], re.findall(r"\S+(?: in \S+)?", text)]
        ways.append(re.split(r"(?<=[)\]])\s+", text.strip()))
    elif names_columns(ways[0], shape):
        return ways[0]
    ways = [Dialect(mark).split(text) for mark in ",;" if mark in text] + ways
    width = max(at + 1 for at, cell in enumerate(shape.typical) if cell)
    if dialect.separator == SPACES and "±" in shape.typical:
        # An uncertainty has no name of its own.
        places = [at for at in shape.values if shape.typical[at - 1] != "±"]
        ways += [_spread(cells, places, width) for cells in ways if len(cells) == len(places)]
    return next((cells for cells in ways if len(cells) == width and names_columns(cells, shape)), None)


def _spread(names: Row, places: Sequence[int], width: int) -> Row:
    placed = dict(zip(places, names, strict=True))
    return [placed.get(at, "") for at in range(width)]


def _across_tabs(cells: Row, shape: Shape) -> Row | None:
    """To line columns up, people type more tabs between the names than between the values, or fewer."""
    names = list(filter(None, cells))
    places = [at for at, cell in enumerate(shape.typical) if cell]
    if len(names) != len(places) or len(cells) == shape.width or not (cells[0] and shape.typical[0]):
        return None
    spread = _spread(names, places, shape.width)
    return spread if names_columns(spread, shape) or _is_units(spread, shape) else None


def _bare(cell: str) -> str:
    inside = headers.bracketed(cell)
    if inside and not inside[0]:
        return inside[1]
    rest = re.sub(r"^(?:/ ?|in )", "", cell)
    return rest if units.is_unit(rest) else cell


def _is_units(cells: Row, shape: Shape) -> bool:
    if len(cells) <= shape.values[-1]:
        return False
    over = [cells[at] for at in shape.numbers]
    stated = [cell for cell in over if cell.lower() not in _NO_UNIT]
    if not stated:
        return "-" in over
    known = sum(units.is_unit(cell) or _bare(cell) != cell for cell in stated)
    return known > len(stated) / 2 and not any(map(is_value, stated))


def _names_and_units(above: Sequence[Above], fitting: list[tuple[int, Row]], shape: Shape) -> Heading:
    # A line of settings, such as "Points,1000", may stand between the names and the rows.
    worded = [(index, cells) for index, cells in fitting if not any(is_value(cell) for cell in cells)]
    if worded and len(shape.values) == 2 and not _is_units(fitting[-1][1], shape):
        fitting = [each for each in fitting if each[0] <= worded[-1][0]]
    by_index = dict(fitting)
    # Origin has a row of comments under the units, with none over the first column.
    if len(fitting) > 2 and not fitting[-1][1][0] and _is_units(by_index.get(fitting[-1][0] - 1, []), shape):
        fitting = fitting[:-1]
    last, nearest = fitting[-1]
    alone = Heading(nearest, [], (above[last].number,))
    # Loggers add a third row, saying how each column was sampled.
    if last - 1 in by_index and last + 1 < len(above) and _is_sampling(above[last + 1].cells):
        last += 1
    index = last - _is_sampling(above[last].cells)
    names, under = by_index.get(index - 1, []), by_index.get(index, [])
    if not (names_columns(names, shape) and _is_units(under, shape)):
        return alone
    if _SETTING.fullmatch(names[0]) and units.is_unit(under[0]):
        return alone  # "Operator,Ann" is a setting, though "Volts,RPM" follows it.
    stated = ["" if cell.lower() in _NO_UNIT else _bare(cell) for cell in under]
    return Heading(names, stated, tuple(line.number for line in above[index - 1 : last + 1]))


def _is_sampling(cells: Row) -> bool:
    return set(cells) <= {"", "Smp", "Avg", "Min", "Max", "Tot", "Std", "WVc", "TMx", "TMn"}


def _rises(cells: Row) -> bool:
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return all(kind(cell) == Kind.TIME for cell in cells)
    return len(values) > 2 and values == sorted(set(values))


def _over_row_numbers(line: Above, shape: Shape, rows: Sequence[Above]) -> Heading | None:
    """R and pandas number the rows, and put no name over those numbers."""
    names, first = line.cells, [row.cells[0] for row in rows]
    if line.comment or not rows or any(kind(name) != Kind.TEXT for name in names):
        return None
    if first not in ([str(n + base) for n in range(len(rows))] for base in (0, 1)):
        return None
    # They quote the numbers, or leave room above them. Without that, a counter's name is the first column's.
    printed = line.text[0] == rows[0].text[0] == '"' or (line.text[:2] == "  " and rows[0].text[0] != " ")
    plain = 1 < len(names) == shape.values[-1] and not _COUNTER.fullmatch(names[0])
    if plain or (printed and len(names) == shape.width - 1):
        return Heading(["", *names], [], (line.number,), "The first column only numbers the rows.")
    return None


def _one_name_short(line: Above, shape: Shape, dialect: Dialect, rows: Sequence[Row]) -> Heading:
    names = line.cells
    if line.comment or len(names) < 2 or any(kind(name) != Kind.TEXT for name in names):
        return Heading()
    why = (
        f"Line {line.number} has {len(names)} names for {shape.width} columns, so the columns go by position."
    )
    # Without a decimal point anywhere, the extra cell may be the half after a decimal comma.
    whole = dialect.separator != "," or any("." in cell for cell in shape.typical)
    if len(names) == shape.values[-1] and dialect.separator != SPACES and whole:
        if _COUNTER.fullmatch(headers.stem(names[0])) or not _rises([row[0] for row in rows]):
            return Heading(names, [], (line.number,), "The last column has no name.")
        return Heading(remark=why)  # The unnamed one may as well be a time in front.
    if dialect.separator == SPACES:
        return Heading()
    if dialect.separator == ",":
        why += " If the numbers have decimal commas, save the file with semicolons between the columns."
    return Heading(remark=why)
