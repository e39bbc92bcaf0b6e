"""``rig demo``."""

import os
from collections.abc import Sequence

import typer

from db import slots
from db.filters import RunFilter
from db.records import RunRecord
from db.runs import count_runs
from rig.cli.options import Json
from rig.cli.output import print_json, print_table, say, tell
from rig.cli.usage import invocation
from rig.config.template import initialise
from rig.demo.programme import MODULE, NIGHTS, SCHEDULES, SHORT_LIVED, SLOTS, Item, earlier_nights, tonight
from rig.demo.running import run_items
from rig.home import Home
from rig.run_json import run_json
from rig.wording import quantity, short_id

_HEADLINES = {"paintpot-wheel": "fit_error", "paintpot-tilt": "fit_error", "motor-model": "alpha"}


def demo(as_json: Json = False) -> None:
    """Test a lot of sensors, three motors and a robot on the virtual bench, in rig-demo/ or --home."""
    folder = os.environ.get("RIG_HOME") or "rig-demo"
    home = Home(folder)
    initialise(home.path, SCHEDULES)
    items = tonight()
    if not count_runs(home.database(), RunFilter(part=SHORT_LIVED)):
        items = earlier_nights() + items
    tell(f"A sample night on the virtual bench, in {folder}. No hardware is involved.")
    finished = _run(home, items)
    if not slots.mounted(home.database(), MODULE):
        for slot, serial in SLOTS.items():
            slots.mount(home.database(), MODULE, slot, serial)
    records = [finished[number] for number, item in enumerate(items) if not item.nights_ago]
    if as_json:
        print_json([run_json(record) for record in records])
    else:
        _print_results(records)
        _print_next(invocation(home.path), records)
    raise typer.Exit(3 if any(record.outcome == "error" for record in finished.values()) else 0)


def _run(home: Home, items: Sequence[Item]) -> dict[int, RunRecord]:
    finished: dict[int, RunRecord] = {}
    earlier, done = sum(item.nights_ago > 0 for item in items), 0
    if earlier:
        tell(f"With it, {earlier} runs over {NIGHTS} earlier nights, to fill the charts.")
        tell("On those, M-001 meets another supply each time, so its models differ as the instruments do.")
    # The long runs go first, so that no process is left with one at the end.
    order = sorted(items, key=lambda item: item.request.plan not in ("paintpot-life", "docking"))
    for item, record in run_items(home, order):
        finished[items.index(item)] = record
        done += item.nights_ago > 0
        if not item.nights_ago or record.outcome == "error":
            tell(
                f"[{len(finished)}/{len(items)}] {record.start.serial} {record.start.plan}: {record.outcome}"
            )
        elif done % 6 == 0:
            tell(f"[{len(finished)}/{len(items)}] earlier nights")
    return finished


def _print_results(records: Sequence[RunRecord]) -> None:
    say()
    print_table(
        ["Serial", "Plan", "Verdict", "Why"],
        (
            [run.start.serial, run.start.plan, run.outcome.upper(), run.reason or _headline(run)]
            for run in records
        ),
    )
    say()
    for plan in dict.fromkeys(run.start.plan for run in records):
        outcomes = [run.outcome for run in records if run.start.plan == plan]
        passed, judged = outcomes.count("pass"), outcomes.count("pass") + outcomes.count("fail")
        if judged:
            say(f"Yield of {plan}: {passed} of {judged} ({passed / judged:.0%})")


def _headline(run: RunRecord) -> str:
    limited = (name for name, each in run.measurements.items() if each.limit.high is not None)
    name = _HEADLINES.get(run.start.plan) or next(limited)
    return f"{name} {quantity(run.measurements[name].value, run.measurements[name].unit, 3)}"


def _print_next(rig: str, records: Sequence[RunRecord]) -> None:
    failed = next((run for run in records if run.outcome == "fail"), records[0])
    ideas = {
        "serve": "the web pages",
        f"show {short_id(failed.start.id)}": f"why {failed.start.serial} failed",
        "yield paintpot-wheel": "yield and causes of failure",
        "models M-001": "a motor's model",
        "run paintpot-wheel --serial W-1 --defect scratched": "a run of your own",
    }
    say("\nTry next:", "bold")
    for command, why in ideas.items():
        say(f"  {rig} {command}   # {why}")
