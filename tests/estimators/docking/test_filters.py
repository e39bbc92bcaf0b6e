import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.docking.approach import METHODS, Approach, follow, peak_angle
from estimators.docking.filters import Setup, signal_jacobian, transition_jacobian
from estimators.docking.model import IrModel, Step, move
from tests.estimators.docking.simulation import STARTS, approach

angles = st.floats(0.02, 0.3) | st.floats(-0.3, -0.02)


def run(method, log, model=None, **setup):
    return follow(method, model or IrModel(), Setup(**setup), log["left"], log["right"], log["signal"])


def final_errors_mm(method, start, runs, setup=None, **simulation):
    approaches = [approach(seed, *start, **simulation) for seed in range(runs)]
    return 1000 * np.abs([run(method, log, **setup or {})[0, -1] - true[0, -1] for log, true in approaches])


def final_error_mm(*case, **simulation):
    return final_errors_mm(*case, **simulation).mean()


def differences(function, state):
    nudges = np.eye(3) * 1e-7
    return np.array([(function(state + nudge) - function(state - nudge)) / 2e-7 for nudge in nudges]).T


def test_the_signal_is_that_of_equation_4_when_aligned():
    assert IrModel().light(0.12, 0, 0) == pytest.approx(31.5 / 0.12**2, rel=1e-3)


def test_driving_straight_ends_at_the_truth_of_table_3():
    distance, heading, receiver = move(np.array([0.27, 0.05, 0.05]), Step.of(0.15, 0.15, 0.1))
    assert distance == pytest.approx(0.1204, abs=1e-4)
    assert np.degrees([heading, receiver]) == pytest.approx([2.86, 6.43], abs=0.02)


@pytest.mark.parametrize("ahead_m", [0.0, 0.04])
def test_the_motion_follows_a_weave_simulated_in_x_and_y(ahead_m):
    log, truth = approach(0, 0.05, -0.1, weave_m=0.01, encoder_noise=0, ahead_m=ahead_m)
    state = truth[:, 0]
    for row, (left, right) in enumerate(np.diff([log["left"], log["right"]]).T):
        state = move(state, Step.of(left, right, 0.1, ahead_m))
        assert state == pytest.approx(truth[:, row + 1], abs=2e-4)


@given(st.floats(0.1, 0.5), angles, angles, st.floats(-0.01, 0.01), st.floats(-0.01, 0.01))
def test_the_transition_jacobian_matches_finite_differences(distance, heading, receiver, left, right):
    def moved(state):
        after = move(np.array([np.sqrt(state[0]), *state[1:]]), step)
        return np.array([after[0] ** 2, *after[1:]])

    state, step = np.array([distance**2, heading, receiver]), Step.of(left, right, 0.1)
    assert transition_jacobian(state, step) == pytest.approx(differences(moved, state), abs=1e-5)


@given(st.floats(0.1, 0.5), angles, angles)
def test_the_signal_jacobian_matches_finite_differences(distance, emitter, receiver):
    def equation_27(state):
        return 47.7 / state[0] * np.cos(1.12 * state[2]) * (0.66 - abs(state[1] + state[2]))

    state = np.array([distance**2, emitter - receiver, receiver])
    assert signal_jacobian(state, IrModel()) == pytest.approx(
        differences(equation_27, state), rel=1e-4, abs=1e-3
    )


def test_the_papers_ekf_wins_from_a_true_start_and_its_pf_from_a_wrong_one():
    true, wrong = STARTS[:2]
    assert final_error_mm("ekf", true, 15) < 2.2
    assert final_error_mm("pf", true, 15) == pytest.approx(8.7, abs=4)
    assert final_error_mm("ekf", wrong, 15) == pytest.approx(23.1, abs=5)
    assert final_error_mm("pf", wrong, 15) == pytest.approx(9.9, abs=4)


@pytest.mark.parametrize(("start", "most_mm"), list(zip(STARTS, (2.5, 15, 13), strict=True)))
def test_the_default_does_well_from_every_start_with_one_setting(start, most_mm):
    """The bounds are for the 200 runs of benchmarks/docking_tables.py. A slice gets one standard error."""
    errors = final_errors_mm("default", start, 20)
    assert errors.mean() - errors.std() / np.sqrt(len(errors)) <= most_mm


