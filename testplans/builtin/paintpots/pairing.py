"""Recorded sweeps as logs to fit: the wipers against the reference, on one clock."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from estimators.errors import FitError
from estimators.paintpot.alignment import align
from estimators.paintpot.evenness import evenness
from estimators.paintpot.model import Sensor
from testplans import BenchError, Recorder, Table

_CAMERA_DELAY_S = 0.25
"""A tracker stamps its poses on the bench clock, so a match further off than this is a false one."""
_MOST_STRAY_SHARE = 0.4
_MOST_SCATTER_RAD = 0.015
"""Beyond this, the hysteresis can be out by more than 0.01 rad."""


class EitherSensor:
    """A Recorder for a trace that has room for two wipers, of which a tilt sensor fills one."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def append(self, *values: float) -> None:
        self._recorder.append(*values)

    def extend(self, **columns: ArrayLike) -> None:
        self._recorder.extend(**{"wiper1": math.nan, **columns})

    def split(self) -> None:
        self._recorder.split()


def on_one_clock(sweep: Table, sensor: Sensor, camera: Sequence[Table] = ()) -> Table:
    """Take out what delay the sweep itself shows between the reference and the board."""
    reference = camera[-1] if camera else sweep
    try:
        found = align(sweep, reference["time"], reference["angle"], sensor, near_s=0.0)
    except FitError as error:
        raise BenchError(f"The sweep is of no use. {error}") from error
    if abs(found.offset_s) > _CAMERA_DELAY_S:
        raise BenchError(
            f"The reference is {abs(found.offset_s):.2f} s out of step with the board. Check its link."
        )
    if not camera:
        return {**sweep, "angle": found.angle_rad}
    frames = evenness(reference["time"], reference["angle"])
    if frames.stray_share > _MOST_STRAY_SHARE or frames.scatter_rad > _MOST_SCATTER_RAD:
        raise BenchError(
            "The tracker's frames are too uneven to judge the sensor by. "
            "Lower duty, or check the camera's link and the load on this computer."
        )
    vouched = frames.vouches_for(sweep["time"] - found.offset_s)
    return {**sweep, "angle": np.where(vouched, found.angle_rad, np.nan)}
