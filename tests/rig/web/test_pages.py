"""The pages in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser import Visitor, drawn
from tests.sim import Sim
from tests.support import eventually

POWERED = """
from testplans import Plan

plan = Plan("powered")
LOAD = plan.trace("load", time="s", current="A")

@plan.step
def hold(run, supply):
    supply.set(3.0, 0.1)
    supply.on()
    while True:
        run.record(LOAD).append(run.now(), supply.read().amps)
        run.wait(0.05)
"""


def runs_of(site, serial):
    return site.client.get("/api/runs", params={"serial": serial}).json()


@pytest.fixture
def scan(page):
    """Scans as a scanner does, into whatever has the focus, with these parameters of the quick plan."""
    if "/station" not in page.url:
        page.goto("/station")
        page.get_by_label("Plan").select_option("quick")

    def scan(typed, **params):
        page.locator("#details").evaluate("details => details.open = true")
        expect(page.locator("[data-parameter=value]")).to_be_visible()
        for name in ("value", "until", "crash", "question"):
            page.locator(f"[data-parameter={name}]").fill(str(params.get(name, "")))
        page.locator("#details summary").click()
        page.keyboard.type(typed)

    return scan


def test_a_double_scan_gives_one_verdict_and_the_focus_returns(site, page, scan):
    scan("S-1\nS-1\n")
    expect(page.locator("#headline")).to_have_text("PASS")
    expect(page.locator("#subject")).to_contain_text("S-1")
    expect(page.locator("#serial")).to_be_focused()
    expect(page.locator("#serial")).to_have_value("")
    assert [run["outcome"] for run in runs_of(site, "S-1")] == ["pass"]
    assert len([job for job in site.client.get("/api/jobs").json() if job["serial"] == "S-1"]) == 1


def test_a_failing_part_says_why_and_a_bench_error_looks_unlike_it(page, scan):
    def look():
        colour = page.locator("#status").evaluate("panel => getComputedStyle(panel).backgroundColor")
        return colour, page.locator("#status use").get_attribute("href")

    scan("S-2\n", value=7)
    expect(page.locator("#headline")).to_have_text("FAIL")
    expect(page.locator("#reason")).to_contain_text(re.compile("7.*limit of 2"))
    expect(page.locator("#result .is-fail")).to_contain_text("value")
    failed = look()
    scan("S-3\n", crash="true")
    expect(page.locator("#headline")).to_have_text("BENCH ERROR")
    expect(page.locator("#reason")).to_contain_text("says nothing about the part")
    assert set(look()).isdisjoint(failed)


def test_a_question_survives_a_reload_and_takes_its_answer(site, page, scan):
    scan("S-4\n", question="Is the <b>lid</b> shut?")
    expect(page.locator("#reason")).to_have_text("Is the <b>lid</b> shut?")
    page.reload()
    expect(page.locator("#answer")).to_be_focused()
    expect(page.get_by_label("Plan")).to_have_value("quick")
    page.keyboard.type("firmly\n")
    expect(page.locator("#headline")).to_have_text("PASS")
    expect(page.locator("#log")).to_contain_text("Answered firmly")
    expect(page.locator("#serial")).to_be_focused()
    assert len(runs_of(site, "S-4")) == 1


def test_a_lot_is_tallied_and_its_part_does_not_follow_to_another_plan(site, page, scan):
    page.locator("#details").evaluate("details => details.open = true")
    page.get_by_label("Part").fill("P-9")
    page.get_by_label("Lot", exact=True).fill("NEW")
    page.get_by_label("Plan").select_option("motor-model")
    expect(page.get_by_label("Part")).to_have_value("")
    page.get_by_label("Plan").select_option("quick")
    expect(page.get_by_label("Part")).to_have_value("P-9")
    expect(page.locator("#headline")).to_have_text("Run details")
    page.set_viewport_size({"width": 1280, "height": 400})
    scan("S-7\n", value=7)
    expect(page.locator("#lot")).to_contain_text("0 of 1 unit passed")
    assert [(run["part"], run["lot"]) for run in runs_of(site, "S-7")] == [("P-9", "NEW")]
    assert page.evaluate("scrollY") == 0
    page.set_viewport_size({"width": 1280, "height": 800})


def test_stop_switches_a_live_supply_off(site, page):
    site.rig.add_plan("powered", POWERED)
    with Sim(site.rig, "--realtime") as sim:
        page.goto("/station?plan=powered")
        page.get_by_label("Serial number").fill("S-5")
        page.keyboard.press("Enter")
        expect(page.locator("#steps .now")).to_contain_text("Hold")
        expect(page.locator("#live .trace")).to_have_count(1)
        assert sim.supply_on()
        page.keyboard.type("S-6\n")
        expect(page.locator("#alerts")).to_contain_text("S-6 was not started")
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#alerts")).to_contain_text(re.compile("bench is safe"))
        assert not sim.supply_on()
    expect(page.locator("#headline")).to_have_text("STOPPED")
    assert [(run["outcome"], run["bench_safe"]) for run in runs_of(site, "S-5")] == [("aborted", True)]
    assert runs_of(site, "S-6") == []


def test_an_upload_is_mapped_and_judged(page):
    log = "Bench notes\nU (V);Current (mA);n\n" + "".join(f"{v};{8 + v};{22 * v - 3}\n" for v in range(1, 9))
    page.goto("/upload")
    page.get_by_label("Plan").select_option("motor-model")
    expect(page.locator("#summary")).to_contain_text("speed_rpm")
    page.get_by_label("Log files").set_input_files(
        {"name": "m.csv", "mimeType": "text/csv", "buffer": log.encode()}
    )
    expect(page.locator("#shape")).to_contain_text("8 rows")
    expect(page.locator("#problem")).to_contain_text("no column speed_rpm")
    page.get_by_label("Column for speed").select_option("3")
    expect(page.locator("#problem")).to_contain_text("has no unit")
    page.get_by_label("Unit for speed").fill("rpm")
    page.get_by_label("Serial number").fill("U-1")
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator(".measurements tr", has_text="rpm/V").first).to_contain_text(
        re.compile(r"alpha.*22 rpm/V", re.S)
    )
    assert drawn(page) >= 1


def test_filters_live_in_the_address_and_reach_the_export(site, page):
    page.goto("/runs?limit=1")
    page.get_by_label("Lot", exact=True).fill("A")
    page.locator("[name=outcome]").select_option("fail")
    page.get_by_role("button", name="Filter").click()
    expect(page).to_have_url(f"{site.url}/runs?outcome=fail&lot=A&limit=1")
    expect(page.locator(".runs tbody")).to_contain_text("A-9")
    page.get_by_role("link", name="Older").click()
    expect(page.locator(".runs tbody")).to_contain_text("A-8")
    expect(page.get_by_role("link", name="Older")).to_have_count(0)
    page.get_by_text("Export").click()
    with page.expect_download() as download:
        page.get_by_label("Runs as CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 3


def test_plot_labels_are_text(site, page):
    page.goto(f"/runs/{site.runs['hostile']}")
    assert drawn(page) == 1
    expect(page.locator("figcaption")).to_have_text(site.hostile)
    for label in (".xtitle", ".legendtext", ".shape-label-text"):
        expect(page.locator(label).first).to_have_text('<a href="/elsewhere">link</a> <b>&amp;')
    expect(page.locator(".main-svg a, main img")).to_have_count(0)


def test_quality_draws_every_chart_and_tries_other_limits(page):
    page.goto("/quality?plan=drawn&lot=A")
    expect(page.locator(".tile", has_text="First-pass yield")).to_contain_text("80.0%")
    expect(page.locator(".card", has_text="Why units failed")).to_contain_text("level too high")
    page.get_by_label("High limit").fill("2.5")
    page.keyboard.press("Enter")
    expect(page.locator("#what-if")).to_contain_text("70.0%")
    expect(page.locator("#what-if + p")).to_contain_text("A-7")
    assert drawn(page) == 3
    page.goto("/quality?plan=drawn")
    assert drawn(page) == 4
    expect(page.locator("figcaption").last).to_have_text("Weibull plot")
    expect(page.locator("main")).to_contain_text("short-lived")


def test_a_unit_shows_its_models_over_time_and_its_mounts(page):
    page.goto("/")
    page.get_by_label("Find a serial").fill("A-0")
    page.keyboard.press("Enter")
    expect(page.locator("figcaption")).to_have_text(["drawn: level", "gain model: slope"])
    assert drawn(page) == 2
    expect(page.locator(".values")).to_contain_text("2.25")
    page.goto("/units/MODULE-1")
    expect(page.locator(".card", has_text="Mounted parts")).to_contain_text("A-1")


def test_nothing_hides_beyond_the_edge_of_a_phone(site, page):
    page.set_viewport_size({"width": 390, "height": 800})
    for address in ("/queue", "/runs?lot=A", f"/runs/{site.runs['failed']}"):
        page.goto(address)
        boxes = page.locator("html, .top nav, .scroll")
        assert boxes.evaluate_all("all => all.filter(box => box.scrollWidth > box.clientWidth).length") == 0
    page.set_viewport_size({"width": 1280, "height": 800})


def test_a_schedule_runs_now_and_its_jobs_are_cancelled(site, page):
    page.goto("/queue")
    page.get_by_label("Run nightly/quick now").click()
    eventually(site.service.running)
    for serial in ("N-2", "N-1"):
        page.get_by_label(f"Cancel quick on {serial}").click()
        expect(page.locator("#ended-jobs tr", has_text=serial)).to_contain_text("Cancelled")
    expect(page.locator("#open-jobs")).to_contain_text("The queue is empty")


def test_the_token_signs_a_browser_in_and_the_other_only_reads(browser, locked):
    visitor = Visitor(browser, locked.url)
    page = visitor.page

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    page.goto("/queue")
    sign_in("a guess")
    expect(page.get_by_role("alert")).to_contain_text("not the token")
    sign_in(locked.read_token)
    expect(page.get_by_role("heading", name="Schedule and queue")).to_be_visible()
    expect(page.get_by_text("Run now")).to_have_count(0)
    page.get_by_role("button", name="Sign out").click()
    page.wait_for_url("**/sign-in")
    sign_in(locked.token)
    page.get_by_role("link", name="Station", exact=True).first.click()
    page.wait_for_load_state()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#alerts")).to_contain_text("The bench is safe")
    assert page.evaluate("document.cookie") == ""
    assert not [url for url in visitor.requests if locked.token in url] and not visitor.strays()
    assert len(visitor.complaints) == 1 and "401" in visitor.complaints[0]
    visitor.context.close()  # Its Station page would poll until the last test.


def test_a_report_draws_its_plots_from_a_file_with_no_request(browser, site, tmp_path):
    file = tmp_path / "unit.html"
    file.write_bytes(site.client.get("/api/report?serial=A-0").content)
    visitor = Visitor(browser, file.as_uri())
    visitor.context.set_offline(True)
    visitor.page.goto(file.as_uri())
    assert drawn(visitor.page) == 2
    visitor.page.emulate_media(media="print")
    visitor.page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= 688
    assert visitor.complaints == [] and visitor.requests == [file.as_uri()]
