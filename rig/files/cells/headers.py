"""A header is a name and perhaps a unit: ``Current (mA)``, ``I/mA``, ``current_ma``, ``rpm``."""

import re
import unicodedata

from rig.files.cells import units

_BRACKETED = re.compile(r"(.*?)[\s_,/]*([(\[{<])\s*(?:in )?([^()\[\]{}<>]*?)\s*[)\]}>]\s*:?")
# What loggers put after a name and its unit: serial numbers, the run, or the channel's label.
_SUFFIX = re.compile(r" \([^()]*S/N:[^()]*\)$|(?<=\)) Run #?\d+$|(?<=\)) ?- ?[^()]+$")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+|[%°]")
_TIME = "time t timestamp elapsed duration period uptime"
# These endings are as often an index or a word as a unit, so the name must speak of their quantity.
_DOUBTFUL = {
    "s": _TIME,
    "min": _TIME,
    "h": _TIME,
    "m": "x y z left right distance position length range height track diameter",
    "v": "voltage volt battery supply u vbat vin vout",
    "a": "current i",
    "g": "accel acc acceleration ax ay az",
    "n": "force thrust load",
    "w": "power",
    "c": "temp temperature",
}
_SYMBOLS = {"v": "V", "mv": "mV", "uv": "uV", "a": "A", "ma": "mA", "ua": "uA", "n": "N", "w": "W", "c": "C"}
_NEVER_AN_ENDING = frozenset(
    {"in", "count", "step", "steps", "turn", "day", "hour", "minute", "cycles", "amp"}
)


def normal(header: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", header[:200].replace("º", "°")).split())


def words(name: str) -> list[str]:
    return [word.lower() for word in _WORDS.findall(normal(name))]


def key(name: str) -> str:
    """What is left of a name when case, spacing and punctuation do not count."""
    return "".join(words(name))


def bracketed(header: str) -> tuple[str, str] | None:
    """The name, and whatever stands in the brackets after it."""
    match = _BRACKETED.fullmatch(normal(header))
    return (match[1], match[3]) if match else None


def split(header: str) -> tuple[str, str | None]:
    """The name to show, and the unit if the header states one."""
    header = normal(header)
    if suffix := _SUFFIX.search(header):
        name, unit = split(header[: suffix.start()])
        if "S/N:" in suffix[0]:
            return name, unit
        return (f"{name} {suffix[0].lstrip()}", unit) if unit else (header, None)
    if header.startswith("in ") and units.is_unit(header[3:]):
        return header, header[3:]
    if scope := re.fullmatch(r"(CH\d)([VAW])", header):
        return header, scope[2]
    if match := _BRACKETED.fullmatch(header):
        name, bracket, inside = match.groups()
        if inside in ("", "-"):
            return name or header, None
        symbolic = bracket == "[" or re.search(r"[/^%°\ufffd]", inside)
        if units.is_unit(inside) or (symbolic and not inside.isdigit()):
            return name or header, inside
        return header, None
    if len(header) > 1 and units.is_unit(header) and not _is_name(header):
        return header, header
    for mark in re.finditer(r"\s*/\s*| in |, ", header):
        name, rest = header[: mark.start()], header[mark.end() :]
        if name and units.is_unit(rest) and not _ending(name):
            return name, rest
    ending = _ending(header)
    return header, ending[1] if ending else None


def stem(header: str) -> str:
    """The name alone, without even a unit that is written as its last word."""
    name, unit = split(header)
    ending = _ending(name) if unit and name == normal(header) else None
    return ending[0] if ending else name


def _is_name(header: str) -> bool:
    """ADC is a converter before it is amperes, and ``t_s`` or ``V A`` is not a product of units."""
    return header.lower() in _NEVER_AN_ENDING | {"adc", "min", "rh"} or bool(re.match(r"\w[ /]", header))


def _ending(header: str) -> tuple[str, str] | None:
    parts = re.split(r"[_ .-]+|(?<=[a-z]{2})(?=[A-Z][a-zA-Z]{1,}$)|(?=[%°])", header)
    parts = [part for part in parts if part and part.lower() != "per"]
    for size in (2, 1):
        name, tail = " ".join(parts[:-size]), "/".join(parts[-size:])
        folded = tail.lower()
        if size == 2 and not re.fullmatch(r"(rad|deg|m|mm|cm|rev|steps|counts|ticks)/(s|sec|min|s2)", folded):
            continue
        if not name or folded in _NEVER_AN_ENDING or folded == "adc" or not units.is_unit(tail):
            continue
        doubtful = (len(tail) == 1 and tail.isalpha()) or folded == "min"
        if doubtful and set(words(name)).isdisjoint(_DOUBTFUL.get(folded, "").split()):
            continue
        return name, _SYMBOLS.get(folded, tail)
    return None
