import numpy as np
import pytest

from rig.errors import UsageError
from rig.files.reader import read_bytes
from rig.files.studies.lives import read_lives


def lives(header, statuses, *cols, failed=()):
    text = f"cycles,{header}\n" + "".join(f"{n}00,{status}\n" for n, status in enumerate(statuses.split(), 1))
    return read_lives(read_bytes(text.encode(), "lives.csv"), cols, failed)


@pytest.mark.parametrize(
    ("header", "statuses", "failed"),
    [
        ("status", "Failed censored FAILED.", ()),
        ("state", "F S f", ()),
        ("x", "broken running dead", ()),
        ("failed", "1 0 1.0", ()),
        ("Event", "yes no yes", ()),
        ("censored", "0 1 0", ()),
        ("Censored", "F T F", ()),
        ("status", "1 0 1", ()),
        ("status (0=failed)", "0 1 0", ()),
        ("Failure Mode", "spring Censored contact", ()),
        ("status", "0 1 0", ["0"]),
        ("status", "2 1 2", ["2"]),
        ("status", "open fine short", ["Open", "short"]),
    ],
)
def test_a_status_may_be_words_letters_or_numbers(header, statuses, failed):
    found = lives(header, statuses, failed=failed)
    assert (found.lives.tolist(), found.failed.tolist()) == ([100, 200, 300], [True, False, True])


@pytest.mark.parametrize(
    ("header", "statuses", "words"),
    [
        ("censor", "1 0 1", "either way.*--failed 0 or --failed 1"),
        ("status", "2 1 2", "either way"),
        ("group", "1 0 1", "either way"),
        ("Censoring Indicator", "1 0 1", "either way"),
        ("flag", "T F T", "either way"),
        ("status", "F removed F", "'removed'.*either way"),
        ("status", "Failed Left Failed", "Only failures and units that survived"),
        ("mode", "a b c", "Say which column .* is status"),
    ],
)
def test_a_status_that_reads_either_way_is_refused(header, statuses, words):
    with pytest.raises(UsageError, match=words):
        lives(header, statuses)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,status\n5,F\n-2,F\n", "line 3 has a life below zero"),
        ("time,status,count\n5,F,1\n6,F,1.5\n", "line 3 has no whole number"),
        ("time,status\n5,F\n6,\n7,C\n", "line 3 has no status"),
        ("time,status\n5,F\n>9,S\n7,F\n", "line 3 has '>9' for a life"),
        ("km;status\n6.700;F\n12.200;F\n", "thousands"),
    ],
)
def test_a_row_that_cannot_be_a_life_is_named(text, words):
    with pytest.raises(UsageError, match=words):
        read_lives(read_bytes(text.encode(), "lives.csv"))


def test_ones_and_zeros_that_the_user_points_out_follow_the_convention_unless_the_header_takes_a_side():
    found = lives("flag", "1 0 1", "status=flag")
    assert found.failed.tolist() == [True, False, True]
    assert "1 was read as failed" in found.assumption
    assert lives("censored", "1 0 1", "status=censored").failed.tolist() == [False, True, False]
    with pytest.raises(UsageError, match="either way"):
        lives("Censor code", "1 0 1", "status=2")


def test_a_bare_list_of_lives_are_all_failures():
    found = read_lives(read_bytes(b"hours\n5\n7\n", "lives.csv"))
    assert found.failed.all()
    assert "every unit counts as failed" in found.remarks[-1]


def test_a_plus_marks_a_unit_that_was_still_running():
    found = read_lives(read_bytes(b"hours\n5\n7+\n9\n", "lives.csv"))
    assert (found.lives.tolist(), found.failed.tolist()) == ([5, 7, 9], [True, False, True])


@pytest.mark.parametrize(
    "text",
    [
        "Time,Failures,Suspensions\n100,2,0\n200,1,\n300,0,2\n",
        "Failures,Suspensions\n100,300\n100,300\n200,\n",
        "time,status,n\n100,F,2\n200,F,1\n300,S,2\n",
        "n,time,status\n1,100,F\n2,100,F\n3,200,F\n4,300,S\n5,300,S\n",
        "Serial,Wear-out\n71,100\n72,100\n73,200\n74,300*\n75,300*\n",
    ],
)
def test_the_same_five_units_in_other_layouts(text):
    found = read_lives(read_bytes(text.encode(), "lives.csv"))
    units = np.repeat(np.column_stack([found.lives, found.failed]), found.counts.astype(int), axis=0)
    assert units.tolist() == [[100, 1], [100, 1], [200, 1], [300, 0], [300, 0]]


def test_millions_of_cycles_are_not_called_cycles():
    assert read_lives(read_bytes(b"Millions of Cycles\n1.5\n2.5\n", "lives.csv")).unit == "millions of cycles"
