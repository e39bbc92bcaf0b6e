"""Encodings, workbooks, long files, limits and fuzzing."""

import io
import json
import zipfile
from contextlib import suppress
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.errors import UsageError
from rig.files import limits
from rig.files.channels import pick_channels
from rig.files.forms import delimited
from rig.files.reader import describe, read_bytes, read_file
from rig.files.text import decode
from rig.plain import plain
from testplans.declarations import Columns


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        *((name, "Größe (°),I (µA)\r\n") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        ("utf-16-le", "name = 'Zoë'\n"),
        ("utf-16-be", "name = 'Zoë'\n"),
        ("cp1251", "Время,Напряжение питания двигателя\n1,2\n"),
        ("cp1251", "t, \u0441;U, \u0412\n"),
        ("cp1250", "napięcie prądu,Łódź\n"),
        ("gbk", "时间(s),电压(V)\n"),
        ("cp932", "測定の時間,モーターの電圧\n1,2\n"),
    ],
)
def test_text_comes_back_from_any_encoding(encoding, text):
    assert decode(text.encode(encoding)) == text


def test_a_stray_byte_does_not_spoil_utf8():
    assert decode("°C µA\n".encode() + b"\xff\n") == "°C µA\n\ufffd\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_workbook_gives_its_first_table_with_dates_and_percentages():
    rows = [[None, datetime(2024, 3, 5, 10, 0, n), 1.001 + n, 0.25 * n] for n in range(3)]  # noqa: DTZ001
    book = workbook(Notes=[["Rig", 4]], Log=[["Motor 7"], [], [None, "When", "U (V)", "Duty"], *rows])
    for row in (4, 5, 6):
        book["Log"].cell(row, 4).number_format = "0%"
    table = read_bytes(saved(book), "book.xlsx")
    assert [(c.position, c.name, c.unit, c.values.tolist()) for c in table.columns] == [
        (2, "When", "s", [0, 1, 2]),
        (3, "U", "V", [1.001, 2.001, 3.001]),
        (4, "Duty", "%", [0, 25, 50]),
    ]
    with pytest.raises(UsageError, match="Did you mean 'Log'"):
        read_bytes(saved(book), "book.xlsx", "Logs")


def test_a_sheet_may_have_a_row_for_each_quantity():
    book = workbook(Data=[["Motor 7"], [None, "U (V)", 1, 2, 3], [None, "rpm", 50.5, 100, 150]])
    columns = read_bytes(saved(book), "book.xlsx").columns
    assert [(c.unit, c.values.tolist()) for c in columns] == [("V", [1, 2, 3]), ("rpm", [50.5, 100, 150])]


def test_a_csv_that_sits_in_the_first_column_of_a_sheet_is_split():
    table = read_bytes(saved(workbook(Data=[["a,b"], ["1,2.5"], ["2,3.5"]])), "book.xlsx")
    assert [column.mean for column in table.columns] == [1.5, 3]


def test_a_workbook_too_large_when_unpacked_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    file = io.BytesIO(saved(workbook(Data=[[1, 2]])))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1_000_001))
    with pytest.raises(UsageError, match="1,000,000 bytes when unpacked"):
        read_bytes(file.getvalue(), "book.xlsx")


def test_a_file_past_a_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(UsageError, match="256,000,000 bytes"):
        read_file(tmp_path / "huge.csv")
    with pytest.raises(UsageError, match="2,000 columns"):
        read_bytes((b"1," * 2001 + b"1\n") * 2, "wide.csv")
    with pytest.raises(UsageError, match="characters in one line"):
        read_bytes(b"1" * 100_001, "long.csv")


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), (" ", "."), ("\t", ",")])
@pytest.mark.parametrize("odd", ["", "rebooting", "7|9.9E37", "7|2 mA", "7|", "time_s|I(A)", "7|8|9"])
def test_a_long_file_reads_the_same_by_blocks_as_line_by_line(monkeypatch, separator, decimal, odd):
    lines = ["time_s|I(A)", *(f"{n / 8}|{n % 7 + 0.25}" for n in range(60))]
    lines.insert(33, odd)
    data = "\n".join(lines).replace(".", decimal).replace("|", separator).encode()
    slow = read_bytes(data, "log")
    monkeypatch.setattr(delimited, "BLOCK", 10)
    quick = read_bytes(data, "log")
    assert slow.rows >= 60
    assert (describe(quick), quick.lines.tolist()) == (describe(slow), slow.lines.tolist())


