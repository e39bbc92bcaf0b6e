"""What a terminal, a serial monitor or a paste adds to the lines that a board printed."""

import re
from collections.abc import Sequence
from itertools import pairwise

from rig.files import limits
from rig.files.cells.times import DATE
from rig.files.table import RawColumn

_ESCAPES = re.compile(r"\x1b(?:\[[0-?]{0,32}[ -/]{0,4}[@-~]|\][^\x07\n]{0,256}\x07|[()][0-9A-B]|[=>78cM])?")
_CLOCK = rf"(?:(?:{DATE})[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_LEVEL = r"(?:INFO|DEBUG|WARN(?:ING)?|ERROR)"
_LISTED = (
    r"(?:[-+\d.]+(?:, ?[-+\d.]+){2,}|[-+]?\d+\.\d+, ?[-+\d.]+|[-+]?\d+, ?[-+]?\d+\.\d+"
    r"|[-+\d.,]+(?:; ?[-+\d.,]+)+)[,;]?$"
)
# Each way of stamping lines, with the unit of a stamp that is a bare number.
_PREFIXES = (
    (re.compile(rf"({_CLOCK}) ?-?>(?: |$)"), None),  # Arduino, PlatformIO
    (
        re.compile(rf"\[(?:[A-Z][a-z]{{2}} [A-Z][a-z]{{2}} +\d+ )?({_CLOCK})(?: \d{{4}})?\]:?\s?"),
        None,
    ),  # Tera Term
    (
        re.compile(rf"(?:\[[\w.-]+\] )?\[ ?{_LEVEL}\] \[(\d+\.\d+)(?:, [\d.]+)?\](?: \[[\w./]+\])?: "),
        "s",
    ),  # ROS
    (re.compile(r"\[ *(\d+)\]\[[IWEDV]\]\[[^\]]*\] \w+\(\): "), "ms"),  # Arduino on an ESP32
    (re.compile(r"\[(\d+:\d\d:\d\d\.\d{3}),\d{3}\] <\w{3}> [\w.]+: "), None),  # Zephyr
    (re.compile(r"[A-Z][a-z]{2} +\d\d? (\d\d:\d\d:\d\d) \S+ [^\s:]+: "), None),  # syslog
    (re.compile(r"[IWEDV] \((\d+)\) [\w.-]+: "), "ms"),  # ESP-IDF
    (re.compile(rf"({_CLOCK})[ \t:-]+(?:{_LEVEL}[ :-]+)?(?=[^\W\d][\w ()/]{{0,40}}[:=])"), None),
    (re.compile(rf"({_CLOCK})[ -]+\[?{_LEVEL}\]?(?::| -)? +"), None),  # Python's logging
    (re.compile(rf"({_CLOCK})[ \t]+(?={_LISTED})"), None),  # CoolTerm
)
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 60_000


def split_lines(text: str) -> tuple[list[str], bool]:
    """The lines without control codes, and whether the last had its line end."""
    for unseen in "\0\x1a\ufeff\u200b":
        if unseen in text:
            text = text.replace(unseen, "")
    if not text.isascii():
        text = _plain_marks(text)
    if "<\\" in text:
        text = re.sub(r"<\\[rn]>", "", text)  # HTerm spells out the line ends.
    if "\x1b" in text:
        text = _ESCAPES.sub("", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n", limits.MAX_LINES + 1)
    whole = not lines[-1]
    if whole:
        lines.pop()
    limits.refuse_past(len(lines), limits.MAX_LINES, "lines")
    limits.refuse_past(max(map(len, lines), default=0), limits.MAX_LINE_LENGTH, "characters in one line")
    if '"' in text:
        _join_quoted(lines)
    return lines, whole


def _plain_marks(text: str) -> str:
    """No-break spaces between cells, and the full-width marks of an East Asian keyboard."""
    if "\u00a0" in text:
        text = re.sub(r"(?<!\d)\u00a0|\u00a0(?!\d{3}(?![\d.]))", " ", text)
    if not any(mark in text for mark in ",;\t"):
        text = text.replace("\uff0c", ",").replace("\uff1b", ";").replace("\u3000", " ")
    return text.replace("\uff1a", ":")


def _join_quoted(lines: list[str]) -> None:
    """A spreadsheet's cell may hold line ends. Its row moves up to its first line, so the numbering stays."""
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    done = -1
    for first, last in pairwise(odd):
        if first <= done or last - first > 20:
            continue
        opened, closed = lines[first].rpartition('"')[0], lines[last].partition('"')[2]
        if opened.rstrip(" ")[-1:] in ",;\t" and closed.lstrip('"')[:1] in ",;\t":
            joined = " ".join(lines[first : last + 1])
            limits.refuse_past(len(joined), limits.MAX_LINE_LENGTH, "characters in one row")
            lines[first : last + 1] = [joined] + [""] * (last - first)
            done = last


def sample(lines: Sequence[str]) -> list[str]:
    """All of a short file; of a long one, lines from all along it."""
    step = len(lines) // _SAMPLE_LINES + 1
    # An uneven stride, so that a file of alternating lines shows both kinds.
    picked = [lines[min(at + at // step % 7 % step, len(lines) - 1)] for at in range(0, len(lines), step)]
    picked = [line for line in picked if line.strip(" \t,;")]
    if step > 1 and len(picked) < _SAMPLE_LINES // 4:
        filled = [line for line in lines if line.strip(" \t,;")]
        picked = sample(filled) if len(filled) < len(lines) else picked
    return picked[:: sum(map(len, picked)) // _SAMPLE_CHARACTERS + 1]


def strip_stamps(lines: list[str]) -> tuple[list[str], str | None] | None:
    """Take a monitor's time off the front of each line. Gives each line's time, and its unit."""
    some = sample(lines)
    for place, (prefix, unit) in enumerate(_PREFIXES):
        # A terminal's own stamps, the first two kinds, can be switched on in the middle of a capture.
        if sum(bool(prefix.match(line)) for line in some) > (0 if place < 2 else len(some) / 2):
            stamps = [""] * len(lines)
            for index, line in enumerate(lines):
                if match := prefix.match(line):
                    stamps[index], lines[index] = match[1], line[match.end() :]
            return stamps, unit
    return None


def stamp_column(stamps: list[str], unit: str | None, lines: Sequence[int]) -> RawColumn:
    return RawColumn("timestamp", "\n".join(stamps[line - 1] for line in lines), unit)
