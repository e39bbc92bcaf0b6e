"""The service in this process, with real workers."""

import pytest

from db.benches import clear_unsafe, set_unsafe
from db.jobs.job import Job
from db.jobs.mounts import mount
from db.jobs.queue import add_jobs, get_job
from db.marks import void
from db.runs import count_runs, get_run, run_checkpoint, run_log
from rig.engine.recovery import hold_bench
from rig.engine.wiring import wire
from rig.errors import UsageError
from rig.home import Home
from rig.service import orders
from rig.service.service import Service
from tests.serving import QUICK, bench, ended, station, waiting, working
from tests.stored import store_run
from tests.support import closed_port, eventually


def quick(serial="A", params=None, **fields):
    return Job("quick", serial, params=params or {}, **fields)


def supply(name):
    """The quick plan holds the locks of a bench's instruments, but never dials one."""
    return f'[instruments.{name}]\nmodel = "dp832"\naddress = "TCPIP::127.0.0.1::{closed_port()}::SOCKET"\n'


@pytest.fixture
def gate(tmp_path):
    return tmp_path / "go"


def test_a_crash_a_hang_and_a_lost_plan_stop_neither_the_service_nor_the_next_job(tmp_path, gate):
    rig, home = station(tmp_path)
    rig.add_plan(
        "hangs", QUICK.replace('"quick"', '"hangs"').replace("@plan.step", "@plan.step(timeout_s=0.1)")
    )
    rig.add_plan("lost", QUICK.replace('"quick"', '"lost"'))
    jobs = [
        quick(params={"crash": True}),
        Job("hangs", "B", params={"seconds": 600}),
        Job("lost", "C"),
        quick("D"),
    ]
    orders.submit(home, jobs)
    (tmp_path / "plans" / "lost.py").unlink()
    with Service(home) as service:
        results = [ended(home, job) for job in jobs]
        assert service.health().ok
    assert [job.outcome or job.state for job in results] == ["error", "error", "refused", "pass"]
    assert get_run(home.database(), results[-1].run_id).start.job_id == jobs[-1].id


def test_benches_run_side_by_side_unless_they_share_an_instrument(tmp_path, gate):
    benches = bench("a", 'supply = "one"') + bench("b", 'supply = "two"') + bench("c", 'supply = "one"')
    _, home = station(tmp_path, supply("one") + supply("two") + benches)
    for name in "abc":
        mount(home.database(), name, name.upper())
    with Service(home) as service:
        jobs = [service.submit(quick(serial, {"until": str(gate)})) for serial in "ACB"]
        working(service, jobs[0]), working(service, jobs[2])
        waiting(home, jobs[1], "bench c, which shares an instrument with a")
        gate.touch()
        assert [(job.bench, job.outcome) for job in (ended(home, job) for job in jobs)] == [
            ("a", "pass"),
            ("c", "pass"),
            ("b", "pass"),
        ]


