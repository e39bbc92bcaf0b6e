"""The published method: a low-pass filter, noise thresholds, five states and a heading reference."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from estimators.arrays import Floats, required
from estimators.pose3d.frames import Log, Poses, steps

PERIOD_S = 0.2
_STRAIGHT_SHARE = 0.15


class State(IntEnum):
    LEVEL = 0
    UP = 1
    DOWN = 2
    RIGHT_SIDE_UP = 3
    RIGHT_SIDE_DOWN = 4


_UPHILL_RAD = np.array([0.0, 0.0, np.pi, np.pi / 2, -np.pi / 2])
"""The heading that leads straight uphill, in each state."""


@dataclass(frozen=True)
class Tuning:
    """Table 2. ``alpha`` and ``window`` are for a period of 0.2 s, and keep their times at any other."""

    alpha: float = 0.9
    window: int = 20
    enter_guard_rad: float = math.radians(0.2)
    leave_guard_rad: float = math.radians(0.1)
    straight_s: float = 1.0
    heading_reference: bool = True


def low_pass(time_s: Floats, gravity: Floats, alpha: float) -> Floats:
    """Eq. 7, started at the first reading."""
    keeps = (alpha ** (steps(time_s) / PERIOD_S)).tolist()
    filtered = np.empty_like(gravity)
    for axis, readings in enumerate(gravity.tolist()):
        value, column = readings[0], []
        for keep, reading in zip(keeps, readings, strict=True):
            value = keep * value + (1 - keep) * reading
            column.append(value)
        filtered[axis] = column
    return filtered


def thresholds(time_s: Floats, noise: Floats, window: int) -> Floats:
    """Eqs. 8 to 11, over the last ``window`` periods."""
    after = np.arange(1, len(time_s) + 1)
    first = np.searchsorted(time_s, time_s - (window - 0.5) * PERIOD_S)
    totals = np.cumsum(np.insert(np.abs(noise), 0, 0, axis=-1), axis=-1)
    return np.asarray(np.arctan((totals[..., after] - totals[..., first]) / (after - first)))


def states(filtered: Floats, limits: Floats, tuning: Tuning) -> np.ndarray:
    """Eqs. 12 to 18 and Fig. 7. A tilted state is left only for the level one."""
    bank, elevation = np.arctan2(-filtered[:2], -filtered[2])
    beyond = np.abs([bank, elevation]) - limits
    level = beyond.max(axis=0) <= tuning.leave_guard_rad
    by_bank = np.where(bank > 0, State.RIGHT_SIDE_UP, State.RIGHT_SIDE_DOWN)
    tilted = np.where(beyond[0] > beyond[1], by_bank, np.where(elevation > 0, State.UP, State.DOWN))
    entered = np.where(beyond.max(axis=0) > tuning.enter_guard_rad, tilted, State.LEVEL)
    state, found = 0, []
    for leave, enter in zip(level.tolist(), entered.tolist(), strict=True):
        state = 0 if leave else state or enter
        found.append(state)
    return np.array(found)


def going_straight(log: Log, seconds: float) -> np.ndarray:
    """Whether the wheels have kept pace with each other for this long, as far as real wheels ever do."""
    time_s = log.time_s

    def lately(cumulative: Floats) -> Floats:
        return np.abs(cumulative - np.interp(time_s - PERIOD_S, time_s, cumulative))

    mean_m = lately(log.left_m + log.right_m) / 2
    straight = (lately(log.left_m - log.right_m) <= _STRAIGHT_SHARE * mean_m) & (mean_m > 0)
    began_s = np.maximum.accumulate(np.where(straight, time_s[0], time_s))
    return np.asarray(time_s - began_s > seconds + 1e-9)


def run_states(log: Log, tuning: Tuning) -> tuple[Floats, np.ndarray]:
    """The filtered gravity and the state, at each row."""
    gravity = np.array([required(row, "accel") for row in log.gravity])
    filtered = low_pass(log.time_s, gravity, tuning.alpha)
    limits = thresholds(log.time_s, (gravity - filtered)[:2], tuning.window)
    return filtered, states(filtered, limits, tuning)


def locate(log: Log, track_m: float, tuning: Tuning) -> Poses:
    """Eqs. 19 to 44, with the cosine that Eqs. 31 and 32 need and atan2 for the four quadrants."""
    filtered, state = run_states(log, tuning)
    tilt = np.arctan2(np.hypot(filtered[0], filtered[1]), -filtered[2])
    elevation = tilt * np.array([0, 1, -1, 0, 0])[state]
    bank = tilt * np.array([0, 0, 0, 1, -1])[state]

    heading = (log.left_m - log.right_m) / track_m
    if tuning.heading_reference:
        absolute = np.arctan2(filtered[0], -filtered[1]) + _UPHILL_RAD[state]
        used = np.flatnonzero((state != State.LEVEL) & going_straight(log, tuning.straight_s))
        corrections = np.unwrap(np.append(0.0, (absolute - heading)[used]))
        heading = heading + corrections[np.searchsorted(used, np.arange(len(state)), side="right")]

    forward = steps(log.left_m + log.right_m) / 2
    across, along = forward * np.sin(heading), forward * np.cos(heading)
    x, y = np.cumsum(across * np.cos(bank)), np.cumsum(along * np.cos(elevation))
    return Poses(x, y, np.cumsum(across * np.sin(bank) + along * np.sin(elevation)), heading, elevation, bank)
