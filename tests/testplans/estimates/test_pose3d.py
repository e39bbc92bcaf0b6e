import numpy as np
import pytest

from estimators.pose3d.frames import Log
from estimators.pose3d.paper import State, Tuning, low_pass, run_states
from testplans import InputError, Model
from testplans.estimates.pose3d import METHODS, Pose3dParams, estimate
from tests.estimators.pose3d.simulation import (
    ARC,
    CIRCLES,
    CLIMB,
    MIXED,
    STRAIGHT,
    banking,
    drive,
    mean_error_mm,
    plane,
    ramp,
    rolling,
)

AXES = ("accel_x", "accel_y", "accel_z")
IDEAL = {"unequal": 0, "noise_g": 0, "slip": 0, "count_m": 1e-9, "inertia": False}


def locate(log, method="default", models=None, **params):
    return estimate.apply(log, models or {}, Pose3dParams(**params), method)


def states(log):
    accel = np.array([log[axis] for axis in AXES])
    return run_states(Log.mended(log["time"], log["left"], log["right"], accel), Tuning())[1]


@pytest.fixture(scope="module")
def mixed():
    return drive(MIXED, plane(15), 0)


@pytest.mark.parametrize("slope", [(15, 0), (12, -10)])
def test_the_default_keeps_within_25_mm_over_7_m(slope):
    for seed in (1, 2):
        log, truth = drive(MIXED, plane(*slope), seed)
        found = locate(log)
        assert mean_error_mm(found, truth) < 25
        assert np.degrees([found["elevation_rad"][-1], found["bank_rad"][-1]]) == pytest.approx(slope, abs=1)


def test_a_quiet_sensors_coarse_counts_are_not_taken_for_changes_of_slope():
    errors = []
    for seed in (1, 2):
        log, truth = drive(MIXED, plane(12, -10), seed, noise_g=0.001)
        errors.append(
            mean_error_mm(locate(log | {axis: np.round(log[axis] * 64) / 64 for axis in AXES}), truth)
        )
    assert np.mean(errors) < 12


