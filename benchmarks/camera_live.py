"""PaintPot QC by a live camera, in real time: `rig run` watches a rendered stream of the virtual joint.

Run from the project's root: python -m benchmarks.camera_live
"""

import os
import tempfile

import numpy as np

from drivers.virtual.physics import Unit
from tests.filming import Camera, joint_tags, motion_jpeg
from tests.sim import Sim
from tests.support import Rig

SHOWN = ("fit_error", "hysteresis")


def qualify(sensor, defect):
    """The same sensor by the camera, and on the turntable."""
    camera, rng = Camera(), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as served, tempfile.TemporaryDirectory() as watching:
        virtual, station = Rig(served), Rig(watching)
        virtual("init")
        command = ("run", f"paintpot-{sensor}", "--serial", "V-1")
        by_turntable = virtual.json(*command, "--defect", defect, exit=None)
        with (
            Sim(virtual, "--realtime") as sim,
            motion_jpeg(
                lambda: camera.shoot([joint_tags(sim.control.truth()["angle"])], rng), 1 / 30
            ) as stream,
        ):
            sim.control.mount(Unit(sensor, "V-1", defect=defect))
            station.configure(
                f'{sim.as_hardware()}tracker = "eye"\n'
                f'[instruments.eye]\nmodel = "camera"\naddress = "{stream[0]}"\ntag_m = 0.04'
            )
            by_camera = station.json(*command, "--param", "reference=camera", exit=None)
    for reference, run in (("turntable", by_turntable), ("camera", by_camera)):
        figures = "".join(f"  {name} {run['measurements'][name]['value'] or np.nan:.4f}" for name in SHOWN)
        print(
            f"{sensor:6}{defect:13}{reference:10}{run['outcome']:6}{figures}  {run['reason'] or ''}",
            flush=True,
        )


if __name__ == "__main__":
    os.environ["no_proxy"] = "127.0.0.1"
    for kind in ("wheel", "tilt"):
        for flaw in ("none", "loose-wiper"):
            qualify(kind, flaw)
