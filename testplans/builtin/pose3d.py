"""The experiments of Socas, Dormido, Dormido and Fabregas (section 4), judged against the tracker."""

import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from estimators.arrays import Floats
from estimators.pose3d.calibration import Calibration
from estimators.pose3d.frames import Log, Poses
from testplans import BenchError, Board, Data, Findings, Plan, Plot, Result, Run, Series, Table, Tracker
from testplans.builtin.robots.driving import Chassis, Stalled, Wheels, geometry, resample, track
from testplans.estimates.pose3d import METHODS, Pose3dParams, locate

AXES = ("accel_x", "accel_y", "accel_z")
_RATE_HZ = 40
_CLIMB_M_S, _STRAIGHT_M_S, _OUTER_M_S, _INNER_M_S = 0.103, 0.108, 0.175, 0.103
_EXPERIMENT_S = 10.0
_SIDE_M = 0.4
_START_S = 1.0
_LEAST_SEEN = 0.8
_EXPERIMENTS = {
    "climb": "straight up 15 degrees",
    "circles": "circles on a bank of -20 degrees",
    "mixed": "straights and arcs on a slope",
}
_IF_LOST = {
    "climb": "the robot misjudges the climb: a wheel may slip, or wheel_diameter_m is wrong",
    "circles": "it loses its place in turns: check track_m, or run odometry-cal",
    "mixed": "it drifts over a long path",
}


class PlanParams(Chassis):
    method: Literal["default", "paper", "odometry"] = "default"
    """The one that is judged. All three are measured on the mixed path."""
    length_m: float = Field(7.3, ge=1, le=100)
    """Of the mixed path: laps of a square with round corners, under a metre across."""
    elevation_deg: float = Field(15.0, ge=-30, le=30)
    """Of the floor under the mixed path."""
    bank_deg: float = Field(0.0, ge=-30, le=30)
    """Of the same floor; positive raises the right side."""


plan = Plan(
    "pose3d",
    "3D position from encoders and an accelerometer: a climb, circles on a bank, and a mixed path",
    params=PlanParams,
    mounts="robot",
    asks=True,
)
LEVEL = plan.trace("level", accel_x="g", accel_y="g", accel_z="g")
_LOGGED = {"time": "s", "left": "m", "right": "m", **dict.fromkeys(AXES, "g")}
_TRACKED = {"x": "m", "y": "m", "z": "m", "heading": "rad", "elevation": "rad", "bank": "rad"}
DRIVES = {name: plan.trace(name, **_LOGGED, **_TRACKED) for name in _EXPERIMENTS}
ERRORS = {
    name: plan.measurement(
        f"{name}_error",
        "m",
        high=0.04,
        marginal_high=0.025,
        about=f"Mean position error: {words}",
        if_high=_IF_LOST[name],
    )
    for name, words in _EXPERIMENTS.items()
}
TILT_ERROR = plan.measurement(
    "tilt_error",
    "rad",
    high=math.radians(2),
    about="Mean error in the floor's tilt, in the worst experiment",
    if_high="the accelerometer misreads the slope: run accel-cal, and check that it is fixed and x is right",
)
BASELINES = {
    method: plan.measurement(
        f"{method}_error", "m", about=f"Mean position error of {method} on the mixed path"
    )
    for method in METHODS
}


def _ask_for_floor(run: Run, elevation_deg: float, bank_deg: float, room: str) -> None:
    slope = "Level the floor"
    if elevation_deg or bank_deg:
        slope = (
            f"Tilt the floor to rise {elevation_deg:g} degrees ahead and {bank_deg:g} degrees to the right"
        )
    floor = {"elevation_rad": math.radians(elevation_deg), "bank_rad": -math.radians(bank_deg)}
    run.ask(f"{slope}. Stand the robot on it facing ahead, with {room}.", {"floor": floor, "place": {}})


