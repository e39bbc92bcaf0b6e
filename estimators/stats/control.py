"""Shewhart control charts and process capability (Montgomery, Introduction to Statistical Quality Control).

Sigma within comes from ranges: those of the subgroups for an X-bar/R chart, and those of neighbouring
readings for an individuals chart. The baseline alone sets the limits and the capability.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats, Mask
from estimators.errors import FitError

MIN_POINTS = 5
SETTLED_POINTS = 20
"""Limits from fewer points than this are provisional."""
RULES = {
    "beyond_limits": "outside the control limits",
    "two_of_three": "two of three beyond 2 sigma, on one side",
    "four_of_five": "four of five beyond 1 sigma, on one side",
    "run_of_eight": "eight in a row on one side of the centre",
    "trend_of_six": "six in a row rising or falling",
    "range": "range outside its limits",
}


@dataclass(frozen=True)
class Track:
    """One panel of a chart. Limits are for each point, since subgroups may differ in size."""

    points: Floats
    centre: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Signal:
    index: int
    """The point, from 0, that completes the pattern."""
    rule: str


@dataclass(frozen=True)
class Capability:
    """Cp and Pp need both limits of the specification; Cpk and Ppk need one."""

    cp: float | None
    cpk: float | None
    pp: float | None
    ppk: float | None


@dataclass(frozen=True)
class ControlChart:
    kind: Literal["individuals", "xbar-r"]
    baseline: int
    mean: float
    sigma: float
    sigma_overall: float
    location: Track
    ranges: Track
    signals: tuple[Signal, ...]

    def capability(self, low: float | None, high: float | None) -> Capability:
        margins = [] if low is None else [self.mean - low]
        margins += [] if high is None else [high - self.mean]
        indices: list[float | None] = []
        for sigma in (self.sigma, self.sigma_overall):
            indices.append(sum(margins) / (6 * sigma) if len(margins) == 2 else None)
            indices.append(min(margins) / (3 * sigma) if margins else None)
        return Capability(*indices)


@cache
def range_constants(size: int) -> tuple[float, float]:
    """d2 and d3: the mean and standard deviation of the range of so many standard normal readings."""
    if size < 2:
        return math.nan, math.nan
    x, step = np.linspace(-8, 8, 801, retstep=True)
    below = np.array([(1 + math.erf(at / math.sqrt(2))) / 2 for at in x])
    # The chance that the smallest reading is under one grid point and the largest is over another.
    lower, upper = below[:, None], below[None, :]
    straddled = np.triu(1 - upper**size - (1 - lower) ** size + np.abs(upper - lower) ** size)
    mean = np.trace(straddled) * step
    square = (2 * straddled.sum() - np.trace(straddled)) * step**2 - step**2 / 6
    return float(mean), math.sqrt(square - mean**2)


def control_chart(
    values: Sequence[float] | Floats, subgroups: ArrayLike | None = None, baseline: int | None = None
) -> ControlChart:
    """``subgroups`` numbers each reading's point from 0. The first ``baseline`` points set the limits."""
    readings = np.asarray(values, np.float64)
    point = np.arange(len(readings)) if subgroups is None else np.asarray(subgroups, np.int64)
    sizes = np.bincount(point)
    base = len(sizes) if baseline is None else baseline
    if not np.isfinite(readings).all():
        raise FitError("A control chart needs finite readings.")
    if base > len(sizes):
        raise FitError(f"The baseline is {base} points, and there are only {len(sizes)}. Shorten it.")
    if base < MIN_POINTS:
        raise FitError(
            f"Too little data for a control chart: limits take at least {MIN_POINTS} points, "
            f"better {SETTLED_POINTS}, and the baseline has {base}."
        )
    means = np.bincount(point, readings) / sizes
    individuals = sizes.max() == 1
    if individuals:
        ranges, spans = np.abs(np.diff(means, prepend=np.nan)), np.full(len(sizes), 2)
    else:
        ordered, starts = readings[np.argsort(point, kind="stable")], np.cumsum(sizes) - sizes
        ranges = np.maximum.reduceat(ordered, starts) - np.minimum.reduceat(ordered, starts)
        ranges[sizes == 1], spans = np.nan, sizes
    distinct, which = np.unique(spans, return_inverse=True)
    d2, d3 = np.array([range_constants(int(size)) for size in distinct])[which].T
    estimates = (ranges / d2)[:base]
    if not np.any(estimates > 0):
        raise FitError(
            "The baseline shows no variation from reading to reading, so it sets no limits. "
            "Record more digits, or take a longer baseline."
        )
    sigma, settled = float(np.nanmean(estimates)), readings[point < base]
    mean, error = float(settled.mean()), sigma / np.sqrt(sizes)
    location = Track(means, np.full(len(sizes), mean), mean - 3 * error, mean + 3 * error)
    spread = Track(ranges, d2 * sigma, np.maximum(d2 - 3 * d3, 0) * sigma, (d2 + 3 * d3) * sigma)
    broken = [*_broken_rules((means - mean) / error, means)]
    broken.append(("range", (ranges > spread.high) | (ranges < spread.low)))
    signals = [Signal(int(index), rule) for rule, where in broken for index in np.flatnonzero(where)]
    return ControlChart(
        "individuals" if individuals else "xbar-r",
        base,
        mean,
        sigma,
        float(settled.std(ddof=1)),
        location,
        spread,
        tuple(sorted(signals, key=lambda signal: signal.index)),
    )


def _completes(hits: Mask, needed: int, among: int) -> Mask:
    return hits & (np.convolve(hits, np.ones(among, np.int64))[: len(hits)] >= needed)


def _broken_rules(z: Floats, means: Floats) -> Iterator[tuple[str, Mask]]:
    """The four Western Electric rules, and Nelson's rule for a trend."""
    for rule, zone, needed, among in (
        ("beyond_limits", 3, 1, 1),
        ("two_of_three", 2, 2, 3),
        ("four_of_five", 1, 4, 5),
        ("run_of_eight", 0, 8, 8),
    ):
        yield rule, _completes(z > zone, needed, among) | _completes(z < -zone, needed, among)
    steps = np.diff(means, prepend=means[0])
    yield "trend_of_six", _completes(steps > 0, 5, 5) | _completes(steps < 0, 5, 5)
