"""However a run ends, the bench goes safe. Real processes, real signals, `rig sim --realtime`."""

import json
import signal
import time

import pytest

from rig.config.template import initialise
from tests.sim import family, kill_at_once, wait_until_gone
from tests.support import Rig, eventually

PROMISE_S = 2.0


def assert_safe_in_time(sim, since):
    eventually(lambda: not sim.control.state()["live"])
    assert time.monotonic() - since < PROMISE_S
    assert not sim.supply_on()


def newest(rig):
    return rig.json("runs", "--limit", "1")[0]


def second_home(served, tmp_path):
    rig, sim = served
    initialise(tmp_path)
    other = Rig(tmp_path)
    other.configure(sim.as_hardware().replace("127.0.0.1", "localhost"))
    other.add_plan("live", (rig.home / "plans" / "live.py").read_text())
    return other


@pytest.mark.parametrize(
    ("name", "then"),
    [
        ("SIGINT", "wait"),
        ("SIGTERM", "sleep"),
        ("SIGHUP", "stubborn"),
        ("SIGTERM", "freeze"),
        ("SIGINT", "spawn"),
    ],
)
def test_a_signal_makes_the_bench_safe_and_a_second_does_not_cut_that_short(served, go_live, name, then):
    _, sim = served
    process = go_live(then)
    time.sleep(0.2)
    everyone, sent = family(process), time.monotonic()
    for _ in range(3):
        process.send_signal(getattr(signal, name))
        time.sleep(0.03)
    assert_safe_in_time(sim, sent)
    while process.poll() is None:  # Not even the last moment of the process may change its exit code.
        process.send_signal(getattr(signal, name))
        time.sleep(0.005)
    run = json.loads(process.communicate()[0])
    assert (process.returncode, run["outcome"], run["bench_safe"]) == (4, "aborted", True)
    assert name in run["reason"]
    wait_until_gone(everyone)
    assert not sim.supply_on()


@pytest.mark.parametrize("then", ["spawn", "sleep", "stubborn"])
def test_the_worker_makes_the_bench_safe_when_the_supervisor_is_killed(served, go_live, then):
    rig, sim = served
    process = go_live(then)
    time.sleep(0.2)
    everyone, sent = family(process), time.monotonic()
    process.kill()
    assert_safe_in_time(sim, sent)
    wait_until_gone(everyone)
    run = newest(rig)
    assert (run["outcome"], run["bench_safe"]) == ("aborted", True)
    assert "killed" in run["reason"]


def test_the_supervisor_makes_the_bench_safe_when_its_children_die(served, go_live):
    _, sim = served
    process = go_live()
    sent = time.monotonic()
    kill_at_once(family(process)[1:])
    assert_safe_in_time(sim, sent)
    run = json.loads(process.communicate()[0])
    assert (process.returncode, run["outcome"], run["bench_safe"]) == (3, "error", True)
    assert "SIGKILL" in run["reason"]


@pytest.mark.parametrize("command", [("safe",), ("run", "live", "--serial", "next", "--param", "then=pass")])
def test_when_every_process_dies_the_next_command_makes_safe_and_closes_the_record(served, go_live, command):
    rig, sim = served
    kill_at_once(family(go_live()))
    orphan = newest(rig)
    assert orphan["outcome"] == "running"
    assert sim.supply_on()
    rig(*command)
    assert not sim.control.state()["live"]
    closed = rig.json("show", orphan["id"])
    assert (closed["outcome"], closed["bench_safe"]) == ("error", True)


def test_another_home_makes_safe_what_a_dead_run_left_though_its_own_plan_needs_nothing(
    served, go_live, tmp_path
):
    _, sim = served
    other = second_home(served, tmp_path)
    other.add_plan("idle", "from testplans import Plan\nplan = Plan('idle')\n@plan.step\ndef idle(): pass\n")
    kill_at_once(family(go_live()))
    assert other.json("run", "idle", "--serial", "S")["source"] == "bench"
    assert not sim.control.state()["live"]


