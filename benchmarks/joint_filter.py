"""The default joint filter against the same filter on filterpy, over a long log, in one process.

Run from the project's root: python -m benchmarks.joint_filter [PEERS_PYTHON]
"""

import importlib.util
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

from drivers.virtual.parts.paintpot import build
from drivers.virtual.physics import Source, Stimulus, Unit
from estimators.arrays import wrap
from estimators.paintpot import joint
from estimators.paintpot.calibration import calibrate

ROOT = Path(__file__).parent.parent
ROWS, RATE_HZ, ROUNDS = 100_000, 200, 3


def long_log():
    times = np.arange(1, ROWS + 1) / RATE_HZ
    turning = Stimulus(Source(3.3, 5, 0.05), lambda at: 5 * np.sin(at / 2), 0, {})
    wipers = build(Unit("wheel", "W-1", defect="none"), {}).advance(0, times[-1], turning, {"board": times})
    return {"time": times, "angle": turning.shaft(times), "speed": 2.6 * np.cos(times / 2), **wipers["board"]}


def main():
    from benchmarks.joint_filter_peer import follow

    log = long_log()
    model = calibrate([log], "wheel").calibration
    loops, seconds, results = {"hilrig": joint.follow, "filterpy": follow}, {}, {}
    for name in [*loops] * ROUNDS:
        with mock.patch.object(joint, "follow", loops[name]):
            began = time.process_time()
            results[name] = joint.track(model, log["time"], log, log["speed"])
            seconds[name] = min(seconds.get(name, np.inf), time.process_time() - began)
    ours, theirs = results.values()
    apart = max(
        np.abs(wrap(ours.angle_rad - theirs.angle_rad)).max(), np.abs(ours.sigma_rad - theirs.sigma_rad).max()
    )
    if not apart < 1e-6:
        sys.exit(f"The two filters differ by {apart:.2g} rad, so their times cannot be compared.")
    for name, taken in seconds.items():
        print(f"{name}: {1e6 * taken / ROWS:.1f} us a row")
    print(f"{seconds['filterpy'] / seconds['hilrig']:.1f} times as fast, agreeing within {apart:.0e} rad")


if __name__ == "__main__":
    if importlib.util.find_spec("filterpy"):
        main()
    else:
        peers = Path(sys.argv[1]) if sys.argv[1:] else ROOT / ".venv-peers" / "bin" / "python"
        if not peers.exists() or peers.parent == Path(sys.executable).parent:
            sys.exit(f"There is no filterpy in {peers}. Run make bench, which installs the peers.")
        sys.exit(subprocess.run([peers, "-m", "benchmarks.joint_filter"], cwd=ROOT).returncode)
