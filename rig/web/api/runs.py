"""Runs, units and plans."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response

from db.database import Database
from db.records import RunRecord
from db.runs import run_log
from db.traces import trace_sizes
from rig.catalog import may_be_plan
from rig.descriptions import PlanDescription, describe_plan, describe_plans
from rig.errors import UsageError
from rig.history.units import require_unit, unit_report
from rig.plain import plain
from rig.reports.run_figures import run_figures
from rig.reports.run_view import find_run
from rig.run_json import run_json
from rig.web.api import schemas
from rig.web.context import TheHome, TheMemo
from rig.web.queries import RunsQuery, World
from rig.web.replies import address, as_json
from rig.web.views.listing import listing

router = APIRouter(tags=["History"])


@router.get("/runs", response_model=list[schemas.RunSummary])
def list_runs(home: TheHome, memo: TheMemo, query: Annotated[RunsQuery, Query()]) -> Response:
    """Runs, newest first. X-Total-Count says how many match, and Link leads to the next page."""
    found = listing(home, memo, query)
    links = [f'<{address("/api/runs", there)}>; rel="{way}"' for way, there in found.neighbours.items()]
    headers = {"X-Total-Count": str(found.total)} | ({"Link": ", ".join(links)} if links else {})
    return as_json([run_json(record, full=False) for record in found.records], headers=headers)


@router.get("/runs/{run}", response_model=schemas.Run)
def get_run(home: TheHome, run: str, central: bool = False) -> Response:
    """One run, by any unique part of its id."""
    record, central = find_run(home, run, central)
    return as_json(whole_run(home.database(central), record))


@router.get("/runs/{run}/plots", response_model=schemas.Plots)
def get_plots(home: TheHome, run: str, central: bool = False) -> Response:
    """A run's plots as Plotly figures. While it runs, they show its newest samples."""
    drawn = run_figures(home, *find_run(home, run, central))
    # Figures are plain already, and the Station page asks for their thousands of points every second.
    figures = [{"title": each.title, "data": each.data, "layout": each.layout} for each in drawn.figures]
    text = json.dumps({"figures": figures, "notes": drawn.notes}, allow_nan=False)
    return Response(text, media_type="application/json")


@router.get("/units/{serial:path}", response_model=schemas.Unit)
def get_unit(home: TheHome, serial: str, query: Annotated[World, Query()]) -> Response:
    """A unit with its newest runs, current models and mounted parts."""
    db = home.database(query.central)
    require_known(db, serial)
    report = unit_report(db, serial, query.virtual)
    runs = [run_json(record, full=False) for record in report.runs]
    rest = {name: getattr(report, name) for name in ("outcomes", "models", "warnings", "slots", "mounted_in")}
    return as_json(plain(report.unit) | {"run_count": sum(report.outcomes.values()), "runs": runs} | rest)


@router.get("/plans", response_model=list[PlanDescription], tags=["Plans"])
def list_plans(home: TheHome) -> Response:
    """Every plan that loads."""
    return as_json(describe_plans(home)[0])


@router.get("/plans/{plan}", response_model=PlanDescription, tags=["Plans"])
def get_plan(home: TheHome, plan: str, part: str | None = None) -> Response:
    """A plan's steps, parameters, columns and limits."""
    try:
        return as_json(describe_plan(home, plan, part))
    except UsageError as error:
        raise HTTPException(400 if may_be_plan(home, plan) else 404, str(error)) from None


def whole_run(db: Database, record: RunRecord) -> dict[str, Any]:
    run_id = record.start.id
    return run_json(record) | {"traces": trace_sizes(db, run_id), "log": run_log(db, run_id)}


def require_known(db: Database, serial: str) -> None:
    try:
        require_unit(db, serial)
    except UsageError as error:
        raise HTTPException(404, str(error)) from None
