import math
from functools import cache, partial

import numpy as np
import pytest

from estimators.paintpot import joint, paper_filter
from estimators.paintpot.calibration import calibrate
from estimators.paintpot.kinematics import joint_speed
from estimators.paintpot.trajectory import quintic
from tests.paintpots import cut, real, swept, typical_speed, virtual, wrapped

BOTH = pytest.mark.parametrize("method", [joint, paper_filter], ids=["default", "paper"])


@cache
def good_model():
    return calibrate([cut(real("good"), 1500, 4500)], "wheel").calibration


def errors(method, model, log, speed=None):
    return np.abs(wrapped(method.track(model, log["time"], log, speed).angle_rad - log["angle"]))


def test_the_real_sensor_is_tracked_five_times_better_than_by_the_paper():
    log = cut(real("good"), 4500, None)
    assert errors(paper_filter, good_model(), log, typical_speed(log)).mean() == pytest.approx(
        0.064, abs=0.012
    )
    assert errors(joint, good_model(), log, typical_speed(log)).mean() <= 0.012
    assert errors(joint, good_model(), log).mean() <= 0.012


def test_an_intermittent_sensor_is_tracked_at_least_twice_as_well():
    log = real("intermittent")
    model = calibrate([log], "wheel").calibration
    for speed in (None, typical_speed(log)):
        assert errors(joint, model, log, speed).mean() < errors(paper_filter, model, log, speed).mean() / 2


def test_it_starts_anywhere_in_a_turn_gaps_included():
    whole = real("good")
    for row in range(4500, 5020):
        log = cut(whole, row, row + 30)
        tracked = joint.track(good_model(), log["time"], log)
        error = np.abs(wrapped(tracked.angle_rad - log["angle"]))
        # A reading taken just as a wiper leaves the paint can fit two angles, and the sigma then says so.
        assert error[1:].max() < 0.1 and error[0] < 3 * tracked.sigma_rad[0]


@pytest.mark.parametrize("kind", ["wheel", "tilt"])
@pytest.mark.parametrize("serial", ["A", "B"])
def test_a_virtual_sensor_is_tracked_closely_and_honestly_with_the_speed_five_percent_off(kind, serial):
    model = calibrate([swept(kind, serial)[0]], kind).calibration
    reach = 4.0 if kind == "wheel" else 1.3
    log, _ = virtual(kind, serial, np.vectorize(partial(quintic, (0, reach, -reach, 0), 4.0)), 12)
    for speed in (1.05 * np.gradient(log["angle"], log["time"]), None):
        tracked = joint.track(model, log["time"], log, speed)
        error = np.abs(wrapped(tracked.angle_rad - log["angle"]))
        assert error.mean() <= 0.005
        assert 0.90 <= np.mean(error <= 2 * tracked.sigma_rad) <= 0.99


def test_sigma_is_the_size_of_the_error_while_a_joint_follows_its_command():
    ratios = []
    for serial in "CDEF":
        model = calibrate([swept("tilt", serial)[0]], "tilt").calibration
        log, _ = virtual("tilt", serial, lambda time: 0.25 * time - 1.25, 10)
        tracked = joint.track(model, log["time"], log, np.full(len(log["time"]), 0.25))
        ratios.append(((tracked.angle_rad - log["angle"]) / tracked.sigma_rad)[log["time"] > 1])
    assert np.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("kind", ["wheel", "tilt"])
def test_it_recovers_when_a_knock_locks_it_out(kind):
    model = calibrate([swept(kind, "A")[0]], kind).calibration
    log, _ = virtual(kind, "A", lambda time: 0.2 * time - 1.2 + 1.5 * (time > 1), 2)
    assert errors(joint, model, log, np.full(len(log["time"]), 0.2))[log["time"] > 1.2].max() < 0.05


def test_a_tilt_sensor_is_followed_past_its_calibration_to_the_stops():
    model = calibrate([swept("tilt", "A")[0]], "tilt").calibration
    log, _ = virtual("tilt", "A", lambda time: 1.53 * np.sin(time), 6)
    assert errors(joint, model, log)[np.abs(log["angle"]) > 1.45].mean() < 0.03


