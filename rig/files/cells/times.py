"""Dates and clock times, as seconds from the first row."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?[- /]{_MONTH}[- /](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_CLOCK = (
    r"(?P<h>\d{1,4}):(?P<m>[0-5]?\d)(?::(?P<s>[0-6]?\d))?(?P<part>[.,:]\d+)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(?P<date>{DATE})(?:$|[T_-]|,? +))?(?:{_CLOCK})?(?<=.)",
    re.IGNORECASE | re.ASCII,
)
# Other ways of writing a stamp, each with its parts in an order that the pattern above takes.
_RESPELT = {
    re.compile(pattern): usual
    for pattern, usual in (
        (r"[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) ([\d:.]+)(?: [A-Z]{3,4})? (\d{4})", r"\2 \1 \4 \3"),
        (r"(.*\d:\d\d(?:[.,]\d+)?(?: [AP]M)?) [A-Z]{2,3}T", r"\1"),
        (r"([-/.\d]{8,10})[ T_](\d\d?)[.-](\d\d)[.-](\d\d(?:[.,]\d+)?)", r"\1 \2:\3:\4"),
        (r"((?:19|20)\d\d)(\d\d)(\d\d)[T_-](\d\d)(\d\d)(\d\d(?:\.\d+)?Z?)", r"\1-\2-\3 \4:\5:\6"),
        (r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]( [\d:.]+)?", r"\1-\2-\3\4"),
    )
}
_DAY_S = 86400


def stamp(cell: str) -> re.Match[str] | None:
    """The parts of a date, a clock time or both."""
    if (found := _STAMP.fullmatch(cell)) or len(cell) < len("2024年1月2日"):
        return found
    for pattern, usual in _RESPELT.items():
        if match := pattern.fullmatch(cell):
            return _STAMP.fullmatch(match.expand(usual))
    return None


class AmbiguousError(Exception):
    """Cells can be read in two ways. ``settings`` are the ``--col`` settings that would say which."""

    def __init__(self, why: str, *settings: str) -> None:
        super().__init__(why)
        self.settings = settings


def elapsed(cells: Sequence[str], dates: str | None = None, clock: str | None = None) -> NDArray[np.float64]:
    """NaN where a cell is no time. ``dates`` is dmy, mdy or ymd; ``clock`` says if 12:30 is hm or ms."""
    seconds = np.full(len(cells), np.nan)
    days: list[str] = [""] * len(cells)
    period = _DAY_S
    for row, cell in enumerate(cells):
        if not (match := stamp(cell)):
            continue
        days[row] = match["date"] or ""
        in_minutes = _is_minutes(match, clock)
        period = 3600 if in_minutes else period
        seconds[row] = _clock_seconds(match, in_minutes)
    if any(days):
        seconds = _with_dates(seconds, days, dates)
    else:
        _roll_over(seconds, period)
    known = seconds[np.isfinite(seconds)]
    return np.round(seconds - known[0], 9) if known.size else seconds


def _is_minutes(match: re.Match[str], clock: str | None) -> bool:
    if not match["h"] or match["s"] or match["date"] or match["half"]:
        return False
    if not clock and not match["part"]:
        raise AmbiguousError(
            f"{match[0]} may be hours and minutes, or minutes and seconds", "clock=hm", "clock=ms"
        )
    return clock != "hm"


def _clock_seconds(match: re.Match[str], in_minutes: bool) -> float:
    if not match["h"]:
        return 0.0
    first, second, part, zone = int(match["h"]), int(match["m"]), match["part"], match["zone"]
    fraction = 0.0
    if part:
        # After a colon, loggers count milliseconds and may leave out the leading zeros.
        fraction = float("0." + (part[1:].zfill(3) if part[0] == ":" else part[1:]))
    if in_minutes:
        return first * 60 + second + fraction
    if match["half"]:
        first = first % 12 + 12 * (match["half"].lower() == "p")
    offset = 0
    if zone and zone[0] in "+-":
        offset = int(zone[:3]) * 3600 + int(zone[0] + (zone[3:].lstrip(":") or "0")) * 60
    return first * 3600 + second * 60 + int(match["s"] or 0) + fraction - offset


def _roll_over(seconds: NDArray[np.float64], period: int) -> None:
    """A clock without a date starts again at midnight, or after 12:59 if it has twelve hours."""
    known = np.isfinite(seconds)
    values = seconds[known]
    if values.size < 2:
        return
    steps = np.diff(values)
    if period == _DAY_S and values.min() >= 3600 and values.max() < 13 * 3600 and steps.min() < -11 * 3600:
        period //= 2
    seconds[known] = values + period * np.concatenate(([0], np.cumsum(steps < -period / 2)))


def _ordinal(text: str, order: str) -> int:
    numbers = re.findall(r"\d+", text)
    if month := re.search("[a-z]{3}", text.lower()):
        fields = {"d": int(numbers[0]), "m": _MONTHS.index(month[0]) + 1, "y": int(numbers[1])}
    elif order == "ymd" and len(numbers[2]) == 4:
        raise ValueError(text)
    else:
        fields = dict(zip("ymd" if len(numbers[0]) == 4 else order, map(int, numbers), strict=True))
    return date(fields["y"] + 2000 * (fields["y"] < 100), fields["m"], fields["d"]).toordinal()


def _with_dates(seconds: NDArray[np.float64], days: list[str], order: str | None) -> NDArray[np.float64]:
    first = next(day for day in days if day)
    readings: dict[str, NDArray[np.float64]] = {}
    for each in [order] if order else ["dmy"] if "." in first else ["dmy", "mdy", "ymd"]:
        try:
            start = _ordinal(first, each)
            offsets = {day: (_ordinal(day, each) - start) * _DAY_S for day in set(days) if day}
        except ValueError:
            continue
        readings[each] = seconds + np.array([offsets.get(day, np.nan) for day in days])
    if not readings:
        raise AmbiguousError(f"no one order of day and month fits all its dates, from {first} on")
    results = list(readings.values())
    if all(np.array_equal(results[0], other, equal_nan=True) for other in results):
        return results[0]
    # A log that runs on through midnight shows which number is the day.
    unbroken = [each for each in results if np.abs(np.diff(each[np.isfinite(each)])).max() <= 3600]
    if len(unbroken) == 1:
        return unbroken[0]
    raise AmbiguousError(f"{first} may have the day or the month first", *(f"dates={o}" for o in readings))
