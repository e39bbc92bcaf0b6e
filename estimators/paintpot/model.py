"""What a calibration knows about a sensor, and how it is stored."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

import numpy as np

from estimators.arrays import Floats
from estimators.errors import FitError

Sensor = Literal["wheel", "tilt"]

CHANNELS: Mapping[Sensor, tuple[str, ...]] = {"wheel": ("wiper0", "wiper1"), "tilt": ("wiper0",)}


@dataclass(frozen=True)
class Wiper:
    """One wiper's curves, from counts to angle.

    Angles run on from one end of the track to the other, past +-pi if need be (the paper's shifted
    angle), with the middle of a wheel's track in [-pi, pi).
    """

    channel: str
    low_counts: float
    high_counts: float
    angle_rad: tuple[float, ...]
    """The monotone curve, midway through the backlash, at even steps from ``low_counts`` to the high."""
    noise_rad: tuple[float, ...]
    """The error of one reading, at the same steps."""
    bias_rad: float
    """The part of that error which averaging does not remove."""
    curve_sigma_rad: float
    """The standard error of the curve itself."""
    cubic: tuple[float, ...]
    """The paper's curve, highest power first."""
    fit_error_rad: float
    cubic_error_rad: float
    dropouts: float
    gap_centre_rad: float | None = None
    gap_width_rad: float | None = None
    """Where the wiper is off the paint. None for a tilt sensor, and where the log did not cross it."""

    @property
    def knots(self) -> Floats:
        return np.linspace(self.low_counts, self.high_counts, len(self.angle_rad))

    @property
    def middle_rad(self) -> float:
        return (self.angle_rad[0] + self.angle_rad[-1]) / 2

    @property
    def reach_rad(self) -> float:
        """From the middle of the track to either end."""
        return abs(self.angle_rad[-1] - self.angle_rad[0]) / 2


@dataclass(frozen=True)
class Calibration:
    """The joint's angle is the curve's, plus half of the backlash in the direction of the last motion."""

    sensor: Sensor
    full_scale: int | None
    """The ADC's top count; None where the readings were not counts."""
    backlash_rad: float
    backlash_sigma_rad: float | None
    """None, with a backlash of zero, where the log turned one way only."""
    wipers: tuple[Wiper, ...]

    def parameters(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def load(cls, parameters: Mapping[str, Any]) -> "Calibration":
        try:
            wipers = tuple(_load_wiper(wiper) for wiper in parameters["wipers"])
            return cls(**{**{field.name: parameters[field.name] for field in fields(cls)}, "wipers": wipers})
        except (KeyError, TypeError) as error:
            raise FitError("The stored model is not a PaintPot's. Calibrate the sensor again.") from error


def _load_wiper(stored: Mapping[str, Any]) -> Wiper:
    values = (stored[field.name] for field in fields(Wiper))
    settled: list[Any] = [tuple(value) if isinstance(value, list) else value for value in values]
    return Wiper(*settled)
