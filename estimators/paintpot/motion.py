"""The reference angle of a log: which way it was turning, and which samples tell something new."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask

_CELL_RAD = 0.01
_LEAST_JITTER_RAD = 0.002
_MOST_JITTER_RAD = 0.03


def play(angle: Floats, half_width: float) -> Floats:
    """Where a follower is that ``angle`` drags along through a slack of ``half_width`` either way."""
    follower = float(angle[0])
    path = []
    for leader in angle.tolist():
        if leader - follower > half_width:
            follower = leader - half_width
        elif follower - leader > half_width:
            follower = leader + half_width
        path.append(follower)
    return np.array(path)


def one_arc(angle: Floats) -> Floats:
    """A tilt sensor's angles as one stretch, where a log wrapped them in the middle of its sweep."""
    ordered = np.sort(angle)
    outside = math.tau - (ordered[-1] - ordered[0])
    holes = np.diff(ordered)
    if outside < -1e-3 or not len(holes) or holes.max() < max(outside, 1.0):
        return angle
    return np.where(angle > ordered[holes.argmax()], angle - math.tau, angle)


@dataclass(frozen=True)
class Motion:
    """One unbroken stretch of a log."""

    steady: Floats
    """The angle without the reference's own jitter."""

    @classmethod
    def of(cls, angle: Floats) -> "Motion":
        bends = np.abs(np.diff(angle, 2))
        sigma = 1.48 * float(np.median(bends)) / math.sqrt(6) if len(bends) else 0.0
        return cls(play(angle, min(max(4 * sigma, _LEAST_JITTER_RAD), _MOST_JITTER_RAD)))

    def side(self, slack_rad: float) -> Floats:
        """+1 or -1 where a slack this wide is surely taken up in that direction, and 0 elsewhere."""
        lead = self.steady - play(self.steady, slack_rad / 2)
        explored = np.maximum.accumulate(self.steady) - np.minimum.accumulate(self.steady)
        taken_up = (np.abs(lead) > 0.499 * slack_rad) & (explored >= slack_rad)
        # A pause before turning back may hide an overshoot that was never logged.
        step = np.diff(self.steady, prepend=self.steady[0])
        moves = np.flatnonzero(step)
        upcoming = np.append(step[moves], 0.0)[np.searchsorted(moves, np.arange(len(step)))]
        return np.where(taken_up & (upcoming * lead >= 0), np.sign(lead), 0.0)

    def fresh(self) -> Mask:
        """All samples but the surplus of a standstill, which would outvote the rest of the track."""
        travel = np.cumsum(np.abs(np.diff(self.steady, prepend=self.steady[0])))
        _, first, cell, size = np.unique(
            travel // _CELL_RAD, return_index=True, return_inverse=True, return_counts=True
        )
        stride = np.ceil(size / (8 * np.median(size))).astype(int)
        keep: Mask = (np.arange(len(travel)) - first[cell]) % stride[cell] == 0
        return keep
