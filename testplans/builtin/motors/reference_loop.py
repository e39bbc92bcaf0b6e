"""The supply, the meter and their leads, measured on the bench's reference resistor."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.motor.line import fit_line
from testplans import Ammeter, BenchError, Board, Recorder, Run, Supply, Table

CHANNELS = {"setpoint": "V", "voltage": "V", "current": "A", "supply_current": "A"}
SETTLE_S = 0.4
_MOST_WATTS = 0.2
_POINTS = 6
# What a calibrated supply, meter and 0.1% resistor together leave unknown, one standard deviation.
GAIN_SIGMA = 0.0015


@dataclass(frozen=True)
class Loop:
    """At the part, volts = setpoint + offset_v - amps * ohms."""

    ohms: float
    sigma_ohm: float
    offset_v: float
    sigma_v: float
    measured: bool


def mean_amps(dmm: Ammeter, readings: int = 3) -> float:
    amps = sum(dmm.amps() for _ in range(readings)) / readings
    if not math.isfinite(amps):
        raise BenchError("The meter shows an overload below the supply's current limit. Check the meter.")
    return amps


def sweep_reference(
    run: Run, supply: Supply, dmm: Ammeter, board: Board, into: Recorder, limit_a: float, most_volts: float
) -> None:
    """Record the current at several voltages, less the meter's zero. Leaves the supply on at 0 V."""
    ohms = run.fixture.reference_ohm
    assert ohms is not None
    top = min(most_volts, math.sqrt(_MOST_WATTS * ohms), 0.8 * limit_a * ohms)
    board.route("open")
    zero = mean_amps(dmm)
    supply.set(0.0, limit_a)
    board.route("reference")
    supply.on()
    for volts in np.floor(np.linspace(0.1, 1, _POINTS) * top * 100) / 100:
        supply.set(float(volts), limit_a)
        run.wait(SETTLE_S)
        amps, reading = mean_amps(dmm), supply.read()
        if reading.limiting:
            raise BenchError("The supply is in current limit on the reference resistor. Look for a short.")
        into.append(volts, reading.volts, amps - zero, reading.amps)
    supply.set(0.0, limit_a)


def fit_loop(table: Table, reference_ohm: float) -> Loop | None:
    """None if no current flowed."""
    line = fit_line(table["setpoint"], table["current"])
    if line is None or line.slope * reference_ohm < 0.01:
        return None
    total = 1 / line.slope
    sigma = math.hypot(line.slope_sigma * total**2, GAIN_SIGMA * total)
    return Loop(total - reference_ohm, sigma, line.intercept * total, line.intercept_sigma * total, True)


def table_loop(shunt_ohm: float, lead_ohm: float) -> Loop:
    """Published shunts can be out by half, and a supply's zero by 10 mV."""
    return Loop(shunt_ohm + lead_ohm, math.hypot(0.5 * shunt_ohm, 0.3), 0.0, 0.01, False)
