import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from rig.catalog import load_plan
from rig.engine.judge import analyse, judge
from rig.home import Home
from testplans import Findings
from testplans.builtin import accel_cal, ir_model
from tests.estimators.docking.simulation import approach
from tests.inline import NOWHERE, run_inline
from tests.support import shared
from tests.testplans.real_logs import analysed

SERIAL = "R-1"


@pytest.fixture(scope="module")
def ir():
    return run_inline("ir-model", SERIAL)


@pytest.fixture(scope="module")
def accel():
    return run_inline("accel-cal", SERIAL)


@pytest.fixture(scope="module")
def docking():
    return run_inline("docking", SERIAL)


@pytest.fixture(scope="module")
def pose3d():
    return run_inline("pose3d", SERIAL, params={"length_m": 3, "elevation_deg": 12, "bank_deg": -10})


def test_ir_model_finds_the_robots_hidden_constants(ir):
    assert ir.outcome == "pass"
    for name in ("gain", "receiver_rate", "emitter_cutoff"):
        assert ir.values[name] == pytest.approx(ir.truth["ir"][name], rel=0.015)
    assert ir.values["offset"] == pytest.approx(ir.truth["ir"]["ambient"], abs=1)
    assert ir.values["noise_slope"] == pytest.approx(ir.truth["ir"]["noise_slope"], rel=0.1)


def test_a_bench_sweep_too_thin_to_show_the_noise_does_not_pass(ir):
    thin = [{name: column[:: len(column) // 20] for name, column in ir.data[ir_model.SWEEP].items()}]
    result = analyse(ir_model.plan, replace(ir.data, traces={**ir.data.traces, "sweep": thin}))
    verdict = judge(ir_model.plan, result, {}, imported=False)
    assert (verdict.outcome, verdict.reason.split()[0]) == ("error", "far_noise")


def test_accel_cal_finds_the_robots_hidden_constants(accel):
    assert accel.outcome == "pass"
    for name in ("bias", "scale"):
        found = [accel.values[f"{name}_{axis}"] for axis in "xyz"]
        assert found == pytest.approx(accel.truth["accel"][name], abs=0.004)


def test_a_robot_that_was_never_calibrated_docks_from_anywhere(docking):
    assert (docking.outcome, docking.truth["docked"]) == ("pass", True)
    assert docking.values["distance_error"] < 0.003


def test_the_papers_ekf_realigns_after_a_knock_and_docks(ir):
    params = {"method": "ekf", "weave_m": 0, "start": "knocked"}
    run = run_inline("docking", SERIAL, params=params, models=ir.models)
    assert (run.outcome, run.truth["docked"], run.values["realignments"]) == ("pass", True, 1)


def test_pose3d_tracks_all_three_experiments_on_a_robot_that_was_never_calibrated(pose3d):
    assert pose3d.outcome == "pass"
    assert max(pose3d.values[f"{name}_error"] for name in ("climb", "circles", "mixed")) < 0.025
    assert (
        pose3d.values["default_error"]
        < min(pose3d.values["paper_error"], pose3d.values["odometry_error"]) / 3
    )


@pytest.mark.parametrize(
    ("plan", "defect", "params", "why"),
    [
        ("ir-model", "weak-emitter", {}, "too weak"),
        ("ir-model", "jammed-wheel", {}, "left wheel does not turn"),
        ("accel-cal", "stuck-axis", {}, "y axis"),
        ("docking", "blind-receiver", {"time_limit_s": 4}, "had not docked after 4 s"),
        ("docking", "weak-magnet", {"start": "facing", "attempts": 1}, "did not hold"),
        ("pose3d", "slipping-wheel", {"length_m": 1}, "misjudges the climb"),
        ("pose3d", "jammed-wheel", {}, "left wheel does not turn"),
    ],
)
def test_a_defect_fails_the_robot(plan, defect, params, why):
    run = run_inline(plan, SERIAL, defect=defect, params=params)
    assert (run.outcome, run.bench_safe, run.truth["docked"]) == ("fail", True, False)
    assert why in run.reason
    assert run.bench_seconds < params.get("time_limit_s", 60) + 2


@pytest.mark.parametrize(
    ("plan", "fixture"),
    [("ir-model", "ir"), ("accel-cal", "accel"), ("docking", "docking"), ("pose3d", "pose3d")],
)
def test_every_plot_has_something_to_show(plan, fixture, request):
    run = request.getfixturevalue(fixture)
    findings = Findings(run.values, run.models)
    for draw in load_plan(Home(NOWHERE), plan).plots:
        for series in draw(run.data, findings).series:
            assert len(series.x) == len(series.y)
            assert np.isfinite(series.y).sum() > 5


def values(run):
    return {name: measurement["value"] for name, measurement in run["measurements"].items()}


def test_a_real_distance_sweep_gives_the_published_fit_and_a_model_to_estimate_with(rig):
    file = shared("ir/led_photodiode_distance.txt")
    found = values(
        rig.json("analyze", "ir-model", file, "--serial", "LED", "--col=distance=dr", "--col=signal=2")
    )
    assert found["gain"] * 100**2 == pytest.approx(69.24, abs=0.01)
    assert found["distance_offset"] == pytest.approx(0.05775, abs=1e-5)

    log, truth = approach(0, 0, 0, gain=69.24e-4 / 0.66)
    columns = np.column_stack([log["time"], log["left"], log["right"], log["signal"] + found["offset"]])
    np.savetxt(
        rig.home / "log.csv", columns, delimiter=",", header="time_s,left_m,right_m,signal", comments=""
    )
    rows = list(csv.DictReader(io.StringIO(rig("estimate", "docking", "log.csv", "--serial", "LED").stdout)))
    assert list(rows[0]) == ["time_s", "distance_m", "heading_rad", "receiver_rad"]
    assert [float(row["distance_m"]) for row in rows] == pytest.approx(truth[0], abs=0.015)


def test_a_real_angle_sweep_gives_its_width_at_half_height():
    result = analysed(ir_model.plan, "ir/led5mm_receiver_angle.dat", cols=["receiver=1:deg", "signal=2"])
    assert np.degrees(result.values["receiver_width"]) == pytest.approx(15.4, abs=0.1)
    assert result.models == {}


def test_a_real_log_of_raw_counts_gives_the_published_calibration():
    cols = [f"accel_{axis}=acc_{axis}:g/2048" for axis in "xyz"]
    found = analysed(accel_cal.plan, "accel/imucal_six_position.csv", cols=cols).values
    assert found["poses"] == 6
    assert [2048 * found[f"bias_{axis}"] for axis in "xyz"] == pytest.approx([-6.0, -48.3, -29.0], abs=2)
    assert [2048 * found[f"scale_{axis}"] for axis in "xyz"] == pytest.approx([2045.7, 2039.9, 2106.4], abs=2)
