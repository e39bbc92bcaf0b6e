import gc
import sqlite3
import subprocess
import sys
import tempfile
import warnings
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import db.jobs.schema  # noqa: F401  (it adds its tables to the metadata)
from db.database import Database, revisions
from db.errors import RefusedError, StoreError
from db.migrate import migrate
from db.query import VIEWS, read_only
from db.runs import count_runs
from db.schema import metadata
from tests.postgres import PASSWORD
from tests.stored import judged, store_run
from tests.support import ROOT, closed_port


def test_the_migrations_build_the_schema(lab):
    with lab.db.connect() as connection, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*expression-based index.*")
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_the_manual_names_every_column_of_every_view(lab):
    manual = (ROOT / "docs" / "database.md").read_text(encoding="utf-8").splitlines()
    for view in VIEWS:
        (row,) = [line for line in manual if line.startswith(f"| `{view}`")]
        with read_only(lab.db, f"SELECT * FROM {view}") as answer:
            assert f"`{' '.join(answer.columns)}`" in row


def test_processes_may_create_one_file_at_once(tmp_path):
    script = (
        "import sys, db.migrate; from tests.stored import store_run; print(flush=True); input()\n"
        "store_run(sys.argv[1])"
    )
    command = [sys.executable, "-c", script, str(tmp_path / "rig.db")]
    racers = [
        subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(2)
    ]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.write(b"\n")
        racer.stdin.flush()
    assert [(racer.communicate(), racer.returncode)[1] for racer in racers] == [0, 0]
    with Database.open(tmp_path / "rig.db") as opened:
        assert count_runs(opened) == 2


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (
            "CREATE TABLE alembic_version (version_num); INSERT INTO alembic_version VALUES ('9999')",
            "newer release",
        ),
        ("CREATE TABLE recipes (name)", "another program's tables"),
    ],
)
def test_a_database_that_is_not_ours_to_change_is_refused_untouched(tmp_path, setup, message):
    path = tmp_path / "rig.db"
    with closing(sqlite3.connect(path)) as file:
        file.executescript(setup)
    before = path.read_bytes()
    with pytest.raises(RefusedError, match=message):
        Database.open(path)
    assert path.read_bytes() == before


def test_an_older_database_names_the_command_that_upgrades_it(tmp_path, postgres_url):
    for where, command in ((tmp_path / "rig.db", "`rig db upgrade`"), (postgres_url, "upgrade --central")):
        with Database(where) as old:
            migrate(old, revisions()[0])
        with pytest.raises(RefusedError, match=command):
            Database.open(where)


def test_no_message_holds_the_password(postgres):
    for url in (
        f"postgresql://rig:{PASSWORD}@127.0.0.1:{closed_port()}/lab",
        f"postgresql://rig@127.0.0.1:{closed_port()}/lab?password={PASSWORD}",
        f"postgresql://rig:{PASSWORD}@127.0.0.1:port/lab",
        f"postgresql://rig:an@{PASSWORD}@127.0.0.1:{closed_port()}/lab",
        f"mysql://rig:{PASSWORD}@127.0.0.1/lab",
        postgres.url("absent"),
    ):
        with pytest.raises((StoreError, RefusedError)) as caught:
            Database.open(url)
        assert PASSWORD not in str(caught.value)
        assert "\n" not in str(caught.value)


def test_a_query_reads_the_views(lab):
    lab.store("007", measurements={"alpha": judged(22.5)}, tags={"paint": "50%"})
    query = (
        "SELECT serial, m.value FROM v_measurements m JOIN v_tags t USING (run_id) WHERE t.value LIKE '50%';"
    )
    with read_only(lab.db, query) as answer:
        assert (answer.columns, list(answer.rows)) == (["serial", "value"], [("007", 22.5)])


def test_a_query_changes_nothing(lab, tmp_path):
    lab.store()
    stray = tmp_path / "stray.db"
    for statement in (
        "DELETE FROM log_lines",
        "UPDATE runs SET outcome = 'fail' RETURNING id",
        "WITH gone AS (DELETE FROM tags RETURNING 1) SELECT * FROM gone",
        "SELECT 1; COMMIT; DROP VIEW v_runs",
        "CREATE TEMP TABLE scratch (a int)",
        "PRAGMA user_version = 3",
        f"ATTACH '{stray}' AS other",
        f"VACUUM INTO '{stray}'",
        "SELECT misspelt FROM v_runs",
        "SELECT misspelt",
        " ; ",
    ):
        with pytest.raises(RefusedError), read_only(lab.db, statement) as answer:
            list(answer.rows)
    with read_only(lab.db, "SELECT outcome FROM v_runs") as answer:
        assert list(answer.rows) == [("pass",)]
    assert not stray.exists()


def test_a_database_in_a_folder_that_cannot_be_written_is_still_read():
    script = """
import os, sys
from db.database import Database
from db.query import read_only
from db.runs import list_runs
import db.database
db.database.revisions = db.database.revisions().copy  # The checkout may be closed to the other user.
if os.geteuid() == 0:
    os.setuid(65534)
with Database.open(sys.argv[1]) as opened, read_only(opened, "SELECT serial FROM v_runs") as answer:
    print(list_runs(opened)[0].start.serial, *next(answer.rows))
"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rig.db")
        store_run(path, "S-7")
        path.chmod(0o444)
        path.parent.chmod(0o555)
        printed = subprocess.check_output([sys.executable, "-c", script, path], cwd=ROOT, text=True)
    assert printed == "S-7 S-7\n"


def test_a_database_that_is_dropped_closes_its_connections(postgres_url, tmp_path):
    shared, own = Database.open(postgres_url), Database.open(tmp_path / "rig.db")
    with shared.connect() as remote, own.connect() as pooled, own.sqlite() as plain:
        on_server, *on_file = remote.connection.driver_connection, pooled.connection.driver_connection, plain
    assert not on_server.closed
    del shared, own
    gc.collect()
    assert on_server.closed
    for connection in on_file:
        with pytest.raises(sqlite3.ProgrammingError, match="closed"):
            connection.execute("SELECT 1")
