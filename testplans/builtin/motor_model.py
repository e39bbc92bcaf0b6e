"""A brushed motor's speed line, current line, resistance and time constant (Arvin and Bekravi)."""

import numpy as np

from estimators.motor.staircase import typical
from testplans import Ammeter, Board, Data, Findings, Fixture, InputError, Plot, Run, Series, Supply
from testplans.builtin.motors import analysis
from testplans.builtin.motors.bench import (
    HEADROOM,
    TACHOMETER,
    MotorBench,
    Reading,
    SeizedError,
    ladder,
    settable,
)
from testplans.builtin.motors.declarations import REFERENCE, STEP, SWEEP, MotorParams, plan
from testplans.builtin.motors.reference_loop import mean_amps, sweep_reference

__all__ = ["plan"]


def _limit_a(params: MotorParams, fixture: Fixture) -> float:
    return params.current_limit_a or min(0.5, fixture.max_amps)


@plan.check
def fits_the_bench(params: MotorParams, fixture: Fixture) -> None:
    if params.rated_volts > fixture.max_volts:
        raise InputError(
            f"rated_volts is {params.rated_volts:g} V, but the bench's max_volts is {fixture.max_volts:g}. "
            f"Use --param rated_volts={fixture.max_volts:g}, or another bench."
        )
    if _limit_a(params, fixture) > fixture.max_amps:
        raise InputError(
            f"current_limit_a is {params.current_limit_a:g} A, over the bench's max_amps of "
            f"{fixture.max_amps:g} A. Lower it, or use another bench."
        )


@plan.step
def loop(run: Run, supply: Supply, dmm: Ammeter, board: Board) -> None:
    """The shunt and leads. One range serves the whole run, since each range has its own shunt."""
    fixture, limit_a = run.fixture, _limit_a(run.params, run.fixture)
    dmm.configure(limit_a)
    facts = {"reference_ohm": fixture.reference_ohm, "lead_ohm": fixture.lead_ohm}
    run.note("bench", {**facts, "shunt_ohm": dmm.shunt_ohm(), "limit_a": limit_a})
    if fixture.reference_ohm is not None:
        sweep_reference(run, supply, dmm, board, run.record(REFERENCE), limit_a, run.params.rated_volts)
        analysis.bench_loop(run.data())  # A broken bench ends the run here.


@plan.step(timeout_s=lambda params: 600 + (params.points + 50) * (params.settle_s + 3))
def motor(run: Run, supply: Supply, dmm: Ammeter, board: Board) -> None:
    """Stalled points up to the start, a sweep up to the rated voltage, and a step."""
    limit_a = _limit_a(run.params, run.fixture)
    supply.off()
    supply.set(0.0, limit_a)
    dmm.configure(limit_a)
    board.route("open")
    bench = MotorBench(run, supply, dmm, board, limit_a, zero_a=mean_amps(dmm))
    board.route("part")
    supply.on()
    board.stream(TACHOMETER, 100)
    try:
        stalled = _climb(bench)
        if stalled[-1].rpm:
            # At the instant of a step the motor is stalled, and draws what a stalled one does.
            siemens = max(1e-6, *(each.amps / each.volts for each in stalled[-3:]))
            top = _sweep(bench, stalled[-1], siemens)
            volts = settable(min(top, HEADROOM * limit_a / siemens))
            run.note("step_volts", volts)
            run.record(STEP).extend(**bench.step(volts))
    except SeizedError as seized:
        run.note("seized_volts", seized.volts)


def _take(bench: MotorBench, volts: float) -> Reading:
    reading = bench.settle(volts)
    bench.run.record(SWEEP).append(bench.run.now(), reading.volts, reading.amps, reading.rpm)
    return reading


def _climb(bench: MotorBench) -> list[Reading]:
    """Until the shaft turns, or the next point would near the current limit."""
    readings: list[Reading] = []
    for volts in ladder(bench.run.params.rated_volts):
        if readings and readings[-1].amps * volts / readings[-1].volts > HEADROOM * bench.limit_a:
            break
        readings.append(_take(bench, volts))
        if readings[-1].rpm:
            break
    return readings


def _sweep(bench: MotorBench, first: Reading, siemens: float) -> float:
    """Gives the highest voltage reached."""
    params, last = bench.run.params, first
    steps = np.linspace(first.volts, params.rated_volts, params.points + 1)
    for volts in bench.run.progress(sorted({settable(each) for each in steps} - {first.volts})):
        # Some supplies trip on a moment in current limit, so a large rise is taken in stages.
        stage = max((0.95 * bench.limit_a - last.amps) / siemens, 0.02)
        for between in np.arange(last.volts + stage, volts, stage):
            bench.supply.set(settable(between), bench.limit_a)
            bench.run.wait(params.settle_s)
        before, last = last, _take(bench, volts)
        if not last.rpm:
            break
        if 2 * last.amps - before.amps > HEADROOM * bench.limit_a and volts < settable(params.rated_volts):
            bench.run.warn(f"The sweep stops at {volts:g} V, near the current limit of {bench.limit_a:g} A.")
            break
    return last.volts


plan.analysis(analysis.analyse)


@plan.plot
def speed(data: Data, findings: Findings) -> Plot | None:
    fit = analysis.gather(data).fit
    series = [
        Series("Turning", fit.turning.volts, fit.turning.rpm, "points"),
        Series("At rest", fit.stalled.volts, fit.stalled.rpm, "points"),
    ]
    if fit.both:
        ends = np.array([fit.turning.volts.min(), fit.turning.volts.max()])
        series.append(Series("alpha V + beta", ends, fit.both.speed(ends)))
    return Plot("Speed against voltage", "Voltage at the motor (V)", "Speed (rpm)", series)


@plan.plot
def current(data: Data, findings: Findings) -> Plot | None:
    fit = analysis.gather(data).fit
    if not (np.isfinite(fit.turning.amps).any() or np.isfinite(fit.stalled.amps).any()):
        return None
    series = [
        Series("Turning", fit.turning.volts, fit.turning.amps, "points"),
        Series("Stalled", fit.stalled.volts, fit.stalled.amps, "points"),
    ]
    if fit.both and fit.both.current:
        ends = np.array([fit.turning.volts.min(), fit.turning.volts.max()])
        series.append(Series("a V + b", ends, fit.both.current(ends)))
    if fit.resistance:
        ends = np.array([0.0, fit.stalled.volts.max()])
        series.append(Series("V / R", ends, ends / fit.resistance.ohms, "dashed"))
    return Plot("Current against voltage", "Voltage at the motor (V)", "Current (A)", series)


@plan.plot
def step_response(data: Data, findings: Findings) -> Plot | None:
    step = typical(analysis.gather(data).stairs.steps)
    if step is None:
        return None
    shown = step.after_s < step.fit.delay_s + 12 * step.fit.tau_s
    times = np.linspace(0, step.after_s[shown].max(), 200)
    series = [
        Series("Measured", step.after_s[shown], step.rpm[shown], "points"),
        Series("First order, with a delay", times, step.fit(times)),
    ]
    return Plot(f"A step to {step.volts:.3g} V", "Time since the step (s)", "Speed (rpm)", series)
