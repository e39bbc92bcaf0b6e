"""The IR signal, and how the two modules' geometry changes as one of them drives.

The frame is that of the paper's Fig. 10, with angles counter-clockwise. ``heading`` is the moving module's,
from the line that the emitter faces along; ``receiver`` runs from that heading to the line of sight; and
their sum is the emitter angle (Eq. 17).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats, Mask

DOCKED_M = 0.120
NEAREST_M = 1e-3


@dataclass(frozen=True)
class IrModel:
    """S = gain / L^2 x cos(receiver_rate x receiver) x (emitter_cutoff - |emitter|) + ambient (Eqs. 3, 7).

    The defaults are the paper's, in 12-bit counts. It gives no noise floor: one count is ours.
    """

    gain: float = 47.7
    receiver_rate: float = 1.12
    emitter_cutoff: float = 0.66
    ambient: float = 0.0
    noise_slope: float = 0.04
    noise_floor: float = 1.0
    full_scale: float = 4095.0

    @classmethod
    def stored(cls, parameters: Mapping[str, Any]) -> "IrModel":
        """From an ``ir`` model. The paper stands in for whatever its calibration did not sweep."""
        cutoff = parameters.get("emitter_cutoff") or cls.emitter_cutoff
        aligned = parameters["aligned_gain"]
        least_noise = aligned / DOCKED_M**2 / 5000
        slope = parameters.get("noise_slope")
        return cls(
            gain=aligned / cutoff,
            receiver_rate=parameters.get("receiver_rate") or cls.receiver_rate,
            emitter_cutoff=cutoff,
            ambient=parameters.get("offset") or 0.0,
            noise_slope=cls.noise_slope if slope is None else max(slope, 0.005),
            noise_floor=max(parameters.get("noise_floor") or 0.0, least_noise),
            full_scale=parameters.get("full_scale") or math.inf,
        )

    def light(self, distance_m: ArrayLike, receiver_rad: ArrayLike, emitter_rad: ArrayLike) -> Floats:
        """The signal above ambient. Neither lobe goes negative."""
        taken = np.cos(np.minimum(self.receiver_rate * np.abs(receiver_rad), np.pi / 2))
        sent = np.maximum(self.emitter_cutoff - np.abs(emitter_rad), 0.0)
        return np.asarray(self.gain * taken * sent / np.maximum(distance_m, NEAREST_M) ** 2)

    def distance(
        self, light: ArrayLike, receiver_rad: ArrayLike = 0.0, emitter_rad: ArrayLike = 0.0
    ) -> Floats:
        """Eq. 7, solved for L."""
        squared = self.light(1.0, receiver_rad, emitter_rad) / np.asarray(light)
        return np.asarray(np.maximum(np.sqrt(squared), NEAREST_M))

    def noise(self, light: ArrayLike) -> Floats:
        return np.asarray(self.noise_floor + self.noise_slope * np.asarray(light))

    def usable(self, signal: Floats) -> Mask:
        """A dark, saturated or missing reading says nothing of the distance."""
        return (signal > self.ambient + 3 * self.noise_floor) & (signal < self.full_scale)


@dataclass(frozen=True)
class Step:
    """The receiver moves ``length`` at ``bearing`` from the old heading, as the module turns by ``turn``."""

    length: Floats
    bearing: Floats
    turn: Floats

    @classmethod
    def of(cls, left_m: ArrayLike, right_m: ArrayLike, track_m: float, ahead_m: float = 0.0) -> "Step":
        """Eqs. 19 and 20, dividing by the whole track. ``ahead_m`` is from the axle to the receiver."""
        forward, turn = np.add(left_m, right_m) / 2, np.subtract(right_m, left_m) / track_m
        if not ahead_m:
            return cls(forward, turn / 2, turn)
        sideways = ahead_m * turn
        return cls(np.hypot(forward, sideways), turn / 2 + np.arctan2(sideways, forward), turn)


def move(state: Floats, step: Step) -> Floats:
    """Rows of distance, heading and receiver angle, after a step (Eqs. 18 to 23, with atan2 and the turn)."""
    distance, heading, receiver = state
    off = receiver - step.bearing
    along, across = distance - step.length * np.cos(off), step.length * np.sin(off)
    after = np.maximum(np.sqrt(along * along + across * across), NEAREST_M)
    return np.array([after, heading + step.turn, receiver + np.arctan2(across, along) - step.turn])
