"""A first-order response with a delay: N(t) = final + (start - final) exp(-(t - delay) / tau)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Floats

_MOST_SAMPLES = 5000


@dataclass(frozen=True)
class StepFit:
    start_rpm: float
    final_rpm: float
    tau_s: float
    delay_s: float
    tau_sigma: float
    delay_sigma: float

    def __call__(self, after_s: Floats) -> Floats:
        return _response(after_s, self.start_rpm, self.final_rpm, self.tau_s, self.delay_s)


def _response(after_s: Floats, start: float, final: float, tau_s: float, delay_s: float) -> Floats:
    return final + (start - final) * np.exp(-np.maximum(after_s - delay_s, 0) / tau_s)


def edge_speeds(counts: Floats, edge_s: Floats, counts_per_turn: float) -> tuple[Floats, Floats]:
    """Times and rpm from a tachometer's sampled count and newest edge: the mean from edge to edge."""
    fresh = np.flatnonzero((np.diff(counts) != 0) & (np.diff(edge_s) > 0)) + 1
    counts, edge_s = counts[fresh], edge_s[fresh]
    return (edge_s[1:] + edge_s[:-1]) / 2, 60 * np.diff(counts) / np.diff(edge_s) / counts_per_turn


def fit_step(after_s: Floats, rpm: Floats, start_rpm: float = 0.0) -> StepFit | None:
    """None if the samples, timed from the step, are too few, too slow or too noisy to show the rise."""
    from scipy.optimize import least_squares

    if len(rpm) < 6 or after_s[-1] <= after_s[0]:
        return None
    rise = float(np.median(rpm[-max(len(rpm) // 4, 2) :])) - start_rpm
    if rise == 0:
        return None
    interval = float(after_s[-1] - after_s[0]) / (len(rpm) - 1)
    share = (rpm - start_rpm) / rise
    kept = _thinned(len(rpm))
    times, share = after_s[kept] / interval, share[kept]

    # The 28% and 63% points lie two thirds of a time constant apart.
    early, late = (times[np.argmax(share > level)] for level in (0.283, 0.632))
    tau = max(1.5 * (late - early), 1.0)
    fit = least_squares(
        lambda p: _response(times, 0.0, p[0], p[1], p[2]) - share,
        [1.0, tau, max(late - tau, 0.0)],
        # The voltage may have changed at any time since the row before its first.
        bounds=([0.0, 0.01, -1.0], np.inf),
        x_scale=[1.0, tau, tau],
    )
    final, tau, delay = fit.x.tolist()
    variance = 2 * fit.cost / (len(times) - 3)
    _, tau_sigma, delay_sigma = np.sqrt(np.abs(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac))) * variance)
    rising = np.count_nonzero((times > delay) & (times < delay + 3 * tau))
    if rising < 2 or tau_sigma > 0.3 * tau or math.sqrt(variance) > 0.3 or times[-1] < delay + 2 * tau:
        return None
    return StepFit(
        start_rpm=start_rpm,
        final_rpm=start_rpm + final * rise,
        tau_s=tau * interval,
        delay_s=delay * interval,
        tau_sigma=float(tau_sigma) * interval,
        delay_sigma=float(delay_sigma) * interval,
    )


def _thinned(count: int) -> NDArray[np.intp]:
    """Which samples of a very long step to fit: all of its start, and ever fewer after."""
    if count <= _MOST_SAMPLES:
        return np.arange(count)
    return np.unique(np.geomspace(1, count, _MOST_SAMPLES).astype(np.intp)) - 1
