"""Opens a night: is the bench itself fit to judge parts? What it has no means to check is said so."""

import math

import numpy as np
from pydantic import Field

from testplans import (
    Ammeter,
    Board,
    Data,
    Findings,
    Measurement,
    Params,
    Plan,
    Plot,
    Result,
    Run,
    Series,
    Supply,
    Turntable,
)
from testplans.builtin.motors import reference_loop
from testplans.builtin.motors.reference_loop import fit_loop, sweep_reference

_RATE_HZ = 200


class CheckParams(Params):
    visits: int = Field(4, ge=2, le=50)
    """Turntable moves, each followed by a check against its encoder or home switch."""
    travel_rad: float = Field(1.0, gt=0, le=2 * math.pi)
    """How far each goes from home. The default is within the range of a mounted tilt sensor."""
    listen_s: float = Field(3.0, ge=1, le=60)
    """How long the board streams, to show its clock and its link."""


plan = Plan(
    "bench-check",
    "The supply against the meter, the turntable, and the board's link",
    params=CheckParams,
    mounts="resistor-bench",
)
REFERENCE = plan.trace("reference", **reference_loop.CHANNELS)
SLIP = plan.trace("slip", target="rad", slip="rad")
LINK = plan.trace("link", round_trip="s", clock_skew="", bad_frames="", lost_samples="")


def _check(name: str, unit: str, high: float, about: str, if_high: str) -> Measurement:
    return plan.measurement(name, unit, high=high, about=about, if_high=if_high, optional=True)


LOOP = plan.measurement(
    "loop_error",
    "ohm",
    low=-2.0,
    high=2.0,
    about="Supply over meter on the reference, less the reference, the leads and the shunt by its table",
    if_low="Too much current flows: the supply or the meter is high, or reference_ohm is wrong",
    if_high="Too little current flows: a lead or the relay is bad, or the supply or the meter is low",
    optional=True,
)
VOLTAGE = _check(
    "voltage_error", "V", 0.06, "The supply's readback against its setting", "The supply misses its setting"
)
CURRENT = _check(
    "current_error",
    "A",
    0.008,
    "The supply's own current against the meter's",
    "The supply and the meter disagree",
)
SCATTER = _check(
    "current_scatter",
    "A",
    2e-4,
    "The meter's readings about Ohm's law",
    "A contact is erratic, or the supply is",
)
REPEATABILITY = _check(
    "turntable_error",
    "rad",
    0.005,
    "The worst miss, by the encoder or home switch",
    "The turntable loses steps",
)
ROUND_TRIP = _check(
    "round_trip", "s", 0.05, "A request to the board and its reply", "The board's link is slow"
)
CLOCK = _check(
    "clock_error", "", 0.01, "The board's clock rate against the computer's", "The board's clock is off"
)
LINK_ERRORS = _check(
    "link_errors", "", 0.01, "Bad frames and lost samples, for each sample", "The board's link is noisy"
)


@plan.step
def circuit(
    run: Run, supply: Supply | None = None, dmm: Ammeter | None = None, board: Board | None = None
) -> None:
    fixture = run.fixture
    if supply is None or dmm is None or board is None or fixture.reference_ohm is None:
        return
    # The higher range has the smaller shunt, so that an error in the table of shunts hides less.
    limit_a = min(0.1, fixture.max_amps)
    dmm.configure(0.5)
    run.note(
        "circuit", {"reference_ohm": fixture.reference_ohm, "loop_ohm": dmm.shunt_ohm() + fixture.lead_ohm}
    )
    sweep_reference(run, supply, dmm, board, run.record(REFERENCE), limit_a, min(fixture.max_volts, 5.0))
    supply.off()


@plan.step
def table(run: Run, turntable: Turntable | None = None) -> None:
    if turntable is None:
        return
    turntable.home()
    for visit in run.progress(range(run.params.visits)):
        target = run.params.travel_rad * (-1) ** visit
        turntable.start_move(target, 2.0)
        turntable.wait()
        if (slip := turntable.slip_rad()) is None:
            break
        run.record(SLIP).append(target, slip)
    turntable.start_move(0.0, 2.0)
    turntable.wait()


@plan.step
def link(run: Run, board: Board | None = None) -> None:
    if board is None:
        return
    board.stream(sorted(board.channels())[:1], _RATE_HZ)
    for _ in range(math.ceil(10 * run.params.listen_s)):
        run.wait(0.1)
        board.read()
    board.end_stream()
    health = board.link()
    run.record(LINK).append(health.round_trip_s, health.clock_skew, health.bad_frames, health.lost_samples)


def _not_checked(result: Result, needs: str, *measurements: Measurement) -> None:
    for measurement in measurements:
        result.skip(measurement, f"not checked: it needs {needs}")


@plan.analysis
def judge_circuit(data: Data, result: Result) -> None:
    if REFERENCE not in data:
        needs = "a supply, a meter, and a reference resistor that the board switches in"
        _not_checked(result, needs, LOOP, VOLTAGE, CURRENT, SCATTER)
        return
    points, expected = data[REFERENCE], data.notes["circuit"]
    result.measure(VOLTAGE, np.abs(points["voltage"] - points["setpoint"]).max())
    result.measure(CURRENT, np.abs(points["supply_current"] - points["current"]).max())
    loop = fit_loop(points, expected["reference_ohm"])
    if loop is None:
        result.fail(
            "No current flows through the reference resistor: check the meter's fuse, the leads and the relay"
        )
        return
    result.measure(LOOP, loop.ohms - expected["loop_ohm"])
    by_ohms_law = (points["setpoint"] + loop.offset_v) / (expected["reference_ohm"] + loop.ohms)
    result.measure(SCATTER, np.abs(points["current"] - by_ohms_law).max())


@plan.analysis
def judge_table(data: Data, result: Result) -> None:
    if SLIP in data:
        result.measure(REPEATABILITY, np.abs(data[SLIP]["slip"]).max())
    else:
        _not_checked(result, "a turntable with an encoder or a home switch", REPEATABILITY)


@plan.analysis
def judge_link(data: Data, result: Result) -> None:
    if LINK not in data:
        _not_checked(result, "a board", ROUND_TRIP, CLOCK, LINK_ERRORS)
    else:
        health = {name: column[-1] for name, column in data[LINK].items()}
        errors = health["bad_frames"] + health["lost_samples"]
        result.measure(ROUND_TRIP, health["round_trip"])
        result.measure(CLOCK, abs(health["clock_skew"]))
        result.measure(LINK_ERRORS, errors / (_RATE_HZ * data.params.listen_s))
    if not result.values:
        result.remark("Nothing on this bench could be checked.")


@plan.plot
def reference(data: Data, findings: Findings) -> Plot | None:
    if REFERENCE not in data:
        return None
    points, expected = data[REFERENCE], data.notes["circuit"]
    volts = points["setpoint"]
    series = [
        Series("Meter", volts, points["current"], "points"),
        Series("Supply's own reading", volts, points["supply_current"], "points"),
        Series("Expected", volts, volts / (expected["reference_ohm"] + expected["loop_ohm"]), "dashed"),
    ]
    return Plot("Current through the reference resistor", "Supply setting (V)", "Current (A)", series)
