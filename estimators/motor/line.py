"""A straight line by least squares, with its standard errors."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats


@dataclass(frozen=True)
class Line:
    """The standard errors are NaN when only two points were fitted."""

    slope: float
    intercept: float
    slope_sigma: float
    intercept_sigma: float
    scatter: float
    r_squared: float

    def __call__(self, x: Floats) -> Floats:
        return self.slope * x + self.intercept


def levels(x: Floats) -> int:
    """How many different settings these are, counting as one those within 2% of the largest."""
    count, rest = 0, np.sort(x)
    apart = 0.02 * float(np.abs(x).max(initial=0.0))
    while len(rest):
        count, rest = count + 1, rest[np.searchsorted(rest, rest[0] + apart, side="right") :]
    return count


def fit_line(x: Floats, y: Floats) -> Line | None:
    """None unless there are two different settings of x."""
    if levels(x) < 2:
        return None
    dx, dy = x - x.mean(), y - y.mean()
    spread, total = float(dx @ dx), float(dy @ dy)
    if not spread:
        return None
    slope = float(dx @ dy) / spread
    left = float(np.sum((dy - slope * dx) ** 2))
    scatter = math.sqrt(left / (len(x) - 2)) if len(x) > 2 else math.nan
    slope_sigma = scatter / math.sqrt(spread)
    return Line(
        slope=slope,
        intercept=float(y.mean() - slope * x.mean()),
        slope_sigma=slope_sigma,
        intercept_sigma=slope_sigma * math.sqrt(np.mean(x**2)),
        scatter=scatter,
        r_squared=1 - left / total if total else 0.0,
    )
