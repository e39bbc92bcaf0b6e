"""Serial-monitor output of ``label: value`` pairs, with a row on one line or spread over several."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rig.files import limits
from rig.files.cells import headers, units
from rig.files.forms import cuts
from rig.files.table import Grid, RawColumn

_NUMBER = r"[-+\u2212]?(?:0x[0-9a-f]+|(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|(?:nan|inf|ovf)\b)"
_CLOCK = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?"
_PAIRS = {
    comma: re.compile(
        rf"(?<![\w:]){_CLOCK}|(?:[:=]|->)\s*[\"(\[]?\s*(?P<value>{_CLOCK}|{decimal}{_NUMBER})", re.IGNORECASE
    )
    for comma, decimal in ((False, ""), (True, r"[-+]?\d+,\d+(?![,.]?\d)|"))
}
_NEXT = re.compile(rf"[,;/\s]+({_NUMBER})", re.IGNORECASE)
_MORE = re.compile(
    rf"{_NEXT.pattern}(?=[,;/)\]]|\s+[-+\d]|\s*[^\s,;\0]*\s*(?:[,;|]|$)|\s+[^\W\d][^,;]*\0)", re.IGNORECASE
)
_UNIT = re.compile(
    r"[\")\]]?(?:  (?=\S+\s*$)|[ \t])?[(\[]?((?:deg(?:rees?)? [CF]\b)|[^\s,;|()\[\]\"}\0]+)[)\]]?"
)
_LEAD = re.compile(rf"\s*\[?\s*({_CLOCK}|{_NUMBER})\]?[,;:\s]", re.IGNORECASE)
_BOOT = re.compile(r"(?:load|rst):0x|(?:configsip|mode|clk_drv):.*(?:SPIWP|clock div|q_drv):")
_BARE_LABEL = re.compile(r"[^\W\d][^:=,;]{0,40}[:=]\s*")
_BARE_VALUE = re.compile(rf"\s*{_NUMBER}(?: ?[^\s\d]+)?\s*", re.IGNORECASE)
_WORD_THEN_NUMBER = re.compile(r"(?<=[\w)\]])(?:[ \t]+|[,;] ?)(?=[-+]?\.?\d)")
_OWNER = re.compile(r"\s*([^\W\d]+ ?#?\d+): +(?=[^\W\d])")
_AGAIN = re.compile(rf"(?:[,;/\s]+|\s*\()({_NUMBER})", re.IGNORECASE)
_GLUED = re.compile(r"([^\W\d_]{1,12})([-+]?(?:\d+\.\d+(?:[eE][-+]\d+)?|0|[1-9]\d*))(?![\d.])[,;\s]*")
_TAGS = re.compile(r"^(?:\[[^\]]*\]\s*)+(?=[^\W\d])")
_LONGEST = 4000

Pair = tuple[str, str]


def _unit_in(gap: str) -> tuple[str, str]:
    """The unit that starts the text after a value, and the rest. A word that is the next label is no unit."""
    match = _UNIT.match(gap)
    if match and units.is_unit(unit := match[1].rstrip(".")):
        rest = gap[match.end() :]
        if not rest.endswith("\0") or re.search(r"[^\W\d]", rest):
            return unit, rest
    return "", gap


@lru_cache(maxsize=256)
def _label_in(gap: str, owned: bool) -> str:
    label = re.split(r"[,;|\t{]| {2,}", gap.rstrip("\0").rstrip())[-1]
    label = re.sub(r"^.*[:=]\s*\S+\s+(?=\S)", "", label)
    label = _TAGS.sub("", label.strip(" \"'>-").lstrip(")]. ")).removeprefix("and ").removesuffix(" is")
    # In "Motor 2: speed: 5" the number is the motor's. In "Sample 2: speed: 5" it only counts rows.
    if not (owner := _OWNER.match(gap)):
        return label
    label = label.removeprefix(owner[1] + ":").lstrip()
    return f"{owner[1]} {label}" if owned else label


def pairs(line: str, decimal_comma: bool = False, owned: bool = False) -> list[Pair]:
    """Each label with its value and unit. Further values in a list take the label and their place."""
    if len(line) > _LONGEST or line.lstrip().startswith(("#", "//")) or _BOOT.match(line):
        return []
    matches = [match for match in _PAIRS[decimal_comma].finditer(line) if match["value"]]
    if not matches:
        return []
    found: list[Pair] = []
    gap = line[: matches[0].start()]
    while lead := _LEAD.match(gap):
        found.append(("", lead[1]))
        gap = gap[lead.end() :]
    for match, following in zip(matches, [*matches[1:], None], strict=True):
        label = _label_in(gap, owned)
        if not label and found and match[0].startswith("->"):
            label = found[-1][0]  # ADC: 512 -> 2.5 V
        if not re.search(r"[^\W\d]", label):
            return []
        # NUL marks the end of a gap that runs into the next label.
        gap = line[match.end() : following.start()] + "\0" if following else line[match.end() :]
        if re.match(r"[.:-]\d", gap) or (gap[:1].isalpha() and not _unit_in(gap)[0] and not following):
            continue
        values = [match["value"]]
        while more := _MORE.match(gap):
            values.append(more[1])
            gap = gap[more.end() :]
        unit, gap = _unit_in(gap)
        for place, value in enumerate(values, 1):
            # In "16000 2.05 V" the counts are not volts.
            own = "" if len(values) == 2 and "." in values[1] and "." not in value else unit
            found.append((_numbered(label, place) if len(values) > 1 else label, f"{value} {own}".rstrip()))
        # The same reading may follow in another unit: 23.1 °C 73.6 °F.
        while (again := _AGAIN.match(gap)) and (after := _unit_in(gap[again.end() :]))[0]:
            unit, gap = after
            found.append((label, f"{again[1]} {unit}"))
    return _share_unit(found) if any(label for label, _ in found) else []


def _numbered(label: str, place: int) -> str:
    """A unit in brackets stays at the end, where it is looked for."""
    name, unit = headers.split(label) if headers.bracketed(label) else (label, None)
    return f"{name} {place} ({unit})" if unit else f"{label} {place}"


def _share_unit(found: list[Pair]) -> list[Pair]:
    """In ``X: 1, Y: 2, Z: 3 m/s^2`` the unit is that of all three."""
    for at in range(2, len(found)):
        x, y, z = found[at - 2 : at + 1]
        if (x[0][-1:] + y[0][-1:] + z[0][-1:]).lower() == "xyz" and " " not in x[1] + y[1]:
            unit = z[1].partition(" ")[2]
            found[at - 2 : at] = [(label, f"{value} {unit}".rstrip()) for label, value in (x, y)]
    return found


def _take_turns(labels: Sequence[object]) -> bool:
    """Whether several labels come round in a fixed order, give or take a stray line."""
    steps = Counter(pairwise(labels))
    cycle = [times for (one, after), times in steps.items() if one != after and times > 2]
    starts = {one for (one, after), times in steps.items() if one != after and times > 2}
    return len(cycle) == len(starts) > 1 and sum(cycle) >= 0.8 * len(labels)


def join_values(lines: list[str]) -> None:
    """Where each label has a line to itself and its value the next, move the value up to it."""

    def is_split(index: int) -> bool:
        return bool(_BARE_LABEL.fullmatch(lines[index]) and _BARE_VALUE.fullmatch(lines[index + 1]))

    head = range(min(len(lines) - 1, 300))
    split = [index for index in head if is_split(index)]
    values = sum(bool(_BARE_VALUE.fullmatch(lines[index + 1])) for index in head)
    if len(split) > max(3, 0.8 * values):
        for index in filter(is_split, range(len(lines) - 1)):
            lines[index : index + 2] = [f"{lines[index]} {lines[index + 1]}", ""]


def with_colons(lines: Sequence[str], sample: Sequence[str]) -> list[str] | None:
    """``Speed 120`` as ``Speed: 120``, where such labels take turns or the lines are sentences."""

    def marked(line: str) -> str:
        if not line[:1].isalpha() or len(line) > _LONGEST:
            return line
        return _WORD_THEN_NUMBER.sub(
            lambda gap: gap[0] if re.search(r"(?<!\w)\d+$", line[: gap.start()][-40:]) else ": ", line
        )

    if 2 * sum(line[:1].isalpha() for line in sample) < len(sample):
        return None
    head = [labels for line in lines[:300] if (labels := _labels(pairs(marked(line))))]
    if any(label.endswith(" 2") for labels in head for label in labels):
        # Several numbers after one word are a table's row, unless each word has its own number of them.
        usual = [labels for labels, times in Counter(head).items() if times > 2]
        if len(set(map(len, usual))) < 2 or not _take_turns(head):
            return None
    spaced = not any(re.search(r"\S[,;\t]\S", line) for line in sample[len(sample) // 2 :][:1])
    if _take_turns(head) or (spaced and len(head) > 2 and len(set(head)) == 1):
        return list(map(marked, lines))
    return None


def unglued(lines: Sequence[str], sample: Sequence[str], alone: bool) -> list[str] | None:
    """``V1.5 I0.25`` as ``V: 1.5, I: 0.25``. Beside other numbers it takes a decimal: A12 is a name."""

    def marked(line: str) -> str | None:
        lead = _LEAD.match(line)
        rest = line[lead.end() if lead else 0 :].strip()
        if len(line) > _LONGEST or not rest or _GLUED.sub("", rest):
            return None
        return (f"{lead[1]} " if lead else "") + ", ".join(map(": ".join, _GLUED.findall(rest)))

    glued = list(filter(None, map(marked, sample)))
    if 2 * len(glued) <= len(sample) or not (alone or re.search(r": [-+]?\d+\.", glued[len(glued) // 2])):
        return None
    return [marked(line) or (line and f"# {line}") for line in lines]


def _labels(found: Sequence[Pair]) -> tuple[str, ...]:
    return tuple(label for label, _ in found)


def values_in(sample: Sequence[str]) -> int:
    """How many values stand on lines whose labels recur. Settings in a preamble each come once."""
    seen = Counter(_labels(pairs(line)) for line in sample)
    return sum(len(labels) * times for labels, times in seen.items() if times > 1)


@dataclass(frozen=True)
class _Line:
    number: int
    labels: tuple[str, ...]
    values: str

    @property
    def kind(self) -> str:
        """Lines that begin with the same label are the same message."""
        return next(label for label in self.labels if label)


def _under_titles(found: list[_Line], lines: Sequence[str]) -> list[_Line]:
    """Where ``Accel:`` and ``Gyro:`` take turns above the same labels, each label takes its title."""
    titles = {
        n: line.strip(" \t:=") for n, line in enumerate(lines, 1) if _BARE_LABEL.fullmatch(line.strip())
    }
    times = Counter(titles.values())
    starts = [number for number, title in titles.items() if times[title] > 2]
    if not starts:
        return found
    above = [titles[starts[at - 1]] if (at := bisect(starts, line.number)) else "" for line in found]
    uses = Counter((title, line.labels) for title, line in zip(above, found, strict=True) if title)
    owners = Counter(labels for (title, labels), used in uses.items() if used > times[title] / 2)
    return [
        replace(line, labels=tuple(label and f"{title} {label}" for label in line.labels))
        if title and owners[line.labels] > 1
        else line
        for title, line in zip(above, found, strict=True)
    ]


def _regular(found: list[_Line]) -> list[_Line]:
    seen = Counter(line.labels for line in found)
    kinds = {line.labels: line.kind for line in found}
    usual: dict[str, tuple[str, ...]] = {}
    for labels, _ in seen.most_common():
        usual.setdefault(kinds[labels], labels)
    most = max(seen.values())

    def belongs(labels: tuple[str, ...]) -> bool:
        main = usual[kinds[labels]]
        if seen[main] < (2 if most <= 4 else 3):
            return False
        return labels[: len(main)] == main or seen[labels] >= max(2, seen[main] / 5)

    kept = set(filter(belongs, seen))
    return [line for line in found if line.labels in kept]


def _records(found: list[_Line]) -> list[list[_Line]]:
    """A row ends when a message comes round again, or before the message that follows each break."""
    seen = Counter(line.kind for line in found)
    most = max(seen.values())
    after_break = Counter(b.kind for a, b in pairwise(found) if b.number > a.number + 1)
    openers = [kind for kind, times in after_break.items() if times >= most / 2]
    opener = openers[0] if len(openers) == 1 else None
    records: list[list[_Line]] = []
    kinds: set[str] = set()
    for line in found:
        if not records or line.kind in kinds or line.kind == opener:
            records.append([])
            kinds = set()
        records[-1].append(line)
        kinds.add(line.kind)
    if len(records) > 2:
        always = set.intersection(*({line.kind for line in record} for record in records[1:-1]))
        records = [record for record in records if always <= {line.kind for line in record}]
    return records


def read_labelled(lines: Sequence[str], sample: Sequence[str], ends_whole: bool) -> Grid | None:
    comma = not any("." in value for line in sample for _, value in pairs(line))
    owners = [match[1] for line in lines[:300] if (match := _OWNER.match(line))]
    owned = 1 < len(set(owners)) <= len(owners) / 2
    shared: dict[tuple[str, ...], tuple[str, ...]] = {}
    found = []
    for number, line in enumerate(lines, 1):
        if both := pairs(line, comma, owned):
            labels = shared.setdefault(_labels(both), _labels(both))
            found.append(_Line(number, labels, "\n".join(value for _, value in both)))
    found = found and _regular(_under_titles(found, lines))
    if found and not ends_whole and found[-1].number == len(lines):
        last = found[-1]
        before = [each.values.rpartition("\n")[2] for each in found[-200:-1] if each.labels == last.labels]
        if cuts.ends_cut(last.values.rpartition("\n")[2], before):
            found.pop()
    if not found:
        return None
    records = _records(found)
    used = {line.number for record in records for line in record}
    skipped = [number for number, line in enumerate(lines, 1) if number not in used and line.strip()]
    columns = _columns(records)
    remarks = []
    if any("," in column.cells for column in columns):
        remarks.append("A comma between digits was read as a decimal comma.")
    numbers = np.array([record[0].number for record in records], np.int64)
    return Grid("label: value pairs", columns, numbers, skipped, remarks=remarks)


def _columns(records: list[list[_Line]]) -> list[RawColumn]:
    cells: dict[tuple[str, str, int], list[str]] = {}
    for row, record in enumerate(records):
        for line in record:
            kind, repeats = line.kind, dict.fromkeys(line.labels, 0)
            for label, value in zip(line.labels, line.values.split("\n"), strict=True):
                repeats[label] += 1
                if (key := (kind, label, repeats[label])) not in cells:
                    limits.refuse_past(len(cells) + 1, limits.MAX_COLUMNS, "labels")
                    limits.refuse_past(len(cells) * len(records), limits.MAX_CELLS, "cells")
                    cells[key] = [""] * len(records)
                cells[key][row] = value
    uses = Counter((label, repeat) for _, label, repeat in cells)
    columns = []
    for (kind, label, repeat), values in cells.items():
        # After "Gyro X" comes a bare "Y", as it does after "Accel X".
        name = f"{kind.rpartition(' ')[0] or kind} {label}" if label and uses[label, repeat] > 1 else label
        columns.append(RawColumn(name if repeat == 1 or not name else f"{name} {repeat}", "\n".join(values)))
    return columns
