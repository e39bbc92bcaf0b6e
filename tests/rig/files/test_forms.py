"""Each kind of export, written here in the layout that the real thing has, with the values that it holds."""

import math

import pytest

from rig.errors import UsageError
from rig.files.reader import read_bytes

NAN = math.nan
TEXT = "text"


def case(name, text, expected, skipped=()):
    """``expected`` gives, for some of the columns by name, the unit and the values."""
    return pytest.param(text, expected, tuple(skipped), id=name)


INSTRUMENTS = [
    case(
        "rigol scope with a time base in its units row",
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.000000e-03,1.000000e-03\n"
        "0,3.28e+00,1.6e-01,\n1,3.44e+00,8.0e-02,\n2,3.40e+00,0.0e+00,\n",
        {"CH1": ("Volt", [3.28, 3.44, 3.4]), "time": ("s", [-0.002, -0.001, 0])},
    ),
    case(
        "tektronix scope with settings beside the rows",
        "Record Length,2.500000e+03,,  -0.002,   0.08000,\n"
        "Sample Interval,1.000000e-03,,  -0.001,   0.16000,\n"
        "Source,CH1,,   0.000,   0.24000,\nVertical Units,Volts,,   0.001,   0.32000,\n"
        "Horizontal Units,s,,   0.002,   0.40000,\n"
        + "".join(f",,,   0.00{n},   0.50000,\n" for n in range(3, 8)),
        {
            "CH1": ("Volts", [0.08, 0.16, 0.24, 0.32, 0.4] + [0.5] * 5),
            "time": ("s", [n / 1e3 for n in range(-2, 8)]),
        },
    ),
    case(
        "tektronix scope with a preamble longer than its table",
        "Model,MDO3024\nFirmware Version,1.26\n\nHorizontal Units,s\nHorizontal Scale,0.0004\n"
        "Sample Interval,4e-07\nRecord Length,3\nProbe Attenuation,10\nVertical Units,V\nVertical Offset,0\n"
        "Label,\nTIME,CH1\n-2.0e-03,0.04\n-1.0e-03,0.12\n0.0e+00,3.2\n",
        {"TIME": ("s", [-0.002, -0.001, 0]), "CH1": ("V", [0.04, 0.12, 3.2])},
        [1, 2, *range(4, 12)],
    ),
    case(
        "picoscope with bracketed units and an overload",
        "Time;Channel A\n(ms);(mV)\n\n0,0;12,5\n0,1;∞\n0,2;-3,25\n",
        {"Time": ("ms", [0, 0.1, 0.2]), "Channel A": ("mV", [12.5, NAN, -3.25])},
    ),
    case(
        "keysight scope whose first rows are empty",
        "x-axis,1\nsecond,Volt\n-2.0E-03,\n-1.0E-03,+1.5E+00\n+0.0E+00,+2.5E+00\n+1.0E-03,+2.5E+00\n",
        {"1": ("Volt", [NAN, 1.5, 2.5, 2.5])},
    ),
    case(
        "campbell logger with three header rows",
        '"TOA5","Shed","CR1000","1234","Std.22","CPU:a.CR1","95","Fast"\n"TIMESTAMP","RECORD","Batt","Air"\n'
        '"TS","RN","Volts","Deg C"\n"","","Min","Avg"\n"2024-01-31 23:59:30",7,12.6,21.5\n'
        '"2024-02-01 00:00:00",8,12.5,"NAN"\n"2024-02-01 00:00:30",9,12.4,21.7\n',
        {
            "TIMESTAMP": ("s", [0, 30, 60]),
            "Batt": ("Volts", [12.6, 12.5, 12.4]),
            "Air": ("Deg C", [21.5, NAN, 21.7]),
        },
        [1],
    ),
    case(
        "scanning logger with channel numbers and milliseconds after a colon",
        "Name:,Soak\nTotal Channels:,1\nScan,Time,101 (C),Alarm 101\n1,3/4/2021 10:00:00:020,21.5,0\n"
        "2,3/4/2021 10:00:05:005,9.9E+37,0\n3,3/4/2021 10:00:10:120,21.75,0\n",
        {"Time": ("s", [0, 4.985, 10.1]), "101": ("C", [21.5, NAN, 21.75])},
        [1, 2],
    ),
    case(
        "handheld meter that changes range",
        "No,Time,Value,Unit\n1,11:59:59 AM,950.0,mV\n2,12:00:00 PM,1.05,V\n3,12:00:01 PM,OL,V\n"
        "4,12:00:02 PM,1.10,V\n",
        {"Time": ("s", [0, 1, 2, 3]), "Value": ("V", [0.95, 1.05, NAN, 1.1])},
    ),
    case(
        "meter with units in its cells, and a summary under them",
        "Reading,Sample\n1,4.98 V DC\n2,5.02 V DC\n3,980 mV DC\n\nAverage,3.66 V DC\n",
        {"Sample": ("V DC", [4.98, 5.02, 0.98])},
        [6],
    ),
    case(
        "bare readings from a bench meter",
        "+1.00200000E-02\n+9.90000000E+37\n-1.00400000E-02\n",
        {"column 1": (None, [0.01002, NAN, -0.01004])},
    ),
    case(
        "labview with commas and two segments",
        "LabVIEW Measurement,\nSeparator,Comma\n***End_of_Header***,\n,\n"
        + "".join(
            "Channels,1,\nSamples,2,\nY_Unit_Label,Volts,\nX_Dimension,Time,\nX0,0.0,\nDelta_X,0.5,\n"
            f"***End_of_Header***,,\nX_Value,Voltage,Comment\n{n}.0,1.5,start\n{n}.5,2.5\n"
            for n in (0, 1)
        ),
        {"X_Value": ("s", [0, 0.5, 1, 1.5]), "Voltage": ("Volts", [1.5, 2.5, 1.5, 2.5])},
        [1, 2, 3, *range(5, 12), *range(15, 23)],
    ),
    case(
        "rostopic with -p",
        "%time,field.header.seq,field.header.frame_id,field.x\n1600000000000000000,1,base,0.5\n"
        "1600000000500000000,2,base,0.75\n",
        {"%time": ("ns", [1.6e18, 1.6000000005e18]), "field.x": (None, [0.5, 0.75])},
    ),
    case(
        "rostopic echo, cut at both ends",
        "  y: 9.0\nranges: [9.0, 9.0]\n---\n"
        + "".join(
            f'header: \n  stamp: \n    secs: 1{n}\n    nsecs:   5000000\n  frame_id: "base"\n'
            f"linear: \n  x: 0.{n}\n  y: 0.0\nranges: [1.{n}, inf]\n---\n"
            for n in (1, 2)
        )
        + "header: \n  stamp: \n",
        {"time": ("s", [11.005, 12.005]), "linear.x": (None, [0.1, 0.2]), "ranges0": (None, [1.1, 1.2])},
        [1, 2, 24, 25],
    ),
    case(
        "tf_echo, cut at its end",
        "".join(
            f"At time 1{n}.5\n- Translation: [0.{n}, 2.0, 0.0]\n- Rotation: in Quaternion [0, 0, 0, 1]\n"
            f"   in RPY (radian) [0.0, -0.0, 0.{n}5]\n   in RPY (degree) [0.0, -0.0, 9.0]\n"
            for n in (1, 2)
        )
        + "At time 13.5\n- Translation: [0.",
        {"time": ("s", [11.5, 12.5]), "x": ("m", [0.1, 0.2]), "yaw": ("rad", [0.15, 0.25])},
        [5, 10, 11, 12],
    ),
    case(
        "ros2 topic echo with lists",
        "name:\n- left\n- right\nposition:\n- 0.5\n- 1.5\n---\nname:\n- left\n- right\nposition:\n"
        "- 0.6\n- 1.6\n---\n",
        {"position0": (None, [0.5, 0.6]), "position1": (None, [1.5, 1.6]), "name0": TEXT},
    ),
]

