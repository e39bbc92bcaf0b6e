"""The nine steps of Won, Biglarbegian and Melek (section 3.1), between two robots."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Floats
from estimators.docking.approach import Approach, peak_angle
from estimators.docking.filters import Setup
from estimators.docking.model import DOCKED_M, IrModel
from testplans import Run, Table
from testplans.builtin.robots.driving import Wheels

_SEARCH_RAD_S, _COARSE_RAD_S, _FINE_RAD_S = 2.5, 1.0, 0.2
_COARSE_DROP, _FINE_DROP, _APPROACH_DROP = 0.8, 0.9, 0.8
_FALLS = 4
_STEER_RAD, _REALIGN_RAD = math.radians(3), math.radians(5)
_RUN_UP_M, _FARTHEST_M, _LAST_STRETCH_M = 0.24, 0.8, 0.035
_APPROACH_M_S, _CREEP_M_S, _PULL_BACK_M_S, _PULL_BACK_S = 0.04, 0.008, 0.03, 3.0
_STEER_PER_S, _MOST_STEER_RAD = 8.0, 0.35
_STILL_HELD = 0.6


class GaveUp(Exception):
    """The robots cannot dock, for the reason given."""


@dataclass(frozen=True)
class Tactics:
    method: str
    model: IrModel
    setup: Setup
    weave_m: float
    time_limit_s: float


class Module:
    """One robot: its wheels, and the light that it has received."""

    def __init__(self, wheels: Wheels) -> None:
        """The other's emitter must be off, for this measures the ambient light (Eq. 1)."""
        self.wheels = wheels
        wheels.take()
        wheels.rest(0.3)
        dark = wheels.taken()["ir"]
        self.ambient, self.noise = float(dark.mean()), max(float(dark.std()), 0.5)

    def turned(self, table: Table) -> Floats:
        return (table["right"] - table["left"]) / self.wheels.geometry.track_m

    @property
    def angle(self) -> float:
        return float(np.diff(self.wheels.position)[0] / self.wheels.geometry.track_m)

    def move(self, speed_m_s: float, rate_rad_s: float) -> None:
        rim_m_s = rate_rad_s * self.wheels.geometry.track_m / 2
        self.wheels.roll(speed_m_s - rim_m_s, speed_m_s + rim_m_s)

    def listen(self, seconds: float = 0.2) -> Floats:
        self.wheels.take()
        self.wheels.rest(seconds)
        return self.wheels.taken()["ir"]

    def sees(self, signal: Floats) -> bool:
        return bool(len(signal)) and float(signal.mean()) - self.ambient > 8 * self.noise


