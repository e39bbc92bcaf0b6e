"""A motor's steady state (Arvin and Bekravi, Eqs. 4, 13 and 23).

Turning freely, speed N = alpha V + beta and current i = a V + b. Stalled, i = V / R. Reverse points are
folded onto forward ones, so every line is in magnitudes.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, Mask
from estimators.motor.line import Line, fit_line, levels


@dataclass(frozen=True)
class Points:
    """Settled readings at the motor's terminals, signed. ``amps`` is NaN where it was not read."""

    volts: Floats
    rpm: Floats
    amps: Floats

    def __getitem__(self, chosen: Mask) -> "Points":
        return Points(self.volts[chosen], self.rpm[chosen], self.amps[chosen])

    def __len__(self) -> int:
        return len(self.volts)


@dataclass(frozen=True)
class Running:
    """``breakaway_v`` is the least voltage at which it turned, if it was seen at rest below that."""

    speed: Line
    current: Line | None
    breakaway_v: float | None

    @property
    def start_voltage(self) -> float:
        return -self.speed.intercept / self.speed.slope if self.speed.slope else math.nan


@dataclass(frozen=True)
class Resistance:
    ohms: float
    sigma: float


@dataclass(frozen=True)
class SteadyFit:
    """``both`` is fitted to all the turning points, and each direction to its own."""

    turning: Points
    stalled: Points
    both: Running | None
    forward: Running | None
    reverse: Running | None
    resistance: Resistance | None

    @property
    def asymmetry(self) -> float | None:
        """How much faster forward is than reverse, as a share, at the middle of the turning points."""
        if not (self.forward and self.reverse):
            return None
        middle = self.turning.volts.mean(keepdims=True)
        ahead, back = self.forward.speed(middle)[0], self.reverse.speed(middle)[0]
        return float(2 * (ahead - back) / (abs(ahead) + abs(back)))

    @property
    def bow(self) -> float:
        """How far a parabola's middle stands above its chord, as a share of the top speed; 0 if in doubt."""
        volts, rpm = self.turning.volts, self.turning.rpm
        if levels(volts) < 5:
            return 0.0
        across = 2 * (volts - volts.min()) / np.ptp(volts) - 1
        (square, _, _), covariance = np.polyfit(across, rpm, 2, cov=True)
        return float(-square / rpm.max()) if square**2 > 9 * covariance[0, 0] else 0.0


def fit_steady(points: Points) -> SteadyFit:
    points = points[np.isfinite(points.volts) & np.isfinite(points.rpm) & (points.volts != 0)]
    ahead = points.volts > 0
    folded = Points(np.abs(points.volts), _upright(points.rpm, ahead), _upright(points.amps, ahead))
    turns = folded.rpm > _rest_rpm(folded)
    both = _running(folded, turns)
    return SteadyFit(
        turning=folded[turns],
        stalled=folded[~turns],
        both=both,
        forward=_running(folded[ahead], turns[ahead]),
        reverse=_running(folded[~ahead], turns[~ahead]),
        resistance=_resistance(folded[~turns], folded[turns], both),
    )


def _upright(values: Floats, ahead: Mask) -> Floats:
    """Positive in each direction, whether the sensor is signed, unsigned or wired backwards."""
    values = np.where(np.isfinite(values), values, np.nan)
    signs = [-1.0 if np.nansum(values[side]) < 0 else 1.0 for side in (ahead, ~ahead)]
    return values * np.where(ahead, *signs)


def _rest_rpm(points: Points) -> float:
    """The speed under which a reading is only a still shaft's noise."""
    top = float(points.rpm.max(initial=0.0))
    clear = points[points.rpm > 0.05 * top]
    line = fit_line(clear.volts, clear.rpm)
    if line is None or not math.isfinite(line.scatter):
        return 0.002 * top
    return min(max(4 * line.scatter, 0.002 * top), 0.02 * top)


def _running(points: Points, turns: Mask) -> Running | None:
    turning = points[turns]
    speed = fit_line(turning.volts, turning.rpm)
    if speed is None:
        return None
    metered = turning[np.isfinite(turning.amps)]
    least = float(turning.volts.min())
    rested_below = bool(np.any(points.volts[~turns] < least))
    return Running(speed, fit_line(metered.volts, metered.amps), least if rested_below else None)


def _resistance(stalled: Points, turning: Points, running: Running | None) -> Resistance | None:
    stalled = stalled[np.isfinite(stalled.amps)]
    if running and running.current:
        # A point on the running line may be creeping too slowly for the tachometer to see.
        free = running.current(stalled.volts)
        stalled = stalled[np.abs(stalled.amps - free) > 0.1 * np.abs(free)]
    volts, amps = stalled.volts, stalled.amps
    if not volts @ volts:
        return None
    siemens, sigma = float(volts @ amps / (volts @ volts)), math.nan
    if len(volts) > 1:
        sigma = math.sqrt(np.sum((amps - siemens * volts) ** 2) / (len(volts) - 1) / (volts @ volts))
    line = fit_line(volts, amps)
    if line and levels(volts) > 2 and abs(line.intercept) > 3 * line.intercept_sigma:
        # A few millivolts of offset matter below the start voltage, and leave the slope alone.
        siemens, sigma = line.slope, line.slope_sigma
    if siemens <= 0 or sigma > 0.5 * siemens:
        return None
    if len(turning):
        fastest = int(turning.volts.argmax())
        if turning.amps[fastest] >= siemens * turning.volts[fastest]:
            return None  # More current running than stalled: the driver was off, not the motor stalled.
    return Resistance(1 / siemens, sigma / siemens**2)
