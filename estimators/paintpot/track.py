"""Finding a wiper's track among its readings: the direction, the two ends, and the dropouts.

A wiper that has lost contact reads a value that is in range, so nothing here trusts a reading for its size.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask
from estimators.errors import FitError
from estimators.paintpot.gap import extend_ends, find_ends, trim_ends, without_stub
from estimators.paintpot.robust import longest_rise, medians, medians_by
from estimators.paintpot.table import Design

DROPOUT_RAD = 0.08
"""A reading is a dropout if it is further off the track than the track typically moves in this angle."""
STEP_WINDOW_RAD = 0.1
_CRACK_RAD = 0.08
_MOST_KNOTS = 120


class BrokenTrackError(FitError):
    """The readings are there, and no sound sensor gives them. The message follows the wiper's name."""


@dataclass(frozen=True)
class Track:
    """A wiper's samples, in their order, laid along its track."""

    position: Floats
    """Running on from one end of the track to the other, and then through the gap."""
    inside: Mask
    contact: Mask
    """Inside, and not a dropout."""
    step_rad: float
    """The largest sudden rise, as the angle over which the track typically rises that much."""

    @property
    def dead_zone_rad(self) -> float:
        """The longest stretch of the track in which no sample made contact."""
        order = np.argsort(self.position[self.inside])
        place, contact = self.position[self.inside][order], self.contact[self.inside][order]
        edges = np.flatnonzero(np.diff(contact, prepend=True, append=True))
        return float((place[edges[1::2] - 1] - place[edges[0::2]]).max(initial=0.0))


def rough_backlash(angle: Floats, side: Floats, counts: Floats, wheel: bool) -> float | None:
    """How far apart the two directions read, or None if they share too little of the track."""
    start, sign = _orient(angle, counts, wheel)
    place = (angle - start) % math.tau if wheel else angle
    cell = (place - place.min()) // max(0.1, 3 * np.ptp(place) / len(place))
    slope = _typical_slope(place, sign * counts)
    offset = place - sign * counts / slope
    (up_cells, up), (down_cells, down) = (medians_by(cell[way], offset[way]) for way in (side > 0, side < 0))
    _, ups, downs = np.intersect1d(up_cells, down_cells, return_indices=True)
    return float(np.median(up[ups] - down[downs])) if len(ups) >= 3 else None


def find_track(position: Floats, counts: Floats, wheel: bool) -> Track:
    """``position`` is the reference with the backlash taken out."""
    start, sign = _orient(position, counts, wheel)
    rising = sign * counts
    inside = np.ones(len(position), dtype=bool)
    if wheel:
        start, length = find_ends(
            position, rising, start, _typical_slope((position - start) % math.tau, rising)
        )
        cut = start - (math.tau - length) / 2
        position = cut + (position - cut) % math.tau
        inside = without_stub(position, (position >= start) & (position <= start + length))
    profile = _Profile(position, rising, inside)
    if wheel:
        trimmed = trim_ends(position, inside, profile.near)
        if trimmed.sum() < 0.99 * inside.sum():
            profile = _Profile(position, rising, trimmed)
            trimmed &= trim_ends(position, inside, profile.near)
        inside = extend_ends(position, trimmed, profile.close)
    contact = inside & profile.near
    if contact.sum() < max(0.25 * inside.sum(), 8) or np.ptp(counts[contact]) == 0:
        raise BrokenTrackError("is off its track nearly all the time")
    return Track(position, inside, contact, profile.step_rad(position[contact]))


class _Profile:
    """Counts along the track, as a table, unmoved by dropouts even where they are the majority."""

    def __init__(self, position: Floats, rising: Floats, inside: Mask) -> None:
        if inside.sum() < 8:
            raise BrokenTrackError("does not follow the angle")
        self._slope = _typical_slope(position[inside], rising[inside])
        tolerance = max(DROPOUT_RAD * self._slope, 2.5 * _resolution(rising))
        self._knots, self._table = _fit_profile(position[inside], rising[inside], self._slope, tolerance)
        miss = np.abs(rising - Design.of(position, self._knots).predict(self._table))
        # At a crack the track is steeper than the table can be, and any reading between its sides is on it.
        before, after = (np.interp(position + way * _CRACK_RAD, self._knots, self._table) for way in (-1, 1))
        cracked = after - before > 4 * _CRACK_RAD * self._slope + 2 * tolerance
        self.near: Mask = (miss <= tolerance) | (cracked & (before < rising) & (rising < after))
        self.close: Mask = miss <= tolerance / 2

    def step_rad(self, places: Floats) -> float:
        """The very ends are left out: the paint is uneven around the terminals of a sound track."""
        margin = min(STEP_WINDOW_RAD, float(np.ptp(places)) / 4)
        places = np.clip(places, places.min() + margin, places.max() - 2 * margin)
        before, after = (np.interp(places + way, self._knots, self._table) for way in (0, STEP_WINDOW_RAD))
        return float(np.max(after - before) - np.median(after - before)) / self._slope


def _resolution(counts: Floats) -> float:
    return float(np.diff(np.unique(counts)).min())


def _typical_slope(position: Floats, rising: Floats) -> float:
    rise, run = (float(np.ptp(np.quantile(values, (0.15, 0.85)))) for values in (rising, position))
    if rise == 0 or run == 0:
        raise BrokenTrackError("is stuck at one value")
    return rise / run


def _orient(angle: Floats, counts: Floats, wheel: bool) -> tuple[float, float]:
    """Roughly where the track starts, and +1 if it rises: the sawtooth that ranks the readings best."""
    if np.ptp(counts) == 0:
        raise BrokenTrackError("is stuck at one value")
    place = angle % math.tau if wheel else angle
    order = np.argsort(place)
    _, level, ties = np.unique(counts[order], return_inverse=True, return_counts=True)
    rank = (np.cumsum(ties) - ties / 2)[level]
    rank -= rank.mean()
    size = len(rank)
    ramp = np.arange(size) - (size - 1) / 2
    # Moving the first sample to the end changes the covariance by `size` times its rank.
    covariance = ramp @ rank + size * (np.cumsum(rank) - rank)
    cut = int(np.abs(covariance).argmax()) if wheel else 0
    if abs(covariance[cut]) < 0.4 * np.linalg.norm(ramp) * np.linalg.norm(rank):
        raise BrokenTrackError("does not follow the angle")
    return float(place[order[cut]]), math.copysign(1.0, covariance[cut])


def _fit_profile(position: Floats, rising: Floats, slope: float, tolerance: float) -> tuple[Floats, Floats]:
    size = min(max(len(position) // 5, 4), _MOST_KNOTS)
    order = np.argsort(position)
    places, above = medians(position[order], size), medians((rising - slope * position)[order], size)
    kept = longest_rise(places, above + 1.3 * slope * places)
    residual = rising - slope * position - np.interp(position, places[kept], above[kept])
    knots = np.linspace(position.min(), position.max(), size + 1)
    design = Design.of(position, knots)
    for width in (2.0, 1.4, 1.0, 1.0, 1.0):
        weight = np.maximum(1 - (residual / (width * tolerance)) ** 2, 0) ** 2
        profile = design.fit(rising, weight, smoothing=0.01 * len(position) / size)
        residual = rising - design.predict(profile)
    return knots, profile
