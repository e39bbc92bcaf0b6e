"""Layouts in which a simpler reading gives plausible but wrong columns."""

import pytest

from rig.errors import UsageError
from rig.files.reader import read_bytes

BANNER = "=~=~=~=~= PuTTY log 2024.01.31 10:00:00 =~=~=~=~=\n"
UP = [1.5, 2.5, 3.5, 4.5, 5.5]
TENS = [10, 20, 30, 40, 50]


def rows(pattern):
    return "".join(pattern.format(n=n) + "\n" for n in range(1, 6))


def segment(clock, start):
    return (
        f"Channels\t1\nDate\t2024/01/31\nTime\t{clock}\nX_Dimension\tTime\nX0\t{start}\nDelta_X\t0.5\n"
        "***End_of_Header***\nX_Value\tLoad\tComment\n\t7.5\n\t8.5\n"
    )


LABVIEW = "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\n***End_of_Header***\n"
LAYOUTS = {
    "labels with no colon take turns": (rows("Speed {n}0\nSupply {n}.5 V"), {"Speed": TENS, "Supply V": UP}),
    "labels before commas take turns": (rows("left,{n}0\nright,{n}.5"), {"left": TENS, "right": UP}),
    "a value on the line after its label": (rows("Left:\n{n}0\nRight:\n{n}.5"), {"Left": TENS, "Right": UP}),
    "a sentence": (rows("Supply is {n}.5 V and load is {n}0"), {"Supply V": UP, "load": TENS}),
    "numbered sensors": (
        rows("Leg 1: load: {n}0\nLeg 2: load: {n}.5"),
        {"Leg 1 load": TENS, "Leg 2 load": UP},
    ),
    "a tag before the names": (";Headers, t,load\n" + rows("{n}.5,{n}0"), {"t": UP, "load": TENS}),
    "a format line": ("Format: t,load\n" + rows("{n}.5,{n}0"), {"t": UP, "load": TENS}),
    "a remark under commented names": (
        "# t[s] U[V]\n# second try\n" + rows("{n}.5 {n}0"),
        {"t s": UP, "U V": TENS},
    ),
    "names of several words between single spaces": (
        "Time (s) Motor speed (rpm)\n" + rows("{n}.5 {n}0"),
        {"Time s": UP, "Motor speed rpm": TENS},
    ),
    "names that count the columns": ("0,1,2\n" + rows("{n}.5,{n}.5,{n}.5"), {"0": UP, "1": UP, "2": UP}),
    "counted columns beside labels": ("lot,1,2\n" + rows("L{n},{n}.5,{n}0"), {"1": UP, "2": TENS}),
    "row numbers as R writes them": (
        '"time" "status"\n' + rows('"{n}" {n}0 "failed"'),
        {"column 1": [1, 2, 3, 4, 5], "time": TENS},
    ),
    "a distance before a colon": (
        rows("{n}0cm: {n}.5, {n}0"),
        {"column 1 cm": TENS, "column 2": UP, "column 3": TENS},
    ),
    "a distance before an arrow": (rows("{n}0 cm -> {n}.5 V"), {"column 1 cm": TENS, "column 2 V": UP}),
    "a fit under the rows": (
        "t,load\n" + rows("{n}.5,{n}0") + "slope,10\nR2,0.99\n",
        {"t": UP, "load": TENS},
    ),
    "a note beside one row": (
        "t,load\n" + rows("{n}.5,{n}0").replace("20", "20,,slope,10"),
        {"t": UP, "load": TENS},
    ),
    "an operator called Max": ("who,load\n" + rows("Max,{n}0") + rows("Eva,{n}.5"), {"load": TENS + UP}),
    "numbered rows": (rows("Sample #{n}: a={n}0 b={n}.5"), {"a": TENS, "b": UP}),
    "one unit for three axes": (rows("X: {n}0, Y: {n}.5, Z: {n}0 g"), {"X g": TENS, "Y g": UP, "Z g": TENS}),
    "counts and then volts": (rows("A0: {n}0  {n}.5V"), {"A0 1": TENS, "A0 2 V": UP}),
    "volts after an arrow": (rows("raw: {n}0 -> {n}.5 V"), {"raw": TENS, "raw 2 V": UP}),
    "volts in brackets": (rows("raw: {n}0 ({n}.5V)"), {"raw": TENS, "raw 2 V": UP}),
    "a boot loader's lines": ("load:0x3f000000,len:0x10\n" * 3 + rows("level: {n}0"), {"level": TENS}),
    "whole numbers under a banner": (
        BANNER + rows("{n},{n}0"),
        {"column 1": [1, 2, 3, 4, 5], "column 2": TENS},
    ),
    "decimal commas with no name": ("1,05\n2,10\n3,25\n", {"column 1": [1.05, 2.1, 3.25]}),
    "a message is no name": ("Sensor ready\n" + rows("{n}0"), {"column 1": TENS}),
    "colons": (rows("{n}0:{n}.5:{n}0"), {"column 1": TENS, "column 2": UP, "column 3": TENS}),
    "a plotter's frames": (rows("${n}0 {n}.5;"), {"column 1": TENS, "column 2": UP}),
    "a time and a tab before commas": (
        rows("10:00:0{n}\t{n}.5,{n}0"),
        {"timestamp s": [0, 1, 2, 3, 4], "column 2": UP, "column 3": TENS},
    ),
    "python's logging": (
        rows("2024-01-31 10:00:0{n},250 INFO {n}.5"),
        {"timestamp s": [0, 1, 2, 3, 4], "column 2": UP},
    ),
    "an unnamed time in front": (
        "heat,wet\n" + rows("{n}.5,{n}0,{n}0"),
        {"column 1": UP, "column 2": TENS, "column 3": TENS},
    ),
    "a summary above the table": (
        "Points,Rate\n5,100\nTime,Load\n" + rows("{n}.5,{n}0"),
        {"Time": UP, "Load": TENS},
    ),
    "a setting above names that are units": (
        "Operator,Ann\nVolts,RPM\n" + rows("{n}.5,{n}0"),
        {"Volts Volts": UP, "RPM RPM": TENS},
    ),
    "a legend in comments": (
        "# Column 1: arm in mm\n# Column 2: load\n" + rows("{n}.5\t{n}0"),
        {"arm mm": UP, "load": TENS},
    ),
    "a power of ten in the units": (
        "Weg    Strom\nmm     A *10^-5\n" + rows("{n}.5    {n}0"),
        {"Weg mm": UP, "Strom A *10^-5": TENS},
    ),
    "uncertainties": ("U (V)\tload\n" + rows("{n}.5 ± 0.1\t{n}0"), {"U V": UP, "load": TENS}),
    "a logger's serial number": (
        '"#","Temp, °C (LGR S/N: 12, SEN S/N: 12)"\n' + rows("{n}0,{n}.5"),
        {"#": TENS, "Temp °C": UP},
    ),
    "a source meter's units": (
        "Reading,Unit\n" + rows("{n}.5,Amp DC"),
        {"Reading Amp DC": UP},
    ),
    "a time base among the names": (
        "CH2V,t0 =1.0e+01, tInc = 1.0e+01,\n" + rows("{n}.5,,"),
        {"CH2V V": UP, "time s": TENS},
    ),
    "segments that run on": (
        LABVIEW + segment("10:00:00", 0) + segment("10:00:00", 1),
        {"X_Value s": [0, 0.5, 1, 1.5], "Load": [7.5, 8.5] * 2},
    ),
    "segments that each start at zero": (
        LABVIEW + segment("10:00:00", 0) + segment("10:00:04", 0),
        {"X_Value s": [0, 0.5, 4, 4.5], "Load": [7.5, 8.5] * 2},
    ),
    "labels glued to their values": (rows("V{n}.5 I{n}0"), {"V": UP, "I": TENS}),
    "glued labels after a time": (rows("{n}0,X{n}.5Y{n}0"), {"column 1": TENS, "X": UP, "Y": TENS}),
    "serial numbers are not glued labels": (rows("{n}0 A10{n}"), {"column 1": TENS}),
    "messages of two lengths": (
        rows("imu,{n}.5,{n}0\nbattery,{n}.5"),
        {"imu 1": UP, "imu 2": TENS, "battery": UP},
    ),
    "lists of whole numbers": (rows("a={n}0,{n}0,{n}0"), {"a 1": TENS, "a 2": TENS, "a 3": TENS}),
    "full-width marks": (rows("电压\uff1a{n}.5V\uff0c电流\uff1a{n}0mA"), {"电压 V": UP, "电流 mA": TENS}),
    "spaces between thousands": (
        "km;state\n6 700;F\n950;C\n1 012 200,5;F\n",
        {"km km": [6700, 950, 1012200.5]},
    ),
    "thousands under one name": ("Life (h)\n6 700\n12 200\n", {"Life h": [6700, 12200]}),
    "hundreds under two names": ("U/V I/mA\n6 700\n12 200\n", {"U V": [6, 12], "I mA": [700, 200]}),
    "hundreds under no name": ("6,5 700\n12,5 200\n", {"column 1": [6.5, 12.5], "column 2": [700, 200]}),
    "no-break spaces between cells": ("U load\n" + rows("{n}.5\u00a0{n}0"), {"U": UP, "load": TENS}),
    "powers of ten": ("a;b\n" + rows("{n}5·10⁻¹;{n} x 10^1"), {"a": UP, "b": TENS}),
    "uncertainties with no name": (
        "U load\n" + rows("{n}.5(2) {n}0 ± {n}0"),
        {"U": UP, "load": TENS, "column 4": TENS},
    ),
    "cyrillic units": ("Ток, \u043c\u0410;n\n" + rows("{n},5;{n}0"), {"Ток \u043c\u0410": UP, "n": TENS}),
    "a row for each quantity": (
        "Table 1\nU;V;1,5;2,5;3,5;4,5;5,5\nload;N;10;20;30;40;50\n",
        {"U V": UP, "load N": TENS},
    ),
    "rows with labels of unlike lengths": (
        "Bus voltage (V) 1.5 2.5 3.5 4.5 5.5\nI/mA 10 20 30 40 50\n",
        {"Bus voltage V": UP, "I mA": TENS},
    ),
    "lists in a script": (f"u_v = {UP}\nrpm = {TENS}\n", {"u_v V": UP, "rpm rpm": TENS}),
    "a meter's buffer on one line": (",".join(map(str, UP * 3)), {"column 1": UP * 3}),
    "lettered rows stay rows": (
        "A,1,2,3,4,5,6\nB,1,2,3,4,5,6\n",
        {f"column {n + 1}": [n, n] for n in range(1, 7)},
    ),
    "latex": (
        "\\begin{tabular}{cc}\n{$U$ / \\si{\\milli\\volt}} & load \\\\ \\hline\n"
        + rows("{n}{{,}}5 & ${n}0 \\pm 1$ \\\\"),
        {"U millivolt": UP, "load": TENS},
    ),
    "a drawn box": ("┌──┬──┐\n│ a b │ c │\n" + rows("│ {n}.5 │ {n}0 │"), {"a b": UP, "c": TENS}),
    "rows of an array in C": (rows("  {{{n}.5, {n}0}},"), {"column 1": UP, "column 2": TENS}),
    "numpy's scalars": (rows("(np.float64({n}.5), np.int64({n}0))"), {"column 1": UP, "column 2": TENS}),
    "more tabs between the names": (
        "a\t\tb\t\tc\n" + rows("{n}0\t{n}.5\t{n}0"),
        {"a": TENS, "b": UP, "c": TENS},
    ),
    "commas only between the names": ("# U/V, load\n" + rows("{n}.5 {n}0"), {"U V": UP, "load": TENS}),
    "comments under the units": (
        "t\tU\nms\tV\n\tsample A\n" + rows("{n}0\t{n}.5"),
        {"t ms": TENS, "U V": UP},
    ),
    "settings for each channel": (
        '"TraceName","CH1"\n"BlockSize",5\n"VUnit","A"\n"HResolution",10\n"HOffset",10\n\n' + rows(",{n}.5"),
        {"time s": TENS, "CH1 A": UP},
    ),
    "a launched ros node": (
        rows("[odom-1] [INFO] [{n}.5] [odom]: left: {n}0"),
        {"timestamp s": UP, "left": TENS},
    ),
    "a ros topic of strings": (rows('data: "{n}.5,{n}0"\n---'), {"column 1": UP, "column 2": TENS}),
    "an esp32's log": (rows("[  {n}0][I][main.cpp:42] loop(): U={n}.5"), {"timestamp ms": TENS, "U": UP}),
    "a time and a space before semicolons": (
        rows("10:00:0{n}.123 {n}.5;{n}0"),
        {"timestamp s": [0, 1, 2, 3, 4], "column 2": UP, "column 3": TENS},
    ),
    **{
        stamp: ("t;U\n" + rows(stamp + ";{n}.5"), {"t s": [0, 1, 2, 3, 4], "U": UP})
        for stamp in (
            "31.01.2024 10.00.0{n}",
            "20240131_10000{n}",
            "Wed Jan 31 10:00:0{n} CET 2024",
            "2024-01-31 10:00:0{n} PST",
            "2024年1月31日 10:00:0{n}",
        )
    },
    "a list before the next label": (
        rows("pos (mm): {n}.5, {n}0 | a: {n}.5 {n}.5 b: {n}0"),
        {"pos 1 mm": UP, "pos 2 mm": TENS, "a 1": UP, "a 2": UP, "b": TENS},
    ),
    "numbers before the first label": (
        rows("{n}0,{n}.5,a={n}0"),
        {"column 1": TENS, "column 2": UP, "a": TENS},
    ),
    "titles above the same labels": (
        rows("linear:\n  x: {n}.5\nangular:\n  x: {n}0\nload: {n}0"),
        {"linear x": UP, "angular x": TENS, "load": TENS},
    ),
    "a key in brackets": (rows("[{n}0] {n}.5, {n}0"), {"column 1": TENS, "column 2": UP, "column 3": TENS}),
    "a key and a colon": (rows("{n}0: {n}.5"), {"column 1": TENS, "column 2": UP}),
    "markdown": ("| **U** | **I** |\n|:--:|:--:|\n" + rows("| {n}.5 | {n}0 |"), {"U": UP, "I": TENS}),
    "rules around the names": ("=== ===\nU   I\n=== ===\n" + rows("{n}.5 {n}0"), {"U": UP, "I": TENS}),
    "units after a slash or a word": ("U;I\n/V;in mA\n" + rows("{n},5;{n}0"), {"U V": UP, "I mA": TENS}),
    "statuses are no labels": ("F 10\nF 20\nC 30\nF 40\nF 50\n", {"column 2": TENS}),
}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_quantity_gets_a_column_of_its_own(text, expected):
    columns = [column for column in read_bytes(text.encode(), "log").columns if column.kind != "text"]
    assert {f"{c.name} {c.unit or ''}".strip(): c.values.tolist() for c in columns} == expected


