"""Docks a robot with its peer by IR, in closed loop (Won, Biglarbegian and Melek)."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from estimators.arrays import Floats
from estimators.docking.filters import Setup
from estimators.docking.model import DOCKED_M, IrModel
from testplans import Band, BenchError, Board, Data, Findings, Plan, Plot, Result, Run, Series, Table, Tracker
from testplans.builtin.robots.docking_procedure import GaveUp, Module, Procedure, Tactics
from testplans.builtin.robots.driving import Stalled, Wheels, geometry, resample, track
from testplans.builtin.robots.pair import PairParams, PeerWheels, sighting

_RATE_HZ = 100
_ENCODER_NOISE = 0.02
_START_SPREAD_RAD = 0.03
_GAIN_SPREAD, _GAIN_SPREAD_UNCALIBRATED = 0.03, 0.12
_KNOCK_RAD = 0.35
_STILL_S = 0.3
_STARTS = {
    "any": ("each facing any way", None, None),
    "facing": ("face to face", 0.0, math.pi),
    "sideways": ("the peer facing the robot, and the robot turned a quarter turn away", math.pi / 2, math.pi),
    "knocked": ("face to face", 0.0, math.pi),
}


class DockingParams(PairParams):
    method: Literal["default", "ekf", "pf"] = "default"
    start: Literal["any", "facing", "sideways", "knocked"] = "any"
    """The last three are the paper's experiments; knocked has the robot turned by hand once it is aligned."""
    start_m: float = Field(0.30, ge=0.15, le=0.6)
    """How far apart the robots' IR sensors are to be placed."""
    weave_m: float = Field(0.006, ge=0, le=0.02)
    """How far the approach swings to either side. Zero drives straight, as the paper does."""
    time_limit_s: float = Field(120.0, ge=1, le=1800)
    attempts: int = Field(3, ge=1, le=20)
    """How many pull-back checks may be tried."""


plan = Plan(
    "docking",
    "Search, align, approach and dock with a peer by IR, then pull back to check",
    params=DockingParams,
    mounts="robot",
    asks=True,
)
APPROACH = plan.trace(
    "approach", time="s", left="m", right="m", signal="counts", distance="m", heading="rad", receiver="rad"
)
TRACKED = plan.trace("tracked", time="s", distance="m", receiver="rad", emitter="rad")
DOCKED = plan.measurement(
    "docked", low=1, about="1 if the pull-back check held", if_low="the robots did not dock"
)
DISTANCE_ERROR = plan.measurement(
    "distance_error",
    "m",
    high=0.005,
    optional=True,
    about="The estimate against the tracker, where the last approach stopped",
    if_high="the robot misjudges the distance: run ir-model, and check wheel_diameter_m",
)
MISALIGNMENT = plan.measurement("misalignment", "rad", about="Between the robots' axes at that stop")
SIDE_OFFSET = plan.measurement("side_offset", "m", about="From the peer's axis at that stop")
ATTEMPTS = plan.measurement("attempts", about="Pull-back checks made")
REALIGNMENTS = plan.measurement("realignments", about="Approaches broken off to align again")
DURATION = plan.measurement("duration", "s", about="From the search to the end of the last check")


def _tactics(run: Run, track_m: float, full_scale: int) -> Tactics:
    params, fitted = run.params, run.models.get("ir")
    model = IrModel.stored(fitted.parameters) if fitted else IrModel(gain=IrModel.gain * full_scale / 4095)
    setup = Setup(
        track_m,
        _ENCODER_NOISE,
        start_spread_rad=_START_SPREAD_RAD if params.method == "default" else None,
        gain_spread=_GAIN_SPREAD if fitted else _GAIN_SPREAD_UNCALIBRATED,
        sensor_ahead_m=params.sensor_ahead_m,
    )
    if not fitted:
        run.log("This unit has no IR model, so the paper's constants stand in. ir-model makes one.")
    return Tactics(
        params.method, replace(model, full_scale=full_scale), setup, params.weave_m, params.time_limit_s
    )


@plan.step(timeout_s=lambda params: params.time_limit_s + 600)
def dock(run: Run, board: Board, peer: Board, tracker: Tracker | None = None) -> None:
    params = run.params
    words, heading, peer_heading = _STARTS[params.start]
    apart_m = params.start_m + 2 * params.sensor_ahead_m
    run.ask(
        f"Stand the two robots with their axles about {apart_m * 1000:.0f} mm apart, {words}.",
        {"place": {"heading_rad": heading}, "place_peer": {"x_m": apart_m, "heading_rad": peer_heading}},
    )
    robot = Module(Wheels(run, board, geometry(params, run.models), ["ir"], _RATE_HZ))
    partner = Module(PeerWheels(run, peer, geometry(params), ["ir"], _RATE_HZ))
    tactics = _tactics(run, robot.wheels.geometry.track_m, board.full_scale("ir"))
    board.emit(True)
    peer.emit(True)
    began_s = run.now()
    story = {"docked": False, "attempts": 0, "realignments": 0}
    try:
        _dock(run, Procedure(run, robot, partner, tactics), tracker, story)
    except (GaveUp, Stalled) as reason:
        robot.wheels.stop()
        partner.wheels.stop()
        run.note("gave_up", str(reason))
    run.note("story", {**story, "duration": run.now() - began_s})


