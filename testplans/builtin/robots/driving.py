"""What the robot plans share: the chassis, driving on the encoders, and reading the tracker."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from drivers.roles import Pose
from estimators.arrays import Floats
from testplans import BenchError, Board, Model, Params, Run, Table, Tracker

TICK_S = 0.05
POSE_CHANNELS = ("time", "x", "y", "z", "heading", "elevation", "bank")
_CATCH_UP_PER_S = 8.0
_LEARN_PER_S2 = 15.0
_MOST_LAG_M = 0.004
_ACCELERATION_M_S2 = 0.6
_CLOSE_ENOUGH_M = 0.0002
_STALL_S = 2.0
_LONGEST_GAP_S = 0.3


class Chassis(Params):
    track_m: float = Field(0.10, ge=0.01, le=2)
    """Between the wheels. The unit's odometry model, if it has one, is used instead."""
    wheel_diameter_m: float = Field(0.03, ge=0.005, le=1)
    counts_per_turn: float = Field(1200, ge=4, le=1e6)
    """Encoder counts for one turn of a wheel."""
    top_speed_m_s: float = Field(0.2, ge=0.01, le=5)
    """Roughly how fast the robot goes at full duty."""


@dataclass(frozen=True)
class Geometry:
    track_m: float
    left_m_per_count: float
    right_m_per_count: float
    top_speed_m_s: float


def geometry(params: Chassis, models: Mapping[str, Model] | None = None) -> Geometry:
    """The nominal chassis, corrected by the ``odometry`` model if there is one among ``models``."""
    fitted = models["odometry"].parameters if models and "odometry" in models else {}
    step_m = math.pi * params.wheel_diameter_m / params.counts_per_turn
    return Geometry(
        fitted.get("track") or params.track_m,
        step_m * (fitted.get("scale_left") or 1.0),
        step_m * (fitted.get("scale_right") or 1.0),
        params.top_speed_m_s,
    )


class Stalled(Exception):
    """A wheel does not follow its motor. That is the robot's fault, so a plan notes it and fails the part."""


