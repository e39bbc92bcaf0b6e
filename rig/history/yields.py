"""Yield by unit, why units fail, what a good one costs, and what other limits would have given."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo

from db import yields
from db.database import Database
from db.filters import RunFilter
from db.records import Limit
from db.yields import NewLimits, SideChange, Tally
from estimators.stats.proportion import wilson
from rig.errors import UsageError
from rig.history.scope import find_measurement, group_name, settle, stored_label
from rig.home import Home
from rig.wording import count

_FEWEST_UNITS = 2
_SIDES = {"low": "too low", "high": "too high", "unreadable": "unreadable"}
_A_NUMBER = re.compile(r"[-+]?\d[\d.,]*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Share:
    """The rate and its 95% Wilson interval are None if there are too few units to speak of one."""

    passed: int
    units: int
    rate: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Group:
    name: str | None
    first_pass: Share
    final: Share
    cost_per_good: float | None


@dataclass(frozen=True)
class Cause:
    cause: str
    measurement: str | None
    units: int
    runs: int


@dataclass(frozen=True)
class WhatIf:
    limits: NewLimits
    first_pass: Share
    final: Share
    cost_per_good: float | None
    groups: Sequence[Group]
    changed: Sequence[SideChange]


@dataclass(frozen=True)
class YieldReport:
    plan: str | None
    virtual: bool
    units: int
    runs: int
    first_pass: Share
    final: Share
    cost_per_good: float | None
    not_counted: Mapping[str, int]
    """Runs that ended as error, aborted or incomplete."""
    causes: Sequence[Cause]
    by: str | None
    groups: Sequence[Group]
    what_if: WhatIf | None
    notes: Sequence[str]


def part_costs(home: Home) -> dict[str, float]:
    parts = home.config.parts if home.config_path.exists() else {}
    return {part: facts.cost for part, facts in parts.items() if facts.cost is not None}


def yield_report(
    db: Database,
    chosen: RunFilter,
    by: str | None = None,
    costs: Mapping[str, float] | float | None = None,
    what_if: NewLimits | None = None,
    newest: int | None = None,
    zone: tzinfo | None = None,
) -> YieldReport:
    """Of one plan. A unit's first and final verdicts are the first and last among the chosen runs.

    ``costs`` is that of one unit, or a mapping of it by part number.
    """
    label = stored_label(by) if by else None
    scope = settle(db, chosen, newest)
    tallies = yields.tally_units(db, scope.filter, label)
    total = _sum_up(None, tallies, costs)
    not_counted = yields.count_undecided(db, scope.filter)
    notes = [*_caveats(total, tallies, costs, not_counted), *scope.notes]
    if chosen.outcome is not None:
        notes.append(f"Only runs whose outcome is {chosen.outcome} were chosen, so this is not a true yield.")
    supposed = None
    if what_if:
        notes += _check_what_if(db, scope.filter, what_if)
        others = yields.tally_units(db, scope.filter, label, what_if)
        would_be = _sum_up(None, others, costs)
        supposed = WhatIf(
            limits=what_if,
            first_pass=would_be.first_pass,
            final=would_be.final,
            cost_per_good=would_be.cost_per_good,
            groups=_groups(by, others, costs, zone),
            changed=yields.side_changes(db, scope.filter, what_if),
        )
    return YieldReport(
        plan=chosen.plan,
        virtual=scope.virtual,
        units=total.final.units,
        runs=sum(tally.runs for tally in tallies),
        first_pass=total.first_pass,
        final=total.final,
        cost_per_good=total.cost_per_good,
        not_counted=not_counted,
        causes=_causes(db, scope.filter),
        by=by,
        groups=_groups(by, tallies, costs, zone),
        what_if=supposed,
        notes=notes,
    )


def parse_what_if(texts: Iterable[str]) -> dict[str, Limit]:
    """From ``NAME=LOW:HIGH``. An empty side keeps its limit, and ``none`` removes it."""
    limits: dict[str, Limit] = {}
    for text in texts:
        name, _, bounds = text.rpartition("=")
        try:
            low, high = (
                None if not word.strip() else beyond if word.strip().lower() == "none" else float(word)
                for word, beyond in zip(bounds.split(":"), (-math.inf, math.inf), strict=True)
            )
        except ValueError:
            low = high = None
        if not name.strip() or (low is None and high is None) or low != low or high != high:
            raise UsageError(
                f"{text!r} is not of the form NAME=LOW:HIGH. For one side, write NAME=LOW: or NAME=:HIGH."
            )
        if name.strip() in limits:
            raise UsageError(f"{name.strip()} is given new limits twice. Write both sides as NAME=LOW:HIGH.")
        limits[name.strip()] = Limit(low, high)
    return limits


def _check_what_if(db: Database, chosen: RunFilter, limits: NewLimits) -> list[str]:
    notes = []
    for name, new in limits.items():
        found = find_measurement(db, chosen, name)
        old = found.limit if found else Limit()
        low, high = old.low if new.low is None else new.low, old.high if new.high is None else new.high
        if low is not None and high is not None and low > high:
            raise UsageError(f"The low limit of {name} ({low:g}) would be above its high one ({high:g}).")
        if missing := yields.count_unmeasured(db, chosen, name):
            notes.append(
                f"{count(missing, 'run')} did not measure {name}, so its new limits decide nothing there."
            )
    return notes


def _share(passed: int, units: int) -> Share:
    if units < _FEWEST_UNITS:
        return Share(passed, units, None, None, None)
    interval = wilson(passed, units)
    return Share(passed, units, interval.rate, interval.low, interval.high)


def _cost(tally: Tally, costs: Mapping[str, float] | float | None) -> float | None:
    return costs.get(tally.part or "") if isinstance(costs, Mapping) else costs


def _sum_up(name: str | None, tallies: Sequence[Tally], costs: Mapping[str, float] | float | None) -> Group:
    units = sum(tally.units for tally in tallies)
    final = _share(sum(tally.passed_last for tally in tallies), units)
    spent = [cost * tally.units for tally in tallies if (cost := _cost(tally, costs)) is not None]
    return Group(
        name=name,
        first_pass=_share(sum(tally.passed_first for tally in tallies), units),
        final=final,
        cost_per_good=math.fsum(spent) / final.passed if final.rate and len(spent) == len(tallies) else None,
    )


def _groups(
    by: str | None, tallies: Sequence[Tally], costs: Mapping[str, float] | float | None, zone: tzinfo | None
) -> list[Group]:
    named: defaultdict[str | None, list[Tally]] = defaultdict(list)
    for tally in tallies if by else ():
        named[group_name(by or "", tally.label, zone)].append(tally)
    return [
        _sum_up(name, named[name], costs) for name in sorted(named, key=lambda name: (name is None, name))
    ]


def _caveats(
    total: Group,
    tallies: Sequence[Tally],
    costs: Mapping[str, float] | float | None,
    others: Mapping[str, int],
) -> Iterable[str]:
    if total.final.units == 0:
        yield "No run that matches passed or failed a part, so there is no yield yet."
    elif total.final.rate is None:
        yield f"One unit is too few for a yield. It {'passed' if total.final.passed else 'failed'}."
    if others["incomplete"]:
        yield (
            f"Left out: {count(others['incomplete'], 'incomplete import')}. Such a file can fail a part but "
            "not pass it, so the true yield may be higher."
        )
    priced = [_cost(tally, costs) is not None for tally in tallies]
    if any(priced) and not all(priced):
        yield "Some of these parts have no cost under [parts] in rig.toml, so a good part has none."


def _causes(db: Database, chosen: RunFilter) -> list[Cause]:
    causes = [
        Cause(f"{name} {_SIDES[side]}", name, units, runs)
        for name, side, units, runs in yields.failed_measurements(db, chosen)
    ]
    # Sentences that differ only in their numbers are one cause.
    alike: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for serial, words in yields.stated_failures(db, chosen):
        alike[_A_NUMBER.sub("#", words)].append((serial, words))
    for pattern, runs_of in alike.items():
        wordings = {words for _, words in runs_of}
        text = wordings.pop() if len(wordings) == 1 else pattern
        causes.append(Cause(text.rstrip("."), None, len({serial for serial, _ in runs_of}), len(runs_of)))
    return sorted(causes, key=lambda cause: (-cause.units, -cause.runs, cause.cause))
