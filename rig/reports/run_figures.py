"""The plots of one run: those that its plan declares, or else its raw traces."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from db.database import Database
from db.errors import StoreError
from db.records import RunRecord
from db.runs import get_run
from db.traces import archive_of, newest_samples, read_traces, trace_units
from rig.catalog import blame, load_plan
from rig.engine.offline import stored_data
from rig.errors import UsageError
from rig.home import Home
from rig.reports.figures import Figure, from_plot, with_unit
from testplans import Findings, Plan, Plot, Series, Table

_MOST_RAW, _MOST_LIVE, _LIVE_SAMPLES = 8, 2, 1500


@dataclass(frozen=True)
class Drawn:
    figures: Sequence[Figure]
    notes: Sequence[str] = ()
    """Why a plot is missing."""


def run_figures(home: Home, record: RunRecord, central: bool = False) -> Drawn:
    """A plan that is gone or a plot function that raises costs a note, never the rest."""
    db, run_id = home.database(central), record.start.id
    if archive := archive_of(db, run_id):
        return Drawn((), [f"Its traces were archived to {archive}. `rig db unarchive` brings them back."])
    if record.outcome == "running":
        return Drawn(live_figures(db, run_id))
    return _finished(home, run_id, central, plan_of(home, record), record.ended)


def plan_of(home: Home, record: RunRecord) -> Plan | None:
    try:
        return load_plan(home, record.start.plan)
    except UsageError:
        return None


def live_figures(db: Database, run_id: str) -> list[Figure]:
    """The end of the trace that was written last."""
    tails = newest_samples(db, run_id, _LIVE_SAMPLES)
    if not tails:
        return []
    name, table = tails.popitem()
    plots = list(_raw_plots(name, [table], trace_units(db, run_id).get(name, {})))
    return [from_plot(plot) for plot in plots[:_MOST_LIVE]]


@lru_cache(maxsize=32)
def _finished(home: Home, run_id: str, central: bool, plan: Plan | None, _ended: object) -> Drawn:
    """An edited plan is a new object and a resumed run has a new end, so either is drawn afresh."""
    db = home.database(central)
    record = get_run(db, run_id)
    if plan is None:
        drawn = Drawn((), [f"The plan {record.start.plan} does not load here, so its own plots are missing."])
    else:
        drawn = _declared(home, record, central, plan)
    if drawn.figures:
        return drawn
    units = trace_units(db, run_id)
    plots = [
        plot
        for name, segments in read_traces(db, run_id).items()
        for plot in _raw_plots(name, segments, units.get(name, {}))
    ]
    return Drawn([from_plot(plot) for plot in plots[:_MOST_RAW]], drawn.notes)


def _declared(home: Home, record: RunRecord, central: bool, plan: Plan) -> Drawn:
    if not plan.plots:
        return Drawn(())
    try:
        data = stored_data(home, record, central)
    except StoreError:  # It passes, and must not be remembered as a fault of the plan.
        raise
    except Exception as error:
        return Drawn((), [f"Today's {plan.name} cannot read this run. {blame(error, home.path)}"])
    findings = Findings(
        {name: each.value for name, each in record.measurements.items() if each.value is not None},
        {kind: model.parameters for kind, model in record.models.items()},
    )
    figures, notes = [], []
    for drawing in plan.plots:
        try:
            if (plot := drawing(data, findings)) is not None:
                figures.append(from_plot(plot))
        except (Exception, SystemExit) as error:
            if record.outcome not in ("error", "aborted"):  # Half a run is expected to lack data.
                name = getattr(drawing, "__name__", "of the plan")
                notes.append(f"The plot {name} could not be drawn: {blame(error, home.path)}.")
    return Drawn(figures, notes)


def _raw_plots(trace: str, segments: Sequence[Table], units: Mapping[str, str]) -> Iterator[Plot]:
    """A plot for each unit, against time if the trace has it."""
    timed = len(units) > 1 and all("time" in table for table in segments)
    by_unit: defaultdict[str, list[Series]] = defaultdict(list)
    for channel, unit in units.items():
        tables = [table for table in segments if channel in table]
        if tables and not (timed and channel == "time"):
            y = np.concatenate([np.append(table[channel], np.nan) for table in tables])[:-1]
            times = [np.append(table["time"], np.nan) for table in tables] if timed else []
            x = np.concatenate(times)[:-1] if timed else np.arange(1, len(y) + 1)
            by_unit[unit].append(Series(channel, x, y))
    x_label = with_unit("Time", units["time"]) if timed else "Sample"
    for unit, series in by_unit.items():
        names = ", ".join(each.name for each in series)
        yield Plot(f"{trace}: {names}", x_label, with_unit(names, unit) if len(series) == 1 else unit, series)
