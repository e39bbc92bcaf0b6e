import email
import email.policy
import logging
import time
from datetime import UTC, date, datetime, timedelta

import pytest
from aiosmtpd.controller import Controller

from db.benches import set_unsafe
from db.jobs.firings import record_firing
from db.jobs.job import Job
from db.jobs.queue import add_jobs, end_job
from db.values import stamp
from rig.config.environment import expand
from rig.errors import UsageError
from rig.home import Home
from rig.service import scheduler
from rig.service.digest import digest_text, make_digest
from rig.service.scheduler import jobs_due
from rig.service.service import Service
from tests.serving import Webhook, bench, ended, station
from tests.stored import MONDAY, judged, store_run
from tests.support import closed_port, eventually

pytest.importorskip("apprise")
SECRET = "t0p-s3cret"


def notify(*urls, more=""):
    return f"[notify]\nurls = {list(urls)}\n{more}\n"


def end(home, job, state="done", outcome=None, reason="Because."):
    add_jobs(home.database(), [job], 100)
    end_job(home.database(), job.id, state, reason, "0" * 36 if outcome else None, outcome)


@pytest.fixture
def hook():
    with Webhook() as server:
        server.url = f"json://127.0.0.1:{server.server_port}/${{HOOK_KEY}}"
        yield server


@pytest.fixture(autouse=True)
def _secret(monkeypatch):
    monkeypatch.setenv("HOOK_KEY", SECRET)


def test_each_kind_of_trouble_is_told_once_and_a_pass_is_not(tmp_path, hook):
    _, home = station(tmp_path, notify(hook.url))
    end(home, Job("quick", "GOOD"), outcome="pass")
    end(home, Job("quick", "SEEN", attended=True), outcome="fail")
    end(home, Job("quick", "BAD"), outcome="fail", reason="The value is too high.")
    end(home, Job("quick", "BROKE"), outcome="error")
    missed = Job("quick", "M", state="missed", schedule="nightly", ended=MONDAY, reason="Off.")
    record_firing(home.database(), [missed], 1)
    with Service(home):
        eventually(lambda: len(hook.received) == 3)
    with Service(home):
        set_unsafe(home.database(), "lab", "virtual", "The supply is silent.")
        eventually(lambda: hook.titled("UNSAFE"))
    assert [message["title"] for message in hook.received] == [
        "[lab] FAIL: quick on BAD",
        "[lab] ERROR: quick on BROKE",
        "[lab] MISSED: nightly",
        "[lab] UNSAFE: the bench virtual",
    ]
    assert "The value is too high." in hook.received[0]["message"]
    assert hook.received[0]["path"] == f"/{SECRET}"


def test_a_dead_endpoint_delays_no_run_is_retried_and_gives_no_secret_away(
    tmp_path, hook, caplog, monkeypatch
):
    monkeypatch.setattr("rig.service.notifier._FIRST_RETRY_S", 0.1)
    caplog.set_level(logging.DEBUG)
    closed = f"json://user:${{HOOK_KEY}}@127.0.0.1:{closed_port()}/"
    _, home = station(tmp_path, notify(closed, hook.url))
    hook.status = 503
    hook.gate.clear()
    with Service(home) as service:
        jobs = [service.submit(Job("quick", "A", params={"value": value})) for value in (9, 1)]
        assert [ended(home, job).outcome for job in jobs] == ["fail", "pass"]
        hook.gate.set()
        eventually(lambda: hook.refused and len(service.health().problems) == 2)
        shown = repr((service.health(), service.state(), service.home.config, make_digest(home)))
    hook.status = 200
    with Service(home):
        assert [message["title"] for message in eventually(lambda: hook.received)] == [
            "[lab] FAIL: quick on A"
        ]
        hook.status = 503
        end(home, Job("quick", "B"), outcome="fail")
        eventually(lambda refused=hook.refused: hook.refused > refused)
        hook.status = 200
        eventually(lambda: hook.titled("on B"))
    assert SECRET not in shown + caplog.text
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()
    ]


