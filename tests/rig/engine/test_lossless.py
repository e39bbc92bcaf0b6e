"""A result is never lost: not to a kill, a locked database or a full disk."""

import json
import resource
import shutil
import sqlite3
import time
from contextlib import closing

from db.traces import read_traces
from rig.home import Home
from tests.kills import kill_study
from tests.sim import family, kill_at_once
from tests.support import eventually

COUNTING = """
import os, time
from testplans import Plan

plan = Plan("count")
NUMBERS = plan.trace("numbers", n="")
TOTAL = plan.measurement("total", low=45, high=45)

@plan.step
def first(run):
    run.record(NUMBERS).append(0)

@plan.step
def count(run):
    for n in range((run.resumed or {}).get("next", 1), 10):
        run.record(NUMBERS).append(n)
        run.wait(60)
        if n == 6 and not run.resumed:
            time.sleep(1)
            os._exit(9)
        if n % 4 == 0:
            run.checkpoint(next=n + 1)

@plan.analysis
def add(data, result):
    result.measure(TOTAL, data[NUMBERS]["n"].sum())
"""

NOISE = """
import numpy as np
from testplans import Plan

plan = Plan("noise")
NOISE = plan.trace("noise", x="")

@plan.step
def pour(run, supply):
    supply.set(1.0, 0.1)
    supply.on()
    while True:
        run.record(NOISE).extend(x=np.random.default_rng().random(20_000))
        run.wait(0.05)
"""


def test_kills_at_random_moments_lose_no_shown_verdict_and_under_a_second_of_samples(tmp_path):
    study = kill_study(tmp_path, kills=6)
    assert study.damaged == []
    assert study.lost_verdicts == []
    assert study.cut_while_sampling > 0
    assert study.shown > 0
    assert study.worst_loss_s < 1.0


def test_a_resumed_run_keeps_its_record_and_counts_no_sample_twice(rig):
    rig.add_plan("count", COUNTING)
    crashed = rig("run", "count", "--serial", "S", "--json", exit=3)
    run_id = json.loads(crashed.stdout)["id"]
    assert f"rig resume {run_id[-8:]}" in crashed.stderr
    resumed = rig.json("resume", run_id[-8:])
    assert (resumed["id"], resumed["measurements"]["total"]["value"]) == (run_id, sum(range(10)))
    assert resumed["bench_seconds"] == 9 * 60
    assert len(rig.json("runs")) == 1
    assert "finished" in rig("resume", run_id, exit=2).stderr


def test_a_run_without_a_checkpoint_cannot_be_resumed_and_keeps_its_samples(served, go_live):
    rig, _ = served
    process = go_live()
    time.sleep(1)
    kill_at_once(family(process))
    run_id = rig.json("runs")[0]["id"]
    assert "no checkpoint" in rig("resume", run_id, exit=2).stderr
    assert read_traces(Home(rig.home).database(), run_id)["ticks"]


def test_a_locked_database_ends_the_run_safely_and_its_samples_are_stored_later(served, go_live):
    rig, sim = served
    process = go_live()
    other = sqlite3.connect(rig.home / "rig.db", timeout=30, isolation_level=None)
    other.execute("BEGIN IMMEDIATE")
    locked = time.time()
    eventually(lambda: not sim.supply_on())
    errors = process.communicate()[1]
    other.close()
    assert process.returncode == 3
    assert "locked" in errors
    assert "The bench is safe" in errors
    rig("safe")
    run = rig.json("runs")[0]
    assert (run["outcome"], run["bench_safe"]) == ("error", True)
    assert read_traces(Home(rig.home).database(), run["id"])["ticks"][0]["wall"][-1] > locked + 1


def test_a_full_disk_ends_the_run_safely(served):
    rig, sim = served
    rig.add_plan("noise", NOISE)
    rig("runs")
    most = sum(file.stat().st_size for file in rig.home.glob("rig.db*")) + 1_500_000
    process = rig.start(
        "run",
        "noise",
        "--serial",
        "S",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most)),
    )
    errors = process.communicate()[1]
    assert process.returncode == 3
    assert "disk" in errors
    assert "Traceback" not in errors
    assert not sim.supply_on()
    rig("safe")
    rig("db", "check")
    run = rig.json("runs")[0]
    assert run["outcome"] == "error"
    assert read_traces(Home(rig.home).database(), run["id"])["noise"]


def test_after_a_run_the_database_is_one_file_that_holds_it(rig, tmp_path):
    run = rig.json("run", "motor-model", "--serial", "M-1", "--defect", "none")
    assert [path.name for path in rig.home.glob("rig.db*")] == ["rig.db"]
    with closing(sqlite3.connect(shutil.copy(rig.home / "rig.db", tmp_path))) as copy:
        assert copy.execute("SELECT id, outcome FROM runs").fetchall() == [(run["id"], "pass")]
