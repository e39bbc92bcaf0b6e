"""Settled points and steps in a motor's log: a table of readings, one step, a staircase or a slow ramp."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimators.arrays import Floats, Mask
from estimators.motor.line import fit_line
from estimators.motor.steady import Points
from estimators.motor.step import StepFit, fit_step

_PLATEAU_ROWS = 3
_DWELL_S = 0.5
_MOST_STEPS = 20


@dataclass(frozen=True)
class Step:
    """One change of voltage, and the speed that followed it."""

    volts: float
    after_s: Floats
    rpm: Floats
    fit: StepFit


@dataclass(frozen=True)
class Staircase:
    """``plateaus`` is 0 for a log in which every row stands for itself."""

    points: Points
    steps: tuple[Step, ...] = ()
    plateaus: int = 0
    ramp: bool = False


def read_staircase(rows: Points, time_s: Floats | None) -> Staircase:
    """Each stretch at one voltage becomes one settled point, and a step where the log shows the rise."""
    usable = np.isfinite(rows.volts) & np.isfinite(rows.rpm)
    if time_s is not None and np.count_nonzero(np.isfinite(time_s[usable])) > np.count_nonzero(usable) / 2:
        usable &= np.isfinite(time_s)
        time_s = time_s[usable]
    else:
        time_s = None
    rows = rows[usable]
    if len(rows) < _PLATEAU_ROWS:
        return Staircase(rows)

    tolerance = _tolerance(rows.volts)
    powered = np.abs(rows.volts) > tolerance
    hurried = np.zeros(len(rows), dtype=bool) if time_s is None else _hurried(time_s)
    held = _plateaus(rows.volts, _stretches(rows.volts, tolerance, time_s), tolerance, hurried)
    on_plateaus = 2 * sum(np.count_nonzero(powered[each]) for each in held) > np.count_nonzero(powered)
    streamed = len(rows) > 50 and hurried.mean() > 0.5
    if time_s is not None and streamed and (not on_plateaus or _creeps(rows.volts, time_s, held, tolerance)):
        return _ramp(rows)
    if not on_plateaus:
        return Staircase(rows[powered] if held else rows)

    steps = () if time_s is None else _steps(rows, time_s, held, tolerance)
    best = typical(steps)
    settled = [_settled(rows, time_s, each, best) for each in held if powered[each].mean() > 0.5]
    # Rows between plateaus are the supply slewing, unless they were taken at leisure.
    alone = powered & ~hurried & (time_s is not None or len(settled) < 3)
    for each in held:
        alone[each] = False
    table = np.vstack([*settled, np.column_stack([rows.volts, rows.rpm, rows.amps])[alone]])
    return Staircase(Points(*table.T), steps, len(settled))


def _creeps(volts: Floats, time_s: Floats, held: list[slice], tolerance: float) -> bool:
    """Whether these plateaus are only the pieces of a ramp that was sampled quickly."""
    if len(held) <= 20:
        return False
    jumps = np.abs(np.diff([volts[each].mean() for each in held]))
    dwells = [time_s[each.stop - 1] - time_s[each.start] for each in held]
    return bool(np.median(jumps) < 3 * tolerance and np.median(dwells) < _DWELL_S)


def _ramp(rows: Points) -> Staircase:
    """A voltage that never rests. If it both rises and falls, the speed's lag shows, and is taken out."""
    from scipy.signal import lfilter

    turning = np.abs(rows.rpm) > 0.05 * np.abs(rows.rpm).max()

    def lagged(rows_late: float) -> Floats:
        keep = np.exp(-1 / rows_late)
        return np.asarray(lfilter([1 - keep], [1, -keep], rows.volts - rows.volts[0]) + rows.volts[0])

    def scatter(rows_late: float) -> float:
        kept = turning & (np.arange(len(rows)) > len(rows) // 5)
        line = fit_line(np.abs(lagged(rows_late)[kept]), np.abs(rows.rpm[kept]))
        return line.scatter if line else np.inf

    lags = np.geomspace(0.1, len(rows) / 20, 60)
    scatters = [scatter(each) for each in lags]
    if not min(scatters) < scatters[0] / 2:
        return Staircase(rows, ramp=True)
    # The current then holds the torque of acceleration too, and is no steady reading.
    late = Points(lagged(lags[np.argmin(scatters)]), rows.rpm, np.full(len(rows), np.nan))
    return Staircase(late[np.arange(len(rows)) > len(rows) // 5], ramp=True)


def typical(steps: tuple[Step, ...]) -> Step | None:
    """The step with the median time constant, each weighted by how well it is known."""
    if not steps:
        return None
    ranked = sorted(steps, key=lambda step: step.fit.tau_s)
    weights = np.cumsum([max(step.fit.tau_sigma / step.fit.tau_s, 0.01) ** -2 for step in ranked])
    return ranked[int(np.searchsorted(weights, weights[-1] / 2))]


def _hurried(time_s: Floats) -> Mask:
    return np.abs(np.diff(time_s, prepend=2 * time_s[0] - time_s[1])) < _DWELL_S


def _tolerance(volts: Floats) -> float:
    """How far a reading may stray and still be the same setting."""
    top = float(np.abs(volts).max())
    # Second differences see noise, and neither a ramp nor evenly spaced settings.
    bends = np.abs(np.diff(volts, 2))
    noise = float(np.median(bends)) / 1.65
    if len(volts) < 20 or noise > 0.05 * top:
        noise = 0.0
    return max(5 * noise, 0.003 * top)


def _stretches(volts: Floats, tolerance: float, time_s: Floats | None) -> list[slice]:
    """Runs of rows that stay near their own mean. A clock that starts again begins a new run."""
    restarts: set[int] = set()
    if time_s is not None:
        gaps = np.diff(time_s)
        restarts = set((np.flatnonzero(gaps < -5 * np.median(np.abs(gaps))) + 1).tolist())
    starts, total = [0], 0.0
    for row, value in enumerate(volts.tolist()):
        count = row - starts[-1]
        if count and (abs(value - total / count) > tolerance or row in restarts):
            starts.append(row)
            total = 0.0
        total += value
    return [slice(start, stop) for start, stop in pairwise([*starts, len(volts)])]


def _plateaus(volts: Floats, stretches: list[slice], tolerance: float, hurried: Mask) -> list[slice]:
    """The long stretches, each with the brief ones before it in which a supply slewed or sagged."""
    sizes = [each.stop - each.start for each in stretches]
    means = (np.add.reduceat(volts, [each.start for each in stretches]) / sizes).tolist()
    held, last = [], len(stretches) - 1
    while last >= 0:
        first = last
        if sizes[last] >= _PLATEAU_ROWS:
            while (
                first
                and 2 * sizes[first - 1] < sizes[last]
                and (
                    abs(means[first] - means[first - 1]) < 3 * tolerance
                    or (sizes[first - 1] < _PLATEAU_ROWS and hurried[stretches[first].start])
                )
            ):
                first -= 1
            if stretches[last].start - stretches[first].start > sizes[last]:
                first = last  # That long an approach is a ramp.
            held.append(slice(stretches[first].start, stretches[last].stop))
        last = first - 1
    return held[::-1]


def _later_half(stretch: slice) -> slice:
    return slice((stretch.start + stretch.stop) // 2, stretch.stop)


def _steps(rows: Points, time_s: Floats, held: list[slice], tolerance: float) -> tuple[Step, ...]:
    found: list[tuple[float, float, float, float, slice]] = []
    for before, stretch in pairwise([None, *held]):
        assert stretch is not None
        volts = float(rows.volts[_later_half(stretch)].mean())
        final = float(rows.rpm[_later_half(stretch)].mean())
        if before and stretch.start - before.stop < 20 and time_s[stretch.start] >= time_s[before.stop - 1]:
            jump = abs(volts - float(rows.volts[_later_half(before)].mean()))
            start = float(rows.rpm[before][-max((before.stop - before.start) // 4, 1) :].mean())
            stretch = slice(before.stop, stretch.stop)
        elif abs(rows.rpm[stretch.start]) < 0.2 * abs(final):
            jump, start = abs(volts), 0.0
        else:
            continue
        # At no voltage a motor may coast or brake, which is not the response that the others have.
        if abs(volts) > tolerance and jump > 3 * tolerance:
            found.append((abs(final - start), volts, jump, start, stretch))
    steps = []
    for _, volts, jump, start, stretch in sorted(found, key=lambda each: -each[0])[:_MOST_STEPS]:
        after_s = time_s[stretch] - time_s[stretch.start]
        fit = fit_step(after_s, rows.rpm[stretch], start)
        arrived = np.abs(rows.volts[stretch] - volts) <= max(0.2 * jump, tolerance)
        # A supply that is slower than the motor shows its own time constant.
        if fit and after_s[arrived.argmax()] < 0.7 * fit.tau_s:
            steps.append(Step(volts, after_s, rows.rpm[stretch], fit))
    return tuple(steps)


def _settled(rows: Points, time_s: Floats | None, stretch: slice, step: Step | None) -> list[float]:
    """The later half's mean, or where it is heading if the motor had too little time to get there."""
    half = _later_half(stretch)
    unsettled = None
    if step is not None and time_s is not None:
        taus = (time_s[stretch] - time_s[stretch.start] - step.fit.delay_s) / step.fit.tau_s
        if taus[len(taus) // 2] < 5 and taus[-1] > 1.5:
            unsettled = np.where(taus > 0, np.exp(-np.abs(taus)), np.nan)

    def level(values: Floats) -> float:
        if unsettled is not None:
            known = np.isfinite(values[stretch] + unsettled)
            if np.count_nonzero(known) > 2 and np.ptp(unsettled[known]) > 0.1:
                return float(np.polyfit(unsettled[known], values[stretch][known], 1)[1])
        return _mean_without_spikes(values[half])

    return [float(rows.volts[half].mean()), level(rows.rpm), level(rows.amps)]


def _mean_without_spikes(values: Floats) -> float:
    """A plain mean, since counted speeds are coarse, but not of a counter's wrap or a dropped reading."""
    values = values[np.isfinite(values)]
    if len(values) < 10:
        return float(values.mean()) if len(values) else float("nan")
    middle = np.median(values)
    off = np.abs(values - middle)
    usual = np.quantile(off, 0.9, method="lower")
    return float(values[off <= max(5 * usual, 0.5 * abs(middle))].mean())
