import sqlite3
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from db.database import Database
from db.errors import RefusedError, StoreError
from db.ids import new_id
from db.records import Checkpoint, Limit, LogLine, Measured
from db.runs import count_runs, get_run, run_log
from db.traces import Block, newest_samples, trace_sizes
from db.writer import Writer
from tests.stored import MONDAY, end_of, judged, start_of
from tests.support import ROOT


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rig.db"


@pytest.fixture
def writer(path):
    start = start_of()
    with Writer(path, start.id, timeout_s=0.2) as opened:
        opened.begin(start)
        yield opened


def ramp(first, last, segment=0, trace="sweep"):
    return Block(trace, segment, {"x": "V"}, {"x": np.arange(first, last, dtype=float)})


def ask(path, sql):
    with closing(sqlite3.connect(path)) as file:
        return file.execute(sql).fetchone()[0]


def test_ids_are_version_7_uuids_in_the_order_of_time():
    ids = [new_id() for _ in range(100)]
    assert {(uuid.UUID(each).version, uuid.UUID(each).variant) for each in ids} == {(7, uuid.RFC_4122)}
    assert len({each[-8:] for each in ids}) == 100
    assert [each[:18] for each in ids] == sorted(each[:18] for each in ids)


def test_a_run_is_written_and_read_without_the_heavy_libraries(writer, path):
    script = (
        "import sys, db.writer, db.database, db.runs\n"
        f"db.writer.Writer({str(path)!r}, {writer.run_id!r}).save(notes={{}})\n"
        f"db.runs.get_run(db.database.Database.open({str(path)!r}), '-')\n"
        "print({'sqlalchemy', 'alembic', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "set()\n"


def test_the_first_verdict_stands(writer, path):
    assert writer.finish(end_of("pass", {"x": judged(1.0)}))
    assert not writer.finish(end_of("error", reason="late"))
    with Database.open(path) as db:
        record = get_run(db, writer.run_id)
    assert (record.outcome, record.reason, list(record.measurements)) == ("pass", None, ["x"])
    with pytest.raises(RefusedError, match="nothing to resume"):
        writer.reopen()


def test_many_measurements_come_back_whole_though_only_the_last_fills_some_columns(writer, path):
    measurements = {f"m{n}": judged(n / 7 if n else None) for n in range(1003)}
    measurements["last"] = Measured(0.0, "V", Limit(0.0, 2.0, 0.5, 1.5), "marginal", "a\0b")
    writer.finish(end_of("pass", measurements))
    with Database.open(path) as db:
        stored = get_run(db, writer.run_id).measurements
    measurements["last"] = measurements["last"]._replace(note="a\\x00b")
    assert list(stored.items()) == list(measurements.items())


def test_tiny_chunks_are_merged_while_the_run_goes_on(writer, path):
    for first in range(0, 9000, 30):
        writer.save([ramp(first, first + 30)])
    assert ask(path, "SELECT count(*) FROM chunks") < 20
    writer.finish(end_of())
    assert ask(path, "SELECT count(*) FROM chunks") <= 3
    assert writer.read_traces()["sweep"][0]["x"].tolist() == list(range(9000))


def test_a_block_longer_than_a_chunk_comes_back_whole(writer):
    writer.save([ramp(0, 150_000), ramp(0, 0, trace="empty")])
    assert list(writer.read_traces()) == ["sweep"]
    assert np.array_equal(writer.read_traces()["sweep"][0]["x"], np.arange(150_000))


def test_a_resume_sets_aside_exactly_what_came_after_the_checkpoint(writer):
    checkpoint = Checkpoint("cycle", {"done": 21}, 4.0, {"note": 1})
    for number in range(50):
        writer.save([ramp(number * 10, number * 10 + 10)], checkpoint=checkpoint if number == 20 else None)
    writer.finish(end_of("aborted"))
    assert writer.reopen() == checkpoint
    assert writer.next_segments() == {"sweep": 1}
    writer.save([ramp(210, 220, segment=1)])
    assert writer.finish(end_of("pass"))
    assert [table["x"].tolist() for table in writer.read_traces()["sweep"]] == [
        list(range(210)),
        list(range(210, 220)),
    ]
    assert writer.read_traces(set_aside=True)["sweep"][0]["x"].tolist() == list(range(210, 500))


def test_a_live_plot_gets_the_newest_samples_with_the_busy_trace_last(writer, path):
    writer.save([ramp(0, 5, trace="z"), ramp(0, 5000), ramp(5000, 5003, segment=1)])
    with Database.open(path) as db:
        newest = newest_samples(db, writer.run_id, 5)
    assert list(newest) == ["z", "sweep"]
    assert newest["sweep"]["x"].tolist() == [4998, 4999, 5000, 5001, 5002]


def test_threads_share_a_writer(writer, path):
    def save(number):
        writer.save([ramp(0, 10, trace=f"t{number % 4}")], [LogLine(MONDAY, "info", str(number))])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, range(80)))
    with Database.open(path) as db:
        assert trace_sizes(db, writer.run_id) == {f"t{number}": 200 for number in range(4)}
        assert sorted(int(line.text) for line in run_log(db, writer.run_id)) == list(range(80))


def test_a_held_lock_is_a_clear_error_and_the_writer_recovers(writer, path):
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreError, match="locked by another program"):
            writer.save([ramp(0, 10)])
    writer.save([ramp(0, 10)])
    assert len(writer.read_traces()["sweep"][0]["x"]) == 10


def test_a_full_disk_is_a_clear_error_and_stores_nothing_of_that_call(writer):
    with writer._db.sqlite() as connection:
        connection.execute("PRAGMA max_page_count = 1")
    noise = Block("noise", 0, {}, {"x": np.random.default_rng(1).normal(size=50_000)})
    with pytest.raises(StoreError, match="is full"):
        writer.save([ramp(0, 10), noise])
    assert writer.read_traces() == {}


def test_an_import_is_stored_whole_or_not_at_all(path):
    start = start_of()
    with Writer(path, start.id) as writer, pytest.raises(TypeError):
        writer.store(start, end_of(models={"m": {"bad": object()}}), [ramp(0, 10)])
    with Database.open(path) as db:
        assert count_runs(db) == 0
