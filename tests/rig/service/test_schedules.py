import sqlite3
from datetime import UTC, datetime, timedelta

import pytest

from db.jobs.firings import record_firing
from db.jobs.queue import end_job, ended_jobs
from db.runs import list_runs
from db.values import now, stamp
from rig.errors import UsageError
from rig.service.cron import Cron
from rig.service.orders import list_jobs
from rig.service.scheduler import jobs_due
from rig.service.service import Service
from rig.service.timetable import check
from tests.serving import bench, ended, station
from tests.support import eventually


def missed_jobs(home):
    return [job for job in ended_jobs(home.database()) if job.state == "missed"]


def schedule(cron="30 2 * * *", plan="quick", more='serial = "A"', name="nightly"):
    return f'[[schedule]]\nname = "{name}"\ncron = "{cron}"\nplan = "{plan}"\n{more}\n'


def hours_ago(hours):
    """The cron line of a daily job that last fired so long ago."""
    then = datetime.now(UTC) - timedelta(hours=hours)
    return f"{then.minute} {then.hour} * * *"


def switch_off_for(home, **how_long):
    """As if the service had last run that long ago."""
    with Service(home):
        pass
    with home.database().write() as session:
        session.run(
            "UPDATE schedule_marks SET handled = :at", at=stamp(datetime.now(UTC) - timedelta(**how_long))
        )


@pytest.mark.parametrize(
    ("off", "on", "expected"),
    [
        ("05T02:30:01", "06T02:29:59", []),
        ("05T20:00", "06T02:30:00", [("queued", "06", 1)]),
        ("05T20:00", "06T08:29", [("queued", "06", 1)]),
        ("05T20:00", "06T08:31", [("missed", "06", 1)]),
        ("05T20:00", "09T03:00", [("missed", "08", 3), ("queued", "09", 1)]),
        ("05T20:00", "09T12:00", [("missed", "09", 4)]),
    ],
)
def test_every_firing_either_runs_within_the_grace_or_is_recorded(tmp_path, off, on, expected):
    (entry,) = check(station(tmp_path, schedule())[1]).entries
    jobs = jobs_due(entry, *(datetime.fromisoformat(f"2026-01-{at}Z") for at in (off, on)))
    assert [(job.state, f"{job.due:%d}", job.firings) for job in jobs] == expected


def test_after_a_restart_a_late_firing_runs_once_and_an_old_one_is_missed(tmp_path):
    old = schedule(hours_ago(2), more='serial = "B"\ngrace_hours = 1', name="strict")
    _, home = station(tmp_path, schedule(hours_ago(2)) + old)
    switch_off_for(home, hours=3)
    with Service(home):
        (late,) = eventually(lambda: [job for job in list_jobs(home) if job.serial == "A"])
        assert ended(home, late).outcome == "pass"
        (missed,) = eventually(lambda: missed_jobs(home))
        assert (missed.schedule, missed.serial) == ("strict", "B")
        assert "grace of 1 h" in missed.reason
    with Service(home) as service:
        ended(home, *service.run_now("strict"))
    assert [job.serial for job in list_jobs(home)].count("A") == 1
    assert [run.start.serial for run in list_runs(home.database())] == ["B", "A"]


def test_firings_behind_a_slow_job_are_counted_and_do_not_pile_up(tmp_path, monkeypatch):
    monkeypatch.setattr(Cron, "parse", lambda _, zone: Cron("* * * * * *", zone))  # Every second.
    _, home = station(tmp_path, schedule(more=f"serial = 'A'\nparams = {{ until = '{tmp_path / 'never'}' }}"))
    with Service(home) as service:
        eventually(lambda: any(job.firings > 1 and "not finished" in job.reason for job in missed_jobs(home)))
        (slow,) = [job for job in list_jobs(home) if job.is_open]
        assert service.run_now("nightly")[0].id == slow.id
        assert service.health().ok


def test_a_schedule_fires_again_once_its_job_has_ended_and_misses_a_full_queue(tmp_path):
    _, home = station(tmp_path, schedule(more='serial = ["A", "B", 7]'))
    db, jobs = home.database(), check(home).entries[0].jobs
    first = record_firing(db, jobs, limit=2)
    assert [(job.serial, job.state) for job in first] == [("A", "queued"), ("B", "queued"), ("7", "missed")]
    end_job(db, first[0].id, "done", None)
    assert [job.state for job in record_firing(db, [job.twin() for job in jobs], 9)] == [
        "queued",
        "missed",
        "queued",
    ]


