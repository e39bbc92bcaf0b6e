"""Calibration and tracking on the real SMORES logs in ../shared/data/pot.

Run from the project's root: python -m benchmarks.paintpot_real [PLOT.svg]
"""

import sys

import numpy as np

from benchmarks.line_plot import save
from estimators.paintpot.calibration import calibrate
from testplans import Plot, Series
from testplans.builtin.paintpot_wheel import plan
from testplans.estimates.joint import METHODS
from tests.paintpots import cut, imported, real, typical_speed, wrapped


def verdicts():
    for name in ("good", "intermittent", "cracked"):
        verdict = imported(plan, real(name))
        print(f"{name}: {verdict.outcome}")
        for what, each in verdict.measurements.items():
            if each.value is not None:
                print(f"  {what} {each.value:.4g} {each.unit} ({each.outcome})")
        for wiper in verdict.models["paintpot"]["wipers"]:
            centre, width = np.degrees([wiper["gap_centre_rad"], wiper["gap_width_rad"]])
            print(f"  {wiper['channel']}: gap {width:.0f} at {centre:.0f} deg, {wiper['dropouts']:.1%} off")


def tracking(title, calibration, log, speed):
    model, errors = calibrate([calibration], "wheel").calibration, {}
    for name, track in METHODS.items():
        tracked = track(model, log["time"], log, speed)
        errors[name] = wrapped(tracked.angle_rad - log["angle"])
        off = np.abs(errors[name])
        print(
            f"{title}, {'no' if speed is None else 'with'} speed, {name}: mean {off.mean():.4f} rad, "
            f"worst {off.max():.3f} rad, {np.mean(off <= 2 * tracked.sigma_rad):.0%} within two sigma"
        )
    return errors


def main(plot=None):
    verdicts()
    good, intermittent = real("good"), real("intermittent")
    middle, last = cut(good, 1500, 4500), cut(good, 4500, None)
    errors = tracking("good", middle, last, typical_speed(last))
    tracking("good", middle, last, None)
    for speed in (typical_speed(intermittent), None):
        tracking("intermittent", intermittent, intermittent, speed)
    if plot:
        lines = [Series(name, last["time"] - last["time"][0], errors[name]) for name in ("paper", "default")]
        save(Plot("", "Time (s)", "Error (rad)", lines), plot)


if __name__ == "__main__":
    main(*sys.argv[1:2])