def _dock(run: Run, procedure: Procedure, tracker: Tracker | None, story: dict[str, int]) -> None:
    estimates = run.record(APPROACH)

    def keep(block: Table, states: Floats) -> None:
        log = {name: block[name] for name in ("time", "left", "right")}
        estimates.extend(**log, signal=block["ir"], distance=states[0], heading=states[1], receiver=states[2])

    while not story["docked"]:
        if story["attempts"] == run.params.attempts:
            raise GaveUp(f"the connectors did not hold in {story['attempts']} pull-back checks")
        procedure.align()
        if run.params.start == "knocked" and not (story["attempts"] or story["realignments"]):
            run.ask(
                "Turn the robot under test by about 20 degrees where it stands.", {"knock_rad": _KNOCK_RAD}
            )
        estimates.split()
        stopped_m = procedure.approach(keep)
        if stopped_m is None:
            story["realignments"] += 1
            continue
        stopped_s = run.now()
        if tracker:
            run.wait(_STILL_S)
            run.note("stop", {"from_s": stopped_s, "to_s": run.now(), "estimate_m": stopped_m})
        story["attempts"] += 1
        story["docked"] = procedure.pull_back()
        if tracker:
            _keep_tracked(run, tracker)


def _keep_tracked(run: Run, tracker: Tracker) -> None:
    robot = track(tracker, 0)
    distance, receiver, emitter = sighting(robot, resample(track(tracker, 1), robot["time"]), run.params)
    run.record(TRACKED).extend(time=robot["time"], distance=distance, receiver=receiver, emitter=emitter)


@plan.analysis
def judge(data: Data, result: Result) -> None:
    story = data.notes.get("story")
    if story is None:
        raise BenchError("The run ended before the docking did, so there is nothing to judge.")
    for measurement in (DOCKED, ATTEMPTS, REALIGNMENTS, DURATION):
        result.measure(measurement, story[measurement.name])
    if "gave_up" in data.notes:
        result.fail(data.notes["gave_up"])
    stop = data.notes.get("stop")
    if stop is None:
        for measurement in (DISTANCE_ERROR, MISALIGNMENT, SIDE_OFFSET):
            result.skip(measurement, "the bench has no tracker" if story["attempts"] else "no approach ended")
        return
    tracked = data[TRACKED]
    seen = np.isfinite(tracked["distance"])
    still = seen & (tracked["time"] >= stop["from_s"]) & (tracked["time"] <= stop["to_s"])
    if not still.any():
        raise BenchError("The tracker did not see both robots. The one under test is body 0, and its peer 1.")
    distance, receiver, emitter = (
        tracked[name][still].mean() for name in ("distance", "receiver", "emitter")
    )
    result.measure(DISTANCE_ERROR, abs(stop["estimate_m"] - distance))
    result.measure(MISALIGNMENT, abs(emitter - receiver))
    result.measure(SIDE_OFFSET, abs(distance * math.sin(emitter)))


@plan.plot
def distance(data: Data, findings: Findings) -> Plot | None:
    if APPROACH not in data:
        return None
    parts = data.segments(APPROACH)
    start_s = parts[0]["time"][0]
    time_s, metres = (
        np.concatenate([np.append(p[name], np.nan) for p in parts]) for name in ("time", "distance")
    )
    series = [Series("Estimate", time_s - start_s, metres * 1000)]
    if TRACKED in data:
        tracked = data[TRACKED]
        shown = tracked["time"] >= start_s
        series.append(
            Series("Tracker", tracked["time"][shown] - start_s, tracked["distance"][shown] * 1000, "dashed")
        )
    docked = Band("Docked", DOCKED_M * 1000, DOCKED_M * 1000, "y")
    return Plot("The approach and the pull-back", "Time (s)", "Distance (mm)", series, [docked])


@plan.plot
def path(data: Data, findings: Findings) -> Plot | None:
    if APPROACH not in data:
        return None
    last = data.segments(APPROACH)[-1]
    place = -1000 * last["distance"] * np.exp(1j * (last["heading"] + last["receiver"]))
    series = [Series("Estimate", place.real, place.imag)]
    if TRACKED in data:
        tracked = data[TRACKED]
        shown = (tracked["time"] >= last["time"][0]) & (tracked["time"] <= last["time"][-1])
        place = -1000 * tracked["distance"][shown] * np.exp(1j * tracked["emitter"][shown])
        series.append(Series("Tracker", place.real, place.imag, "dashed"))
    return Plot("The last approach, from above", "Along the peer's axis (mm)", "Across it (mm)", series)
