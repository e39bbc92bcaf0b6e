import pytest

from db.jobs import claims
from db.jobs.job import Job
from db.jobs.mounts import mount, unmount
from db.jobs.queue import get_job
from db.runs import count_runs
from rig.service import orders
from rig.service.digest import make_digest
from rig.service.service import Service
from tests.night import night
from tests.postgres import PASSWORD, postgres, postgres_url  # noqa: F401
from tests.serving import bench, ended, station, waiting, working
from tests.support import closed_port, eventually


@pytest.fixture(autouse=True)
def _quick_beats(monkeypatch):
    monkeypatch.setattr("rig.service.sharing._BEAT_S", 0.2)


def test_a_night_with_a_killed_station_and_an_outage_loses_and_repeats_nothing(tmp_path, postgres):  # noqa: F811
    result = night(tmp_path, postgres, stations=3, jobs=6, lease_s=6, scheduled=False)
    assert result.passes_per_job == {1: 6}
    assert (result.claims_on_killed_job, result.claims_on_job_in_outage) == (2, 1)
    assert result.local_runs_in_outage == [1, 1]
    assert sorted(outcome for _, outcome, _ in result.in_central) == ["error"] + ["pass"] * 8
    assert "cannot be used" in result.logs
    assert PASSWORD not in result.logs


def test_a_shared_job_goes_where_its_unit_is_and_is_cancelled_from_anywhere(tmp_path, postgres_url):  # noqa: F811
    central = f'[central]\nurl = "{postgres_url}"\n'
    _, desk = station(tmp_path / "desk", central, "desk")
    _, lab = station(tmp_path / "lab", central + bench("real"), "lab")
    (job,) = orders.submit_shared(desk, [Job("quick", "A", params={"until": str(tmp_path / "never")})])
    assert "not running on any station" in job.reason
    with Service(lab) as bench_side:
        eventually(lambda: "not mounted" in orders.list_jobs(desk, central=True)[0].reason)
        with Service(desk) as desk_side:
            eventually(lambda: [each.name for each in desk_side.stations()] == ["desk", "lab"])
            mount(lab.database(), "real", "A")
            working(bench_side, job)
            assert get_job(desk.database(central=True), job.id).station == "lab"
            orders.cancel(desk, job.id[-8:])
            assert ended(desk, job, central=True).state == "cancelled"
        eventually(lambda: make_digest(desk, central=True).headline == "1 stopped, 1 to look at")
        assert "desk has been silent" in make_digest(desk, central=True).concerns[0].text
    desk.close()


def test_a_unit_that_two_stations_believe_they_hold_is_tested_on_neither(tmp_path, postgres_url):  # noqa: F811
    toml = f'[central]\nurl = "{postgres_url}"\n{bench("real")}'
    old, new = (station(tmp_path / name, toml, name)[1] for name in ("old", "new"))
    for home in (old, new):
        mount(home.database(), "real", "A")
    with Service(old) as first, Service(new) as second:
        eventually(lambda: len(first.stations()) == len(second.stations()) == 2)
        job, later = orders.submit_shared(old, [Job("quick", "A"), Job("quick", "B", for_bench="virtual")])
        assert "mounted on new and old" in job.reason
        assert ended(old, later, central=True).outcome == "pass"
        assert get_job(old.database(central=True), job.id).claim == 0
        unmount(old.database(), "real")
        assert ended(old, job, central=True).station == "new"


def test_after_stop_the_shared_queue_does_not_refill_the_bench(tmp_path, postgres_url):  # noqa: F811
    _, home = station(tmp_path, f'[central]\nurl = "{postgres_url}"\n{bench("spare", "virtual = true")}')
    endless = Job("quick", "A", params={"until": str(tmp_path / "never")}, for_bench="virtual")
    first, second = orders.submit_shared(home, [endless, endless.twin(serial="B")])
    with Service(home) as service:
        working(service, first)
        service.stop_bench("virtual")
        (elsewhere,) = orders.submit_shared(home, [Job("quick", "C", for_bench="spare")])
        assert ended(home, elsewhere, central=True).outcome == "pass"
        assert get_job(home.database(central=True), second.id).claim == 0


def test_an_old_claim_starts_nothing_until_it_is_confirmed(tmp_path, postgres_url, monkeypatch):  # noqa: F811
    _, home = station(tmp_path, '[central]\nurl = "${SHARED}"\n')
    monkeypatch.setenv("SHARED", postgres_url)
    central, offer = home.database(central=True), claims.Offer("lab", "virtual", virtual=True)
    kept, cancelled = orders.submit_shared(home, [Job("quick", "A"), Job("quick", "B")])
    for _ in range(2):
        claims.keep_copy(home.database(), claims.claim(central, offer, 60, lambda _: True))
    orders.cancel(home, cancelled.id, central=True)
    home.close()
    monkeypatch.setenv("SHARED", f"postgresql://127.0.0.1:{closed_port()}/rig")
    with Service(home):
        waiting(home, kept, "to confirm")
        monkeypatch.setenv("SHARED", postgres_url)
        assert (ended(home, kept).outcome, ended(home, cancelled).state) == ("pass", "cancelled")
        assert count_runs(home.database()) == 1
