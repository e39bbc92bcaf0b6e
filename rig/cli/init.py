"""``rig init``."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Json
from rig.cli.output import print_json, say
from rig.cli.usage import invocation
from rig.config.template import initialise
from rig.home import Home


def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="The new home. Otherwise as --home says.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a commented rig.toml on which every built-in plan runs at once, on the virtual bench."""
    home = Home(folder) if folder else Home.current()
    written = initialise(home.path)
    if as_json:
        print_json({"home": home.path, "config": home.config_path, "written": written})
        return
    say(
        f"Wrote {home.config_path}." if written else f"{home.config_path} is there already, and is unchanged."
    )
    say(f"Next: {invocation(home.path)} run paintpot-wheel --serial W-001 --defect none")