def test_the_digest_and_a_failure_arrive_by_mail_with_users_text_as_text(tmp_path, monkeypatch):
    mails = []

    class Inbox:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Inbox(), hostname="127.0.0.1", port=closed_port(), server_hostname="localhost")
    then = datetime.now(UTC) - timedelta(hours=2)
    url = f"mailto://127.0.0.1:{server.port}?smtp=127.0.0.1&from=rig@example.org&to=lab@example.org"
    daily = f'"{then.minute} {then.hour} * * *"'
    slept = f'[[schedule]]\nname = "n"\ncron = {daily}\nplan = "quick"\nserial = "SLEPT"\ngrace_hours = 1\n'
    _, home = station(tmp_path, slept + notify(url, more=f'on = "fail"\ndigest = {daily}'))
    server.start()
    try:
        with Service(home):
            pass
        with home.database().write() as session:
            session.run("UPDATE schedule_marks SET handled = :at", at=stamp(then - timedelta(hours=1)))
        end(home, Job("quick", "UNWANTED"), "refused")
        end(home, Job("quick", "<b>A</b>\nBcc: x@example.org"), outcome="fail", reason="<script>")
        # A slow firing, so that the digest would otherwise get ahead of it.
        monkeypatch.setattr(scheduler, "jobs_due", lambda *given: time.sleep(0.3) or jobs_due(*given))
        with Service(home):
            eventually(lambda: len(mails) == 2)
    finally:
        server.stop()
    digest, failure = sorted(mails, key=lambda mail: mail["Subject"])
    assert digest["Subject"].startswith("[lab] Digest: 2 did not run")
    assert all(serial in digest.get_body().get_content() for serial in ("UNWANTED", "SLEPT"))
    assert failure["Subject"] == "[lab] FAIL: quick on <b>A</b> Bcc: x@example.org"
    body = failure.get_body()  # Whether Apprise sends HTML depends on its version.
    assert {"html": "&lt;script&gt;", "plain": "<script>"}[body.get_content_subtype()] in body.get_content()


@pytest.mark.parametrize(
    ("url", "cause"),
    [(f"nonsense://{SECRET}", "not a URL"), (SECRET, "not a URL"), ("json://127.0.0.1/${UNSET}", "UNSET")],
)
def test_a_bad_url_is_refused_without_being_quoted(tmp_path, url, cause):
    with pytest.raises(UsageError, match=cause) as refusal:
        Service(station(tmp_path, notify(url))[1])
    assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("${X}", "a/@"),
        ("s://u:${X}@h", "s://u:a%2F%40@h"),
        ("s://${X}", "s://a/@"),
        ("s://h?p=${X}", "s://h?p=a%2F%40"),
    ],
)
def test_a_secret_is_escaped_where_a_url_needs_it(monkeypatch, url, expected):
    monkeypatch.setenv("X", "a/@")
    assert expand(url, "here") == expected


def test_the_digest_counts_what_ended_that_night_and_says_what_needs_a_person(tmp_path):
    meter = (
        f'[instruments.meter]\nmodel = "34461a"\naddress = "none"\ncalibration_due = {date(2026, 1, 20)}\n'
    )
    rig, home = station(tmp_path, bench("real") + meter + "[service]\nlow_disk_gb = 1e9\n")
    for day in range(12):  # They began days ago, and all end on Monday.
        store_run(
            home.db_path,
            "WORN",
            day=day - 12,
            measurements={"ohm": judged(80 + 1.5 * day + day % 2 / 9, 0, 100)},
        )
    store_run(home.db_path, "WORN", measurements={"ohm": judged(98, 0, 100)})
    store_run(home.db_path, "B", "fail", reason="Cracked.")
    store_run(home.db_path, "V", "error", source="virtual")
    add_jobs(home.database(), [Job("quick", "W", reason="Not mounted.")], 9)
    record_firing(
        home.database(), [Job("quick", "M", state="missed", schedule="n", ended=MONDAY, firings=3)], 9
    )
    digest = make_digest(Home(tmp_path), MONDAY - timedelta(hours=1), MONDAY + timedelta(hours=1))
    assert digest.headline == "13 passed, 1 failed, 1 did not run, 1 waiting, 4 to look at; virtual: 1 broke"
    assert [concern.kind for concern in digest.concerns] == ["service", "disk", "calibration", "drift"]
    text = digest_text(digest)
    for words in [
        "qc: 13 passed, 1 failed; yield 92.9%",
        "qc (virtual): 0 passed",
        "Cracked.",
        "3 firings",
        "Not mounted.",
    ]:
        assert words in text
    later = rig.json("digest", "--since", "2026-01-06", "--until", "2026-01-07")
    assert (later["plans"], later["not_run"], later["waiting_count"]) == ([], [], 1)
