"""Runs the demo's programme, each run on a virtual bench of its own, so that it can never touch hardware."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from db.records import RunRecord
from db.runs import get_run
from db.writer import Writer
from rig.config.model import Tap
from rig.demo.programme import Item
from rig.engine import locks
from rig.engine.assignment import run_file
from rig.engine.inline import simulate
from rig.engine.prepare import prepare
from rig.engine.wiring import virtual_wiring
from rig.errors import UsageError
from rig.home import Home

_MOST_PROCESSES = 4


def run_items(home: Home, items: Sequence[Item]) -> Iterator[tuple[Item, RunRecord]]:
    """Side by side, in the order in which they finish."""
    bench = next((name for name, each in home.config.benches.items() if each.virtual), None)
    if bench is None:
        raise UsageError(
            f"{home.config_path} has no virtual bench. Give the demo a folder of its own with --home."
        )
    database, processes = home.database(), min(os.cpu_count() or 1, _MOST_PROCESSES)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        futures = {pool.submit(_run, home.path, bench, item): item for item in items}
        for future in as_completed(futures):
            yield futures[future], get_run(database, future.result())
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(path: Path, bench: str, item: Item) -> str:
    with contextlib.closing(Home(path)) as home:
        request = replace(item.request, bench=bench, operator="demo", attended=False)
        prepared = prepare(home, request)
        taps = {role: Tap(instrument=model) for role, model in item.instruments.items()}
        wiring = virtual_wiring(bench, home.config.benches[bench].model_copy(update=taps))
    start = prepared.assignment.start
    if item.nights_ago:
        night = datetime.now().astimezone().replace(hour=2, minute=item.minute, second=0, microsecond=0)
        then = (night - timedelta(days=item.nights_ago)).astimezone(UTC)
        start = replace(start, started=then, taken=then)
    lock = run_file(path, start.id)
    with locks.hold({lock: "The run"}, "the demo"), Writer(home.db_path, start.id) as writer:
        writer.begin(start)
        ending = simulate(
            prepared.plan, replace(prepared.assignment, start=start, wiring=wiring), writer
        ).ending
        if item.nights_ago:
            ended = start.started + timedelta(seconds=ending.end.bench_seconds)
            ending = replace(ending, end=replace(ending.end, ended=ended))
        ending.store(writer)
    locks.discard(lock)
    return start.id
