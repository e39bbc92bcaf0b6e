"""The history commands, called in this process on a small stored night."""

import csv
import io
import json
import re
from contextlib import closing

import numpy as np
import pytest

from db import slots
from db.records import LogLine
from db.traces import Block
from rig.api import History
from rig.config.template import initialise
from rig.errors import UsageError
from rig.home import Home
from tests.postgres import postgres, postgres_url
from tests.rig.cli.calling import Call
from tests.stored import MONDAY, judged, store_run
from tests.support import ROOT, Rig

__all__ = ["postgres", "postgres_url"]

HOSTILE = '=HYPERLINK("x")'
SWEEP = Block(
    "sweep",
    0,
    {"angle": "rad", "wiper0": "counts"},
    {"angle": np.array([-0.5, np.nan]), "wiper0": np.ones(2)},
)


@pytest.fixture
def night(tmp_path):
    """The home, and its runs' ids by serial."""
    initialise(tmp_path)
    Rig(tmp_path).configure("[parts.bracket]\ncost = 1.05")
    path = tmp_path / "rig.db"
    ids = {}
    for day, (serial, gap) in enumerate({"007": 2.0, "é 1": 1.5, HOSTILE: -4.0, "D": 2.5}.items()):
        each = judged(gap, 1, 3)
        fields = {"day": day, "part": "bracket", "lot": "L1", "tags": {"paint": "-B7"}, "blocks": [SWEEP]}
        log = [LogLine(MONDAY, "info", "began"), LogLine(MONDAY, "warning", "a late reply")]
        ids[serial] = store_run(
            path, serial, each.outcome, {"gap": each}, {"motor": {"alpha": gap}}, log=log, **fields
        )
    store_run(path, "simulated", source="virtual", day=9)
    return tmp_path, ids


@pytest.fixture
def rig(night, monkeypatch, capsys):
    return Call(night[0], monkeypatch, capsys)


def test_runs_are_listed_newest_first_and_filtered(rig):
    assert [run["serial"] for run in rig("runs", "--json")] == ["simulated", "D", HOSTILE, "é 1", "007"]
    chosen = rig("runs", "--lot", "L1", "--outcome", "pass", "--until", "2026-01-07", "--limit", 1, "--json")
    assert [run["serial"] for run in chosen] == ["é 1"]
    assert rig("runs", "--serial", "7", "--json") == []
    assert "007" in rig("runs", "--tag", "paint=-B7")


def test_show_and_unit(rig, night):
    home, ids = night
    shown = rig("show", ids["007"][-8:], "--json")
    assert (shown["measurements"]["gap"]["value"], shown["models"]["motor"]["version"]) == (2.0, 1)
    assert "a late reply" in rig("show", ids["007"])
    assert "began" in rig("show", ids["007"], "--log")
    with closing(Home(home)) as opened:
        for serial in ("007", "D"):
            slots.mount(opened.database(), "robot", "left", serial)
    module = rig("unit", "robot", "--json")
    assert [(each["serial"], each["removed"] is None) for each in module["slots"]] == [
        ("D", True),
        ("007", False),
    ]
    assert module["models"]["left/motor"]["run_id"] == ids["D"]
    assert "robot" in rig("unit", "007")
    assert "alpha = 2.5" in rig("models", "robot")
    assert json.loads(rig("models", "007", "--export", "json"))["models"]["motor"]["parameters"] == {
        "alpha": 2.0
    }


def test_a_void_run_stays_on_record_and_leaves_the_figures(rig, night):
    _, ids = night
    assert "A good part costs 1.40." in rig("yield", "qc", "--by", "week")
    rig("void", ids["007"][-8:], "--reason", "wrong scan")
    assert "VOID: wrong scan" in rig("runs")
    assert rig("yield", "qc", "--json")["units"] == rig("trend", "qc", "gap", "--json")["count"] == 3
    assert rig("models", "007", "--json")["models"] == {}
    rig("void", ids["007"], "--undo")
    assert "current" in rig("models", "007", "--history")
    assert "pass -> fail" in rig("yield", "qc", "--what-if", "gap=:2.2")


def test_a_list_marks_a_verdict_that_a_reanalysis_or_a_void_took_back(rig, night):
    home, ids = night
    again = store_run(
        home / "rig.db", "D", "fail", {"gap": judged(2.5, 1, 2)}, day=10, reanalysis_of=ids["D"]
    )

    def marked():
        return [line.split()[0] for line in rig("runs").splitlines() if "no longer counts" in line]

    assert marked() == [ids["D"][-8:]]
    rig("void", ids["D"], "--reason", "wrong scan")
    assert marked() == [again[-8:]]


