"""``rig estimate joint``: a joint's angle from its PaintPot's wipers."""

from collections.abc import Callable, Mapping

import numpy as np
from pydantic import Field

from estimators.arrays import Floats
from estimators.paintpot import joint, paper_filter
from estimators.paintpot.joint import Tracked
from estimators.paintpot.kinematics import MOTORS, SHARES, Joint, joint_speed
from estimators.paintpot.model import Calibration
from testplans import InputError, Model, Params, Table
from testplans.declarations import Columns
from testplans.estimate import Estimate

METHODS: Mapping[str, Callable[[Calibration, Floats, Table, Floats | None], Tracked]] = {
    "default": joint.track,
    "paper": paper_filter.track,
}


class JointParams(Params):
    joint: Joint | None = None
    """Which joint of a module this is: it picks that slot's sensor, and the motors that give the speed."""
    ratio: float = Field(1.0, ge=-1e3, le=1e3)
    """Joint turns for each turn of its motors: the paper's k."""
    full_scale: int | None = Field(None, ge=15)
    """The ADC's top count in this log, if it is not the calibration's."""


def wiper_counts(log: Table, model: Calibration, full_scale: int | None) -> Table:
    """The log's wipers on the calibration's scale. A log that is plainly from another ADC is refused."""
    if full_scale is not None and model.full_scale is None:
        raise InputError(
            "The sensor was not calibrated in counts, so full_scale means nothing. Leave it out."
        )
    if model.sensor == "tilt" and np.isfinite(log.get("wiper1", np.nan)).any() and _two_tracks(log):
        raise InputError("The log has two wipers, and the model is a tilt sensor's. Name the wheel sensor.")
    scale = model.full_scale / full_scale if model.full_scale and full_scale else 1.0
    counts = {wiper.channel: log[wiper.channel] * scale for wiper in model.wipers if wiper.channel in log}
    readings = np.concatenate([np.empty(0), *counts.values()])
    readings = readings[np.isfinite(readings)]
    if not len(readings):
        raise InputError(f"The log has no readings of {model.wipers[0].channel}. Check its columns.")
    if model.full_scale and np.mean(readings > 1.02 * model.full_scale) > 0.25:
        raise InputError(
            f"The readings pass {model.full_scale}, the full scale of the calibration. "
            "Give this log's with --param full_scale=N."
        )
    return counts


def _two_tracks(log: Table) -> bool:
    """A board logs ``wiper1`` for a tilt sensor too, but the open pin then stays put or copies ``wiper0``."""
    both = np.isfinite(log["wiper0"] + log["wiper1"])
    if both.sum() < 20:
        return False
    first, second = log["wiper0"][both], log["wiper1"][both]
    spread0, spread1, apart = (np.ptp(np.quantile(v, (0.1, 0.9))) for v in (first, second, first - second))
    jitter = np.median(np.abs(np.diff(second)))
    return bool(spread1 > 0.7 * spread0 > 20 * jitter and apart > spread0 / 2)


def _choose(models: Mapping[str, Model], slot: str | None) -> Calibration:
    fitting = {name: model for name, model in models.items() if model.kind == "paintpot"}
    if not fitting:
        raise InputError(
            "The joint filter needs a calibration. Name the sensor with --serial or --model-from."
        )
    chosen = fitting.get(f"{slot}/paintpot") or fitting.get("paintpot")
    if chosen is None and slot is None and len(fitting) == 1:
        (chosen,) = fitting.values()
    if chosen is None:
        slots = ", ".join(sorted(name.rpartition("/")[0] for name in fitting))
        raise InputError(
            f"This module has calibrated sensors in: {slots}. Choose one with --param joint=NAME."
        )
    return Calibration.load(chosen.parameters)


def _speed(log: Table, params: JointParams) -> Floats | None:
    if "speed" in log or not any(motor in log for motor in MOTORS):
        return log.get("speed")
    if params.joint is None:
        raise InputError("The log has motor speeds. Say which joint they drive with --param joint=NAME.")
    if missing := [f"{motor}_rad_s" for motor in SHARES[params.joint] if motor not in log]:
        raise InputError(
            f"The {params.joint} joint's speed needs {' and '.join(missing)}. Add it to the log."
        )
    return joint_speed(params.joint, log, params.ratio)


def _apply(log: Table, models: Mapping[str, Model], params: JointParams, method: str) -> Table:
    model = _choose(models, params.joint)
    counts = wiper_counts(log, model, params.full_scale)
    tracked = METHODS[method](model, log["time"], counts, _speed(log, params))
    return {"time_s": log["time"], "angle_rad": tracked.angle_rad, "sigma_rad": tracked.sigma_rad}


_SPEEDS = dict.fromkeys(("speed", *MOTORS), "rad/s")

estimate = Estimate(
    summary="A joint's angle from its wheel or tilt PaintPot",
    columns=Columns(
        {"time": "s", "wiper0": "counts", "wiper1": "counts", **_SPEEDS}, frozenset(("wiper1", *_SPEEDS))
    ),
    methods=tuple(METHODS),
    model_kind="paintpot",
    apply=_apply,
    params=JointParams,
    calibrate_with="paintpot-wheel or paintpot-tilt",
)
