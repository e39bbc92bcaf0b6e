"""The array types, and the few operations on them that every estimator needs."""

import math

import numpy as np
from numpy.typing import NDArray

from estimators.errors import FitError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_OVERFLOW = 1e12


def wrap(angle_rad: Floats) -> Floats:
    """Into [-pi, pi)."""
    return (angle_rad + math.pi) % math.tau - math.pi


def rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2)))


def bridged(column: Floats) -> Floats:
    """Each missing or overflowed cell filled in from its neighbours; zeros if there is no reading at all."""
    present = np.flatnonzero(np.abs(column) < _OVERFLOW)
    if not len(present):
        return np.zeros(len(column))
    return np.asarray(np.interp(np.arange(len(column)), present, column[present]))


def required(column: Floats, name: str) -> Floats:
    """The same for a column that must hold a reading."""
    if not (np.abs(column) < _OVERFLOW).any():
        raise FitError(f"The column {name} holds no numbers. Name the right one with --col.")
    return bridged(column)
