import shutil

from tests.drivers.served import served
from tests.rig.cli.calling import call
from tests.support import ROOT

__all__ = ["call"]


def install_example(rig):
    (rig.home / "drivers").mkdir(exist_ok=True)
    return rig.home / shutil.copy(ROOT / "docs" / "examples" / "dp800.py", rig.home / "drivers")


def test_a_users_driver_is_checked_against_a_twin(rig, call):
    path = install_example(rig)
    assert "--twin" in call("conform", "dp800", exit=2)
    assert "drives a supply" in call("conform", "dp800", "--twin", "34461a", exit=2)
    path.write_text(path.read_text().replace('== "CC"', '== "CV"'))
    findings = call("conform", "dp800", "--twin", "dp832", "--json", exit=3)
    failed = {finding["check"] for finding in findings if finding["problem"]}
    assert failed == {"reads what the load draws", "reports current limit"}


def test_a_users_driver_conforms_and_runs_a_plan_on_a_wired_bench_which_is_left_safe(rig, call):
    install_example(rig)
    (rig.home / "plans" / "lamp.py").write_text(
        "from drivers.roles import Supply\n"
        "from testplans import Plan, Run\n"
        "plan = Plan('lamp')\n"
        "@plan.step\n"
        "def light(run: Run, supply: Supply) -> None:\n"
        "    supply.set(3.0, 0.1)\n"
        "    supply.on()\n"
        "    assert 0.029 < supply.read().amps < 0.031\n"
    )
    with served("dp832", realtime=True) as bench:
        rig.configure(
            f'[instruments.psu]\nmodel = "dp800"\naddress = "{bench.addresses["supply"]}"\n'
            '[benches.desk]\nsupply = "psu"\nmax_volts = 5.0\nmax_amps = 0.5'
        )
        assert "passed 5 of 5 checks" in call("conform", "dp800", "--bench", "desk")
        assert not bench["live"]
        assert rig.json("run", "lamp", "--serial", "L-1")["outcome"] == "pass"
        assert not bench["live"]
