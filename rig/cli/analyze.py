"""``rig analyze``."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from db.runs import run_log
from drivers.trackers.tag_roles import LAST_TAG, REFERENCE_TAG
from rig.cli.options import Cols, Details, Json, Junit, PlanName, Serial, Sheet, detailed
from rig.cli.terminal import Terminal, finisher
from rig.engine import offline
from rig.engine.filmed import Videos
from rig.engine.requests import RunRequest
from rig.errors import UsageError
from rig.history.times import parse_time, station_zone
from rig.home import Home

Taken = Annotated[str | None, typer.Option(metavar="TIME", help="When the data were taken. Now, otherwise.")]
Promote = Annotated[
    bool, typer.Option("--promote", help="Make its model current even if the run is incomplete.")
]
Video = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Take a joint's angle from the AprilTags in this video."),
]
JointTag = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=LAST_TAG, help="In the video. Otherwise the one that turns."),
]
ReferenceTag = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=LAST_TAG, help=f"In the video. Otherwise {REFERENCE_TAG}."),
]
Calibration = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The video camera's, from OpenCV or ROS.")
]


@detailed
def analyze(
    plan: PlanName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logs of one unit.")],
    serial: Serial,
    details: Details,
    col: Cols = None,
    sheet: Sheet = None,
    taken: Taken = None,
    promote: Promote = False,
    video: Video = None,
    joint_tag: JointTag = None,
    reference_tag: ReferenceTag = None,
    calibration: Calibration = None,
    junit: Junit = None,
    as_json: Json = False,
) -> None:
    """Apply a plan's analysis and limits to logs that you already have, and store the result as a run."""
    finish, home = finisher(as_json, junit), Home.current()
    request = RunRequest(plan, serial, **details)
    if not video and (joint_tag, reference_tag, calibration) != (None, None, None):
        raise UsageError("--joint-tag, --reference-tag and --calibration describe a video. Add --video FILE.")
    reference = REFERENCE_TAG if reference_tag is None else reference_tag
    videos = Videos(video, reference, joint_tag, calibration) if video else None
    record = offline.analyze(
        home, request, files, col or (), sheet, taken=_past(home, taken), promote=promote, videos=videos
    )
    for line in run_log(home.database(), record.start.id):
        if line.level != "error":
            Terminal().logged(line)
    finish(record)


def _past(home: Home, text: str | None) -> datetime | None:
    if text is None:
        return None
    time = parse_time(text, station_zone(home))
    if time > datetime.now().astimezone():
        raise UsageError(f"--taken {text} is in the future. Check the date.")
    return time
