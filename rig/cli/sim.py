"""``rig sim``: the virtual bench as a server, for this home's runs and for any other client."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from filelock import FileLock, Timeout

from drivers.virtual import faults
from drivers.virtual.models import TWINS
from rig.cli.options import Faults, Json
from rig.cli.output import say, tell
from rig.engine.signals import stop_on_signals
from rig.errors import UsageError, suggestion
from rig.home import Home


def _model_option(role: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(f"--{role}", metavar="MODEL", help=", ".join(TWINS[role]))
    return option


def sim(
    realtime: Annotated[bool, typer.Option("--realtime", help="Run at the wall clock's pace.")] = False,
    supply: Annotated[str | None, _model_option("supply")] = None,
    dmm: Annotated[str | None, _model_option("dmm")] = None,
    turntable: Annotated[str | None, _model_option("turntable")] = None,
    no_encoder: Annotated[
        bool, typer.Option("--no-encoder", help="Give the Leadshine table only a home switch.")
    ] = False,
    fault: Faults = None,
    as_json: Json = False,
) -> None:
    """Serve the virtual bench until stopped. Runs in this home use it, and each meets its faults."""
    home = Home.current()
    models = _models(home, {"supply": supply, "dmm": dmm, "turntable": turntable})
    if no_encoder and models.get("turntable") == "oriental-az":
        raise UsageError("An oriental-az always has an encoder. Leave out --no-encoder, or use a leadshine.")
    for text in fault or ():
        try:
            faults.parse(text)
        except ValueError as error:
            raise UsageError(str(error)) from None

    from drivers.virtual.bench import VirtualBench

    bench = VirtualBench(models, realtime, shared=True, faults=fault or (), encoder=not no_encoder)
    stop = stop_on_signals()
    with _sole_server(home) as note, bench:
        draft = note.with_suffix(".draft")
        draft.write_text(json.dumps({"control": bench.control_address}), encoding="utf-8")
        draft.replace(note)
        if as_json:
            say(json.dumps(bench.addresses | {"control": bench.control_address}))
        else:
            for role, address in bench.addresses.items():
                say(f"{role:<11}{bench.models[role]:<13}{address}")
        tell(f"Runs in {home.path} now use this virtual bench. Ctrl-C stops it.")
        while not stop.is_set():
            time.sleep(0.05)


def _models(home: Home, given: Mapping[str, str | None]) -> dict[str, str]:
    """Those on the command line, and otherwise those of the virtual bench in rig.toml."""
    benches = home.config.benches.values() if home.config_path.exists() else ()
    taps = next((bench.taps for bench in benches if bench.virtual), {})
    models = {role: tap.instrument for role, tap in taps.items() if role in TWINS}
    models |= {role: model.strip().lower() for role, model in given.items() if model is not None}
    for role, model in models.items():
        if model not in TWINS[role]:
            raise UsageError(f"There is no virtual {role} {model!r}. {suggestion(model, TWINS[role])}")
    return models


@contextmanager
def _sole_server(home: Home) -> Iterator[Path]:
    """Gives the path of the note that tells runs where the bench is."""
    try:
        note = home.state_dir / "sim.json"
        lock = FileLock(note.with_suffix(".lock")).acquire(timeout=0.5)
    except Timeout:
        raise UsageError(f"`rig sim` is already serving {home.path}. Stop it, or use another home.") from None
    except OSError as error:
        raise UsageError(f"Cannot write in {home.path}: {error.strerror}. Name another --home.") from None
    with lock:
        note.unlink(missing_ok=True)
        try:
            yield note
        finally:
            note.unlink(missing_ok=True)
