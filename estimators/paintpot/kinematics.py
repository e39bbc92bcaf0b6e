"""The SMORES-EP drive train (Section 5.1 of the paper): from four motors' speeds to four joints'.

Each outer gear drives a wheel. The two inner gears share a crown gear: turning the same way they tilt it,
and turning against each other they pan it.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from estimators.arrays import Floats

Joint = Literal["left", "right", "pan", "tilt"]

MOTORS = ("motor_left", "motor_right", "motor_inner_left", "motor_inner_right")
SHARES: Mapping[Joint, Mapping[str, float]] = {
    "left": {"motor_left": 1.0},
    "right": {"motor_right": 1.0},
    "pan": {"motor_inner_left": 0.5, "motor_inner_right": -0.5},
    "tilt": {"motor_inner_left": 0.5, "motor_inner_right": 0.5},
}


def joint_speed(joint: Joint, motors: Mapping[str, Floats], ratio: float) -> Floats:
    """Eq. 1, with ``ratio`` as its k: joint turns for each turn of the driving motor or motors."""
    return np.asarray(ratio * sum(share * motors[motor] for motor, share in SHARES[joint].items()))
