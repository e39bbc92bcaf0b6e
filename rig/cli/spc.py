"""``rig spc``: control charts and capability."""

from datetime import datetime
from typing import Annotated

import typer

from db.records import Limit
from estimators.stats.control import ControlChart
from rig.cli import charts, options, studies
from rig.cli.output import print_table, say
from rig.errors import UsageError
from rig.history.spc import SpcReport, file_readings, spc_report, stored_spc
from rig.history.times import parse_time
from rig.wording import count, limits, number, quantity

_LISTED = 20


@studies.with_subject
def spc(
    subject: studies.Subject,
    by: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Subgroups by lot, day, tag:NAME...")
    ] = None,
    size: Annotated[int | None, typer.Option(metavar="N", min=1, help="Subgroups of N in a row.")] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="N|TIME", help="Set limits by the first N points, or those up to TIME."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Chart a measurement, with run rules and capability. A file has value and perhaps subgroup."""
    first = int(baseline) if baseline and baseline.isdecimal() and len(baseline) < 10 else None
    if table := subject.table(by):
        if baseline and first is None:
            raise UsageError("With --file, --baseline is a number of points, as in --baseline 25.")
        report = spc_report(
            file_readings(table, subject.col or ()).specified(subject.low, subject.high), size, first
        )
    else:
        selection = subject.selection
        chosen, name = subject.runs("spc")
        period: int | datetime | None = first
        if baseline and first is None:
            period = parse_time(baseline, selection.zone, end_of_day=True)
        report = stored_spc(
            selection.db,
            chosen,
            name,
            by=by,
            size=size,
            baseline=period,
            low=subject.low,
            high=subject.high,
            newest=selection.limit,
            zone=selection.zone,
        )
    if studies.needs_figures(report.document(), report.why_not, table is not None, json) and report.chart:
        _print(report, report.chart)


def _print(report: SpcReport, chart: ControlChart) -> None:
    data, signals = report.data, report.signals()
    titles = ("Individuals", "Moving ranges") if chart.kind == "individuals" else ("Subgroup means", "Ranges")
    say(f"{data.name}: {count(len(report.names), 'point')}, with limits from the first {chart.baseline:,}")
    for title, track, height in zip(titles, (chart.location, chart.ranges), (11, 6), strict=True):
        rules = {"UCL": track.high[-1], "centre": track.centre[-1], "LCL": track.low[-1]}
        marked = [s.index for s in chart.signals if (s.rule == "range") == (track is chart.ranges)]
        say(f"\n{title}\n{charts.plot(track.points.tolist(), rules, marked, height=height)}")
    can = report.capability
    figures = [
        ("Mean", quantity(chart.mean, data.unit, 7)),
        ("Sigma within", quantity(chart.sigma, data.unit)),
        ("Sigma overall", quantity(chart.sigma_overall, data.unit)),
        ("Specification", limits(Limit(data.low, data.high)) or "none: give --low or --high for capability"),
        *zip(("Cp", "Cpk", "Pp", "Ppk"), map(number, (can.cp, can.cpk, can.pp, can.ppk)), strict=True),
    ]
    say()
    print_table(("Baseline", ""), (row for row in figures if row[1]))
    if signals:
        say(
            f"\n{count(len(signals), 'signal')}{f', of which the last {_LISTED}' * (len(signals) > _LISTED)}:"
        )
        print_table(
            ("Point", "Name", "Value", "Rule"),
            ((s["point"], s["subgroup"], number(s["value"], 7), s["about"]) for s in signals[-_LISTED:]),
        )
    else:
        say("\nNo point breaks a rule.")
    for note in report.notes:
        say(note)
