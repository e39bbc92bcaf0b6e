"""The ``--col CHANNEL=HEADER[:UNIT][:SETTING=VALUE]`` option."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rig.errors import UsageError, suggestion
from rig.files.cells import headers
from rig.files.columns import settle
from rig.files.table import Column, FileTable

_CHOICES = {"decimal": ("point", "comma"), "dates": ("dmy", "mdy", "ymd"), "clock": ("hm", "ms")}


@dataclass(frozen=True)
class Source:
    """A column that feeds a channel, with what the user says of it."""

    column: Column
    unit: str | None = None
    wrap: float | None = None
    settings: Mapping[str, str] = field(default_factory=dict)


def assignments(cols: Sequence[str], spellings: Mapping[str, str]) -> dict[str, str]:
    """The text after the equals sign, by channel. ``spellings`` maps each way of writing one to it."""
    by_key = {headers.key(spelling): channel for spelling, channel in spellings.items()}
    given: dict[str, str] = {}
    for text in cols:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise UsageError(f"--col {text!r} is not of the form CHANNEL=HEADER[:UNIT].")
        if (channel := by_key.get(headers.key(name))) is None:
            raise UsageError(
                f"--col {text!r}: there is no channel {name!r}. {suggestion(name, by_key.values())}"
            )
        if given.setdefault(channel, value) != value:
            raise UsageError(f"--col gives {channel!r} two columns. Keep one.")
    return given


def find_column(table: FileTable, name: str) -> Column | None:
    """By header as written, else in any case and spacing, else without its unit, else by position."""
    name = name.strip()
    key = headers.key(name)
    found = [column for column in table.columns if column.header == name]
    if not found and re.fullmatch(r"#?\d{1,9}", name):
        found = [column for column in table.columns if column.position == int(name.lstrip("#"))]
    spellings = [(column.header, column.name, headers.stem(column.header)) for column in table.columns]
    for way in zip(*spellings, strict=True):
        if not found and key:
            found = [
                c for c, spelling in zip(table.columns, way, strict=True) if headers.key(spelling) == key
            ]
    if len(found) > 1:
        places = " and ".join(str(column.position) for column in found)
        raise UsageError(f"{table.name} has {name!r} as columns {places}. Give --col the position instead.")
    return found[0] if found else None


def sources(table: FileTable, channel: str, text: str) -> list[Source]:
    """The columns whose sum is the channel: usually one, and none if the user leaves the channel out."""
    if text.lower() == "none" and not find_column(table, text):
        return []
    terms = re.split(r"(?<!\d[eE])\+", text)
    if len(terms) > 1 and all(_divide(table, term) for term in terms) and not find_column(table, text):
        return [_source(table, channel, term) for term in terms]
    return [_source(table, channel, text)]


def _divide(table: FileTable, text: str) -> tuple[Column, list[str]] | None:
    """A header may itself hold colons, so the longest beginning that names a column is the header."""
    parts = text.split(":")
    for size in range(len(parts), 0, -1):
        name = ":".join(parts[:size])
        # "time:s" is the column "time" in seconds, and must not pass for a loose spelling of "time_s".
        column = find_column(table, name)
        if column and (size == 1 or ":" in column.header):
            return column, [part.strip() for part in parts[size:] if part.strip()]
    return None


def _source(table: FileTable, channel: str, text: str) -> Source:
    if (divided := _divide(table, text)) is None:
        name = text.partition(":")[0]
        known = suggestion(name, [column.header for column in table.columns])
        raise UsageError(f"{table.name} has no column {name!r} for {channel}. {known}")
    column, rest = divided
    unit, wrap, settings = None, None, {}
    for part in rest:
        name, equals, value = (each.strip() for each in part.lower().partition("="))
        if not equals and unit is None:
            unit = part
        elif name == "wrap":
            wrap = _wrap(value)
        elif value in _CHOICES.get(name, ()):
            settings[name] = value
        else:
            known = ", ".join(f"{name}={'|'.join(values)}" for name, values in _CHOICES.items())
            raise UsageError(
                f"--col {channel}: {part!r} is not understood. After a unit may come wrap=N, {known}."
            )
    return Source(settle(column, settings), unit, wrap, settings)


def _wrap(text: str) -> float:
    try:
        wrap = float(text)
    except ValueError:
        wrap = math.nan
    if not 0 < wrap < 1e29:
        raise UsageError(f"wrap={text} is not a positive number. A 16-bit counter takes wrap=65536.")
    return wrap
