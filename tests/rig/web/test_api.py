import csv
import io
import statistics
from datetime import UTC, datetime, timedelta

import pyarrow.parquet
import pytest
import schemathesis
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from db.jobs.job import Job
from db.jobs.queue import add_jobs
from tests.history import SPIKE
from tests.postgres import postgres, postgres_url  # noqa: F401
from tests.stored import Lab, judged, store_run
from tests.support import closed_port, eventually

MOTOR_LOG = "U (V);n\n" + "".join(f"{volts};{22 * volts - 3}\n" for volts in range(1, 9))


def ended(client, job):
    return eventually(lambda: (now := client.get(f"/api/jobs/{job['id']}").json())["ended"] and now)


def test_runs_units_and_statistics_are_what_the_commands_print(site):
    run = site.runs["failed"]
    for address, command in {
        "/api/runs?lot=A&outcome=fail": ("runs", "--lot", "A", "--outcome", "fail"),
        f"/api/runs/{run[-8:]}": ("show", run),
        "/api/units/A-0": ("unit", "A-0"),
        "/api/yield?plan=drawn&what_if=level=:2.5": ("yield", "drawn", "--what-if", "level=:2.5"),
    }.items():
        assert site.client.get(address).json() == site.rig.json(*command), address


@pytest.mark.parametrize("deepest_offset", [1000, 0])
def test_the_links_lead_through_every_run_once(site, monkeypatch, deepest_offset):
    monkeypatch.setattr("rig.web.views.listing._DEEPEST_OFFSET", deepest_offset)
    seen, address = [], "/api/runs?lot=A&limit=5"
    while address:
        answer = site.client.get(address)
        assert answer.headers["X-Total-Count"] == "12"
        seen += [run["serial"] for run in answer.json()]
        address = answer.links.get("next", {}).get("url")
    assert seen == ["A-0", "A-0", *(f"A-{n}" for n in range(9, -1, -1))]


@pytest.mark.parametrize(
    ("address", "body", "status", "cause"),
    [
        ("/api/runs/ffffffffffff", None, 404, "No run"),
        ("/api/units/A-00", None, 404, "Did you mean 'A-0'"),
        ("/api/plans/quik", None, 404, "Did you mean 'quick'"),
        ("/api/runs?since=soon", None, 400, "not a time"),
        ("/api/runs?seral=A-1", None, 422, "seral"),
        ("/api/runs?limit=100000", None, 422, "1000"),
        ("/api/runs?central=true", None, 400, "No shared database"),
        ("/api/spc?plan=drawn&measurement=levl", None, 400, "Did you mean 'level'"),
        ("/api/jobs", {"plan": "../plans/quick.py", "serial": "S"}, 400, "Unknown plan"),
        ("/api/jobs", {"plan": "quick", "serial": " "}, 400, "empty"),
        ("/api/jobs", {"plan": "quick"}, 422, "serial"),
        ("/api/jobs", {"plan": "quick", "serial": "S", "params": {"valu": 1}}, 400, "value"),
        ("/api/jobs/ffffffff/cancel", {}, 404, "no job"),
        ("/api/stop", {"bench": "other"}, 400, "no bench"),
    ],
)
def test_a_wrong_request_gets_its_cause(site, address, body, status, cause):
    answer = site.client.request("GET" if body is None else "POST", address, json=body)
    assert answer.status_code == status and cause in answer.json()["detail"]


def test_a_job_runs_and_names_its_run(site):
    made = site.client.post("/api/jobs", json={"plan": "quick", "serial": " Q-1\r\n", "params": {"value": 5}})
    assert made.status_code == 201
    job = ended(site.client, made.json())
    run = site.client.get(f"/api/runs/{job['run_id']}").json()
    assert (run["serial"], run["outcome"], run["measurements"]["value"]["value"]) == ("Q-1", "fail", 5)
    assert site.client.post(f"/api/jobs/{job['id']}/cancel").status_code == 409
    assert "Q-1" in [each["serial"] for each in site.client.get("/api/overview").json()["digest"]["setbacks"]]
    assert "Q-1" in site.client.get("/").text.partition("Needs attention")[2].partition("</section>")[0]


def test_stop_also_cancels_the_job_that_would_start_next(site):
    first, second = site.client.post("/api/schedules/nightly%2Fquick/run").json()
    eventually(lambda: site.client.get(f"/api/jobs/{first['id']}/live").json()["progress"])
    stopped = site.client.post("/api/stop", json={"bench": "virtual"}).json()
    assert [job["id"] for job in (*stopped["running"], *stopped["waiting"])] == [first["id"], second["id"]]
    assert [(bench["bench"], bench["safe"]) for bench in stopped["benches"]] == [("virtual", True)]
    assert ended(site.client, first)["outcome"] == "aborted"
    assert ended(site.client, second)["started"] is None


