"""Calibrating a sensor from logs of a reference angle and its wipers (Section 4 of the paper).

The model is: angle = curve(counts) + backlash / 2 * direction. A log needs no clock, and may turn one way,
stand still, hold part of a turn or many, and have its gaps anywhere.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask
from estimators.errors import FitError
from estimators.paintpot.curves import fit_cubic, fit_curve
from estimators.paintpot.gap import spacing, was_crossed
from estimators.paintpot.model import CHANNELS, Calibration, Sensor, Wiper
from estimators.paintpot.motion import Motion, one_arc
from estimators.paintpot.track import BrokenTrackError, Track, find_track, rough_backlash

Log = Mapping[str, Floats]
"""Columns of one unbroken stretch: ``angle`` and the wipers, with NaN for empty cells."""

FULL_SCALES = (1023, 4095, 16383, 32767, 65535)
LEAST_SAMPLES = 12
LEAST_TRAVEL_RAD = 0.35
WHOLE_TILT_RAD = 2.0
_MOST_SAMPLES = 50_000
_FIRST_SLACK_RAD = 0.05


@dataclass(frozen=True)
class WiperFit:
    wiper: Wiper
    backlash_rad: float | None
    backlash_sigma_rad: float | None
    span: float | None
    """In the log's own counts. None where the log does not reach both ends of the track."""
    step_rad: float
    dead_zone_rad: float


@dataclass(frozen=True)
class Fit:
    """What could be fitted, and in ``broken``, what is wrong with each wiper that could not."""

    sensor: Sensor
    full_scale: int | None
    wipers: tuple[WiperFit, ...]
    broken: tuple[str, ...]

    @property
    def calibration(self) -> Calibration:
        known = [(w.backlash_rad, w.backlash_sigma_rad) for w in self.wipers if w.backlash_rad is not None]
        backlash, sigma = np.mean(np.array(known), axis=0).tolist() if known else (0.0, None)
        return Calibration(self.sensor, self.full_scale, backlash, sigma, tuple(w.wiper for w in self.wipers))

    @property
    def hysteresis_rad(self) -> float | None:
        return max((abs(w.backlash_rad) for w in self.wipers if w.backlash_rad is not None), default=None)

    @property
    def blind_rad(self) -> float | None:
        """How much of the two gaps coincides."""
        gaps = [(fit.wiper.gap_centre_rad, fit.wiper.gap_width_rad) for fit in self.wipers]
        seen = [(centre, width) for centre, width in gaps if centre is not None and width is not None]
        if len(seen) < 2:
            return None
        (centre0, width0), (centre1, width1) = seen
        apart = abs(math.remainder(centre0 - centre1, math.tau))
        overlap = sum(max((width0 + width1) / 2 - way, 0.0) for way in (apart, math.tau - apart))
        return min(overlap, width0, width1)


@dataclass(frozen=True)
class Survey:
    """The samples of one wiper that a fit may use, with where they lie on its track."""

    rows: Mask
    """Which samples of the logs these are."""
    counts: Floats
    side: Floats
    backlash_rad: float | None
    track: Track

    @property
    def angle(self) -> Floats:
        return self.track.position + self.side * (self.backlash_rad or 0.0) / 2


class Samples:
    """Logs joined end to end, without the rows that have no angle."""

    def __init__(self, logs: Sequence[Log], sensor: Sensor) -> None:
        self.wheel = sensor == "wheel"
        self._logs = [(log, known) for log in logs if (known := np.isfinite(log["angle"])).any()]
        if not self._logs:
            raise FitError("The log has no angles. Check which column holds them.")
        self.angle = self.column("angle")
        if not self.wheel:
            self.angle = one_arc(self.angle)
        pieces = np.split(self.angle, np.cumsum([known.sum() for _, known in self._logs])[:-1])
        self._motions = [Motion.of(np.unwrap(piece) if self.wheel else piece) for piece in pieces]
        self._require_travel(max(float(np.ptp(motion.steady)) for motion in self._motions))
        self._fresh = np.concatenate([motion.fresh() for motion in self._motions])
        self._fresh &= np.random.default_rng(0).random(len(self._fresh)) < _MOST_SAMPLES / self._fresh.sum()
        self._first_side = self._side(_FIRST_SLACK_RAD)

    def column(self, name: str) -> Floats:
        return np.concatenate([log[name][known] for log, known in self._logs])

    def survey(self, channel: str) -> Survey:
        counts = self.column(channel)
        rows = self._usable(channel, counts, self._first_side)
        backlash = rough_backlash(self.angle[rows], self._first_side[rows], counts[rows], self.wheel)
        side = self._first_side
        if backlash is not None:
            side = self._side(min(1.2 * abs(backlash) + 0.01, 0.6))
            rows = self._usable(channel, counts, side)
        position = self.angle[rows] - side[rows] * (backlash or 0.0) / 2
        return Survey(
            rows, counts[rows], side[rows], backlash, find_track(position, counts[rows], self.wheel)
        )

    def _side(self, slack_rad: float) -> Floats:
        return np.concatenate([motion.side(slack_rad) for motion in self._motions])

    def _usable(self, channel: str, counts: Floats, side: Floats) -> Mask:
        rows: Mask = self._fresh & np.isfinite(counts) & (side != 0)
        if rows.sum() < LEAST_SAMPLES:
            raise FitError(
                f"The log has {rows.sum()} readings of {channel} taken on the move, and a calibration needs "
                f"{LEAST_SAMPLES}. Log a longer sweep."
            )
        return rows

    def _require_travel(self, travel: float) -> None:
        if travel < LEAST_TRAVEL_RAD:
            raise FitError(
                f"The angle moves by only {math.degrees(travel):.1f} degrees. Log a sweep of the whole track."
            )
        if not self.wheel and travel > math.tau:
            raise FitError(
                f"The angle runs over {travel:.3g} rad, more than a tilt sensor can turn. "
                "Check the angle's unit, and that this is not a wheel sensor."
            )


