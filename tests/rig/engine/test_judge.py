import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from db.records import Limit
from rig.config.model import Config
from rig.engine.judge import judge
from rig.engine.settings import limits_for, near_miss
from testplans import Plan, Result

plan = Plan("p")
OHMS = plan.measurement("ohms", "ohm", low=10, high=20, marginal_high=18, if_high="the track is cracked")
FREE = plan.measurement("free")
CHECK = plan.measurement("check", high=1, optional=True)


def verdict(values, skipped=None, imported=False, failures=()):
    result = Result({"free": 0.0, "check": 0.0, **values}, skipped or {}, list(failures))
    result.values = {name: value for name, value in result.values.items() if value is not None}
    return judge(plan, result, limits_for(Config(), plan, None), imported)


@pytest.mark.parametrize(
    ("value", "measurement", "run"),
    [(10, "pass", "pass"), (18, "pass", "pass"), (20, "marginal", "pass"), (9.99, "fail", "fail")],
)
def test_limits_are_inclusive_and_a_marginal_value_passes(value, measurement, run):
    judged = verdict({"ohms": value})
    assert (judged.measurements["ohms"].outcome, judged.outcome) == (measurement, run)


@given(st.floats())
def test_only_a_value_between_the_limits_passes(value):
    assert (verdict({"ohms": value}).outcome == "pass") == (10 <= value <= 20)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 9.9e37, -9.9e37, 9.91e37])
def test_nan_and_overload_never_pass_even_without_limits(value):
    judged = verdict({"ohms": 15, "free": value})
    assert (judged.outcome, judged.measurements["free"].value) == ("fail", None)


def test_a_reason_gives_the_meaning_and_enough_digits_to_see_the_miss():
    assert (
        verdict({"ohms": 20.0004}).reason
        == "the track is cracked (ohms is 20.0004 ohm, over the limit of 20 ohm)."
    )


@pytest.mark.parametrize(
    ("missing", "skipped", "on_a_bench", "imported"),
    [
        ("ohms", False, "error", "incomplete"),
        ("ohms", True, "error", "incomplete"),
        ("free", False, "error", "pass"),
        ("free", True, "pass", "pass"),
        ("check", False, "error", "incomplete"),
        ("check", True, "pass", "incomplete"),
    ],
)
def test_a_measurement_that_was_never_taken(missing, skipped, on_a_bench, imported):
    values, why = {"ohms": 15, missing: None}, {missing: "no data"} if skipped else {}
    assert verdict(values, why).outcome == on_a_bench
    assert verdict(values, why, imported=True).outcome == imported
    assert verdict(values, why).measurements[missing].outcome == "not_measured"


def test_a_part_too_broken_to_measure_fails():
    judged = verdict({}, failures=["no track"])
    assert (judged.outcome, judged.reason, judged.stated_failure) == ("fail", "no track.", "no track")


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (None, Limit(12, 20, None, 18)),
        ("tight", Limit(12, 15)),
        ("open", Limit(12, None)),
        ("large", Limit(50, None)),
    ],
)
def test_a_parts_limits_stand_over_general_ones_whatever_their_order(part, expected):
    entries = [
        {"part": "tight", "ohms": {"high": 15}},
        {"part": "open", "ohms": {"high": math.inf}},
        {"part": "large", "ohms": {"low": 50}},
        {"ohms": {"low": 12}},
    ]
    config = Config.model_validate({"limits": [{"plan": "p", **entry} for entry in entries]})
    assert limits_for(config, plan, part)["ohms"] == expected


def test_a_part_spelt_nearly_like_one_with_limits_gets_a_warning():
    config = Config.model_validate({"limits": [{"plan": "p", "part": "AMiR-1", "ohms": {"low": 12}}]})
    assert "AMiR-1" in near_miss(config, plan, "amir1")
    assert near_miss(config, plan, "AMiR-1") is None
    assert near_miss(config, plan, "AMiR-2") is None


def test_a_part_whose_limits_were_read_in_the_wrong_code_page_gets_a_warning():
    misread = "pręt-1".encode("cp1250").decode("cp1252")
    config = Config.model_validate({"limits": [{"plan": "p", "part": misread, "ohms": {"low": 12}}]})
    assert misread in near_miss(config, plan, "pręt-1")
    assert near_miss(config, plan, "prut-1") is None
