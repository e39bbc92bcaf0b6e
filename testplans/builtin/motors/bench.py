"""Taking one settled reading of a motor, and choosing voltages that keep the supply out of current limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimators.motor.step import edge_speeds
from testplans import Ammeter, BenchError, Board, Run, Supply, Table
from testplans.builtin.motors.reference_loop import mean_amps

TACHOMETER = ("tach", "tach_edge")
HEADROOM = 0.8
"""The share of the current limit that a planned point may draw."""
_WINDOW_S = 0.12
_MOST_WINDOWS = 10


@dataclass(frozen=True)
class Reading:
    volts: float
    amps: float
    rpm: float


class SeizedError(Exception):
    """The motor stands still and draws all the current that the supply may give."""

    def __init__(self, volts: float) -> None:
        super().__init__(volts)
        self.volts = volts


@dataclass(frozen=True)
class MotorBench:
    run: Run
    supply: Supply
    dmm: Ammeter
    board: Board
    limit_a: float
    zero_a: float

    def settle(self, volts: float) -> Reading:
        """Set a voltage, and read until two windows in a row agree. The tachometer must be streaming."""
        self.supply.set(volts, self.limit_a)
        self.run.wait(self.run.params.settle_s)
        last = self._window(volts)
        for _ in range(_MOST_WINDOWS):
            before, last = last, self._window(volts)
            if math.isclose(last.rpm, before.rpm, rel_tol=0.002, abs_tol=0.05) and math.isclose(
                last.amps, before.amps, rel_tol=0.005, abs_tol=5e-5
            ):
                break
        self._confirm(last)
        return last

    def _window(self, volts: float) -> Reading:
        self.board.read()
        amps = mean_amps(self.dmm) - self.zero_a
        self.run.wait(_WINDOW_S)
        samples = self.board.read()
        counts, times = samples["tach"], samples["time"]
        if len(times) < 2:
            raise BenchError("The board sent no tachometer samples. Check its link with `rig doctor`.")
        if abs(counts[-1] - counts[0]) <= 1:  # A shaft that rests on an edge flickers by one count.
            return Reading(volts, amps, 0.0)
        moved = np.flatnonzero(np.diff(counts)) + 1
        first, last = moved[0], moved[-1]
        seconds = samples["tach_edge"][last] - samples["tach_edge"][first]
        if seconds <= 0:
            first, last, seconds = 0, -1, times[-1] - times[0]
        turns = (counts[last] - counts[first]) / self.run.params.counts_per_turn
        return Reading(volts, amps, float(60 * turns / seconds))

    def _confirm(self, reading: Reading) -> None:
        """A reading says something of the motor only if the supply gave what it was asked for."""
        for _ in range(3):  # Some supplies refresh their readback only a few times a second.
            seen = self.supply.read()
            if seen.limiting and reading.amps > 0.9 * self.limit_a:
                self.supply.set(0.0, self.limit_a)
                raise SeizedError(reading.volts)
            if not seen.limiting and abs(seen.volts - reading.volts) <= 0.05 + 0.02 * reading.volts:
                return
            self.run.wait(0.3)
        raise BenchError(
            f"The supply gives {seen.volts:.2f} V{' in current limit' if seen.limiting else ''} when set to "
            f"{reading.volts:.2f} V, and the motor is not the cause. Check it and its leads."
        )

    def step(self, volts: float) -> Table:
        """From rest to ``volts``: the time since the step, and the speed."""
        settle_s = self.run.params.settle_s
        self.settle(0.0)
        # A relay's edge is sharper than a supply's. A bench with a reference resistor has one.
        relay = self.run.fixture.reference_ohm is not None
        if relay:
            self.board.route("open")
        else:
            self.supply.off()
        self.supply.set(volts, self.limit_a)
        self.run.wait(settle_s)
        self.board.stream(TACHOMETER, 400)
        began = self.run.now()
        if relay:
            self.board.route("part")
        else:
            self.supply.on()
        self.run.wait(3 * settle_s)
        samples = self.board.read()
        self._confirm(Reading(volts, mean_amps(self.dmm, 1), math.nan))
        times, rpm = edge_speeds(samples["tach"], samples["tach_edge"], self.run.params.counts_per_turn)
        return {"time": times - began, "speed": rpm}


def settable(volts: float) -> float:
    """Rounded down to the 10 mV that every supply can set."""
    return math.floor(volts * 100 + 1e-6) / 100


def ladder(top_volts: float) -> Iterator[float]:
    """Small steps at first, since many motors start below a quarter of a volt."""
    volts = 0.03
    while volts < top_volts:
        yield volts
        volts = settable(max(volts + 0.03, 1.2 * volts))
    yield settable(top_volts)