def calibrate(logs: Sequence[Log], sensor: Sensor, full_scale: int | None = None) -> Fit:
    """Raises FitError for logs that can say nothing about the sensor. A broken sensor is a result."""
    samples = Samples(logs, sensor)
    fits, broken = [], []
    for channel in CHANNELS[sensor]:
        try:
            fits.append(_fit_wiper(channel, samples.survey(channel), samples.wheel))
        except BrokenTrackError as error:
            broken.append(f"{channel} {error}")
    if not fits and samples.wheel and _fits_in_degrees(logs):
        raise FitError("The angles are in degrees, not radians. Name the column angle_deg.")
    readings = np.concatenate([samples.column(channel) for channel in CHANNELS[sensor]])
    return Fit(sensor, _full_scale(readings[np.isfinite(readings)], full_scale), tuple(fits), tuple(broken))


def _fits_in_degrees(logs: Sequence[Log]) -> bool:
    try:
        samples = Samples([{**log, "angle": np.radians(log["angle"])} for log in logs], "wheel")
        return all(samples.survey(channel).track.contact.mean() > 0.5 for channel in CHANNELS["wheel"])
    except FitError:
        return False


def _full_scale(readings: Floats, stated: int | None) -> int | None:
    """The stated one, or that of the smallest common ADC that holds the readings. None for volts."""
    low, top = np.quantile(readings, (0.01, 0.99)).tolist()
    if stated is not None:
        if top > 1.02 * stated:
            raise FitError(
                f"The readings reach {top:.0f}, past a full scale of {stated}. Correct full_scale."
            )
        return stated
    if low < -0.02 * top or (top < 30 and (readings % 1).any()):
        return None
    return next((scale for scale in FULL_SCALES if top <= 1.02 * scale), None)


def _fit_wiper(channel: str, survey: Survey, wheel: bool) -> WiperFit:
    track = survey.track
    counts, angle = survey.counts[track.contact], survey.angle[track.contact]
    start, end = float(track.position[track.inside].min()), float(track.position[track.inside].max())
    if wheel:
        angle = angle - math.tau * math.floor(((start + end) / 2 + math.pi) / math.tau)
    both_ways = survey.backlash_rad is not None
    curve = fit_curve(counts, angle, [survey.side[track.contact] / 2] if both_ways else [])
    cubic, cubic_error = fit_cubic(counts, angle)
    backlash = float(curve.coefficients[0]) if both_ways else None
    whole = was_crossed(track.position, track.inside) if wheel else end - start >= WHOLE_TILT_RAD
    gap = wheel and whole
    wiper = Wiper(
        channel=channel,
        low_counts=float(counts.min()),
        high_counts=float(counts.max()),
        angle_rad=tuple(curve.angle_rad.round(6).tolist()),
        noise_rad=tuple(curve.noise_rad.round(6).tolist()),
        bias_rad=curve.bias_rad,
        curve_sigma_rad=curve.sigma_rad,
        cubic=tuple(cubic.tolist()),
        fit_error_rad=curve.error_rad,
        cubic_error_rad=cubic_error,
        dropouts=float(1 - track.contact.sum() / track.inside.sum()),
        gap_centre_rad=math.remainder((start + end) / 2 + math.pi, math.tau) if gap else None,
        gap_width_rad=max(math.tau - (end - start) - spacing(track.position), 0.0) if gap else None,
    )
    sigma = float(curve.coefficient_sigmas[0]) if both_ways else None
    return WiperFit(
        wiper, backlash, sigma, float(np.ptp(counts)) if whole else None, track.step_rad, track.dead_zone_rad
    )
