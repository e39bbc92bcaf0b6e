"""The published studies, written out on the forms that people fill in by hand."""

import csv

import numpy as np
import pytest

from rig.errors import UsageError
from rig.files.reader import read_bytes
from rig.history import grr, spc
from tests.support import shared

PARTS = ",".join(map(str, range(1, 11)))


@pytest.fixture
def study():
    """The AIAG readings by operator, trial and part."""
    rows = csv.DictReader(shared("spc/aiag_gauge_rr.csv").read_text().splitlines())
    ordered = sorted(rows, key=lambda row: (row["appraiser"], int(row["trial"]), int(row["part"])))
    return np.array([float(row["measurement"]) for row in ordered]).reshape(3, 3, 10)


def line(label, values):
    return ",".join([label, *(f"{value:.2f}" for value in [*values, values.mean()])])


def blocks(study, labels):
    """Each operator's three trials, and then the averages and the ranges. ``labels`` has one for each."""
    return [
        line(label.format(who), values)
        for who, trials in zip("ABC", study, strict=True)
        for label, values in zip(labels.split("|"), [*trials, trials.mean(0), np.ptp(trials, 0)], strict=True)
    ]


def printed_form(study):
    body = [*blocks(study, "{} 1|2|3|Average|Range"), line("Part Average", study.mean((0, 1)))]
    top = ["Data collection sheet", "Parts:,10,Trials:,3", ",Appraiser/Trial #,PART", f",,{PARTS},AVERAGE"]
    return [*top, *(f"{n},{row}" for n, row in enumerate(body, 1)), "17,UCL = D4,0.88"]


def titled_blocks(study):
    body = blocks(study, "1|2|3|Xbar|R")
    return [
        row for n in range(3) for row in (f"Operator {n}", f"Trial,{PARTS},Avg", *body[5 * n : 5 * n + 5])
    ]


def operators_across(study):
    rows = [line(str(part + 1), study[:, :, part].ravel()) for part in range(10)]
    return [",Max,,,Eva,,,Ida,,,", "Part,1,2,3,1,2,3,1,2,3,Mean", *rows, line("Mean", study.mean(2).ravel())]


def a_column_for_each_operator(study):
    rows = [line(f"{p + 1},{t + 1}", study[:, t, p]) for p in range(10) for t in range(3)]
    return ["Part,Trial,Operator A,Operator B,Operator C,Mean", *rows]


def under(top, labels):
    return lambda study: [top, *blocks(study, labels)]


FORMS = {
    "the printed form": printed_form,
    "a titled block for each operator": titled_blocks,
    "operators above their trials": operators_across,
    "a column for each operator": a_column_for_each_operator,
    "operator and trial in one cell": under(f"Appraiser/Trial #,{PARTS},Average", "{} 1|2|3|Average|Range"),
    "a name in mid-block": under(f"Operator,Trial,{PARTS},Average", ",1|{},2|,3|,Mean|,Range"),
    "no trial numbers": under(f"Operator,{PARTS},Average", "{0}|{0}|{0}|Avg {0}|R"),
    "named parts": under(f",Part {PARTS.replace(',', ',Part ')},", "{0}1|{0}2|{0}3|Average|Range 1"),
}


@pytest.mark.parametrize("marks", [",.", ";,"])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_gauge_sheet_gives_the_published_figures(study, form, marks):
    text = "\n".join(form(study)).translate(str.maketrans(",.", marks)) + "\n"
    found = grr.grr_report(grr.file_readings(read_bytes(text.encode(), "sheet.csv"), [])).study
    assert (found.parts, found.operators, found.readings) == (10, 3, 90)
    assert (found.repeatability, found.reproducibility) == pytest.approx((0.19993, 0.22684), abs=5e-6)


@pytest.mark.parametrize(
    "top", ["Operator,Part,1,2,3,Mean", "Operator,Serial,Sample 1,Sample 2,Sample 3,Mean"]
)
def test_trials_across_the_top_are_not_taken_for_parts(study, top):
    rows = [line(f"{who},{p + 1}", study[n, :, p]) for n, who in enumerate("ABC") for p in range(10)]
    table = read_bytes("\n".join([top, *rows, ""]).encode(), "sheet.csv")
    assert grr.grr_report(grr.file_readings(table, [])).study.grr == pytest.approx(0.30237, abs=5e-6)


def test_a_sheet_between_spaces_with_cells_left_out_is_refused(study):
    text = "\n".join(under(f"Operator,Trial,{PARTS},Mean", "{},1|2|3|Mean|Range")(study)).replace(",", " ")
    with pytest.raises(UsageError):
        grr.file_readings(read_bytes(text.encode(), "sheet.txt"), [])


def test_a_chart_with_its_subgroups_across_the_top():
    rings = np.loadtxt(shared("spc/pistonrings.txt"), skiprows=1, usecols=0).reshape(40, 5).T
    rows = {f"x{n}": row for n, row in enumerate(rings, 1)} | {"Range": np.ptp(rings, 0)}
    lines = [["Subgroup", *range(1, 41)], *([label, *row.round(4)] for label, row in rows.items())]
    text = "".join(",".join(map(str, cells)) + "\n" for cells in lines)
    data = spc.file_readings(read_bytes(text.encode(), "chart.csv"), [])
    found = spc.spc_report(data, baseline=25).document()
    assert (found["sigma"], found["outside"]) == (pytest.approx(0.009785, abs=5e-7), [37, 38, 39])


def test_a_column_that_numbers_the_rows_is_not_the_reading():
    data = spc.file_readings(read_bytes(b"batch,viscosity\n1,34.5\n2,33.5\n3,35.5\n", "chart.csv"), [])
    assert data.values.tolist() == [34.5, 33.5, 35.5]
