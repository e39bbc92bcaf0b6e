"""``rig grr``: gauge repeatability and reproducibility."""

from typing import Annotated

import typer

from estimators.stats.gauge import GaugeStudy
from rig.cli import charts, options, studies
from rig.cli.output import print_table, say
from rig.errors import UsageError
from rig.history.grr import GrrReport, file_readings, grr_report, stored_grr
from rig.wording import count, quantity


@studies.with_subject
def grr(
    subject: studies.Subject,
    by: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Compare by station, bench, day... not by operator.")
    ] = None,
    alpha: Annotated[
        float, typer.Option(metavar="P", help="Pool an interaction whose p is above this.")
    ] = 0.05,
    json: options.Json = False,
) -> None:
    """Say how much of the scatter is the bench's own. A file has value, part and perhaps operator."""
    if not 0 <= alpha <= 1:
        raise UsageError("--alpha must be between 0 and 1, such as 0.25.")
    if table := subject.table(by):
        report = grr_report(
            file_readings(table, subject.col or ()).specified(subject.low, subject.high), alpha
        )
    else:
        selection = subject.selection
        chosen, name = subject.runs("grr")
        report = stored_grr(
            selection.db,
            chosen,
            name,
            by=by or "operator",
            alpha=alpha,
            low=subject.low,
            high=subject.high,
            newest=selection.limit,
            zone=selection.zone,
        )
    if studies.needs_figures(report.document(), report.why_not, table is not None, json) and report.study:
        _print(report, report.study, by or "operator")


def _print(report: GrrReport, study: GaugeStudy, by: str) -> None:
    sizes = count(study.parts, "part"), count(study.operators, by), count(study.readings, "reading")
    say(f"{report.data.name}: {', '.join(sizes)}")
    sources = {
        "Repeatability": study.repeatability,
        "Reproducibility": study.reproducibility,
        "Gauge R&R": study.grr,
        "Part to part": study.part_variation,
        "Total": study.total,
    }
    print_table(
        ("Source", "Sigma", "Of the total", ""),
        (
            (
                name,
                quantity(sigma, report.data.unit, 5),
                f"{sigma / study.total:.2%}",
                charts.bar(sigma / study.total),
            )
            for name, sigma in sources.items()
        ),
    )
    say(f"\nDistinct categories: {study.ndc} (5 or more are wanted to study a process).")
    if study.interaction_p is not None:
        fate = (
            "not significant, so it is pooled" if study.pooled else "significant, and part of reproducibility"
        )
        say(f"The interaction of part and {by} is {fate} (p = {study.interaction_p:.3g}).")
    for sentence in (report.message, *report.data.notes):
        say(sentence)
