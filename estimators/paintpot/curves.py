"""The two curves from counts to angle, each with its error on samples that were left out of the fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from estimators.arrays import Floats, rms
from estimators.paintpot.table import Design, monotone

KNOTS = 97
_FOLDS = 5
_NEIGHBOURS = (1, 2, 3, 4)
"""At one distance alone, the error that samples share is about as small as the noise in measuring it."""
_SMOOTHINGS = (0.3, 3.0, 30.0, 1000.0)


@dataclass(frozen=True)
class Curve:
    """angle = table(counts) + the sum of each coefficient times its regressor."""

    angle_rad: Floats
    noise_rad: Floats
    coefficients: Floats
    coefficient_sigmas: Floats
    error_rad: float
    bias_rad: float
    sigma_rad: float


def fit_curve(
    counts: Floats, angle: Floats, extras: Sequence[Floats], smoothings: Sequence[float] = _SMOOTHINGS
) -> Curve:
    """The monotone curve, as stiff as cross-validation finds best. Samples come in the order taken."""
    design = Design.of(counts, np.linspace(counts.min(), counts.max(), KNOTS), extras)
    fold = _folds(len(counts))
    parts = [design.normal_equations(angle, (fold == k).astype(float)) for k in range(_FOLDS)]
    matrix, vector = np.sum([m for m, _ in parts], axis=0), np.sum([v for _, v in parts], axis=0)

    def solve(matrix: Floats, vector: Floats, smoothing: float) -> Floats:
        solution = np.linalg.solve(matrix + design.penalty(smoothing), vector)
        return np.append(monotone(solution[:KNOTS].astype(float)), solution[KNOTS:])

    def left_out(smoothing: float) -> Floats:
        guesses = [design.predict(solve(matrix - m, vector - v, smoothing)) for m, v in parts]
        return np.asarray(angle - np.choose(fold, guesses), dtype=float)

    smoothing, errors = min(((s, left_out(s)) for s in smoothings), key=lambda trial: rms(trial[1]))
    solution = solve(matrix, vector, smoothing)
    error = max(rms(errors), 1e-5)
    inverse = np.linalg.inv(matrix + design.penalty(smoothing))
    variances = error**2 * np.diag(inverse)
    sigma = error * math.sqrt(min(float(np.sum(inverse * matrix)) / len(counts), 1.0))
    shared = max(float(np.mean([np.mean(errors[lag:] * errors[:-lag]) for lag in _NEIGHBOURS])), 0.0)
    # Errors that neighbouring samples share do not average out, so those samples count as fewer.
    repeats = 1 + 10 * shared / error**2
    return Curve(
        angle_rad=solution[:KNOTS],
        noise_rad=np.sqrt(_local_variance(design, errors) + variances[:KNOTS]),
        coefficients=solution[KNOTS:],
        coefficient_sigmas=np.sqrt(repeats * variances[KNOTS:]),
        error_rad=error,
        bias_rad=math.sqrt(shared + sigma**2),
        sigma_rad=sigma,
    )


def fit_cubic(counts: Floats, angle: Floats) -> tuple[Floats, float]:
    """The paper's model (Section 4): one cubic through both directions. Highest power first."""
    middle, half = (counts.max() + counts.min()) / 2, np.ptp(counts) / 2
    powers = np.vander((counts - middle) / half, 4, increasing=True)
    fold = _folds(len(counts))
    guesses = [powers @ np.linalg.lstsq(powers[fold != k], angle[fold != k])[0] for k in range(_FOLDS)]
    scaled = Polynomial(np.linalg.lstsq(powers, angle)[0], domain=(middle - half, middle + half))
    coefficients = scaled.convert().coef.astype(float)
    return np.pad(coefficients, (0, 4 - len(coefficients)))[::-1], rms(angle - np.choose(fold, guesses))


def _folds(size: int) -> NDArray[np.intp]:
    """Short runs of samples, so that a logger's repeated readings leave the fit together."""
    return np.arange(size) // min(max(size // 400, 1), 4) % _FOLDS


def _local_variance(design: Design, errors: Floats) -> Floats:
    """The mean square at each knot and its neighbours, drawn towards the whole track's where data are few."""
    kernel = np.array([0.5, 1.0, 1.0, 1.0, 0.5])
    squares = np.convolve(design.gather(errors**2), kernel, "same")
    samples = np.convolve(design.gather(np.ones(len(errors))), kernel, "same")
    return np.asarray((squares + 10 * np.mean(errors**2)) / (samples + 10), dtype=float)
