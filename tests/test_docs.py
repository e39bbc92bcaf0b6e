"""The manual's links lead somewhere, and its commands, settings and code suit today's product."""

import re
import shlex
import shutil
import threading
import time
import tomllib
from contextlib import closing, suppress
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from drivers import catalog
from drivers.driver import Connection
from drivers.roles import BenchError
from drivers.trackers.feed import PoseFeed
from rig.catalog import load_plan
from rig.cli.app import find_command, parser_of, take_global_options
from rig.cli.options import pairs
from rig.config.model import Bench, Config
from rig.config.template import initialise
from rig.engine.offline import analyze
from rig.engine.parameters import parse_params
from rig.engine.requests import RunRequest
from rig.engine.settings import defaults_for, limits_for
from rig.engine.wiring import real_wiring
from rig.home import Home
from rig.service import timetable
from tests.drivers.served import served
from tests.rig.cli.calling import Call
from tests.support import ROOT, Rig, closed_port, eventually

EXAMPLES = ROOT / "docs" / "examples"
SWEEP = "voltage_v,speed_rpm\n" + "".join(f"{volts},{22 * volts - 4}\n" for volts in range(1, 7))
PAGES = [path.relative_to(ROOT).as_posix() for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])]


@cache
def tokens(path):
    return MarkdownIt("js-default").parse(path.read_text(encoding="utf-8"))


def blocks(page, *languages):
    return [each for each in tokens(ROOT / page) if each.type == "fence" and each.info in languages]


def spans(page):
    return [span for each in tokens(ROOT / page) for span in each.children or ()]


def every_block(*languages):
    return [
        pytest.param(block.content, id=f"{page}:{block.map[0] + 1}")
        for page in PAGES
        for block in blocks(page, *languages)
    ]


def anchors(path):
    """As GitHub makes them."""
    found = tokens(path)
    titles = [found[at + 1].content for at, each in enumerate(found) if each.type == "heading_open"]
    slugs = [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]
    return {f"{slug}-{n}" if (n := slugs[:at].count(slug)) else slug for at, slug in enumerate(slugs)}


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("RIG_HOME", "RIG_DEBUG"):
        monkeypatch.setenv(name, "")  # So that --home and --debug in an example do not outlast the test.
    initialise(tmp_path / "lab")
    shutil.copy(EXAMPLES / "resistor_check.py", tmp_path / "lab" / "plans")
    with closing(Home(tmp_path / "lab")) as made:
        yield made


@pytest.mark.parametrize("page", PAGES)
def test_links_and_anchors_resolve(page):
    broken = []
    for link in filter(None, (span.attrGet("href") or span.attrGet("src") for span in spans(page))):
        parts = urlsplit(link)
        target = (ROOT / page).parent / unquote(parts.path) if parts.path else ROOT / page
        if not (
            parts.scheme or (target.exists() and (not parts.fragment or parts.fragment in anchors(target)))
        ):
            broken.append(link)
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {urlsplit(span.attrGet("href") or "").path for span in spans("README.md")}
    assert {page for page in PAGES if page.startswith("docs/")} - linked == set()


