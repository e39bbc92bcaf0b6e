"""The paper's frame: x right, y forward, z up, heading clockwise from +y, and gravity at (0, 0, -1).

Elevation and bank are the surface's, as a robot facing +y would feel them: nose up, then right side up
(Eq. 5). Heading is measured within the surface.
"""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, required
from estimators.errors import FitError


@dataclass(frozen=True)
class Log:
    """Travel is cumulative. ``gravity`` has rows x, y and z, in g, with NaN where a reading is missing."""

    time_s: Floats
    left_m: Floats
    right_m: Floats
    gravity: Floats

    @classmethod
    def mended(cls, time_s: Floats, left_m: Floats, right_m: Floats, accel_g: Floats) -> "Log":
        """Fills missing cells, and turns a sensor that reads +1 g on z when level into one that reads -1."""
        if not len(time_s):
            raise FitError("The log has no rows.")
        # An all-zero or wild reading is a dropout or a knock, and no measure of gravity.
        size = np.linalg.norm(np.clip(accel_g, -1e9, 1e9), axis=0)
        gravity = np.where((size > 0.3) & (size < 3), accel_g, np.nan)
        if np.nansum(np.sign(gravity[2])) > 0:
            gravity = -gravity
        steps_s = np.diff(required(time_s, "time_s"), prepend=required(time_s, "time_s")[0])
        left, right = required(left_m, "left_m"), required(right_m, "right_m")
        return cls(np.cumsum(np.maximum(steps_s, 0)), left - left[0], right - right[0], gravity)


@dataclass(frozen=True)
class Poses:
    x_m: Floats
    y_m: Floats
    z_m: Floats
    heading_rad: Floats
    elevation_rad: Floats
    bank_rad: Floats


def steps(cumulative: Floats) -> Floats:
    return np.diff(cumulative, prepend=cumulative[0])


def odometry(log: Log, track_m: float) -> Poses:
    """Eqs. 1 to 3: the encoders alone, on a floor that is taken to be level."""
    heading = (log.left_m - log.right_m) / track_m
    forward, flat = steps(log.left_m + log.right_m) / 2, np.zeros(len(heading))
    x, y = np.cumsum(forward * np.sin(heading)), np.cumsum(forward * np.cos(heading))
    return Poses(x, y, flat, heading, flat, flat)
