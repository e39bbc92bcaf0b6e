"""Our method: the heading and the slopes that best explain a whole log's encoders and raw gravity.

Carry a frame along with the robot, turned back by its heading. On a plane, gravity stands still in that
frame however the robot turns, and where the slope changes it moves. So with ``tilt`` the part of gravity
along the floor in that frame, written as a complex number x + iy,

    reading = tilt * exp(i * heading) + bias + share * (the robot's own acceleration) + noise
    heading = the encoders' + unequal * distance + track_error * the encoders' + slip

Slip is a random walk over the distance rolled. Tilt is still, except at a few changes of any size: a
heavy-tailed prior, found by reweighting. The normal equations are banded, so the cost is linear in the log.

A slope that slowly swings to a new direction reads just as a drift of heading does. Its steepness is seen
whatever the heading, though, and where that keeps changing the floor is curved and may be swinging too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d

from estimators.arrays import Floats
from estimators.errors import FitError
from estimators.pose3d.frames import Log, Poses, steps

_GRAVITY = 9.80665
_NODE_S = 0.1
_LEAST_NOISE_G = 0.001
_REPEATS = 0.5
_COARSEST_G = 0.04
_LEVEL_G = 0.025
_OUTLIER = 12.0
_RIGID = 1e10
_ROUNDS = 24
# The constants: unequal wheels and track error (shares), bias in x and y (g), and how much of the centripetal
# and of the forward acceleration shows, which is all of it on a robot and none in many a simulation.
_PRIOR_MEAN = np.array([0.0, 0.0, 0.0, 0.0, 0.5, 0.0])
_PRIOR_SIGMA = np.array([0.02, 0.005, 0.005, 0.6, 0.6])
# The evidence chooses the first constant's sigma, and the slip between the wheels in m per root metre.
_UNEQUAL = (0.001, 0.004, 0.015)
_SLIPS = np.geomspace(2e-4, 1.5e-2, 7)
# Tilt starts free to wander. Each round then allows a node the change that it made, divided by _SPARSITY, and
# _TREND times that of its neighbours. Both are for steepening and for swinging: a slope seldom swings.
_LOOSE_G = 0.004
_STILL_G = 2e-5
_SPARSITY = np.array([3.0, 8.0])
_TREND = np.array([3.0, 0.3])
_TREND_NODES = 5.0
# A floor is curved where its steepness changes by _CURVE_G_S a second, both before and after. Each of _CURVES
# is the seconds to look either way, and the swing that a node is then allowed, in g.
_CURVE_G_S = 2e-4
_CURVES = ((4.0, 0.015), (4.0, 0.004), (8.0, 0.004))
_PLANES_FAVOUR = 2.0
_GRIP = 1e-3


@dataclass(frozen=True)
class _Nodes:
    """The log in tenths of a second, with the readings of each turned to its mean heading."""

    time_s: Floats
    turn_rad: Floats
    distance_m: Floats
    rolled_m: Floats
    reading: np.ndarray
    own_g: np.ndarray
    weight: Floats
    rounding_g: float
    """One count of a sensor whose rounding errors do not average out, or else zero."""


@dataclass
class _Guess:
    slip_rad: Floats
    tilt: np.ndarray
    constants: Floats

    def heading(self, turn_rad: Floats, distance_m: Floats, track_m: float) -> Floats:
        """Less the slip."""
        return np.asarray(turn_rad * (1 + self.constants[1]) + self.constants[0] * distance_m / track_m)


def locate(log: Log, track_m: float) -> Poses:
    turn, distance = (log.left_m - log.right_m) / track_m, (log.left_m + log.right_m) / 2
    rolled = np.cumsum(np.abs(steps(log.left_m)) + np.abs(steps(log.right_m))) / 2
    nodes = _gather(log, turn, distance, rolled)
    guess = _best_floor(nodes, track_m)
    slip = np.interp(log.time_s, nodes.time_s, guess.slip_rad)
    heading = guess.heading(turn, distance, track_m) + slip - slip[0]
    tilt = np.interp(log.time_s, nodes.time_s, guess.tilt) * np.exp(1j * slip[0])
    return _integrate(heading, tilt, steps(distance))


def _best_floor(nodes: _Nodes, track_m: float) -> _Guess:
    """Planes, unless the floor is curved in places and a swing of the slope there explains the log better."""
    planes, evidence = _Problem(nodes, track_m).solve(_ROUNDS)
    tried = [
        _Problem(nodes, track_m).solve(_ROUNDS // 2, swing_g * curved)
        for over_s, swing_g in _CURVES
        if (curved := _curved(nodes.time_s, np.abs(planes.tilt), over_s)).max(initial=0.0) > 0.5
    ]
    return max([(planes, evidence + _PLANES_FAVOUR), *tried], key=lambda each: each[1])[0]


def _curved(time_s: Floats, steepness: Floats, over_s: float) -> Floats:
    """Between nodes, from 0 on a plane to 1 where the steepness keeps changing. One edge does not count."""
    before, after = (np.interp(time_s + way * over_s, time_s, steepness) - steepness for way in (-1, 1))
    rate = np.minimum(np.abs(before), np.abs(after))[1:] / over_s
    rate = gaussian_filter1d(rate, over_s / _NODE_S) if len(rate) else rate
    return np.asarray(rate**2 / np.hypot(rate**2, _CURVE_G_S**2))


def _gather(log: Log, turn: Floats, distance: Floats, rolled: Floats) -> _Nodes:
    read = np.isfinite(log.gravity[0])
    if not read.any():
        raise FitError("The accelerometer has no usable readings.")
    _, node, counts = np.unique(
        np.floor(log.time_s / _NODE_S + 1e-3), return_inverse=True, return_counts=True
    )

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(node, values) / counts)

    time_s, mean_turn, mean_distance = mean(log.time_s), mean(turn), mean(distance)
    # A gain common to all axes is no tilt.
    gravity = np.nan_to_num(log.gravity) / np.median(np.linalg.norm(log.gravity[:, read], axis=0))
    turned = (gravity[0] + 1j * gravity[1]) * np.exp(1j * (mean_turn[node] - turn))
    weight = np.bincount(node, read).astype(float)
    reading = (np.bincount(node, turned.real) + 1j * np.bincount(node, turned.imag)) / np.maximum(weight, 1)
    own = np.zeros(len(time_s), complex)
    if len(time_s) > 2:
        speed = np.gradient(mean_distance, time_s)
        own = -(speed * np.gradient(mean_turn, time_s) + 1j * np.gradient(speed, time_s)) / _GRAVITY
    rounding_g = _rounding(gravity[0, read])
    return _Nodes(
        time_s, mean_turn, mean_distance, mean(rolled), reading, own, weight / weight.max(), rounding_g
    )


def _rounding(axis: Floats) -> float:
    """A sensor with less noise than one count repeats its readings, and their rounding error with them."""
    repeats = float(np.mean(np.diff(axis) == 0)) if len(axis) > 1 else 0.0
    count = float(np.diff(np.unique(axis)).min(initial=_COARSEST_G))
    return count if repeats > _REPEATS and count < _COARSEST_G else 0.0


class _Problem:
    """Unknowns: slip and the two parts of tilt at each node, then the six constants."""

    def __init__(self, nodes: _Nodes, track_m: float) -> None:
        self._nodes, self._track_m = nodes, track_m
        carried = nodes.reading * np.exp(-1j * nodes.turn_rad)
        read = nodes.weight > 0
        jumps = np.diff(carried[read]) / np.sqrt(1 / nodes.weight[read][1:] + 1 / nodes.weight[read][:-1])
        # The median size of a complex normal deviate is 1.177 sigma.
        noise_g = float(np.median(np.abs(jumps))) / 1.177 if len(jumps) else 0.0
        self._noise_g = max(noise_g, nodes.rounding_g, _LEAST_NOISE_G)
        self._level_g = max(_LEVEL_G, 1.5 * self._noise_g)
        self._guess = _Guess(np.zeros(len(carried)), gaussian_filter1d(carried, 4.0), _PRIOR_MEAN.copy())
        self._trust = nodes.weight / self._noise_g**2

    def solve(self, rounds: int, swing: Floats | None = None) -> tuple[_Guess, float]:
        """The best guess and its log evidence. ``swing`` is how far the slope may swing between nodes anyway.

        Slip and such a swing look alike, so a floor that may swing is tried with wheels that grip.
        """
        periods = np.diff(self._nodes.time_s)[:, None] / _NODE_S
        if not len(periods):
            return self._guess, 0.0
        least = _STILL_G**2 * periods * np.ones(2)
        least[:, 1] += 0.0 if swing is None else swing**2 * periods[:, 0]
        changes, unequal = _LOOSE_G**2 * periods + least, max(_UNEQUAL)
        slip = float(np.median(_SLIPS)) if swing is None else _GRIP
        for turn in range(rounds):
            if swing is None and turn == rounds // 2:
                slip = max(_SLIPS, key=lambda each: self._step(changes, each, unequal)[1])
                unequal = max(_UNEQUAL, key=lambda each: self._step(changes, slip, each)[1])
            self._guess, evidence = self._step(changes, slip, unequal)
            full_trust = self._nodes.weight / self._noise_g**2
            self._trust = full_trust / np.maximum(np.abs(self._residual()[0]) ** 2 * full_trust / _OUTLIER, 1)
            moved = self._links()[1][:, 1:]
            changes = moved**2 / _SPARSITY + gaussian_filter1d(moved, _TREND_NODES, axis=0) ** 2 * _TREND
            # Near level a slope has no direction to keep.
            changes[:, 1] += changes[:, 0] * (1 - self._sloping(_pairs(self._guess.tilt).mean(axis=1)))
            changes += least
        return self._guess, evidence

    def _sloping(self, tilt: np.ndarray) -> Floats:
        """From 0 on level ground, where gravity says nothing of heading, to 1."""
        return np.asarray(1 - 1 / (1 + (np.abs(tilt) / self._level_g) ** 6))

    def _residual(self) -> tuple[np.ndarray, np.ndarray]:
        """The readings less the model's, in the carried frame; and the turn into that frame."""
        nodes, guess = self._nodes, self._guess
        back = np.exp(-1j * (guess.heading(nodes.turn_rad, nodes.distance_m, self._track_m) + guess.slip_rad))
        bias_x, bias_y, centripetal, forward = guess.constants[2:]
        extra = bias_x + centripetal * nodes.own_g.real + 1j * (bias_y + forward * nodes.own_g.imag)
        return (nodes.reading - extra) * back - guess.tilt, back

    def _links(self) -> tuple[Floats, Floats]:
        """From each node to the next: the slip, how the slope steepens, and how its direction swings.

        Gives their Jacobians over the two nodes' six unknowns, and their values. Steepening is kept apart so
        that gravity goes on steering the heading over a ramp or a hill.
        """
        tilts = _pairs(self._guess.tilt)
        middle = tilts.mean(axis=1)
        sloping = self._sloping(middle)
        uphill = np.exp(1j * np.angle(middle))[:, None]
        sizes = np.abs(tilts) + 1e-12
        shares = 1 + (sizes / sizes.mean(axis=1, keepdims=True) - 1) * sloping[:, None]
        jacobian = np.zeros((len(tilts), 3, 2, 3))
        jacobian[:, 0, :, 0] = -1, 1
        # Each node's own uphill, or a swing would leak into the steepening.
        own = uphill * np.exp(1j * np.angle(tilts * uphill.conj()) * sloping[:, None])
        for row, slope in ((1, own * [-1, 1]), (2, 1j * uphill * shares[:, ::-1] * [-1, 1])):
            jacobian[:, row, :, 1], jacobian[:, row, :, 2] = slope.real, slope.imag
        values = np.stack([_pairs(self._guess.slip_rad), tilts.real, tilts.imag], axis=2)
        jacobian_by_pair = jacobian.reshape(-1, 3, 6)
        return jacobian_by_pair, (jacobian_by_pair @ values.reshape(-1, 6, 1))[:, :, 0]

    def _readings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each reading's residual, and its Jacobians over its node's unknowns and over the constants."""
        nodes, tilt, own = self._nodes, self._guess.tilt, self._nodes.own_g
        residual, back = self._residual()
        by_heading = 1j * tilt * self._sloping(tilt)
        local = [by_heading, np.ones(len(tilt)), np.full(len(tilt), 1j)]
        shared = [by_heading * nodes.distance_m / self._track_m, by_heading * nodes.turn_rad]
        shared += [back, 1j * back, back * own.real, 1j * back * own.imag]
        return residual, np.stack(local, axis=1), np.stack(shared, axis=1)

    def _step(self, changes: Floats, slip: float, unequal: float) -> tuple[_Guess, float]:
        """One Gauss-Newton step, and the log evidence for these variances."""
        guess, trust, size = self._guess, self._trust, len(self._trust)
        residual, local, shared = self._readings()
        weighted = local.conj()[:, :, None] * trust[:, None, None]
        coupling = (weighted * shared[:, None, :]).real.reshape(3 * size, -1)
        pull = (weighted[:, :, 0] * residual[:, None]).real

        drift = (slip / self._track_m) ** 2 * np.diff(self._nodes.rolled_m) + 1 / _RIGID
        stiffness = 1 / np.column_stack([drift, changes * np.ones(2)])
        jacobian, strain = self._links()
        stiff = jacobian.transpose(0, 2, 1) * stiffness[:, None, :]
        tension = (stiff @ strain[:, :, None])[:, :, 0]
        pull[:-1] -= tension[:, :3]
        pull[1:] -= tension[:, 3:]
        band = _banded((weighted * local[:, None, :]).real, stiff @ jacobian)
        band[0, 0] += _RIGID  # The robot starts with a heading of zero.
        pull[0, 0] -= _RIGID * guess.slip_rad[0]

        factor = cholesky_banded(band, lower=True, check_finite=False)
        solved = cho_solve_banded(
            (factor, True), np.column_stack([pull.ravel(), coupling]), check_finite=False
        )
        sigma = np.array([unequal, *_PRIOR_SIGMA])
        prior = (_PRIOR_MEAN - guess.constants) / sigma
        shared_weighted = shared.conj().T * trust
        shared_pull = (shared_weighted @ residual).real + prior / sigma
        schur = (shared_weighted @ shared).real + np.diag(sigma**-2) - coupling.T @ solved[:, 1:]
        constants = np.linalg.solve(schur, shared_pull - coupling.T @ solved[:, 0])
        moves = solved[:, 0] - solved[:, 1:] @ constants

        cost = trust @ np.abs(residual) ** 2 + (stiffness * strain**2).sum() + prior @ prior
        cost -= moves @ pull.ravel() + constants @ shared_pull
        volume = 2 * np.log(factor[0]).sum() + np.linalg.slogdet(schur)[1] - np.log(stiffness).sum()
        volume += 2 * np.log(unequal)
        slips, real, imaginary = moves.reshape(size, 3).T
        better = _Guess(
            guess.slip_rad + slips, guess.tilt + real + 1j * imaginary, guess.constants + constants
        )
        return better, float(-(cost + volume) / 2)


def _pairs(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values[:-1], values[1:]])


def _banded(nodes: Floats, links: Floats) -> Floats:
    """The lower bands of the sum of a 3 x 3 block for each node and a 6 x 6 block for each pair of them."""
    band = np.zeros((6, 3 * len(nodes)))
    for blocks in (nodes, links):
        for row, column in zip(*np.tril_indices(blocks.shape[1]), strict=True):
            band[row - column, column::3][: len(blocks)] += blocks[:, row, column]
    return band


def _integrate(heading: Floats, tilt: np.ndarray, forward_m: Floats) -> Poses:
    """Wheels that grip allow no twist about the surface's normal, which fixes the carried frame's yaw."""
    tilt = tilt / np.maximum(np.abs(tilt) / 0.99, 1)
    pitch = np.arcsin(-tilt.imag)
    roll = np.arcsin(-tilt.real / np.cos(pitch))

    def middle(values: Floats) -> Floats:
        return np.asarray(values - steps(values) / 2)

    yaw = np.cumsum(steps(pitch) * np.tan(middle(roll)) / np.cos(middle(pitch)))
    chord = forward_m * np.sinc(steps(heading) / (2 * np.pi))
    direction = _to_world(
        np.sin(middle(heading)), np.cos(middle(heading)), 0.0, *map(middle, (yaw, pitch, roll))
    )
    x, y, z = np.cumsum(chord * direction, axis=1)

    normal = _to_world(0.0, 0.0, 1.0, yaw, pitch, roll)
    elevation, bank = np.arctan2(-normal[1], normal[2]), np.arcsin(np.clip(-normal[0], -1, 1))
    facing = _to_world(0.0, 1.0, 0.0, yaw, pitch, roll)
    level = np.zeros(len(yaw))
    across, along = (_to_world(*axis, level, elevation, bank) for axis in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0)))
    twist = np.unwrap(np.arctan2((facing * across).sum(axis=0), (facing * along).sum(axis=0)))
    return Poses(x, y, z, heading + twist, elevation, bank)


def _to_world(
    x: Floats | float, y: Floats | float, z: Floats | float, yaw: Floats, pitch: Floats, roll: Floats
) -> Floats:
    right, up = x * np.cos(roll) - z * np.sin(roll), x * np.sin(roll) + z * np.cos(roll)
    ahead, up = y * np.cos(pitch) - up * np.sin(pitch), y * np.sin(pitch) + up * np.cos(pitch)
    return np.array(
        [right * np.cos(yaw) - ahead * np.sin(yaw), right * np.sin(yaw) + ahead * np.cos(yaw), up]
    )
