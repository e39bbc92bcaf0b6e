"""``rig estimate docking``: distance and angles during an approach, from the encoders and the IR signal."""

from collections.abc import Mapping
from dataclasses import replace

from pydantic import Field

from estimators.docking.approach import METHODS, follow
from estimators.docking.filters import Setup
from estimators.docking.model import IrModel
from testplans import Model, Params, Table
from testplans.declarations import Columns
from testplans.estimate import Estimate


class DockingParams(Params):
    track_m: float = Field(0.10, ge=0.001, le=10)
    """Between the wheels."""
    encoder_noise: float = Field(0.10, ge=0, le=1)
    """A wheel's error over a step of 2 mm or more, as a share of the step."""
    start_distance_m: float | None = Field(None, ge=0.001, le=100)
    """Taken from the first signal unless given."""
    start_heading_rad: float = Field(0.0, ge=-1.5, le=1.5)
    start_receiver_rad: float = Field(0.0, ge=-1.5, le=1.5)
    start_spread_rad: float | None = Field(None, ge=0, le=1)
    """How wrong the start angles may be: unless given, 0 for ekf, 0.05 for pf and up to 0.15 for default."""
    gain_spread: float = Field(0.0, ge=0, le=0.5)
    """How wrong the model's gain may be, as a share. The default method then learns it."""
    sensor_ahead_m: float = Field(0.0, ge=-1, le=1)
    """From the wheels' axle forward to the receiver."""
    ambient: float | None = Field(None, ge=-1e9, le=1e9)
    """The signal with the emitter off, in place of the model's."""
    particles: int | None = Field(None, ge=4, le=100_000)
    """Unless given, 121 for pf and 4000 for default."""
    seed: int = Field(0, ge=0)


def _apply(log: Table, models: Mapping[str, Model], params: DockingParams, method: str) -> Table:
    model = IrModel.stored(models["ir"].parameters) if "ir" in models else IrModel()
    if params.ambient is not None:
        model = replace(model, ambient=params.ambient)
    setup = Setup(**params.model_dump(exclude={"ambient"}))
    distance, heading, receiver = follow(method, model, setup, log["left"], log["right"], log["signal"])
    return {"time_s": log["time"], "distance_m": distance, "heading_rad": heading, "receiver_rad": receiver}


estimate = Estimate(
    summary="Distance and angles to a docking partner, from the encoders and the IR signal",
    columns=Columns({"time": "s", "left": "m", "right": "m", "signal": ""}),
    methods=tuple(METHODS),
    model_kind="ir",
    apply=_apply,
    params=DockingParams,
    calibrate_with="ir-model",
)