def _drive(run: Run, board: Board, drive: Callable[[Wheels], None]) -> Table | None:
    if "stalled" in run.data().notes:
        return None
    wheels = Wheels(run, board, geometry(run.params, run.models), AXES, _RATE_HZ)
    run.note("track_m", wheels.geometry.track_m)
    try:
        wheels.rest(_START_S)
        drive(wheels)
        wheels.stop()
    except Stalled as stall:
        run.note("stalled", str(stall))
    board.end_stream()
    return wheels.take()


def _experiment(run: Run, board: Board, tracker: Tracker, name: str, drive: Callable[[Wheels], None]) -> None:
    tracker.poses()
    if (log := _drive(run, board, drive)) is not None:
        run.wait(0.1)
        table = {**log, **resample(track(tracker), log["time"])}
        run.record(DRIVES[name]).extend(**table)
        _truth(table)  # A tracker that cannot serve should end the run now, not two experiments later.


@plan.step
def level(run: Run, board: Board) -> None:
    """Over a whole turn on the spot, the floor's own slope averages out and the sensor's zero is left."""
    _ask_for_floor(run, 0, 0, "room to turn")
    if (log := _drive(run, board, lambda wheels: wheels.turn(2 * math.tau, 0.08))) is not None:
        turning = log["time"] > log["time"][0] + _START_S
        run.record(LEVEL).extend(**{axis: log[axis][turning] for axis in AXES})


@plan.step
def climb(run: Run, board: Board, tracker: Tracker) -> None:
    _ask_for_floor(run, 15, 0, "1.2 m clear ahead")
    _experiment(
        run, board, tracker, "climb", lambda wheels: wheels.straight(_CLIMB_M_S * _EXPERIMENT_S, _CLIMB_M_S)
    )


@plan.step
def circles(run: Run, board: Board, tracker: Tracker) -> None:
    def drive(wheels: Wheels) -> None:
        wheels.travel(_OUTER_M_S * _EXPERIMENT_S, _INNER_M_S * _EXPERIMENT_S, _OUTER_M_S)

    _ask_for_floor(run, 0, -20, "half a metre clear ahead, behind and to its right")
    _experiment(run, board, tracker, "circles", drive)


def _mixed_legs(length_m: float, track_m: float) -> Iterator[tuple[float, float, float]]:
    quarter_s = math.pi / 2 * track_m / (_OUTER_M_S - _INNER_M_S)
    legs = [(_SIDE_M, _SIDE_M, _STRAIGHT_M_S), (_OUTER_M_S * quarter_s, _INNER_M_S * quarter_s, _OUTER_M_S)]
    while True:
        for left_m, right_m, speed in legs:
            share = min(2 * length_m / (left_m + right_m), 1.0)
            yield left_m * share, right_m * share, speed
            if (length_m := length_m - (left_m + right_m) / 2) <= 0:
                return


@plan.step(timeout_s=lambda params: 600 + 30 * params.length_m)
def mixed(run: Run, board: Board, tracker: Tracker) -> None:
    def drive(wheels: Wheels) -> None:
        for leg in run.progress(list(_mixed_legs(run.params.length_m, wheels.geometry.track_m))):
            wheels.travel(*leg, stop=False)

    room = "0.8 m clear ahead, 0.4 m behind and 1 m to its right"
    _ask_for_floor(run, run.params.elevation_deg, run.params.bank_deg, room)
    _experiment(run, board, tracker, "mixed", drive)


def _gravity(data: Data, table: Table) -> Floats:
    """In g, by the unit's ``accel`` model if it has one, and zeroed on the level turn either way."""
    readings, rest = (np.array([each[axis] for axis in AXES]) for each in (table, data[LEVEL]))
    if "accel" in data.models:
        readings, rest = map(Calibration.stored(data.models["accel"].parameters).in_g, (readings, rest))
    zero = rest.mean(axis=1)
    zero[2] -= math.copysign(1.0, zero[2])
    return np.asarray(readings - zero[:, None])


