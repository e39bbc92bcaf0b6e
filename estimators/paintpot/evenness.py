"""How far a tracker's frames can be trusted, judged from the frames alone.

A driven joint moves smoothly, so each frame should lie on the line between its neighbours. One that was
stamped late does not, and its error would otherwise be put down to the sensor.
"""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask
from estimators.paintpot.track import DROPOUT_RAD

_STRAY_RAD = DROPOUT_RAD / 2
_STRETCHED = 1.5


@dataclass(frozen=True)
class Evenness:
    time_s: Floats
    sound: Mask
    """For each interval between two frames: neither of them strays or is late."""
    stray_share: float
    """Of the travel, how much is in the other intervals."""
    scatter_rad: float
    """The RMS distance of a frame from its line, over the travel that is sound."""

    def vouches_for(self, time_s: Floats) -> Mask:
        vouched: Mask = np.pad(self.sound, 1)[np.searchsorted(self.time_s, time_s)]
        return vouched


def evenness(time_s: Floats, angle_rad: Floats) -> Evenness:
    """The angle may be wrapped, and lost frames may be NaN or left out."""
    seen = np.isfinite(time_s) & np.isfinite(angle_rad)
    time, first = np.unique(time_s[seen], return_index=True)
    angle = np.unwrap(angle_rad[seen][first])
    along = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    off = np.pad(np.abs(angle[:-2] + along * (angle[2:] - angle[:-2]) - angle[1:-1]), 1)
    stray = np.maximum(off[:-1], off[1:]) > _STRAY_RAD
    # Frames that come later and later lie on a line of their own, which ends at a stray one.
    suspect = stray | (np.diff(time) > _STRETCHED * np.median(np.diff(time)))
    spell = np.cumsum(~suspect)
    sound = ~(suspect & np.isin(spell, spell[stray]))
    travel = np.abs(np.diff(angle)) + 1e-12
    squares = (off[:-1] ** 2 + off[1:] ** 2) / 2
    scatter = np.sqrt(np.average(squares[sound], weights=travel[sound])) if sound.any() else np.inf
    return Evenness(time, sound, float(travel[~sound].sum() / travel.sum()), float(scatter))