def test_a_job_waits_and_says_why_until_its_bench_is_fit(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.service.dispatcher._ROUND_S", 0.2)
    _, home = station(tmp_path, supply("psu") + bench("real", 'supply = "psu"'))
    db = home.database()
    mount(db, "real", "OTHER")
    set_unsafe(db, "lab", "real", "No answer.")
    failed = store_run(
        home.db_path, "real", "fail", reason="The meter is off.", plan="bench-check", bench="real"
    )
    with Service(home) as service:
        with hold_bench(wire(home, "real"), "a colleague"):
            job = service.submit(quick())
            assert "not mounted on real (which holds OTHER)" in job.reason
            mount(db, "real", "A")
            waiting(home, job, "`rig safe`")
            clear_unsafe(db, "lab", "real")
            waiting(home, job, "The meter is off.")
            void(db, failed, "A lead was loose.")
            waiting(home, job, "a colleague")
            assert count_runs(db) == 1
        assert ended(home, job).outcome == "pass"


def test_a_failed_bench_check_holds_the_bench_until_one_passes(tmp_path):
    _, home = station(tmp_path)
    with Service(home) as service:
        check = service.submit(Job("bench-check", "virtual", defect="meter-gain"))
        job = service.submit(quick())
        assert ended(home, check).outcome == "fail"
        waiting(home, job, "held until bench-check passes")
        service.submit(Job("bench-check", "virtual", defect="none"))
        assert ended(home, job).outcome == "pass"


def test_an_operator_needs_no_mount_and_the_unit_they_took_off_is_not_tested_blind(tmp_path, gate):
    _, home = station(tmp_path, bench("real"))
    mount(home.database(), "real", "A")
    with Service(home) as service:
        scan = quick("B", {"until": str(gate), "question": "Ready?"}, attended=True)
        job = service.submit(scan)
        assert service.submit(scan.twin()).id == job.id
        live = eventually(lambda: (live := service.live(job.id)) and live.question and live)
        assert live.question == "Ready?"
        with pytest.raises(UsageError, match="no longer open"):
            service.answer(job.id, "stale", live.question_number - 1)
        service.answer(job.id, "yes", live.question_number)
        # Starting this one when B's test ends would test B under C's name.
        assert ended(home, service.submit(quick("C", attended=True))).state == "refused"
        gate.touch()
        assert "Answered yes" in [line.text for line in run_log(home.database(), ended(home, job).run_id)]
        waiting(home, service.submit(quick("A")), "may no longer be mounted")


def test_a_scan_that_meets_a_fault_is_refused_and_never_starts_later(tmp_path):
    _, home = station(tmp_path, bench("real"))
    with Service(home):
        with home.database().write() as session:
            session.run("ALTER TABLE units RENAME TO gone")
        (job,) = add_jobs(home.database(), [quick(attended=True)], limit=1)
        assert ended(home, job).state == "refused"


def test_a_plan_that_asks_is_refused_unattended_on_hardware_alone(tmp_path):
    rig, home = station(tmp_path, bench("real"))
    rig.add_plan("asks", QUICK.replace('"quick"', '"asks", asks=True'))
    with pytest.raises(UsageError, match="needs a person"):
        orders.submit(home, [Job("asks", "A")])
    assert orders.submit(home, [Job("asks", "A", for_bench="virtual")])[0].reason is None


def test_cancelling_stops_a_running_job_and_an_attended_one_goes_first(tmp_path, gate):
    _, home = station(tmp_path)
    with Service(home) as service:
        slow = service.submit(quick("A", {"until": str(gate), "checkpoint": True}))
        working(service, slow)
        later = service.submit(quick("B"))
        first = service.submit(quick("C", {"until": str(gate)}, attended=True))
        home.config_path.write_text("broken")
        orders.cancel(Home(tmp_path), slow.id[-8:])
        working(service, first)
        assert service.cancel(later.id).state == "cancelled"
        service.cancel(first.id)
        results = [ended(home, job) for job in (slow, first, later)]
    assert [(job.state, job.outcome) for job in results] == [("cancelled", "aborted")] * 2 + [
        ("cancelled", None)
    ]


def test_after_a_stop_only_a_run_with_a_checkpoint_goes_on(tmp_path, gate):
    _, home = station(tmp_path, bench("second", "virtual = true"))
    with Service(home) as service:
        life = service.submit(quick("A", {"until": str(gate), "checkpoint": True}))
        plain = service.submit(quick("B", {"until": str(gate)}))
        run_id = working(service, life).run_id
        working(service, plain)
    assert get_job(home.database(), plain.id).outcome == "aborted"
    assert run_checkpoint(home.database(), run_id).state == {"entered": 1}
    gate.touch()
    with Service(home):
        assert (ended(home, life).outcome, ended(home, life).run_id) == ("pass", run_id)
    assert count_runs(home.database()) == 2


def test_an_edit_is_picked_up_and_a_broken_one_leaves_the_last_good_in_force(tmp_path):
    rig, home = station(tmp_path)
    with Service(home) as service:
        rig.configure('[[limits]]\nplan = "quick"\nvalue = { high = 0.5 }')
        eventually(lambda: service.home.config.limits)
        good = home.config_path.read_text()
        for broken, cause in [("", "no bench"), (f"{good}\nnot toml", "line")]:
            (tmp_path / "next").write_text(broken)
            (tmp_path / "next").replace(home.config_path)
            eventually(lambda cause=cause: cause in "".join(service.health().problems))
        assert service.health().ok
        assert ended(home, service.submit(quick())).outcome == "fail"
        home.config_path.write_text(good)
        eventually(lambda: not service.health().problems)


def test_health_tells_when_the_queue_or_the_scheduler_has_stopped_working(tmp_path):
    _, home = station(tmp_path)
    with Service(home) as service:
        eventually(lambda: service.health().ok)
        with pytest.raises(UsageError, match="already"), Service(home):
            pass
        with home.database().write() as session:
            session.run("ALTER TABLE bench_mounts RENAME TO gone")
        eventually(lambda: not service.health().queue)
        assert service.health().scheduler
    eventually(lambda: not service.health().scheduler)
