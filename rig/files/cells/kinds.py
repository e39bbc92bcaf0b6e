"""What one cell holds, judged by its spelling alone."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from rig.files.cells import units
from rig.files.cells.times import stamp


class Kind(IntEnum):
    EMPTY = 0
    TEXT = 1
    NUMBER = 2
    TIME = 3


PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>(?:\d{1,3}(?:[,.']\d{3})+|[1-9]\d{0,2}(?: \d{3})+)(?:[.,]\d+)?(?!\d)"
    r"|\d+(?:[.,]\d+|\.)?|[.,]\d+)(?P<exponent>[eED][-+]?\d+)?(?P<after>\*$|[-+]?) ?(?P<unit>[^\d\s.,+-].*)?",
    re.ASCII,
)
_HEX = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_MISSING = re.compile(
    r"-+|\u2014|\u2013|\?|n/?a|n\.a\.|null|none|#[A-Z/0]{3,7}[!?]|#N/?[AV]|#{3,}", re.IGNORECASE
)
_NO_READING = re.compile(
    r"[-+]?(?:\.?nan|\.?inf(?:inity)?|∞|1\.#(?:inf|ind|qnan)\d*|\.?[o0]\.?l\.?|ovf|ovld|ovr|burnout|open"
    r"|\+*(?:over|under) ?(?:load|flow|range)?|\+{3,}|[<>]\d+(?:[.,]\d+)?)"
    r"(?: ?[mkM]?(?:V|A|Ω|ohms?)(?: ?[AD]C)?)?",
    re.IGNORECASE,
)
_GROUPING_SPACE = re.compile("(?<=\\d)[\u00a0\u202f\u2009\u2019](?=\\d{3})")
_UNCERTAINTY = re.compile(r"(?<=\d) ?(?:±|\+/?-) ?\d+(?:[.,]\d+)?|(?<=\d)\(\d{1,3}\)")
_DECADE = re.compile(r"(?<=\d) ?[x*·\u00d7] ?10(?:\^\(?([-+]?\d+)\)?|([-+]\d+))")
_SUPERSCRIPT = re.compile("(?<=10)(?=[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_LONGEST = 64


def tidy(cell: str) -> str:
    """Typographic minus signs, full-width digits and the thin spaces between thousands, made plain."""
    if cell.isascii():
        return cell
    cell = _SUPERSCRIPT.sub("^", _GROUPING_SPACE.sub("", cell)).replace("º", "°")
    return re.sub("[\u2212\u2013](?=[\\d.])", "-", unicodedata.normalize("NFKC", cell))


def number_parts(cell: str) -> tuple[str, str] | None:
    """A number with its marks still as written, and the unit beside it. No reading is ``inf``."""
    if PLAIN.fullmatch(cell):
        return cell, ""
    if len(cell) > _LONGEST:
        return None
    cell = _DECADE.sub(r"e\1\2", _UNCERTAINTY.sub("", tidy(cell)))
    if _NO_READING.fullmatch(cell):
        return "nan" if "nan" in cell.lower() else "inf", ""
    if _HEX.fullmatch(cell):
        return str(int(cell, 16)), ""
    if cell[:1] + cell[-1:] == "()" and cell[1:2].isdigit():
        cell = "-" + cell[1:-1]
    match = _NUMBER.fullmatch(cell)
    if not match or (match["unit"] and not units.is_unit(match["unit"])):
        return None
    digits, exponent = re.sub("[' ]", "", match["digits"]), (match["exponent"] or "").replace("D", "e")
    return ("-" if match["after"] == "-" else match["sign"]) + digits + exponent, match["unit"] or ""


def kind(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if PLAIN.fullmatch(cell):
        return Kind.NUMBER
    return Kind.TEXT if len(cell) > _LONGEST else _spelt_kind(cell)


@lru_cache(maxsize=4096)
def _spelt_kind(cell: str) -> Kind:
    if _MISSING.fullmatch(cell):
        return Kind.EMPTY
    if stamp(cell):
        return Kind.TIME
    return Kind.NUMBER if number_parts(cell) else Kind.TEXT


def is_value(cell: str) -> bool:
    return kind(cell) >= Kind.NUMBER
