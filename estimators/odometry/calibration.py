"""The track and each wheel's scale, from drives under a tracker. True travel = scale * reported travel.

The dead-reckoned path is fitted to the whole tracked one, under a soft L1 loss. Each drive is first laid
over its track as a rigid body, so a tracker's error in the one starting pose cannot bend the geometry.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Floats, bridged
from estimators.errors import FitError
from estimators.odometry.arcs import Path, along_arcs

_MOST_POINTS = 600
_BLOCKS = 60
_REWEIGHTINGS = 5
_MOST_FOLDS = 6


@dataclass(frozen=True)
class Geometry:
    track_m: float
    scale_left: float = 1.0
    scale_right: float = 1.0


@dataclass(frozen=True)
class Drive:
    """The tracked path, and each wheel's reported travel since the row before."""

    truth: Path
    left_m: Floats
    right_m: Floats

    def reckoned(self, geometry: Geometry) -> Path:
        left, right = geometry.scale_left * self.left_m, geometry.scale_right * self.right_m
        return along_arcs(left, right, geometry.track_m, self.truth.pose(0))

    def final_error(self, geometry: Geometry) -> float:
        return float(self.reckoned(geometry).distance_to(self.truth)[-1])

    @property
    def length_m(self) -> float:
        return float(np.sum(np.abs(self.left_m + self.right_m)) / 2)


@dataclass(frozen=True)
class Validation:
    """From fits that each leave some drives out: the jackknife's standard errors, and the worst miss."""

    sigma: Geometry
    final_error_m: float


def drive_from(x: Floats, y: Floats, heading: Floats, left_m: Floats, right_m: Floats) -> Drive:
    """From cumulative travel. Rows that the tracker missed are NaN in the path, but never its two ends."""
    seen = np.isfinite(x + y + heading + left_m + right_m)
    if np.count_nonzero(seen) < 4:
        raise FitError("fewer than four rows have both a pose and the wheels' travel")
    first, last = np.flatnonzero(seen)[[0, -1]]
    rows = slice(first, last + 1)
    unwrapped = np.full(len(x), np.nan)
    unwrapped[seen] = np.unwrap(heading[seen])
    truth = Path(np.where(seen, x, np.nan)[rows], np.where(seen, y, np.nan)[rows], unwrapped[rows])
    left, right = (np.diff(bridged(each[rows]), prepend=each[first]) for each in (left_m, right_m))
    return Drive(truth, left, right)


def calibrate(drives: Sequence[Drive]) -> Geometry:
    return _refine(drives, _first_guess(drives))


def cross_validate(drives: Sequence[Drive], fitted: Geometry) -> Validation | None:
    """None with fewer than three drives."""
    folds = min(len(drives), _MOST_FOLDS)
    if folds < 3:
        return None
    fits = [_refine([d for i, d in enumerate(drives) if i % folds != out], fitted) for out in range(folds)]
    spread = np.std([(fit.track_m, fit.scale_left, fit.scale_right) for fit in fits], axis=0)
    worst = max(drive.final_error(fits[i % folds]) for i, drive in enumerate(drives))
    return Validation(Geometry(*(spread * np.sqrt(folds - 1)).tolist()), worst)


def _rows(drive: Drive, most: int) -> NDArray[np.intp]:
    """Tracked rows spread evenly over the wheels' travel, so that standing still carries no weight."""
    seen = np.flatnonzero(np.isfinite(drive.truth.heading))
    rolled = np.cumsum(np.abs(drive.left_m) + np.abs(drive.right_m))[seen]
    return seen[np.unique(np.searchsorted(rolled, np.linspace(0, rolled[-1], most)))]


