"""Without its extra, a feature is refused at once, with a command that installs the extra."""

import shlex
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from rig.engine.prepare import prepare
from rig.engine.requests import RunRequest
from rig.errors import UsageError
from rig.extras import MODULES, install_command
from rig.home import Home
from tests.rig.cli.calling import call
from tests.support import ROOT, closed_port

__all__ = ["call"]

DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
CENTRAL = f'[central]\nurl = "postgresql://rig@127.0.0.1:{closed_port()}/rig"'
NOTIFY = f'[notify]\nurls = ["json://127.0.0.1:{closed_port()}"]'
BENCH = "[benches.desk]\nmax_volts = 5\nmax_amps = 1\n"
USB = f'{BENCH}supply = "it"\n[instruments.it]\nmodel = "dp832"\naddress = "USB0::0x1AB1::0x0E11::X::INSTR"'
CAMERA = f'{BENCH}tracker = "it"\n[instruments.it]\nmodel = "camera"\naddress = "absent.mp4"\ntag_m = 0.1'
PLAN = "from testplans import Plan\nplan = Plan('p')\nplan.step(lambda supply=None, tracker=None: None)"


@pytest.fixture(autouse=True)
def _no_extras(monkeypatch):
    for module in MODULES.values():
        monkeypatch.setitem(sys.modules, module, None)


@pytest.mark.parametrize("extra", sorted(DECLARED.keys() - {"dev"}))
@pytest.mark.parametrize("has_pip", [True, False])
def test_the_command_installs_the_extras_own_packages_into_this_python(extra, has_pip, monkeypatch):
    python = "/my lab/bin/python"
    monkeypatch.setattr(sys, "executable", python)
    monkeypatch.setattr("rig.extras.find_spec", lambda name: has_pip)
    installer = [python, "-m", "pip", "install"] if has_pip else ["uv", "pip", "install", "--python", python]
    words = shlex.split(install_command(extra))
    assert extra in MODULES
    assert words[: len(installer)] == installer
    (given,), (declared,) = map(Requirement, words[len(installer) :]), map(Requirement, DECLARED[extra])
    assert (given.name, given.extras, bool(given.specifier)) == (declared.name, declared.extras, True)


@pytest.mark.parametrize(
    ("extra", "settings", "line"),
    [
        ("postgres", CENTRAL, "runs --central"),
        ("postgres", CENTRAL, "db forward"),
        ("postgres", CENTRAL, "db upgrade --central"),
        ("postgres", CENTRAL, "queue list --central"),
        ("parquet", "", "export -o runs.parquet"),
        ("camera", "", "tags"),
        ("camera", "", "analyze paintpot-wheel log.csv --serial W --video clip.mp4"),
        ("camera", CAMERA, "conform camera --bench desk"),
        ("usb", USB, "conform dp832 --bench desk"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_command_is_exit_2_in_one_line_and_writes_nothing(rig, call, extra, settings, line):
    rig.configure(settings)
    (said,) = call(*line.split(), exit=2).splitlines()
    assert said.endswith(f"needs the {extra} extra. Install it with: {install_command(extra)}")
    written = {path.name for path in rig.home.iterdir() if not path.name.startswith((".rig", "rig."))}
    assert written == {"plans"}


@pytest.mark.parametrize(
    ("extra", "settings"), [("postgres", CENTRAL), ("notify", NOTIFY)], ids=["pg", "notify"]
)
def test_the_service_refuses_its_settings(rig, extra, settings):
    from rig.service.settings import Setup

    rig.configure(settings)
    with pytest.raises(UsageError, match=f"the {extra} extra. Install it with: .*pip install"):
        Setup.read(Home(rig.home))


@pytest.mark.parametrize(("extra", "settings"), [("camera", CAMERA), ("usb", USB)], ids=["camera", "usb"])
def test_a_run_is_refused_before_it_is_stored_and_the_doctor_says_why(rig, call, extra, settings):
    rig.configure(settings)
    rig.add_plan("p", PLAN)
    with pytest.raises(UsageError, match=f"it needs the {extra} extra"):
        prepare(Home(rig.home), RunRequest("p", "S"))
    assert not (rig.home / "rig.db").exists()
    (report,) = call("doctor", "--json", exit=3)
    assert report["problems"][0].endswith(install_command(extra))


def test_a_makers_visa_library_needs_no_usb_extra(rig):
    rig.configure(f'{USB}\nvisa_library = "@ivi"')
    rig.add_plan("p", PLAN)
    assert prepare(Home(rig.home), RunRequest("p", "S")).bench == "desk"
