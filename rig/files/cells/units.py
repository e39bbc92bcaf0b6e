"""Units as files spell them, and the factors between them.

Angles and counts are dimensions here, so that hertz never becomes radians a second. The spellings of lab
files are in a table, which also says whether a word is a unit at all. Pint, slow to load, knows the rest.
"""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import cast


@dataclass(frozen=True)
class Unit:
    factor: float = 1.0
    powers: frozenset[tuple[str, float]] = frozenset()

    def times(self, other: "Unit", power: float = 1) -> "Unit":
        powers: dict[str, float] = dict(self.powers)
        for base, exponent in other.powers:
            powers[base] = powers.get(base, 0) + exponent * power
        return Unit(self.factor * other.factor**power, frozenset(p for p in powers.items() if p[1]))


def _unit(factor: float = 1.0, **powers: float) -> Unit:
    return Unit(factor, frozenset(powers.items()))


COUNTS = _unit(count=1)
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIX_WORDS = {"n": "nano", "u": "micro", "m": "milli", "c": "centi", "k": "kilo", "M": "mega"}
# The unit, its symbols, the prefixes that they take, and its names.
_TABLE = (
    (_unit(s=1), "s sec secs sek", "pnuμm", "second sec sekunde sekunden seconde secondi segundo"),
    (_unit(60, s=1), "min mins", "", "minute"),
    (_unit(3600, s=1), "h hr hrs", "", "hour"),
    (_unit(86400, s=1), "", "", "day"),
    (_unit(1e-3, s=1), "", "", "millis"),
    (_unit(1e-6, s=1), "", "", "micros mikrosec mikrosekunden"),
    (_unit(s=-1), "Hz", "mkMG", "hertz"),
    (_unit(m=1), "m", "nuμmck", "meter metre"),
    (_unit(0.0254, m=1), "in", "", "inch inches"),
    (_unit(0.3048, m=1), "ft", "", "feet"),
    (_unit(rad=1), "rad rads", "uμm", "radian"),
    (_unit(math.pi / 180, rad=1), "° deg degs Grad", "", "degree degré grado grau gradi"),
    (_unit(math.tau, rad=1), "rev revs", "", "turn revolution"),
    (
        _unit(math.tau / 60, rad=1, s=-1),
        "rpm r/min U/min tr/min obr/min giri/min ot/min 1/min min-1 min^-1",
        "k",
        "",
    ),
    (_unit(math.tau, rad=1, s=-1), "rps", "", ""),
    (_unit(math.pi / 180, rad=1, s=-1), "dps", "m", ""),
    (_unit(9.80665, m=1, s=-2), "g", "m", ""),
    (_unit(V=1), "V", "nuμmk", "volt"),
    (_unit(A=1), "A", "pnuμm", "amp ampere"),
    (_unit(V=1, A=-1), "Ω ohm ohms Ohm Ohms", "uμmkM", "ohm"),
    (_unit(V=1, A=1), "W", "uμmk", "watt"),
    (_unit(V=1, A=-1, s=1), "H", "uμm", "henry"),
    (_unit(V=1, A=1, s=1, m=-1), "N", "mk", "newton"),
    (_unit(V=1, A=1, s=1), "Nm", "m", ""),
    (_unit(0.01), "% pct", "", "percent"),
    (COUNTS, "cnt cts LSB Imp", "", "count step tick pulse"),
)
_UNCONVERTED = """C F K °C °F degC degF Celsius Fahrenheit Kelvin Pa hPa kPa MPa bar mbar psi dB dBm
    ppm ppb %RH RH T mT uT μT nT gauss kg lb lbf kgf gf J Wh mWh kWh Ah mAh VA pF nF uF μF L mL px a.u. mph
    dBV lux lx Vpp Vrms Arms cycles Skt lbs oz gram grams Ncm Nmm kgcm gcm oz-in kph"""


def _spellings() -> tuple[dict[str, Unit], dict[str, Unit]]:
    exact = {name: _unit(**{name: 1.0}) for name in _UNCONVERTED.split()}
    for unit, symbols, prefixes, names in _TABLE:
        for prefix in ("", *prefixes):
            scaled = Unit(unit.factor * _PREFIXES.get(prefix, 1), unit.powers)
            exact |= {prefix + symbol: scaled for symbol in symbols.split()}
            if (stem := _PREFIX_WORDS.get(prefix, "")) or not prefix:
                exact |= {stem + name + plural: scaled for name in names.split() for plural in ("", "s")}
    # Case is free, except where it alone tells two units apart, as in mohm and Mohm.
    meanings = Counter(folded for folded, _ in {(name.lower(), unit) for name, unit in exact.items()})
    return exact, {name.lower(): unit for name, unit in exact.items() if meanings[name.lower()] == 1}


