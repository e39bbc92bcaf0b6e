"""The forms on which studies are written down by hand, restacked to one reading a row.

Such a form is no plain table: its names span cells and lines, and averages and ranges stand among its
readings. So it is read from the cells as they lie.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rig.files.cells import headers
from rig.files.cells.kinds import Kind, is_value, kind
from rig.files.columns import build_table
from rig.files.forms.shape import Row, is_summary
from rig.files.forms.splitting import SPACES
from rig.files.table import FileTable, Grid, RawColumn

_TRIAL = "trials?|replicates?|rep|repeat|run|try|measurements?|meas|readings?|obs|observation"
_OPERATOR = "appraisers?|operators?|inspectors?|technicians?|op"
_PART = "parts?|p|samples?|pieces?|units?"
_NUMBERED = re.compile(
    r"(.*?)[ _#.-]*(?:no\.? ?)?(\d{1,3})(?:st|nd|rd|th)?\.?(?: (?:trial|try))?", re.IGNORECASE
)

Line = tuple[int, Row]


@dataclass(frozen=True)
class _Reading:
    line: int
    group: str
    """Its part or its subgroup."""
    operator: str
    cell: str


@dataclass(frozen=True)
class _Top:
    """A line that numbers the columns from 1, once or several times over."""

    index: int
    word: str
    unit: str | None
    runs: list[list[int]]


def gauge_sheet(table: FileTable) -> FileTable | None:
    """Parts across the top, as on the AIAG sheet, or each operator's name above a set of trials."""
    if (top := _find_top(table.cells)) is None:
        return None
    if len(top.runs) > 1:
        how, found = "each operator's trials across", _operators_across(table.cells, top)
    else:
        how, found = "parts across", _parts_across(table.cells, top)
    return _restacked(table, top, found, "part", f"Read as a gauge study with {how} the top.")


def chart_sheet(table: FileTable) -> FileTable | None:
    """Subgroups across the top, and their readings, such as ``x1`` to ``x5``, down the side."""
    top = _find_top(table.cells)
    if top is None or len(top.runs) > 1 or not _is("subgroups?|samples?|", top.word):
        return None
    rows = _rows(table.cells, top)
    labels = [_numbered(" ".join(cells[: top.runs[0][0]]).strip()) for _, cells in rows]
    corner = " ".join(table.cells[top.index][1][: top.runs[0][0]])
    plain = _is("subgroups?", top.word) or _is(_TRIAL, corner)
    if not all(label and (_is(f"{_TRIAL}|x", label[1]) or (plain and not label[1])) for label in labels):
        return None
    found = [
        _Reading(line, str(group), "", cells[at])
        for group, at in enumerate(top.runs[0], 1)
        for line, cells in rows
    ]
    return _restacked(table, top, found, "subgroup", "Each column is a subgroup.")


def _is(words: str, cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:{words})(?:no|nr|number|id|name)?", headers.key(cell)))


def _numbered(cell: str) -> re.Match[str] | None:
    """A word, if any, and its number: ``3``, ``Part 3``, ``A-3``, ``3rd trial``."""
    return None if is_value(cell) and not cell.rstrip(".").isdecimal() else _NUMBERED.fullmatch(cell)


def _find_top(lines: Sequence[Line]) -> _Top | None:
    for index, (_, cells) in enumerate(lines):
        runs: list[list[int]] = []
        kinds, named = set(), [headers.split(cell) for cell in cells]
        for at, (name, unit) in enumerate(named):
            if not (match := _numbered(name)):
                continue
            if int(match[2]) == 1:
                runs.append([])
            if runs and int(match[2]) == len(runs[-1]) + 1:
                runs[-1].append(at)
                kinds.add((match[1], unit))
        sizes, taken = set(map(len, runs)), {at for run in runs for at in run}
        values = [at for at, cell in enumerate(cells) if is_value(cell) and at not in taken]
        if len(kinds) == len(sizes) == 1 and min(sizes) > 1 and runs[0][0] and not values:
            return _Top(index, *kinds.pop(), runs)
        if sum(map(is_value, cells)) > len(cells) / 2:
            break  # The readings have begun.
    return None


def _rows(lines: Sequence[Line], top: _Top) -> list[Line]:
    """The lines under the top that mostly hold readings, and are not labelled as sums of them."""
    places, above = [at for run in top.runs for at in run], lines[top.index][1]
    rows = []
    for line, cells in lines[top.index + 1 :]:
        cells = cells + [""] * (len(above) - len(cells))
        filled = 2 * sum(kind(cells[at]) == Kind.NUMBER for at in places) >= len(places)
        if filled and any(cells[at] != above[at] for at in places):
            rows.append((line, cells))
    # The printed form numbers its lines, in front of their labels.
    first = [cells[0].rstrip(".") for _, cells in rows]
    counted = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    if counted and not _is(f"{_TRIAL}|{_PART}", above[0]) and any(any(c[1 : places[0]]) for _, c in rows):
        rows = [(line, ["", *cells[1:]]) for line, cells in rows]
    return [(line, cells) for line, cells in rows if not _sums_up(cells[: places[0]])]


def _sums_up(labels: Row) -> bool:
    """Only the last label counts, as an operator may be called Max."""
    last = next(filter(None, reversed(labels)), "")
    return is_summary([last]) or any(word == "r" or is_summary([word]) for word in headers.words(last))


