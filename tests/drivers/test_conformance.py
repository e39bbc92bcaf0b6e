import math
from dataclasses import replace

import pytest

from drivers import catalog
from drivers.conformance.suite import CHECKS, against_twin
from drivers.meters.keysight34461a import Keysight34461A
from drivers.supplies.dp832 import DP832
from drivers.turntables.leadshine import Leadshine
from tests.drivers.served import METERS, SUPPLIES, TURNTABLES
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
QUICK = {"timeout_s": 0.2}
PATIENT = {"timeout_s": 1.0}
"""For a driver that never asks twice, and so would fail on any pause of this process."""


def failures(driver, twin, options=QUICK, **settings):
    findings = list(against_twin(driver, twin, options, **settings))
    assert len(findings) == len(CHECKS[catalog.MODELS[twin].role])
    return {finding.check: finding.problem for finding in findings if finding.problem}


@pytest.mark.parametrize("model", [*SUPPLIES, *METERS, *TURNTABLES, "board", "feed"])
def test_each_model_conforms(model):
    assert failures(catalog.load(model), model) == {}


def test_a_table_with_only_a_home_switch_conforms():
    assert failures(Leadshine, "leadshine", encoder=False) == {}


@pytest.mark.parametrize(
    ("example", "twin", "options", "most_lines"),
    [("dp800", "dp832", QUICK, 79), ("pymeasure_supply", "e36312a", PATIENT, 25)],
)
def test_the_example_drivers_conform_and_are_short(example, twin, options, most_lines):
    assert failures(catalog.load(example, EXAMPLES), twin, options) == {}
    assert len((EXAMPLES / f"{example}.py").read_text().splitlines()) <= most_lines


def test_a_careless_supply_driver_is_caught():
    class Careless(DP832):
        def set(self, volts, amps):
            super().set(min(max(volts, 0), 32) if math.isfinite(volts) else 0, min(amps, 3))

        def arm(self, volts, amps):
            pass

        def make_safe(self):
            self.send_output(False)
            self._on = False

    assert set(failures(Careless, "dp832")) == {
        "refuses a setpoint that it cannot give",
        "arms the protection that it claims",
        "confirms that the output is off",
        "does not call a mute instrument safe",
    }


def test_a_meter_driver_that_takes_any_number_for_a_current_is_caught():
    class Trusting(Keysight34461A):
        def amps(self):
            return self.link.query("READ?", float)

    assert set(failures(Trusting, "34461a")) == {
        "gives an overload as infinity",
        "gives no wrong reading after a fault",
    }


def test_a_turntable_driver_with_late_stamps_and_no_eye_for_restarts_is_caught():
    class Naive(Leadshine):
        def position(self):
            return replace(super().position(), time_s=self.clock.now())

        def restarted(self):
            return False

    assert set(failures(Naive, "leadshine")) == {
        "stamps a position with its time",
        "gives no wrong angle after a fault",
    }