def test_a_yield_of_runs_chosen_by_their_outcome_says_so(rig):
    assert "not a true yield" in rig("yield", "qc", "--outcome", "pass")
    assert "not a true yield" not in rig("yield", "qc")


def test_a_limit_that_changed_for_one_part_is_no_mixture(rig, night):
    store_run(night[0] / "rig.db", "E", "pass", {"gap": judged(2, 1, 2.2)}, part="bracket", day=10)
    assert "different limits" not in rig("trend", "qc", "gap")


def test_safe_says_that_it_did_nothing_when_rig_toml_cannot_be_read(rig, night):
    Rig(night[0]).configure("[[limits]")
    cause, warning = rig("safe", exit=2).splitlines()
    assert "rig.toml" in cause and warning.startswith("NO BENCH WAS MADE SAFE")


def test_an_incomplete_runs_model_can_be_promoted_afterwards(rig, night):
    log = store_run(night[0] / "rig.db", "007", "incomplete", models={"motor": {}}, day=20, source="import")
    assert "not 'D'" in rig("models", "D", "--promote", log, exit=2)
    assert rig("models", "007", "--promote", log[-8:], "--json")["models"]["motor"]["run_id"] == log


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("runs --outcome failed", "Did you mean 'fail'"),
        ("runs --since soon", "not a time"),
        ("runs --since 1d --until 2d", "later than"),
        ("runs --central", r"\[central\]"),
        ("show zzz", "No run has"),
        ("models 007 -o 007.txt", "--export json or c"),
        ("sql -o views.csv", "Give the query"),
        ("report L1 -o - --json", "both print"),
        ("db backup a.db -o b.db", "Keep one"),
        ("unit 0007", "Did you mean '007'"),
        ("models 007 --export xml", "json or c"),
        ("void 0", "--reason"),
        ("yield qcc", "Did you mean 'qc'"),
        ("yield qc --cost -1", "--cost"),
        ("trend qc gep", "Did you mean 'gap'"),
        ("export --format parquet", "--output"),
        ("export --output runs.xlsx", "--format"),
        ("export --trace sweeps", "Did you mean 'sweep'"),
        ("sql DELETE", "query"),
        ("db check absent.db", "not a backup"),
    ],
)
def test_a_wrong_command_gets_one_line(rig, words, message):
    assert re.fullmatch(f"rig: .*{message}.*\n", rig(*words.split(), exit=2))


def test_a_misspelt_time_zone_is_named(rig, night):
    (night[0] / "rig.toml").write_text('[station]\ntimezone = "Europe/Berln"\n')
    complaint = rig("runs", exit=2)
    assert "station.timezone" in complaint and "Did you mean 'Europe/Berlin'?" in complaint


def test_csv_keeps_text_as_text_and_numbers_as_numbers(rig):
    rows = list(csv.DictReader(io.StringIO(rig("export"))))
    assert [row["serial"] for row in rows] == ["D", f"'{HOSTILE}", "é 1", "007"]
    assert (rows[1]["tag:paint"], rows[1]["gap"]) == ("'-B7", "-4.0")
    (row,) = csv.DictReader(io.StringIO(rig("export", "--measurements", "--limit", 1)))
    assert (row["name"], row["value"], row["unit"], row["high"]) == ("gap", "2.5", "V", "3.0")
    assert f"'{HOSTILE[:10]}" in rig("sql", "SELECT serial FROM v_runs", "--csv")


