"""The exception families, one for each exit code, and the hint that follows an unknown name."""

import difflib
from collections.abc import Iterable


class UsageError(Exception):
    """Exit 2: the command, configuration or file is wrong. Nothing was stored or switched on."""


class RigError(Exception):
    """Exit 3: the bench or the plan broke."""


class BusyError(RigError):
    """Another run holds an instrument of this bench. Trying again later may work."""


class UnsafeError(RigError):
    """The bench could not be confirmed safe, and takes no run until ``rig safe`` succeeds."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was probably meant."""
    by_folded = {each.casefold(): each for each in known}
    return next(
        (by_folded[each] for each in difflib.get_close_matches(name.casefold(), by_folded, n=1)), None
    )


def suggestion(name: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known one, or else all of them."""
    names = sorted(set(known))
    if (meant := nearest(name, names)) is not None:
        return f"Did you mean {meant!r}?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