def _first_guess(drives: Sequence[Drive]) -> Geometry:
    """Over a short stretch, turn and advance are both linear in the wheels' travel, whatever the track."""
    blocks = []
    for drive in drives:
        turned = np.abs(np.diff(bridged(drive.truth.heading)[_rows(drive, _MOST_POINTS)])).sum()
        rows = _rows(drive, max(_BLOCKS, int(4 * turned)))
        x, y, heading = drive.truth.x[rows], drive.truth.y[rows], drive.truth.heading[rows]
        middle = (heading[1:] + heading[:-1]) / 2
        advance = np.diff(x) * np.cos(middle) + np.diff(y) * np.sin(middle)
        wheels = [np.diff(np.cumsum(each)[rows]) for each in (drive.left_m, drive.right_m)]
        blocks.append(np.column_stack([*wheels, np.diff(heading), advance]))
    table = np.vstack(blocks)
    wheels_m, turn, advance = table[:, :2], table[:, 2], table[:, 3]
    if len(table) < 4:
        raise FitError("the wheels never turn")
    widest, narrowest = np.linalg.svd(wheels_m, compute_uv=False)
    if narrowest < 0.02 * widest:
        raise FitError("the robot must both drive straight and turn, as it does round a square")
    by_left, by_right = _robust_solve(wheels_m, turn)
    if not by_left < 0 < by_right:
        raise FitError("the heading does not follow the wheels; it must grow when the right wheel leads")
    (track,) = _robust_solve((wheels_m @ [-by_left / 2, by_right / 2])[:, None], advance)
    if track <= 0:
        raise FitError("the robot does not move along its heading; x is forward when the heading is zero")
    return Geometry(track, -by_left * track, by_right * track)


def _robust_solve(design: Floats, wanted: Floats) -> list[float]:
    weights = np.ones(len(wanted))
    for _ in range(4 * _REWEIGHTINGS):
        solution = np.linalg.lstsq(design * weights[:, None], wanted * weights)[0]
        weights = np.sqrt(_soft_l1(np.abs(design @ solution - wanted)))
    return [float(each) for each in solution]


def _soft_l1(miss: Floats) -> Floats:
    """Weights that make least squares minimise that loss, which turns linear past twice the median miss."""
    return 1 / np.hypot(1, miss / (2 * np.median(miss) + 1e-9))


def _refine(drives: Sequence[Drive], guess: Geometry) -> Geometry:
    from scipy.optimize import least_squares

    drives = [drive for drive in drives if np.any(drive.left_m) or np.any(drive.right_m)]
    rows = [_rows(drive, _MOST_POINTS) for drive in drives]
    splits = np.cumsum([len(each) for each in rows])[:-1]
    weights = np.ones(sum(len(each) for each in rows))

    def misses(values: Floats) -> Floats:
        geometry = Geometry(*values.tolist())
        each = zip(drives, rows, np.split(weights, splits), strict=True)
        return np.hstack([_miss(drive, at, weight, geometry, guess.track_m) for drive, at, weight in each])

    values = np.array([guess.track_m, guess.scale_left, guess.scale_right])
    for _ in range(_REWEIGHTINGS):
        weights[:] = _soft_l1(np.linalg.norm(misses(values), axis=0))
        values = least_squares(lambda v: (misses(v) * np.sqrt(weights)).ravel(), values, method="lm").x
    return Geometry(*values.tolist())


def _miss(
    drive: Drive, rows: NDArray[np.intp], weights: Floats, geometry: Geometry, lever_m: float
) -> Floats:
    """Errors in x, y and heading (as metres at the wheels), after the best rigid fit of path to track."""
    path, truth = drive.reckoned(geometry), drive.truth
    ours, theirs = ((each.x + 1j * each.y)[rows] for each in (path, truth))
    ours, theirs = (each - np.average(each, weights=weights) for each in (ours, theirs))
    off = ours * np.exp(1j * np.angle(np.vdot(ours * weights, theirs))) - theirs
    # Wrapped, since a gap in the track may hide whole turns. A marker may sit askew, hence the mean.
    twist = np.exp(1j * (path.heading - truth.heading)[rows])
    twist = np.angle(twist * np.conj(np.average(twist, weights=weights)))
    return np.vstack([off.real, off.imag, lever_m / 2 * twist])
