"""``rig trend``."""

from typing import Annotated

import typer

from rig.cli.charts import plot
from rig.cli.filters import Selection, filtered
from rig.cli.options import Json, PlanName
from rig.cli.output import print_json, print_table, say
from rig.history import trend as trends
from rig.history.scope import require_plan
from rig.history.times import local
from rig.wording import count, number, quantity, short_id

_ROWS = 15


@filtered
def trend(
    selection: Selection,
    plan: PlanName,
    measurement: Annotated[str, typer.Argument(metavar="MEASUREMENT", help="As `rig plans PLAN` names it.")],
    as_json: Json = False,
) -> None:
    """A measurement over time, for a unit (--serial) or a part (--part), and whether it drifts."""
    require_plan(selection.db, plan, selection.home)
    found = trends.trend(selection.db, selection.filter, measurement, selection.limit)
    if as_json:
        print_json(found)
        return
    if found.points:
        zone = selection.zone
        first = found.stretches[0].start if found.stretches else found.points[0].taken
        span = f"{local(first, zone)} to {local(found.points[-1].taken, zone)}"
        say(
            f"{measurement}{found.unit and f' ({found.unit})'}: {count(found.count, 'value')}, {span}", "bold"
        )
        if found.count > 2:
            extremes = [value for each in found.stretches for value in (each.min, each.mean, each.max)]
            failed = (
                [] if extremes else [i for i, point in enumerate(found.points) if point.outcome == "fail"]
            )
            rules = {"low": found.limit.low, "high": found.limit.high}
            say(plot(extremes or [point.value for point in found.points], rules, failed))
            say(f"Mean {quantity(found.mean, found.unit)}, standard deviation {number(found.sigma, 2)}.")
        say()
        print_table(
            ["Taken", "Serial", "Value", "Outcome", "Run"],
            (
                [local(p.taken, zone), p.serial, number(p.value, 5), p.outcome, short_id(p.run_id)]
                for p in found.points[-_ROWS:]
            ),
        )
        if found.count > _ROWS:
            say(f"The table has the newest {_ROWS}. `rig export --measurements` gives them all.", "dim")
        say()
    say(found.finding, "bold yellow" if found.drift else None)
    for note in found.notes:
        say(note, "dim")
