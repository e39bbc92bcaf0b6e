"""Fits the IR signal of Won, Biglarbegian and Melek (section 2.2) against distance and both angles."""

import math
from dataclasses import fields, replace

import numpy as np

from estimators.docking.fit import Curve, IrFit, Sweep, fit_ir, guess_full_scale
from estimators.docking.model import DOCKED_M
from estimators.errors import FitError
from testplans import BenchError, Board, Data, Findings, Plan, Plot, Result, Run, Series, Tracker
from testplans.builtin.robots.driving import Stalled, Wheels, geometry, resample, track
from testplans.builtin.robots.pair import PairParams, PeerWheels, sighting

_NEAR_M, _FAR_M = 0.125, 0.45
_ANGLES_AT_M = (0.25, 0.15)
_RECEIVER_RAD, _EMITTER_RAD = 1.3, 0.85
_START_M = 0.30
_RATE_HZ = 50
_TOO_FEW_FOR_NOISE = "it takes 30 rows to tell noise from misfit"
_ON_AXIS_RAD = 0.3

plan = Plan(
    "ir-model",
    "An IR pair's signal and noise against distance, receiver angle and emitter angle",
    params=PairParams,
    mounts="robot",
    asks=True,
)
SWEEP = plan.trace("sweep", distance="m", receiver="rad", emitter="rad", signal="")
plan.accepts(SWEEP, optional=("distance", "receiver", "emitter"))
GAIN = plan.measurement("gain", about="The paper's a (Eq. 7), or with no emitter sweep that of its Eq. 4")
ALIGNED_GAIN = plan.measurement("aligned_gain", about="The light at 1 m with both angles zero (Eq. 4)")
OFFSET = plan.measurement("offset", about="Ambient light: the signal with no emitter in view")
DISTANCE_OFFSET = plan.measurement("distance_offset", "m", about="To be added to the distance scale")
RECEIVER_RATE = plan.measurement("receiver_rate", about="The c of cos(c x receiver angle)")
RECEIVER_WIDTH = plan.measurement("receiver_width", "rad", about="Of the readings, at half height")
EMITTER_CUTOFF = plan.measurement("emitter_cutoff", "rad", about="Where the emitter's beam ends")
NOISE_SLOPE = plan.measurement("noise_slope", about="RMS noise for each unit of light")
FAR_NOISE = plan.measurement(
    "far_noise",
    high=0.10,
    about="RMS noise as a share of the light at 300 mm, where an approach starts",
    if_high="the signal is too weak or too noisy to dock by: look at the emitter, the lenses and for flicker",
)
FIT_ERROR = plan.measurement(
    "fit_error",
    high=0.15,
    about="RMS residual, as a share of the RMS light",
    if_high="the signal does not follow the model: look for reflections, or a receiver of another shape",
)


@plan.step
def sweep(run: Run, board: Board, peer: Board, tracker: Tracker) -> None:
    run.note("full_scale", board.full_scale("ir"))
    gap_m = _NEAR_M + 2 * run.params.sensor_ahead_m
    run.ask(
        f"Stand the two robots face to face with their IR sensors {_NEAR_M * 1000:.0f} mm apart, "
        "and leave half a metre clear behind the one under test.",
        {"place": {}, "place_peer": {"x_m": gap_m + 0.008, "heading_rad": math.pi}},
    )
    peer.emit(True)
    robot = Wheels(run, board, geometry(run.params, run.models), ["ir"], _RATE_HZ)
    partner = PeerWheels(run, peer, geometry(run.params))
    samples = run.record(SWEEP)

    def keep() -> None:
        read = robot.take()
        run.wait(0.05)
        own, other = (resample(track(tracker, body), read["time"]) for body in (0, 1))
        seen = sighting(own, other, run.params)
        if np.isfinite(seen[0]).mean() < 0.5:
            raise BenchError(
                "The tracker does not see both robots. The one under test is body 0, its peer 1."
            )
        samples.extend(distance=seen[0], receiver=seen[1], emitter=seen[2], signal=read["ir"])

    try:
        robot.straight(_NEAR_M - _FAR_M, 0.05)
        keep()
        for before_m, at_m in run.progress(list(zip((_FAR_M, *_ANGLES_AT_M), _ANGLES_AT_M, strict=False))):
            robot.straight(before_m - at_m, 0.05)
            for wheels, reach in ((robot, _RECEIVER_RAD), (partner, _EMITTER_RAD)):
                for turn in (reach, -2 * reach, reach):
                    wheels.turn(turn)
                keep()
    except Stalled as stall:
        run.note("stalled", str(stall))


def _sweep(data: Data) -> Sweep:
    table = data[SWEEP]
    level = np.zeros(len(table["signal"]))
    # A file that lacks an angle, or leaves its cell empty, was taken with that angle at zero.
    receiver, emitter = (np.nan_to_num(table.get(name, level)) for name in ("receiver", "emitter"))
    distance = table["distance"] if np.isfinite(table.get("distance", np.nan)).any() else None
    return Sweep(table["signal"], distance, receiver, emitter)


