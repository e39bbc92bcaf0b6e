"""From traces to a verdict: the plan's analysis, and then the limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from db.records import Judgement, Limit, Measured, Outcome, measured_from
from rig.plain import plain
from rig.wording import quantity
from testplans import Data, Measurement, Plan, Result

READINGS = "_readings"
"""The note that holds what steps measured directly."""
ACQUIRED = "_acquired"
"""The note that says that every step finished, so that the traces are whole."""
OVERLOAD = 9e37
_MOST_REASONS = 8


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: str | None
    measurements: Mapping[str, Measured] = field(default_factory=dict)
    models: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    stated_failure: str | None = None


def analyse(plan: Plan, data: Data) -> Result:
    readings = data.notes.get(READINGS, {})
    result = Result({name: float(value) for name, value in readings.items() if name in plan.measurements})
    for analysis in plan.analyses:
        analysis(data, result)
    if not result.values.keys() <= plan.measurements.keys():
        stranger = min(result.values.keys() - plan.measurements.keys())
        raise LookupError(f"{stranger} was measured, but {plan.name} does not declare it")
    return result


def judge(plan: Plan, result: Result, limits: Mapping[str, Limit], imported: bool) -> Verdict:
    """A failure outranks a gap. A gap is ``incomplete`` in an import, and the plan's error on a bench."""
    measurements: dict[str, Measured] = {}
    failures = list(result.failures)
    gaps: list[str] = []
    for name, declared in plan.measurements.items():
        limit, value = limits.get(name) or declared_limit(declared), result.values.get(name)
        if value is None:
            measurements[name] = Measured(
                None, declared.unit, limit, "not_measured", result.skipped.get(name)
            )
            if _is_gap(declared, limit, name in result.skipped, imported):
                gaps.append(name)
        elif not abs(value) < OVERLOAD:
            what = "not a number" if value != value else "an overload"
            measurements[name] = Measured(None, declared.unit, limit, "fail", what)
            failures.append(f"{name} is {what}")
        else:
            outcome = _compare(value, limit)
            measurements[name] = measured_from((value, declared.unit, limit, outcome, None))
            if outcome == "fail":
                failures.append(_failure(declared, value, limit))
    models, remarks = plain(result.models), tuple(result.remarks)
    if failures:
        stated = next(iter(result.failures), None)
        return Verdict("fail", _sentence(failures), measurements, models, remarks, stated)
    if gaps:
        by_cause: dict[str, list[str]] = {}
        for name in gaps:
            by_cause.setdefault(result.skipped.get(name, ""), []).append(name)
        reasons = [
            f"{_listed(names)} not measured{f': {why}' if why else ''}" for why, names in by_cause.items()
        ]
        return Verdict(
            "incomplete" if imported else "error", _sentence(reasons), measurements, models, remarks
        )
    return Verdict("pass", None, measurements, models, remarks)


def declared_limit(declared: Measurement) -> Limit:
    return Limit(declared.low, declared.high, declared.marginal_low, declared.marginal_high)


def unjudged(plan: Plan, limits: Mapping[str, Limit], outcome: Outcome, reason: str) -> Verdict:
    """The verdict of a run that broke off."""
    blank = {
        name: Measured(None, declared.unit, limits.get(name, Limit()), "not_measured")
        for name, declared in plan.measurements.items()
    }
    return Verdict(outcome, reason, blank)


def _is_gap(declared: Measurement, limit: Limit, skipped: bool, imported: bool) -> bool:
    limited = limit.low is not None or limit.high is not None
    if imported:
        return limited
    return not skipped or (limited and not declared.optional)


def _compare(value: float, limit: Limit) -> Judgement:
    low, high = limit.low, limit.high
    if (low is not None and value < low) or (high is not None and value > high):
        return "fail"
    low, high = limit.marginal_low, limit.marginal_high
    return "marginal" if (low is not None and value < low) or (high is not None and value > high) else "pass"


def _failure(declared: Measurement, value: float, limit: Limit) -> str:
    under = limit.low is not None and value < limit.low
    bound, side, meaning = (
        (limit.low, "under", declared.if_low) if under else (limit.high, "over", declared.if_high)
    )
    digits = next((n for n in range(3, 17) if quantity(value, "", n) != quantity(bound, "", n)), 17)
    fact = (
        f"{declared.name} is {quantity(value, declared.unit, digits)}, "
        f"{side} the limit of {quantity(bound, declared.unit, max(digits, 6))}"
    )
    return f"{meaning.rstrip('.')} ({fact})" if meaning else fact


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_REASONS} more" if len(names) > _MOST_REASONS else ""
    return ", ".join(names[:_MOST_REASONS]) + more


def _sentence(reasons: list[str]) -> str:
    more = f"; and {len(reasons) - _MOST_REASONS} more" if len(reasons) > _MOST_REASONS else ""
    first, *rest = (reason.rstrip(".") for reason in reasons[:_MOST_REASONS])
    return first + "".join(f"{'.' if each[:1].isupper() else ';'} {each}" for each in rest) + f"{more}."
