"""Options that mean the same in every command."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer

from rig.errors import UsageError

Command = Callable[..., None]

PlanName = Annotated[str, typer.Argument(metavar="PLAN", help="As `rig plans` lists it.")]
RunId = Annotated[str, typer.Argument(metavar="RUN", help="Its id, or any unique part of it.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Serial = Annotated[str, typer.Option("--serial", metavar="S", help="The unit's serial number.")]
Part = Annotated[str | None, typer.Option("--part", metavar="P", help="The part number.")]
Lot = Annotated[str | None, typer.Option("--lot", metavar="L", help="The lot.")]
Bench = Annotated[str | None, typer.Option("--bench", metavar="B", help="A bench in rig.toml.")]
PlanParams = Annotated[
    list[str] | None, typer.Option("--param", metavar="K=V", help="A parameter. Repeat it for more.")
]
Defect = Annotated[
    str | None,
    typer.Option(metavar="KIND", help="Virtual bench: give the part this defect; none forces a sound part."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="ROLE:KIND", help="Virtual bench: inject a fault, such as dmm:late@5."),
]
Junit = Annotated[Path | None, typer.Option("--junit", metavar="FILE", help="Also write JUnit XML.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write this file instead of printing.")
]
Cols = Annotated[
    list[str] | None,
    typer.Option("--col", metavar="CHANNEL=HEADER[:UNIT]", help="Which column of the file is which."),
]
Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
Central = Annotated[bool, typer.Option("--central", help="Ask the shared PostgreSQL, not this station.")]
_DETAILS = {
    "part": Part,
    "lot": Lot,
    "operator": Annotated[str | None, typer.Option(metavar="O", help="Who is testing.")],
    "tag": Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="A label, such as paint=B7. Repeat it for more.")
    ],
    "param": PlanParams,
}


class Details(TypedDict):
    """What a run is told, whether it is on a bench, of a file or for the queue."""

    part: str | None
    lot: str | None
    operator: str | None
    tags: dict[str, str]
    params: dict[str, str]


def detailed(command: Command) -> Command:
    """Replace the command's ``details`` parameter with the options that give them."""

    def gather(given: dict[str, Any]) -> dict[str, Any]:
        tags, params = pairs("--tag", given.pop("tag")), pairs("--param", given.pop("param"))
        return given | {"tags": tags, "params": params}

    return with_options(command, "details", _DETAILS, gather)


def with_options(
    command: Command, name: str, options: Mapping[str, Any], gather: Callable[[dict[str, Any]], object]
) -> Command:
    """The command with these options in place of its parameter ``name``, which gets what they gather to.

    A parameter of the command's own that is named like one of them (``plan``, say) takes that one's place.
    """
    own = inspect.signature(command).parameters
    added = [
        inspect.Parameter(
            key, inspect.Parameter.KEYWORD_ONLY, default=False if kind is Central else None, annotation=kind
        )
        for key, kind in options.items()
        if key not in own
    ]
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY) for key in own for each in (added if key == name else [own[key]])
    ]

    @functools.wraps(command)
    def call(**given: Any) -> None:
        gathered = gather({key: given[key] for key in options})
        command(**{key: gathered if key == name else given[key] for key in own})

    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call


def pairs(flag: str, given: Iterable[str] | None) -> dict[str, str]:
    """The values of a repeated ``K=V`` option."""
    found: dict[str, str] = {}
    for text in given or ():
        key, equals, value = text.partition("=")
        key = key.strip()
        if not equals or not key:
            raise UsageError(f"{flag} {text!r} is not of the form NAME=VALUE.")
        if found.setdefault(key, value) != value:
            raise UsageError(f"{flag} gives {key!r} two values. Keep one.")
    return found
