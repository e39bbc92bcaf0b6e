"""What instruments' exports state outside their header: units, time bases and times in several columns."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from rig.files.cells import headers, times, units
from rig.files.cells.kinds import Kind, kind
from rig.files.table import Grid, RawColumn

_END_OF_HEADER = "***End_of_Header***"
_UNITS_SETTING = re.compile(r"(?i)(horizontal |vertical |[xy][_ ]?)?units?(?:_label)?:?")


def labview_blocks(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Take out the header blocks of a LabVIEW file, whose settings look like rows."""
    if not lines or not lines[0].startswith("LabVIEW Measurement"):
        return []
    separator = "," if any(line.startswith("Separator,") for line in lines[:12]) else "\t"
    taken, inside = [], True
    for index, line in enumerate(lines):
        inside = inside or line.startswith(("Channels" + separator, "***Start_Special***"))
        inside = inside and not line.startswith("X_Value")
        if inside:
            if line.strip(" \t,"):
                taken.append((index + 1, [cell.strip() for cell in line.split(separator)]))
            lines[index] = ""
            inside = not line.startswith((_END_OF_HEADER, "***End_Special***"))
    return taken


def labview_times(grid: Grid, settings: Sequence[tuple[int, list[str]]]) -> None:
    """With no X column, each segment gives a start and a step. If they all start alike, their clocks tell."""
    first = grid.columns[0]
    if first.header != "X_Value" or _first(first) or not len(grid.lines):
        return
    latest: dict[str, str] = {}
    segments = []
    for number, cells in settings:
        latest[cells[0]] = next(filter(None, cells[1:]), "")
        if cells[0] == "Delta_X":
            clock = f"{latest.get('Date')} {latest.get('Time')}"
            segments.append((number, _float(latest.get("X0")), _float(latest["Delta_X"]), clock))
    if not segments:
        return
    lines, starts, steps = (np.array([each[at] for each in segments], np.float64) for at in range(3))
    if len(segments) > 1 and np.ptp(starts) == 0:
        with suppress(times.AmbiguousError):
            starts = starts + times.elapsed([each[3] for each in segments])
    segment = np.maximum(np.searchsorted(lines, grid.lines) - 1, 0)
    place = np.arange(len(segment)) - np.searchsorted(segment, segment)
    first.cells = starts[segment] + steps[segment] * place