class Wheels:
    """Drives a robot in closed loop on its encoders, and keeps what its board streams meanwhile.

    Each wheel chases a target that moves at the speed asked for. Both targets wait for a wheel that
    cannot keep up, so a weak robot drives the same path more slowly.
    """

    def __init__(
        self, run: Run, board: Board, geometry: Geometry, channels: Sequence[str] = (), rate_hz: float = 50.0
    ) -> None:
        self.geometry = geometry
        self.position = np.zeros(2)
        """How far the left and the right wheel have rolled, in metres."""
        self._run, self._board = run, board
        self._channels = ("time", "left", "right", *channels)
        self._scale = np.array([geometry.left_m_per_count, geometry.right_m_per_count])
        self._zero: Floats | None = None
        self._blocks: list[Table] = []
        self._target, self._speeds, self._trim = np.zeros(2), np.zeros(2), np.zeros(2)
        self._sampled_s = self._ticked_s = run.now()
        self._progress = [(self._ticked_s, 0.0)] * 2
        self._moving = False
        board.stream(self._channels[1:], rate_hz)
        self.rest(2 / rate_hz)

    def take(self) -> Table:
        """The samples since the last call, with ``left`` and ``right`` in metres from the start."""
        self._read()
        return self.taken()

    def taken(self) -> Table:
        """The same without asking the board again: right after a tick there is nothing newer."""
        blocks, self._blocks = self._blocks, []
        return {name: np.concatenate([np.empty(0), *(b[name] for b in blocks)]) for name in self._channels}

    def roll(self, left_m_s: float, right_m_s: float) -> None:
        """One tick at these speeds. The wheels go on turning afterwards."""
        if not self._moving:
            self._read()
            self._ticked_s = self._run.now()
            self._target, self._speeds, self._trim = self.position.copy(), np.zeros(2), np.zeros(2)
            self._progress = [(self._ticked_s, float(at)) for at in self.position]
            self._moving = True
        lag = self._target - self.position - self._speeds * max(self._ticked_s - self._sampled_s, 0.0)
        most_lag_m = max(_MOST_LAG_M, 4 * self._scale.max(), max(abs(left_m_s), abs(right_m_s)) * TICK_S / 3)
        speeds = np.array([left_m_s, right_m_s], float)
        behind = lag * np.sign(speeds)
        speeds *= min(max(2 - 2 * behind.max() / most_lag_m, 0.0), 1.0)
        top_m_s = self.geometry.top_speed_m_s
        self._trim = (self._trim + _LEARN_PER_S2 * lag * TICK_S).clip(-top_m_s, top_m_s)
        duties = (speeds + _CATCH_UP_PER_S * lag + self._trim) / top_m_s
        self._board.drive(*duties.clip(-1, 1).tolist())
        self._run.wait(max(self._ticked_s + TICK_S - self._run.now(), 0.0))
        self._read()
        now_s = self._run.now()
        self._target += speeds * min(now_s - self._ticked_s, 2 * TICK_S)
        self._speeds, self._ticked_s = speeds, now_s
        self._require_progress(behind, most_lag_m)

    def travel(self, left_m: float, right_m: float, speed_m_s: float, stop: bool = True) -> None:
        """Roll each wheel this far, the faster one at this speed."""
        longer = max(abs(left_m), abs(right_m))
        if not longer:
            return
        shares = np.array([left_m, right_m]) / longer
        start = (self._target if self._moving else self.position).copy()
        speed, remaining = float(np.abs(self._speeds).max()) if self._moving else 0.0, longer
        while remaining > (_CLOSE_ENOUGH_M / 2 if stop else speed * TICK_S / 2):
            speed = min(speed_m_s, speed + _ACCELERATION_M_S2 * TICK_S)
            if stop:
                speed = min(speed, math.sqrt(_ACCELERATION_M_S2 * remaining), remaining / TICK_S)
            self.roll(*(shares * speed))
            remaining = longer - float((self._target - start) @ shares / (shares @ shares))
        if stop:
            self._target = start + shares * longer
            self._settle()

    def straight(self, metres: float, speed_m_s: float = 0.1) -> None:
        self.travel(metres, metres, speed_m_s)

    def turn(self, ccw_rad: float, speed_m_s: float = 0.05) -> None:
        rim_m = ccw_rad * self.geometry.track_m / 2
        self.travel(-rim_m, rim_m, speed_m_s)

    def stop(self) -> None:
        self._board.drive(0.0, 0.0)
        self._moving = False
        self.rest(2 * TICK_S)

    def rest(self, seconds: float) -> None:
        self._run.wait(seconds)
        self._read()

    def _settle(self) -> None:
        """Creep onto the target. A motor needs a few percent of duty before it moves at all."""
        close_m = max(_CLOSE_ENOUGH_M, self._scale.max())
        creep_m_s = 0.05 * self.geometry.top_speed_m_s
        for _ in range(20):
            lag = self._target - self.position
            self._trim = np.where(np.abs(lag) > close_m, np.sign(lag), 0) * creep_m_s
            self.roll(0.0, 0.0)
            if np.abs([lag, self._target - self.position]).max() <= close_m:
                break
        self.stop()

    def _require_progress(self, behind: Floats, most_lag_m: float) -> None:
        for side, name in enumerate(("left", "right")):
            since_s, at_m = self._progress[side]
            runs_away = behind[side] > 10 * most_lag_m
            if behind[side] < most_lag_m / 2 or abs(self.position[side] - at_m) > most_lag_m / 4:
                since_s, _ = self._progress[side] = self._ticked_s, float(self.position[side])
            if runs_away or self._ticked_s - since_s > _STALL_S:
                self.stop()
                does = "counts backwards" if runs_away else "does not turn"
                raise Stalled(f"the {name} wheel {does} when it is driven")

    def _read(self) -> None:
        block = dict(self._board.read())
        if not len(block["time"]):
            return
        counts = np.array([block["left"], block["right"]])
        if self._zero is None:
            self._zero = counts[:, :1].copy()
        metres = (counts - self._zero) * self._scale[:, None]
        self._blocks.append({**block, "left": metres[0], "right": metres[1]})
        self.position, self._sampled_s = metres[:, -1].copy(), float(block["time"][-1])


def track(tracker: Tracker, body: int = 0) -> Table:
    """The body's unread poses, by POSE_CHANNELS."""
    rows = [
        (p.time_s, p.x_m, p.y_m, p.z_m, p.heading_rad, p.elevation_rad, p.bank_rad)
        for p in tracker.poses(body)
    ]
    return dict(zip(POSE_CHANNELS, np.array(rows, float).reshape(-1, len(POSE_CHANNELS)).T, strict=True))


def resample(poses: Table, times: Floats) -> Table:
    """The poses at other times, with the heading unwrapped. NaN where the tracker saw nothing."""
    order = np.argsort(poses["time"], kind="stable")
    seen_s = poses["time"][order]
    if not len(seen_s):
        return {name: times if name == "time" else np.full(len(times), np.nan) for name in POSE_CHANNELS}
    edges = np.concatenate([[seen_s[0] - _LONGEST_GAP_S / 4], seen_s, [seen_s[-1] + _LONGEST_GAP_S / 4]])
    gaps = np.concatenate([[np.inf], np.diff(edges), [np.inf]])
    unseen = gaps[np.searchsorted(edges, times)] > _LONGEST_GAP_S
    table = {"time": times}
    for name in POSE_CHANNELS[1:]:
        values = np.unwrap(poses[name][order]) if name == "heading" else poses[name][order]
        table[name] = np.where(unseen, np.nan, np.interp(times, seen_s, values))
    return table


def still_pose(run: Run, tracker: Tracker, body: int = 0, seconds: float = 0.3) -> Pose:
    """The mean pose of a body at rest. Its earlier poses are dropped."""
    tracker.poses(body)
    run.wait(seconds)
    poses = dict(track(tracker, body))
    if not len(poses["time"]):
        raise BenchError(f"The tracker does not see body {body}. Bring it into view, and check its number.")
    poses["heading"] = np.unwrap(poses["heading"])
    return Pose(*(float(poses[name].mean()) for name in POSE_CHANNELS))
