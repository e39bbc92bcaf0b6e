"""``rig estimate encoderless``: a robot's path from its motors' duty, voltage and current."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from estimators.odometry.encoderless import METHODS, follow
from testplans import InputError, Model, Params, Table
from testplans.builtin.robots.motor_wheels import CHANNELS, rolled, wheels_of
from testplans.declarations import Columns
from testplans.estimate import Estimate

_SENSED = ("voltage_left", "voltage_right", "current_left", "current_right")
COLUMNS = Columns(CHANNELS, optional=frozenset(_SENSED))


class EncoderlessParams(Params):
    track_m: float = Field(0.10, gt=0)
    """The distance between the wheels."""
    wheel_diameter_m: float = Field(0.03, gt=0)
    scale_left: float = Field(1.0, gt=0)
    """The left wheel's true travel over its estimated travel, as the encoderless plan measures it."""
    scale_right: float = Field(1.0, gt=0)


def apply(log: Table, models: Mapping[str, Model], params: EncoderlessParams, method: str) -> Table:
    wheels = wheels_of(models, params.wheel_diameter_m, method)
    _check(log, method)
    left, right = rolled(log, wheels, method)
    path = follow(params.scale_left * left, params.scale_right * right, params.track_m, method)
    return {"x_m": path.x, "y_m": path.y, "heading_rad": path.heading}


def _check(log: Table, method: str) -> None:
    for channel in CHANNELS:
        if (method != "uncorrected" or channel not in _SENSED) and not np.isfinite(
            log.get(channel, [])
        ).any():
            instead = ", or use --method uncorrected" if channel in _SENSED else ""
            raise InputError(
                f"The log has no readings of {COLUMNS.header(channel)}. "
                f"Name them with --col {channel}=HEADER{instead}."
            )
    for channel in ("duty_left", "duty_right"):
        if (most := float(np.nanmax(np.abs(log[channel])))) > 1.05:
            raise InputError(
                f"{channel} reaches {most:g}, but a duty runs from -1 to 1. "
                f"Give its scale, as in --col {channel}=HEADER:1/255."
            )
    times = log["time"][np.isfinite(log["time"])]
    if len(times) > 2 and (behind := np.maximum.accumulate(times) > times).mean() > 0.05:
        raise InputError(
            f"The time runs backwards after {times[behind.argmax() - 1]:g} s. Give each drive its own file."
        )


estimate = Estimate(
    summary="A robot's path from its motors' duty, voltage and current (Arvin and Bekravi)",
    columns=COLUMNS,
    methods=METHODS,
    model_kind="motor",
    apply=apply,
    params=EncoderlessParams,
    calibrate_with="motor-model",
)