def test_a_long_capture_of_two_alternating_messages_keeps_both():
    text = "".join(f"left: {n}\nright: {-n}\n" for n in range(600))
    assert [column.mean for column in read_bytes(text.encode(), "log").columns] == [299.5, -299.5]


@settings(max_examples=100)
@given(
    rows=st.lists(st.tuples(*[st.integers(-99999, 99999)] * 3), min_size=2, max_size=12),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    form=st.sampled_from(["{:.2f}", "{:.6e}", "{:+.4f}", '"{:.2f}"']),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    preamble=st.sampled_from([[], ["Bench 2 log"], ["# saved 2024-03-05", ""], ["Rate: 100", "Gain=2"]]),
    extras=st.sets(st.sampled_from(["units", "trailing", "again", "blank", "unended"])),
)
def test_a_table_survives_any_way_of_saving_it(rows, marks, form, ending, encoding, preamble, extras):
    separator, decimal = marks
    head = (
        [["Time", "Angle", "Current"], ["s", "°", "µA"]] if "units" in extras else [["t(s)", "a(°)", "I(µA)"]]
    )
    body = [[form.format(value / 100).replace(".", decimal) for value in row] for row in rows]
    body[1:1] = head * ("again" in extras) + [[]] * ("blank" in extras)
    lines = [separator.join(cells) + separator * ("trailing" in extras) for cells in head + body]
    text = ending.join(preamble + lines) + ending * ("unended" not in extras)
    table = read_bytes(text.encode(encoding), "log")
    assert [column.unit.replace("\u03bc", "µ") for column in table.columns] == ["s", "°", "µA"]
    assert pytest.approx(np.array(rows) / 100) == np.array([column.values for column in table.columns]).T


PIECES = [
    *'\n\n\n\r,,,;;\t\t  ""#:=|()[]-.%\0\x1b°',
    *(
        "1",
        "23",
        "4.5",
        "6,7",
        "1,234",
        "1e999",
        "9.9E37",
        "nan",
        "OL",
        "0x1F",
        "\u2212",
        "\uff11",
        "²",
        "\n---\n",
    ),
    *("time", "time_s", "angle (deg)", "mA", "V", "Unit", "Total", "x: ", "secs: ", "nsecs: ", "- ", "sep=;"),
    *("U (V),1,2,3", " 500", " & ", "\\\\", "V1.5", "TraceName,", "At time 1", "- Translation: [", "data: "),
    *(
        "12:30",
        "12:30:45.5",
        "2024-02-30",
        "01/02/24",
        " -> ",
        "X,Start,Increment\n",
        "Record Length,",
        "X_Value",
    ),
]
LINES = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
TEXTS = st.lists(st.tuples(LINES, st.integers(1, 4)), max_size=6).map(
    lambda lines: "\n".join("\n".join([line] * times) for line, times in lines)
)


@settings(max_examples=200)
@given(
    data=st.binary(max_size=200) | st.text().map(str.encode) | TEXTS.map(str.encode),
    start=st.sampled_from([b"", b"", b"", b"LabVIEW Measurement\t\n***End_of_Header***\n", b"\xff\xfe"]),
    col=st.sampled_from(["1:deg", "2", "1:turn/8:wrap=16"]) | LINES,
)
def test_any_bytes_give_a_table_or_a_clear_error(data, start, col):
    with suppress(UsageError):
        table = read_bytes(start + data, "log")
        json.dumps(plain(describe(table)), allow_nan=False)
        assert {len(column.values) for column in table.columns} == {table.rows} == {len(table.preview(10**6))}
        assert not set(table.skipped) & set(table.lines.tolist())
        columns = Columns({"time": "s", "angle": "rad"}, frozenset({"time"}))
        assert not np.isinf(pick_channels(table, columns, [f"angle={col}"]).table["angle"]).any()


SMALL_BOOK = saved(workbook(Data=[["a", "b"], [1, 2], [3, 4]]))


@settings(max_examples=20)
@given(st.integers(0, 5000))
def test_a_damaged_workbook_gives_a_table_or_a_clear_error(place):
    book = bytearray(SMALL_BOOK)
    book[4 + place % (len(book) - 4)] ^= 0xFF
    with suppress(UsageError):
        assert read_bytes(bytes(book), "book.xlsx").rows == 2
