"""The three 3D pose methods on a simulation of the robot of Socas and others: mean position error in mm.

Run from the project's root: python -m benchmarks.pose3d_errors [RUNS] [PLOT.svg]
"""

import sys

import numpy as np

from benchmarks.line_plot import save
from testplans import Plot, Series
from testplans.estimates.pose3d import Pose3dParams, estimate
from tests.estimators.pose3d import simulation as sim

METHODS = ("odometry", "paper", "default")
CASES = {
    "1 m straight up 15 degrees": (sim.CLIMB, sim.plane(15), {}),
    "1.4 m of circles on a -20 degree bank": (sim.CIRCLES, sim.plane(0, -20), {}),
    "7.4 m of straights and arcs on 15 degrees": (sim.MIXED, sim.plane(15), {}),
    "The same on 12 degrees with a -10 degree bank": (sim.MIXED, sim.plane(12, -10), {}),
    "The same on 15 degrees, with four times the slip": (sim.MIXED, sim.plane(15), {"slip": 0.002}),
    "The same, on a floor that tips from 15 degrees to a -12 degree bank": (
        sim.MIXED,
        lambda time_s, y_m: (15, 0) if time_s < 30 else (0, -12),
        {},
    ),
    "The same, on a floor that slowly adds a -10 degree bank": (sim.MIXED, sim.banking, {}),
    "The same, on rolling ground with no plane": (sim.MIXED, sim.rolling, {}),
    "The same, on 15 degrees whose uphill swings by 1 degree a second": (sim.MIXED, sim.cone, {}),
    "The same, on a level floor": (sim.MIXED, sim.plane(0), {}),
    "2.7 m straight over a 15 degree ramp": ([(25, *sim.STRAIGHT)], sim.ramp(15, 0.6, 1.8), {}),
}


def main(runs):
    print(f"| Path | {' | '.join(f'`{method}`' for method in METHODS)} |\n|---|---|---|---|")
    for name, (legs, floor, robot) in CASES.items():
        errors = [
            [sim.mean_error_mm(estimate.apply(log, {}, Pose3dParams(), method), truth) for method in METHODS]
            for log, truth in (sim.drive(legs, floor, seed, **robot) for seed in range(runs))
        ]
        print(f"| {name} | {' | '.join(f'{error:.0f}' for error in np.mean(errors, axis=0))} |", flush=True)


def plot(path):
    log, truth = sim.drive(sim.MIXED, sim.plane(15), 0)
    lines = []
    for method in METHODS:
        found = estimate.apply(log, {}, Pose3dParams(), method)
        error = np.linalg.norm([found[f"{axis}_m"] for axis in "xyz"] - truth[:3], axis=0)
        lines.append(Series(method, log["time"], 1000 * error))
    save(Plot("", "Time (s)", "Position error (mm)", lines), path)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    if len(sys.argv) > 2:
        plot(sys.argv[2])
