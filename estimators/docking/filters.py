"""Three filters for the distance, heading and receiver angle: the paper's EKF and PF, and our mixture."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from estimators.arrays import Floats
from estimators.docking.model import NEAREST_M, IrModel, Step, move

_PAPER_STEP_M = 0.002
_PAPER_GRID = 11
_PAPER_SPREAD_RAD = 0.05
_MIXTURE_PARTICLES = 4000
_MIXTURE_SPREADS_RAD = ((0.14, 0.025), (0.14, 0.15))
"""Of the heading and of the receiver angle, for two kinds of wrong start that the particles take in turn:
anyhow, and parallel to the axis but off to one side."""
_MEDIAN_OF = 1001
_TAIL_DEGREES = 12.0
_JITTER = 0.2
_SIDE_IN_DOUBT = 0.2
_EARLY_ODDS = 5.0
"""The odds that it takes to leave the start as told. They fall to even as the first distance is halved."""


@dataclass(frozen=True)
class Setup:
    """The defaults are those of the paper's simulation (section 4.1)."""

    track_m: float = 0.10
    encoder_noise: float = 0.10
    """A wheel's error over a step of 2 mm or more, as a share of the step."""
    start_distance_m: float | None = None
    """None takes it from the first signal, as step 5 of the procedure does."""
    start_heading_rad: float = 0.0
    start_receiver_rad: float = 0.0
    start_spread_rad: float | None = None
    """How wrong the two start angles may be. None is each method's own."""
    gain_spread: float = 0.0
    """How wrong the model's gain may be, as a share. Only the mixture can learn it."""
    sensor_ahead_m: float = 0.0
    particles: int | None = None
    seed: int = 0

    def wheel_sigma(self, step_m: float) -> float:
        return self.encoder_noise * math.sqrt(abs(step_m) * max(abs(step_m), _PAPER_STEP_M))

    def step(self, left_m: Floats | float, right_m: Floats | float) -> Step:
        return Step.of(left_m, right_m, self.track_m, self.sensor_ahead_m)


class Filter(Protocol):
    """Built from the model, the setup, and the first light as the mean of ``count`` readings."""

    def predict(self, left_m: float, right_m: float) -> None: ...

    def correct(self, light: float, count: int) -> None: ...

    def estimate(self) -> Floats:
        """Distance, heading and receiver angle."""


def transition_jacobian(state: Floats, step: Step) -> Floats:
    """Of ``move``, for the state (L^2, heading, receiver). This is Eq. 25 with its last entry mended."""
    distance, length = math.sqrt(state[0]), float(step.length)
    cos, sin = math.cos(state[2] - step.bearing), math.sin(state[2] - step.bearing)
    after = max(state[0] + length**2 - 2 * distance * length * cos, NEAREST_M**2)
    return np.array(
        [
            [1 - length * cos / distance, 0.0, 2 * distance * length * sin],
            [0.0, 1.0, 0.0],
            [-length * sin / (2 * distance * after), 0.0, distance * (distance - length * cos) / after],
        ]
    )


def signal_jacobian(state: Floats, model: IrModel) -> Floats:
    """Of Eq. 27, for the same state; in place of Eq. 28. It is zero outside the beam."""
    squared, heading, receiver = state
    sent, phase = model.emitter_cutoff - abs(heading + receiver), model.receiver_rate * receiver
    if sent <= 0 or abs(phase) >= math.pi / 2:
        return np.zeros(3)
    peak = model.gain / squared
    by_emitter = -peak * math.cos(phase) * np.sign(heading + receiver)
    by_receiver = -peak * sent * model.receiver_rate * math.sin(phase)
    return np.array([-peak * math.cos(phase) * sent / squared, by_emitter, by_emitter + by_receiver])


