"""Arvin and Bekravi's laps, unloaded and under an unbalanced load, steered with no encoder."""

import contextlib
from typing import Any, Literal

import numpy as np
from pydantic import Field

from estimators.errors import FitError
from estimators.odometry.arcs import Path
from estimators.odometry.calibration import Geometry, calibrate, drive_from
from estimators.odometry.encoderless import METHODS, follow
from testplans import (
    BenchError,
    Board,
    Data,
    Findings,
    InputError,
    Params,
    Plan,
    Plot,
    Result,
    Run,
    Series,
    Trace,
    Tracker,
)
from testplans.builtin.robots.driving import resample, still_pose, track
from testplans.builtin.robots.motor_wheels import CHANNELS, rolled, wheels_of
from testplans.builtin.robots.pilot import REST_S, Pilot, StuckError


class LapParams(Params):
    track_m: float = Field(0.10, ge=0.01, le=2)
    """Between the wheels."""
    wheel_diameter_m: float = Field(0.03, ge=0.005, le=1)
    length_m: float = Field(0.8, ge=0.1, le=10)
    width_m: float = Field(0.5, ge=0.1, le=10)
    laps: int = Field(1, ge=1, le=50)
    """Unloaded, and as many loaded."""
    speed_m_s: float = Field(0.12, ge=0.03, le=2)
    method: Literal["default", "paper", "uncorrected"] = "default"
    """The estimate that steers, and is judged."""
    trim: bool = True
    """First drive a lap each way round under the tracker, to fit the track and each wheel's scale."""
    loaded_wheel: Literal["left", "right"] = "left"


plan = Plan(
    "encoderless",
    "Laps steered on motor voltage and current alone, unloaded and with an unbalanced load",
    params=LapParams,
    mounts="robot",
    uses={"motor": "motor-model"},
    asks=True,
)
TRIM, UNLOADED, LOADED = (
    plan.trace(name, **CHANNELS, x="m", y="m", heading="rad") for name in ("trim", "unloaded", "loaded")
)
UNLOADED_ERROR = plan.measurement(
    "unloaded_error",
    "m",
    high=0.025,
    marginal_high=0.016,
    about="Mean distance from the estimate to the tracked robot",
    if_high="The estimate drifts with no load: a wheel slips, or the motor model is not this robot's",
)
LOADED_ERROR = plan.measurement(
    "loaded_error",
    "m",
    high=0.025,
    marginal_high=0.016,
    about="The same under the load. The paper reaches 13 to 16 mm",
    if_high="The load is not corrected for: check the current sensing and the motor's resistance",
)
BY_METHOD = {
    "paper": plan.measurement("paper_error", "m", about="The loaded laps by the paper's correction"),
    "uncorrected": plan.measurement("uncorrected_error", "m", about="The loaded laps with no correction"),
}
TRACK = plan.measurement("track", "m", about="From the trim laps")
SCALE_LEFT = plan.measurement("scale_left", about="True travel over estimated travel, from the trim laps")
SCALE_RIGHT = plan.measurement("scale_right", about="The same for the right wheel")
MISMATCH = plan.measurement(
    "mismatch",
    high=0.03,
    about="How far the two scales differ, as a share",
    if_high="The wheels do not fit their motor model alike: a wheel, a motor or a current sensor differs",
    optional=True,
)


def _timeout_s(params: LapParams) -> float:
    return 600 + 4 * (params.laps + 1) * 2 * (params.length_m + params.width_m) / params.speed_m_s


@plan.step(when=lambda params: params.trim, timeout_s=_timeout_s)
def trim(run: Run, board: Board, tracker: Tracker) -> None:
    _drive(run, board, tracker, TRIM, "Take any load off the robot.", {})


@plan.step(timeout_s=_timeout_s)
def unloaded(run: Run, board: Board, tracker: Tracker) -> None:
    _drive(run, board, tracker, UNLOADED, "Leave the robot unloaded.", {})


@plan.step(timeout_s=_timeout_s)
def loaded(run: Run, board: Board, tracker: Tracker) -> None:
    side = run.params.loaded_wheel
    _drive(run, board, tracker, LOADED, f"Put the load over the {side} wheel.", {side: 0.006})


