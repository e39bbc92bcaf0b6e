"""``rig tags``."""

from pathlib import Path
from typing import Annotated

import typer

from drivers.trackers.tag_roles import BODY_TAGS, FLOOR_TAGS, LAST_TAG, REFERENCE_TAG
from rig.cli.destination import check_destination, destination, is_printed
from rig.cli.options import Json
from rig.cli.output import print_json, say
from rig.errors import UsageError, suggestion
from rig.extras import require_extra

_PAPERS_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_SIZES_MM = (8, 150)
_USUAL_FILE = Path("tags.pdf")


def tags(
    ids: Annotated[
        list[int] | None,
        typer.Argument(
            metavar="[TAG]...", min=0, max=LAST_TAG, help="Otherwise 0 to 6, which have set uses."
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The PDF; - prints it.")
    ] = _USUAL_FILE,
    size_mm: Annotated[float, typer.Option(metavar="MM", help="The side of the black square.")] = 40.0,
    paper: Annotated[str, typer.Option(metavar="a4|letter", help="The page size.")] = "a4",
    as_json: Json = False,
) -> None:
    """Write a PDF of AprilTags that prints at true size, each labelled with its use."""
    if paper.lower() not in _PAPERS_MM:
        raise UsageError(f"Unknown paper {paper!r}. {suggestion(paper, _PAPERS_MM)}")
    if not _SIZES_MM[0] <= size_mm <= _SIZES_MM[1]:
        raise UsageError(f"--size-mm must be from {_SIZES_MM[0]} to {_SIZES_MM[1]}, not {size_mm:g}.")
    if output.suffix.lower() != ".pdf" and not is_printed(output):
        raise UsageError(f"The sheet is a PDF, and {output} is not named as one. End the name in .pdf.")
    check_destination(output, as_json)
    require_extra("camera", "A sheet of tags")
    from rig.reports.tag_sheet import tag_sheet

    chosen = list(dict.fromkeys(ids or (*BODY_TAGS, REFERENCE_TAG, *FLOOR_TAGS)))
    with destination(output) as file:
        file.write(tag_sheet(chosen, size_mm, _PAPERS_MM[paper.lower()]))
    if as_json:
        print_json({"file": str(output), "family": "36h11", "tags": chosen, "tag_m": size_mm / 1000})
    elif not is_printed(output):
        say(f"Wrote {output}. Print it at 100%, and check that its bar is 100 mm long.")
