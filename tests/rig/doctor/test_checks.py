from datetime import datetime, timedelta

import pytest

from rig.doctor.checks import examine
from rig.engine import locks, recovery
from rig.engine.wiring import wire
from rig.errors import UsageError
from rig.home import Home
from tests.drivers.served import served
from tests.rig.cli.calling import call
from tests.support import closed_port

__all__ = ["call"]


def wire_up(rig, bench, **lines):
    """The twins as a real bench in rig.toml, with more lines for some of them."""
    roles = ("supply", "dmm", "turntable", "board")
    for role in roles:
        model, address = bench.bench.models[role], bench.addresses[role]
        rig.configure(
            f'[instruments.{role}]\nmodel = "{model}"\naddress = "{address}"\n{lines.get(role, "")}'
        )
    taps = "\n".join(f'{role} = "{role}"' for role in roles)
    rig.configure(f"[benches.desk]\nmax_volts = 6.0\nmax_amps = 1.0\n{taps}")


def problems(rig):
    """By instrument, apart from slowness, which depends on this computer."""
    return {
        report.name: " ".join(each for each in report.problems if "ms to answer" not in each)
        for report in examine(Home(rig.home))
    }


def test_a_fresh_home_is_healthy(call):
    reports = call("doctor", "--json")
    assert {each["role"]: each["status"] for each in reports} == dict.fromkeys(
        ("supply", "dmm", "turntable", "board", "peer", "tracker"), "ok"
    )
    assert reports[0]["identity"]["model"] == "DP832"
    assert 0 < reports[0]["latency_s"] < 0.01


def test_it_finds_each_problem_and_switches_nothing_on(rig):
    today = datetime.now().astimezone().date()
    with served("spd3303x", realtime=True) as bench:
        wire_up(
            rig,
            bench,
            dmm=f"calibration_due = {today - timedelta(days=2)}",
            board=f"calibration_due = {today + timedelta(days=10)}",
            turntable="home_switch = false",
        )
        meter = bench.terminal("dmm")
        meter.write("NONSENSE")
        meter.query("*OPC?")
        found = problems(rig)
        assert "no over-voltage or over-current protection" in found["supply"]
        assert "overdue" in found["dmm"] and "Undefined header" in found["dmm"]
        assert "is due on" in found["board"]
        assert "no encoder and no home switch" in found["turntable"]
        assert (bench["live"], bench["angle_rad"]) == (False, 0)


def test_warnings_exit_0_and_an_unusable_instrument_3(rig, call):
    with served("ka3005p", realtime=True) as bench:
        wire_up(rig, bench)
        assert "supply: It has no over-voltage" in call("doctor")
        rig.configure(
            f'[instruments.spare]\nmodel = "dp832"\naddress = "TCPIP::127.0.0.1::{closed_port()}::SOCKET"'
        )
        call("doctor", exit=3)
    assert "listens on port 5555" in call.out
    assert "1 instrument cannot be used" in call.out


@pytest.mark.parametrize(
    ("model", "address", "fix"),
    [
        ("34461a", "supply", "is a RIGOL TECHNOLOGIES DP832, not a 34461A"),
        ("rd6006", "board", "115200 baud, 8N1, Modbus unit 1"),
        ("leadshine", "/dev/no-such-port", "rig doctor --list"),
        ("dp832", "127.0.0.1", "TCPIP::HOST::PORT::SOCKET"),
        ("dp832", "ASRL/dev/no-such-port::INSTR", "rig doctor --list"),
    ],
)
def test_an_unusable_instrument_comes_with_its_fix(rig, model, address, fix):
    with served() as bench:
        address = bench.addresses.get(address, address)
        rig.configure(f'[instruments.new]\nmodel = "{model}"\naddress = "{address}"\ntimeout_s = 0.2')
        (report,) = examine(Home(rig.home))
    assert report.status == "unusable"
    assert fix in report.problems[0]


def test_a_missing_libusb_is_named(rig, monkeypatch):
    from pyvisa_py.sessions import Session

    def missing(*_):
        raise ValueError("PyUSB does not seem to be properly installed.\nNo backend available")

    monkeypatch.setattr(Session, "get_session_class", missing)
    rig.configure('[instruments.psu]\nmodel = "dp832"\naddress = "USB::0x1AB1::0x0E11::DP8X::INSTR"')
    assert "needs libusb" in problems(rig)["psu"]


def test_an_instrument_that_a_run_holds_is_not_touched(rig):
    with served(realtime=True) as bench:
        wire_up(rig, bench)
        bench.control.inject("supply:mute")
        with locks.hold({locks.instrument_lock(bench.addresses["supply"]): "it"}, "a life test"):
            assert "in use by a life test" in problems(rig)["supply"]
        assert bench["faults"] == []


def test_an_output_is_left_on_if_a_person_switched_it_on_but_not_if_a_dead_run_did(rig):
    with served(realtime=True) as bench:
        wire_up(rig, bench)
        bench.terminal("supply").query("OUTP CH1,ON;*OPC?")
        assert "Its output is on" in problems(rig)["supply"]
        assert bench["supply_on"]
        recovery.mark_live(wire(Home(rig.home)), ["supply"])
        assert problems(rig)["supply"] == ""
        assert not bench["supply_on"]


def test_a_bench_that_was_not_confirmed_safe_is_unusable(rig):
    recovery.latch(Home(rig.home), "virtual", "The supply did not answer.")
    assert "Run `rig safe`" in problems(rig)["supply"]


def test_a_misspelt_option_is_refused(rig):
    rig.configure('[instruments.table]\nmodel = "leadshine"\naddress = "/dev/no-such-port"\nbuad = 9600')
    with pytest.raises(UsageError, match="Did you mean 'baud'"):
        examine(Home(rig.home))
