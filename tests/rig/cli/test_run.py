"""`rig run`, `analyze` and `reanalyze`, as a user's script sees them."""

import json
import os
import pty
import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

from db.runs import get_run, run_log
from drivers.virtual.physics import Unit
from rig.home import Home
from tests.rig.cli.calling import call
from tests.sim import Sim
from tests.support import ROOT, closed_port, shared

__all__ = ["call"]

EXAMPLE = ROOT / "docs" / "examples" / "resistor_check.py"
FAILING = """
from testplans import Plan
plan = Plan("p")
plan.trace("log", x="")
plan.step(lambda: None)
@plan.analysis
def judge(data, result):
    result.remark("It looks bent.")
    result.fail("It is bent.")
"""
ASKING = """
from testplans import Plan
print("loading")
plan = Plan("asking", asks=True)
MASS = plan.measurement("mass", "g", low=1)
@plan.step
def weigh(run):
    print("chatter")
    run.measure(MASS, float(run.ask("How heavy is it?")))
"""


def test_a_run_keeps_everything_about_itself_and_is_found_again(rig, call):
    serial, junit = "007 é <b>", rig.home / "junit.xml"
    for shadow in ("db.py", "drivers/__init__.py", "estimators.py", "numpy.py"):
        (rig.home / shadow).parent.mkdir(exist_ok=True)
        (rig.home / shadow).write_text("raise SystemExit('shadowed')")
    flags = ["--part", "AMiR-2", "--lot", "L1", "--operator", "night shift", "--tag", "paint=B=7"]
    run = rig.json(
        "run", "motor-model", "--serial", serial, *flags, "--junit", junit, "--wire-log", "wire.txt"
    )
    assert (run["serial"], run["part"], run["lot"], run["tags"]) == (serial, "AMiR-2", "L1", {"paint": "B=7"})
    assert (run["source"], run["outcome"], run["reason"], run["bench_safe"]) == (
        "virtual",
        "pass",
        None,
        True,
    )
    assert datetime.fromisoformat(run["started"]).utcoffset() is not None
    alpha = run["measurements"]["alpha"]
    assert (alpha["unit"], alpha["low"], alpha["high"]) == ("rpm/V", 13.2, 16.2)
    assert alpha["value"] == pytest.approx(14.68, rel=0.06)
    assert run["instruments"]["supply"]["identity"]["model"] == "DP832"
    assert run["params"]["rated_volts"] == 6.0
    assert call("show", run["id"][-8:], "--json")["measurements"] == run["measurements"]
    assert "supply > '*IDN?" in (rig.home / "wire.txt").read_text()
    suite = ElementTree.parse(junit).find("testsuite")
    assert (suite.get("name"), suite.get("failures")) == (f"motor-model {serial}", "0")

    again = rig.json(
        "run", "motor-model", "--serial", serial, "--defect", "high-friction", "--junit", junit, exit=1
    )
    assert (again["part"], again["lot"], again["measurements"]["alpha"]["low"]) == ("AMiR-2", "L1", 13.2)
    assert ElementTree.parse(junit).findall(".//failure")


def test_the_documented_plan_runs_reads_logs_and_is_judged_again_under_new_limits(rig, call):
    shutil.copy(EXAMPLE, rig.home / "plans")
    assert len(EXAMPLE.read_text().splitlines()) < 60
    run = rig.json("run", "resistor-check", "--serial", "R1", "--param", "voltages=1,3,5")
    assert run["measurements"]["resistance"]["value"] == pytest.approx(1000, rel=0.01)
    (rig.home / "log.csv").write_text("Voltage (V);Current (mA)\n1,0;0,5\n2,0;1,0\n")
    log = call("analyze", "resistor-check", "log.csv", "--serial", "R2", "--json", exit=1)
    assert (log["source"], log["measurements"]["resistance"]["value"]) == ("import", pytest.approx(2000))

    rig.configure('[[limits]]\nplan = "resistor-check"\nresistance = { low = 1900, high = 2100 }')
    new = call("reanalyze", run["id"], "--json", exit=1)
    assert (new["reanalysis_of"], new["source"]) == (run["id"], "virtual")
    assert new["measurements"]["resistance"]["value"] == run["measurements"]["resistance"]["value"]
    assert call("show", run["id"], "--json")["measurements"] == run["measurements"]
    both = call("reanalyze", "--plan", "resistor-check", "--json", exit=1)
    assert {each["serial"]: each["outcome"] for each in both} == {"R1": "fail", "R2": "pass"}
    assert len(both) == 2


def test_a_real_log_that_cannot_show_everything_is_incomplete(call):
    run = call("analyze", "motor-model", shared("motor/japery_motor1.csv"), "--serial", "J", "--json")
    assert run["outcome"] == "incomplete"
    assert run["measurements"]["alpha"]["value"] == pytest.approx(49.598, abs=0.001)
    assert run["measurements"]["resistance"]["outcome"] == "not_measured"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "motor-model"], "--serial"),
        (["run", "motor-model", "--serial", "M", "--tag", "paint"], "NAME=VALUE"),
        (["run", "motor-model", "--serial", "M", "--junit", "nowhere/j.xml"], "cannot be written"),
        (["run", "motor-model", "--serial", "M", "--junit", "rig.db"], "own files"),
        (["run", "motor-model", "--serial", "M", "--wire-log", "rig.toml"], "own files"),
        (["analyze", "motor-model", "volts.csv", "--serial", "M", "--home", "elsewhere"], "rig init"),
        (["rnu"], "Did you mean 'run'"),
        (["analyze", "motor-model", "empty.csv", "--serial", "M"], "empty"),
        (["analyze", "motor-model", "volts.csv", "--serial", "M"], "speed"),
    ],
)
def test_bad_input_is_exit_2_in_a_line_or_two_with_nothing_stored(rig, call, words, cause):
    (rig.home / "empty.csv").write_text("")
    (rig.home / "volts.csv").write_text("voltage_v\n1\n2\n")
    assert cause in call(*words, exit=2)
    assert len(call.err.splitlines()) <= 2
    assert call.out == ""
    assert not (rig.home / "rig.db").exists()


