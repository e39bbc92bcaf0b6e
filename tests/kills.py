"""SIGKILL to every process of a run, at seeded random moments. benchmarks/kills.py runs it at full size."""

import json
import random
import select
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass, field
from itertools import cycle

from db.runs import list_runs
from db.traces import read_traces
from rig.config.template import initialise
from rig.engine.recovery import close_orphans
from rig.home import Home
from tests.sim import family, kill_at_once
from tests.support import Rig, eventually

SAMPLES = 750
PHASES = ("starting", "sampling", "ending", "sampling", "shown", "sampling")
PLAN = f"""
import time
from pathlib import Path
from testplans import Plan

plan = Plan("sample")
TICKS = plan.trace("ticks", n="", wall="s")
COUNT = plan.measurement("count", low={SAMPLES})

@plan.step
def sample(run):
    with Path("taken.txt").open("w", buffering=1) as witness:
        for n in range({SAMPLES}):
            now = time.time()
            run.record(TICKS).append(n, now)
            print(now, file=witness)
            time.sleep(0.002)

@plan.analysis
def count(data, result):
    result.measure(COUNT, len(data[TICKS]["n"]))
"""


@dataclass
class Study:
    damaged: list = field(default_factory=list)
    lost_verdicts: list = field(default_factory=list)
    shown: int = 0
    cut_while_sampling: int = 0
    worst_loss_s: float = 0.0


def kill_study(folder, kills, seed=0):
    """Each moment is reckoned from the start of its own phase, so a busy machine misses no phase."""
    initialise(folder)
    rig, study, rng = Rig(folder), Study(), random.Random(seed)
    rig.add_plan("sample", PLAN)
    witness = folder / "taken.txt"
    began = time.time()
    rig("run", "sample", "--serial", "whole")
    first, *_, last = _taken(witness)
    starting_s, ending_s = first - began, time.time() - last
    for number, phase in zip(range(kills), cycle(PHASES)):
        witness.write_text("")
        process, share = rig.start("run", "sample", "--serial", number, "--json"), rng.random()
        if phase == "starting":
            time.sleep(share * starting_s)
        elif phase == "sampling":
            _await_samples(witness, 1 + share * (SAMPLES - 2))
        elif phase == "ending":
            _await_samples(witness, SAMPLES)
            time.sleep(share * ending_s)
        else:
            select.select([process.stdout], [], [], 60)
        kill_at_once(family(process))
        shown = process.communicate()[0]
        _inspect(folder, str(number), shown, _taken(witness), study)
    return study


def _taken(witness):
    return [float(line) for line in witness.read_text().split()]


def _await_samples(witness, count):
    eventually(lambda: witness.read_text().count("\n") >= count)


def _inspect(folder, serial, shown, taken, study):
    with closing(sqlite3.connect(folder / "rig.db")) as raw:
        if raw.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
            study.damaged.append(serial)
    with closing(Home(folder)) as home:
        close_orphans(home)
        runs = [run for run in list_runs(home.database()) if run.start.serial == serial]
        if any(run.outcome == "running" for run in runs):
            study.damaged.append(serial)
        if shown.endswith("}\n"):
            study.shown += 1
            if [run.outcome for run in runs] != [json.loads(shown)["outcome"]]:
                study.lost_verdicts.append(serial)
        if taken:
            (ticks,) = read_traces(home.database(), runs[0].start.id).get("ticks", [{"n": [], "wall": []}])
            if list(ticks["n"]) != list(range(len(ticks["n"]))):
                study.damaged.append(serial)
            missing = taken[len(ticks["n"]) :]
            study.cut_while_sampling += len(taken) < SAMPLES
            study.worst_loss_s = max(study.worst_loss_s, missing[-1] - missing[0] if missing else 0.0)
