"""Wearing a sensor: batches of cycles, counted only once the turntable is seen to have made them."""

import math
from collections.abc import Iterator

from estimators.arrays import Floats
from estimators.paintpot.model import Sensor
from testplans import BenchError, Board, Run, Turntable
from testplans.builtin.paintpots.turntable import TILT_RAD, Follower

_WATCH_HZ = 50.0
_WATCH_POLL_S = 2.0
_WATCH_RAD = 0.08
_STRIDE = 10
"""Cycles between one look at the table and the next."""


class Cycler:
    """Each batch's first cycle streams the wipers into ``watched``."""

    def __init__(self, run: Run, turntable: Turntable, board: Board, sensor: Sensor, cycle_s: float) -> None:
        self.watched: dict[str, Floats] = {}
        self.under_way = 0
        """Cycles that have been begun and not yet counted."""
        self._run, self._turntable, self._board, self._sensor = run, turntable, board, sensor
        self._speed_rad_s = (math.tau if sensor == "wheel" else 4 * TILT_RAD) / cycle_s
        self._turns = 0

    def take_position(self) -> None:
        """Go from home to where cycles start."""
        self._turns = 0
        self._turntable.start_move(0.0 if self._sensor == "wheel" else -TILT_RAD, self._speed_rad_s)
        self._turntable.wait()

    def batch(self, cycles: int) -> Iterator[int]:
        """Yields each few cycles as they are finished."""
        way = -1 if self._turns > 0 else 1  # A wheel winds back again, so the table's count stays small.
        self.under_way = 1
        follower = Follower(
            self._run, self._turntable, self._board, self._sensor, _WATCH_HZ, tolerance_rad=_WATCH_RAD
        )
        # A drive has only certain speeds, so the time of a move is measured.
        move_s = max(follower.move(end, self._speed_rad_s, _WATCH_POLL_S, 0.0) for end in self._ends(way))
        self.watched = follower.finish()
        yield self._counted()
        for done in range(1, cycles, _STRIDE):
            stride = min(_STRIDE, cycles - done)
            turns = stride if self._sensor == "wheel" else 1
            while self.under_way < stride:
                self.under_way += turns
                for end_rad in self._ends(way * turns):
                    self._turntable.start_move(end_rad, self._speed_rad_s)
                    self._run.wait(turns * move_s)
            self._confirm(end_rad)
            yield self._counted()

    def _ends(self, turns: int) -> tuple[float, ...]:
        """Where the moves end that make these turns of a wheel, or one cycle of a tilt sensor."""
        self._turns += turns
        return (self._turns * math.tau,) if self._sensor == "wheel" else (TILT_RAD, -TILT_RAD)

    def _counted(self) -> int:
        made, self.under_way = self.under_way, 0
        return made

    def _confirm(self, angle_rad: float) -> None:
        position = self._turntable.position()
        if position.moving:
            self._turntable.wait()
            position = self._turntable.position()
        if abs(position.angle_rad - angle_rad) > math.pi / 2:
            raise BenchError("The turntable stopped short of where it was sent. Look for a jam, then resume.")
