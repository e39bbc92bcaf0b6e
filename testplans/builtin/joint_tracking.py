"""Both joint filters against the reference, along fifth-order trajectories (Liu et al., Section 6)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from estimators.arrays import Floats, wrap
from estimators.paintpot.joint import Tracked
from estimators.paintpot.model import Calibration, Sensor
from estimators.paintpot.trajectory import quintic
from testplans import (
    BenchError,
    Board,
    Data,
    Findings,
    InputError,
    Model,
    Plan,
    Plot,
    Result,
    Run,
    Series,
    Supply,
    Tracker,
    Turntable,
)
from testplans.builtin.paintpots.camera import Joint
from testplans.builtin.paintpots.circuit import check_volts, power, powered_volts
from testplans.builtin.paintpots.pairing import EitherSensor, on_one_clock
from testplans.builtin.paintpots.parameters import Referenced
from testplans.builtin.paintpots.turntable import Follower, follow_whole
from testplans.estimates.joint import METHODS, wiper_counts

WAYPOINTS = {"wheel": (0.0, math.pi, 0.0, -math.pi, 0.0), "tilt": (0.0, -1.3, 1.3, -1.3, 0.0)}
"""Through the paper's Figs. 15a, 15b and 17."""
_RATE_HZ = 200.0
_AHEAD_S = 0.12
_TICK_S = 0.02


class TrackingParams(Referenced):
    leg_s: float = Field(3.0, ge=1.5, le=60)
    """The time from each waypoint to the next."""
    speed_error: float = Field(0.05, ge=-1, le=1)
    """The share by which the speed that the filters are told is off, as a real motor's is."""
    full_scale: int | None = Field(None, ge=15)
    """The ADC's top count in an imported log, if it is not the calibration's."""


def _sensor(models: Mapping[str, Model]) -> Sensor:
    return Calibration.load(models["paintpot"].parameters).sensor


def _mounts(params: Any, models: Mapping[str, Model]) -> str:
    return _sensor(models)


plan = Plan(
    "joint-tracking",
    "Track a calibrated PaintPot along fifth-order trajectories, with both filters",
    params=TrackingParams,
    mounts=_mounts,
    uses={"paintpot": "paintpot-wheel or paintpot-tilt"},
)
MOTION = plan.trace("motion", time="s", angle="rad", wiper0="counts", wiper1="counts")
CAMERA = plan.trace("camera", time="s", angle="rad")
plan.accepts(MOTION, optional=["wiper1"], speed="rad/s")
plan.check(check_volts)

MEAN_ERROR = plan.measurement(
    "mean_error",
    "rad",
    high=0.03,
    about="Of the default filter",
    if_high="The calibration no longer fits the sensor, or its zero has moved",
)
WORST_ERROR = plan.measurement("worst_error", "rad", about="Of the default filter")
PAPER_MEAN_ERROR = plan.measurement("paper_mean_error", "rad", about="Of the paper's filter")
PAPER_WORST_ERROR = plan.measurement("paper_worst_error", "rad", about="Of the paper's filter")
WITHIN_TWO_SIGMA = plan.measurement("within_two_sigma", about="The share of the default filter's errors")


def _path(params: TrackingParams, sensor: Sensor) -> tuple[Callable[[float], float], float]:
    return partial(quintic, WAYPOINTS[sensor], params.leg_s), params.leg_s * (len(WAYPOINTS[sensor]) - 1)


@plan.step(when=lambda params: params.reference == "turntable")
def turntable_trajectory(run: Run, supply: Supply, board: Board, turntable: Turntable) -> None:
    sensor = _sensor(run.models)
    path, seconds = _path(run.params, sensor)

    def travel(follower: Follower) -> None:
        """A drive makes only bounded moves, so each one aims a little further along the path."""
        start_s = run.now()
        run.note("start_s", start_s)
        while (time_s := run.now() - start_s) < seconds:
            speed = abs(path(time_s + _AHEAD_S) - follower.position.angle_rad) / (_AHEAD_S + _TICK_S)
            turntable.start_move(path(time_s + _AHEAD_S), max(speed, 0.01))
            follower.poll()
            run.wait(_TICK_S)
            follower.poll()
        follower.move(0.0, 0.2)

    power(run, supply, board)
    run.note("full_scale", board.full_scale("wiper0"))
    follow_whole(run, turntable, board, sensor, _RATE_HZ, travel, EitherSensor(run.record(MOTION)))
    powered_volts(run, supply)