def _parts_across(lines: Sequence[Line], top: _Top) -> list[_Reading]:
    places, rows = top.runs[0], _rows(lines, top)
    side = places[0]
    corners = [(cells + [""] * side)[:side] for _, cells in lines[max(top.index - 1, 0) : top.index + 1]]
    heads = [lower or upper for upper, lower in zip(corners[0], corners[-1], strict=True)]
    labels = [_operator_and_trial(cells[:side], heads) for _, cells in rows]
    if any(trial is not None for _, trial in labels):
        rows = [row for row, (_, trial) in zip(rows, labels, strict=True) if trial is not None]
        labels = [label for label in labels if label[1] is not None]
    operators = _operators(labels)
    if not rows or not _are_parts(top, heads, rows, max(Counter(operators).values())):
        return []
    return [
        _Reading(line, str(part), operator, cells[at])
        for (line, cells), operator in zip(rows, operators, strict=True)
        for part, at in enumerate(places, 1)
    ]


def _are_parts(top: _Top, heads: Row, rows: Sequence[Line], most_trials: int) -> bool:
    """Bare numbers, or samples, may as well be the trials, with the parts down the side."""
    if _is("parts?|pieces?", top.word) or not _is(f"{_PART}|", top.word):
        return _is(_PART, top.word)

    def mention(words: str, cells: Row) -> bool:
        return any(_is(words, word) for cell in cells for word in headers.words(cell))

    labels, either = [cell for _, cells in rows for cell in cells[: len(heads)]], f"{_TRIAL}|{_OPERATOR}"
    if len(heads) == 1 and mention(_TRIAL, labels):
        return True  # The corner may then name the top.
    if any(headers.key(head) and not mention(either, [head]) for head in heads):
        return False
    return mention(_TRIAL, heads + labels) or (
        mention(either, heads + labels) and most_trials < len(top.runs[0])
    )


def _operator_and_trial(cells: Row, heads: Row) -> tuple[str, int | None]:
    """The trial is the number under that name, or else the last one that is not an operator's."""
    cells = list(cells)
    order = [at for at, head in enumerate(heads) if _is(_TRIAL, head)] or range(len(cells))[::-1]
    for at in order:
        if (match := _numbered(cells[at])) and not _is(_OPERATOR, match[1]):
            if _is(_OPERATOR, heads[at]) and not match[1] and not any(cells[:at]):
                continue
            cells[at] = re.sub(rf"(?i)\W*\b(?:{_TRIAL})$", "", match[1])
            return " ".join(filter(None, cells)), int(match[2])
    named = [cell for cell, head in zip(cells, heads, strict=True) if cell and not _is(_TRIAL, head)]
    return " ".join(named), None


def _operators(labels: Sequence[tuple[str, int | None]]) -> list[str]:
    """A name holds for a block of rising trials, wherever in it the name stands. A block may have none."""
    names: list[str] = []
    blocks, last = [], None
    for name, trial in labels:
        again = trial is not None and last is not None and trial <= last
        if not names or again or (name and names[-1] and name != names[-1]):
            names.append("")
        names[-1] = names[-1] or name
        blocks.append(len(names) - 1)
        last = trial
    return [names[block] or f"block {block + 1}" for block in blocks]


def _operators_across(lines: Sequence[Line], top: _Top) -> list[_Reading]:
    side = top.runs[0][0]
    above = lines[top.index - 1][1] if top.index else []
    names = [" ".join(dict.fromkeys(filter(None, above[run[0] : run[-1] + 1]))) for run in top.runs]
    if len(set(names) - {""}) != len(top.runs) or not _is(f"{_TRIAL}|", top.word):
        return []
    if any(_is(f"{_TRIAL}|{_PART}", re.sub(r"\d", "", name)) for name in names if len(name) > 1):
        return []
    return [
        _Reading(line, part, name, cells[at])
        for line, cells in _rows(lines, top)
        if (part := " ".join(cells[:side]).strip())
        for name, run in zip(names, top.runs, strict=True)
        for at in run
    ]


def _restacked(
    table: FileTable, top: _Top, found: Sequence[_Reading], role: str, how: str
) -> FileTable | None:
    used = {each.line for each in found}
    widths = {len(row) for _, row in table.cells[top.index :] if sum(map(is_value, row)) >= len(top.runs[0])}
    # Between spaces, nothing shows which cell of a short line is the empty one.
    if len(used) < 2 or (table.separator == SPACES and widths != {len(table.cells[top.index][1])}):
        return None
    columns = [
        RawColumn(role, "\n".join(each.group for each in found)),
        RawColumn("value", "\n".join(each.cell for each in found), top.unit),
    ]
    if operators := dict.fromkeys(each.operator for each in found if each.operator):
        columns.append(RawColumn("operator", "\n".join(each.operator for each in found)))
        how += f" Its operators are {', '.join(operators)}."
    skipped = [line for line, _ in table.cells if line not in used and line != table.cells[top.index][0]]
    numbers = np.array([each.line for each in found], np.int64)
    sheets = [remark for remark in table.remarks if "--sheet" in remark]
    return build_table(
        table.name, Grid(table.form, columns, numbers, skipped, table.separator, [], [*sheets, how])
    )
