"""Steers a robot round a polygon on its encoderless estimate alone."""

import math
from collections.abc import Sequence

import numpy as np

from estimators.odometry.arcs import ORIGIN, Start
from estimators.odometry.calibration import Geometry
from estimators.odometry.encoderless import Wheel, follow
from testplans import BenchError, Board, Run, Table
from testplans.builtin.robots.motor_wheels import CHANNELS, rolled

TICK_S = 0.1  # The paper's time span.
REST_S = 1.0
_RATE_HZ = 50
_CREEP_M_S = 0.02
_LOOK_AHEAD_M = 0.1
_AIMED_RAD = 0.05
_STUCK_S = 3.0
_MOST_LOST = 2


class StuckError(Exception):
    """By its own estimate, the robot is getting no nearer to its next corner."""


class Pilot:
    def __init__(self, run: Run, board: Board, wheels: tuple[Wheel, Wheel], geometry: Geometry) -> None:
        self._run, self._board, self._wheels, self._geometry = run, board, wheels, geometry
        self._pose: Start = ORIGIN
        self._blocks: list[Table] = []
        self._best = math.inf
        self._lost = 0
        self._ticked_s = self._improved_s = run.now()
        board.read()
        board.stream([name for name in CHANNELS if name != "time"], _RATE_HZ)
        self._tick(REST_S)

    def visit(self, corners: Sequence[complex]) -> None:
        """Corners are x + iy, in the frame of the start."""
        last = 0j
        for corner in corners:
            along = (corner - last) / abs(corner - last)
            self._aim(along)
            self._go(corner, along)
            last = corner

    def finish(self) -> Table:
        """Stop, and give all that the board streamed."""
        self._board.drive(0.0, 0.0)
        self._tick(4 * TICK_S)
        self._board.end_stream()
        return {name: np.concatenate([np.empty(0), *(b[name] for b in self._blocks)]) for name in CHANNELS}

    def _off(self, direction: complex) -> float:
        return math.remainder(math.atan2(direction.imag, direction.real) - self._pose[2], math.tau)

    def _aim(self, along: complex) -> None:
        self._best = math.inf
        while abs(off := self._off(along)) > _AIMED_RAD:
            rim_m = abs(off) * self._geometry.track_m / 2
            speed = math.copysign(min(self._run.params.speed_m_s / 2, max(3 * rim_m, _CREEP_M_S)), off)
            self._roll(-speed, speed, rim_m)

    def _go(self, corner: complex, along: complex) -> None:
        self._best = math.inf
        while (ahead := (corner - complex(*self._pose[:2])) / along).real > _CREEP_M_S * TICK_S:
            speed = min(self._run.params.speed_m_s, 3 * ahead.real + _CREEP_M_S)
            swerve = 2 * self._off(complex(_LOOK_AHEAD_M, ahead.imag) * along) * self._geometry.track_m
            self._roll(speed - swerve, speed + swerve, ahead.real)

    def _roll(self, left_m_s: float, right_m_s: float, to_go_m: float) -> None:
        if to_go_m < self._best - 0.002:
            self._best, self._improved_s = to_go_m, self._run.now()
        elif self._run.now() - self._improved_s > _STUCK_S:
            raise StuckError
        battery = max(float(self._blocks[-1]["battery"][-1]), 0.1) if self._blocks else math.inf
        duties = [_volts(w, v) / battery for w, v in zip(self._wheels, (left_m_s, right_m_s), strict=True)]
        # Slowing both alike keeps the curve when one wheel would need more than the battery has.
        most = max(1.0, *map(abs, duties))
        self._board.drive(duties[0] / most, duties[1] / most)
        self._tick(TICK_S)

    def _tick(self, seconds: float) -> None:
        self._run.wait(max(self._ticked_s + seconds - self._run.now(), 0.0))
        self._ticked_s = self._run.now()
        block = self._board.read()
        if not len(block["time"]):
            return
        before = self._blocks[-1] if self._blocks else {name: block[name][:1] for name in CHANNELS}
        self._blocks.append(block)
        method, geometry = self._run.params.method, self._geometry
        rows = {name: np.append(before[name][-1], block[name]) for name in CHANNELS}
        # Each sample covers only its own interval, so travel during a lost one is lost for good.
        self._lost += int(np.maximum(np.round(np.diff(rows["time"]) * _RATE_HZ) - 1, 0).sum())
        if self._lost > _MOST_LOST:
            raise BenchError(
                f"The board's link lost {self._lost} samples of the lap. Check it with bench-check."
            )
        left, right = rolled(rows, self._wheels, method)
        left, right = geometry.scale_left * left, geometry.scale_right * right
        self._pose = follow(left, right, geometry.track_m, method, self._pose).pose(-1)


def _volts(wheel: Wheel, speed_m_s: float) -> float:
    lines = wheel.forward if speed_m_s >= 0 else wheel.reverse
    rpm = 60 * abs(speed_m_s) / (math.pi * wheel.diameter_m)
    return math.copysign((rpm - lines.beta) / lines.alpha, speed_m_s)
