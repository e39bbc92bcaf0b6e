"""``rig inspect`` and ``rig estimate``."""

import io

import numpy as np
import pytest

from rig.cli import charts
from tests.rig.cli.calling import Call, call
from tests.stored import store_run

__all__ = ["call"]

STRAIGHT = "Time (ms);Left (mm);Right (mm);accel_x_g;accel_y_g;accel_z_g\nready\n" + "".join(
    f"{1700000000000 + 125 * n};{n},5;{n},5;0;0;-1\n" for n in range(40)
)


@pytest.fixture
def homeless(tmp_path, monkeypatch, capsys):
    return Call(tmp_path, monkeypatch, capsys)


def test_inspect_needs_no_home_and_keeps_the_files_own_units(tmp_path, homeless):
    (tmp_path / "log.csv").write_text("Motor 7\nCurrent (mA),note\n10,a\n9.9E37,b\n30,c\n", encoding="utf-16")
    found = homeless("inspect", "log.csv", "--json")
    assert (found["rows"], found["skipped"]) == (3, [1])
    assert [(c["name"], c["unit"], c["mean"]) for c in found["columns"]] == [
        ("Current", "mA", 20),
        ("note", None, None),
    ]
    assert "overload on line 4" in homeless("inspect", "log.csv")
    assert "no such file" in homeless("inspect", "lost.csv", exit=2)


def test_estimate_needs_no_home_and_gives_a_row_for_each_row(tmp_path, homeless):
    (tmp_path / "log.csv").write_text(STRAIGHT)
    printed = homeless("estimate", "pose3d", "log.csv", "--method", "odometry", "--param", "track_m=0.1")
    path = np.genfromtxt(io.StringIO(printed), delimiter=",", names=True)
    assert path.dtype.names[:3] == ("time_s", "x_m", "y_m")
    assert path["time_s"].tolist() == [1700000000 + n / 8 for n in range(40)]
    assert path["y_m"] == pytest.approx(np.arange(40) / 1000)
    assert "Skipped line 2." in homeless.err


def test_estimate_writes_a_file_but_never_over_its_log(tmp_path, homeless):
    (tmp_path / "log.csv").write_text(STRAIGHT)
    command = ("estimate", "pose3d", "log.csv", "--method", "odometry", "--param", "track_m=0.1", "-o")
    homeless(*command, "path.csv")
    path = np.genfromtxt(tmp_path / "path.csv", delimiter=",", names=True)
    assert path["y_m"] == pytest.approx(np.arange(40) / 1000)
    assert "the log itself" in homeless(*command, "./log.csv", exit=2)
    assert (tmp_path / "log.csv").read_text() == STRAIGHT


def test_estimate_refuses_a_model_of_another_kind(rig, call):
    (rig.home / "log.csv").write_text(STRAIGHT)
    run = store_run(rig.home / "rig.db", "M-1", models={"motor": {"alpha": 20.0}})
    for choice in (("--serial", "M-1"), ("--model-from", run)):
        said = call("estimate", "pose3d", "log.csv", *choice, exit=2)
        assert ("accel model, only motor" in said, call.out) == (True, "")


def test_a_chart_keeps_an_outlier_among_many_points_and_names_its_rules():
    values = [0.0] * 5000
    values[2500] = 9.0
    top, *_, bottom = charts.plot(values, {"high": 6}, [2500], width=40, height=4).splitlines()
    assert (top.split()[0], top.count("X"), bottom.split()[0]) == ("9", 1, "0")
    assert charts.plot([None, float("nan")]) == ""
