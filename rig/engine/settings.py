"""The limits and default parameters that ``rig.toml`` gives a plan for one part."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from db.records import Limit
from rig.catalog import may_be_plan, plan_names
from rig.config.model import Bounds, Config, ForPart
from rig.engine.judge import declared_limit
from rig.errors import UsageError, suggestion
from rig.home import Home
from testplans import Plan

Entry = TypeVar("Entry", bound=ForPart)


def check_plan_names(home: Home) -> None:
    """Limits under a misspelt plan would never apply, and nobody would know."""
    for table, entries in (("limits", home.config.limits), ("defaults", home.config.defaults)):
        for name in {entry.plan for entry in entries}:
            if not may_be_plan(home, name):
                hint = suggestion(name, plan_names(home))
                raise UsageError(f"rig.toml: [[{table}]] names the unknown plan {name!r}. {hint}")


def limits_for(config: Config, plan: Plan, part: str | None) -> dict[str, Limit]:
    """The plan's own limits, under those for every part, under those for this part."""
    for entry in config.limits:
        for name in entry.bounds:
            if entry.plan == plan.name and name not in plan.measurements:
                raise UsageError(
                    f"rig.toml: [[limits]] names {name!r}, which {plan.name} does not measure. "
                    + suggestion(name, plan.measurements)
                )
    limits = {name: declared_limit(each) for name, each in plan.measurements.items()}
    for entry in _applying(config.limits, plan, part):
        for name, bounds in entry.bounds.items():
            limits[name] = _override(limits[name], bounds)
    return limits


def defaults_for(config: Config, plan: Plan, part: str | None) -> dict[str, Any]:
    for entry in config.defaults:
        for name in entry.params:
            if entry.plan == plan.name and name not in plan.params.model_fields:
                raise UsageError(
                    f"rig.toml: [[defaults]] names {name!r}, which is no parameter of {plan.name}. "
                    + suggestion(name, plan.params.model_fields)
                )
    entries = _applying(config.defaults, plan, part)
    return {name: value for entry in entries for name, value in entry.params.items()}


def near_miss(config: Config, plan: Plan, part: str | None) -> str | None:
    """A warning for a part that differs from one with limits only in case, punctuation or accents.

    A rig.toml that was read in the wrong code page has other accented letters in the same places.
    """

    def bare(text: str) -> str:
        return re.sub("[À-ɏ]", "?", "".join(filter(str.isalnum, text.casefold())))

    parts = {entry.part for entry in config.limits if entry.plan == plan.name and entry.part}
    if part is None or part in parts:
        return None
    twin = next((each for each in sorted(parts) if bare(each) == bare(part)), None)
    return twin and f"The limits of {twin!r} do not apply, because this part is spelt {part!r}."


def _applying(entries: Sequence[Entry], plan: Plan, part: str | None) -> list[Entry]:
    matching = [entry for entry in entries if entry.plan == plan.name and entry.part in (None, part)]
    return sorted(matching, key=lambda entry: entry.part is not None)


def _override(limit: Limit, bounds: Bounds) -> Limit:
    """A side that is not given is inherited, unless the given one has passed it."""
    if bounds.low is not None:
        crossed = limit.high is not None and limit.high < bounds.low
        limit = Limit(bounds.low) if crossed else replace(limit, low=bounds.low, marginal_low=None)
    if bounds.high is not None:
        crossed = limit.low is not None and limit.low > bounds.high
        limit = Limit(None, bounds.high) if crossed else replace(limit, high=bounds.high, marginal_high=None)
    values = (
        limit.low,
        limit.high,
        limit.marginal_low if bounds.marginal_low is None else bounds.marginal_low,
        limit.marginal_high if bounds.marginal_high is None else bounds.marginal_high,
    )
    return Limit(*(value if value is not None and math.isfinite(value) else None for value in values))