@BOTH
def test_no_row_depends_on_a_later_one(method):
    log = cut(real("good"), 2800, 3400)
    whole, part = (method.track(good_model(), each["time"], each) for each in (log, cut(log, 250)))
    assert np.array_equal(whole.angle_rad[:250], part.angle_rad)
    assert np.array_equal(whole.sigma_rad[:250], part.sigma_rad)


@BOTH
def test_bad_times_empty_cells_and_saturated_counts_do_not_derail_it(method):
    log = cut(real("good"), 4500, None)
    clean = errors(method, good_model(), log, speed := typical_speed(log)).mean()
    rng = np.random.default_rng(0)
    log["time"][100:120] = log["time"][100]
    log["time"][400] = 0
    log["time"][700:] -= 5
    for column, value in (
        ("time", np.nan),
        ("wiper0", np.nan),
        ("wiper0", 1023),
        ("wiper1", 0),
        ("wiper1", np.inf),
    ):
        log[column][rng.integers(1, 1500, 50)] = value
    speed[rng.integers(0, 1500, 50)] = np.nan
    log["wiper0"][900:930] = log["wiper1"][900:930] = np.nan
    tracked = method.track(good_model(), log["time"], log, speed)
    assert np.isfinite(tracked.angle_rad).all() and (tracked.sigma_rad > 0).all()
    assert errors(method, good_model(), log, speed).mean() < 1.5 * clean


@BOTH
def test_another_sensors_model_gives_no_nan(method):
    log = real("good")
    tracked = method.track(calibrate([real("intermittent")], "wheel").calibration, log["time"], log)
    assert np.isfinite(tracked.angle_rad + tracked.sigma_rad).all()


@BOTH
def test_before_the_first_reading_the_sigma_says_that_nothing_is_known(method):
    log = cut(real("good"), 50)
    log["wiper0"][:5] = log["wiper1"][:5] = np.nan
    sigma = method.track(good_model(), log["time"], log).sigma_rad
    assert sigma[:5] == pytest.approx(math.pi) and sigma[5:].max() < 0.1


def test_the_papers_filter_is_its_equations_in_matrix_form():
    log, model = cut(real("good"), 0, 60), good_model()
    speed = np.full(60, -2.2)
    z = np.array([np.polyval(wiper.cubic, log[wiper.channel]) for wiper in model.wipers]).T
    c, r = np.ones((2, 1)), np.diag([wiper.cubic_error_rad**2 for wiper in model.wipers])
    mean, variance = z[0, 0], r[0, 0]
    for row, dt in enumerate(np.diff(log["time"]), 1):
        mean, variance = mean + speed[row] * dt, variance + dt**2 * paper_filter.COMMANDED_SPEED_SIGMA**2
        gain = variance * c.T @ np.linalg.inv(variance * c @ c.T + r)
        mean, variance = mean + (gain @ wrapped(z[row] - mean)).item(), variance * (1 - (gain @ c).item())
    tracked = paper_filter.track(model, log["time"], log, speed)
    assert (tracked.angle_rad[-1], tracked.sigma_rad[-1]) == pytest.approx((wrapped(mean), variance**0.5))


def test_the_inner_motors_tilt_when_they_agree_and_pan_when_they_oppose():
    motors = {"motor_inner_left": np.array([10.0, 10.0]), "motor_inner_right": np.array([10.0, -10.0])}
    assert joint_speed("tilt", motors, 0.1) == pytest.approx([1, 0])
    assert joint_speed("pan", motors, 0.1) == pytest.approx([0, 1])


def test_a_fifth_order_leg_peaks_at_fifteen_eighths_of_its_mean_speed():
    path = partial(quintic, (0.0, 2.0, 1.0), 4.0)
    assert [path(time) for time in (-1, 0, 2, 4, 8, 9)] == pytest.approx([0, 0, 1, 2, 1, 1])
    assert (path(2.001) - path(1.999)) / 0.002 == pytest.approx(15 / 8 * 0.5)