def test_traces_are_exported_in_every_format(rig, night):
    home, ids = night
    rows = list(csv.DictReader(io.StringIO(rig("export", ids["007"], "--traces"))))
    assert [(row["angle_rad"], row["wiper0"]) for row in rows] == [("-0.5", "1.0"), ("", "1.0")]
    (trace,) = rig("export", "--serial", "007", "--traces", "--json")[0]["traces"]
    assert (trace["units"]["angle"], trace["samples"][1]) == ("rad", {"angle": None, "wiper0": 1.0})
    parquet = pytest.importorskip("pyarrow.parquet")
    rig("export", "--traces", "-o", home / "samples.parquet")
    assert parquet.read_table(home / "samples.parquet")["angle_rad"].to_pylist()[::2] == [-0.5] * 4
    rig("export", "-o", home / "runs.parquet")
    oldest = parquet.read_table(home / "runs.parquet").to_pylist()[-1]
    assert (oldest["serial"], oldest["started"], oldest["gap"]) == ("007", MONDAY, 2.0)
    assert "own files" in rig("export", "--format", "csv", "-o", home / "rig.db", exit=2)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["export"], "runs.csv"),
        (["sql", "SELECT serial FROM v_runs ORDER BY 1", "--csv"], "serials.csv"),
        (["models", "007", "--export", "json"], "007.json"),
        (["report", "--lot", "L1"], "lot.html"),
    ],
)
def test_output_is_a_file_or_a_dash_and_never_a_backup(rig, night, words, name):
    home, printed = night[0], rig(*words, "-o", "-")
    rig(*words, "--output", name)
    assert "007" in printed
    assert (home / name).read_bytes().decode()[:200] == printed[:200]
    assert not (home / "-").exists()
    rig("db", "backup", "-o", f"backup-{name}")
    assert "is a database" in rig(*words, "-o", f"backup-{name}", exit=2)
    assert rig("db", "check", f"backup-{name}", "--json")["runs"] == 5


def test_a_search_that_finds_nothing_names_what_was_probably_meant(rig, night):
    assert rig("runs", "--plan", "qcc", "--lot", "l1", "--part", "bracket", "--json") == []
    assert re.findall("Did you mean '(.*)'", rig.err) == ["qc", "L1"]
    rig("export", "--serial", "0007")
    assert "Did you mean '007'" in rig.err
    assert "See: rig unit 'é 1'" in rig("show", "é 1", exit=2)


def test_every_command_gives_the_same_answer_on_postgresql(rig, night, postgres_url):
    home, ids = night
    Rig(home).configure(f'[central]\nurl = "{postgres_url}"')
    rig("void", ids["D"], "--reason", "empty fixture")
    assert rig("db", "forward", "--json") == {"runs": 5, "refused": []}
    for words in (
        ["runs"],
        ["show", ids[HOSTILE]],
        ["unit", "007"],
        ["models", "007"],
        ["yield", "qc", "--by", "week", "--what-if", "gap=:1.8"],
        ["trend", "qc", "gap"],
        ["export", "--traces"],
        ["sql", "SELECT * FROM v_runs ORDER BY serial"],
        ["sql", "SELECT * FROM v_current_models ORDER BY serial"],
        ["db", "check"],
    ):
        assert rig(*words, "--json") == rig(*words, "--json", "--central"), words
    assert rig("export") == rig("export", "--central")


def test_backup_archive_and_restore(rig, night):
    home, ids = night
    copy = rig("db", "backup", "--json")["backup"]
    assert (
        rig("db", "archive", home / "old.traces", "--until", "2026-01-05", "--shrink", "--json")["runs"] == 1
    )
    assert "old.traces" in rig("show", ids["007"])
    assert rig("db", "check", "--json")["samples"] == 6
    assert rig("db", "unarchive", home / "old.traces", "--json")["runs"] == 1
    rig("void", ids["007"], "--reason", "a mistake")
    rig("db", "restore", copy)
    assert rig("show", ids["007"], "--json")["void_reason"] is None
    assert "already" in rig("db", "upgrade")


def test_the_manuals_queries_run(rig):
    queries = re.findall(
        r"```sql\n(.*?)```", (ROOT / "docs" / "database.md").read_text(encoding="utf-8"), re.S
    )
    assert queries
    for query in queries:
        assert isinstance(rig("sql", "--json", "--", query), list)


def test_the_notebook_api(night):
    home, ids = night
    with History(home) as lab:
        (run,) = lab.runs("qc", serial="007", since=MONDAY, until="2026-02-01")
        assert run == lab.run(ids["007"][-8:])
        assert lab.traces(run)["sweep"]["angle"][0] == -0.5
        assert lab.trace_units(run)["sweep"]["angle"] == "rad"
        assert lab.models("007")["motor"].parameters == {"alpha": 2.0}
        assert lab.series("qc", "gap").values.tolist() == [2.0, 1.5, -4.0, 2.5]
        assert lab.yield_of("qc").final.rate == 0.75
        assert lab.sql("SELECT count(*) AS runs FROM v_runs") == [{"runs": 5}]
        with pytest.raises(UsageError, match="Did you mean 'serial'"):
            lab.runs(serail="007")
        with pytest.raises(UsageError, match="Did you mean 'fail'"):
            lab.runs(outcome="failed")
