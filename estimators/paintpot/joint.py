"""The default joint filter: a Kalman filter on the monotone curves, with gates and backlash.

The state is the wipers' ``position`` on the track and the ``drift``: their speed less the commanded one,
which is all of their speed when there is no command. The joint leads the wipers by ``lead``, at most half
of the backlash. Each row uses only itself and the state, so a robot can run the same steps.

The filter's own variance is not its error's. Once it has settled, three quarters of that variance are the
readings' noise, and one quarter is an allowance for a drift that wanders, which a joint that follows its
command never uses. ``sigma_rad`` replaces the allowance with the ``lag`` that the innovations do show.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats, wrap
from estimators.paintpot.model import Calibration, Wiper
from estimators.paintpot.table import Design

FREE_ACCELERATION = 2.0
"""How fast the drift wanders without a command, in rad^2/s^3."""
COMMANDED_ACCELERATION = 0.05
COMMAND_DOUBT = 0.04
"""The share, squared, of a change of command that the joint may not follow at once."""
SWERVE_ACCELERATION = 100.0
"""The same after a row that the gate refused, which may have been a sharp turn."""
SLACK_DOUBT = 0.125
"""Until the wipers move, nothing shows that the joint crossed its slack as it was told to."""
NOISE_SHARE = 0.75
"""With q the wander and r a reading's variance times dt, a settled filter's variance is (4 q r^3)^(1/4).
The readings' noise alone, through the same gains, gives three quarters of that for any q and r."""
LAG_S = 0.2
"""The time over which the innovations are averaged."""
START_DRIFT_VARIANCE = 4.0
UNTIMED_VARIANCE = 2e-4
"""Added to the position's for a row whose time does not advance."""
GATE = 16.0
"""Squared standard deviations past which a reading is a dropout."""
GATE_FLOOR = 9e-4
AGREEMENT = 12.0
LOST_VARIANCE = 0.04
UNSURE_VARIANCE = 0.6
NEAR_GAP_RAD = 0.08
RELOCK_ROWS = 3
DISPUTE_S = 0.04137
LOCKOUT_S = 0.12137
"""Both are off any round number of rows, so that single and double precision break no tie differently."""
JITTER = 1.4
"""The wipers have surely moved when they are this many fit errors from where they last were."""
PUSH = 4.0
STILL_RAD_S = 0.15
TILT_OVERRUN = 0.15
"""A tilt sensor is calibrated short of its stops, so its curve is carried on by this share of its span."""

Row = tuple[float, float, float, float, float, float]
"""Seconds since the last row, the commanded speed or NaN, and each wiper's angle (or NaN) and variance."""


@dataclass(frozen=True)
class Tracked:
    angle_rad: Floats
    """A wheel's is in [-pi, pi). Until a wiper has read, it is 0 with a sigma of pi."""
    sigma_rad: Floats


def intervals(time: Floats) -> Floats:
    """Seconds since the row before: zero where the time is missing, repeats or steps back."""
    known = np.isfinite(time)
    seconds = np.zeros(len(time))
    seconds[np.flatnonzero(known)[1:]] = np.maximum(np.diff(time[known]), 0.0)
    return seconds


def read_wiper(model: Calibration, wiper: Wiper, counts: Floats) -> tuple[Floats, Floats]:
    """Each reading's angle, or NaN if it is out of range, and its variance."""
    overrun = 0.0 if model.sensor == "wheel" else TILT_OVERRUN * (wiper.high_counts - wiper.low_counts)
    valid = (counts >= wiper.low_counts - overrun) & (counts <= wiper.high_counts + overrun)
    if model.full_scale is not None:
        valid &= (counts > 0) & (counts < model.full_scale)
    counts = np.where(valid, counts, wiper.low_counts)
    within = np.clip(counts, wiper.low_counts, wiper.high_counts)
    design = Design.of(within, wiper.knots)
    table = np.array(wiper.angle_rad)
    # Past an end, the slope of the last eighth of the table is steadier than that of its last step.
    eighth = (len(table) - 1) // 8
    rise = np.where(counts < within, table[eighth] - table[0], table[-1] - table[-1 - eighth])
    beyond = (counts - within) * rise / (wiper.knots[eighth] - wiper.low_counts)
    angle = np.where(valid, design.predict(table) + beyond, np.nan)
    return angle, design.predict(np.array(wiper.noise_rad)) ** 2 + (0.1 * beyond) ** 2


