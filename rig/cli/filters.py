"""The options that choose runs, which every history command shares."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from typing import Annotated, Any, Literal, get_args

import typer

from db.database import Database
from db.filters import RunFilter
from db.records import Outcome, Source
from db.runs import distinct_values
from db.units import serials_near
from rig.cli.options import Central, Command, pairs, with_options
from rig.errors import nearest
from rig.filtering import run_filter
from rig.history.times import station_zone
from rig.home import Home

_PANEL = "Which runs"
_NAMES: tuple[Literal["serial", "plan", "part", "lot", "station"], ...] = (
    "serial",
    "plan",
    "part",
    "lot",
    "station",
)
Virtual = Annotated[
    bool | None,
    typer.Option(
        "--virtual/--real", help="The virtual bench alone, or real data alone.", rich_help_panel=_PANEL
    ),
]


def _option(flag: str, metavar: str, about: str, kind: Any = str | None, **more: Any) -> Any:
    return Annotated[kind, typer.Option(flag, metavar=metavar, help=about, rich_help_panel=_PANEL, **more)]


_OPTIONS = {
    "serial": _option("--serial", "S", "Of this unit."),
    "plan": _option("--plan", "PLAN", "Of this plan."),
    "part": _option("--part", "P", "Of this part number."),
    "lot": _option("--lot", "L", "Of this lot."),
    "station": _option("--station", "NAME", "From this station."),
    "bench": _option("--bench", "B", "From this bench."),
    "operator": _option("--operator", "O", "By this operator."),
    "outcome": _option("--outcome", "WORD", f"One of: {', '.join(get_args(Outcome))}."),
    "source": _option("--source", "WORD", f"One of: {', '.join(get_args(Source))}."),
    "tag": _option("--tag", "K=V", "With this tag.", list[str] | None),
    "since": _option("--since", "TIME", "From then on: 7d, 12h, yesterday, 2026-01-05."),
    "until": _option("--until", "TIME", "Before then. A date includes that day."),
    "limit": _option("--limit", "N", "Only the newest N; 0 for all.", int | None, min=0),
    "virtual": Virtual,
    "central": Central,
}


@dataclass(frozen=True)
class Selection:
    """The runs that the user chose, and where to look for them."""

    filter: RunFilter
    limit: int | None = None
    """As it was typed: None if it was not, and 0 for all."""
    central: bool = False

    @functools.cached_property
    def home(self) -> Home:
        return Home.current()

    @property
    def db(self) -> Database:
        return self.home.database(self.central)

    @property
    def zone(self) -> tzinfo | None:
        return station_zone(self.home)

    def misspelt(self) -> Iterator[str]:
        """For when nothing matched: a hint for each name that no run has, but that is like one."""
        for name in _NAMES:
            if (given := getattr(self.filter, name)) is not None:
                known = serials_near(self.db, given) if name == "serial" else distinct_values(self.db, name)
                if given not in known and (meant := nearest(given, known)):
                    yield f"No run has the {name} {given!r}. Did you mean {meant!r}?"


def filtered(command: Command) -> Command:
    """Replace the command's ``selection`` parameter with the filter options."""
    return with_options(command, "selection", _OPTIONS, _select)


def _select(given: dict[str, Any]) -> Selection:
    limit, central, tags = given.pop("limit"), given.pop("central"), pairs("--tag", given.pop("tag"))
    return Selection(run_filter(Home.current(), given | {"tags": tags}, "--"), limit, central)
