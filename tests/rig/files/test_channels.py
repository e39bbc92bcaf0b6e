import math
import subprocess
import sys

import pint
import pytest

from rig.errors import UsageError
from rig.files.cells import units
from rig.files.channels import pick_channels
from rig.files.reader import read_bytes
from testplans.declarations import Columns

EVERY = {
    "time": "s",
    "angle": "rad",
    "current": "A",
    "speed": "rpm",
    "accel_x": "g",
    "duty": "",
    "wiper0": "counts",
}


def pick(text, *cols, needed=()):
    columns = Columns(EVERY, frozenset(EVERY) - set(needed))
    return pick_channels(read_bytes(text.encode(), "log.csv"), columns, cols)


@pytest.mark.parametrize(
    ("header", "channel", "worth"),
    [
        ("current_a", "current", 1),
        ("CURRENT (MA)", "current", 1e-3),
        (" Current  [µA] ", "current", 1e-6),
        ("current_mA", "current", 1e-3),
        ("I / mA", "current", 1e-3),
        ("Motor current in mA", "current", 1e-3),
        ("Current (\u043c\u0410)", "current", 1e-3),
        ("Speed (об/мин)", "speed", 1),  # noqa: RUF001
        ("Time Ms", "time", 1e-3),
        ("millis", "time", 1e-3),
        ("Elapsed time (min)", "time", 60),
        ("Angle (°)", "angle", math.pi / 180),
        ("angleDeg", "angle", math.pi / 180),
        ("Angle (arcminute)", "angle", math.pi / 10800),
        ("speed_rad_s", "speed", 30 / math.pi),
        ("Speed (1/min)", "speed", 1),
        ("RPM", "speed", 1),
        ("Acceleration x (m/s²)", "accel_x", 1 / 9.80665),
        ("ax_mg", "accel_x", 1e-3),
        ("Duty (%)", "duty", 0.01),
        ("Wiper 0 (counts)", "wiper0", 1),
    ],
)
def test_a_header_names_its_channel_and_unit(header, channel, worth):
    table = pick(f"n,{header}\n1,20\n2,40\n").table
    assert {name: values.tolist() for name, values in table.items()} == {
        channel: pytest.approx([20 * worth, 40 * worth])
    }


@pytest.mark.parametrize(
    ("header", "col", "expected"),
    [
        ("enc", "angle=enc:turn/400:wrap=256", [250 * math.tau / 400, 260 * math.tau / 400]),
        ("Speed (steps/s)", "speed_rpm=Speed:turn/1320/s", [250 / 22, 4 / 22]),
        ("raw", "accel_x_g=2:g/2048", [250 / 2048, 4 / 2048]),
        ("pwm", "duty=PWM:-1/255", [-250 / 255, -4 / 255]),
        ("U (mV)", "wiper0=U (mV):1023/3300", [77.5, 1.24]),
        ("a:b+c", "current=a:b+c:mA", [0.25, 0.004]),
        ("Current (A)", "current=Current (A):mA", [0.25, 0.004]),
    ],
)
def test_col_gives_a_unit_a_scale_or_a_wrap(header, col, expected):
    (values,) = pick(f"n,{header}\n1,250\n2,4\n", col).table.values()
    assert values.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cols", "words"),
    [
        ("angle", [], "'angle' has no unit.*--col angle=angle:rad"),
        ("sensor_a", ["current=sensor_a"], "has no unit"),
        ("Speed (Hz)", [], "'Hz', which cannot be converted to rpm"),
        ("Speed (steps/s)", [], "what one count is worth"),
        ("Angle (wibbles)", [], "not a known unit"),
        ("wiper0 (ohm)", [], "1023/3.3"),
        ("Duty (%)", [], "never exceeds 1.*--col duty=2:1"),
        ("x", ["angel=x"], "Did you mean 'angle'"),
        ("x", ["angle=y:deg"], "no column 'y'"),
        ("x", ["angle=x:deg/0"], "not a known unit"),
        ("x", ["angle=x:deg:wrap=0"], "positive number"),
        ("x", ["angle=x:deg:wrap=0.1"], "cannot wrap"),
        ("x", ["angle=x:deg:fast=1"], "not understood"),
        ("x", ["angle"], "CHANNEL=HEADER"),
        ("x", ["angle=1:deg", "angle_rad=2:deg"], "two columns"),
    ],
)
def test_a_unit_is_never_guessed(header, cols, words):
    with pytest.raises(UsageError, match=words):
        pick(f"n,{header}\n1,0.5\n2,0.75\n", *cols)


