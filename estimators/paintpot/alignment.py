"""Putting a reference on the board's clock, from the motion itself.

At 2 rad/s, each 10 ms between the two looks like 0.04 rad of backlash. A delay grows with the speed and
backlash does not, so a sweep at two speeds tells them apart.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask
from estimators.errors import FitError
from estimators.paintpot.calibration import Log, Samples, Survey
from estimators.paintpot.curves import Curve, fit_curve
from estimators.paintpot.model import CHANNELS, Sensor

_LONGEST_HOLE = 4.5
"""A reference that skips more than a few of its usual steps says nothing about the time between."""
_GRID_S = 0.02
_MOST_GRID_POINTS = 2_000_000
_SPEED_WINDOW_S = 0.08
_LEAST_LIKENESS = 0.6
MOST_DELAY_SIGMA_S = 0.004


@dataclass(frozen=True)
class Alignment:
    offset_s: float
    """Add this to the reference's times to get the board's."""
    sigma_s: float | None
    """None where the speed varied too little to tell a delay from backlash: hysteresis then holds both."""
    angle_rad: Floats
    """The reference at each of the board's samples, unwrapped. NaN where it was not seen."""


def resample(time: Floats, reference_time: Floats, reference_angle: Floats) -> Floats:
    """An unwrapped reference, in order of time, at other times. NaN outside it and in its holes."""
    angle = np.interp(time, reference_time, reference_angle, left=np.nan, right=np.nan)
    after = np.clip(np.searchsorted(reference_time, time), 1, len(reference_time) - 1)
    hole = reference_time[after] - reference_time[after - 1]
    longest = _LONGEST_HOLE * float(np.median(np.diff(reference_time)))
    return np.where(hole <= longest, angle, np.nan)


def steady_intervals(time: Floats, angle: Floats, tolerance_rad: float) -> Mask:
    """Between which readings of a polled reference a straight line is good to about the tolerance.

    A start, a stop or a wrong timestamp gives an interval a mean speed that neither neighbour has.
    """
    seconds = np.maximum(np.diff(time), 1e-9)
    changes = np.abs(np.diff(np.diff(angle) / seconds, prepend=np.inf, append=np.inf))
    steady: Mask = np.minimum(changes[:-1], changes[1:]) * seconds <= tolerance_rad
    return steady


def align(
    log: Log, reference_time: Floats, reference_angle: Floats, sensor: Sensor, near_s: float | None = None
) -> Alignment:
    """Match a log's ``time`` and wipers to a reference angle that has a clock of its own, such as a video's.

    The reference may be wrapped, and lost frames may be NaN or left out. If the offset is known to within
    a fifth of a second, give it as ``near_s``; else the two may start at any times, and must share a
    change of direction. Raises FitError if they do not show the same motion.
    """
    seen = np.isfinite(reference_time) & np.isfinite(reference_angle)
    times, first = np.unique(reference_time[seen], return_index=True)
    if len(times) < 10:
        raise FitError(f"The reference angle was seen only {len(times)} times. Check that it is in view.")
    angles = np.unwrap(reference_angle[seen][first])
    offset = _match_speeds(log, times, angles, sensor) if near_s is None else near_s
    sigma = None
    for _ in range(5):
        found = _delay({**log, "angle": resample(log["time"], times + offset, angles)}, sensor)
        if found is None:
            break
        offset, sigma = offset + found[0], found[1]
        if abs(found[0]) < 0.004:
            break
    return Alignment(offset, sigma, resample(log["time"], times + offset, angles))


def moving_surveys(log: Log, sensor: Sensor) -> Iterator[tuple[Survey, Floats, Floats]]:
    """Each wiper that can be surveyed, with the time and the reference's speed at each of its samples."""
    samples = Samples([log], sensor)
    time = samples.column("time")
    speed = change(time, time, samples.angle) / _SPEED_WINDOW_S
    for channel in CHANNELS[sensor]:
        try:
            survey = samples.survey(channel)
        except FitError:
            continue
        yield survey, time[survey.rows], speed[survey.rows]


