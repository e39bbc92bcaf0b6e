"""Reports: one HTML file with its styles, script and data inside."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from typing import Any

from jinja2 import Environment
from markupsafe import Markup

from db.filters import RunFilter
from db.records import RunRecord
from db.runs import count_runs, distinct_values, get_run, list_runs
from db.series import any_run
from rig.errors import UsageError, suggestion
from rig.history.scope import one_world
from rig.history.times import local, station_zone
from rig.home import Home
from rig.reports.quality_view import plan_section
from rig.reports.rendering import ASSETS, environment, file_name, plotly_script
from rig.reports.run_view import run_view
from rig.reports.unit_view import unit_view
from rig.wording import short_id

LISTED_RUNS = 2000


@dataclass(frozen=True)
class Document:
    kind: str
    name: str
    """A name for its file."""
    virtual: bool
    content: bytes


def run_document(home: Home, run: str, central: bool = False) -> Document:
    view = run_view(home, run, central)
    start = view.record.start
    return _document(home, "run", [start.serial, short_id(start.id)], start.source == "virtual", view=view)


def chosen_document(home: Home, chosen: RunFilter, central: bool = False) -> Document:
    """Of the filter's unit if it names one, and otherwise of its lot or whatever else it chooses."""
    if chosen == RunFilter(virtual=chosen.virtual):
        raise UsageError("Say what to report on: a run's id, --serial S or --lot L.")
    if chosen.serial is not None:
        return _unit_document(home, chosen.serial, chosen, central)
    return _lot_document(home, chosen, central)


def _unit_document(home: Home, serial: str, chosen: RunFilter, central: bool) -> Document:
    db = home.database(central)
    world = chosen.virtual if chosen.source is None else chosen.source == "virtual"
    view = unit_view(db, serial, world, station_zone(home))
    chosen = replace(chosen, virtual=view.virtual)
    runs = list_runs(db, chosen, LISTED_RUNS, measurements=False)
    latest: dict[str, RunRecord] = {}
    for record in runs:
        if record.counted and record.has_verdict:
            latest.setdefault(record.start.plan, record)
    return _document(
        home,
        "unit",
        [serial],
        view.virtual,
        view=view,
        scope=_in_words(replace(chosen, serial=None), home),
        calibrations={name: get_run(db, model.run_id) for name, model in view.report.models.items()},
        latest=[run_view(home, record.start.id, central) for record in latest.values()],
        runs=runs,
        total=count_runs(db, chosen),
    )


def _lot_document(home: Home, chosen: RunFilter, central: bool) -> Document:
    db = home.database(central)
    chosen = one_world(db, chosen)
    if not (runs := list_runs(db, chosen, LISTED_RUNS, measurements=False)):
        if chosen.lot is not None and chosen.lot not in (lots := distinct_values(db, "lot")):
            raise UsageError(f"No run is of the lot {chosen.lot!r}. {suggestion(chosen.lot, lots)}")
        raise UsageError("No run matches, so there is nothing to report. `rig runs` lists them.")
    of_plans = [
        replace(chosen, plan=plan) for plan in ([chosen.plan] if chosen.plan else distinct_values(db, "plan"))
    ]
    return _document(
        home,
        "lot",
        [chosen.lot or "runs"],
        bool(chosen.virtual),
        lot=chosen.lot,
        scope=_in_words(replace(chosen, lot=None), home),
        sections=[plan_section(home, db, each) for each in of_plans if any_run(db, each)],
        runs=runs,
        total=count_runs(db, chosen),
    )


def _in_words(chosen: RunFilter, home: Home) -> str:
    names = ("plan", "part", "lot", "station", "bench", "operator", "outcome", "source")
    words = [f"{name} {value}" for name in names if (value := getattr(chosen, name))]
    words += [f"{name}={value}" for name, value in chosen.tags.items()]
    times = (("from", chosen.since), ("before", chosen.until))
    return ", ".join([*words, *(f"{word} {local(time, station_zone(home))}" for word, time in times if time)])


def _document(home: Home, kind: str, names: Sequence[str], virtual: bool, **context: Any) -> Document:
    zone = station_zone(home)
    script, digest = _script()
    text = (
        _environment()
        .get_template(f"report_{kind}.html")
        .render(
            zone=zone,
            made=datetime.now(UTC).astimezone(zone),
            virtual=virtual,
            link=None,
            styles=Markup(_assets("base.css", "results.css", "report.css")),
            script=script,
            script_digest=digest,
            **context,
        )
    )
    name = file_name(kind, *names, *["virtual"] * virtual, ending="html")
    return Document(kind, name, virtual, text.encode(errors="backslashreplace"))


@cache
def _environment() -> Environment:
    return environment()


@cache
def _script() -> tuple[Markup, str]:
    """With the hash by which the report's content security policy allows it, and nothing else."""
    source = f"{plotly_script().read_text(encoding='utf-8')}\n;{_assets('plots.js')}"
    return Markup(source), base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def _assets(*names: str) -> str:
    return "\n".join((ASSETS / name).read_text(encoding="utf-8") for name in names)
