"""``motor-model`` on the virtual bench. benchmarks/motor_study.py is the full study."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.virtual.parts import motor as virtual
from drivers.virtual.parts.motor_physics import paper_motor
from rig.engine.judge import analyse
from testplans import Findings, Fixture, InputError
from testplans.builtin.motor_model import plan
from tests.inline import run_inline

QUICK = {"points": 4}


def run(serial="M-1", **options):
    return run_inline("motor-model", serial, **{"params": QUICK, **options})


@pytest.fixture
def mount(monkeypatch):
    return lambda **changes: monkeypatch.setattr(
        virtual, "sound_motor", lambda *_: replace(paper_motor(), **changes)
    )


@pytest.fixture(scope="module")
def sound():
    return run(params={})


@pytest.mark.parametrize(
    ("part", "supply", "dmm"),
    [("AMiR-1", "spd3303x", "dmm6500"), ("AMiR-2", "ka3005p", "34461a"), ("AMiR-3", "rd6006", "34461a")],
)
def test_a_sound_motor_passes_its_parts_limits_and_is_measured_truly(part, supply, dmm):
    done = run(part, part=part, instruments={"supply": supply, "dmm": dmm})
    assert done.outcome == "pass"
    for name, within in {"alpha": 0.005, "resistance": 0.03, "beta": 0.03, "time_constant": 0.03}.items():
        assert done.values[name] == pytest.approx(done.truth[name], rel=within)


def test_the_models_uncertainty_covers_its_error_and_is_small(sound):
    model = sound.models["motor"]
    for name in ("alpha", "beta", "resistance", "run_slope", "run_current"):
        assert abs(model[name] - sound.truth[name]) < 3 * model["uncertainty"][name] < 0.05 * abs(model[name])


def test_the_loop_is_measured_so_a_wrong_table_of_shunts_changes_nothing(sound):
    bench = sound.data.notes["bench"]
    misled = replace(sound.data, notes={**sound.data.notes, "bench": {**bench, "shunt_ohm": 5.0}})
    assert analyse(plan, misled).values["resistance"] == sound.values["resistance"]


def test_with_no_reference_resistor_the_table_serves_with_a_wider_uncertainty(sound):
    done = run(fixture=Fixture(12, 1))
    sigma = done.models["motor"]["uncertainty"]["resistance"]
    assert sigma > 2 * sound.models["motor"]["uncertainty"]["resistance"]
    assert done.values["resistance"] == pytest.approx(done.truth["resistance"], abs=2 * sigma)
    assert done.values["time_constant"] == pytest.approx(done.truth["time_constant"], rel=0.05)


def test_a_run_has_three_plots(sound):
    plots = [draw(sound.data, Findings(sound.values, sound.models)) for draw in plan.plots]
    assert [len(plot.series) for plot in plots] == [3, 4, 2]


@pytest.mark.parametrize(
    ("defect", "says"),
    [("high-friction", "Friction is high"), ("open-winding", "is open"), ("jammed-gearbox", "is jammed")],
)
def test_each_defect_fails_for_its_own_reason_with_no_part_named(defect, says):
    done = run(defect=defect)
    assert done.outcome == "fail"
    assert says in done.reason


def test_a_jammed_motor_never_reaches_the_limit_of_a_supply_that_would_trip():
    done = run(defect="jammed-gearbox", fixture=Fixture(12, 0.1, 100), instruments={"supply": "e36312a"})
    assert done.outcome == "fail"
    assert 0.05 < done.data.traces["sweep"][0]["current"].max() < 0.1


def test_the_wrong_gear_ratio_fails_its_part(mount):
    mount(volts_per_rpm=paper_motor("AMiR-2").volts_per_rpm)
    assert "too slow" in run(part="AMiR-1").reason


def test_a_large_motor_is_brought_up_gently_and_a_shorted_one_fails(mount):
    mount(resistance=1.5, friction_a=0.15, inertia_a_s_per_rpm=0.002)
    large = run(instruments={"supply": "e36312a"})
    assert large.values["alpha"] == pytest.approx(large.truth["alpha"], rel=0.005)
    mount(resistance=0.01, friction_a=5.0)
    shorted = run(params={"current_limit_a": 0.02})
    assert (shorted.outcome, "shorted" in shorted.reason) == ("fail", True)


def test_a_dead_tachometer_is_the_benchs_error(monkeypatch):
    monkeypatch.setattr(virtual, "_disc", np.zeros_like)
    done = run()
    assert (done.outcome, "tachometer" in done.reason) == ("error", True)


@pytest.mark.parametrize("fault", ["dmm:bad-lead", "dmm:gain", "supply:current-limit@250", "board:reboot@60"])
def test_a_broken_bench_is_an_error_and_not_a_failed_motor(fault):
    assert run(faults=[fault]).outcome == "error"


def test_passing_faults_of_the_links_leave_the_verdict_alone():
    done = run(faults=["supply:late@200", "dmm:no-reply@60", "board:checksum@40"])
    assert done.outcome in ("pass", "error")
    assert len(done.state["faults"]) == 3


@pytest.mark.parametrize("params", [{"rated_volts": 24}, {"current_limit_a": 3}])
def test_a_motor_beyond_the_bench_is_refused(params):
    with pytest.raises(InputError, match="the bench's max_"):
        run(params=params)


def test_a_stiff_motor_fails_even_if_its_speed_line_hides_the_dead_band():
    data = run(defect="high-friction").data
    (sweep,) = data.traces["sweep"]
    for offset_rpm in (58, 80):  # The line then meets zero speed at about 0 V, and below.
        bent = {**sweep, "speed": np.where(sweep["speed"] > 0, sweep["speed"] + offset_rpm, 0)}
        result = analyse(plan, replace(data, traces={**data.traces, "sweep": [bent]}))
        assert result.values["friction"] > 0.25