def pooled(curves: Sequence[Curve]) -> tuple[list[float], list[float]]:
    """The wipers' coefficients, weighted by how well each is known, and their standard errors."""
    weights = np.array([curve.coefficient_sigmas for curve in curves]) ** -2.0
    means = np.average([curve.coefficients for curve in curves], axis=0, weights=weights)
    return means.tolist(), (weights.sum(axis=0) ** -0.5).tolist()


def change(at: Floats, time: Floats, values: Floats) -> Floats:
    """How much the values change over a short window about each time of ``at``."""
    ahead, behind = (np.interp(at + way * _SPEED_WINDOW_S, time, values) for way in (0.5, -0.5))
    return np.asarray(ahead - behind)


def _delay(log: Log, sensor: Sensor) -> tuple[float, float] | None:
    """By how much the log's angle runs ahead of its wipers, and the standard error; None if it cannot say."""
    curves = []
    for survey, _, speed in moving_surveys(log, sensor):
        contact = survey.track.contact
        terms = [survey.side[contact], speed[contact]]
        curves.append(fit_curve(survey.counts[contact], survey.angle[contact], terms, smoothings=(3.0,)))
    if not curves:
        return None
    (_, delay), (_, sigma) = pooled(curves)
    return (delay, sigma) if sigma < MOST_DELAY_SIGMA_S else None


def _match_speeds(log: Log, times: Floats, angles: Floats, sensor: Sensor) -> float:
    """The offset at which the wipers' speed is most like the reference's, whichever way the track rises."""
    paces = []
    for channel in CHANNELS[sensor]:
        read = np.isfinite(log["time"]) & np.isfinite(log[channel])
        if read.sum() < 10:
            raise FitError(f"The log has only {read.sum()} timed readings of {channel}. Log a longer sweep.")
        paces.append(_pace(log["time"][read], log[channel][read], log["time"]))
    # Where a wiper jumps its gap or drops out, the other one is the slower.
    ours = np.choose(np.argmin(np.abs(paces), axis=0), paces)
    theirs = _pace(times, angles, times)
    size = len(ours) + len(theirs)
    products = np.fft.irfft(np.fft.rfft(ours, size) * np.fft.rfft(theirs[::-1], size), size)
    shift = int(np.abs(products).argmax()) - (len(theirs) - 1)
    shared = min(len(ours) - max(shift, 0), len(theirs) - max(-shift, 0))
    a, b = ours[max(shift, 0) :][:shared], theirs[max(-shift, 0) :][:shared]
    if not abs(a @ b) > _LEAST_LIKENESS * math.sqrt((a @ a) * (b @ b)):
        raise FitError(
            "The wipers and the reference do not show the same motion. Check that they belong together."
        )
    if min((b > 0.1 * np.abs(b).max()).mean(), (b < -0.1 * np.abs(b).max()).mean()) < 0.02:
        raise FitError(
            "The joint turns one way only, so the two clocks cannot be matched. Record it both ways."
        )
    return float(np.nanmin(log["time"]) - times[0]) + shift * _GRID_S


def _pace(time: Floats, values: Floats, extent: Floats) -> Floats:
    """The rate of change on an even grid over ``extent``, without its spikes."""
    start, end = float(np.nanmin(extent)), float(np.nanmax(extent))
    if not 0.5 < end - start < _MOST_GRID_POINTS * _GRID_S:
        raise FitError(f"The times run over {end - start:.3g} s, not 0.5 s to 11 hours. Check their unit.")
    grid = np.arange(start, end, _GRID_S)
    order = np.argsort(time, kind="stable")
    changes = change(grid, time[order], values[order])
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(changes, 4, "edge"), 9)
    pace = np.median(windows, axis=1)
    most = 1.5 * float(np.quantile(np.abs(pace[pace != 0]), 0.8)) if pace.any() else 0.0
    return np.asarray(np.clip(pace, -most, most), dtype=float)
