import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from estimators.errors import FitError
from estimators.pose3d.calibration import calibrate

BIAS = np.array([-0.1059, -0.3480, 0.0927])
SCALE = np.array([1.03, 0.97, 1.01])
SIDES = np.vstack([np.eye(3), -np.eye(3)])


def askew(directions, seed=0):
    return Rotation.from_rotvec(np.random.default_rng(seed).normal(0, 0.1, directions.shape)).apply(
        directions
    )


def log(directions, still_rows, moving_rows, noise_g=0.015):
    """Each pose in turn, with a shaking hand between them."""
    random, parts = np.random.default_rng(0), []
    for here, there in zip(directions, np.roll(directions, -1, axis=0), strict=True):
        moving = np.linspace(here, there, moving_rows) + random.normal(0, 0.3, (moving_rows, 3))
        parts += [np.tile(here, (still_rows, 1)), moving]
    return random.normal(np.vstack(parts) * SCALE + BIAS, noise_g)


@settings(max_examples=15)
@given(st.integers(0, 1000))
def test_one_row_a_pose_needs_no_exact_orientations(seed):
    found = calibrate(askew(SIDES, seed) * SCALE + BIAS)
    assert found.calibration.zero == pytest.approx(BIAS, abs=1e-5)
    assert found.calibration.scale == pytest.approx(SCALE, abs=1e-5)


def test_a_long_table_of_poses_is_not_taken_for_a_log():
    directions = Rotation.random(60, np.random.default_rng(0)).apply([0, 0, 1])
    assert calibrate(directions * SCALE + BIAS).calibration.zero == pytest.approx(BIAS, abs=1e-5)


@pytest.mark.parametrize(("still_rows", "moving_rows"), [(25, 10), (200, 400), (5000, 1000), (8, 0)])
def test_the_still_poses_of_a_log_are_found_at_any_rate(still_rows, moving_rows):
    readings = log(askew(np.vstack([SIDES, [[0.6, 0.8, 0]]])), still_rows, moving_rows)
    readings[3], readings[4] = np.nan, 0
    found = calibrate(readings)
    assert found.poses == 7
    assert found.calibration.zero == pytest.approx(BIAS, abs=0.05 / np.sqrt(still_rows))
    assert found.calibration.scale == pytest.approx(SCALE, abs=0.05 / np.sqrt(still_rows))


@pytest.mark.parametrize(("still_rows", "moving_rows"), [(2, 0), (3, 0), (10, 10), (20, 60)])
def test_many_brief_poses_are_found(still_rows, moving_rows):
    directions = Rotation.random(40, np.random.default_rng(0)).apply([0, 0, 1])
    found = calibrate(log(directions, still_rows, moving_rows, noise_g=0.005))
    assert found.calibration.zero == pytest.approx(BIAS, abs=0.005)
    assert found.calibration.scale == pytest.approx(SCALE, abs=0.005)


def test_a_quiet_sensor_that_flickers_between_two_counts_is_still():
    found = calibrate(np.round(log(askew(SIDES), 10, 10, noise_g=0.002) * 64) / 64)
    assert found.calibration.zero == pytest.approx(BIAS, abs=1 / 64)


def test_a_table_whose_poses_follow_in_small_steps_is_not_taken_for_a_log():
    steps = np.linspace(0.5, 2.6, 60)
    directions = Rotation.from_euler("yz", np.column_stack([steps, 9 * steps])).apply([0, 0, 1])
    assert calibrate(directions * SCALE + BIAS).calibration.zero == pytest.approx(BIAS, abs=1e-5)


def test_unsigned_counts_of_an_analogue_sensor_are_calibrated():
    found = calibrate(np.round(log(askew(SIDES), 200, 50) * 68 + 338))
    assert not found.signed
    assert found.calibration.zero == pytest.approx(338 + 68 * BIAS, abs=0.3)
    assert found.calibration.scale == pytest.approx(68 * SCALE, abs=0.3)


def test_a_calibration_in_counts_serves_a_log_in_either_unit():
    calibration = calibrate((SIDES * SCALE + BIAS) * 2048).calibration
    level = (np.array([0, 0, -1]) * SCALE + BIAS)[:, None]
    for readings in (level, level * 2048):
        assert calibration.in_g(readings).ravel() == pytest.approx([0, 0, -1], abs=1e-5)


def test_a_sensor_that_is_no_ellipsoid_shows_in_the_residual():
    directions = Rotation.random(30, np.random.default_rng(0)).apply([0, 0, 1])
    assert calibrate(directions + 0.3 * directions[:, [1, 2, 0]]).residual_g > 0.05


@pytest.mark.parametrize(
    ("readings", "why"),
    [
        (SIDES[:5], "too few or too alike: 5 distinct"),
        (log(SIDES[:3], 100, 30), "too few or too alike: 3 distinct"),
        (np.random.default_rng(0).normal([0, 0, 1], 0.01, (12, 3)), "too few or too alike"),
        (np.random.default_rng(0).normal([0, 0, 1], 0.01, (900, 3)), "too few or too alike"),
        (askew(np.tile([0.0, 0, 1], (25, 1))) + BIAS, "too alike"),
        (np.array([[np.cos(turn), np.sin(turn), 0.01] for turn in np.arange(12) / 2]), "too alike.* z axis"),
        (np.full((40, 3), np.nan), "never still"),
    ],
)
def test_poses_that_are_too_few_or_too_alike_are_declined(readings, why):
    with pytest.raises(FitError, match=why):
        calibrate(readings)
