"""``rig analyze --video``: logs that have wipers but no angle take it from a video."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from drivers.trackers.tag_roles import REFERENCE_TAG
from estimators.errors import FitError
from rig.errors import UsageError
from rig.extras import require_extra
from rig.files.channels import Channels, load_channels
from testplans.declarations import Columns


@dataclass(frozen=True)
class Videos:
    files: Sequence[Path]
    """One for each log, or one for all."""
    reference_tag: int = REFERENCE_TAG
    joint_tag: int | None = None
    calibration: Path | None = None


def load_filmed(
    logs: Sequence[Path], videos: Videos, columns: Columns, cols: Sequence[str], sheet: str | None
) -> list[Channels]:
    if not {"time", "angle", "wiper0"} <= columns.channels.keys():
        raise UsageError("--video gives a joint's angle, which this plan does not take. Leave it out.")
    if len(videos.files) not in (1, len(logs)):
        raise UsageError("Give one --video for each log, in the same order, or one for them all.")
    if videos.joint_tag == videos.reference_tag:
        raise UsageError(f"Tag {videos.joint_tag} cannot be the joint's and the reference. Name two tags.")
    require_extra("camera", "--video")
    from estimators.paintpot.filmed import match
    from rig.files.video import read_joint

    channels = {name: unit for name, unit in columns.channels.items() if name != "angle"}
    loaded = [load_channels(log, Columns(channels, columns.optional - {"time"}), cols, sheet) for log in logs]
    read = cache(lambda video: read_joint(video, videos.reference_tag, videos.joint_tag, videos.calibration))
    for number, (log, each) in enumerate(zip(logs, loaded, strict=True)):
        video = videos.files[number % len(videos.files)]
        filmed = read(video)
        try:
            found = match(
                each.table, filmed.time_s, filmed.angle_rad, "wheel" if "wiper1" in each.table else "tilt"
            )
        except FitError as error:
            raise UsageError(f"{video.name} does not match {log.name}. {error}") from None
        remarks = [
            f"{filmed.remark} The first of them, in {video.name}, is at {found.start_s:.3f} s in the log, "
            f"and they cover {np.isfinite(found.angle_rad).mean():.0%} of its rows."
        ]
        if abs(found.rate - 1) > 2e-4:
            remarks.append(f"Allowed for the log's clock running {found.rate - 1:+.2%} against the video's.")
        if not found.delay_known:
            remarks.append(
                "The speed varies too little to tell a delay from backlash, so hysteresis may be off. "
                "Film a sweep at two speeds."
            )
        loaded[number] = replace(
            each, table={**each.table, "angle": found.angle_rad}, remarks=(*each.remarks, *remarks)
        )
    return loaded
