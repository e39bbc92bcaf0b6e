"""``rig estimate pose3d``: position and attitude on slopes, from the encoders and an accelerometer."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from estimators.arrays import wrap
from estimators.pose3d import paper, smoother
from estimators.pose3d.calibration import Calibration
from estimators.pose3d.frames import Log, Poses, odometry
from testplans import InputError, Model, Params, Table
from testplans.declarations import Columns
from testplans.estimate import Estimate

METHODS = ("default", "paper", "odometry")


class Pose3dParams(Params):
    track_m: float = Field(default=0.066, ge=0.001, le=10)
    """Between the wheels."""
    alpha: float = Field(default=0.9, ge=0, lt=1)
    """For paper: the low-pass filter's constant at a period of 0.2 s."""
    window: int = Field(default=20, ge=1, le=100_000)
    """For paper: the periods of 0.2 s over which the noise is averaged."""
    enter_guard_deg: float = Field(default=0.2, ge=0, le=45)
    """For paper: H."""
    leave_guard_deg: float = Field(default=0.1, ge=0, le=45)
    """For paper: h."""
    straight_s: float = Field(default=1.0, ge=0)
    """For paper: how long the robot must have gone straight before gravity gives the heading."""
    heading_reference: bool = True
    """For paper: whether gravity gives the heading at all."""


def locate(log: Log, params: Pose3dParams, method: str) -> Poses:
    if method == "odometry":
        return odometry(log, params.track_m)
    if np.isfinite(log.gravity[0]).mean() < 0.01:
        raise InputError(
            "The accelerometer does not read about 1 g. Give the columns' unit with --col, "
            "or calibrate it with accel-cal and name the unit with --serial."
        )
    if method == "default":
        return smoother.locate(log, params.track_m)
    guards = math.radians(params.enter_guard_deg), math.radians(params.leave_guard_deg)
    tuning = paper.Tuning(params.alpha, params.window, *guards, params.straight_s, params.heading_reference)
    return paper.locate(log, params.track_m, tuning)


def _apply(table: Table, models: Mapping[str, Model], params: Pose3dParams, method: str) -> Table:
    accel = np.array([table[f"accel_{axis}"] for axis in "xyz"])
    if "accel" in models:
        accel = Calibration.stored(models["accel"].parameters).in_g(
            np.where(accel.any(axis=0), accel, np.nan)
        )
    poses = locate(Log.mended(table["time"], table["left"], table["right"], accel), params, method)
    return {"time_s": table["time"], **vars(poses), "heading_rad": wrap(poses.heading_rad)}


estimate = Estimate(
    summary="Position and attitude on slopes, from the encoders and an accelerometer",
    columns=Columns({"time": "s", "left": "m", "right": "m", "accel_x": "g", "accel_y": "g", "accel_z": "g"}),
    methods=METHODS,
    model_kind="accel",
    apply=_apply,
    params=Pose3dParams,
    calibrate_with="accel-cal",
)
