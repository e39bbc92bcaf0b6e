"""A capture may start or stop in mid-number, which only the neighbouring rows can show."""

import re
from collections.abc import Sequence
from itertools import pairwise

NEIGHBOURS = 20
_DIGITS = re.compile(r"[-+]?\d*(?:[.,](\d*))?([eE][-+]?\d*)?")


def _tail(cell: str) -> tuple[int, int] | None:
    """How many decimals a number has, and how long its exponent is."""
    match = _DIGITS.fullmatch(cell)
    return (len(match[1] or ""), len((match[2] or "").lstrip("eE+-"))) if match else None


def _jumps(cell: str, others: Sequence[str]) -> bool:
    """The cell is shorter than all its neighbours, which are listed nearest first, and far from them."""
    if len(others) < NEIGHBOURS // 2 or len(cell) >= min(map(len, others)):
        return False
    try:
        value, *rest = (float(each.replace(",", ".")) for each in (cell, *others))
    except ValueError:
        return False
    return value != 0 and abs(value - rest[0]) > 5 * max(abs(a - b) for a, b in pairwise(rest))


def ends_cut(cell: str, before: Sequence[str]) -> bool:
    """Whether the last cell of a file with no final line end has lost its end."""
    if len(before) < 3 or not all(before) or cell in before:
        return False
    if cell in ("", "-", "+"):
        return True
    tails, own = set(map(_tail, before)), _tail(cell)
    if own is None or None in tails:
        return any(other.startswith(cell) for other in before) and own is None
    if len(tails) == 1 and (usual := tails.pop()) and (own[0] < usual[0] or own[1] < usual[1]):
        # A spreadsheet drops trailing zeros, so a few rows may share their decimals by chance.
        return len(before) >= NEIGHBOURS or usual[1] > 0 or any(other.endswith("0") for other in before)
    return _jumps(cell, before[::-1])


def starts_cut(cell: str, after: Sequence[str]) -> bool:
    """Whether the first cell of a file with no header has lost its beginning."""
    tails = set(map(_tail, after))
    if len(after) < 3 or None in tails or not all(after):
        return False
    own = _tail(cell)
    if own is None or not cell:
        return True
    headless = re.compile(r"[.,]|0\d")
    if headless.match(cell) and not any(map(headless.match, after)):
        return True
    if len(tails) == 1 and own == (0, 0) and own not in tails and cell != "0":
        return len(after) >= NEIGHBOURS // 2
    return _jumps(cell, after) and sorted(after, key=lambda each: (len(each), each)) == list(after)
