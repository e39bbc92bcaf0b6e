"""An accelerometer's bias and scale on each axis, from still poses of unknown orientation.

reading = scale * gravity + zero, and gravity is 1 g long in every pose: an ellipsoid with six unknowns.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from estimators.arrays import Floats
from estimators.errors import FitError

LEAST_POSES = 6
_SAME_POSE = 0.15
_QUIET = 0.15
"""At least this share of a log is taken to be still."""
_MOST_AMPLIFICATION = 12.0
_ADVICE = "Rest it on each of its six sides."


@dataclass(frozen=True)
class Calibration:
    """In the readings' own unit, of which ``per_g`` nominally make one g: 1, or else raw counts."""

    zero: Floats
    scale: Floats
    per_g: float = 1.0

    @classmethod
    def stored(cls, parameters: Mapping[str, Any]) -> "Calibration":
        zero, scale = (
            np.array([parameters[f"{name}_{axis}"] for axis in "xyz"]) for name in ("zero", "scale")
        )
        return cls(zero, scale, parameters["per_g"])

    def in_g(self, readings: Floats) -> Floats:
        """Rows x, y and z. A calibration in counts also serves a log in nominal g."""
        sizes = np.linalg.norm(readings, axis=0)
        in_nominal_g = np.count_nonzero(sizes < 3) > np.count_nonzero(sizes >= 3)
        raw = readings * (self.per_g if in_nominal_g else 1.0)
        return (raw - self.zero[:, None]) / self.scale[:, None]


@dataclass(frozen=True)
class AccelFit:
    calibration: Calibration
    signed: bool
    """False for an ADC's counts, whose zero lies somewhere in mid-scale by design."""
    poses: int
    stills: Floats
    """The mean readings that were fitted, a row each."""
    errors_g: Floats
    """For each, the calibrated length of gravity less 1 g."""
    residual_g: float