def test_numbers_that_matlab_printed_with_a_common_factor_are_refused():
    with pytest.raises(UsageError, match="common factor"):
        read_bytes(f"   1.0e+03 *\n\n{rows('    0.00{n}0    0.{n}000')}".encode(), "log")


def test_stamps_that_are_switched_on_midway_lose_no_rows():
    table = read_bytes((rows("{n}.5") * 2 + rows("[2024-01-31 10:00:0{n}] {n}.5")).encode(), "log")
    assert (table.columns[-1].values.tolist(), table.skipped) == (UP * 3, ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("U (V),1,2,3,4\nI (mA),,20,30,40\n", [[1, 2, 3, 4], [None, 20, 30, 40]]),
        (
            "t    U     I\n1    1.5   10\n2          20\n3    3.5   30\n",
            [[1, 2, 3], [1.5, None, 3.5], [10, 20, 30]],
        ),
        ("t  U  I\n1  5  7\n2  6\n3  7\n4  8\n", [[1, 2, 3, 4], [5, 6, 7, 8], [7, None, None, None]]),
    ],
)
def test_a_blank_cell_does_not_move_its_neighbours(text, expected):
    columns = read_bytes(text.encode(), "log").columns
    assert [[value if value == value else None for value in c.values.tolist()] for c in columns] == expected


@pytest.mark.parametrize(
    ("last", "size"),
    [
        (",17.5,150,", 5),
        (",3.50,30.0,mean", 5),
        (",17.5,150,\n,3.500,,", 5),
        (",6.5,60,", 6),
        ("6,3.5,30,max", 6),
    ],
)
def test_a_last_row_is_left_out_only_if_it_sums_up_the_others(last, size):
    assert read_bytes(f"n,U,load,note\n{rows('{n},{n}.5,{n}0,')}{last}\n".encode(), "log").rows == size