def test_the_heading_reference_cuts_the_papers_error(mixed):
    log, truth = mixed
    without = mean_error_mm(locate(log, "paper", heading_reference=False), truth)
    assert mean_error_mm(locate(log, "paper"), truth) < without / 2
    assert without < mean_error_mm(locate(log, "odometry"), truth)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_driving_straight_uphill_climbs(method):
    found = locate(drive(CLIMB, plane(15), 0, **IDEAL)[0], method)
    along, up = 1.03 * np.cos(np.radians(15)), 1.03 * np.sin(np.radians(15))
    assert [found[name][-1] for name in ("x_m", "y_m", "z_m")] == pytest.approx([0, along, up], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_faster_left_wheel_turns_clockwise_to_plus_x(method):
    found = locate(drive([(1.44, *ARC)], plane(0), 0, period_s=0.02, **IDEAL)[0], method)
    radius = 0.066 * 0.139 / 0.072
    assert [found[name][-1] for name in ("x_m", "y_m")] == pytest.approx([radius, radius], abs=0.003)
    assert found["heading_rad"][-1] == pytest.approx(np.pi / 2, abs=0.01)


@pytest.mark.parametrize(
    ("slope", "state"),
    [
        ((15, 0), State.UP),
        ((-15, 0), State.DOWN),
        ((0, 20), State.RIGHT_SIDE_UP),
        ((0, -20), State.RIGHT_SIDE_DOWN),
    ],
)
def test_each_tilted_state_gives_the_heading_of_equations_41_to_44(slope, state):
    log, truth = drive([(2, *STRAIGHT), (0.6, *ARC), (12, *STRAIGHT)], plane(*slope), 0, **IDEAL)
    assert (states(log) == state).all()
    found = locate(log, "paper", track_m=0.1)  # So the encoders are wrong, and only gravity can be right.
    assert found["heading_rad"][-1] == pytest.approx(truth[3, -1], abs=0.01)
    assert found["z_m"][-1] == pytest.approx(truth[2, -1], abs=0.08)


def test_the_states_change_within_a_degree_of_tilt_as_in_figure_10():
    def floor(time_s, y_m):
        wave = np.sin(time_s / 400 * 2 * np.pi)
        return (8 * wave, 0) if time_s < 400 else (0, 7.5 * wave)

    time_s = np.arange(0, 800, 0.2)
    tilt = np.radians([floor(each, 0) for each in time_s]).T
    gravity = np.random.default_rng(0).normal(
        [-np.sin(tilt[1]), -np.sin(tilt[0]), -np.cos(tilt.sum(0))], 0.003
    )
    found = states({"time": time_s, "left": time_s, "right": time_s, **dict(zip(AXES, gravity, strict=True))})
    for state, angle in enumerate([tilt[0], -tilt[0], tilt[1], -tilt[1]], start=1):
        assert set(found[angle > np.radians(1)]) == {state}
    assert np.degrees(np.abs(tilt[:, found == State.LEVEL]).max()) < 1


@pytest.mark.parametrize("period_s", [0.2, 0.01])
def test_the_filter_settles_by_41_percent_in_a_second_at_any_rate(period_s):
    time_s = np.arange(0, 1.001, period_s)
    assert low_pass(time_s, np.array([time_s > 0], float), 0.9)[0, -1] == pytest.approx(0.41, abs=0.001)


@pytest.mark.parametrize("period_s", [0.5, 0.002])
def test_the_default_works_at_any_rate(period_s):
    log, truth = drive(CIRCLES, plane(0, -20), 0, period_s=period_s)
    assert mean_error_mm(locate(log), truth) < 15


def test_the_default_follows_a_ramp_up_and_off():
    log, truth = drive([(25, *STRAIGHT)], ramp(15, 0.6, 1.8), 0, unequal=0)
    found = locate(log)
    assert np.abs(found["z_m"] - truth[2]).max() < 0.015
    assert mean_error_mm(found, truth) < 30


def test_the_default_follows_a_floor_that_tips_another_way():
    log, truth = drive(MIXED, lambda time_s, y_m: (15, 0) if time_s < 30 else (0, -12), 0)
    assert mean_error_mm(locate(log), truth) < 25


@pytest.mark.parametrize(("floor", "share"), [(banking, 1 / 5), (rolling, 2 / 3)])
def test_a_curved_floor_is_not_taken_for_a_drift_of_heading(floor, share):
    log, truth = drive(MIXED, floor, 0)
    assert mean_error_mm(locate(log), truth) < share * mean_error_mm(locate(log, "odometry"), truth)


def test_on_level_ground_noise_does_not_steer():
    log, truth = drive(MIXED, plane(0), 0, unequal=0, slip=0)
    assert mean_error_mm(locate(log), truth) < 10


@pytest.mark.parametrize("method", ["default", "paper"])
def test_either_sign_of_gravity_and_a_stored_calibration_give_the_same_path(mixed, method):
    log, _ = mixed
    fitted = {
        "per_g": 1,
        **{f"{name}_{axis}": value for axis in "xyz" for name, value in (("zero", 0.3), ("scale", 1.1))},
    }
    other = {**log, **{axis: 0.3 - 1.1 * log[axis] for axis in AXES}}
    found = locate(other, method, {"accel": Model("accel", "R", "run", fitted)})
    assert found["x_m"] == pytest.approx(locate(log, method)["x_m"], abs=1e-4)


def test_missing_cells_dropouts_and_knocks_cost_little(mixed):
    log, truth = {name: column.copy() for name, column in mixed[0].items()}, mixed[1]
    log["left"][40] = log["time"][60] = log["accel_y"][80] = np.nan
    log["time"][100] = log["time"][99]
    log["accel_x"][::37] += 0.8
    for axis in AXES:
        log[axis][150:165] = 0
    assert mean_error_mm(locate(log), truth) < 25
    assert np.isfinite(mean_error_mm(locate(log, "paper"), truth))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [1, 2, 100])
def test_a_robot_standing_still_stays_at_the_origin(method, rows):
    log = {"time": np.arange(rows) * 0.2, **dict.fromkeys(("left", "right", *AXES), np.zeros(rows))}
    found = locate({**log, "accel_z": np.ones(rows)}, method)
    assert all((found[name] == 0).all() for name in found if name != "time_s")


def test_raw_counts_with_no_calibration_are_refused(mixed):
    with pytest.raises(InputError, match="accel-cal"):
        locate({**mixed[0], **{axis: 2048 * mixed[0][axis] for axis in AXES}})
