"""A file's columns as a plan's channels, in the plan's units. A unit is never guessed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rig.errors import UsageError
from rig.files import matching
from rig.files.cells import headers, units
from rig.files.columns import cautions
from rig.files.mapping import Source, assignments, sources
from rig.files.reader import read_file
from rig.files.table import Column, FileTable

if TYPE_CHECKING:
    from testplans.declarations import Columns

_OTHER_UNITS = {"rad": "deg", "s": "ms", "m": "mm", "A": "mA", "g": "g/2048", "rpm": "rad/s", "rad/s": "rpm"}
_SCALE_EXAMPLES = {"rad": "turn/4096", "rpm": "turn/1320/s", "rad/s": "turn/1320/s", "g": "g/2048"}


@dataclass(frozen=True)
class Channels:
    table: dict[str, NDArray[np.float64]]
    remarks: tuple[str, ...]


def load_channels(
    path: str | PathLike[str],
    columns: "Columns",
    cols: Sequence[str] = (),
    sheet: str | None = None,
    *,
    true_counts: bool = False,
) -> Channels:
    return pick_channels(read_file(path, sheet), columns, cols, true_counts=true_counts)


def pick_channels(
    table: FileTable, columns: "Columns", cols: Sequence[str] = (), *, true_counts: bool = False
) -> Channels:
    """A calibration can take a voltage in place of an ADC's counts, unless ``true_counts`` forbids it."""
    spellings = {name: channel for channel in columns.channels for name in (columns.header(channel), channel)}
    chosen = {
        channel: sources(table, channel, text) for channel, text in assignments(cols, spellings).items()
    }
    taken = {source.column.position for each in chosen.values() for source in each}
    free = [column for column in table.columns if column.position not in taken]
    remarks = list(table.remarks)
    for channel, unit in columns.channels.items():
        if channel not in chosen and (column := matching.match(table, free, channel, columns.channels)):
            free = [other for other in free if other is not column]
            # The plan's own spelling states its unit, however it is spaced.
            exact = headers.key(column.header) == headers.key(columns.header(channel)) != headers.key(channel)
            chosen[channel] = [Source(column, unit if exact and not column.unit else None)]
            if not headers.key(column.header).startswith(headers.key(channel)):
                remarks.append(f"Took column {column.header!r} as {channel}.")
    found = {}
    for channel, unit in columns.channels.items():
        optional = channel in columns.optional
        if not chosen.get(channel):
            hint = matching.likely(free, channel, unit)
            if not optional:
                raise UsageError(_missing(table, columns, channel, hint))
            if hint and channel not in chosen:
                remarks.append(
                    f"Column {hint.header!r} was not used. If it is {channel}, add {hint.flag(channel)}."
                )
            continue
        first = chosen[channel][0]
        if unit == "counts" and not true_counts and units.factor(first.unit or first.column.unit or "", "V"):
            unit = "V"
            remarks.append(
                f"Column {first.column.header!r} is a voltage, so {channel} stays in volts. For counts, "
                f"give their number for each unit, as in {first.column.flag(channel, '1023/3.3')}."
            )
        terms = [_values(table, source, channel, unit, optional, remarks) for source in chosen[channel]]
        values = sum(terms[1:], terms[0])
        if np.isfinite(values).any():
            found[channel] = values
        elif optional:
            remarks.append(f"Column {chosen[channel][0].column.header!r} holds no readings.")
        else:
            header = chosen[channel][0].column.header
            raise UsageError(
                f"In {table.name}, column {header!r} holds no readings. Name another with --col."
            )
    return Channels(found, tuple(remarks))


def _missing(table: FileTable, columns: "Columns", channel: str, hint: Column | None) -> str:
    names = ", ".join(column.header for column in table.columns[:12]) + ", ..." * (len(table.columns) > 12)
    ending = "" if columns.header(channel) == channel else ":UNIT"
    flag = hint.flag(channel, "" if hint.unit else ending[1:]) if hint else f"--col {channel}=HEADER{ending}"
    why = "".join(f"{remark} " for remark in table.remarks if "by position" in remark)
    return (
        f"{table.name} has no column {columns.header(channel)}; it has {names}.\n"
        f"{why}Say which it is, by header or position, as in {flag}."
    )


def readings(table: FileTable, source: Source, channel: str) -> NDArray[np.float64]:
    """A column's numbers in the file's own unit, unwrapped, or the reason that it has none."""
    column = source.column
    if problem := column.problem_for(channel):
        raise UsageError(f"{table.name}: {problem}")
    if column.kind == "text" and (word := next(filter(None, column.labels()), None)):
        raise UsageError(
            f"In {table.name}, column {column.header!r} holds text, such as {word[:40]!r}, not numbers. "
            f"Name another with --col {channel}=HEADER."
        )
    values = np.array(column.values)
    if source.wrap:
        known = np.isfinite(values)
        if known.any() and np.ptp(values[known]) > source.wrap:
            raise UsageError(
                f"Column {column.header!r} spans {np.ptp(values[known]):g}, so it cannot wrap at "
                f"{source.wrap:g}. Give wrap in the file's own numbers."
            )
        values[known] = np.unwrap(values[known], period=source.wrap)
    return values