def test_a_wiper_in_volts_serves_a_calibration_but_is_never_taken_for_counts():
    text = "n,wiper0 (mV)\n1,500\n2,750\n"
    assert pick(text).table["wiper0"].tolist() == [0.5, 0.75]
    with pytest.raises(UsageError, match=r"1023/3\.3"):
        pick_channels(read_bytes(text.encode(), "log"), Columns({"wiper0": "counts"}), true_counts=True)


def test_a_counter_that_overflows_needs_its_wrap_unless_that_is_whole_turns():
    text = "n,encoder\n" + "".join(f"{n},{(65000 + 100 * n) % 65536}\n" for n in range(12))
    with pytest.raises(UsageError, match="--col angle=encoder:turn/1000:wrap=65536"):
        pick(text, "angle=encoder:turn/1000")
    angle = pick(text, "angle=encoder:turn/1000:wrap=65536").table["angle"]
    assert angle[-1] - angle[0] == pytest.approx(1.1 * math.tau)
    assert pick(text, "angle=encoder:turn/4096").table["angle"].size == 12


@pytest.mark.parametrize(
    ("header", "angle"),
    [
        ("Time (s) Run #1,Angle (rad) Run #1,x", 2),
        ("Latest: Time (s),Latest: Angle (rad),x", 2),
        ("Time (s),Angle (10^-3 rad),Time (s)", 0.002),
    ],
)
def test_a_logger_s_run_and_a_repeated_time_do_not_hide_the_channels(header, angle):
    table = pick(f"{header}\n0.5,1,0.5\n1.5,2,1.5\n").table
    assert (table["time"].tolist(), table["angle"][1]) == ([0.5, 1.5], pytest.approx(angle))


def test_two_columns_that_could_be_one_channel_need_a_choice():
    text = "Current (A),Current (mA),Time (s),Time (s)\n1,2,3,4\n"
    with pytest.raises(UsageError, match="could each be time"):
        pick(text)
    assert pick(text, "time=4").table["time"].tolist() == [4]


def test_a_setpoint_is_suggested_but_not_taken_for_the_reading():
    text = "Target speed (rpm),n\n1,2\n"
    assert pick(text).table == {}
    with pytest.raises(UsageError, match="--col speed=1"):
        pick(text, needed=["speed"])


def test_an_optional_column_can_be_left_out():
    assert list(pick("time,angle_rad\n1,2\n", "time=none").table) == ["angle"]


@pytest.mark.parametrize(
    ("cells", "col", "expected"),
    [
        (("1,250", "2,500"), "current=x:A:decimal=comma", [1.25, 2.5]),
        (("1,250", "2,500"), "current=x:A:decimal=point", [1250, 2500]),
        (("01/02/2024", "03/02/2024"), "time=x:dates=dmy", [0, 2 * 86400]),
        (("01/02/2024", "03/02/2024"), "time=x:dates=mdy", [0, 60 * 86400]),
        (("10:30", "10:45"), "time=x:clock=ms", [0, 15]),
    ],
)
def test_the_flag_that_an_ambiguous_column_asks_for_settles_it(cells, col, expected):
    text = "x\tn\n" + "".join(f"{cell}\t1\n" for cell in cells)
    with pytest.raises(UsageError, match="ambiguous") as refusal:
        pick(text, col.rpartition(":")[0])
    assert col.rpartition(":")[2] in str(refusal.value)
    assert next(iter(pick(text, col).table.values())).tolist() == expected


def test_overloads_and_skipped_lines_are_reported_and_rows_are_kept():
    found = pick("time_s,current_a\n0,1\nrebooting\n1,9.9E37\n2,\n3,2\n")
    assert found.table["current"].tolist() == pytest.approx([1, math.nan, math.nan, 2], nan_ok=True)
    assert "Skipped line 3." in found.remarks
    assert "overload on line 4" in found.remarks[1]


def test_the_table_of_units_agrees_with_pint():
    registry = pint.get_application_registry()
    pairs = """ms:s us:h min:day kHz:Hz mm:ft inch:km deg:rad turn:mrad rpm:rad/s
        mV:kV uA:A kohm:V/A mW:V*A mH:ohm*s"""
    for source, target in (pair.split(":") for pair in pairs.split()):
        assert units.factor(source, target) == pytest.approx(registry.Quantity(1, source).m_as(target))
    assert units.factor("g", "m/s^2") == registry.Quantity(1, "standard_gravity").m_as("m/s^2")
    assert units.factor("Mohm", "mohm") == pytest.approx(1e9)
    assert units.factor("MOHM", "ohm") is None


def test_common_units_need_no_slow_import():
    program = (
        "import sys; from rig.files import reader; from rig.files.cells import units; "
        "reader.read_bytes(b'time_s,I (mA)\\n1,2\\n', 'f'); units.factor('mA', 'A'); "
        "print({'pint', 'openpyxl', 'charset_normalizer', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