def test_with_few_readings_a_start_beside_the_axis_is_found_better_than_by_one_spread():
    one_spread = final_error_mm("default", STARTS[2], 20, {"start_spread_rad": 0.1}, steps=30)
    assert final_error_mm("default", STARTS[2], 20, steps=30) < 0.9 * one_spread


def test_noise_early_in_a_true_approach_seldom_tosses_the_default_off_the_axis():
    errors = [
        run("default", {name: column[:36] for name, column in log.items()})[0, 5:] - truth[0, 5:36]
        for log, truth in (approach(seed, 0, 0) for seed in range(8))
    ]
    assert np.mean(np.abs(errors) > 0.01) < 0.02


def test_a_weave_tells_distance_from_emitter_angle_and_finds_the_side():
    assert final_error_mm("default", (0.05, 0.05), 6, weave_m=0.01) < 7
    log, truth = approach(1, -0.05, -0.1, weave_m=0.01)
    assert run("default", log)[1:, -1].sum() == pytest.approx(truth[1:, -1].sum(), abs=0.1)


def test_the_default_learns_a_wrong_gain():
    robot = {"gain": 47.7 * 1.2, "encoder_noise": 0.01, "steps": 150}
    told = {"encoder_noise": 0.01, "start_spread_rad": 0.0}
    assert final_error_mm("default", (0, 0), 3, told, **robot) > 8
    assert final_error_mm("default", (0, 0), 3, {**told, "gain_spread": 0.2}, **robot) < 3


@pytest.mark.parametrize("method", METHODS)
def test_a_known_start_is_used(method):
    log, truth = approach(0, 0.0, 0.15)
    known = {"start_distance_m": 0.27, "start_receiver_rad": 0.15, "start_spread_rad": 0.0}
    assert run(method, log, **known)[0, -1] == pytest.approx(truth[0, -1], abs=0.005)


@pytest.mark.parametrize("method", METHODS)
def test_dark_saturated_and_missing_readings_are_ridden_out(method):
    log, truth = approach(3, 0, 0)
    log["signal"][:3], log["signal"][20:26], log["signal"][40:44], log["signal"][50] = 0, 0, 4095, np.nan
    log["left"][30] = log["right"][0] = np.nan
    states = run(method, {name: np.delete(column, [10, 11]) for name, column in log.items()})
    assert np.isfinite(states).all()
    assert states[0] == pytest.approx(np.delete(truth[0], [10, 11]), abs=0.025)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("signal", [0.0, 4095.0, np.nan, 31.5 / 0.27**2])
def test_a_robot_standing_still_stays_put_whatever_it_reads(method, signal):
    states = run(method, {"left": np.zeros(200), "right": np.zeros(200), "signal": np.full(200, signal)})
    assert states[0] == pytest.approx(0.27, abs=0.025)


@pytest.mark.parametrize("method", METHODS)
def test_driving_through_the_emitter_and_spinning_gives_numbers(method):
    left = np.linspace(0, 0.6, 100)
    log = {
        "left": left,
        "right": np.minimum(left, 0.4),
        "signal": np.random.default_rng(0).uniform(5, 4000, 100),
    }
    assert np.isfinite(run(method, log, gain_spread=0.1)).all()


def test_a_seed_repeats_and_blocks_give_what_a_whole_log_gives():
    log, _ = approach(0, 0, 0.15)
    follower = Approach("default", IrModel(), Setup(), log["signal"][:1], np.zeros(2))
    for rows in (slice(1, 30), slice(30, 30), slice(30, None)):
        follower.feed(log["left"][rows], log["right"][rows], log["signal"][rows])
    assert follower.state == pytest.approx(run("default", log)[:, -1])
    assert follower.state[0] != run("default", log, seed=1)[0, -1]


def test_the_peak_of_a_lopsided_sweep_is_found():
    angle = np.linspace(0.1, 0.5, 200)
    light = (0.66 - abs(angle - 0.22)) * np.random.default_rng(0).normal(1, 0.04, 200)
    assert peak_angle(angle, light, lambda off: 0.66 - abs(off)) == pytest.approx(0.22, abs=0.01)