@plan.analysis
def fit(data: Data, result: Result) -> None:
    if "stalled" in data.notes:
        result.fail(data.notes["stalled"])
        return
    rows, bench_scale = _sweep(data), data.notes.get("full_scale")
    full_scale = bench_scale or guess_full_scale(rows.signal)
    try:
        found = fit_ir(rows, full_scale)
    except FitError:
        if not bench_scale:
            raise
        result.fail(
            "the signal does not follow the distance or the angles: the emitter or the receiver is dead"
        )
        return
    _report_shape(found, result)
    if found.saturated:
        result.remark(f"{found.saturated} saturated readings were left out.")
    if rows.distance_m is None:
        for measurement in (GAIN, ALIGNED_GAIN, FIT_ERROR, FAR_NOISE):
            result.skip(measurement, "the file has no distances")
        result.remark(f"With no distances no model is stored. The fit is out by {found.fit_error:.0%} RMS.")
        return
    curve = found.curve
    result.measure(
        GAIN, curve.aligned_gain / (curve.emitter_cutoff if "emitter_cutoff" in found.fitted else 1)
    )
    result.measure(ALIGNED_GAIN, curve.aligned_gain)
    result.measure(FIT_ERROR, found.fit_error)
    if found.noise_slope is None or found.noise_floor is None:
        result.skip(FAR_NOISE, _TOO_FEW_FOR_NOISE)
    else:
        result.measure(FAR_NOISE, found.noise_slope + found.noise_floor * _START_M**2 / curve.aligned_gain)
    if bench_scale and curve.aligned_gain / DOCKED_M**2 + curve.offset >= bench_scale:
        result.fail("the receiver saturates before the robots dock")
    model = {field.name: result.values.get(field.name) for field in fields(Curve)}
    noise = {"noise_slope": result.values.get(NOISE_SLOPE.name), "noise_floor": found.noise_floor}
    result.model("ir", {"gain": result.values[GAIN.name], **model, **noise, "full_scale": full_scale})


def _report_shape(found: IrFit, result: Result) -> None:
    result.measure(OFFSET, found.curve.offset)
    for measurement, why in (
        (DISTANCE_OFFSET, "it takes four different distances"),
        (RECEIVER_RATE, "the receiver angle is not swept"),
        (EMITTER_CUTOFF, "the emitter angle is not swept"),
    ):
        if measurement.name in found.fitted:
            result.measure(measurement, getattr(found.curve, measurement.name))
        else:
            result.skip(measurement, why)
    if found.receiver_width_rad is None:
        result.skip(RECEIVER_WIDTH, "no sweep of the receiver angle reaches half height")
    else:
        result.measure(RECEIVER_WIDTH, found.receiver_width_rad)
    if found.noise_slope is None:
        result.skip(NOISE_SLOPE, _TOO_FEW_FOR_NOISE)
    else:
        result.measure(NOISE_SLOPE, found.noise_slope)


def _against(name: str, label: str, data: Data, findings: Findings) -> Plot | None:
    """The readings along one variable, brought by the fit to where the other two are at their best."""
    if SWEEP not in data or OFFSET.name not in findings.values:
        return None
    rows = _sweep(data)
    along = getattr(rows, name)
    if along is None or not np.ptp(along[np.isfinite(along)]):
        return None
    curve = Curve(**{f.name: findings.values[f.name] for f in fields(Curve) if f.name in findings.values})
    level = np.zeros(len(along))
    nearest = None if rows.distance_m is None else level + np.nanmin(rows.distance_m)
    best = Sweep(level, nearest, level, level)
    ideal = curve.light(replace(best, **{name: along}))
    others = curve.light(replace(rows, **{name: getattr(best, name)}))
    share = others / curve.light(best)
    angles = [each for each in ("receiver_rad", "emitter_rad") if each != name]
    shown = np.flatnonzero((np.abs([getattr(rows, each) for each in angles]) < _ON_AXIS_RAD).all(axis=0))
    shown = shown[share[shown] > 0]
    shown = shown[np.argsort(along[shown])]
    read = (rows.signal[shown] - curve.offset) / share[shown] + curve.offset
    series = [Series("Readings", along[shown], read, "points")]
    series += (
        [Series("Model", along[shown], ideal[shown] + curve.offset)] if GAIN.name in findings.values else []
    )
    return Plot(f"Signal against {label.partition(' (')[0].lower()}", label, "Signal", series)


@plan.plot
def by_distance(data: Data, findings: Findings) -> Plot | None:
    return _against("distance_m", "Distance (m)", data, findings)


@plan.plot
def by_receiver(data: Data, findings: Findings) -> Plot | None:
    return _against("receiver_rad", "Receiver angle (rad)", data, findings)


@plan.plot
def by_emitter(data: Data, findings: Findings) -> Plot | None:
    return _against("emitter_rad", "Emitter angle (rad)", data, findings)
