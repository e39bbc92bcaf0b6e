"""Whether a value that is measured again and again has begun to drift.

The model is a constant plus independent noise, which from some point on rises or falls along a straight
line. Several onsets are tried; the slope of each gets Student's t test, with Bonferroni's correction for
their number. A drift must also survive the loss of the one point that speaks most for it, so that one bad
night is not a drift.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask

FEWEST = 8
WINDOW = 90
"""Only this many of the newest values are looked at."""

_LENGTHS = (3, 5, 8, 13, 21, 34, 55)
_LEVEL = 0.002
_WILD_SIGMAS = 6.0
_MEDIAN_STEP_IN_SIGMAS = 0.6745 * math.sqrt(2)


@dataclass(frozen=True)
class Ramp:
    length: int
    """How many of the newest values lie on the ramp."""
    slope: float
    """For each test."""
    before: float
    now: float
    sigma: float
    t: float


def find_ramp(values: Floats) -> Ramp | None:
    """None if the values, oldest first, show no drift or are fewer than ``FEWEST``."""
    values = np.asarray(values, dtype=np.float64)[-WINDOW:]
    if len(values) < FEWEST or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return None
    from scipy.special import stdtrit

    age = np.arange(len(values), dtype=np.float64)[::-1]
    # Readings that move in steps have at least the noise of their rounding, even while they stand still.
    floor = float(np.diff(np.unique(values)).min()) / math.sqrt(12)
    tame = ~_wild(values, floor)
    if tame.sum() < FEWEST - 2:
        return None
    lengths = [*(length for length in _LENGTHS if length < len(values) - 2), len(values) - 1]
    threshold = -stdtrit(tame.sum() - 3, _LEVEL / 2 / len(lengths))
    significant = [ramp for ramp in _fit(age[tame], values[tame], lengths, floor) if abs(ramp.t) > threshold]
    return min(significant, key=lambda ramp: ramp.sigma, default=None)


def _wild(values: Floats, floor: float) -> Mask:
    """Lone spikes in the past, which would pass for noise and hide a drift for months."""
    sigma = max(float(np.median(np.abs(np.diff(values)))) / _MEDIAN_STEP_IN_SIGMAS, floor)
    neighbourhoods = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "symmetric"), 5)
    wild: Mask = np.abs(values - np.median(neighbourhoods, axis=1)) > _WILD_SIGMAS * sigma
    return wild


def _fit(age: Floats, values: Floats, lengths: list[int], floor: float) -> list[Ramp]:
    """For each length (a row here), least squares without the point that adds most to the slope."""
    rise = np.maximum(np.array(lengths)[:, None] - age, 0.0)
    support = (rise - rise.mean(axis=1, keepdims=True)) * (values - values.mean())
    direction = np.sign(support.sum(axis=1, keepdims=True))
    keep = np.arange(len(values)) != np.argmax(support * direction, axis=1, keepdims=True)
    mean_rise, mean = (rise * keep).sum(axis=1) / (len(values) - 1), keep @ values / (len(values) - 1)
    x, y = (rise - mean_rise[:, None]) * keep, (values - mean[:, None]) * keep
    spread, covariance = (x * x).sum(axis=1), (x * y).sum(axis=1)
    ramps = []
    supported = (np.count_nonzero(rise * keep, axis=1) > 1) & (covariance * direction[:, 0] > 0)
    for row in np.flatnonzero(supported):
        slope = float(covariance[row] / spread[row])
        residuals = y[row] - slope * x[row]
        sigma = max(math.sqrt(residuals @ residuals / (len(values) - 3)), floor)
        before = float(mean[row] - slope * mean_rise[row])
        t = slope * math.sqrt(spread[row]) / sigma
        ramps.append(Ramp(lengths[row], slope, before, before + slope * lengths[row], sigma, t))
    return ramps