def still_readings(readings: Floats) -> Floats:
    """Means over the stretches of a log in which nothing moves. A table of one row a pose is left as it is.

    It works in rows and in the log's own spread, so it needs neither times nor a unit.
    """
    readings = readings[np.isfinite(readings).all(axis=1) & readings.any(axis=1)]
    if len(readings) < LEAST_POSES:
        return readings
    radius = float(np.ptp(np.quantile(readings, [0.01, 0.99], axis=0), axis=0).max()) / 2
    hops = np.linalg.norm(np.diff(readings, axis=0), axis=1)
    if len(readings) < 30 or np.quantile(hops, 0.1) > 0.12 * radius:
        return readings
    window = _window(readings, radius)
    shake = _shake(readings, window)
    # A still reading may flicker between two counts.
    flicker = min(float(hops[hops > 0].min(initial=radius)), 0.02 * radius)
    still = shake <= np.clip(2 * np.quantile(shake, _QUIET), max(0.003 * radius, flicker), 0.15 * radius)
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    edges[:, 0] = np.maximum(edges[:, 0] - (window == 2), 0)  # A window of two rows ends at its own row.
    # A shaking hand is still for a row or two by chance.
    least = np.quantile(np.diff(edges), 0.75) / 2 if window == 2 and len(edges) else 0
    means = []
    for run in (readings[start:end] for start, end in edges if end - start >= max(window, least)):
        halves = [half.mean(axis=0) for half in np.array_split(run, 2)]
        creeps = np.linalg.norm(halves[0] - halves[1]) > 0.03 * radius
        means += (
            [block.mean(axis=0) for block in np.array_split(run, len(run) // window)] if creeps else halves
        )
    return np.array(means).reshape(-1, 3)


def _window(readings: Floats, radius: float) -> int:
    """Rows to judge stillness over: few enough to fit within a pose, and so to see only noise."""
    noise = max(4 * float(np.quantile(_shake(readings, 2), _QUIET)), 0.03 * radius)
    window = int(np.clip(len(readings) // 80, 3, 50))
    while window > 2 and np.quantile(_shake(readings, 2 * window - 1), _QUIET) > noise:
        window = max(window * 2 // 3, 2)
    return window


def _shake(readings: Floats, window: int) -> Floats:
    centred = readings - readings.mean(axis=0)
    variance = uniform_filter1d(centred**2, window, axis=0) - uniform_filter1d(centred, window, axis=0) ** 2
    return np.asarray(np.sqrt(np.maximum(variance.sum(axis=1), 0)))


def calibrate(readings: Floats) -> AccelFit:
    """From rows of x, y and z: a log, or one row a pose."""
    stills = still_readings(readings)
    if not len(stills):
        raise FitError(f"The sensor is never still. {_ADVICE}")
    centre, radius = _first_sphere(stills)
    points = (stills - centre) / radius
    pose = _group(points)
    sizes = np.bincount(pose)
    if len(sizes) < LEAST_POSES:
        found = f"{len(sizes)} distinct still pose{'' if len(sizes) == 1 else 's'}"
        raise FitError(
            f"The poses are too few or too alike: {found}, and {LEAST_POSES} are needed. {_ADVICE}"
        )
    weights = 1 / np.sqrt(sizes[pose])
    _require_spread(points, weights)

    def errors(values: Floats) -> Floats:
        return np.asarray(np.linalg.norm((points - values[:3]) / values[3:], axis=1) - 1)

    fit = least_squares(
        lambda values: errors(values) * weights,
        np.array([0.0, 0.0, 0.0, 1.0, 1.0, 1.0]),
        bounds=([-2] * 3 + [0.2] * 3, [2] * 3 + [5] * 3),
        loss="soft_l1",
        f_scale=0.005,
    ).x
    _require_spread((points - fit[:3]) / fit[3:], weights)
    scale = fit[3:] * radius
    calibration = Calibration(centre + fit[:3] * radius, scale, _nominal(float(scale.mean())))
    signed = bool(np.linalg.norm(centre) < 1.5 * radius)
    residual = float(np.sqrt(np.average(errors(fit) ** 2, weights=weights**2)))
    return AccelFit(calibration, signed, len(sizes), stills, errors(fit), residual)


def _first_sphere(stills: Floats) -> tuple[Floats, float]:
    """About the origin, unless the readings are unsigned counts that lie on a sphere of some size."""
    size = float(np.median(np.linalg.norm(stills, axis=1)))
    if stills.min() > 0 and len(stills) >= LEAST_POSES:
        mean = stills.mean(axis=0)
        design = np.column_stack([2 * (stills - mean), np.ones(len(stills))])
        centre = mean + np.linalg.lstsq(design, ((stills - mean) ** 2).sum(axis=1))[0][:3]
        distances = np.linalg.norm(stills - centre, axis=1)
        if distances.mean() > 0.05 * size and distances.std() < 0.1 * distances.mean():
            return centre, float(distances.mean())
    return np.zeros(3), size


def _group(points: Floats) -> np.ndarray:
    """A number for each, shared by those of much the same direction."""
    directions = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-12)
    pose = np.full(len(points), -1)
    while (left := pose < 0).any():
        pose[left & (np.linalg.norm(directions - directions[left.argmax()], axis=1) < _SAME_POSE)] = (
            pose.max() + 1
        )
    return pose


def _require_spread(points: Floats, weights: Floats) -> None:
    """Refuse poses that would turn a reading's error into one many times greater in a bias or a scale."""
    directions = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-12)
    design = np.hstack([directions, directions**2]) * weights[:, None]
    amplification = np.sqrt(np.diag(np.linalg.inv(design.T @ design + 1e-9 * np.eye(6))))
    if amplification.max() > _MOST_AMPLIFICATION:
        axis = "xyz"[int(amplification.argmax()) % 3]
        raise FitError(f"The poses are too alike to tell the {axis} axis's bias from its scale. {_ADVICE}")


def _nominal(scale: float) -> float:
    """Digital sensors give a power of two for each g."""
    power = 2.0 ** round(np.log2(scale))
    return 1.0 if 0.5 < scale < 2 else power if abs(scale / power - 1) < 0.08 else scale
