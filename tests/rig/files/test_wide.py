"""The published studies, laid out with their repeat readings side by side."""

from collections import defaultdict

import pytest

from rig.errors import UsageError
from rig.files.reader import read_bytes, read_file
from rig.history import grr, spc
from tests.support import shared


def table(header, rows):
    return read_bytes("\n".join([header, *map(",".join, rows)]).encode(), "wide.csv")


def grouped(data, key):
    groups = defaultdict(list)
    for row, value in enumerate(data.values.tolist()):
        groups[tuple(data.labels[role][row] for role in key)].append(repr(value))
    return [[*labels, *values] for labels, values in groups.items()]


@pytest.mark.parametrize(
    ("header", "cols"),
    [
        ("no,x1,x2,x3,x4,x5", []),
        ("no,a,b,c,d,e", ["value=a..e"]),
        ("no,a,b,c,d,e", ["value=a,b,c,d,6", "subgroup=no"]),
    ],
)
def test_each_row_of_piston_rings_is_a_subgroup(header, cols):
    long = spc.file_readings(read_file(shared("spc/pistonrings.txt")), ["value=diameter", "subgroup=sample"])
    data = spc.file_readings(table(header, grouped(long, ["subgroup"])), cols)
    found = spc.spc_report(data, baseline=25).document()
    assert (found["sigma"], found["outside"]) == (pytest.approx(0.009785, abs=5e-7), [37, 38, 39])


def test_the_gauge_study_is_the_same_with_trials_or_operators_across():
    long = grr.file_readings(read_file(shared("spc/aiag_gauge_rr.csv")), [])
    trials = grouped(long, ["part", "operator"])
    across = defaultdict(list)
    for part, _, *values in sorted(trials):
        across[part] += values
    for wide, cols in (
        (table("Part,Operator,Trial 1,Trial 2,Trial 3", trials), []),
        (table("Part,A1,A2,A3,B1,B2,B3,C1,C2,C3", [[p, *v] for p, v in across.items()]), ["value=A1..C3"]),
    ):
        study = grr.grr_report(grr.file_readings(wide, cols)).study
        assert (study.repeatability, study.reproducibility) == pytest.approx((0.19993, 0.22684), abs=5e-6)


@pytest.mark.parametrize(
    ("cols", "words"),
    [([], r"value=FIRST\.\.LAST"), (["value=a..b"], "differ in unit"), (["value=a,z"], "no column 'z'")],
)
def test_columns_that_may_not_be_repeats_are_refused(cols, words):
    with pytest.raises(UsageError, match=words):
        spc.file_readings(table("a (mm),b (cm)", [["1.5", "2.5"]] * 3), cols)


def test_the_number_of_a_trial_is_not_taken_for_a_missing_reading():
    with pytest.raises(UsageError, match="is value"):
        grr.file_readings(table("part,operator,trial", [["1", "A", "1"], ["1", "A", "2"]]), [])


def test_operators_are_not_pooled_in_silence():
    rows = [[part, who, "1.5"] for part in "12" for who in "AB"]
    assert "add --col operator=who" in grr.file_readings(table("part,who,value", rows), []).notes[-1]
    with pytest.raises(UsageError, match="several operators"):
        grr.file_readings(table("Part,Trial 1,Trial 2,Trial 1,Trial 2", [["1", *["1.5"] * 4]] * 2), [])
