"""``rig serve``."""

import json
from typing import Annotated

import typer

from rig.cli.options import Json
from rig.cli.output import say
from rig.home import Home

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8750
Host = Annotated[str, typer.Option("--host", metavar="H", help="Any address but loopback needs a token.")]
Port = Annotated[int, typer.Option("--port", metavar="P", min=0, max=65535, help="0 takes any free port.")]


def serve(host: Host = DEFAULT_HOST, port: Port = DEFAULT_PORT, as_json: Json = False) -> None:
    """Run the schedule, the queue, the web pages and the API, until Ctrl-C or a signal."""
    home = Home.current()
    station = home.config.station.name
    from rig.service import server

    def announce(address: str) -> None:
        say(
            json.dumps({"station": station, "address": address})
            if as_json
            else f"Serving {station} at {address}"
        )

    if server.serve(home, host, port, announce):
        raise typer.Exit(4)
