"""A robot's two wheels, from the motor models that are stored for it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimators.arrays import Floats
from estimators.odometry.encoderless import Lines, Readings, Wheel, intervals, mended, travel
from testplans import InputError, Model, Table

SIDES = ("left", "right")
CHANNELS = {
    "time": "s",
    "duty_left": "",
    "duty_right": "",
    "battery": "V",
    "voltage_left": "V",
    "voltage_right": "V",
    "current_left": "A",
    "current_right": "A",
}
_WANTED = {
    "alpha": "speeds at several voltages",
    "run_slope": "the current while it runs",
    "resistance": "stalled points (a current with the shaft standing still)",
}


def wheels_of(models: Mapping[str, Model], diameter_m: float, method: str) -> tuple[Wheel, Wheel]:
    """Each side's own motor if one is mounted there, and otherwise the unit's."""
    left, right = (models.get(f"{side}/motor") or models.get("motor") for side in SIDES)
    if left is None and right is None:
        raise InputError(
            "Encoderless odometry needs a motor model. Run motor-model, then name that unit with --serial."
        )
    if left is None or right is None:
        raise InputError(
            f"The {'left' if left is None else 'right'} wheel has no motor model. "
            "Mount a calibrated motor in that slot too, or run motor-model on the robot's own serial."
        )
    return _wheel(left, diameter_m, method), _wheel(right, diameter_m, method)


def _wheel(model: Model, diameter_m: float, method: str) -> Wheel:
    stored = model.parameters
    lacks = [
        name for name in (("alpha",) if method == "uncorrected" else _WANTED) if stored.get(name) is None
    ]
    if lacks:
        instead = "" if "alpha" in lacks else ", or use the method uncorrected"
        raise InputError(
            f"The motor model of {model.serial} has no {' or '.join(lacks)}. "
            f"Fit motor-model again with {' and '.join(_WANTED[name] for name in lacks)}{instead}."
        )
    forward = reverse = _lines(stored)
    # Two lines are noisier than one, so they serve only where the directions really differ.
    if abs(stored.get("asymmetry") or 0.0) > 0.01:
        forward, reverse = (_lines({**stored, **_known(stored[way])}) for way in ("forward", "reverse"))
    ohms = stored.get("resistance") or math.nan
    if any(lines.alpha <= 0 or lines.run_slope * ohms >= 1 for lines in (forward, reverse)):
        raise InputError(f"The motor model of {model.serial} is not that of a working motor. Fit it again.")
    return Wheel(forward, reverse, ohms, diameter_m)


def _known(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _lines(stored: Mapping[str, Any]) -> Lines:
    known = _known(stored)
    return Lines(*(known.get(name, math.nan) for name in ("alpha", "beta", "run_slope", "run_current")))


def rolled(log: Table, wheels: tuple[Wheel, Wheel], method: str) -> tuple[Floats, Floats]:
    """Each wheel's travel in the interval that ends at each row."""
    seconds, blank = intervals(log["time"]), np.full(len(log["time"]), np.nan)

    def one(side: str, wheel: Wheel) -> Floats:
        volts, amps = (log.get(f"{name}_{side}", blank) for name in ("voltage", "current"))
        return travel(
            wheel, mended(wheel, Readings(log[f"duty_{side}"], log["battery"], volts, amps)), seconds, method
        )

    return one("left", wheels[0]), one("right", wheels[1])
