"""Uploaded logs: how one is read, and its verdict."""

import re
import shutil
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, File, Form, Response, UploadFile

from rig.catalog import load_plan
from rig.engine import offline
from rig.engine.requests import RunRequest
from rig.errors import UsageError
from rig.files import matching
from rig.files.channels import pick_channels
from rig.files.reader import describe, read_bytes
from rig.files.table import FileTable
from rig.history.times import parse_time, station_zone
from rig.web.api import schemas
from rig.web.api.runs import whole_run
from rig.web.context import TheHome
from rig.web.queries import pairs
from rig.web.replies import as_json
from testplans.declarations import Columns

router = APIRouter(tags=["Your files"])
MAX_FILES = 50
_PREVIEW_ROWS = 6
_reading = threading.Lock()
"""One upload at a time is in memory."""

Field = Annotated[str, Form(max_length=1300)]
Cols = Annotated[list[str] | None, Form(description="CHANNEL=HEADER[:UNIT], as after --col.")]
Pairs = Annotated[list[str] | None, Form(description="NAME=VALUE.")]


@router.post("/inspect", response_model=schemas.Inspection)
def inspect(
    home: TheHome, file: UploadFile, plan: Field = "", col: Cols = None, sheet: Field = ""
) -> Response:
    """How a file is read. With a plan: which column each channel would take, and what stands in the way."""
    accepted = load_plan(home, plan).accepted() if plan else None
    with _reading:
        table = read_bytes(file.file.read(), _name(file), sheet or None)
        document = describe(table)
        document.update(preview=table.preview(_PREVIEW_ROWS), matched={}, problem=None)
        if accepted:
            document["matched"] = _matched(table, accepted[1])
            try:
                remarks = pick_channels(table, accepted[1], col or ()).remarks
                document["remarks"] = list(dict.fromkeys([*document["remarks"], *remarks]))
            except UsageError as error:
                document["problem"] = str(error)
        elif plan:
            document["problem"] = f"{plan} does not take files."
    return as_json(document)


@router.post("/analyze", response_model=schemas.Run, status_code=201)
def analyze(
    home: TheHome,
    file: Annotated[list[UploadFile], File(max_length=MAX_FILES)],
    plan: Field,
    serial: Field,
    part: Field = "",
    lot: Field = "",
    operator: Field = "",
    tag: Pairs = None,
    param: Pairs = None,
    col: Cols = None,
    sheet: Field = "",
    taken: Annotated[str, Form(max_length=100, description="When the data were taken. Now, otherwise.")] = "",
) -> Response:
    """Judge logs of one unit by a plan's analysis and limits, and store the run."""
    tags, params = pairs("tag", tag or []), pairs("parameter", param or [])
    request = RunRequest(plan, serial, part, lot, operator=operator.strip(), tags=tags, params=params)
    when = parse_time(taken, station_zone(home)) if taken.strip() else None
    if when and when > datetime.now(UTC):
        raise UsageError(
            f"The data cannot have been taken at {taken}, which is in the future. Check the date."
        )
    with _reading, TemporaryDirectory(prefix="hilrig-") as folder:
        paths = [Path(folder, str(number), _name(each)) for number, each in enumerate(file)]
        for each, path in zip(file, paths, strict=True):
            path.parent.mkdir()
            with path.open("wb") as copy:
                shutil.copyfileobj(each.file, copy)
        record = offline.analyze(home, request, paths, col or (), sheet or None, taken=when)
    return as_json(whole_run(home.database(), record), 201, {"Location": f"/api/runs/{record.start.id}"})


def _name(file: UploadFile) -> str:
    """The sender's name for it, as one harmless part of a path on any system."""
    name = re.sub(r"[^\w .,()+=-]", "_", re.split(r"[/\\]", file.filename or "")[-1])
    name = name.encode()[-150:].decode(errors="ignore").strip(" .") or "log"
    return f"_{name}" if PureWindowsPath(name).is_reserved() else name


def _matched(table: FileTable, columns: Columns) -> dict[str, int]:
    """The position of the column that each channel takes when nobody says."""
    found: dict[str, int] = {}
    for channel in columns.channels:
        free = [column for column in table.columns if column.position not in found.values()]
        with suppress(UsageError):
            if column := matching.match(table, free, channel, columns.channels):
                found[channel] = column.position
    return found
