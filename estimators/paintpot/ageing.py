"""How far a sensor has moved from its first calibration."""

import math

import numpy as np

from estimators.arrays import rms, wrap
from estimators.paintpot.calibration import Log
from estimators.paintpot.model import Calibration

_MARGIN_RAD = 0.15


def drift_rad(first: Calibration, now: Calibration) -> float:
    """The RMS error that the first curves would make today, on the worse wiper."""
    drifts = []
    for old, new in zip(first.wipers, now.wipers, strict=True):
        shared = (new.knots >= old.low_counts) & (new.knots <= old.high_counts)
        moved = wrap(np.interp(new.knots, old.knots, old.angle_rad) - np.array(new.angle_rad))
        drifts.append(rms(moved[shared]) if shared.any() else math.pi)
    return max(drifts)


def stray_share(model: Calibration, log: Log) -> float:
    """The share of readings far from a calibration, on the worse wiper: a quick look, with no fit."""
    margin = _MARGIN_RAD + abs(model.backlash_rad) / 2
    shares = [0.0]
    for wiper in model.wipers:
        on_paint = np.abs(wrap(log["angle"] - wiper.middle_rad)) < wiper.reach_rad - margin
        read = np.interp(log[wiper.channel][on_paint], wiper.knots, wiper.angle_rad)
        if len(read):
            shares.append(float(np.mean(np.abs(wrap(read - log["angle"][on_paint])) > margin)))
    return max(shares)
