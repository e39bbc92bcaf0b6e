"""Odometry from a motor's voltage and current, with no encoder (Arvin and Bekravi, section 3).

``uncorrected``  Eqs. 4, 5 and 8: speed is the duty times the free speed at the battery's voltage.
``paper``        That, times the factor of Eq. 19, taken against an unloaded motor so that no load gives 1.
``default``      N = alpha V + beta - k R (i - a V - b), with k = alpha / (1 - a R), along exact arcs.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, bridged
from estimators.odometry.arcs import ORIGIN, Path, Start, along_arcs, turn_then_move

METHODS = ("default", "paper", "uncorrected")
_STALL_SHARE = 0.03
_REST_SHARE = 0.25


@dataclass(frozen=True)
class Lines:
    """Speed alpha V + beta (rpm) and current run_slope V + run_current (A), in magnitudes."""

    alpha: float
    beta: float
    run_slope: float = math.nan
    run_current: float = math.nan


@dataclass(frozen=True)
class Wheel:
    forward: Lines
    reverse: Lines
    resistance: float
    diameter_m: float


@dataclass(frozen=True)
class Readings:
    """One motor's signed means over each interval."""

    duty: Floats
    battery_v: Floats
    volts: Floats
    amps: Floats


def travel(wheel: Wheel, readings: Readings, seconds: Floats, method: str = "default") -> Floats:
    """How far the wheel rolled in each interval, in metres."""
    rpm = {"default": _by_back_emf, "paper": _by_eq_19, "uncorrected": _by_duty}[method]
    ahead = (readings.volts - wheel.resistance * readings.amps if method == "default" else readings.duty) >= 0
    speed = np.where(
        ahead, rpm(wheel.forward, wheel.resistance, readings), rpm(wheel.reverse, wheel.resistance, readings)
    )
    return np.where(ahead, speed, -speed) * seconds * math.pi * wheel.diameter_m / 60


def follow(left_m: Floats, right_m: Floats, track_m: float, method: str, start: Start = ORIGIN) -> Path:
    return (along_arcs if method == "default" else turn_then_move)(left_m, right_m, track_m, start)


def _by_duty(lines: Lines, resistance: float, readings: Readings) -> Floats:
    return np.abs(readings.duty) * np.maximum(lines.alpha * readings.battery_v + lines.beta, 0)


def _by_eq_19(lines: Lines, resistance: float, readings: Readings) -> Floats:
    applied = np.abs(readings.duty) * readings.battery_v
    unloaded = applied - resistance * (lines.run_slope * applied + lines.run_current)
    induced = np.sign(readings.duty) * (readings.volts - resistance * readings.amps)
    factor = np.divide(induced, unloaded, out=np.zeros(len(applied)), where=unloaded > 0)
    # The text caps the factor at 1. That would count noise as load, so this cap only guards the division.
    capped: Floats = np.clip(factor, 0, 2)
    return capped * _by_duty(lines, resistance, readings)


def _by_back_emf(lines: Lines, resistance: float, readings: Readings) -> Floats:
    """The same equation as k (V - i R) + beta + k R b, which holds too while braking and reversing."""
    k = lines.alpha / (1 - lines.run_slope * resistance)
    emf, volts = np.abs(readings.volts - resistance * readings.amps), np.abs(readings.volts)
    rpm = np.maximum(k * emf + lines.beta + k * resistance * lines.run_current, 0)
    # What is left at a standstill is noise and the error in R, which must not add up to a journey.
    start_v = abs(lines.beta) / lines.alpha
    still = (emf <= _STALL_SHARE * volts) | ((volts < start_v) & (emf < _REST_SHARE * start_v))
    return np.where(still, 0.0, rpm)


def intervals(time_s: Floats) -> Floats:
    """The length of the interval that ends at each row.

    The first row is the start and has none, unless it comes one step after zero: then zero is the start.
    """
    times = np.maximum.accumulate(bridged(time_s))
    seconds = np.diff(times, prepend=times[:1])
    if len(times) > 1 and 0 < times[0] < 1.5 * np.median(seconds[1:]):
        seconds[0] = times[0]
    return seconds


def mended(wheel: Wheel, readings: Readings) -> Readings:
    """Missing readings filled in: volts from the duty, and amps from the load seen before and after."""
    battery = bridged(readings.battery_v)
    duty = bridged(np.where(np.isfinite(readings.duty), readings.duty, _ratio(readings.volts, battery)))
    volts = duty * battery + bridged(readings.volts - duty * battery)
    size = np.abs(volts)
    running = wheel.forward.run_slope * size + wheel.forward.run_current
    free = np.sign(volts) * np.minimum(running, size / wheel.resistance)
    load = bridged(np.sign(volts) * (readings.amps - free))
    amps = np.where(np.isfinite(readings.amps), readings.amps, free + np.sign(volts) * load)
    return Readings(duty, battery, volts, amps)


def _ratio(volts: Floats, battery: Floats) -> Floats:
    return np.divide(volts, battery, out=np.zeros(len(volts)), where=battery > 0)