@pytest.mark.parametrize("then", ["wait", "sleep", "freeze"])
def test_a_step_that_overruns_is_ended_safely(served, go_live, then):
    _, sim = served
    process = go_live(then, "--param", "limit_s=1.5")
    assert_safe_in_time(sim, time.monotonic() + 1.5)
    run = json.loads(process.communicate()[0])
    assert (process.returncode, run["outcome"], run["bench_safe"]) == (3, "error", True)
    assert "overran" in run["reason"]


def test_an_exception_in_a_plan_leaves_the_bench_safe_and_keeps_the_traces(served):
    from db.traces import read_traces
    from rig.home import Home

    rig, sim = served
    run = rig.json("run", "live", "--serial", "S", "--param", "then=raise", exit=3)
    assert "ZeroDivisionError: on purpose (live.py, line" in run["reason"]
    assert run["measurements"]["done"]["outcome"] == "not_measured"
    assert not sim.control.state()["live"]
    assert len(read_traces(Home(rig.home).database(), run["id"])["ticks"][0]["wall"]) == 1


def test_an_unconfirmed_bench_is_loud_and_takes_no_run_until_rig_safe_succeeds(served, go_live):
    rig, sim = served
    process = go_live()
    sim.control.inject("supply:stuck-on")
    process.terminate()
    output, errors = process.communicate()
    assert json.loads(output)["bench_safe"] is False
    assert "MAY STILL BE LIVE" in errors
    state = sim.control.state()
    assert (state["supply_on"], state["table_moving"], state["motors_on"]) == (True, False, False)
    assert "MAY STILL BE LIVE" in rig("safe", exit=3).stderr
    sim.control.inject("ok")
    passing = ("run", "live", "--serial", "S", "--param", "then=pass")
    assert "rig safe" in rig(*passing, exit=3).stderr
    rig("safe")
    assert not sim.supply_on()
    rig(*passing)


def test_a_silent_supply_does_not_keep_the_turntable_and_motors_running(served, go_live):
    rig, sim = served
    process = go_live()
    sim.control.inject("supply:mute")
    sent = time.monotonic()
    process.terminate()
    eventually(lambda: not ((state := sim.control.state())["table_moving"] or state["motors_on"]))
    assert time.monotonic() - sent < PROMISE_S
    assert json.loads(process.communicate()[0])["bench_safe"] is False
    sim.control.inject("ok")
    rig("safe")


@pytest.mark.parametrize(("fault", "cause"), [("ovp", "over-voltage"), ("ocp", "over-current")])
def test_protection_is_armed_and_a_trip_ends_the_run_with_its_cause(served, go_live, fault, cause):
    _, sim = served
    process = go_live()
    assert sim.ask_supply(f":OUTP:{fault}? CH1") == "ON"
    assert float(sim.ask_supply(f":OUTP:{fault}:VAL? CH1")) == {"ovp": 15.0, "ocp": 1.0}[fault]
    sim.control.inject(f"supply:{fault}")
    run = json.loads(process.communicate()[0])
    assert (process.returncode, run["outcome"], run["bench_safe"]) == (3, "error", True)
    assert cause in run["reason"]


def test_rig_safe_works_though_a_limit_in_rig_toml_is_wrong(served, go_live, tmp_path):
    _, sim = served
    other = second_home(served, tmp_path)
    other.configure('[[limits]]\nplan = "live"\ndone = { low = 2, high = 1 }')
    kill_at_once(family(go_live()))
    other("safe")
    assert not sim.control.state()["live"]


def test_a_second_home_is_told_who_holds_the_instrument(served, go_live, tmp_path):
    rig, sim = served
    other = second_home(served, tmp_path)
    process = go_live()
    refusal = other("run", "live", "--serial", "T", exit=3).stderr
    assert str(rig.home) in refusal
    assert f"process {process.pid}" in refusal
    assert "left alone" in other("safe", exit=3).stderr
    assert other.json("runs") == []
    assert sim.supply_on()
    process.terminate()
    process.wait()