def _truth(table: Table) -> tuple[Floats, Floats]:
    """The tracker's positions in the paper's frame, and the floor's tilt."""
    seen = np.isfinite(table["x"])
    start = seen & (table["time"] < table["time"][0] + _START_S)
    if seen.mean() < _LEAST_SEEN or not start.any():
        raise BenchError(
            "The tracker lost sight of the robot, which is its body 0. Keep the whole path in view."
        )
    if not np.isfinite([table[name][seen] for name in ("z", "elevation", "bank")]).all():
        raise BenchError("The tracker gives no height or slope. If it is a camera, give it a calibration.")
    x, y, z = (table[axis] - table[axis][start].mean() for axis in "xyz")
    level = (x + 1j * y) * np.exp(1j * (np.pi / 2 - table["heading"][start].mean()))
    return np.array([level.real, level.imag, z]), np.arccos(
        np.cos(table["elevation"]) * np.cos(table["bank"])
    )


def _estimate(data: Data, table: Table, method: str) -> Poses:
    log = Log.mended(table["time"], table["left"], table["right"], _gravity(data, table))
    return locate(log, Pose3dParams(track_m=data.notes["track_m"]), method)


def _error(poses: Poses, places: Floats) -> Floats:
    return np.asarray(np.linalg.norm([poses.x_m, poses.y_m, poses.z_m] - places, axis=0))


@plan.analysis
def judge(data: Data, result: Result) -> None:
    if "stalled" in data.notes:
        result.fail(data.notes["stalled"])
        return
    if any(trace not in data for trace in (LEVEL, *DRIVES.values())):
        raise BenchError("The run ended before its last experiment, so there is nothing to judge.")
    if not any(np.ptp(data[LEVEL][axis]) for axis in AXES):
        result.fail("the accelerometer's readings never change")
        return
    tilt_errors = []
    for name, trace in DRIVES.items():
        places, tilt = _truth(data[trace])
        for method in METHODS if name == "mixed" else [data.params.method]:
            poses = _estimate(data, data[trace], method)
            error = float(np.nanmean(_error(poses, places)))
            if name == "mixed":
                result.measure(BASELINES[method], error)
            if method == data.params.method:
                result.measure(ERRORS[name], error)
                found = np.arccos(np.cos(poses.elevation_rad) * np.cos(poses.bank_rad))
                tilt_errors.append(np.nanmean(np.abs(found - tilt)))
    result.measure(TILT_ERROR, max(tilt_errors))
    if "accel" not in data.models:
        result.remark(
            "This unit has no accel model, so its accelerometer was only zeroed. accel-cal makes one."
        )


def _from_above(name: str) -> Callable[[Data, Findings], Plot | None]:
    def draw(data: Data, findings: Findings) -> Plot | None:
        if ERRORS[name].name not in findings.values:
            return None
        table = data[DRIVES[name]]
        x, y, _ = _truth(table)[0]
        estimates = {method: _estimate(data, table, method) for method in METHODS}
        series = [Series(method, poses.x_m, poses.y_m) for method, poses in estimates.items()]
        title = f"From above: {_EXPERIMENTS[name]}"
        return Plot(title, "x (m)", "y (m)", [*series, Series("Tracker", x, y, "dashed")], equal_axes=True)

    return draw


plan.plot(_from_above("mixed"))
plan.plot(_from_above("circles"))


@plan.plot
def height(data: Data, findings: Findings) -> Plot | None:
    if ERRORS["climb"].name not in findings.values:
        return None
    table = data[DRIVES["climb"]]
    time_s = table["time"] - table["time"][0]
    series = [Series(method, time_s, _estimate(data, table, method).z_m) for method in METHODS]
    return Plot(
        "The climb", "Time (s)", "z (m)", [*series, Series("Tracker", time_s, _truth(table)[0][2], "dashed")]
    )
