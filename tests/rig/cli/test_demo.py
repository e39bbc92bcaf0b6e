"""`rig demo` on a few items of its programme. The whole takes most of a minute."""

import pytest

from rig.cli import demo
from rig.demo.programme import SHORT_LIVED, earlier_nights, tonight
from tests.rig.cli.calling import Call


def test_the_programme_has_a_lot_with_defects_the_papers_motors_a_robot_and_lives_to_fit():
    requests = [item.request for item in tonight()]
    sensors = [each for each in requests if each.plan.startswith("paintpot")]
    assert (len(sensors), sum(each.defect != "none" for each in sensors)) == (20, 4)
    assert {"AMiR-1", "AMiR-2", "AMiR-3"} <= {each.part for each in requests}
    assert requests[-1].plan == "docking"
    assert sum(item.request.part == SHORT_LIVED for item in earlier_nights()) >= 3


def test_the_demo_gives_reasons_and_yield_and_can_be_run_twice(tmp_path, monkeypatch, capsys):
    few = [item for item in tonight() if item.request.serial in ("W-401", "W-407")]
    life = [item for item in earlier_nights() if item.request.part == SHORT_LIVED][:1]
    motor = [item for item in earlier_nights() if item.request.serial == "M-001"][:1]
    monkeypatch.setattr(demo, "tonight", lambda: few)
    monkeypatch.setattr(demo, "earlier_nights", lambda: motor + life)
    monkeypatch.delenv("RIG_HOME", raising=False)
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        with pytest.raises(demo.typer.Exit) as done:
            demo.demo()
        shown = capsys.readouterr().out
        assert done.value.exit_code == 0
        assert "loses contact" in shown
        assert "1 of 2 (50%)" in shown
        assert "rig --home rig-demo serve" in shown
    rig = Call(tmp_path / "rig-demo", monkeypatch, capsys)
    runs = rig("runs", "--json")
    assert [run["plan"] for run in runs] == ["paintpot-wheel"] * 4 + ["paintpot-life", "motor-model"]
    assert {run["source"] for run in runs} == {"virtual"}
    assert runs[-1]["tags"] == {"supply": "e36312a", "dmm": "dmm6500"}
    assert all(model in rig("show", runs[-1]["id"]) for model in ("E36312A", "DMM6500"))
