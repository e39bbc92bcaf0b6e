"""A choice of runs as a person gives it, to a command or to ``rig.api``."""

from collections.abc import Mapping
from typing import Any, get_args

from db.filters import RunFilter
from db.records import Outcome, Source
from rig.errors import UsageError, suggestion
from rig.history.times import parse_time, station_zone
from rig.home import Home


def run_filter(home: Home, typed: Mapping[str, Any], dashes: str = "") -> RunFilter:
    """None is a filter that was not given. ``dashes`` go before a filter's name in a message."""
    given = {name: value for name, value in typed.items() if value is not None}
    for name, words in (("outcome", get_args(Outcome)), ("source", get_args(Source))):
        if name in given:
            given[name] = word = given[name].lower()
            if word not in words:
                raise UsageError(f"{dashes}{name} cannot be {word!r}. {suggestion(word, words)}")
    for name in given.keys() & {"serial", "part", "lot"}:
        given[name] = str(given[name]).strip()
    for name in sorted(given.keys() & {"since", "until"}):
        given[name] = parse_time(str(given[name]), station_zone(home), end_of_day=name == "until")
    chosen = RunFilter(**given)
    if chosen.since and chosen.until and chosen.since > chosen.until:
        raise UsageError(f"{dashes}since is later than {dashes}until. Swap or correct them.")
    return chosen