def yokogawa_settings(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Take out a Yokogawa scope's settings, which have a number for each channel, as its rows do."""
    first = next((index for index, line in enumerate(lines[:40]) if line.lstrip().startswith(",")), 0)
    taken = [(n, [cell.strip(' "') for cell in line.split(",")]) for n, line in enumerate(lines[:first], 1)]
    if not any(cells[0] == "TraceName" for _, cells in taken):
        return []
    lines[:first] = [""] * first
    return [(number, cells) for number, cells in taken if any(cells)]


def yokogawa_columns(grid: Grid, settings: Sequence[tuple[int, list[str]]]) -> None:
    rows = {cells[0]: cells[1:] for _, cells in settings}
    for at, column in enumerate(grid.columns[1 : len(rows["TraceName"]) + 1]):
        column.header, column.unit = (
            rows["TraceName"][at],
            "".join(rows.get("VUnit", [])[at : at + 1]) or None,
        )
    start, step, unit = ("".join(rows.get(name, [])[:1]) for name in ("HOffset", "HResolution", "HUnit"))
    if seconds := _counted(_float(start), _float(step), np.arange(len(grid.lines)), unit or "s"):
        grid.columns[0] = seconds


def _counted(start: float | None, step: float | None, counts: ArrayLike, unit: str = "s") -> RawColumn | None:
    if start is None or not step:
        return None
    return RawColumn("time", start + step * np.array(counts, np.float64), unit)


def complete(grid: Grid) -> None:
    grid.columns[0].header = grid.columns[0].header.removeprefix("DEF=").replace('"', "")  # CASSY Lab
    _settings_beside_rows(grid)
    _units_from_settings(grid)
    _time_base(grid)
    _neighbouring_labels(grid.columns)
    _split_times(grid.columns)
    if any(column.header.startswith("field") for column in grid.columns):
        for column in grid.columns:
            if column.header == "%time" or column.header.endswith(".stamp"):
                column.unit = "ns"  # As rostopic echo -p writes them.


def _first(column: RawColumn) -> str:
    return column.cells.lstrip("\n").partition("\n")[0] if isinstance(column.cells, str) else "0"


def _setting(rows: Sequence[Sequence[str]], name: str) -> str | None:
    return next((next(filter(None, row[1:]), None) for row in rows if row[0] == name), None)


def _float(text: str | None) -> float | None:
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return None


def _settings_beside_rows(grid: Grid) -> None:
    """Tektronix scopes put their settings in the first columns of the first rows."""
    if len(grid.columns) < 5 or _first(grid.columns[0]) != "Record Length":
        return
    for start in range(0, len(grid.columns) - 4, 6):
        names, values, beside, time, signal = grid.columns[start : start + 5]
        settings = dict(zip(*(str(each.cells).split("\n", 40)[:40] for each in (names, values)), strict=True))
        time.header, time.unit = "time", settings.get("Horizontal Units")
        if "Sample Interval" in settings and not time.unit:
            time.unit = str(beside.cells).split("\n", 40)[list(settings).index("Sample Interval")] or None
        signal.header, signal.unit = settings.get("Source", ""), settings.get("Vertical Units")
        for column in grid.columns[start : start + 3]:
            column.cells = "\n" * (len(grid.lines) - 1)


def _units_from_settings(grid: Grid) -> None:
    for row in grid.preamble:
        if not (match := _UNITS_SETTING.fullmatch(row[0])):
            continue
        stated = {at: re.sub(r"^CH\d: ?", "", unit) for at, unit in enumerate(row[1:], 1)}
        if (match[1] or "")[:1].lower() in ("h", "x"):
            stated = {0: stated.get(1, "")}
        for at, unit in stated.items():
            if at < len(grid.columns) and (units.is_unit(unit) or (match[1] and kind(unit) == Kind.TEXT)):
                column = grid.columns[at]
                if not headers.split(column.header)[1]:
                    column.unit = column.unit or unit


def _time_base(grid: Grid) -> None:
    """Times that a file gives as a start and a step."""
    first, names = grid.columns[0], [column.header for column in grid.columns]
    if first.header == "X_Value" and _setting(grid.preamble, "X_Dimension") == "Time":
        for column in grid.columns:
            column.unit = "s" if column.header == "X_Value" else column.unit
    elif base := re.search(r"\nt0 ?= ?(\S+?)s?\ntInc ?= ?(\S+?)s?(?:\n|$)", "\n".join(names)):
        # Newer Rigol scopes write them among the names.
        del grid.columns[base.string[: base.start()].count("\n") + 1 :]
        seconds = _counted(_float(base[1]), _float(base[2]), np.arange(len(grid.lines)))
        if seconds and not first.header.startswith("Time"):
            grid.columns.append(seconds)
    elif "Start" in names and "Increment" in names and first.header == "X":
        # Rigol writes the two numbers in the row of units.
        at = names.index("Start")
        start, step = (_float(grid.columns[names.index(name)].unit) for name in ("Start", "Increment"))
        counts = np.array([_float(cell) for cell in str(first.cells).split("\n")], np.float64)
        if seconds := _counted(start, step, counts):
            grid.columns[at:] = [seconds]


def _neighbouring_labels(columns: list[RawColumn]) -> None:
    """A column that only gives the unit of the numbers before it, or the name of those after it."""
    kinds = [kind(_first(column)) for column in columns]
    filled = [each for each in kinds if each]
    names_lead = bool(filled) and filled[0] == Kind.TEXT and filled[-1] == Kind.NUMBER
    for at, column in enumerate(columns):
        if kinds[at] != Kind.TEXT or not isinstance(column.cells, str):
            continue
        spellings = set(column.cells.split("\n")) - {""}
        titled = bool(re.fullmatch(r"(?i)(?:.*[ _])?(?:units?|einheit)(?: ?\d)?", column.header))
        if column.header and not titled:
            continue
        all_units = all(map(units.is_unit, spellings))
        if at and kinds[at - 1] == Kind.NUMBER and all_units and (titled or not names_lead):
            # With no header, letters that differ from row to row are a status, unless one unit has prefixes.
            if titled or all(units.factor(each, _first(column)) for each in spellings):
                columns[at - 1].unit_cells = column.cells
        elif not titled and len(spellings) == 1 and kinds[at + 1 : at + 2] == [Kind.NUMBER]:
            label = _first(column).rstrip(":=")
            columns[at + 1].header = columns[at + 1].header or (label if headers.key(label) else "")


def _split_times(columns: list[RawColumn]) -> None:
    """A clock time takes the date and the fraction of a second from the columns beside it."""
    for at, column in enumerate(columns):
        if not re.fullmatch(r"\d\d?:\d\d[\d:.,]*(?: ?[AP]M)?", _first(column)):
            continue
        clocks = str(column.cells).split("\n")
        for other in columns[max(at - 1, 0) : at + 2]:
            if headers.key(other.header) == "fractionalseconds" and isinstance(other.cells, str):
                parts = other.cells.split("\n")
                clocks = [clock + part.lstrip("0") for clock, part in zip(clocks, parts, strict=True)]
        for other in columns[max(at - 1, 0) : at + 2]:
            day = _first(other).removesuffix("T00:00:00")
            if kind(day) == Kind.TIME and ":" not in day:
                days = str(other.cells).replace("T00:00:00", "").split("\n")
                clocks = [
                    clock and f"{day} {clock}".lstrip() for day, clock in zip(days, clocks, strict=True)
                ]
                break
        column.cells = "\n".join(clocks)
