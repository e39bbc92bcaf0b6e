"""``rig yield``."""

import math
from collections.abc import Sequence
from typing import Annotated

import typer

from rig.cli.charts import bar
from rig.cli.filters import Selection, filtered
from rig.cli.options import Json, PlanName
from rig.cli.output import print_json, print_table, say
from rig.errors import UsageError
from rig.history.scope import require_plan
from rig.history.yields import Group, Share, WhatIf, YieldReport, parse_what_if, part_costs, yield_report
from rig.wording import count, number

_MOST_ROWS = 30


@filtered
def yield_(
    selection: Selection,
    plan: PlanName,
    by: Annotated[
        str | None,
        typer.Option(
            "--by", metavar="LABEL", help="lot, part, station, bench, operator, day, week, month, tag:NAME."
        ),
    ] = None,
    cost: Annotated[
        float | None, typer.Option("--cost", metavar="X", help="The cost of one unit, if rig.toml lacks it.")
    ] = None,
    what_if: Annotated[
        list[str] | None,
        typer.Option(
            "--what-if", metavar="NAME=LOW:HIGH", help="Try other limits. An empty side stays as it is."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """First-pass and final yield by unit, causes of failure, and what other limits would have given."""
    if cost is not None and not 0 <= cost < math.inf:
        raise UsageError(f"--cost cannot be {cost}. Give the cost of one unit.")
    limits = parse_what_if(what_if or ())
    require_plan(selection.db, plan, selection.home)
    report = yield_report(
        selection.db,
        selection.filter,
        by,
        part_costs(selection.home) if cost is None else cost,
        limits,
        selection.limit,
        selection.zone,
    )
    if as_json:
        print_json(report)
    else:
        print_yield(report)


def print_yield(report: YieldReport) -> None:
    say(f"{report.plan}: {count(report.units, 'unit')} in {count(report.runs, 'run')}", "bold")
    _print_shares(report)
    _print_groups(report.by, report.groups)
    if report.causes:
        say()
        most = report.causes[0].units
        print_table(
            ["Cause of failure", "Units", "Runs", ""],
            (
                [c.cause, f"{c.units:,}", f"{c.runs:,}", bar(c.units / most, 12)]
                for c in report.causes[:_MOST_ROWS]
            ),
        )
    if report.what_if:
        _print_what_if(report.by, report.what_if)
    broke = [
        f"{many:,} {outcome}" for outcome in ("error", "aborted") if (many := report.not_counted[outcome])
    ]
    if broke or report.notes:
        say()
    if broke:
        say(f"Runs that do not count against parts: {', '.join(broke)}.")
    for note in report.notes:
        say(note)


def _percent(share: Share) -> str:
    if share.rate is None or share.low is None or share.high is None:
        return "too few"
    return f"{share.rate:.1%} ({share.low:.1%} to {share.high:.1%})"


def _money(cost: float | None) -> str:
    return "" if cost is None else f"{cost:,.2f}"


def _print_shares(figures: YieldReport | WhatIf) -> None:
    if figures.final.rate is None:
        return
    print_table(
        ["Yield", "Passed", "Share (95% interval)", ""],
        (
            [name, f"{share.passed:,} of {share.units:,}", _percent(share), bar(share.rate or 0)]
            for name, share in (("First pass", figures.first_pass), ("Final", figures.final))
        ),
    )
    if figures.cost_per_good is not None:
        say(f"A good part costs {_money(figures.cost_per_good)}.")


def _print_groups(by: str | None, groups: Sequence[Group]) -> None:
    if by and groups:
        say()
        priced = any(group.cost_per_good is not None for group in groups)
        print_table(
            [by.removeprefix("tag:").capitalize(), "Units", "First pass", "Final", *["Good part"] * priced],
            (
                [
                    *(group.name or "(none)", f"{group.final.units:,}"),
                    *(
                        _percent(group.first_pass),
                        _percent(group.final),
                        *[_money(group.cost_per_good)] * priced,
                    ),
                ]
                for group in groups
            ),
        )


def _print_what_if(by: str | None, what_if: WhatIf) -> None:
    bounds = [
        f"{name} {'had no ' + side + ' limit' if math.isinf(bound) else words + number(bound, 6)}"
        for name, limit in what_if.limits.items()
        for side, words, bound in (
            ("low", "had to be at least ", limit.low),
            ("high", "had to be at most ", limit.high),
        )
        if bound is not None
    ]
    say()
    say(f"If {', and '.join(bounds)} (nothing is stored):", "bold")
    _print_shares(what_if)
    _print_groups(by, what_if.groups)
    say()
    say(f"{count(len(what_if.changed), 'unit')} would change sides{':' if what_if.changed else '.'}")

    def change(was: str | None, would_be: str | None) -> str:
        return f"still {was}" if was == would_be else f"{was or 'incomplete'} -> {would_be or 'incomplete'}"

    if what_if.changed:
        print_table(
            ["Serial", "First pass", "Final"],
            (
                [c.serial, change(c.first_was, c.first_would_be), change(c.final_was, c.final_would_be)]
                for c in what_if.changed[:_MOST_ROWS]
            ),
        )
    if len(what_if.changed) > _MOST_ROWS:
        say(f"These are the first {_MOST_ROWS}; --json lists them all.", "dim")
