"""The answers of ../shared/data/README.md for the motor logs and the squares, as docs/motors.md gets them."""

import math

import pytest

from testplans.builtin import motor_model, odometry_cal
from tests.support import shared
from tests.testplans.real_logs import analysed


def test_a_free_running_sweep_is_incomplete_for_want_of_a_stalled_point(rig):
    run = rig.json("analyze", "motor-model", shared("motor/japery_motor1.csv"), "--serial", "J-1")
    found = {name: each["value"] for name, each in run["measurements"].items()}
    assert (run["outcome"], found["resistance"]) == ("incomplete", None)
    assert (found["alpha"], found["beta"]) == pytest.approx((49.598, -9.776), abs=0.001)
    assert found["r_squared"] == pytest.approx(0.99992, abs=1e-5)


@pytest.mark.parametrize(("sheet", "line"), [("motor1", (49.598, -9.776)), ("motor2", (49.905, -8.388))])
def test_each_sheet_of_the_workbook_gives_its_line(sheet, line):
    found = analysed(motor_model.plan, "motor/japery_noload.xlsx", sheet=sheet).values
    assert (found["alpha"], found["beta"]) == pytest.approx(line, abs=0.001)


def test_a_step_gives_its_time_constant_and_delay():
    found = analysed(motor_model.plan, "motor/unb_step_6V.csv", cols=["speed=3:turn/1320/s"]).values
    assert (found["time_constant"], found["delay"]) == pytest.approx((0.104, 0.061), abs=0.001)
    assert found["final_speed"] * 1320 / 60 == pytest.approx(3235, abs=1)
    assert "alpha" not in found


@pytest.mark.parametrize("wheel", ["leftSpeedRpm", "rightSpeedRpm"])
def test_a_concave_motor_with_a_dead_band_is_said_to_be_so(wheel):
    cols = ["time=none", "duty=motorCommand:1/255", f"speed={wheel}"]
    result = analysed(motor_model.plan, "motor/micromouse_pwm_rpm_step5.csv", cols=cols, supply_volts=6)
    assert 0.79 <= result.values["r_squared"] <= 0.87 < motor_model.plan.measurements["r_squared"].low
    assert all(words in " ".join(result.remarks) for words in ("not linear", "flattens", "dead band"))
    assert "friction" in result.skipped and "no motor does" in " ".join(result.remarks)


def test_a_staircase_gives_the_published_slope_from_its_plateaus():
    found = analysed(
        motor_model.plan, "motor/reachy_base_pwm_staircase.csv", cols=["duty=2:1", "speed=3"], supply_volts=24
    ).values
    assert 1 / (found["alpha"] * 24 * math.tau / 60) == pytest.approx(0.0418, abs=0.0001)


def test_the_real_squares_end_closer_than_umbmark_brings_them():
    squares = [f"odometry/square_{number}.csv" for number in range(1, 7)]
    found = analysed(odometry_cal.plan, *squares, track_m=0.2, side_m=1.7).values
    assert (found["nominal_error"], found["umbmark_error"]) == pytest.approx((0.1075, 0.0230), abs=0.0001)
    assert found["umbmark_track"] == pytest.approx(0.20156, abs=0.00001)
    assert max(found["final_error"], found["held_out_error"]) < 0.021
