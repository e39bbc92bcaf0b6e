"""``rig life``: a Weibull fit of lifetimes."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import typer

from estimators.stats.weibull import WeibullFit
from rig.cli import charts, options, studies
from rig.cli.filters import Selection, filtered
from rig.cli.output import print_table, say, tell
from rig.errors import UsageError
from rig.files.studies.lives import read_lives
from rig.history.life import LifeReport, life_report, stored_life
from rig.history.scope import require_plan
from rig.wording import count, number, quantity


@filtered
def life(
    selection: Selection,
    name: Annotated[str | None, typer.Argument(metavar="[PLAN]", help="paintpot-life unless named.")] = None,
    file: studies.File = None,
    col: options.Cols = None,
    sheet: options.Sheet = None,
    failed: Annotated[
        list[str] | None, typer.Option(metavar="STATUS", help="A status in the file that means a failure.")
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="C", help="Of the two-sided bounds.")] = 0.95,
    json: options.Json = False,
) -> None:
    """Fit a Weibull distribution to lifetime tests, survivors included. A file has time, status and count."""
    confidence = confidence / 100 if confidence >= 50 else confidence
    if not 0.5 <= confidence < 1:
        raise UsageError("--confidence must be at least 0.5 and under 1, such as 0.9.")
    if table := studies.file_table(file, sheet, col, selection, name):
        report = life_report(read_lives(table, col or (), failed or ()), confidence)
        if report.data.assumption and report.fit:
            tell(report.data.assumption)
    elif failed:
        raise UsageError("--failed describes a file. Add --file FILE, or leave it out.")
    else:
        if plan := name or selection.filter.plan:
            require_plan(selection.db, plan, selection.home)
        report = stored_life(selection.db, replace(selection.filter, plan=plan), confidence, selection.limit)
    if studies.needs_figures(report.document(), report.why_not, table is not None, json) and report.fit:
        _print(report, report.fit)


def _print(report: LifeReport, fit: WeibullFit) -> None:
    unit = report.data.unit
    say(f"Weibull fit of {count(report.failures, 'failure')} and {count(report.censored, 'survivor')}")
    print_table(
        ("", "Estimate", f"{100 * fit.confidence:g}% bounds", "Unit"),
        (
            (
                label,
                number(of.value, 5),
                f"{number(of.low) or 'none'} to {number(of.high) or 'none'}",
                in_unit,
            )
            for label, of, in_unit in (
                ("Shape", fit.shape, ""),
                ("Scale", fit.scale, unit),
                ("B10", fit.b10, unit),
            )
        ),
    )
    longest = float(report.data.lives.max())
    say(f"\nPercent failed by the fit, from 0 to the longest life, {quantity(longest, unit)}:")
    say(charts.plot((100 * fit.failed_by(np.linspace(0, longest, 60))).tolist(), width=60, height=7))
    say(f"\nA tenth have failed by {quantity(fit.b10.value, unit)}.")
    if fit.shape.low and fit.shape.low > 1:
        say("The shape is above 1: these parts wear out.")
    elif fit.shape.high and fit.shape.high < 1:
        say("The shape is below 1: these are early failures, not wear.")
    if fit.b10.value > longest:
        say("No unit has run that long, so B10 is an extrapolation.")
    for note in report.data.remarks:
        if note != report.data.assumption:
            say(note)