def _drive(run: Run, board: Board, tracker: Tracker, trace: Trace, how: str, load: dict[str, Any]) -> None:
    params, data = run.params, run.data()
    wheels = wheels_of(run.models, params.wheel_diameter_m, params.method)
    try:
        geometry = _geometry(data, params.method)
    except FitError:
        return
    if "stuck" in data.notes:
        return
    length, width = params.length_m, params.width_m
    corners = [length, length + 1j * width, 1j * width, 0j]
    if trace is TRIM:
        # Going one way round, a wrong track and unequal wheels look much alike.
        corners += [*corners[-2::-1], 0j]
    where = "at a corner of the lap, facing along its length, with the lap on its left"
    run.ask(f"{how} Place it {where}.", {"load": load, "place": {}})
    still_pose(run, tracker)
    pilot = Pilot(run, board, wheels, geometry)
    poses = []
    try:
        for _ in run.progress(range(1 if trace is TRIM else params.laps)):
            pilot.visit(corners)
            poses.append(track(tracker))
    except StuckError:
        run.note("stuck", trace.name)
    log = pilot.finish()
    poses.append(track(tracker))
    seen = resample({name: np.concatenate([each[name] for each in poses]) for name in poses[0]}, log["time"])
    run.record(trace).extend(**log, x=seen["x"], y=seen["y"], heading=seen["heading"])
    if not np.isfinite(seen["x"]).mean() > 0.8:
        raise BenchError(
            "The tracker lost the robot for over a fifth of the lap. Keep the whole lap in view."
        )


def _geometry(data: Data, method: str) -> Geometry:
    if TRIM not in data:
        return Geometry(data.params.track_m)
    log = data[TRIM]
    left, right = rolled(log, wheels_of(data.models, data.params.wheel_diameter_m, method), method)
    return calibrate([drive_from(log["x"], log["y"], log["heading"], left.cumsum(), right.cumsum())])


def _paths(data: Data, trace: Trace, method: str, geometry: Geometry) -> tuple[Path, Path]:
    """The estimate, and the truth. The tracker gives the estimate its start, and nothing more."""
    log = data[trace]
    truth = Path(log["x"], log["y"], log["heading"])
    resting = (log["time"] < log["time"][0] + 0.9 * REST_S) & np.isfinite(truth.x)
    if not resting.any():
        raise BenchError("The tracker did not see the robot at the start of its lap. Keep it in view.")
    x, y, heading = (float(each[resting].mean()) for each in (truth.x, truth.y, truth.heading))
    left, right = rolled(log, wheels_of(data.models, data.params.wheel_diameter_m, method), method)
    left, right = geometry.scale_left * left, geometry.scale_right * right
    return follow(left, right, geometry.track_m, method, (x, y, heading)), truth


def _error(data: Data, trace: Trace, method: str, geometry: Geometry) -> float:
    estimate, truth = _paths(data, trace, method, geometry)
    return float(np.nanmean(estimate.distance_to(truth)))


@plan.analysis
def judge_laps(data: Data, result: Result) -> None:
    method = data.params.method
    if stuck := data.notes.get("stuck"):
        result.fail(f"The robot got stuck on the {stuck} lap: a wheel does not turn when it is driven")
        return
    try:
        geometry = _geometry(data, method)
    except FitError as error:
        result.fail(f"The robot did not go where its motors say: {error}")
        return
    mismatch = (
        2 * abs(geometry.scale_left - geometry.scale_right) / (geometry.scale_left + geometry.scale_right)
    )
    trimmed = (geometry.track_m, geometry.scale_left, geometry.scale_right, mismatch)
    for measurement, value in zip((TRACK, SCALE_LEFT, SCALE_RIGHT, MISMATCH), trimmed, strict=True):
        if TRIM in data:
            result.measure(measurement, value)
        else:
            result.skip(measurement, "there were no trim laps")
    result.measure(UNLOADED_ERROR, _error(data, UNLOADED, method, geometry))
    result.measure(LOADED_ERROR, _error(data, LOADED, method, geometry))
    for other, measurement in BY_METHOD.items():
        try:
            result.measure(measurement, _error(data, LOADED, other, _geometry(data, other)))
        except (FitError, InputError) as error:
            result.skip(measurement, str(error))


def _lap_plot(data: Data, trace: Trace, methods: tuple[str, ...]) -> Plot | None:
    if trace not in data or "stuck" in data.notes:
        return None
    series = [Series("Tracked", data[trace]["x"], data[trace]["y"])]
    for method in methods:
        with contextlib.suppress(FitError, InputError):
            path, _ = _paths(data, trace, method, _geometry(data, method))
            series.append(Series(method, path.x, path.y, "dashed"))
    return Plot(f"The {trace.name} laps", "x (m)", "y (m)", series, equal_axes=True)


@plan.plot
def loaded_laps(data: Data, findings: Findings) -> Plot | None:
    return _lap_plot(data, LOADED, METHODS)


@plan.plot
def unloaded_laps(data: Data, findings: Findings) -> Plot | None:
    return _lap_plot(data, UNLOADED, (data.params.method,))
