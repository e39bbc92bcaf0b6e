"""Tables 2 and 4 of Won, Biglarbegian and Melek, a third start, and the weave: 200 simulated runs each.

Run from the project's root: python -m benchmarks.docking_tables [RUNS] [PLOT.svg]
"""

import sys

import numpy as np

from benchmarks.line_plot import save
from testplans import Plot, Series
from testplans.estimates.docking import DockingParams, estimate
from tests.estimators.docking.simulation import STARTS, approach

CASES = {
    "ekf": ("ekf", {}),
    "pf": ("pf", {}),
    "default": ("default", {}),
    "default, weaving": ("default", {"weave_m": 0.010}),
    "default, 30 steps": ("default", {"steps": 30}),
}


def errors(method, simulation, start, runs):
    """By run and row: of the distance in mm, and of the heading and the emitter angle in degrees."""
    found = []
    for seed in range(runs):
        log, truth = approach(seed, *start, **simulation)
        _, distance, heading, receiver = estimate.apply(log, {}, DockingParams(), method).values()
        emitter = np.abs(heading + receiver) - np.abs(truth[1] + truth[2])
        found.append([1000 * (distance - truth[0]), np.degrees(heading - truth[1]), np.degrees(emitter)])
    return np.abs(found)


def main(runs, plot):
    print("| Start, rad | Method | Distance, mm | Heading, deg | Emitter, deg |\n|---|---|---|---|---|")
    for start in STARTS:
        lines = []
        for name, case in CASES.items():
            found = errors(*case, start, runs)
            lines.append(Series(name, np.linspace(0, 150, found.shape[2]), found[:, 0].mean(axis=0)))
            cells = " | ".join(f"{last.mean():.1f} ({last.std():.1f})" for last in found[:, :, -1].T)
            print(f"| {start[0]:g}, {start[1]:g} | {name} | {cells} |", flush=True)
        if plot and start == STARTS[1]:
            save(Plot("", "Distance driven (mm)", "Mean distance error (mm)", lines[:-1]), plot)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200, sys.argv[2] if len(sys.argv) > 2 else None)