@plan.step(when=lambda params: params.reference == "camera")
def camera_trajectory(run: Run, board: Board, tracker: Tracker, supply: Supply | None = None) -> None:
    sensor = _sensor(run.models)
    if supply is not None:
        power(run, supply, board)
    run.note("full_scale", board.full_scale("wiper0"))
    joint = Joint(run, board, tracker, EitherSensor(run.record(MOTION)), run.record(CAMERA))
    run.note("start_s", joint.follow(sensor, run.params.duty, *_path(run.params, sensor)))
    if supply is not None:
        powered_volts(run, supply)


@dataclass(frozen=True)
class _Comparison:
    time: Floats
    reference: Floats
    tracked: Mapping[str, Tracked]

    def error(self, method: str) -> Floats:
        return wrap(self.tracked[method].angle_rad - self.reference)


def _compare(data: Data) -> list[_Comparison]:
    model = Calibration.load(data.models["paintpot"].parameters)
    logs = data.segments(MOTION)
    if "start_s" in data.notes:
        log = on_one_clock(logs[-1], model.sensor, data.segments(CAMERA))
        time = log["time"] - data.notes["start_s"]
        path = np.vectorize(_path(data.params, model.sensor)[0])
        speed = (path(time + 0.001) - path(time - 0.001)) / 0.002 * (1 + data.params.speed_error)
        logs = [{name: column[time >= 0] for name, column in {**log, "time": time, "speed": speed}.items()}]
    comparisons = []
    for log in logs:
        counts = wiper_counts(log, model, data.notes.get("full_scale", data.params.full_scale))
        tracked = {
            name: track(model, log["time"], counts, log.get("speed")) for name, track in METHODS.items()
        }
        comparisons.append(_Comparison(log["time"], log["angle"], tracked))
    return comparisons


@plan.analysis
def compare(data: Data, result: Result) -> None:
    comparisons = _compare(data)
    errors = {name: np.abs(np.concatenate([each.error(name) for each in comparisons])) for name in METHODS}
    known = np.isfinite(errors["default"])
    if not known.any():
        raise (BenchError if "start_s" in data.notes else InputError)(
            "There is no reference angle to compare with."
        )
    sigma = np.concatenate([each.tracked["default"].sigma_rad for each in comparisons])
    result.measure(MEAN_ERROR, errors["default"][known].mean())
    result.measure(WORST_ERROR, errors["default"][known].max())
    result.measure(PAPER_MEAN_ERROR, errors["paper"][known].mean())
    result.measure(PAPER_WORST_ERROR, errors["paper"][known].max())
    result.measure(WITHIN_TWO_SIGMA, (errors["default"] <= 2 * sigma)[known].mean())


def _to_draw(data: Data, findings: Findings) -> _Comparison | None:
    return _compare(data)[0] if MEAN_ERROR.name in findings.values and "paintpot" in data.models else None


@plan.plot
def angles(data: Data, findings: Findings) -> Plot | None:
    if (run := _to_draw(data, findings)) is None:
        return None
    series = [Series(name, run.time, run.reference + run.error(name)) for name in ("paper", "default")]
    return Plot(
        "Joint angle",
        "Time (s)",
        "Angle (rad)",
        [*series, Series("reference", run.time, run.reference, "dashed")],
    )


@plan.plot
def errors(data: Data, findings: Findings) -> Plot | None:
    if (run := _to_draw(data, findings)) is None:
        return None
    series = [Series(name, run.time, run.error(name)) for name in ("paper", "default")]
    bound = Series("two sigma", run.time, 2 * run.tracked["default"].sigma_rad, "dashed")
    return Plot("Tracking error", "Time (s)", "Error (rad)", [*series, bound])
