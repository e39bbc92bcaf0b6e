"""The published Kalman filter (Liu, Tosun and Yim, Eqs. 9 to 14), on the cubics.

Mended: each wiper is blind where Section 4 says, not Eq. 4; valid ranges come from the calibration's data;
the innovation is wrapped, in place of Eq. 6. The paper gives no Q or R: R is the cubic's mean square error.
"""

import math
from collections.abc import Mapping

import numpy as np

from estimators.arrays import Floats, wrap
from estimators.paintpot.joint import Tracked, intervals
from estimators.paintpot.model import Calibration, Wiper

COMMANDED_SPEED_SIGMA = 0.5
"""The square root of Q, in rad/s."""
FREE_SPEED_SIGMA = 3.0
"""The same without a command, when the noise has to stand for all of the motion."""


def track(
    model: Calibration, time: Floats, counts: Mapping[str, Floats], speed: Floats | None = None
) -> Tracked:
    blank = np.full(len(time), np.nan)
    features = np.column_stack([_feature(model, w, counts.get(w.channel, blank)) for w in model.wipers])
    noises = [wiper.cubic_error_rad**2 for wiper in model.wipers]
    commands = blank if speed is None else speed
    mean, variance, command, speed_sigma = 0.0, math.inf, 0.0, FREE_SPEED_SIGMA
    means, variances = [], []
    for dt, u, row in zip(intervals(time).tolist(), commands.tolist(), features.tolist(), strict=True):
        if math.isfinite(u):
            command, speed_sigma = u, COMMANDED_SPEED_SIGMA
        seen = [(z, r) for z, r in zip(row, noises, strict=True) if not math.isnan(z)]
        if math.isinf(variance):
            if seen:
                mean, variance = seen[0]
        else:
            predicted = mean = mean + command * dt
            variance += (speed_sigma * dt) ** 2
            # Eqs. 10 to 12 with a diagonal R, in information form.
            variance = 1 / (1 / variance + sum(1 / r for _, r in seen))
            mean += variance * sum(math.remainder(z - predicted, math.tau) / r for z, r in seen)
        means.append(mean)
        variances.append(variance)
    angle = np.array(means)
    return Tracked(wrap(angle) if model.sensor == "wheel" else angle, np.minimum(np.sqrt(variances), math.pi))


def _feature(model: Calibration, wiper: Wiper, counts: Floats) -> Floats:
    """The cubic's angle, or NaN. A tilt sensor's feature is always available, short of the ADC's rails."""
    valid = (counts >= wiper.low_counts) & (counts <= wiper.high_counts)
    if model.sensor == "tilt" and model.full_scale is not None:
        valid = (counts > 0) & (counts < model.full_scale)
    return np.polyval(wiper.cubic, np.where(valid, counts, np.nan)).astype(float)