def test_a_plot_keeps_its_spike_and_survives_a_function_that_raises(site):
    plots = site.client.get(f"/api/runs/{site.runs['retest']}/plots").json()
    (figure,), (note,) = plots["figures"], plots["notes"]
    line = figure["data"][0]
    assert len(line["y"]) < 5000 and line["x"][line["y"].index(9.0)] == SPIKE / 1000
    assert "ZeroDivisionError" in note and "drawn.py" in note


def test_a_run_whose_plan_is_gone_shows_its_raw_traces(site):
    text = site.client.get(f"/runs/{site.runs['orphan']}").text
    assert "does not load here" in text and "wave: level" in text and "PASS" in text


def test_exports_keep_real_runs_apart(site):
    rows = list(csv.DictReader(io.StringIO(site.client.get("/api/export?serial=A-0").text)))
    assert [row["level"] for row in rows] == ["2.25", "2.0"]
    samples = site.client.get(f"/api/export?run={site.runs['retest']}&table=traces&format=parquet").content
    assert pyarrow.parquet.read_table(io.BytesIO(samples))["level_v"][SPIKE].as_py() == 9.0


def test_users_text_stays_text_in_pages_and_headers(site):
    by_serial = {"serial": site.hostile}
    unit = site.client.get("/find", params={"q": site.hostile}).headers["location"]
    answers = [
        site.client.get(address, params=params, headers={"Accept": "text/html"})
        for address, params in (
            (f"/runs/{site.runs['hostile']}", None),
            (unit, None),
            ("/runs", by_serial),
            ("/quality", {"plan": "drawn", "lot": site.hostile}),
            ("/runs", {"since": site.hostile}),
        )
    ]
    assert [each.status_code for each in answers] == [200, 200, 200, 200, 400]
    for answer in answers:
        assert "<img src=x" not in answer.text and "&lt;img src=x" in answer.text and "{{7*7}}" in answer.text
        assert "script-src 'self';" in answer.headers["Content-Security-Policy"]
    name = site.client.get("/api/export", params=by_serial).headers["Content-Disposition"]
    assert name == 'attachment; filename="runs-script-img-src-x-onerror-alert-1-7-7.csv"'


def test_an_uploads_name_is_never_a_path(site):
    fields = {"plan": "motor-model", "serial": "U-1", "col": "speed=n:rpm"}
    made = site.client.post("/api/analyze", data=fields, files={"file": ("../../bench 1.csv", MOTOR_LOG)})
    assert made.json()["measurements"]["alpha"]["value"] == pytest.approx(22)
    assert "<dd>bench 1.csv</dd>" in site.client.get(f"/runs/{made.json()['id']}").text
    empty = site.client.post("/api/analyze", data=fields, files={"file": ("..", b"")})
    assert empty.status_code == 400 and "empty" in empty.json()["detail"]


def test_an_old_log_that_is_given_its_date_does_not_replace_a_newer_model(site):
    def upload(**more):
        fields = {"plan": "motor-model", "serial": "U-2", "col": "speed=n:rpm", **more}
        return site.client.post("/api/analyze", data=fields, files={"file": ("log.csv", MOTOR_LOG)}).json()

    newer, older = upload(), upload(taken="2020-02-03")
    assert older["taken"].startswith("2020-02-03T00:00")
    assert site.client.get("/api/models?serial=U-2").json()["models"]["motor"]["run_id"] == newer["id"]
    assert "in the future" in upload(taken="2999-01-01")["detail"]


def test_a_mistyped_filter_keeps_its_form_and_says_what_is_wrong(site):
    for address, status, words in (
        ("/runs?lot=A&since=last+week", 400, "is not a time"),
        ("/quality?lot=A&plan=drawn&measurement=level&low=3&high=1", 400, "would be above"),
        ("/runs?lot=A&serial=A-00", 200, "Did you mean &#39;A-0&#39;"),
    ):
        answer = site.client.get(address)
        assert answer.status_code == status and words in answer.text and 'name="lot" value="A"' in answer.text


def test_the_overview_looks_back_over_a_weekend(idle):
    app = idle()
    friday = datetime.now(UTC) - timedelta(days=2.5)
    store_run(app.state.service.home.db_path, "FRI-1", "fail", started=friday)
    with app.state.service.home.database().write() as session:
        session.run("UPDATE runs SET ended = started")
    client = TestClient(app, "http://localhost")
    assert client.get("/api/overview").json()["digest"]["setbacks"] == []
    assert [each["serial"] for each in client.get("/api/overview?days=3").json()["digest"]["setbacks"]] == [
        "FRI-1"
    ]
    assert (
        "Nothing needs you" in client.get("/").text and "Nothing needs you" not in client.get("/?days=3").text
    )