class Ekf:
    """Eqs. 12 to 28. It trusts the start angles, as the paper's does."""

    def __init__(self, model: IrModel, setup: Setup, light: float, count: int) -> None:
        self._model, self._setup = model, setup
        heading, receiver = setup.start_heading_rad, setup.start_receiver_rad
        distance = setup.start_distance_m or float(model.distance(light, receiver, heading + receiver))
        share = 0.0 if setup.start_distance_m else float(model.noise(light)) / light / math.sqrt(count)
        spread = setup.start_spread_rad or 0.0
        self._state = np.array([distance**2, heading, receiver])
        self._covariance = np.diag([share * distance**2, spread, spread]) ** 2

    def predict(self, left_m: float, right_m: float) -> None:
        setup, before = self._setup, self.estimate()
        left, right = setup.wheel_sigma(left_m), setup.wheel_sigma(right_m)
        # The step, and the step with either wheel out by one sigma: their differences give Q.
        steps = setup.step(left_m + np.array([0, left, 0]), right_m + np.array([0, 0, right]))
        after = move(np.repeat(before[:, None], 3, axis=1), steps)
        after[0] **= 2
        errors = after[:, 1:] - after[:, :1]
        jacobian = transition_jacobian(self._state, setup.step(left_m, right_m))
        self._covariance = jacobian @ self._covariance @ jacobian.T + errors @ errors.T
        self._state = after[:, 0]

    def correct(self, light: float, count: int) -> None:
        distance, heading, receiver = self.estimate()
        expected = float(self._model.light(distance, receiver, heading + receiver))
        row = signal_jacobian(self._state, self._model)
        variance = row @ self._covariance @ row + float(self._model.noise(expected)) ** 2 / count
        gain = self._covariance @ row / variance
        self._state = self._state + gain * (light - expected)
        self._state[0] = max(self._state[0], distance**2 / 4, NEAREST_M**2)
        self._covariance = self._covariance - np.outer(gain, gain) * variance

    def estimate(self) -> Floats:
        return np.array([math.sqrt(self._state[0]), *self._state[1:]])


def _median(rows: Floats) -> Floats:
    middle = rows.shape[1] // 2
    return np.partition(rows, middle, axis=1)[:, middle]


def _draw(weights: Floats, count: int, offset: float) -> np.ndarray:
    totals = np.cumsum(weights)
    chosen = np.searchsorted(totals, (np.arange(count) + offset) / count * totals[-1])
    return np.asarray(np.minimum(chosen, len(weights) - 1))


class _Particles:
    """What the two particle filters share: a cloud of states, its motion, and systematic resampling."""

    def __init__(self, model: IrModel, setup: Setup) -> None:
        self._model, self._setup = model, setup
        self._random = np.random.default_rng(setup.seed)
        self._cloud = np.empty((3, 0))
        self._weights = np.empty(0)

    def _scatter(self, angles: Floats, light: Floats | float) -> None:
        setup = self._setup
        heading, receiver = angles + np.array([[setup.start_heading_rad], [setup.start_receiver_rad]])
        distance = self._model.distance(light, receiver, heading + receiver)
        if setup.start_distance_m:
            distance = np.full(len(heading), setup.start_distance_m)
        self._cloud = np.array([distance, heading, receiver])
        self._weights = np.full(len(heading), 1 / len(heading))

    def predict(self, left_m: float, right_m: float) -> None:
        setup = self._setup
        left, right = self._random.standard_normal((2, len(self._weights)))
        step = setup.step(
            left_m + left * setup.wheel_sigma(left_m), right_m + right * setup.wheel_sigma(right_m)
        )
        self._cloud = move(self._cloud, step)

    def _expected(self) -> Floats:
        distance, heading, receiver = self._cloud
        return self._model.light(distance, receiver, heading + receiver)

    def _weigh(self, log_likelihood: Floats) -> None:
        weights = self._weights * np.exp(np.maximum(log_likelihood - log_likelihood.max(), -200))
        self._weights = weights / weights.sum()

    def _resample(self) -> np.ndarray:
        chosen = _draw(self._weights, len(self._weights), self._random.random())
        self._cloud, self._weights = self._cloud[:, chosen], np.full(len(chosen), 1 / len(chosen))
        return chosen


class PaperPf(_Particles):
    """Section 3.3: an even grid of start angles, resampled at every step, and its mean (Eqs. 29 and 30)."""

    def __init__(self, model: IrModel, setup: Setup, light: float, count: int) -> None:
        super().__init__(model, setup)
        spread = _PAPER_SPREAD_RAD if setup.start_spread_rad is None else setup.start_spread_rad
        side = np.linspace(-spread, spread, round(math.sqrt(setup.particles or _PAPER_GRID**2)))
        self._scatter(np.array(np.meshgrid(side, side)).reshape(2, -1), light)

    def correct(self, light: float, count: int) -> None:
        expected = self._expected()
        sigma = self._model.noise(expected) / math.sqrt(count)
        self._weigh(-0.5 * ((light - expected) / sigma) ** 2 - np.log(sigma))
        self._resample()

    def estimate(self) -> Floats:
        return np.asarray(self._cloud @ self._weights)


