"""Penalised least squares for a table of evenly spaced knots, joined by straight lines.

The table is what a microcontroller evaluates, so it is fitted directly, not sampled from a spline.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Floats


@dataclass(frozen=True)
class Design:
    """Samples placed on a table's knots. ``extras`` are further regressors, with a coefficient each."""

    size: int
    cell: NDArray[np.intp]
    part: Floats
    extras: Sequence[Floats]

    @classmethod
    def of(cls, x: Floats, knots: Floats, extras: Sequence[Floats] = ()) -> "Design":
        place = (x - knots[0]) / (knots[1] - knots[0])
        cell = np.clip(place, 0, len(knots) - 2).astype(np.intp)
        return cls(len(knots), cell, place - cell, extras)

    def gather(self, values: Floats) -> Floats:
        """The sum at each knot, with each sample shared between its two."""
        below = np.bincount(self.cell, values * (1 - self.part), self.size)
        return np.asarray(below + np.bincount(self.cell + 1, values * self.part, self.size), dtype=float)

    def normal_equations(self, y: Floats, weight: Floats) -> tuple[Floats, Floats]:
        size = self.size
        matrix = np.zeros((size + len(self.extras),) * 2)
        beside = np.bincount(self.cell, weight * self.part * (1 - self.part), size - 1)
        band = np.diag(beside, 1) + np.diag(beside, -1)
        matrix[:size, :size] = band + np.diag(self.gather(weight) - band.sum(axis=1))
        for row, extra in enumerate(self.extras, size):
            matrix[row, :] = matrix[:, row] = self._project(weight * extra)
        return matrix, self._project(weight * y)

    def predict(self, solution: Floats) -> Floats:
        y: Floats = solution[self.cell] * (1 - self.part) + solution[self.cell + 1] * self.part
        for coefficient, extra in zip(solution[self.size :], self.extras, strict=True):
            y += coefficient * extra
        return y

    def penalty(self, smoothing: float) -> Floats:
        """Stiffness against bending, to add to the matrix of the normal equations."""
        return smoothing * _bending(self.size, len(self.extras)) + 1e-9 * np.eye(self.size + len(self.extras))

    def fit(self, y: Floats, weight: Floats, smoothing: float) -> Floats:
        matrix, vector = self.normal_equations(y, weight)
        return np.asarray(np.linalg.solve(matrix + self.penalty(smoothing), vector), dtype=float)

    def _project(self, values: Floats) -> Floats:
        return np.append(self.gather(values), [values @ extra for extra in self.extras])


@cache
def _bending(size: int, extras: int) -> Floats:
    bends = np.diff(np.eye(size, size + extras), 2, axis=0)
    return bends.T @ bends


def monotone(values: Floats) -> Floats:
    """The table made strictly monotone, in the direction from its first value to its last."""
    sign = 1.0 if values[-1] >= values[0] else -1.0
    rising = sign * values
    middle = (np.maximum.accumulate(rising) + np.minimum.accumulate(rising[::-1])[::-1]) / 2
    return np.asarray(sign * (middle + 1e-6 * np.arange(len(values))), dtype=float)