def _values(
    table: FileTable, source: Source, channel: str, unit: str, optional: bool, remarks: list[str]
) -> NDArray[np.float64]:
    column, values = source.column, readings(table, source, channel)
    remarks += cautions(column, table)
    if not np.isfinite(values).any():
        return values
    inside = headers.bracketed(column.header)
    stated = source.unit or column.unit or (inside[1] if inside and unit not in ("", "counts") else None)
    where = f"In {table.name}, column {column.header!r}"
    if unit in ("", "counts"):
        factor = _plain_factor(where, source, channel, unit, values)
    elif not stated or stated == "-":
        leave = f", or leave it out with --col {channel}=none" if optional else ""
        other = f" or {column.flag(channel, _OTHER_UNITS[unit])}" if unit in _OTHER_UNITS else ""
        raise UsageError(f"{where} has no unit. State it, as in {column.flag(channel, unit)}{other}{leave}.")
    elif column.kind == "time" and source.unit not in (None, "s"):
        raise UsageError(
            f"{where} holds dates or clock times, which need no unit. Use {column.flag(channel)}."
        )
    elif (known := units.factor(stated, unit)) is not None:
        factor = known
    else:
        why = f"cannot be converted to {unit}" if units.parse(stated, True) else "is not a known unit"
        scaled = column.flag(channel, _SCALE_EXAMPLES.get(unit, f"{unit}/1000"))
        raise UsageError(
            f"{where} is in {stated!r}, which {why}.\n"
            f"State the unit, as in {column.flag(channel, unit)}, or what one count is worth, as in {scaled}."
        )
    if unit in ("rad", "m") and source.unit and not source.wrap and (wrap := _wraps_at(values)):
        turns = wrap * factor / math.tau
        if unit == "m" or abs(turns - round(turns)) > 1e-3:
            raise UsageError(
                f"{where} jumps by nearly {wrap:,}, as a counter does when it overflows. "
                f"Say so with {column.flag(channel, f'{source.unit}:wrap={wrap}')}."
            )
    if factor != 1:
        remarks.append(f"Converted column {column.header!r} from {stated} to {unit or 'a plain number'}.")
    # Dividing by 1000 rounds better than multiplying by 0.001, which is itself rounded.
    divisor = round(1 / factor)
    return values / divisor if divisor > 1 and abs(divisor * factor - 1) < 1e-14 else values * factor


def _wraps_at(values: NDArray[np.float64]) -> int | None:
    """Whole numbers that creep along, and then cross the whole range of 16 or 32 bits in one row."""
    known = values[np.isfinite(values)]
    if len(known) < 10 or (known != np.round(known)).any():
        return None
    steps = np.abs(np.diff(known))
    for wrap in (2**16, 2**32):
        if np.ptp(known) < wrap and steps.max() > 0.98 * wrap and np.median(steps) < 0.02 * wrap:
            return wrap
    return None


def _plain_factor(where: str, source: Source, channel: str, unit: str, values: NDArray[np.float64]) -> float:
    """A plain number takes any unit as it stands. Counts take only counts, or a scale to them."""
    column = source.column
    stated = source.unit or column.unit
    if stated is None:
        return 1.0
    parsed = units.parse(stated, source.unit is not None)
    if parsed is None and source.unit:
        raise UsageError(f"--col {channel}: {stated!r} is not a known unit. A scale is written like 1/255.")
    percent = parsed == units.parse("%")
    if percent and not unit and not source.unit and 0 < np.nanmax(np.abs(values)) <= 1:
        raise UsageError(
            f"{where} is in %, yet never exceeds 1. Say which with {column.flag(channel, '1')} "
            f"if 1 is full scale, or {column.flag(channel, '%')}."
        )
    if parsed and parsed.powers in (frozenset(), units.COUNTS.powers) and not (percent and unit):
        return parsed.factor
    if unit or column.kind == "time":
        raise UsageError(
            f"{where} is in {stated}, and {channel} is in counts. Give the counts for 1 {stated}, as in "
            f"{column.flag(channel, '1023/3.3')} if 3.3 {stated} would read 1023, "
            f"or keep the numbers as they are with {column.flag(channel, '1')}."
        )
    if source.unit and not units.is_unit(stated) and any(map(str.isdigit, stated)):
        raise UsageError(
            f"--col {channel}: {channel} is a plain number, so give its scale alone, like 1/255."
        )
    return 1.0
