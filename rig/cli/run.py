"""``rig run`` and ``rig resume``."""

from pathlib import Path
from typing import Annotated

import typer

from db.records import RunRecord
from rig.cli.destination import check_destination
from rig.cli.options import Bench, Defect, Details, Faults, Json, Junit, PlanName, RunId, Serial, detailed
from rig.cli.output import tell
from rig.cli.terminal import Terminal, attended, finisher
from rig.engine.process import WorkerProcess
from rig.engine.requests import RunRequest
from rig.engine.signals import on_stop_signals, stop_on_signals
from rig.home import Home
from rig.wording import short_id

WireLog = Annotated[
    str | None, typer.Option(metavar="FILE", help="Record the wire traffic, for a bug report.")
]


@detailed
def run(
    plan: PlanName,
    serial: Serial,
    details: Details,
    bench: Bench = None,
    defect: Defect = None,
    fault: Faults = None,
    junit: Junit = None,
    wire_log: WireLog = None,
    as_json: Json = False,
) -> None:
    """Run a plan on a unit. Exits 0 if it passed, 1 if it failed, 3 if the bench broke, 4 if stopped."""
    finish = finisher(as_json, junit)
    check_destination(Path(wire_log) if wire_log else None)
    request = RunRequest(
        plan,
        serial,
        bench=bench,
        attended=attended(),
        wire_log=wire_log,
        defect=defect,
        faults=tuple(fault or ()),
        **details,
    )
    home, terminal = Home.current(), Terminal()
    with WorkerProcess() as worker:
        on_stop_signals(_give_up)
        from rig.engine.prepare import prepare  # Imported while the worker imports too.
        from rig.engine.supervisor import Supervisor

        prepared = prepare(home, request)
        record = Supervisor(home, prepared, worker, terminal, stop_on_signals()).run()
    _offer_resume(home, record, terminal)
    finish(record)


def resume(run: RunId, junit: Junit = None, as_json: Json = False) -> None:
    """Go on with a stopped or crashed run from its last checkpoint, in the same record."""
    from rig.engine.supervisor import resume_run

    finish, home, terminal = finisher(as_json, junit), Home.current(), Terminal()
    record = resume_run(home, run, terminal, stop_on_signals(), attended())
    _offer_resume(home, record, terminal)
    finish(record)


def _give_up(reason: str) -> None:
    """Until the bench is taken there is nothing to make safe."""
    raise KeyboardInterrupt


def _offer_resume(home: Home, record: RunRecord, terminal: Terminal) -> None:
    from db.runs import run_checkpoint

    terminal.clear()
    if record.outcome in ("aborted", "error") and run_checkpoint(home.database(), record.start.id):
        tell(f"To go on from its last checkpoint: rig resume {short_id(record.start.id)}")