def test_a_job_that_waited_all_night_needs_attention(idle):
    app = idle()
    client, db = TestClient(app, "http://localhost"), app.state.service.home.database()
    add_jobs(db, [Job("quick", "NEW", reason="It waits its turn.")], 9)
    night = datetime.now(UTC) - timedelta(hours=6)
    add_jobs(db, [Job("quick", "OLD", reason="OLD is not mounted on main.", created=night)], 9)
    shown = client.get("/").text
    assert "OLD is not mounted on main." in shown and "It waits its turn." not in shown


def test_an_empty_home_says_what_to_do_on_every_page(idle):
    client = TestClient(idle(), "http://localhost")
    for address, words in {
        "/": "Nothing ran in the last 24 hours",
        "/runs": "No runs yet",
        "/quality": "No runs yet",
        "/queue": "Nothing is scheduled",
        "/api": "/api/jobs",
    }.items():
        assert words in client.get(address).text


def test_parts_with_different_limits_never_share_a_capability(idle, tmp_path):
    client = TestClient(idle(), "http://localhost")
    made = [("small", value, 1, 3) for value in (1.8, 1.9, 2.0, 2.1, 2.2)] + [("large", 20.0, 19, 22)]
    for day, (part, value, low, high) in enumerate([*made, (None, 50.0, 0, None)]):
        measured = {"gap": judged(value, low, high)}
        store_run(tmp_path / "idle" / "rig.db", f"S-{day}", "pass", measured, part=part, lot="L", day=day)
    ppk = f"{1 / (3 * statistics.stdev(value for _, value, _, _ in made[:5])):.3g}"
    quality = client.get("/quality").text
    assert "only gap of small" in quality and ppk in quality and "part=large" in quality
    assert '<input type="hidden" name="part" value="small">' in quality
    assert "different limits" not in client.get("/quality?part=large").text
    report = client.get("/api/report?lot=L").text.partition("<body")[2].partition("</main>")[0]
    assert all(each in report for each in (ppk, "gap of small", "gap of large", "gap of units with no part"))
    for route in ("spc", "trend"):
        (note,) = client.get(f"/api/{route}?plan=qc&measurement=gap").json()["notes"][:1]
        assert "different limits (small, large, no part number)" in note


def test_another_stations_runs_are_found_in_the_shared_database(idle, postgres_url, tmp_path):  # noqa: F811
    other = Lab(tmp_path / "other.db", postgres_url)
    run = other.store("FAR-1", "fail", {"level": judged(5, 1, 3)}, station="annex", lot="B")
    assert other.db.is_postgres
    other.close()
    app = idle(f'[central]\nurl = "{postgres_url}"')
    client = TestClient(app, "http://localhost")
    assert "on every station" in client.get("/").text and "annex" in client.get(f"/runs/{run}").text
    assert "FAR-1" not in client.get("/runs").text
    for address in ("/runs?", "/units/FAR-1?", "/api/report?lot=B&", "/api/export?"):
        assert "FAR-1" in client.get(f"{address}central=true").text
    assert "level too high" in client.get("/quality?central=true").text
    assert "The queue is empty" in client.get("/queue/shared").text
    app.state.service.home.close()


def test_the_overview_outlives_the_shared_database(idle):
    client = TestClient(
        idle(f'[central]\nurl = "postgresql://127.0.0.1:{closed_port()}/rig"'), "http://localhost"
    )
    assert "Only this station&#39;s results are shown" in client.get("/").text


def test_schemathesis_finds_no_server_error_and_no_wrong_shape(idle):
    """The service is not started, so whatever is queued never runs, and /healthz rightly says 503."""
    app = idle(history=True)
    known = TestClient(app, "http://localhost")
    real = {
        "plan": "drawn",
        "measurement": "level",
        "serial": "A-0",
        "run": known.get("/api/runs").json()[0]["id"],
    }
    real["job"] = known.post("/api/jobs", json={"plan": "quick", "serial": "S"}).json()["id"]
    schema = schemathesis.openapi.from_asgi("/openapi.json", app, headers={"Host": "localhost"})
    checks = [not_a_server_error, status_code_conformance, response_schema_conformance]
    served = set()

    def send(case):
        response = case.call(headers={"Host": "localhost"})
        assert response.status_code != 403
        case.validate_response(response, checks=checks)
        if response.status_code < 300:
            served.add(case.operation.label)

    for found in schema.exclude(path="/healthz").get_all_operations():
        operation = found.ok()

        @settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(operation.as_strategy())
        def fuzz(case):
            send(case)
            # Random names seldom get past a look-up, so each case goes again with names that exist.
            required = {each.name for each in case.operation.iter_parameters() if each.is_required}
            for part in (case.path_parameters, case.query):
                for name in required & real.keys() & set(part or ()):
                    part[name] = real[name]
            if isinstance(case.body, dict) and "plan" in case.body:
                case.body["plan"] = "quick" if case.path == "/api/jobs" else "motor-model"
            send(case)

        fuzz()
    assert len(served) >= 18, served
