"""From each wheel's travel to the robot's path."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats

Start = tuple[float, float, float]
ORIGIN: Start = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Path:
    """Metres, and radians that run on past a full turn."""

    x: Floats
    y: Floats
    heading: Floats

    def pose(self, row: int) -> Start:
        return float(self.x[row]), float(self.y[row]), float(self.heading[row])

    def distance_to(self, other: "Path") -> Floats:
        return np.hypot(self.x - other.x, self.y - other.y)


def along_arcs(left_m: Floats, right_m: Floats, track_m: float, start: Start = ORIGIN) -> Path:
    """The pose after each step, exact if each wheel's speed is steady within a step."""
    turn = (right_m - left_m) / track_m
    heading = start[2] + np.cumsum(turn)
    chord = (left_m + right_m) / 2 * np.sinc(turn / (2 * np.pi))
    return _path(chord, heading - turn / 2, heading, start)


def turn_then_move(left_m: Floats, right_m: Floats, track_m: float, start: Start = ORIGIN) -> Path:
    """Arvin and Bekravi's Eqs. 10 and 11: each step is straight, along the heading at its end."""
    heading = start[2] + np.cumsum((right_m - left_m) / track_m)
    return _path((left_m + right_m) / 2, heading, heading, start)


def _path(length: Floats, direction: Floats, heading: Floats, start: Start) -> Path:
    x = start[0] + np.cumsum(length * np.cos(direction))
    y = start[1] + np.cumsum(length * np.sin(direction))
    return Path(x, y, heading)
