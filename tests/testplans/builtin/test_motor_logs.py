"""``motor-model`` on logs of many shapes, made here from the paper's equations for AMiR-1."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from db.records import Limit
from rig.engine.judge import analyse, judge
from testplans import Data, Findings, InputError
from testplans.builtin.motor_model import plan

LIMITS = {name: Limit(low=each.low, high=each.high) for name, each in plan.measurements.items()}


def free_rpm(volts):
    return np.sign(volts) * np.maximum(22.32 * np.abs(volts) - 5.53, 0)


def free_amps(volts):
    return np.sign(volts) * np.minimum(2.23 * np.abs(volts) + 10.84, 48 * np.abs(volts)) / 1000


def table(volts):
    volts = np.array(volts, float)
    return {"voltage": volts, "current": free_amps(volts), "speed": free_rpm(volts)}


def timed(volts, rate_hz=100, tau_s=0.1, delay_s=0.0, rpm_noise=0.3, volts_noise=0.0):
    rng, keep = np.random.default_rng(1), np.exp(-1 / rate_hz / tau_s)
    late = [0] * (1 + round(delay_s * rate_hz))
    speed = lfilter([*late, 1 - keep], [1, -keep], free_rpm(volts))
    return {
        "time": np.arange(len(volts)) / rate_hz,
        "voltage": volts + rng.normal(0, volts_noise, len(volts)),
        "speed": speed + rng.normal(0, rpm_noise, len(volts)),
    }


def verdict(*logs, **params):
    data = Data(plan.params(**params), {"sweep": logs})
    result = analyse(plan, data)
    for draw in plan.plots:
        draw(data, Findings(result.values, result.models))
    return judge(plan, result, LIMITS, imported=True), result.values


STALLED, RUNNING = [0.05, 0.1, 0.15, 0.2], [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "volts",
    [
        STALLED + RUNNING,
        [6, 0.1, 3, 1, 0, 0.2, 5],
        np.repeat(STALLED + RUNNING, 5),
        np.linspace(0, 6, 601),
        np.linspace(-6, 6, 121),
        np.negative(STALLED + RUNNING),
    ],
    ids=["in order", "shuffled", "repeated", "fine", "both ways", "reverse"],
)
def test_a_table_with_stalled_points_gives_the_papers_motor(volts):
    found, values = verdict(table(volts))
    assert found.outcome == "pass"
    wanted = {
        "alpha": 22.32,
        "beta": -5.53,
        "resistance": 20.83,
        "run_slope": 2.23e-3,
        "run_current": 10.84e-3,
    }
    assert {name: values[name] for name in wanted} == pytest.approx(wanted, rel=0.002)


@pytest.mark.parametrize(("offset_rpm", "friction", "outcome"), [(6, 0.0, "pass"), (20, None, "incomplete")])
def test_friction_is_never_negative(offset_rpm, friction, outcome):
    log = table(STALLED + RUNNING)
    log["speed"][len(STALLED) :] += offset_rpm
    found, values = verdict(log)
    assert (found.outcome, values.get("friction")) == (outcome, friction)


def test_a_locked_rotor_gives_the_resistance_and_leaves_the_line_alone():
    locked = {"voltage": np.array([3.0]), "current": np.array([0.144]), "speed": np.array([0.0])}
    _, values = verdict(table(RUNNING), locked)
    assert (values["resistance"], values["alpha"]) == pytest.approx((20.83, 22.32), rel=0.001)


def test_a_noisy_tachometer_at_rest_is_still_at_rest():
    log = table(STALLED + list(np.linspace(0.5, 6, 12)))
    log["speed"] = log["speed"] + np.random.default_rng(0).normal(0, 0.3, 16)
    assert verdict(log)[1]["resistance"] == pytest.approx(20.83, rel=0.001)


def test_a_shaft_that_creeps_unseen_is_not_taken_for_stalled():
    log = table([*STALLED, 0.3, 0.4, *RUNNING])
    log["speed"][4:6] = 0
    assert verdict(log)[1]["resistance"] == pytest.approx(20.83, rel=0.001)


def test_a_driver_that_is_off_in_its_dead_band_gives_no_resistance():
    log = table(STALLED + RUNNING)
    log["current"][:4] = 1e-4
    found, values = verdict(log)
    assert (found.outcome, values.get("resistance")) == ("incomplete", None)


def test_a_shunt_in_the_log_is_taken_out():
    log = table(STALLED + RUNNING)
    log["voltage"] = log["voltage"] + 5 * log["current"]
    assert verdict(log, series_ohm=5)[1]["resistance"] == pytest.approx(20.83, rel=0.001)


@pytest.mark.parametrize("change", [np.abs, np.negative])
def test_an_unsigned_or_backward_tachometer_changes_nothing(change):
    log = table(np.linspace(-6, 6, 25))
    assert verdict({**log, "speed": change(log["speed"])})[1]["alpha"] == pytest.approx(22.32)


def test_unlike_directions_each_get_a_line():
    log = table(np.linspace(-6, 6, 25))
    log["speed"] = np.where(log["speed"] < 0, 0.9, 1) * log["speed"]
    found, values = verdict(log)
    assert values["asymmetry"] == pytest.approx(0.1 / 0.95)
    assert found.models["motor"]["reverse"]["alpha"] == pytest.approx(0.9 * 22.32)
    assert "faster forward" in " ".join(found.remarks)


@pytest.mark.parametrize(
    ("settings", "rows", "options"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 0], 150, {}),
        ([2, 4, 6, 3, -3, -6], 150, {"volts_noise": 0.02}),
        ([0, 2, 0, 4, 0, 6], 100, {"delay_s": 0.05}),
        ([0, 2, 4, 6], 35, {"rpm_noise": 0.05}),
    ],
    ids=["up", "noisy volts, both ways", "from rest each time", "too brief to settle"],
)
def test_a_staircase_gives_its_plateaus_and_its_time_constant(settings, rows, options):
    _, values = verdict(timed(np.repeat(np.array(settings, float), rows), **options))
    assert values["alpha"] == pytest.approx(22.32, rel=0.005)
    assert values["time_constant"] == pytest.approx(0.1, rel=0.06)
    assert values["delay"] == pytest.approx(options.get("delay_s", 0), abs=0.005)


def test_steps_in_separate_files_make_one_line():
    logs = [timed(np.full(200, volts)) for volts in (2.0, 4.0, 6.0)]
    joined = {name: np.concatenate([log[name] for log in logs]) for name in logs[0]}
    for given_as in (logs, [joined]):
        _, values = verdict(*given_as)
        assert values["alpha"] == pytest.approx(22.32, rel=0.005)
        assert values["time_constant"] == pytest.approx(0.1, rel=0.03)


def test_a_step_sampled_too_slowly_gives_no_time_constant():
    _, values = verdict(timed(np.repeat([0, 2.0, 4.0, 6.0], 20), rate_hz=2))
    assert values["alpha"] == pytest.approx(22.32, rel=0.005)
    assert "time_constant" not in values


def test_a_spike_on_a_plateau_is_left_out():
    log = timed(np.repeat([2.0, 4.0, 6.0], 200))
    log["speed"][390] = 65535
    assert verdict(log)[1]["alpha"] == pytest.approx(22.32, rel=0.005)


@pytest.mark.parametrize("rows", [1000, 20000])
def test_a_ramp_gives_the_slope_and_a_warning(rows):
    found, values = verdict(timed(np.linspace(0, 6, rows), rate_hz=rows / 20))
    assert values["alpha"] == pytest.approx(22.32, rel=0.01)
    assert "ramp" in " ".join(found.remarks)
    assert "time_constant" not in values


def test_a_wave_is_not_failed_for_the_motors_lag():
    found, values = verdict(timed(3 + 2 * np.sin(np.arange(3000) / 30)))
    assert found.outcome == "incomplete"
    assert values["alpha"] == pytest.approx(22.32, rel=0.02)


@pytest.mark.parametrize("supply", ["slews", "sags"])
def test_a_measured_voltage_that_takes_time_to_settle_is_still_one_plateau(supply):
    volts = np.repeat([0, 2.0, 4.0, 6.0], 200)
    log = timed(lfilter([0.4], [1, -0.6], volts) if supply == "slews" else volts, volts_noise=0.003)
    if supply == "sags":
        log["voltage"] -= 0.01 * (free_rpm(volts) - log["speed"])
    _, values = verdict(log)
    assert values["alpha"] == pytest.approx(22.32, rel=0.005)
    assert values["time_constant"] == pytest.approx(0.1, rel=0.1)


def test_a_supply_slower_than_the_motor_gives_no_time_constant():
    _, values = verdict(timed(lfilter([0.1], [1, -0.9], np.repeat([0, 2.0, 4.0, 6.0], 300)), tau_s=0.01))
    assert values["alpha"] == pytest.approx(22.32, rel=0.005)
    assert "time_constant" not in values


def test_a_duty_is_a_share_of_the_stated_supply_or_of_a_logged_battery():
    duty = np.linspace(0.1, 1, 10)
    battery = 7 - duty
    stated = verdict({"duty": duty, "speed": free_rpm(7 * duty)}, supply_volts=7)
    logged = verdict({"duty": duty, "voltage": battery, "speed": free_rpm(battery * duty)})
    assert (stated[1]["alpha"], logged[1]["alpha"]) == pytest.approx((22.32, 22.32))


@pytest.mark.parametrize(
    ("log", "params", "says"),
    [
        ({"speed": np.ones(5)}, {}, "voltage_v"),
        ({"duty": np.ones(5), "speed": np.ones(5)}, {}, "supply_volts"),
        ({"duty": np.full(5, 255.0), "speed": np.ones(5)}, {"supply_volts": 6}, "--col duty"),
        ({"voltage": np.zeros(5), "speed": np.zeros(5)}, {}, "other than zero"),
    ],
)
def test_a_log_that_cannot_be_used_says_what_would_settle_it(log, params, says):
    with pytest.raises(InputError, match=says):
        verdict(log, **params)


@pytest.mark.parametrize(("siemens", "says"), [(0.048, "jammed"), (0.0, "open")])
def test_a_motor_that_never_turns_fails_for_its_reason(siemens, says):
    volts = np.array(RUNNING, float)
    found, _ = verdict({"voltage": volts, "current": siemens * volts, "speed": 0 * volts})
    assert found.outcome == "fail"
    assert says in found.reason


cell = st.sampled_from([np.nan, 0.0, 1.0, 6.0, -3.0]) | st.floats(-1e4, 1e4).map(lambda x: round(x, 4))


# A ResourceWarning comes whenever the collector runs, about whichever test left the object behind.
@pytest.mark.filterwarnings("error", "default::ResourceWarning")
@given(st.lists(st.tuples(st.tuples(cell, cell, cell, cell), st.integers(1, 12)), min_size=1, max_size=12))
def test_any_numbers_give_a_verdict_or_a_clear_refusal(runs):
    columns = np.repeat([row for row, _ in runs], [count for _, count in runs], axis=0).T
    try:
        _, values = verdict(dict(zip(("time", "voltage", "current", "speed"), columns, strict=True)))
    except InputError:
        return
    assert np.isfinite(list(values.values())).all()
