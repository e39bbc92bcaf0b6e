import json
import signal

import pytest

from drivers.virtual.control import Control
from tests.drivers.served import Terminal
from tests.rig.cli.calling import call

__all__ = ["call"]


@pytest.fixture
def start(rig):
    started = []

    def start(*flags):
        started.append(rig.start("sim", "--json", *flags))
        return started[-1], json.loads(started[-1].stdout.readline())

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_it_serves_several_clients_refuses_a_second_self_and_stops_cleanly(rig, start):
    sim, addresses = start()
    assert {"supply", "dmm", "turntable", "board"} <= set(addresses)
    first, second = Terminal(addresses["supply"]), Terminal(addresses["supply"])
    assert first.query("APPL CH1,5,1;:OUTP CH1,ON;*IDN?").startswith("RIGOL TECHNOLOGIES,DP832,")
    assert float(second.query("MEAS:CURR? CH1")) == pytest.approx(0.05, abs=0.002)
    assert "already serving" in rig("sim", exit=2).stderr
    sim.send_signal(signal.SIGINT)
    assert sim.wait() == 0
    assert sim.stdout.read() == ""
    assert not (rig.home / ".rig" / "sim.json").exists()
    first.close()
    second.close()


def test_a_run_uses_the_models_and_meets_the_faults_that_it_serves(rig, start):
    sim, addresses = start("--supply", "RD6006", "--dmm", "dmm6500", "--fault", "supply:checksum@4")
    run = rig.json("run", "motor-model", "--serial", "M-1", "--defect", "none")
    assert run["outcome"] == "pass"
    assert run["instruments"]["supply"]["identity"]["model"] == "RD6006"
    with Control(addresses["control"]) as control:
        assert run["measurements"]["alpha"]["value"] == pytest.approx(control.truth()["alpha"], rel=0.005)
        assert (control.state()["live"], control.state()["faults"]) == (False, ["supply:checksum"])
    sim.terminate()
    assert sim.wait() == 0


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [(("--supply", "dp823"), "Did you mean 'dp832'?"), (("--fault", "dmm:alarm"), "no fault 'alarm'")],
)
def test_a_wrong_flag_is_refused(call, flags, complaint):
    assert complaint in call("sim", *flags, exit=2)