class Mixture(_Particles):
    """Half the particles start as told, and half spread about that. It reports the median.

    Driving straight, a nearer module off to one side looks almost like a farther one dead ahead. The median
    stays with the aligned half until the evidence has really left it. Early on the halves weigh the same, and
    noise would toss the median from one to the other, so it then takes more evidence. Each particle carries a
    Kalman filter for the gain, and the likelihood is Student's, so that one wild reading costs little.
    """

    def __init__(self, model: IrModel, setup: Setup, light: float, count: int) -> None:
        super().__init__(model, setup)
        size = setup.particles or _MIXTURE_PARTICLES
        spread: Floats | float | None = setup.start_spread_rad
        if spread is None:
            spread = np.array(_MIXTURE_SPREADS_RAD)[:, np.arange(size) % 2]
        self._astray = np.arange(size) >= size // 2
        angles = self._random.standard_normal((2, size)) * spread * self._astray
        self._gain, self._gain_variance = np.ones(size), np.full(size, setup.gain_spread**2)
        self._first_m, self._gone_m = setup.start_distance_m or float(model.distance(light)), 0.0
        if setup.start_distance_m:
            self._scatter(angles, light)
            return
        reading = min(float(model.noise(light)) / light, 0.5) ** 2 / count
        total = setup.gain_spread**2 + reading
        excess = self._random.standard_normal(size) * math.sqrt(total)
        self._scatter(angles, light * np.exp(-excess))
        self._gain = np.exp(excess * setup.gain_spread**2 / total)
        self._gain_variance *= reading / total

    def predict(self, left_m: float, right_m: float) -> None:
        super().predict(left_m, right_m)
        self._gone_m += abs(left_m + right_m) / 2

    def correct(self, light: float, count: int) -> None:
        shape = self._expected()
        expected = self._gain * shape
        noise = self._model.noise(expected) ** 2 / count
        variance = noise + self._gain_variance * shape**2
        surprise = 1 + (light - expected) ** 2 / variance / _TAIL_DEGREES
        self._weigh(-0.5 * ((_TAIL_DEGREES + 1) * np.log(surprise) + np.log(variance)))
        if self._setup.gain_spread:
            kalman = self._gain_variance * shape / (variance + noise * (surprise - 1))
            self._gain = np.maximum(self._gain + kalman * (light - expected), 1e-3)
            self._gain_variance *= 1 - kalman * shape
        if self._weights @ self._weights > 2 / len(self._weights):
            self._renew()

    def estimate(self) -> Floats:
        odds = _EARLY_ODDS ** max(1 - 2 * self._gone_m / self._first_m, 0.0)
        chosen = _draw(np.where(self._astray, self._weights, odds * self._weights), _MEDIAN_OF, 0.5)
        sample, astray = self._cloud[:, chosen], self._astray[chosen]
        state = _median(sample)
        if astray.mean() > 0.5:
            # Straight on, both sides of the axis look alike. Eq. 17 settles the tie for the positive.
            positive = sample[1] + sample[2] >= 0
            side = positive if positive[astray].mean() > _SIDE_IN_DOUBT else ~positive
            state[1:] = _median(sample[1:, astray & side])
        return state

    def _renew(self) -> None:
        """Resample, and part the copies within each half without widening it (Liu and West's kernel)."""
        chosen = self._resample()
        self._astray, self._gain_variance = self._astray[chosen], self._gain_variance[chosen]
        cloud = np.vstack([self._cloud, self._gain[chosen]])
        left_of_axis = cloud[1] + cloud[2] > 0
        for group in (~self._astray, self._astray & left_of_axis, self._astray & ~left_of_axis):
            if (size := int(group.sum())) > 1:
                members = cloud[:, group]
                mean = members.mean(axis=1, keepdims=True)
                variances, axes = np.linalg.eigh(np.cov(members))
                jitter = axes * np.sqrt(np.maximum(variances, 0)) @ self._random.standard_normal((4, size))
                cloud[:, group] = mean + math.sqrt(1 - _JITTER**2) * (members - mean) + _JITTER * jitter
        cloud[0] = np.maximum(cloud[0], NEAREST_M)
        self._cloud, self._gain = cloud[:3], np.maximum(cloud[3], 1e-3)
