"""Turning a sensor on the turntable, and pairing its wipers with the table's angle."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from estimators.arrays import Floats
from estimators.paintpot.alignment import steady_intervals
from estimators.paintpot.model import CHANNELS, Sensor
from testplans import BenchError, Board, Recorder, Run, Turntable

TILT_RAD = math.radians(80)
RATE_HZ = 500.0
MOST_SLIP_RAD = 0.004
_POLL_S = 0.08
_RAMP_S = 0.06
"""The table is polled without a pause this soon after setting off and before arriving."""
_TOLERANCE_RAD = 0.02
_MOST_UNPAIRED = 0.25
_LONGEST_UNPAIRED_RAD = 0.8
_LONGEST_HOLE_S = 0.05
_ATTEMPTS = 3
_PARK_RAD = -0.08
"""Just short of home, so that the check for lost steps has little way to go."""


class Follower:
    """Streams the wipers while the table is polled, and hands each block to ``keep`` as it comes."""

    def __init__(
        self,
        run: Run,
        turntable: Turntable,
        board: Board,
        sensor: Sensor,
        rate_hz: float,
        keep: Callable[[dict[str, Floats]], None] = lambda block: None,
        tolerance_rad: float = _TOLERANCE_RAD,
    ) -> None:
        self._run, self._turntable, self._board, self._keep = run, turntable, board, keep
        self._tolerance_rad = tolerance_rad
        self._channels = CHANNELS[sensor]
        self._blocks: list[dict[str, Floats]] = []
        self._waiting = {name: np.empty(0) for name in ("time", *self._channels)}
        self.position = turntable.position()
        self._times, self._angles = [self.position.time_s], [self.position.angle_rad]
        board.stream(self._channels, rate_hz)

    def poll(self) -> None:
        fresh = self._board.read()
        self.position = self._turntable.position()
        self._times.append(self.position.time_s)
        self._angles.append(self.position.angle_rad)
        self._waiting = {name: np.append(column, fresh[name]) for name, column in self._waiting.items()}
        self._pair(self._times[-2])  # The newest interval waits for the next, which may vouch for it.

    def move(
        self, angle_rad: float, speed_rad_s: float, poll_s: float = _POLL_S, ramp_s: float = _RAMP_S
    ) -> float:
        """Gives the seconds that it took."""
        start_s = self._run.now()
        deadline_s = start_s + 2 * abs(angle_rad - self.position.angle_rad) / speed_rad_s + 10
        self._turntable.start_move(angle_rad, speed_rad_s)
        self.poll()
        while self.position.moving:
            if self.position.time_s > deadline_s:
                raise BenchError("The turntable is still moving long after it should have arrived. Check it.")
            left_s = abs(angle_rad - self.position.angle_rad) / speed_rad_s
            if self.position.time_s > start_s + ramp_s and left_s > ramp_s:
                self._run.wait(min(poll_s, left_s - ramp_s))
            self.poll()
        return self.position.time_s - start_s

    def finish(self) -> dict[str, Floats]:
        self._board.end_stream()
        self.poll()
        self._pair(self._times[-1])
        return {name: np.concatenate([block[name] for block in self._blocks]) for name in self._blocks[0]}

    def faltered(self) -> bool:
        """Whether the links were so uneven that too much of the sweep is missing."""
        times, angles = np.array(self._times), np.array(self._angles)
        travel = np.abs(np.diff(angles))
        unpaired = travel[~steady_intervals(times, angles, self._tolerance_rad)]
        holes = np.diff(np.concatenate([block["time"] for block in self._blocks]))
        return bool(
            unpaired.sum() > _MOST_UNPAIRED * travel.sum()
            or unpaired.max(initial=0.0) > _LONGEST_UNPAIRED_RAD
            or holes.max(initial=0.0) > _LONGEST_HOLE_S
        )

    def _pair(self, until_s: float) -> None:
        """The angle is NaN between two polls unless the table kept a steady speed from one to the other."""
        ready = self._waiting["time"] <= until_s
        block = {name: column[ready] for name, column in self._waiting.items()}
        self._waiting = {name: column[~ready] for name, column in self._waiting.items()}
        times, angles = np.array(self._times[-6:]), np.array(self._angles[-6:])
        steady = np.append(False, steady_intervals(times, angles, self._tolerance_rad))
        known = steady[np.searchsorted(times, block["time"])]
        block["angle"] = np.where(known, np.interp(block["time"], times, angles), np.nan)
        self._blocks.append(block)
        self._keep(block)


def legs(sensor: Sensor, speed_rad_s: float) -> Sequence[tuple[float, float]]:
    """The whole track both ways, then a short stretch slowly, which tells link delay from backlash."""
    ends = (math.tau + 0.1, -0.5) if sensor == "wheel" else (TILT_RAD, -TILT_RAD, TILT_RAD, -TILT_RAD, -0.5)
    fast = speed_rad_s if sensor == "wheel" else 0.8 * speed_rad_s
    return [*((end, fast) for end in ends), (0.25, fast / 4), (-0.4, fast / 4), (_PARK_RAD, fast)]


def follow_whole(
    run: Run,
    turntable: Turntable,
    board: Board,
    sensor: Sensor,
    rate_hz: float,
    travel: Callable[[Follower], None],
    recorder: Recorder | None = None,
) -> dict[str, Floats]:
    """Home, make the moves, and check for lost steps. Each repeat after a link fault is a new segment."""
    for _ in range(_ATTEMPTS):
        turntable.home()
        if recorder is None:
            follower = Follower(run, turntable, board, sensor, rate_hz)
        else:
            recorder.split()
            follower = Follower(
                run, turntable, board, sensor, rate_hz, lambda block: recorder.extend(**block)
            )
        travel(follower)
        table = follower.finish()
        _require_no_slip(run, turntable)
        if not follower.faltered():
            return table
        run.warn("The links faltered during the sweep, so it is repeated.")
    raise BenchError(
        f"The links to the turntable and the board faltered in {_ATTEMPTS} sweeps running. "
        "Check their cables and the load on this computer, or lower the speed."
    )


def sweep(
    run: Run, turntable: Turntable, board: Board, sensor: Sensor, recorder: Recorder | None = None
) -> dict[str, Floats]:
    def travel(follower: Follower) -> None:
        for angle_rad, speed_rad_s in legs(sensor, run.params.sweep_rad_s):
            follower.move(angle_rad, speed_rad_s)

    return follow_whole(run, turntable, board, sensor, RATE_HZ, travel, recorder)


def _require_no_slip(run: Run, turntable: Turntable) -> None:
    slip_rad = turntable.slip_rad()
    if slip_rad is None:
        run.warn("The turntable has no encoder and no home switch, so lost steps would go unseen.")
    elif abs(slip_rad) > MOST_SLIP_RAD:
        raise BenchError(
            f"The turntable lost steps: it is {math.degrees(abs(slip_rad)):.1f} degrees off. "
            "Look for drag, or lower the speed."
        )