CAPTURES = [
    case(
        "pairs with units",
        "ready\nV = 4.98 V  I = 120mA  speed=30 rpm\nV = 5.00 V  I = 125mA  speed=31 rpm\n",
        {"V": ("V", [4.98, 5]), "I": ("mA", [120, 125]), "speed": ("rpm", [30, 31])},
        [1],
    ),
    case(
        "plotter pairs, cut at both ends",
        "2,A1:7\nA0:512,A1:7\nA0:514,A1:8\nA0:516,A1:9\nA0:5",
        {"A0": (None, [512, 514, 516]), "A1": (None, [7, 8, 9])},
        [1, 5],
    ),
    case(
        "one pair a line, begun in mid-row",
        "Current: 9.0 mA\n\n"
        + "".join(f"Bus Voltage:   5.{n} V\nCurrent:       1{n}.0 mA\n\n" for n in range(3)),
        {"Bus Voltage": ("V", [5, 5.1, 5.2]), "Current": ("mA", [10, 11, 12])},
        [1],
    ),
    case(
        "two messages that share labels",
        "".join(
            f"Acceleration X: 0.{n}, Y: 1.{n} m/s^2\nRotation X: 2.{n}, Y: 3.{n} rad/s\n\n" for n in range(3)
        ),
        {"Acceleration Y": ("m/s^2", [1, 1.1, 1.2]), "Rotation Y": ("rad/s", [3, 3.1, 3.2])},
    ),
    case(
        "a label before a list",
        "a/g:\t10\t-20\t30\na/g:\t11\t-21\t31\n",
        {"a/g 1": (None, [10, 11]), "a/g 2": (None, [-20, -21]), "a/g 3": (None, [30, 31])},
    ),
    case(
        "json lines",
        '{"t": 1, "mode": "run", "rpm": 2.5}\n{"t": 2, "mode": "run", "rpm": 3.5}\n',
        {"t": (None, [1, 2]), "rpm": ("rpm", [2.5, 3.5])},
    ),
    case(
        "coloured log lines",
        "".join(f"\x1b[0;32mI ({n}00) adc: raw: 10{n}\x1b[0m\r\n" for n in (1, 2, 3)),
        {"timestamp": ("ms", [100, 200, 300]), "raw": (None, [101, 102, 103])},
    ),
    case(
        "a monitor's times before csv, through midnight",
        "23:59:58.500 -> volts,amps\n23:59:59.500 -> 5.0,0.1\n00:00:00.250 -> 5.1,0.2\n",
        {"timestamp": ("s", [0, 0.75]), "volts": ("volts", [5, 5.1])},
    ),
    case(
        "tera term times before columns",
        "[2024-03-05 10:00:00.100] 1.5 20\n[2024-03-05 10:00:00.350] 1.6 21\n",
        {"timestamp": ("s", [0, 0.25]), "column 3": (None, [20, 21])},
    ),
    case(
        "a board that restarts",
        "0.5,3\n0.6,4\nets Jan  8 2013,rst cause:2, boot mode:(3,6)\ntime_s,count\n0.1,1\n0.2,2\n"
        "0.3,\n0.4,30.5,4\n",
        {"time_s": ("s", [0.5, 0.6, 0.1, 0.2, 0.3]), "count": (None, [3, 4, 1, 2, NAN])},
        [3, 4, 8],
    ),
    case(
        "labels without colons",
        "Temp 21.5 Hum 40\nTemp 21.6 Hum 41\nsensor 2 not found\nTemp 21.7 Hum 42\n",
        {"Temp": (None, [21.5, 21.6, 21.7]), "Hum": (None, [40, 41, 42])},
        [3],
    ),
    case(
        "one reading in two units",
        "".join(
            f"Humidity: 4{n}.00%  Temperature: 2{n}.00°C 7{n}.00°F  Heat index: 2{n}.5°C\n" for n in (1, 2)
        ),
        {
            "Temperature": ("°C", [21, 22]),
            "Temperature 2": ("°F", [71, 72]),
            "Heat index": ("°C", [21.5, 22.5]),
        },
    ),
    case("ctime", "t,x\nWed Jan 31 23:59:00 2024,1\nThu Feb  1 00:01:00 2024,2\n", {"t": ("s", [0, 120])}),
    case("python tuples", "(1, 2.5)\n(2, 3.5)\n", {"column 2": (None, [2.5, 3.5])}),
    case("python bytes", "b'1,2.5\\r\\n'\nb'2,3.5\\r\\n'\n", {"column 2": (None, [2.5, 3.5])}),
    case(
        "numbers among messages",
        "512\nStarting 2 motors\n514\nBattery low\n516\n",
        {"column 1": (None, [512, 514, 516])},
        [2, 4],
    ),
    case(
        "a last number that lost its end",
        "t,v\n1,23.50\n2,23.61\n3,23.72\n4,2",
        {"v": (None, [23.5, 23.61, 23.72])},
        [5],
    ),
    case(
        "a whole last row with no line end",
        "t,v\n1,2.5\n2,3.5\n3,4.5\n4,5",
        {"v": (None, [2.5, 3.5, 4.5, 5])},
    ),
    case(
        "a first number that lost its start",
        "20,5.0\n" + "".join(f"{10030 + 10 * n},5.5\n" for n in range(12)),
        {"column 2": (None, [5.5] * 12)},
        [1],
    ),
]