class Procedure:
    """``robot`` is the paper's Module 1, which drives; ``peer`` only turns. Both emitters are on."""

    def __init__(self, run: Run, robot: Module, peer: Module, tactics: Tactics) -> None:
        self._run, self._robot, self._peer, self._tactics = run, robot, peer, tactics
        self._model = replace(tactics.model, ambient=robot.ambient, noise_floor=robot.noise)
        self._deadline_s = run.now() + tactics.time_limit_s

    def align(self) -> None:
        """Steps 1 to 4: each turns to the other, roughly by its own receiver and finely by the other's."""
        self._search()
        for turner, other in ((self._robot, self._peer), (self._peer, self._robot)):
            self._point(turner, turner, _COARSE_RAD_S, _COARSE_DROP, lambda off: self._model.light(1, off, 0))
            self._point(turner, other, _FINE_RAD_S, _FINE_DROP, lambda off: self._model.light(1, 0, off))

    def approach(self, keep: Callable[[Table, Floats], None]) -> float | None:
        """Steps 5 to 8. Gives the estimated distance at which it stopped, or None if it must realign.

        ``keep`` is handed each block of samples with its estimates.
        """
        robot, tactics = self._robot, self._tactics
        signal = robot.listen()
        if not self._model.usable(signal).any():
            raise GaveUp("the receiver is dark or saturated with the robots aligned")
        follower = Approach(tactics.method, self._model, tactics.setup, signal, robot.wheels.position)
        if follower.state[0] > _FARTHEST_M:
            raise GaveUp(f"the signal is too weak, as if from {follower.state[0]:.1f} m away")

        def follow() -> Floats:
            block = robot.wheels.taken()
            keep(block, follower.feed(block["left"], block["right"], block["ir"]))
            return block["ir"] - robot.ambient

        if follower.state[0] < _RUN_UP_M:
            robot.wheels.straight(follower.state[0] - _RUN_UP_M, _APPROACH_M_S)
            follow()
        start_m, began_m = float(follower.state[0]), float(robot.wheels.position.mean())
        weave_over_m = max(start_m - DOCKED_M - _LAST_STRETCH_M, _LAST_STRETCH_M)
        level = best = 0.0
        while follower.state[0] > DOCKED_M:
            self._check_time()
            gone_m = float(robot.wheels.position.mean()) - began_m
            robot.move(*self._steer(follower.state, gone_m / weave_over_m, weave_over_m))
            if len(light := follow()):
                level += (float(light.mean()) - level) * 0.3
                best = max(best, level)
            astray = abs(follower.state[1:].sum()) > _REALIGN_RAD and follower.state[0] > DOCKED_M + 0.01
            if astray or level < _APPROACH_DROP * best or gone_m > 1.3 * start_m - DOCKED_M:
                robot.wheels.stop()
                follow()
                # Turning to realign at close quarters would knock the connectors together.
                robot.wheels.straight(-gone_m, 2 * _APPROACH_M_S)
                return None
        robot.wheels.stop()
        follow()
        return float(follower.state[0])

    def pull_back(self) -> bool:
        """Step 9: a peer that is held comes along, so the signal stays high."""
        robot = self._robot
        before = robot.listen().mean() - robot.ambient
        robot.wheels.straight(-_PULL_BACK_M_S * _PULL_BACK_S, _PULL_BACK_M_S)
        return bool(robot.listen().mean() - robot.ambient > _STILL_HELD * before > 0)

    def _steer(self, state: Floats, share: float, weave_over_m: float) -> tuple[float, float]:
        """Speed and rate of turn: weave, then face along the axis, or make for it if 3 degrees off."""
        distance, heading, receiver = state.tolist()
        speed = min(_APPROACH_M_S, _CREEP_M_S + 2 * (distance - DOCKED_M))
        wanted = rate = 0.0
        if self._tactics.weave_m and share < 1:
            # The path swings to either side as sin(2 pi u) sin(pi u), whose peak is 0.77.
            size = min(self._tactics.weave_m / 0.77 / weave_over_m, _MOST_STEER_RAD / math.tau) * math.pi / 2
            phase = math.pi * share
            wanted = size * (3 * math.sin(3 * phase) - math.sin(phase))
            rate = size * (9 * math.cos(3 * phase) - math.cos(phase)) * math.pi * speed / weave_over_m
        elif abs(heading + receiver) > _STEER_RAD and distance > DOCKED_M + _LAST_STRETCH_M / 2:
            wanted = 3 * (heading + receiver)
        return speed, rate + _STEER_PER_S * min(max(wanted - heading, -0.1), 0.1)

    def _search(self) -> None:
        """The robot turns until it sees light. After each dark turn the peer points somewhere else."""
        robot, step_rad = self._robot, 1.4 * self._model.emitter_cutoff
        for _ in range(math.ceil(math.tau / step_rad)):
            if robot.sees(robot.listen(0.05)):
                return
            start = robot.angle
            while robot.angle - start < math.tau:
                self._check_time()
                robot.move(0.0, _SEARCH_RAD_S)
                if robot.sees(robot.wheels.taken()["ir"]):
                    return
            robot.wheels.stop()
            self._peer.wheels.turn(step_rad, 0.1)
        raise GaveUp("the robot found no IR light from its peer in any direction")

    def _point(
        self,
        turner: Module,
        listener: Module,
        rate_rad_s: float,
        drop: float,
        lobe: Callable[[Floats], Floats],
    ) -> None:
        """Turn past the peak one way and then the other, and come back to the middle of the lobe."""
        for module in {turner, listener}:
            module.wheels.take()
        turns: list[Table] = []
        heard: list[Table] = []
        for rate in (rate_rad_s, -rate_rad_s):
            levels: list[float] = []
            start = turner.angle
            while not _past_peak(levels, drop) and abs(turner.angle - start) < math.pi:
                self._check_time()
                turner.move(0.0, rate)
                turner.move(0.0, rate)
                turns.append(turner.wheels.taken())
                heard.append(turns[-1] if listener is turner else listener.wheels.take())
                if listener.sees(heard[-1]["ir"]) or levels:
                    levels.append(
                        float(heard[-1]["ir"].sum() / max(len(heard[-1]["ir"]), 1)) - listener.ambient
                    )
        turner.wheels.stop()
        turned, seen = (
            {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
            for blocks in (turns, heard)
        )
        if not any(listener.sees(block["ir"]) for block in heard):
            who = "the robot" if listener is self._robot else "the peer"
            raise GaveUp(f"{who} receives no IR light while they align")
        angles = np.interp(seen["time"], turned["time"], turner.turned(turned))
        turner.wheels.turn(peak_angle(angles, seen["ir"] - listener.ambient, lobe) - turner.angle, 0.08)

    def _check_time(self) -> None:
        if self._run.now() > self._deadline_s:
            raise GaveUp(f"the robots had not docked after {self._tactics.time_limit_s:g} s")


def _past_peak(levels: list[float], drop: float) -> bool:
    """Steps 2 and 3: the signal has fallen four times running, or to a share of its highest."""
    falling = len(levels) > _FALLS and bool((np.diff(levels[-_FALLS - 1 :]) < 0).all())
    return falling or (len(levels) > 2 and levels[-1] < drop * max(levels))