def test_a_firing_that_meets_a_locked_database_is_stored_afterwards(tmp_path, monkeypatch):
    _, home = station(tmp_path, schedule(hours_ago(9)))
    switch_off_for(home, hours=10)
    attempts = []

    def locked_at_first(*args):
        attempts.append(now())
        if len(attempts) == 1:
            raise sqlite3.OperationalError("database is locked")
        return record_firing(*args)

    monkeypatch.setattr("rig.service.scheduler.record_firing", locked_at_first)
    with Service(home) as service:
        eventually(lambda: missed_jobs(home) and service.health().ok)
    assert len(attempts) == 2


def test_a_mark_from_a_clock_that_ran_years_ahead_does_not_silence_the_schedule(tmp_path, monkeypatch):
    monkeypatch.setattr(Cron, "parse", lambda _, zone: Cron("* * * * * *", zone))
    _, home = station(tmp_path, bench("real") + schedule())
    switch_off_for(home, days=-4000)
    before = sum(job.firings for job in list_jobs(home))
    with Service(home):
        eventually(lambda: sum(job.firings for job in list_jobs(home)) > before)


def test_a_backup_that_was_due_is_made(tmp_path):
    _, home = station(tmp_path, f'[service]\nbackup = "{hours_ago(9)}"\nbackup_folder = "copies.d"\n')
    switch_off_for(home, hours=10)
    with Service(home):
        (copy,) = eventually(lambda: list(tmp_path.glob("copies.d/rig-*.db")))
    with sqlite3.connect(copy) as connection:
        assert connection.execute("SELECT name FROM schedule_marks").fetchall() == [("backup",)]


def test_a_bench_check_without_a_serial_goes_first_on_every_real_bench(tmp_path):
    _, home = station(
        tmp_path, bench("a") + bench("b") + schedule() + schedule(plan="bench-check", more="", name="c")
    )
    test, checks = (entry.jobs for entry in check(home).entries)
    assert [(job.serial, job.for_bench) for job in checks] == [("a", "a"), ("b", "b")]
    assert checks[0].priority < test[0].priority


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        (schedule(cron="30 2 * *"), "'nightly'.*five fields"),
        (schedule(cron="0 0 30 2 *"), "never comes"),
        (schedule(more='serial = "A"\ntimezone = "berlin"'), "Did you mean 'Europe/Berlin'"),
        (schedule(more='serial = "A"\ntimezone = "../x"'), "Unknown time zone"),
        (schedule(more='serial = "A"\ntimezone = "Europe"'), "Unknown time zone"),
        (schedule(plan="quik"), "Did you mean 'quick'"),
        (schedule(more=""), "needs a serial"),
        (schedule(more='serial = "A"\nbench = "nowhere"'), "no bench 'nowhere'"),
        (schedule(more='serial = "A"\nparams = { vlaue = 1 }'), "Did you mean 'value'"),
        (schedule() + schedule(), "2 schedules are named"),
        (bench("real") + schedule(plan="motor-model"), "needs a supply"),
        ('[service]\nbackup = "daily"', "service.backup"),
    ],
)
def test_a_schedule_that_could_never_work_is_refused(tmp_path, toml, cause):
    with pytest.raises(UsageError, match=cause):
        check(station(tmp_path, toml)[1])


def test_rig_schedule_lists_the_firings_of_each_schedule_in_its_own_zone(tmp_path):
    berlin = schedule("30 2 * * 1-5", more='serial = "A"\ntimezone = "Europe/Berlin"')
    rig, _ = station(tmp_path, berlin + schedule("@weekly", name="weekly"))
    assert rig.json("schedule", "--from", "2026-03-26T12:00:00+01:00", "--count", 2) == [
        {"name": "nightly", "at": "2026-03-27T02:30:00+01:00"},
        {"name": "weekly", "at": "2026-03-29T00:00:00+00:00"},
        {"name": "nightly", "at": "2026-03-30T02:30:00+02:00"},
        {"name": "weekly", "at": "2026-04-05T00:00:00+00:00"},
    ]
