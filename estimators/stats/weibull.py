"""The two-parameter Weibull distribution, F(t) = 1 - exp(-(t / scale)^shape), fitted to lives.

The fit is by maximum likelihood with right-censoring. Bounds are likelihood-ratio intervals, which hold
their level with few failures better than the normal approximation does (Meeker and Escobar, Statistical
Methods for Reliability Data, chapter 8).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats, Mask
from estimators.errors import FitError

MIN_FAILURES = 3
_B10 = math.log(-math.log(0.9))
_LOG_SHAPES = (-12.0, 16.0)


@dataclass(frozen=True)
class Bounded:
    """A bound is None if the data set none."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class WeibullFit:
    shape: Bounded
    scale: Bounded
    b10: Bounded
    """The life by which a tenth have failed."""
    confidence: float

    def failed_by(self, life: ArrayLike) -> Floats:
        return -np.expm1(-((np.asarray(life, np.float64) / self.scale.value) ** self.shape.value))


class _Likelihood:
    """In logarithms of life, measured from the longest, so that no power overflows."""

    def __init__(self, lives: Floats, failed: Mask, counts: Floats):
        self.origin = math.log(lives.max())
        self.logs, self.counts = np.log(lives) - self.origin, counts
        self.failures = float(counts[failed].sum())
        self.mean_failure = float(counts[failed] @ self.logs[failed]) / self.failures

    def _exposure(self, shape: float) -> tuple[float, float]:
        """The logarithm of the sum of life^shape, and the mean log life under those weights."""
        weights = self.counts * np.exp(shape * self.logs)
        return math.log(weights.sum()), float(weights @ self.logs / weights.sum())

    def at(self, shape: float, log_life: float, hazard: float) -> float:
        """With the cumulative hazard at ``log_life`` fixed at exp(hazard)."""
        total = math.exp(min(self._exposure(shape)[0] - shape * log_life + hazard, 600))
        return self.failures * (math.log(shape) + shape * (self.mean_failure - log_life) + hazard) - total

    def best_log_scale(self, shape: float) -> float:
        return (self._exposure(shape)[0] - math.log(self.failures)) / shape

    def best_shape(self) -> float:
        return _root(lambda shape: 1 / shape + self.mean_failure - self._exposure(shape)[1])

    def given_shape(self, log_shape: float) -> float:
        shape = math.exp(log_shape)
        return self.at(shape, self.best_log_scale(shape), 0)

    def given_life(self, log_life: float, hazard: float) -> float:
        def slope(shape: float) -> float:
            log_sum, mean = self._exposure(shape)
            total = math.exp(min(log_sum - shape * log_life + hazard, 600))
            return self.failures * (1 / shape + self.mean_failure - log_life) - total * (mean - log_life)

        return self.at(_root(slope), log_life, hazard)


def _zero(function: Callable[[float], float], start: float, end: float) -> float:
    from scipy.optimize import brentq  # Here, because the service imports this module and seldom fits a life.

    return float(brentq(function, start, end, xtol=1e-13))


def _root(slope: Callable[[float], float]) -> float:
    """The shape at which a falling slope passes zero."""
    if slope(math.exp(_LOG_SHAPES[1])) >= 0:
        return math.exp(_LOG_SHAPES[1])
    return math.exp(_zero(lambda log_shape: slope(math.exp(log_shape)), *_LOG_SHAPES))


def _bounded(
    profile: Callable[[float], float], best: float, step: float, drop: float, origin: float
) -> Bounded:
    floor = profile(best) - drop

    def bound(reach: float) -> float | None:
        while abs(reach) < 100:
            if profile(best + reach) < floor:
                return math.exp(origin + _zero(lambda at: profile(at) - floor, best, best + reach))
            reach *= 2
        return None

    return Bounded(math.exp(origin + best), bound(-step), bound(step))


def fit_weibull(
    lives: ArrayLike, failed: ArrayLike, counts: ArrayLike | None = None, confidence: float = 0.95
) -> WeibullFit:
    """A unit that has not failed is known to last at least its life so far."""
    life, broke = np.asarray(lives, np.float64), np.asarray(failed, np.bool_)
    weight = np.ones(len(life)) if counts is None else np.asarray(counts, np.float64)
    if not 0.5 <= confidence < 1:
        raise FitError(f"A confidence of {confidence:g} is not between 0.5 and 1. Give it like 0.95.")
    if not np.all(np.isfinite(life) & (life >= 0)) or np.any(broke & (life == 0) & (weight > 0)):
        raise FitError("A Weibull fit needs lives above zero. Leave out units that were dead on arrival.")
    used = (life > 0) & (weight > 0)
    life, broke, weight = life[used], broke[used], weight[used]
    if (failures := weight[broke].sum()) < MIN_FAILURES:
        raise FitError(
            f"Too few failures for a Weibull fit: {failures:.0f} among {weight.sum():,.0f} units, and it "
            f"takes at least {MIN_FAILURES}. Test more units, or for longer."
        )
    if np.ptp(life[broke]) <= 1e-6 * life[broke].max():
        raise FitError(
            "Every failure came at the same life, which shows no scatter to fit. Check more often."
        )
    likelihood = _Likelihood(life, broke, weight)
    shape = likelihood.best_shape()
    log_scale = likelihood.best_log_scale(shape)
    if max(abs(log_scale), -_B10 / shape) > 200:
        raise FitError("These lives are too widely scattered for a Weibull fit. Check their units.")
    drop = NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2
    step = 1 / math.sqrt(failures)

    def life_at(hazard: float) -> Bounded:
        best = log_scale + hazard / shape
        return _bounded(
            lambda at: likelihood.given_life(at, hazard), best, step / shape, drop, likelihood.origin
        )

    shapes = _bounded(likelihood.given_shape, math.log(shape), step, drop, 0)
    return WeibullFit(shapes, life_at(0), life_at(_B10), confidence)


def failure_ranks(lives: ArrayLike, failed: ArrayLike, counts: ArrayLike) -> tuple[Floats, Floats]:
    """Points for a probability plot: each life with a failure, and the middle of the Kaplan-Meier step."""
    life, where = np.unique(np.asarray(lives, np.float64), return_inverse=True)
    weight = np.asarray(counts, np.float64)
    broke = np.bincount(where, weight * np.asarray(failed, np.bool_), len(life))
    at_risk = np.cumsum(np.bincount(where, weight, len(life))[::-1])[::-1]
    stepped = broke > 0
    after = np.cumprod(1 - broke[stepped] / at_risk[stepped])
    before = np.concatenate(([1.0], after))[:-1]
    return life[stepped], 1 - (before + after) / 2
