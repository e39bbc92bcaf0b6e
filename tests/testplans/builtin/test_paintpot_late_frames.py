"""A camera whose frames are stamped late is the bench's fault, and never the sensor's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rig.engine.judge import analyse
from testplans import BenchError
from testplans.builtin.paintpot_tilt import plan
from tests.inline import run_inline


@cache
def filmed(defect):
    return run_inline("paintpot-tilt", "P-1", defect=defect, params={"reference": "camera"})


def with_late_frames(run, share, late_s):
    """At 25 frames a second. Frames queue behind one that is late."""
    rng, frames = np.random.default_rng(0), run.data.traces["camera"][-1]
    time = frames["time"][::2]
    late = (rng.random(len(time)) < share) * rng.exponential(late_s, len(time))
    camera = {"time": np.maximum.accumulate(time + late), "angle": frames["angle"][::2]}
    return analyse(plan, replace(run.data, traces={**run.data.traces, "camera": [camera]})).values


@pytest.mark.parametrize("defect", ["none", "intermittent"])
def test_a_few_late_frames_change_no_figure(defect):
    run = filmed(defect)
    values = with_late_frames(run, share=0.04, late_s=0.15)
    assert values["dropouts"] == pytest.approx(run.values["dropouts"], rel=0.2, abs=0.002)
    assert values["hysteresis"] == pytest.approx(run.truth["hysteresis"], abs=0.005)


def test_frames_that_are_all_uneven_give_no_verdict():
    with pytest.raises(BenchError, match="too uneven"):
        with_late_frames(filmed("none"), share=1.0, late_s=0.04)
