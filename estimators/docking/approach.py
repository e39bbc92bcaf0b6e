"""Runs a filter over an approach, as it happens or from a log."""

from collections.abc import Callable, Mapping

import numpy as np

from estimators.arrays import Floats, required, wrap
from estimators.docking.filters import Ekf, Filter, Mixture, PaperPf, Setup
from estimators.docking.model import IrModel, move
from estimators.errors import FitError

METHODS: Mapping[str, Callable[[IrModel, Setup, float, int], Filter]] = {
    "default": Mixture,
    "ekf": Ekf,
    "pf": PaperPf,
}
PAPER_START_M = 0.270
_UPDATE_EVERY_M = 0.001
_MOST_ROWS_TOGETHER = 50


class Approach:
    """Takes cumulative wheel travel and the signal, in blocks of any length.

    As in step 6 of the procedure the filter runs each time a wheel has gone far enough, here on the mean of
    the readings since. Rows in between get the last estimate, moved on by the encoders.
    """

    def __init__(self, method: str, model: IrModel, setup: Setup, signal: Floats, wheels: Floats) -> None:
        """``signal`` was read at the start, where the wheels stood at ``wheels``."""
        self._model, self._setup = model, setup
        lights = signal[model.usable(signal)] - model.ambient
        if not len(lights):
            lights = model.light([setup.start_distance_m or PAPER_START_M], 0.0, 0.0)
        self._filter = METHODS[method](model, setup, float(lights.mean()), len(lights))
        self._at = self._updated_at = wheels
        self._held: list[tuple[float, float, float]] = []
        self._rows = 0
        self._state = self.state = self._filter.estimate()
        """Distance, heading and receiver angle at the newest row."""

    def feed(self, left_m: Floats, right_m: Floats, signal: Floats) -> Floats:
        """Distance, heading and receiver angle, each with a value for every row."""
        states, since = np.empty((3, len(signal))), np.empty((2, len(signal)))
        lights = np.where(self._model.usable(signal), signal - self._model.ambient, 0.0)
        for row, (left, right, light) in enumerate(
            zip(*np.array([left_m, right_m, lights]).tolist(), strict=True)
        ):
            self._rows += 1
            if light:
                self._held.append((left, right, light))
            gone_m = max(abs(left - self._updated_at[0]), abs(right - self._updated_at[1]))
            if gone_m >= _UPDATE_EVERY_M or self._rows >= _MOST_ROWS_TOGETHER:
                self._update(left, right)
            states[:, row], since[:, row] = self._state, (left - self._at[0], right - self._at[1])
        states = move(states, self._setup.step(since[0], since[1]))
        if len(signal):
            self.state = states[:, -1]
        return states

    def _update(self, left_m: float, right_m: float) -> None:
        mean = np.mean(self._held or [(left_m, right_m, 0.0)], axis=0)
        self._filter.predict(*(mean[:2] - self._at).tolist())
        if self._held:
            self._filter.correct(float(mean[2]), len(self._held))
        self._state, self._at, self._updated_at = (
            self._filter.estimate(),
            mean[:2],
            np.array([left_m, right_m]),
        )
        self._held, self._rows = [], 0


def follow(
    method: str, model: IrModel, setup: Setup, left_m: Floats, right_m: Floats, signal: Floats
) -> Floats:
    """Distance, heading and receiver angle for each row of a log. Cells may be missing.

    The filter starts at the first usable signal, and rows before it are reckoned back from there. With no
    usable signal at all it can only count down from the start distance, the paper's unless one is given.
    """
    if not len(signal):
        raise FitError("The log has no rows.")
    wheels = np.array([required(left_m, "left_m"), required(right_m, "right_m")])
    first = 0 if setup.start_distance_m else int(np.argmax(model.usable(signal)))
    approach = Approach(method, model, setup, signal[first : first + 1], wheels[:, first])
    back = wheels[:, : first + 1] - wheels[:, first : first + 1]
    earlier = move(np.repeat(approach.state[:, None], first + 1, axis=1), setup.step(back[0], back[1]))
    later = approach.feed(wheels[0, first + 1 :], wheels[1, first + 1 :], signal[first + 1 :])
    states = np.hstack([earlier, later])
    states[1:] = wrap(states[1:])
    return states


def peak_angle(angles_rad: Floats, lights: Floats, lobe: Callable[[Floats], Floats]) -> float:
    """Where a sweep points best: the centre at which ``lobe``, freely scaled, fits the light most closely."""
    centres = np.linspace(angles_rad.min(), angles_rad.max(), 41)
    for _ in range(2):
        shapes = lobe(angles_rad - centres[:, None])
        best = float(centres[np.argmax(shapes @ lights / np.sqrt((shapes**2).sum(axis=1) + 1e-30))])
        centres = best + np.linspace(-1, 1, 41) * (centres[1] - centres[0])
    return best
