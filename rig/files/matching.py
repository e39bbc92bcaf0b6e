"""Which column is a channel when the user does not say."""

import re
from collections.abc import Mapping

import numpy as np

from rig.errors import UsageError
from rig.files.cells import headers, units
from rig.files.table import Column, FileTable

_SAME_WORD = {
    **dict.fromkeys(("acc", "acceleration", "accelerometer"), "accel"),
    **{f"a{axis}": f"accel{axis}" for axis in "xyz"},
    **dict.fromkeys(("t", "timestamp", "elapsed", "zeit", "temps", "tiempo"), "time"),
    **dict.fromkeys(("u", "v", "spannung", "tension"), "voltage"),
    **dict.fromkeys(("i", "strom", "courant"), "current"),
    **dict.fromkeys(("velocity", "drehzahl"), "speed"),
    "winkel": "angle",
    "yaw": "heading",
}
# Words that leave a quantity what it is. "Target speed" and "current limit" are something else.
_IDLE_WORDS = frozenset(
    {"motor", "wheel", "shaft", "measured", "actual", "relative", "axis", "stamp", "date"}
)
_TIME_AXES = frozenset({"xaxis", "xvalue", "x", "elapsedtime", "source", "ins"})
_RUN = re.compile(r"^(?:Latest|Run \d+|Data Set(?: \d+)?): ?| Run #?\d+$")


def _stem(column: Column) -> str:
    header = _RUN.sub("", column.header)
    inside = headers.bracketed(header)
    return inside[0] if inside and inside[0] else headers.stem(header)


def _meaning(name: str) -> str:
    return "".join(
        sorted(_SAME_WORD.get(word, word) for word in headers.words(name) if word not in _IDLE_WORDS)
    )


def _measures(column: Column, unit: str) -> bool:
    one, other = units.parse(column.unit or ""), units.parse(unit)
    return bool(one and other and one.powers == other.powers)


def match(table: FileTable, free: list[Column], channel: str, channels: Mapping[str, str]) -> Column | None:
    """By the channel's own name, else by another word for it, else by a unit that only it could have."""
    unit, key = channels[channel], headers.key(channel)
    with_unit = key + headers.key(unit)
    fitting = [column for column in free if _measures(column, unit)]
    alone = sum(units.factor(unit, other) is not None for other in channels.values()) == 1
    rounds = [
        [column for column in free if headers.key(column.header) == with_unit and column.unit],
        [
            column
            for column in free
            if key == headers.key(_stem(column)) or headers.key(column.header) == with_unit
        ],
        [column for column in fitting if _meaning(_stem(column)) == _meaning(channel)],
        [column for column in fitting if alone and unit != "counts" and column.header == column.unit],
        [column for column in free if not column.unit and _is_synonym(column, channel)],
    ]
    if channel == "time":
        rounds.append([column for column in fitting if headers.key(column.name) in _TIME_AXES])
        stamps = [column for column in free if column.kind == "time"]
        rounds.append([column for column in stamps if ":" in column.labels(1)[0]] or stamps)
    found = next(filter(None, rounds), [])
    if not all(_is_copy(column, found[0]) for column in found[1:]):
        names = " and ".join(repr(column.header) for column in found[:4])
        raise UsageError(
            f"In {table.name}, {names} could each be {channel}. Choose, as in {found[0].flag(channel)}."
        )
    return found[0] if found else None


def _is_copy(column: Column, first: Column) -> bool:
    """Some programs repeat the times before each channel."""
    alike = (column.header, column.unit) == (first.header, first.unit) and column.mean is not None
    return alike and np.array_equal(column.values, first.values, equal_nan=True)


def _is_synonym(column: Column, channel: str) -> bool:
    """Without a unit to bear it out, a lone letter could be anything: i is as often an index as a current."""
    return len(column.header) > 1 and _meaning(_stem(column)) == _meaning(channel)


def likely(free: list[Column], channel: str, unit: str) -> Column | None:
    """A column worth suggesting, though not safe to take unasked."""
    named = [column for column in free if set(headers.words(channel)) <= set(headers.words(column.header))]
    return next(iter([column for column in named if _measures(column, unit)] or named), None)
