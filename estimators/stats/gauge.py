"""Gauge repeatability and reproducibility by a crossed, random-effects analysis of variance.

The model and the thresholds are those of the AIAG manual, Measurement Systems Analysis. Unequal numbers of
trials are handled by unweighted cell means, which is the usual table when they are equal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from estimators.arrays import Floats
from estimators.errors import FitError

GOOD_PERCENT = 10
USABLE_PERCENT = 30
MIN_PARTS = 2
MIN_REPEATS = 4


@dataclass(frozen=True)
class Effect:
    source: str
    freedom: int
    squares: float

    @property
    def mean_square(self) -> float:
        return self.squares / self.freedom if self.freedom else 0.0


@dataclass(frozen=True)
class GaugeStudy:
    """Spreads are standard deviations, in the unit of the readings."""

    repeatability: float
    reproducibility: float
    """Operators, and their interaction with the parts."""
    part_variation: float
    mean: float
    interaction_p: float | None
    pooled: bool
    anova: tuple[Effect, ...]
    parts: int
    operators: int
    readings: int

    @property
    def grr(self) -> float:
        return math.hypot(self.repeatability, self.reproducibility)

    @property
    def total(self) -> float:
        return math.hypot(self.grr, self.part_variation)

    @property
    def percent_grr(self) -> float:
        return 100 * self.grr / self.total

    @property
    def ndc(self) -> int:
        """The number of distinct categories into which the gauge sorts these parts."""
        return max(1, int(1.41 * self.part_variation / self.grr))

    def percent_tolerance(self, low: float | None, high: float | None) -> float | None:
        """Six sigma of the gauge against the tolerance, or three against the room before a single limit."""
        if low is not None and high is not None:
            room = (high - low) / 2
        elif (limit := high if low is None else low) is not None:
            room = abs(limit - self.mean)
        else:
            return None
        return 300 * self.grr / room if room > 0 else math.inf


def gauge_study(
    values: Sequence[float] | Floats,
    parts: Sequence[str],
    operators: Sequence[str],
    alpha: float = 0.05,
) -> GaugeStudy:
    """The interaction joins repeatability unless it is significant at ``alpha``."""
    readings = np.asarray(values, np.float64)
    if not 0 <= alpha <= 1:
        raise FitError(f"A significance level of {alpha:g} is not between 0 and 1. Give it like 0.05.")
    (part_names, part), (operator_names, operator) = (
        np.unique(np.asarray(labels, object), return_inverse=True) for labels in (parts, operators)
    )
    p, o = len(part_names), len(operator_names)
    cell = part * o + operator
    if len(np.unique(cell)) < p * o:
        raise FitError("A gauge study needs every operator to measure every part. Fill in what is missing.")
    if p < MIN_PARTS or len(readings) - p * o < MIN_REPEATS:
        raise FitError(
            f"Too little data for a gauge study: it takes at least {MIN_PARTS} parts and {MIN_REPEATS} "
            f"repeat readings, and there are {p} and {len(readings) - p * o}. Measure 10 parts 3 times each."
        )
    trials = np.bincount(cell)
    means = np.bincount(cell, readings) / trials
    error = Effect("repeatability", len(readings) - p * o, float(((readings - means[cell]) ** 2).sum()))
    if math.sqrt(error.mean_square) <= 1e-14 * np.abs(readings).max():
        raise FitError(
            "Every repeat gave the very same reading, so the gauge's own scatter cannot be seen. "
            "Record more digits, or check that the readings are not copies."
        )
    n = float(len(trials) / (1 / trials).sum())
    table = means.reshape(p, o) - means.mean()
    by_part, by_operator = table.mean(axis=1, keepdims=True), table.mean(axis=0, keepdims=True)
    of_parts = Effect("part", p - 1, float(n * o * (by_part**2).sum()))
    of_operators = Effect("operator", o - 1, float(n * p * (by_operator**2).sum()))
    of_both = Effect(
        "interaction", (p - 1) * (o - 1), float(n * ((table - by_part - by_operator) ** 2).sum())
    )
    chance = None
    if o > 1:
        chance = float(fdtrc(of_both.freedom, error.freedom, of_both.mean_square / error.mean_square))
    pooled = chance is not None and chance > alpha
    within = error.mean_square
    if pooled:
        within = (error.squares + of_both.squares) / (error.freedom + of_both.freedom)
    against = within if pooled or o == 1 else of_both.mean_square
    between = max(of_operators.mean_square - against, 0) / (p * n) + max(against - within, 0) / n
    return GaugeStudy(
        repeatability=math.sqrt(within),
        reproducibility=math.sqrt(between),
        part_variation=math.sqrt(max(of_parts.mean_square - against, 0) / (o * n)),
        mean=float(means.mean()),
        interaction_p=chance,
        pooled=pooled,
        anova=tuple(effect for effect in (of_parts, of_operators, of_both, error) if effect.freedom),
        parts=p,
        operators=o,
        readings=len(readings),
    )
