"""``encoderless`` and ``odometry-cal`` on virtual robots, against the tracker and the hidden truth.

Run from the project's root: python -m benchmarks.odometry_study [ROBOTS] [PLOT.svg]
"""

import sys

import numpy as np

from benchmarks.line_plot import save
from testplans import Findings
from testplans.builtin.encoderless import loaded_laps
from tests.inline import run_inline


def lap(serial, **params):
    return run_inline("encoderless", serial, models=run_inline("motor-model", serial).models, params=params)


def report(title, runs, names):
    print(f"{title}: {sum(run.outcome == 'pass' for run in runs)} of {len(runs)} pass")
    for name in names:
        millimetres = 1000 * np.array([run.values[name] for run in runs])
        print(f"  {name}: mean {millimetres.mean():.1f} mm, worst {millimetres.max():.1f} mm", flush=True)


def main(count, plot=None):
    serials = [f"R-{number:03}" for number in range(count)]
    errors = ("unloaded_error", "loaded_error", "paper_error", "uncorrected_error")
    laps = [lap(serial) for serial in serials]
    report("encoderless", laps, errors)
    if plot:
        save(loaded_laps(laps[0].data, Findings(laps[0].values, laps[0].models)), plot)
    few = serials[: max(count // 4, 1)]
    report("encoderless, with no trim laps", [lap(serial, trim=False) for serial in few], errors[:2])
    squares = [run_inline("odometry-cal", serial) for serial in few]
    report("odometry-cal", squares, ("nominal_error", "umbmark_error", "final_error"))
    for name, hidden in (("track", "track_m"), ("scale_left", "scale_left"), ("scale_right", "scale_right")):
        worst = max(abs(run.values[name] / run.truth[hidden] - 1) for run in squares)
        print(f"  {name}: worst error {worst:.3%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20, *sys.argv[2:3])
