"""Two robots that face each other: the unit under test, and the bench's peer."""

import numpy as np
from pydantic import Field

from estimators.arrays import Floats
from testplans import BenchError, Table
from testplans.builtin.robots.driving import Chassis, Stalled, Wheels


class PairParams(Chassis):
    sensor_ahead_m: float = Field(0.0, ge=0, le=0.5)
    """From the middle of the wheels' axle, which the tracker follows, forward to the IR sensors."""


class PeerWheels(Wheels):
    """The peer belongs to the bench, so its stall says nothing about the unit under test."""

    def roll(self, left_m_s: float, right_m_s: float) -> None:
        try:
            super().roll(left_m_s, right_m_s)
        except Stalled as stall:
            raise BenchError(f"On the peer, {stall}. Check its battery, motors and encoders.") from None


def sighting(robot: Table, peer: Table, params: PairParams) -> tuple[Floats, Floats, Floats]:
    """The distance between the sensors, the robot's receiver angle and the peer's emitter angle."""
    facing, peer_facing = np.exp(1j * robot["heading"]), np.exp(1j * peer["heading"])
    line = (
        peer["x"]
        - robot["x"]
        + 1j * (peer["y"] - robot["y"])
        + params.sensor_ahead_m * (peer_facing - facing)
    )
    return np.abs(line), np.angle(line * facing.conj()), np.angle(-line * peer_facing.conj())