TYPED = [
    case(
        "one column with decimal commas",
        "Length (mm)\n12,5\n13\n12,75\n",
        {"Length": ("mm", [12.5, 13, 12.75])},
    ),
    case("two columns of whole numbers", "a,b\n12,5\n13,75\n", {"a": (None, [12, 13]), "b": (None, [5, 75])}),
    case("quoted decimal commas", 'a,b\n"1,5","2,25"\n"2,5",3\n', {"b": (None, [2.25, 3])}),
    case("thousands and decimals", "n;x\n1;1.234,5\n2;987,25\n", {"x": (None, [1234.5, 987.25])}),
    case("thousands with a point elsewhere", 'n,x\n"1,234",0.5\n987,0.25\n', {"n": (None, [1234, 987])}),
    case(
        "spaced names with units",
        "Time (s)  Motor speed (rpm)\n0.0       10\n0.5       20\n",
        {"Time": ("s", [0, 0.5]), "Motor speed": ("rpm", [10, 20])},
    ),
    case(
        "a date and time under one spaced name",
        "when level\n2024-03-05 10:00:00 1.5\n2024-03-05 10:00:02 2.5\n",
        {"when": ("s", [0, 2]), "level": (None, [1.5, 2.5])},
    ),
    case(
        "a date beside a time",
        "Date;Time;U/mV\n31.01.2024;12:00:00;5\n02.02.2024;12:00:00;6\n",
        {"Time": ("s", [0, 172800]), "U": ("mV", [5, 6])},
    ),
    case(
        "a change of offset",
        "t,x\n2024-03-31T01:59:00+01:00,1\n2024-03-31T03:00:00+02:00,2\n",
        {"t": ("s", [0, 60])},
    ),
    case("minutes as a spreadsheet shows them", "t,x\n59:59.5,1\n00:00.5,2\n", {"t": ("s", [0, 1])}),
    case("names in a comment", "# run 4\n# t_s x_mm\n0,1.5\n1,2.5\n", {"x_mm": ("mm", [1.5, 2.5])}, [1]),
    case("a row commented out", "a,b\n1,2\n#3,4\n5,6 # odd\n", {"b": (None, [2, 6])}, [3]),
    case("an index with no name", ",x\n0,1.5\n1,2.5\n", {"x": (None, [1.5, 2.5])}),
    case("row names as R writes them", '"x" "y"\n"1" 0.5 7\n"2" 0.6 8\n', {"x": (None, [0.5, 0.6])}),
    case(
        "settings and totals around named rows",
        "Lot,7\nserial,mass\nA-1,1.5\nA-2,2.5\nA-3,n/a\nA-4,3.5\nTotal,7.5\n",
        {"mass": (None, [1.5, 2.5, NAN, 3.5]), "serial": TEXT},
        [1, 7],
    ),
    case(
        "a note with a line end in it",
        'x,note,y\n1,"slipped,\n2 times",5\n2,,6\n',
        {"x": (None, [1, 2]), "y": (None, [5, 6])},
    ),
    case(
        "a table from a web page",
        "| V (V) | I (mA) |\n|---|---|\n| 1.0 | \u22122 |\n| 2.0 | 4 |\n",
        {"I": ("mA", [-2, 4])},
        [2],
    ),
    case("a word among the numbers", "a,b,c\n1,about 2,3\n4,5,6\n7,8,9\n", {"b": (None, [NAN, 5, 8])}),
    case("a hint for excel", "sep=;\na;b\n1,5;2\n2,5;3\n", {"a": (None, [1.5, 2.5])}, [1]),
    case(
        "a column that is mostly empty",
        "t,v,mark\n1,5.5\n2,6.5,3\n3,7.5\n4,8.5\n",
        {"v": (None, [5.5, 6.5, 7.5, 8.5]), "mark": (None, [NAN, 3, NAN, NAN])},
    ),
]


