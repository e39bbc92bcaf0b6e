"""From a motor's traces, off the bench or out of a log, to its measurements and its model."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats
from estimators.motor.line import levels
from estimators.motor.staircase import Staircase, Step, read_staircase, typical
from estimators.motor.steady import Points, Running, SteadyFit, fit_steady
from estimators.motor.step import fit_step
from testplans import BenchError, Data, InputError, Measurement, Result, Table
from testplans.builtin.motors import declarations as declared
from testplans.builtin.motors.reference_loop import GAIN_SIGMA, Loop, fit_loop, table_loop

_OPEN_OHM = 10_000
_LEAST_RATED_V = 3.0
_NO_FRICTION = 0.02
_NO_LOOP = Loop(0.0, 0.0, 0.0, 0.0, False)


@dataclass(frozen=True)
class Evidence:
    """``loop`` is None for a log."""

    stairs: Staircase
    fit: SteadyFit
    loop: Loop | None


def gather(data: Data) -> Evidence:
    loop = bench_loop(data) if "bench" in data.notes else None
    stairs = _from_logs(data) if loop is None else _from_bench(data, loop)
    return Evidence(stairs, fit_steady(stairs.points), loop)


def bench_loop(data: Data) -> Loop:
    bench = data.notes["bench"]
    if bench["reference_ohm"] is None:
        return table_loop(bench["shunt_ohm"], bench["lead_ohm"])
    loop = fit_loop(data[declared.REFERENCE], bench["reference_ohm"])
    if loop is None:
        raise BenchError(
            "No current flows through the reference resistor. Check the meter's fuse and the leads."
        )
    if not -0.01 * bench["reference_ohm"] < loop.ohms < 3 * bench["shunt_ohm"] + bench["lead_ohm"] + 3:
        raise BenchError(
            f"The meter and its leads measure {loop.ohms:.1f} ohm, which cannot be right. "
            "Check the leads and reference_ohm, then run bench-check."
        )
    return loop


def _from_bench(data: Data, loop: Loop) -> Staircase:
    sweep, step = data[declared.SWEEP], data[declared.STEP]
    volts = sweep["voltage"] + loop.offset_v - loop.ohms * sweep["current"]
    fit = fit_step(step["time"], step["speed"])
    steps = (Step(data.notes["step_volts"], step["time"], step["speed"], fit),) if fit else ()
    return Staircase(Points(volts, sweep["speed"], sweep["current"]), steps)


def _from_logs(data: Data) -> Staircase:
    each = [read_staircase(_rows(log, data.params), log.get("time")) for log in data.segments(declared.SWEEP)]
    if not any(np.any(stairs.points.volts) for stairs in each):
        raise InputError("No row has both a speed and a voltage other than zero. Check with `rig inspect`.")
    volts, rpm, amps = (
        np.concatenate([getattr(s.points, name) for s in each]) for name in ("volts", "rpm", "amps")
    )
    if ohms := data.params.series_ohm:
        if not np.isfinite(amps).any():
            raise InputError("series_ohm needs a current column. Add one, or leave the parameter out.")
        volts = volts - np.sign(volts) * ohms * np.abs(amps)
    steps = tuple(step for stairs in each for step in stairs.steps)
    return Staircase(
        Points(volts, rpm, amps), steps, sum(s.plateaus for s in each), any(s.ramp for s in each)
    )


def _rows(log: Table, params: declared.MotorParams) -> Points:
    """A duty comes first, since a voltage that is logged beside one is the battery's."""
    speed = log["speed"]
    amps = log.get("current", np.full(len(speed), np.nan))
    if "duty" in log and (params.supply_volts or "voltage" not in log or _steady(log["voltage"])):
        most = float(np.nanmax(np.abs(log["duty"]), initial=0.0))
        if most > 1.05:
            raise InputError(
                f"The duty reaches {most:g}, but must run from -1 to 1. "
                "Give its scale, as in --col duty=HEADER:% or --col duty=HEADER:1/255."
            )
        supply = params.supply_volts or log.get("voltage")
        if supply is None:
            raise InputError("The log has a duty and no voltage. State the supply: --param supply_volts=12.")
        return Points(log["duty"] * supply, speed, amps)
    if "voltage" not in log:
        raise InputError(
            "The log has no column voltage_v. Name it with --col voltage=HEADER:V, "
            "or use --col duty=HEADER with --param supply_volts=VOLTS."
        )
    return Points(log["voltage"], speed, amps)


def _steady(volts: Floats) -> bool:
    known = volts[np.isfinite(volts)]
    return not len(known) or bool(np.ptp(np.quantile(known, [0.01, 0.99])) < 0.3 * abs(np.median(known)))


