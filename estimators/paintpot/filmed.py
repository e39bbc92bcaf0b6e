"""A video as a log's reference. Its clock has its own start and rate, and it may be the wrong video.

A board timed by a ceramic resonator can be 0.5% out, which is 0.1 s by the end of a sweep.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter, minimum_filter1d

from estimators.arrays import Floats
from estimators.errors import FitError
from estimators.paintpot.alignment import MOST_DELAY_SIGMA_S, align, change, moving_surveys, pooled, resample
from estimators.paintpot.calibration import LEAST_SAMPLES, Log, Survey
from estimators.paintpot.curves import Curve, fit_curve
from estimators.paintpot.model import CHANNELS, Sensor

MOST_RATE_ERROR = 0.015
_GRID_S = 0.02
_AT_ODDS_S = 0.2
_MOST_BEND_RAD = 0.002
_OTHER_MOTION = "The wipers and the reference do not keep in step. Check that they show the same sweep."


@dataclass(frozen=True)
class Match:
    angle_rad: Floats
    """At each of the log's rows. NaN where the frames on either side do not settle it."""
    start_s: float
    """The log's time at the first frame."""
    rate: float
    """The log's seconds in one of the video's."""
    delay_known: bool


def match(log: Log, time_s: Floats, angle_rad: Floats, sensor: Sensor) -> Match:
    """The frames are in order, and unwrapped. Raises FitError if they do not show the log's motion."""
    time, rate, delay = time_s + align(log, time_s, angle_rad, sensor).offset_s, 1.0, None
    for _ in range(6):
        angle = resample(log["time"], time, angle_rad)
        if np.isfinite(angle).sum() < 2:
            raise FitError(_OTHER_MOTION)
        middle_s = float(np.mean(log["time"][np.isfinite(angle)]))
        delay, stretch = _lead({**log, "angle": angle}, sensor, middle_s)
        time, rate = time + (delay or 0.0) + (time - middle_s) * stretch, rate * (1 + stretch)
        if abs(rate - 1) > MOST_RATE_ERROR:
            raise FitError(f"{_OTHER_MOTION[:-1]}, and that the video plays at its true speed.")
        if abs(delay or 0.0) + abs(stretch) * np.ptp(time) < 0.002:
            break
    if _at_odds(log, time, angle_rad, sensor):
        raise FitError(_OTHER_MOTION)
    spline = CubicSpline(time, angle_rad)
    # Where a curve and a line through the frames differ, the speed changed, and neither is to be trusted.
    bends = np.abs(spline((time[1:] + time[:-1]) / 2) - (angle_rad[1:] + angle_rad[:-1]) / 2)
    bend = bends[np.clip(np.searchsorted(time, log["time"]) - 1, 0, len(bends) - 1)]
    angle = np.where(bend < _MOST_BEND_RAD, resample(log["time"], time, angle_rad), np.nan)
    return Match(angle, float(time[0]), rate, delay is not None)


def _lead(log: Log, sensor: Sensor, middle_s: float) -> tuple[float | None, float]:
    """The angle's lead on the wipers at ``middle_s``, and its growth a second; None and 0 if not shown."""
    curves = []
    for survey, time, speed in moving_surveys(log, sensor):
        with suppress(FitError):
            terms = np.array([survey.side, speed, speed * (time - middle_s)])
            curves.append(_fit_without_strays(survey, terms))
    if not curves:
        return None, 0.0
    (_, delay, stretch), (_, delay_sigma, stretch_sigma) = pooled(curves)
    return delay if delay_sigma < MOST_DELAY_SIGMA_S else None, stretch * (abs(stretch) > 3 * stretch_sigma)


def _fit_without_strays(survey: Survey, terms: Floats) -> Curve:
    """A few samples past the end of the paint would be worth milliseconds, so the ends are left out."""
    counts, angle, contact = survey.counts, survey.angle, survey.track.contact
    low, high = counts[contact].min(), counts[contact].max()
    keep = contact & (np.abs(counts - (low + high) / 2) < 0.47 * (high - low))
    for _ in range(2):
        if keep.sum() < LEAST_SAMPLES:
            raise FitError("Too few samples are left.")
        curve = fit_curve(counts[keep], angle[keep], [*terms[:, keep]], smoothings=(3.0,))
        knots = np.linspace(counts[keep].min(), counts[keep].max(), len(curve.angle_rad))
        errors = np.abs(angle - np.interp(counts, knots, curve.angle_rad) - curve.coefficients @ terms)
        keep &= errors <= 6 * np.median(errors[keep])
    return curve


def _at_odds(log: Log, time: Floats, angle: Floats, sensor: Sensor) -> bool:
    """Whether every wiper, for a while, moves while the reference stands or goes the other way.

    A faulty sensor may stand while its joint moves, but not the reverse.
    """
    grid = np.arange(max(time[0], np.nanmin(log["time"])), min(time[-1], np.nanmax(log["time"])), _GRID_S)
    filmed = _scaled(change(grid, time, angle))
    against = np.isfinite(resample(grid, time, angle))
    for channel in CHANNELS[sensor]:
        read = np.isfinite(log["time"]) & np.isfinite(log[channel])
        order = np.argsort(log["time"][read], kind="stable")
        logged = _scaled(median_filter(change(grid, log["time"][read][order], log[channel][read][order]), 9))
        along = filmed * np.sign(logged)
        against &= (np.abs(logged) > 0.25) & (along * np.sign(along.sum()) < 0.05)
    return bool(minimum_filter1d(against.astype(int), round(_AT_ODDS_S / _GRID_S), mode="constant").any())


def _scaled(changes: Floats) -> Floats:
    """As a share of the usual speed. It is weighted by distance, so that a long rest does not count."""
    sizes = np.sort(np.abs(changes))
    sizes = np.minimum(sizes, np.quantile(sizes, 0.95))
    usual = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
    return np.asarray(changes / (usual or 1.0), float)
