"""The queue and its claims, on both databases."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from db.database import Database
from db.errors import RefusedError
from db.jobs import claims, queue
from db.jobs.claims import Offer
from db.jobs.job import Job
from db.jobs.stations import beat, heartbeats
from tests.postgres import postgres, postgres_url  # noqa: F401

VIRTUAL = Offer("s1", "virtual", virtual=True)
LAPSED = -1


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    where = tmp_path / "rig.db" if request.param == "sqlite" else request.getfixturevalue("postgres_url")
    with Database.open(where) as opened:
        yield opened


def add(db, *jobs):
    return queue.add_jobs(db, jobs, limit=1000)


def claim(db, offer=VIRTUAL, lease_s=60):
    return claims.claim(db, offer, lease_s, lambda _: True)


def test_jobs_come_back_as_they_went_in_and_in_their_turn(db):
    odd = Job("p", "'; DROP TABLE jobs; -- :id %s", params={"volts": [1, 2.5]}, tags={"é": '"'})
    first = Job("p", "B", priority=0)
    add(db, odd, first)
    assert queue.open_jobs(db) == [first, odd]
    assert queue.get_job(db, odd.id[-8:].upper()) == odd
    with pytest.raises(queue.UnknownJobError):
        queue.get_job(db, "%")


def test_a_full_queue_takes_none_of_a_batch(db):
    queue.add_jobs(db, [Job("p", "A")], limit=2)
    with pytest.raises(RefusedError, match="at most 2 waiting jobs"):
        queue.add_jobs(db, [Job("p", "B"), Job("p", "C")], limit=2)
    assert queue.waiting_count(db) == 1


def test_a_double_scan_is_one_job_but_a_retest_is_another(db):
    (first,) = add(db, Job("p", "A", attended=True))
    assert add(db, first.twin()) == [first]
    queue.end_job(db, first.id, "done", None)
    assert add(db, first.twin())[0].id != first.id


def test_cancelling_ends_a_waiting_job_and_marks_a_running_one(db):
    running, waiting = add(db, Job("p", "A"), Job("p", "B"))
    copy = claim(db)
    assert queue.cancel_job(db, waiting.id).state == "cancelled"
    assert queue.cancel_job(db, running.id).state == "running"
    assert claims.renew(db, [copy], 60) == {running.id: True}
    assert claim(db) is None
    with pytest.raises(queue.EndedJobError):
        queue.cancel_job(db, waiting.id)


def test_each_job_goes_to_exactly_one_of_many_stations(db):
    jobs = add(db, *(Job("p", f"U-{n}") for n in range(60)))

    def drain(number):
        return [job.id for job in iter(lambda: claim(db, replace(VIRTUAL, station=f"s{number}")), None)]

    with ThreadPoolExecutor(6) as pool:
        claimed = [job_id for ids in pool.map(drain, range(6)) for job_id in ids]
    assert sorted(claimed) == sorted(job.id for job in jobs)


def test_a_claim_does_not_wait_for_one_that_is_being_decided(postgres_url):  # noqa: F811
    with Database.open(postgres_url) as db:
        add(db, Job("p", "A"), Job("p", "B"))
        meanwhile = []
        first = claims.claim(db, VIRTUAL, 60, lambda _: not meanwhile.append(claim(db)))
        assert (first.serial, meanwhile[0].serial) == ("A", "B")


def test_a_job_goes_only_to_a_bench_that_suits_it(db):
    add(
        db,
        Job("p", "A", for_station="s2"),
        Job("p", "A", for_bench="other"),
        Job("p", "B"),
        Job("p", "A"),
        Job("check", "any"),
        Job("p", "C", for_bench="virtual"),
    )
    beat(db, "s1", True, {}, 60)
    real = Offer("s1", "main", virtual=False, serial="A", exempt_plan="check")
    assert [job.plan for job in iter(lambda: claim(db, replace(real, held=True)), None)] == ["check"]
    assert [(job.serial, job.for_bench, job.for_station) for job in iter(lambda: claim(db, real), None)] == [
        ("A", None, None)
    ]
    assert [job.serial for job in iter(lambda: claim(db), None)] == ["C"]


def test_a_kind_of_job_is_declined_once_however_many_there_are(db):
    add(db, *(Job("unknown", f"U-{n}") for n in range(20)), Job("known", "A"))
    asked = []
    claimed = claims.claim(db, VIRTUAL, 60, lambda job: asked.append(job.plan) or job.plan == "known")
    assert (claimed.serial, asked) == ("A", ["unknown", "known"])


def test_a_silent_station_loses_its_claim_and_its_say(db):
    add(db, Job("p", "A"), Job("p", "B"))
    silent, _ = claim(db, lease_s=LAPSED), claim(db)
    assert claims.release_lapsed(db) == 1
    heir = claim(db, replace(VIRTUAL, station="s2"))
    assert heir.id == silent.id
    assert claims.renew(db, [silent], 60) == {}
    claims.report(db, replace(silent, state="done", outcome="fail"))
    assert queue.get_job(db, heir.id).state == "running"
    for outcome in ("pass", "fail"):
        claims.report(db, replace(heir, state="done", outcome=outcome))
    assert (queue.get_job(db, heir.id).outcome, queue.get_job(db, heir.id).station) == ("pass", "s2")


def test_a_lapsed_claim_that_nobody_took_is_taken_up_again(db):
    add(db, Job("p", "A"))
    copy = claim(db, lease_s=LAPSED)
    claims.release_lapsed(db)
    assert claims.renew(db, [copy], 60) == {copy.id: False}
    assert claim(db) is None


def test_a_station_never_claims_a_job_that_it_still_has(db):
    add(db, Job("p", "A"), Job("p", "B"))
    copy = claim(db, lease_s=LAPSED)
    claims.release_lapsed(db)
    assert claims.claim(db, VIRTUAL, 60, lambda _: True, besides=[copy.id]).serial == "B"


@pytest.mark.parametrize(("outcome", "expected"), [("fail", ("done", "s1")), ("error", ("queued", "s2"))])
def test_a_late_verdict_ends_a_job_that_waits_again(db, outcome, expected):
    add(db, Job("p", "A"))
    cut_off = claim(db, lease_s=LAPSED)
    claims.release_lapsed(db)
    claims.report(db, replace(claim(db, replace(VIRTUAL, station="s2")), state="returned"))
    claims.report(db, replace(cut_off, state="done", outcome=outcome))
    job = queue.get_job(db, cut_off.id)
    assert (job.state, job.station) == expected


def test_a_job_that_is_given_back_waits_again_unless_it_was_cancelled(db):
    add(db, Job("p", "A"), Job("p", "B"))
    kept, cancelled = claim(db), claim(db)
    queue.cancel_job(db, cancelled.id)
    for copy in (kept, cancelled):
        claims.report(db, replace(copy, state="returned"))
    assert [queue.get_job(db, job.id).state for job in (kept, cancelled)] == ["queued", "cancelled"]


def test_a_station_is_alive_for_a_lease(db):
    beat(db, "s1", False, {"waiting": 3}, 60)
    beat(db, "s2", False, {}, LAPSED)
    assert [(each.station, each.alive, each.facts) for each in heartbeats(db)] == [
        ("s1", True, {"waiting": 3}),
        ("s2", False, {}),
    ]
