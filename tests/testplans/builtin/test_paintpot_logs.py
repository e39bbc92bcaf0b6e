"""The PaintPot plans on users' logs."""

import math

import numpy as np
import pytest

from rig.engine.judge import judge
from testplans import InputError
from testplans.builtin.joint_tracking import plan as TRACKING
from testplans.builtin.paintpot_tilt import plan as TILT
from testplans.builtin.paintpot_wheel import plan as WHEEL
from tests.paintpots import FIG_11, FIG_16, cut, imported, out_and_back, paper_tilt, paper_wheel, real, swept
from tests.testplans.real_logs import analysed


def having(verdict, outcome):
    return {name for name, each in verdict.measurements.items() if each.outcome == outcome}


def test_the_good_real_sensor_fails_nothing():
    verdict = imported(WHEEL, real("good"))
    values = {name: each.value for name, each in verdict.measurements.items()}
    assert verdict.outcome == "incomplete" and having(verdict, "not_measured") == {"resistance"}
    assert values["hysteresis"] == pytest.approx(0.065, abs=0.003)
    assert values["dropouts"] < 0.005 and values["span"] > 900 and values["blind_angle"] == 0
    assert values["fit_error"] < values["cubic_error"] / 3


@pytest.mark.parametrize(
    ("name", "faults"), [("intermittent", {"dropouts"}), ("cracked", {"dropouts", "step"})]
)
@pytest.mark.parametrize("rows", [(None,), (None, None, -1), (400, 1700), (0, None, 3)])
def test_the_bad_real_sensors_fail_and_keep_their_models(name, faults, rows):
    verdict = imported(WHEEL, cut(real(name), *rows))
    assert verdict.outcome == "fail" and faults <= having(verdict, "fail")
    assert "hysteresis" in having(verdict, "not_measured")
    assert len(verdict.models["paintpot"]["wipers"]) == 2


def test_no_piece_of_the_good_log_fails():
    log, rng = real("good"), np.random.default_rng(0)
    for start, size in zip(rng.integers(0, 5000, 25), rng.integers(100, 700, 25), strict=True):
        verdict = imported(WHEEL, cut(log, start, start + size))
        assert verdict.outcome == "incomplete", (start, size, verdict.reason)


def test_half_a_turn_one_way_says_what_it_cannot_show():
    verdict = imported(WHEEL, cut(real("good"), 300, 560))
    assert {"hysteresis", "blind_angle"} <= having(verdict, "not_measured")
    assert "both directions" in verdict.reason and "whole track" in verdict.reason


@pytest.mark.parametrize("samples", [40, 700])
def test_the_papers_sensors_fail_nothing(samples):
    sweep = out_and_back(-1.396, 1.396, samples)
    wheel = imported(WHEEL, paper_wheel(out_and_back(-math.pi, math.pi, samples)))
    for verdict in (
        wheel,
        imported(TILT, paper_tilt(FIG_11, sweep)),
        imported(TILT, paper_tilt(FIG_16, sweep)),
    ):
        assert verdict.outcome == "incomplete" and having(verdict, "not_measured") == {"resistance"}


@pytest.mark.parametrize(("full_scale", "stated"), [(4095, None), (65535, None), (255, 255)])
def test_another_adc_with_no_clock_and_empty_cells_gives_the_same_answers(full_scale, stated):
    log, rng = cut(real("good"), 2000, 4000), np.random.default_rng(0)
    del log["time"]
    for name, column in log.items():
        column[:] = column if name == "angle" else np.round(column * full_scale / 1023)
        column[rng.integers(0, 2000, 60)] = np.nan
    verdict = imported(WHEEL, log, full_scale=stated)
    assert verdict.outcome == "incomplete" and verdict.models["paintpot"]["full_scale"] == full_scale
    assert verdict.measurements["span"].value == pytest.approx(920, abs=15)
    assert verdict.measurements["hysteresis"].value == pytest.approx(0.065, abs=0.005)


@pytest.mark.parametrize(
    ("wiper1", "words"),
    [
        (lambda log: np.full(1000, 1023.0), "wiper1 is stuck"),
        (lambda log: np.random.default_rng(0).uniform(0, 1023, 1000).round(), "wiper1 does not follow"),
        (lambda log: log["wiper0"], "Both wipers are in their gaps"),
    ],
)
def test_a_broken_wiper_is_a_failure_with_a_reason_and_the_other_is_kept(wiper1, words):
    log = cut(real("good"), 1000)
    verdict = imported(WHEEL, {**log, "wiper1": wiper1(log)})
    assert verdict.outcome == "fail" and words in verdict.reason
    assert verdict.models["paintpot"]["wipers"][0]["channel"] == "wiper0"


@pytest.mark.parametrize(
    ("plan", "change", "words"),
    [
        (WHEEL, lambda log: cut(log, 10), "moves by only"),
        (WHEEL, lambda log: {**log, "wiper1": log["wiper1"] * np.nan}, "0 readings of wiper1"),
        (WHEEL, lambda log: {**log, "angle": log["angle"] * np.nan}, "no angles"),
        (WHEEL, lambda log: {**log, "angle": np.degrees(log["angle"])}, "in degrees"),
        (TILT, lambda log: log, "more than a tilt sensor can turn"),
    ],
)
def test_a_useless_log_is_refused_and_says_nothing_of_the_sensor(plan, change, words):
    with pytest.raises(InputError, match=words):
        imported(plan, change(cut(real("good"), 1000)))


@pytest.mark.parametrize("plan", [WHEEL, TILT], ids=["wheel", "tilt"])
@pytest.mark.parametrize(
    ("defect", "sign"),
    [
        ("cracked", "step"),
        ("scratched", "dead_zone"),
        ("intermittent", "dropouts"),
        ("loose-wiper", "hysteresis"),
    ],
)
def test_each_defect_of_the_track_shows_its_own_sign_and_no_others(plan, defect, sign):
    for serial in "ABC":
        verdict = imported(plan, swept(plan.mounts, serial, defect=defect)[0])
        assert {sign} <= having(verdict, "fail") <= {sign, "dropouts"}


def test_tracking_is_measured_on_a_log_too():
    log = real("good")
    model = imported(WHEEL, cut(log, 1500, 4500)).models["paintpot"]
    verdict = imported(TRACKING, cut(log, 4500, None), model=model)
    assert verdict.outcome == "pass" and verdict.measurements["mean_error"].value <= 0.012
    assert imported(TRACKING, {**log, "angle": log["angle"] + 0.1}, model=model).outcome == "fail"


def test_a_table_of_degrees_against_volts_gives_its_hysteresis():
    result = analysed(TILT, "pot/goniometer_cw_ccw.txt", cols=["angle=1:deg", "wiper0=2"])
    assert judge(TILT, result, {}, imported=True).outcome == "incomplete" and "span" in result.skipped
    assert math.degrees(result.values["hysteresis"]) == pytest.approx(2.7, abs=0.15)
