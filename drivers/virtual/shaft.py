"""The turntable's true motion: stretches of constant acceleration, none of which turns round."""

import math
from typing import NamedTuple

import numpy as np

from drivers.virtual.physics import Floats


class _Stretch(NamedTuple):
    start_s: float
    angle: float
    speed: float
    accel: float

    def angle_at(self, time_s: float) -> float:
        elapsed = time_s - self.start_s
        return self.angle + elapsed * (self.speed + self.accel * elapsed / 2)


class Shaft:
    """Only the present move is kept, so sync the world before changing it."""

    def __init__(self, angle_rad: float = 0.0) -> None:
        self._stretches = [_Stretch(0.0, angle_rad, 0.0, 0.0)]

    @property
    def rests_at_s(self) -> float:
        return self._stretches[-1].start_s

    @property
    def goal_rad(self) -> float:
        return self._stretches[-1].angle

    def angle(self, time_s: float) -> float:
        return self._stretch(time_s).angle_at(time_s)

    def speed(self, time_s: float) -> float:
        stretch = self._stretch(time_s)
        return stretch.speed + stretch.accel * (time_s - stretch.start_s)

    def angles(self, times_s: Floats) -> Floats:
        if len(times_s) == 1:  # A long test asks for one at every move, and arrays are slow for one.
            return np.array([self.angle(float(times_s[0]))])
        starts, angles, speeds, accels = np.array(self._stretches).T
        index = np.maximum(np.searchsorted(starts, times_s, side="right") - 1, 0)
        elapsed = times_s - starts[index]
        result: Floats = angles[index] + elapsed * (speeds[index] + accels[index] * elapsed / 2)
        return result

    def travel(self, start_s: float, end_s: float) -> float:
        if start_s >= self.rests_at_s:
            return 0.0
        corners = [each.angle for each in self._stretches if start_s < each.start_s < end_s]
        path = [self.angle(start_s), *corners, self.angle(end_s)]
        return sum(abs(path[i + 1] - path[i]) for i in range(len(path) - 1))

    def stop(self, now_s: float, accel: float) -> None:
        speed = self.speed(now_s)
        self._stretches = [_Stretch(now_s, self.angle(now_s), speed, 0.0)]
        self._ramp(0.0, accel)

    def move(self, now_s: float, goal_rad: float, top_speed: float, accel: float) -> None:
        """A trapezoid from the present speed, stopping first if the goal is behind or too near."""
        angle, speed = self.angle(now_s), self.speed(now_s)
        self._stretches = [_Stretch(now_s, angle, speed, 0.0)]
        if speed * (goal_rad - angle) < 0 or speed**2 / (2 * accel) > abs(goal_rad - angle):
            self._ramp(0.0, accel)
        self.then(goal_rad, top_speed, accel)

    def then(self, goal_rad: float, top_speed: float, accel: float) -> None:
        """Add a move after the present one."""
        _, angle, speed, _ = self._stretches[-1]
        distance = goal_rad - angle
        peak = min(top_speed, math.sqrt(accel * abs(distance) + speed**2 / 2))
        if peak > 0:
            self._ramp(math.copysign(peak, distance), accel)
            cruise = abs(goal_rad - self.goal_rad) - peak**2 / (2 * accel)
            self._hold(max(cruise, 0.0) / peak, 0.0, math.copysign(peak, distance))
            self._ramp(0.0, accel)
        self._stretches[-1] = self._stretches[-1]._replace(angle=goal_rad)

    def shift(self, seconds: float = 0.0, rad: float = 0.0) -> None:
        self._stretches = [
            each._replace(start_s=each.start_s + seconds, angle=each.angle + rad) for each in self._stretches
        ]

    def _stretch(self, time_s: float) -> _Stretch:
        for stretch in reversed(self._stretches):
            if stretch.start_s <= time_s:
                return stretch
        return self._stretches[0]

    def _ramp(self, speed: float, accel: float) -> None:
        change = speed - self._stretches[-1].speed
        self._hold(abs(change) / accel, math.copysign(accel, change), speed)

    def _hold(self, seconds: float, accel: float, final_speed: float) -> None:
        last = self._stretches[-1] = self._stretches[-1]._replace(accel=accel)
        end_s = last.start_s + seconds
        self._stretches.append(_Stretch(end_s, last.angle_at(end_s), final_speed, 0.0))
