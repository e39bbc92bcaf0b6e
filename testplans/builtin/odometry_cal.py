"""A differential drive's track and wheel scales, from squares driven both ways under a tracker."""

import math

import numpy as np
from pydantic import Field

from estimators.errors import FitError
from estimators.odometry.calibration import Drive, Geometry, calibrate, cross_validate, drive_from
from estimators.odometry.umbmark import umbmark
from testplans import BenchError, Board, Data, Findings, InputError, Plan, Plot, Result, Run, Series, Tracker
from testplans.builtin.robots.driving import Chassis, Stalled, Wheels, geometry, resample, still_pose, track

_SIDE_M = 0.5


class SquareParams(Chassis):
    track_m: float = Field(0.10, ge=0.01, le=5)
    """Between the wheels, as designed. UMBmark and the error before calibration start from it."""
    side_m: float | None = Field(None, ge=0.1, le=10)
    """Of a square. Without it, 0.5 m on the bench, and in a log a quarter of what the wheels rolled."""
    squares: int = Field(2, ge=1, le=10)
    """Each way round."""
    speed_m_s: float = Field(0.15, ge=0.02, le=2)


plan = Plan(
    "odometry-cal",
    "A robot's track and each wheel's scale, from squares driven both ways",
    params=SquareParams,
    mounts="robot",
    asks=True,
)
SQUARE = plan.trace("square", time="s", x="m", y="m", heading="rad", left="m", right="m")
plan.accepts(SQUARE, optional=("time",))

TRACK = plan.measurement("track", "m", about="Between the wheels' points of contact")
SCALE_LEFT, SCALE_RIGHT = (
    plan.measurement(
        f"scale_{side}",
        low=0.95,
        high=1.05,
        about=f"The {side} wheel's true travel over its reported travel",
        if_low=f"The {side} wheel is too small, or slips",
        if_high=f"The {side} wheel is too large, or its encoder misses counts",
    )
    for side in ("left", "right")
)
FINAL_ERROR = plan.measurement("final_error", "m", about="At the end of the worst drive, after calibration")
DRIFT = plan.measurement(
    "drift",
    high=0.02,
    marginal_high=0.01,
    about="The worst final error as a share of the distance driven",
    if_high="No geometry explains the drives: a wheel slips, or an encoder is erratic",
)
HELD_OUT = plan.measurement("held_out_error", "m", about="final_error, each drive by a fit that left it out")
NOMINAL_ERROR = plan.measurement("nominal_error", "m", about="final_error before calibration")
UMBMARK_TRACK = plan.measurement("umbmark_track", "m", about="The track by UMBmark")
UMBMARK_ERROR = plan.measurement("umbmark_error", "m", about="final_error after UMBmark")


@plan.step(timeout_s=lambda params: 600 + 30 * params.squares * (params.side_m or _SIDE_M) / params.speed_m_s)
def squares(run: Run, board: Board, tracker: Tracker) -> None:
    params, recorder = run.params, run.record(SQUARE)
    side_m = params.side_m or _SIDE_M
    for number in run.progress(range(2 * params.squares)):
        side, turn = ("left", math.pi / 2) if number < params.squares else ("right", -math.pi / 2)
        run.ask(
            f"Place the robot at a corner of a clear {side_m:g} m square, ahead and to its {side}.",
            {"place": {"y_m": 0.0 if turn > 0 else side_m}},
        )
        still_pose(run, tracker)
        wheels = Wheels(run, board, geometry(params), rate_hz=25)
        try:
            for _ in range(4):
                wheels.straight(side_m, params.speed_m_s)
                wheels.turn(turn, params.speed_m_s / 2)
        except Stalled as stalled:
            run.note("stalled", str(stalled))
            return
        log = wheels.take()
        board.end_stream()
        board.read()
        seen = resample(track(tracker), log["time"])
        recorder.extend(**log, x=seen["x"], y=seen["y"], heading=seen["heading"])
        recorder.split()
        if not np.isfinite(seen["x"]).mean() > 0.8:
            raise BenchError(
                "The tracker lost the robot for over a fifth of a square. Keep all of it in view."
            )
    run.note("driven", True)