def test_an_unreachable_instrument_is_exit_3_with_its_name_and_address(rig):
    address = f"TCPIP::127.0.0.1::{closed_port()}::SOCKET"
    rig.configure(
        f'[instruments.psu]\nmodel = "dp832"\naddress = "{address}"\n'
        '[benches.real]\nmax_volts = 12\nmax_amps = 1\nsupply = "psu"'
    )
    rig.add_plan("p", "from testplans import Plan\nplan = Plan('p')\n@plan.step\ndef s(supply): pass\n")
    done = rig("run", "p", "--serial", "S", "--json", exit=3)
    assert "psu" in done.stderr
    assert address in done.stderr
    assert json.loads(done.stdout)["outcome"] == "error"


def test_an_overdue_calibration_is_recorded_with_the_run(rig):
    shutil.copy(EXAMPLE, rig.home / "plans")
    with Sim(rig, "--realtime") as sim:
        rig.configure(sim.as_hardware().replace('"34461a"', '"34461a"\ncalibration_due = 2020-01-31'))
        sim.control.mount(Unit("resistor", "R"))
        run = rig.json("run", "resistor-check", "--serial", "R", "--bench", "real", "--param", "voltages=1,5")
    assert (run["source"], run["outcome"]) == ("bench", "pass")
    assert run["instruments"]["dmm"]["calibration_overdue"] is True
    assert any("2020-01-31" in line.text for line in run_log(Home(rig.home).database(), run["id"]))


def test_a_question_is_answered_at_the_terminal_and_a_plans_printing_stays_out_of_the_json(rig):
    rig.add_plan("asking", ASKING)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\n")  # Pressed too early.
    process = rig.start("run", "asking", "--serial", "S", "--json", stdin=terminal)
    assert any("How heavy is it?" in line for line in process.stderr)
    os.write(keyboard, b"12.5\n")
    run = json.loads(process.communicate()[0])
    os.close(keyboard)
    os.close(terminal)
    assert get_run(Home(rig.home).database(), run["id"]).measurements["mass"].value == 12.5


def test_a_reader_that_has_gone_does_not_change_the_exit_code(rig):
    rig.env.pop("PYTHONUNBUFFERED", None)
    rig.add_plan("p", FAILING)
    process = rig.start("run", "p", "--serial", "S", stderr=subprocess.STDOUT)
    process.stdout.close()
    assert process.wait() == 1


@pytest.mark.parametrize(
    ("line", "code"), [("analyze p log.csv --serial S", 1), ("db check", 3), ("--help", 0)]
)
@pytest.mark.parametrize("gone", ["its reader", "the stream itself"])
def test_no_command_needs_its_output_to_give_its_exit_code(rig, call, monkeypatch, line, code, gone):
    rig.add_plan("p", FAILING)
    (rig.home / "log.csv").write_text("x\n1\n2\n")
    if line == "db check":
        (rig.home / "rig.db").write_text("This was a database once." * 100)
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        for name in ("stdout", "stderr"):
            patch.setattr(sys, name, pipe if gone == "its reader" else None)
        call(*line.split(), exit=code)
        for stand_in in {sys.stdout, sys.stderr} - {pipe}:
            stand_in.close()


def test_a_junit_file_that_cannot_be_written_after_all_does_not_hide_the_verdict(rig, call):
    if not Path("/dev/full").exists():
        pytest.skip("there is no /dev/full")
    rig.add_plan("p", FAILING)
    (rig.home / "log.csv").write_text("x\n1\n2\n")
    assert "No space left" in call("analyze", "p", "log.csv", "--serial", "S", "--junit", "/dev/full", exit=1)
    assert "FAIL  S  p" in call.out


def test_plans_describes_every_built_in_plan_with_its_columns(call):
    plans = {plan["name"]: plan for plan in call("plans", "--part", "AMiR-3", "--json")}
    assert len(plans) == 13
    wheel = [(column["header"], column["optional"]) for column in plans["paintpot-wheel"]["columns"]]
    assert wheel[:4] == [("time_s", True), ("angle_rad", False), ("wiper0", False), ("wiper1", False)]
    assert plans["motor-model"]["measurements"]["alpha"]["high"] == 8.45
    assert "rated_volts" in call("plans", "motor-model")


def test_a_plan_that_decides_by_a_parameter_with_no_default_is_described_too(rig, call):
    rig.add_plan(
        "p",
        "from testplans import Params, Plan\n"
        "class Settings(Params):\n    volts: float\n"
        "plan = Plan('p', params=Settings, mounts=lambda given, _: 'motor' if given.volts > 3 else 'tilt')\n"
        "@plan.step(when=lambda params: params.volts > 3)\ndef spin(supply): pass\n",
    )
    found = call("plans", "p", "--json")
    assert (found["steps"], found["needs"], found["parameters"]["volts"]["required"]) == (
        ["spin"],
        ["supply"],
        True,
    )


def test_help_imports_no_numerics_or_web_code():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rig", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "analyze" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "fastapi", "uvicorn", "sqlalchemy", "plotly", "pint", "rich"}