@pytest.mark.parametrize("page", PAGES)
def test_files_and_benchmarks_that_a_page_names_exist(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    files = re.findall(r"(?<![\w/.])((?:benchmarks|tests|docs|firmware)/[\w/]+\.(?:py|c|h|md))\b", text)
    files += [
        f"{module.replace('.', '/')}.py"
        for module in re.findall(r"-m ((?:benchmarks|tests)\.[\w.]+\w)", text)
    ]
    assert [file for file in files if not (ROOT / file).exists()] == []


@pytest.mark.parametrize("text", every_block("toml"))
def test_settings_are_valid_in_a_new_home(text, home):
    fragment, tables = tomllib.loads(text), tomllib.loads(home.config_path.read_text(encoding="utf-8"))
    if "project" in fragment:  # Of a user's own pyproject.toml.
        assert list(fragment["project"]["entry-points"]) == [catalog.ENTRY_POINTS]
        return
    for name, table in fragment.items():
        tables[name] = (
            [*tables.get(name, []), *table] if isinstance(table, list) else tables.get(name, {}) | table
        )
    home.config = config = Config.model_validate(tables)
    for entry in (*config.limits, *config.defaults):
        plan = load_plan(home, entry.plan)
        limits_for(config, plan, entry.part)
        parse_params(plan.params, defaults_for(config, plan, entry.part))
    for name, instrument in config.instruments.items():
        alone = Bench(max_volts=1.0, max_amps=1.0, **{catalog.MODELS[instrument.model].role: name})
        real_wiring(home, "alone", alone)  # It checks the options, and connects to nothing.
    assert len(timetable.check(home).entries) == len(fragment.get("schedule", []))


@pytest.mark.parametrize("page", PAGES)
def test_command_lines_parse_and_name_real_plans_and_parameters(page, home):
    script = "".join(block.content for block in blocks(page, "sh", "console", "")).replace("\\\n", " ")
    for line in re.findall(r"(?m)^(?:\$ )?(?:\S+/)?rig (.+)", script):
        words = take_global_options(shlex.split(re.split(r" (?:>|\||&&) ", line)[0], comments=True))
        _, function, rest = find_command(words)
        given = parser_of(function).make_context(line, rest).params
        if words[0] == "estimate":
            estimate = import_module(f"testplans.estimates.{given['kind']}").estimate
            assert given["method"] in estimate.methods, line
            parse_params(estimate.params, pairs("--param", given["param"]))
        elif given.get("plan"):
            parse_params(load_plan(home, given["plan"]).params, pairs("--param", given.get("param")))


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_flags_in_the_prose_exist(page):
    for span in spans(page):
        if span.type == "code_inline" and re.match(r"rig [a-z]", span.content):
            _, function, rest = find_command(span.content.split()[1:])
            options = parser_of(function).params if callable(function) else ()
            known = {"--home", "--debug", "--help"}
            known |= {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
            assert set(re.findall(r"--[a-z-]+", " ".join(rest))) <= known, span.content


def test_the_readmes_first_commands_do_as_it_says(tmp_path, monkeypatch, capsys):
    (script,) = (block.content for block in blocks("README.md", "sh") if "rig init" in block.content)
    (tmp_path / "my-sweep.csv").write_text(SWEEP)
    call = Call(tmp_path, monkeypatch, capsys)
    for line in script.splitlines():
        _, *words = shlex.split(line, comments=True)
        promised = re.search(r"# exit (\d)", line)
        (Rig(tmp_path) if words[0] == "run" else call)(*words, exit=int(promised[1]) if promised else 0)
    assert re.findall(r"[MW]-\d+", call.out) == ["W-001"]


PYTHON_BLOCKS = {"docs/drivers.md": 1, "docs/history.md": 1, "docs/tracker.md": 1, "docs/virtual-bench.md": 2}
"""How many blocks of each page the tests below run."""


def python(page):
    return [block.content for block in blocks(f"docs/{page}", "python")]


def test_no_python_block_goes_untested():
    assert {page: len(found) for page in PAGES if (found := blocks(page, "python", "py"))} == PYTHON_BLOCKS


def test_the_example_test_of_a_driver_passes():
    (example,) = python("drivers.md")
    names = {"MySupply": catalog.load("dp800", EXAMPLES)}
    exec(example, names)
    names["test_my_driver"]()


def test_the_notebook_reads_the_newest_run(home, monkeypatch, capsys):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home.path.parent))
    sweep = home.path / "sweep.csv"
    sweep.write_text(SWEEP)
    analyze(home, RunRequest("motor-model", "M-001"), [sweep])
    (example,), names = python("history.md"), {}
    exec(example, names)
    names["lab"].close()
    assert float(capsys.readouterr().out.split()[1]) == pytest.approx(22)
    assert list(names["speed"]) == [18, 40, 62, 84, 106, 128]


def test_the_bridge_feeds_the_tracker_driver():
    (example,), port, read = python("tracker.md"), closed_port(), threading.Event()
    assert example.count('("", 7010)') == 1

    class Finished(Exception):
        pass

    def frames():
        yield 1.0, [(0.1, 0.2, 0.0, 0.3, 0.0, 0.0), (0.4, 0.5, 0.0, 0.6, 0.0, 0.0)]
        read.wait()
        raise Finished

    def bridge():
        with pytest.raises(Finished):
            exec(example.replace('("", 7010)', f'("127.0.0.1", {port})'), {"frames": frames})

    def connect():
        with suppress(BenchError):
            return PoseFeed(Connection(f"socket://127.0.0.1:{port}", clock, options={"timeout_s": 60}))

    clock = SimpleNamespace(now=time.monotonic, sleep=time.sleep)
    threading.Thread(target=bridge, daemon=True).start()
    with closing(eventually(connect)) as feed:
        (unit,), (peer,) = eventually(feed.poses), eventually(lambda: feed.poses(1))
    read.set()
    assert (unit.x_m, unit.heading_rad, peer.y_m) == (0.1, 0.3, 0.5)


def test_the_virtual_bench_serves_an_outside_client_and_runs_embedded(capsys):
    outside_client, embedded = python("virtual-bench.md")
    with served(shared=True) as bench:
        exec(outside_client + "supply.close()", {"address": bench.addresses["supply"]})
    assert float(capsys.readouterr().out) == pytest.approx(0.0497, abs=0.001)
    exec(embedded, {})
    assert re.fullmatch(r"socket://127.0.0.1:\d+ 2\d\.\d+ False\n", capsys.readouterr().out)