def _drives(data: Data) -> list[Drive]:
    drives = []
    for number, log in enumerate(data.segments(SQUARE), 1):
        try:
            drives.append(drive_from(log["x"], log["y"], log["heading"], log["left"], log["right"]))
        except FitError as error:
            raise InputError(f"In file {number}, {error}. Check it with `rig inspect`.") from None
    return drives


def _worst(drives: list[Drive], fitted: Geometry) -> float:
    return max(drive.final_error(fitted) for drive in drives)


def _named(fitted: Geometry) -> dict[str, float]:
    return {"track": fitted.track_m, "scale_left": fitted.scale_left, "scale_right": fitted.scale_right}


@plan.analysis
def fit(data: Data, result: Result) -> None:
    if stalled := data.notes.get("stalled"):
        result.fail(f"The robot cannot drive a square: {stalled}")
        return
    drives = _drives(data)
    try:
        fitted = calibrate(drives)
    except FitError as error:
        if "driven" not in data.notes:
            raise InputError(f"These logs cannot calibrate a robot: {error}.") from None
        result.fail(f"The robot did not go where its encoders say: {error}")
        return
    result.measure(TRACK, fitted.track_m)
    result.measure(SCALE_LEFT, fitted.scale_left)
    result.measure(SCALE_RIGHT, fitted.scale_right)
    result.measure(FINAL_ERROR, _worst(drives, fitted))
    longest = max(drive.length_m for drive in drives)
    result.measure(DRIFT, max(d.final_error(fitted) / max(d.length_m, longest / 2) for d in drives))
    result.measure(NOMINAL_ERROR, _worst(drives, Geometry(data.params.track_m)))
    if abs(fitted.track_m / data.params.track_m - 1) > 0.1:
        result.remark(
            f"The track is {fitted.track_m:.4g} m, far from track_m of {data.params.track_m:g} m. "
            "The fit does not need that parameter, but nominal_error and UMBmark do."
        )

    model: dict[str, object] = {**_named(fitted), "uncertainty": None, "umbmark": None}
    if validation := cross_validate(drives, fitted):
        result.measure(HELD_OUT, validation.final_error_m)
        model["uncertainty"] = _named(validation.sigma)
    else:
        result.skip(HELD_OUT, "it needs three drives or more")
    try:
        classic = umbmark(drives, data.params.track_m, data.params.side_m)
    except FitError as error:
        result.skip(UMBMARK_TRACK, str(error))
        result.skip(UMBMARK_ERROR, str(error))
    else:
        result.measure(UMBMARK_TRACK, classic.track_m)
        result.measure(UMBMARK_ERROR, _worst(drives, classic))
        model["umbmark"] = _named(classic)
    result.model("odometry", model)


@plan.plot
def paths(data: Data, findings: Findings) -> Plot | None:
    if "odometry" not in findings.models:
        return None
    drives, model = _drives(data), findings.models["odometry"]
    fitted = Geometry(model["track"], model["scale_left"], model["scale_right"])
    shown = {
        "Tracked": [drive.truth for drive in drives],
        "Before": [drive.reckoned(Geometry(data.params.track_m)) for drive in drives],
        "Calibrated": [drive.reckoned(fitted) for drive in drives],
    }
    series = [
        Series(
            name,
            np.concatenate([np.append(path.x, np.nan) for path in each]),
            np.concatenate([np.append(path.y, np.nan) for path in each]),
            "line" if name == "Tracked" else "dashed",
        )
        for name, each in shown.items()
    ]
    return Plot("The drives, tracked and dead-reckoned", "x (m)", "y (m)", series, equal_axes=True)
