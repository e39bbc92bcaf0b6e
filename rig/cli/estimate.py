"""``rig estimate``: an estimator over a user's log."""

import importlib
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, BinaryIO

import numpy as np
import typer

import testplans.estimates
from db.records import StoredModel
from rig.cli import options
from rig.cli.destination import check_destination, destination, is_printed, report_written
from rig.cli.output import print_json, tell
from rig.engine.parameters import parse_params
from rig.errors import UsageError, suggestion
from rig.files.channels import load_channels
from testplans import Model, Table
from testplans.estimate import Estimate

_BLOCK = 20_000


def estimate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="joint, docking, pose3d or encoderless.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The log.")],
    serial: Annotated[str | None, typer.Option(metavar="S", help="Use this unit's current models.")] = None,
    model_from: Annotated[str | None, typer.Option(metavar="RUN", help="Use this run's models.")] = None,
    method: Annotated[str, typer.Option(metavar="M", help="Such as default or paper.")] = "default",
    param: options.PlanParams = None,
    col: options.Cols = None,
    sheet: options.Sheet = None,
    output: options.Output = None,
    json: options.Json = False,
) -> None:
    """Run an estimator over a log, and print CSV with one row for each row of the log."""
    chosen = _load(kind)
    if method not in chosen.methods:
        raise UsageError(f"{kind} has no method {method!r}. {suggestion(method, chosen.methods)}")
    params = parse_params(chosen.params, options.pairs("--param", param))
    check_destination(output)
    if output is not None and output.exists() and file.exists() and output.samefile(file):
        raise UsageError(f"{output} is the log itself. Name a new file.")
    models = _models(chosen, serial, model_from)
    log = load_channels(file, chosen.columns, col or (), sheet, true_counts=True)
    result = {"time_s": log.table["time"], **chosen.apply(log.table, models, params, method)}
    for remark in log.remarks:
        tell(remark)
    if json and is_printed(output):
        print_json(result)
        return
    with destination(output) as written:
        _write_csv(result, written)
    report_written(output, json)


def _load(kind: str) -> Estimate:
    kinds = [module.name for module in pkgutil.iter_modules(testplans.estimates.__path__)]
    if kind not in kinds:
        raise UsageError(f"There is no estimator {kind!r}. {suggestion(kind, kinds)}")
    found: Estimate = importlib.import_module(f"testplans.estimates.{kind}").estimate
    return found


def _models(chosen: Estimate, serial: str | None, run: str | None) -> dict[str, Model]:
    if serial is None and run is None:
        return {}
    if serial is not None and run is not None:
        raise UsageError("--serial and --model-from both choose the model. Keep one.")
    from rig.history.models import run_models, unit_models
    from rig.home import Home

    stored: Mapping[str, StoredModel]
    if serial is not None:
        stored, warnings = unit_models(Home.current(), serial, None)
    else:
        stored, warnings = run_models(Home.current(), run or ""), []
    fitting = {name: model for name, model in stored.items() if model.kind == chosen.model_kind}
    if not fitting:
        owner = f"Run {run} made no" if serial is None else f"{serial} has no current"
        kinds = sorted({model.kind for model in stored.values()})
        others = f", only {' and '.join(kinds)}" if kinds else ""
        advice = (
            f" Make one with rig run or rig analyze {chosen.calibrate_with}." if chosen.calibrate_with else ""
        )
        raise UsageError(f"{owner} {chosen.model_kind} model{others}.{advice}")
    if any(model.source == "virtual" for model in fitting.values()):
        warnings.append(f"The {chosen.model_kind} model is from the virtual bench.")
    for warning in warnings:
        tell(warning)
    return {name: Model(m.kind, m.serial, m.run_id, m.parameters) for name, m in stored.items()}


def _write_csv(result: Table, file: BinaryIO) -> None:
    """Times keep every digit, since they may count from 1970. A missing value is an empty cell."""
    file.write(f"{','.join(result)}\n".encode())
    row = "%r" + ",%.9g" * (len(result) - 1) + "\n"
    values = np.column_stack(list(result.values())) + 0.0
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        file.write((row * len(block) % tuple(block.ravel().tolist())).replace("nan", "").encode())