def analyse(data: Data, result: Result) -> None:
    evidence = gather(data)
    fit = evidence.fit
    sigmas: dict[str, float] = {}
    _diagnose(data, evidence, result)
    _lines(data, evidence, result, sigmas)
    _resistance(evidence, result, sigmas)
    _step(evidence, result, sigmas)
    _directions(evidence, result)
    if not result.values:
        return
    order = np.argsort(fit.turning.volts)[:: max(len(fit.turning) // 100, 1)]
    result.model(
        "motor",
        {
            **{name: result.values.get(name) for name in declared.plan.measurements},
            "uncertainty": sigmas,
            "forward": _line_parameters(fit.forward),
            "reverse": _line_parameters(fit.reverse),
            "curve": {"voltage": fit.turning.volts[order], "speed": fit.turning.rpm[order]},
            "loop": evidence.loop,
        },
    )


def _diagnose(data: Data, evidence: Evidence, result: Result) -> None:
    """Say what is wrong with a motor that gives no line."""
    fit, bench = evidence.fit, data.notes.get("bench")
    if bench and (seized := data.notes.get("seized_volts")):
        result.fail(
            f"The motor drew the whole {bench['limit_a']:g} A at {seized:g} V: it has seized, or is shorted"
        )
    elif len(fit.turning):
        if bench and levels(fit.turning.volts) < 3:
            result.fail(f"The motor barely turns: it needs {fit.turning.volts.min():.2f} V to start")
        elif bench and fit.stalled.volts.max(initial=0) > fit.turning.volts.min():
            result.fail(
                f"The motor started and then stuck, at {fit.stalled.volts.max():.2f} V: its gearbox catches"
            )
    elif len(fit.stalled):
        top = int(fit.stalled.volts.argmax())
        volts, amps = fit.stalled.volts[top], fit.stalled.amps[top]
        if not math.isfinite(amps):
            result.fail(f"The motor never turned, at up to {volts:.3g} V")
        elif amps * _OPEN_OHM < volts:
            result.fail(f"The motor draws no current at {volts:.3g} V: its winding or a brush is open")
        elif bench and amps / volts < 0.5 * np.median(fit.stalled.amps[:4] / fit.stalled.volts[:4]):
            raise BenchError(
                "By its current the motor runs, but the tachometer counts nothing. Check the tachometer."
            )
        else:
            result.fail(
                f"The gearbox is jammed: the motor draws {amps:.3g} A at {volts:.3g} V and does not turn"
            )
            if bench and volts < 0.5 * data.params.rated_volts:
                result.remark(
                    "The current limit kept the voltage low. A larger motor needs a larger current_limit_a."
                )


def _skip(result: Result, why: str, *measurements: Measurement) -> None:
    for measurement in measurements:
        result.skip(measurement, why)


def _lines(data: Data, evidence: Evidence, result: Result, sigmas: dict[str, float]) -> None:
    fit, running, loop = evidence.fit, evidence.fit.both, evidence.loop or _NO_LOOP
    of_speed = (declared.ALPHA, declared.BETA, declared.R_SQUARED, declared.START_VOLTAGE, declared.FRICTION)
    if running is None:
        why = "a line needs the motor turning at two voltages or more"
        _skip(result, why, *of_speed, declared.RUN_SLOPE, declared.RUN_CURRENT)
        return
    speed, current = running.speed, running.current
    result.measure(declared.ALPHA, speed.slope)
    result.measure(declared.BETA, speed.intercept)
    if speed.slope > 0:
        _start(
            evidence, running, max(data.params.rated_volts, fit.turning.volts.max(), _LEAST_RATED_V), result
        )
    else:
        _skip(result, "speed does not rise with voltage", declared.START_VOLTAGE, declared.FRICTION)
    if levels(fit.turning.volts) > 2:
        result.measure(declared.R_SQUARED, speed.r_squared)
    else:
        result.skip(declared.R_SQUARED, "any line fits two voltages")

    gain_sigma = GAIN_SIGMA if evidence.loop else 0.0
    a, b = (current.slope, current.intercept) if current else (0.0, 0.0)
    sigmas["alpha"] = math.hypot(
        speed.slope_sigma, speed.slope * gain_sigma, speed.slope * a * loop.sigma_ohm
    )
    sigmas["beta"] = math.hypot(
        speed.intercept_sigma, speed.slope * loop.sigma_v, speed.slope * b * loop.sigma_ohm
    )
    if current:
        result.measure(declared.RUN_SLOPE, a)
        result.measure(declared.RUN_CURRENT, b)
        sigmas["run_slope"] = math.hypot(current.slope_sigma, a * gain_sigma)
        sigmas["run_current"] = math.hypot(current.intercept_sigma, b * gain_sigma, a * loop.sigma_v)
    else:
        _skip(result, "the log has no settled current", declared.RUN_SLOPE, declared.RUN_CURRENT)

    if abs(fit.bow) > 0.02:
        shape = "flattens" if fit.bow > 0 else "steepens"
        result.remark(
            f"This motor is not linear: its speed {shape} as the voltage rises, bowing by {abs(fit.bow):.0%} "
            "of the top speed. alpha and beta describe it poorly; the model's curve has the points."
        )
    if evidence.stairs.plateaus:
        result.remark(f"The line is fitted to the settled part of {evidence.stairs.plateaus} plateaus.")
    if evidence.stairs.ramp:
        result.remark(
            "The voltage is a ramp that never rests, so the speed lags it. Steps give a truer beta."
        )


def _start(evidence: Evidence, running: Running, rated_volts: float, result: Result) -> None:
    """Friction cannot be negative. A little under zero is noise, and more means that the line is wrong."""
    result.measure(declared.START_VOLTAGE, running.start_voltage)
    share = running.start_voltage / rated_volts
    stood_v = float(evidence.fit.stalled.volts.max(initial=0.0))
    if evidence.loop is not None and running.start_voltage < stood_v / 2:
        result.measure(declared.FRICTION, stood_v / rated_volts)
        result.remark(
            f"The speed line misses the dead band, so friction is from the stall at {stood_v:.3g} V."
        )
        return
    if share >= -_NO_FRICTION:
        result.measure(declared.FRICTION, max(share, 0.0))
        return
    result.skip(declared.FRICTION, "the speed line meets zero speed at a negative voltage")
    result.remark(
        f"The line gives {running.speed.intercept:.3g} rpm at 0 V, which no motor does, so start_voltage is "
        "only where that line ends. The motor is not linear, or the voltage or the speed has an offset."
    )


def _resistance(evidence: Evidence, result: Result, sigmas: dict[str, float]) -> None:
    found, loop = evidence.fit.resistance, evidence.loop
    if found is None or found.ohms > _OPEN_OHM:
        result.skip(declared.RESISTANCE, "it needs a current measured with the shaft standing still")
        return
    result.measure(declared.RESISTANCE, found.ohms)
    sigmas["resistance"] = math.hypot(found.sigma, loop.sigma_ohm) if loop else found.sigma
    if loop and not loop.measured:
        result.remark(
            f"The bench has no reference resistor, so the loop's {loop.ohms:.2f} ohm is from a table, "
            f"and the resistance is uncertain by {sigmas['resistance']:.2f} ohm."
        )


def _step(evidence: Evidence, result: Result, sigmas: dict[str, float]) -> None:
    step, loop = typical(evidence.stairs.steps), evidence.loop
    if step is None:
        why = "it needs a step in voltage, with the speed sampled several times as it rises"
        _skip(result, why, declared.TIME_CONSTANT, declared.DELAY, declared.FINAL_SPEED)
        return
    faster = 1.0
    if loop is None:
        result.measure(declared.DELAY, max(step.fit.delay_s, 0.0))
        sigmas["delay"] = step.fit.delay_sigma
    else:
        result.skip(declared.DELAY, "on the bench it is the switch's, not the motor's")
        if ohms := result.values.get(declared.RESISTANCE.name):
            # The loop adds to the winding's resistance, and so slows the motor.
            slope = result.values.get(declared.RUN_SLOPE.name, 0.0)
            faster = ohms / (ohms + loop.ohms) * (1 + slope * loop.ohms)
    result.measure(declared.TIME_CONSTANT, step.fit.tau_s * faster)
    result.measure(declared.FINAL_SPEED, abs(step.fit.final_rpm))
    sigmas["time_constant"] = step.fit.tau_sigma * faster


def _directions(evidence: Evidence, result: Result) -> None:
    fit = evidence.fit
    edges = [each.breakaway_v for each in (fit.forward, fit.reverse) if each and each.breakaway_v]
    if edges:
        result.measure(declared.BREAKAWAY, max(edges))
        if evidence.loop is None and max(edges) > 0.15 * fit.turning.volts.max():
            result.remark(f"The motor has a dead band: it first turns at {max(edges):.3g} V.")
    else:
        result.skip(declared.BREAKAWAY, "the motor was not seen both at rest and turning")
    if fit.asymmetry is None:
        result.skip(declared.ASYMMETRY, "the motor ran in one direction")
        return
    result.measure(declared.ASYMMETRY, fit.asymmetry)
    if abs(fit.asymmetry) > 0.02:
        faster = "forward than in reverse" if fit.asymmetry > 0 else "in reverse than forward"
        result.remark(
            f"The motor is {abs(fit.asymmetry):.0%} faster {faster}. The model has a line for each."
        )


def _line_parameters(running: Running | None) -> dict[str, float | None] | None:
    if running is None:
        return None
    return {
        "alpha": running.speed.slope,
        "beta": running.speed.intercept,
        "r_squared": running.speed.r_squared,
        "run_slope": running.current.slope if running.current else None,
        "run_current": running.current.intercept if running.current else None,
        "breakaway_voltage": running.breakaway_v,
    }
