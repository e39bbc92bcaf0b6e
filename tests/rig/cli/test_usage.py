"""Help pages, slips in a command line, and tables in a narrow terminal."""

import re
import shlex

import pytest

from rig.cli.app import find_command, parser_of
from rig.cli.commands import COMMANDS
from rig.cli.tables import lay_out
from tests.rig.cli.calling import call

__all__ = ["call"]

WITHOUT_JSON = {"rig systemd"}


def every_command():
    for word in COMMANDS:
        _, target, _ = find_command([word, "--help"])
        for words in [[word]] if callable(target) else ([word, each] for each in target):
            name, function, _ = find_command(words)
            yield name, parser_of(function)


def test_every_command_has_a_whole_help_page_that_fits(call, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    for name, parser in every_command():
        page = call(*name.split()[1:], "--help")
        flags = {flag for each in parser.params for flag in each.opts if flag.startswith("-")}
        assert page.startswith(f"Usage: {name} ")
        assert flags | {"--home", "--debug"} <= set(re.findall(r"--?[a-z-]+", page))
        assert "--json" in flags or name in WITHOUT_JSON
        assert ("--output" in flags) == ("-o" in flags)
        assert [each.name for each in parser.params if not each.help] == [], name
        assert " None" not in page
        assert max(map(len, page.splitlines()[1:])) < 70
    assert "each [[schedule]] in" in call("help", "schedule")
    assert "unarchive" in call("db", "-h")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze motor-model log.csv --serial --json", "--serial has no value. Write it as --serial S."),
        ("runs --lot", "--lot has no value. Write it as --lot L."),
        ("runs --seral W", "Unknown option --seral. Did you mean --serial?"),
        ("runs --xyzzy", "Unknown option --xyzzy. See: rig runs --help"),
        ("analyze log.csv --serial M", "Write: rig analyze PLAN FILE... --serial S"),
        ("db bakup", "Did you mean 'backup'?"),
        ("db", "rig db backup|restore|"),
        ("--json runs", "goes after a command"),
    ],
)
def test_a_slip_gets_one_line_with_its_cure(call, line, message):
    (said,) = call(*line.split(), exit=2).splitlines()
    assert message in said


def test_a_value_that_is_ignored_is_warned_of(call):
    assert (
        call("runs", "--outcome", "fail", "--outcome=error", "--tag", "a=1", "--tag", "b=2", "--json") == []
    )
    assert call.err == "Warning: --outcome takes one value, so 'error' replaces 'fail'.\n"


def test_a_value_may_look_like_an_option(call):
    assert "No run matches" in call("runs", "--serial", "-h", "--lot=--limit")


def test_the_queue_alone_is_its_list(call):
    assert call("queue", "--json") == []


def test_init_suggests_a_command_that_finds_the_new_home(call, rig):
    hint = shlex.split(call("init", "my lab").partition("Next: ")[2])
    assert (rig.home / "my lab" / "rig.toml").exists()
    assert hint[1:4] == ["--home", "my lab", "run"]


PLAN = "from testplans import Plan\nplan = Plan('gap-check')\n"


@pytest.mark.parametrize(
    ("source", "asked", "message"),
    [
        (PLAN, "plans/my_test.py", "Did you mean 'gap-check', from my_test.py?"),
        ("", "my-test", "holds no plan"),
        (f"{PLAN}(", "gap-check", "SyntaxError"),
        (f"{PLAN}(", "motor-modle", "Did you mean 'motor-model'? my_test.py does not load"),
        (f"{PLAN}@plan.step\nasync def go(): pass", "gap-check", "go would never run"),
        (f"{PLAN}@plan.analysis\ndef fit(data, result): yield", "gap-check", "fit would never run"),
    ],
    ids=["its file's name", "no plan", "broken", "a typo beside a broken one", "async", "yield"],
)
def test_a_plan_that_is_not_found_is_explained(call, rig, source, asked, message):
    rig.add_plan("my_test", source)
    assert message in call("plans", asked, exit=2)


HEADERS = ["Run", "Serial", "Outcome", "Reason"]
ROWS = [
    ["117d4efb", "W-001", "fail", "The track is scratched, and a wiper loses contact."],
    ["9e4de7a0", "電位計-2", "pass", ""],
]


@pytest.mark.parametrize(
    ("width", "expected"),
    [
        (
            None,
            """
Run        Serial     Outcome   Reason
----------------------------------------------------------------------------------
117d4efb   W-001      fail      The track is scratched, and a wiper loses contact.
9e4de7a0   電位計-2   pass
""",
        ),
        (
            60,
            """
Run        Serial     Outcome   Reason
------------------------------------------------------------
117d4efb   W-001      fail      The track is scratched, and
                                a wiper loses contact.
9e4de7a0   電位計-2   pass
""",
        ),
        (
            40,
            """
Run       Serial    Outcome
---------------------------
117d4efb  W-001     fail
    The track is scratched, and a wiper
    loses contact.
9e4de7a0  電位計-2  pass
""",
        ),
        (
            26,
            """
Run      117d4efb
Serial   W-001
Outcome  fail
Reason   The track is
         scratched, and a
         wiper loses
         contact.

Run      9e4de7a0
Serial   電位計-2
Outcome  pass
""",
        ),
    ],
    ids=["a pipe", "wrapped", "under its row", "a line a cell"],
)
def test_a_table_fits_without_breaking_a_word(width, expected):
    lines = ["".join(line).rstrip() for line in lay_out(HEADERS, ROWS, width, "-")]
    assert lines == expected.strip().splitlines()