_EXACT, _FOLDED = _spellings()
_CYRILLIC = dict(
    zip(
        "с сек мс мкс мин ч м см мм В мВ А мА мкА Ом кОм Вт Гц кГц рад град об".split(),  # noqa: RUF001, SIM905
        "s s ms us min h m cm mm V mV A mA uA ohm kohm W Hz kHz rad deg rev".split(),  # noqa: SIM905
        strict=True,
    )
)
_COUPLING = re.compile(r"(?<=[VAtsp])[ _]?(?:DC|AC)$|^(?:DC|AC) ?(?=[mμuk]?[VA]$)", re.IGNORECASE)
_TEMPERATURE = re.compile(r"(?:deg(?:rees?)?\.?|[°*o]) ?([CF])", re.IGNORECASE)
_POWER = re.compile(r"(.*?[^\d^-])\^?(-?[1-4])")
_DECADE = re.compile(r"10\^[({]?([-+]?\d\d?)[)}]?")
_FACTOR = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def _listed(word: str) -> Unit | None:
    word = _CYRILLIC.get(word, word)
    if temperature := _TEMPERATURE.fullmatch(word):
        return _EXACT["°" + temperature[1].upper()]
    for spelling in (word, _COUPLING.sub("", word)):
        if unit := _EXACT.get(spelling) or _FOLDED.get(spelling.lower()):
            return unit
    return None


def _from_pint(word: str) -> Unit | None:
    if not re.fullmatch(r"[^\W\d]{1,40}", word):
        return None
    import pint

    volt, ampere = _EXACT["V"], _EXACT["A"]
    kilogram = volt.times(ampere).times(_unit(s=3, m=-2))
    bases = {"second": _EXACT["s"], "meter": _EXACT["m"], "radian": _EXACT["rad"], "ampere": ampere}
    bases |= {"kilogram": kilogram, "gram": Unit(1e-3, kilogram.powers)}
    try:
        quantity = pint.Quantity(1.0, word).to_base_units()
    except (pint.PintError, ValueError):
        return None
    unit = Unit(float(quantity.magnitude))
    for base, power in quantity.unit_items():
        unit = unit.times(bases.get(base) or _unit(**{base: 1.0}), cast(float, power))
    return unit


@lru_cache(maxsize=4096)
def parse(text: str, thorough: bool = False) -> Unit | None:
    """A unit such as ``mA``, ``m/s^2`` or ``turn/1320/s``. Only a thorough look asks Pint or takes scales."""
    text = (
        unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).replace("\u2212", "-").strip()
    )
    if not text or len(text) > 60:
        return None
    if whole := _listed(text):
        return whole
    unit = Unit()
    pieces = re.split(r"\s*([*/·])\s*|\s+", text.replace("**", "^").replace(" per ", "/"))
    for sign, word in zip([None, *pieces[1::2]], pieces[::2], strict=True):
        power = -1 if sign == "/" else 1
        term = _listed(word)
        if len(pieces) > 1 and (decade := _DECADE.fullmatch(word)):
            term = Unit(10.0 ** int(decade[1])) if abs(int(decade[1])) < 30 else None
        elif term is None and thorough and _FACTOR.fullmatch(word.lstrip("-")):
            term = Unit(float(word)) if 1e-30 < abs(float(word)) < 1e30 else None
        elif term is None and (raised := _POWER.fullmatch(word)):
            # Without a caret only seconds and metres take a power: A1 and V2 are names.
            if "^" in word or (len(pieces) > 1 and raised[1].lower() in ("s", "m", "cm", "mm")):
                term, power = _listed(raised[1]), power * int(raised[2])
        elif term is None and thorough:
            term = _from_pint(word)
        if term is None:
            return None
        unit = unit.times(term, power)
    return unit


def is_unit(text: str) -> bool:
    return parse(text) is not None


def factor(source: str, target: str) -> float | None:
    """What multiplies a value in one unit to give it in another. None if they measure different things."""
    if source == target:
        return 1.0
    one, other = parse(source, True), parse(target, True)
    if one is None or other is None or one.powers != other.powers:
        return None
    return one.factor / other.factor
