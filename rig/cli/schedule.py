"""``rig schedule``."""

from typing import Annotated

import typer

from rig.cli.options import Json
from rig.cli.output import print_json, print_table, say, tell
from rig.errors import UsageError
from rig.history.times import parse_time, station_zone
from rig.home import Home
from rig.service.presence import is_serving
from rig.service.timetable import check


def schedule(
    start: Annotated[
        str | None,
        typer.Option("--from", "--since", metavar="TIME", help="Such as 2026-03-28T12:00. Otherwise now."),
    ] = None,
    count: Annotated[
        int, typer.Option("--count", "--limit", metavar="N", min=1, help="How many of each schedule.")
    ] = 5,
    as_json: Json = False,
) -> None:
    """List the coming firings of each [[schedule]] in rig.toml."""
    home = Home.current()
    timetable = check(home)
    after = None if start is None else parse_time(start, station_zone(home))
    try:
        firings = timetable.coming(count, after)
    except OverflowError:
        raise UsageError("Those firings lie outside the calendar. Change --from or --count.") from None
    if as_json:
        print_json(firings)
    elif not firings:
        say("Nothing is scheduled. Add a [[schedule]] to rig.toml.")
    else:
        entries = {entry.schedule.name: entry for entry in timetable.entries}
        print_table(
            ["When", "Schedule", "Plan", "Units"],
            (
                [
                    f"{firing.at:%a %Y-%m-%d %H:%M %Z}",
                    firing.name,
                    entries[firing.name].schedule.plan,
                    ", ".join(job.serial for job in entries[firing.name].jobs),
                ]
                for firing in firings
            ),
        )
        if not is_serving(home):
            tell("These fire only while `rig serve` runs, and it is not running.")