def track(
    model: Calibration, time: Floats, counts: Mapping[str, Floats], speed: Floats | None = None
) -> Tracked:
    """The joint's angle at each row. ``speed`` is the commanded one, in rad/s."""
    blank = np.full(len(time), np.nan)
    readings = [read_wiper(model, wiper, counts.get(wiper.channel, blank)) for wiper in model.wipers]
    first, second = [*readings, (blank, blank)][:2]
    command = blank if speed is None else np.where(np.isfinite(speed), speed, np.nan)
    columns = (intervals(time), command, *first, *second)
    flat = np.fromiter(follow(model, _rows(columns)), float, 2 * len(time))
    angle, variance = flat[0::2], flat[1::2]
    return Tracked(wrap(angle) if model.sensor == "wheel" else angle, np.minimum(np.sqrt(variance), math.pi))


def _rows(columns: Sequence[Floats], block: int = 8192) -> Iterator[Row]:
    for start in range(0, len(columns[0]), block):
        yield from zip(*(column[start : start + block].tolist() for column in columns), strict=True)


def follow(model: Calibration, rows: Iterable[Row]) -> Iterator[float]:
    """For each row as it comes: the angle, and then its variance.

    One loop on local floats, because calls and attributes would take most of the time. ``x == x`` is false
    for NaN. A tilt sensor spans less than a turn, so wrapping its differences does no harm.
    """
    around, turn = math.remainder, math.tau
    wheel = model.sensor == "wheel"
    first, second = model.wipers[0], model.wipers[-1]
    middle0, middle1 = first.middle_rad, second.middle_rad
    reach0, reach1 = (first.reach_rad, second.reach_rad) if wheel else (turn, turn)
    half, sense = abs(model.backlash_rad) / 2, math.copysign(1.0, model.backlash_rad)
    floor = min(first.bias_rad, second.bias_rad) ** 2
    jitter = JITTER * min(first.fit_error_rad, second.fit_error_rad)
    position = drift = lead = anchor = command = cross = lag = locked_out_s = 0.0
    # A joint is left at one end of its slack or the other, by its last move.
    variance, drift_variance, lead_variance = math.pi**2, START_DRIFT_VARIANCE, half * half
    commanded = sure = refused = False
    disputes = misses = 0

    for dt, speed, z0, r0, z1, r1 in rows:
        # Predict. The command takes up the slack before it moves the wipers.
        if speed == speed:
            drift_variance += COMMAND_DOUBT * (speed - command) ** 2
            if not commanded:
                drift, commanded = 0.0, True
            elif speed * speed < command * command:
                drift *= speed / command  # Most of the drift is an error of gain.
            command = speed
        push = command * dt
        taken = lead + push
        taken = half if taken > half else -half if taken < -half else taken
        position += drift * dt + push - (taken - lead) * sense
        if taken != lead:
            lead_variance = min(lead_variance + SLACK_DOUBT * half * abs(taken - lead), half * half)
        lead = taken
        wander = dt * (
            SWERVE_ACCELERATION if refused else COMMANDED_ACCELERATION if commanded else FREE_ACCELERATION
        )
        variance += dt * (2 * cross + dt * (drift_variance + wander / 3)) if dt else UNTIMED_VARIANCE
        cross += dt * (drift_variance + wander / 2)
        drift_variance += wander

        # Correct with each wiper that should be on the paint and reads near the prediction.
        heard = tried = False
        if variance < LOST_VARIANCE:
            for z, r, middle, reach in ((z0, r0, middle0, reach0), (z1, r1, middle1, reach1)):
                if z == z and -reach <= around(position - middle, turn) <= reach:
                    tried = True
                    innovation = around(z - position, turn)
                    surprise = innovation * innovation / (GATE * (variance + r) + GATE_FLOOR)
                    if surprise < 1:
                        # The weight fades to nothing at the gate, so a rounding error cannot flip it.
                        weight = (1 - surprise) ** 2
                        scale = weight / (weight * variance + r)
                        position += scale * variance * innovation
                        drift += scale * cross * innovation
                        drift_variance -= scale * cross * cross
                        cross *= 1 - scale * variance
                        variance *= 1 - scale * variance
                        lag += (innovation - lag) * dt / (dt + LAG_S)
                        heard = True

        # Start again if both wipers dispute the state, or the gate has let nothing through for too long.
        agreed = around(z0 - z1, turn) ** 2 < AGREEMENT * (r0 + r1) if z0 == z0 and z1 == z1 else False
        if agreed:
            near = around(z0 - position, turn) ** 2 < GATE * r0 + GATE_FLOOR
            disputes = 0 if near else disputes + 1
            sure = sure or near
        refused = tried and not heard
        if heard:
            misses, locked_out_s = 0, 0.0
        elif z0 == z0 or z1 == z1:
            misses, locked_out_s = misses + 1, locked_out_s + dt
        if (z0 == z0 or z1 == z1) and (
            disputes >= RELOCK_ROWS
            or (misses >= RELOCK_ROWS and locked_out_s > LOCKOUT_S)
            or (misses and variance >= LOST_VARIANCE)
            or (disputes and (not sure or locked_out_s > DISPUTE_S))
        ):
            unknown = variance > 1
            position, variance, sure = lock(model, z0, r0, z1, r1, agreed)
            anchor = position if unknown else anchor
            cross, drift, lag, drift_variance = 0.0, 0.0, 0.0, START_DRIFT_VARIANCE
            disputes, misses, locked_out_s = 0, 0, 0.0

        # Wipers that move by more than their noise are being pushed, so the slack is on that side.
        if wheel:
            position = around(position, turn)
        moved = around(position - anchor, turn)
        if moved > jitter or moved < -jitter:
            moved -= jitter if moved > 0 else -jitter
            anchor = around(anchor + moved, turn)
            # Until the slack is found, a move against the command is the noise of a filter that is settling.
            if variance < LOST_VARIANCE and (moved * command >= 0 or lead_variance < half * half / 3):
                lead += PUSH * moved
                lead = half if lead > half else -half if lead < -half else lead
                lead_variance *= half / (half + PUSH * abs(moved) + 1e-9)
        if not commanded and -STILL_RAD_S < drift < STILL_RAD_S:
            lead_variance = half * half / 3

        loose = half - abs(lead)
        astray = (NOISE_SHARE * variance if heard else variance) + lag * lag
        yield position + sense * lead
        yield astray + floor + lead_variance + loose * loose / 4 + (0.0 if sure else UNSURE_VARIANCE)


def lock(
    model: Calibration, z0: float, r0: float, z1: float, r1: float, agreed: bool
) -> tuple[float, float, bool]:
    """The position and its variance from one row alone, and whether it can be trusted.

    A wiper in its gap copies the other's counts. Of two readings that disagree, the true one is
    therefore the one that puts the other wiper in its gap.
    """
    first, second = model.wipers[0], model.wipers[-1]
    if agreed:
        return z0 + math.remainder(z1 - z0, math.tau) * r0 / (r0 + r1), r0 * r1 / (r0 + r1), True
    if math.isnan(z0) or math.isnan(z1):
        return (z1, r1, True) if math.isnan(z0) else (z0, r0, True)
    depth0 = second.reach_rad - abs(math.remainder(z0 - second.middle_rad, math.tau))
    depth1 = first.reach_rad - abs(math.remainder(z1 - first.middle_rad, math.tau))
    fits0, fits1 = depth0 < NEAR_GAP_RAD, depth1 < NEAR_GAP_RAD
    take_first = depth0 <= depth1 if fits0 or fits1 else first.dropouts <= second.dropouts
    return (z0, r0, fits0 != fits1) if take_first else (z1, r1, fits0 != fits1)