@pytest.mark.parametrize(("text", "expected", "skipped"), INSTRUMENTS + CAPTURES + TYPED)
def test_a_file_gives_the_values_that_it_holds(text, expected, skipped):
    table = read_bytes(text.encode(), "log")
    columns = {column.name: column for column in table.columns}
    assert set(expected) <= set(columns)
    for name, wanted in expected.items():
        if wanted == TEXT:
            assert (columns[name].kind, columns[name].mean) == ("text", None)
        else:
            assert columns[name].unit == wanted[0]
            assert columns[name].values.tolist() == pytest.approx(wanted[1], nan_ok=True, rel=1e-12)
    assert table.skipped == skipped


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("d\tn\n74,030\t1\n74,002\t2\n", "--col CHANNEL=d:decimal=comma"),
        ("d;n\n1.009;1\n950;2\n", "--col CHANNEL=d:decimal=point"),
        ("d,n\n01/02/2024,1\n03/02/2024,2\n", "--col CHANNEL=d:dates=dmy"),
        ("d,n\n10:30,1\n10:45,2\n", "--col CHANNEL=d:clock=hm"),
        ("d,n\n1.5 V,1\n20 mA,2\n", "mixes V and mA"),
    ],
)
def test_a_column_that_reads_two_ways_has_no_values_and_says_why(text, words):
    column = read_bytes(text.encode(), "log").columns[0]
    assert column.mean is None
    assert words in column.problem


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"time_s,angle_rad\n", "no rows of numbers"),
        (b"Dear all,\nthe rig moves to room 12 on Monday.\n", "no rows of numbers"),
        (b'[{"t": 1, "v": 2}, {"t": 2, "v": 3}]', "one JSON document"),
        (bytes(range(256)) * 8, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as a plain .xlsx"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (b"U (V),I (A)\n1,2\n3,4\nU (V),I (mA)\n5,6\n", "second table.*line 4"),
    ],
)
def test_what_is_no_table_is_refused_with_the_reason(data, words):
    with pytest.raises(UsageError, match=words):
        read_bytes(data, "log")


def test_decimal_commas_between_commas_are_not_taken_for_the_named_columns():
    table = read_bytes(b"voltage_v,speed_rpm\n1,5,20,5\n2,5,40,5\n", "log")
    assert [column.name for column in table.columns] == [f"column {n}" for n in (1, 2, 3, 4)]
    assert "decimal commas" in table.remarks[-1]
