"""rig.toml as people really save it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.config.reading import MAX_BYTES, read_config
from rig.errors import UsageError

TEXT = '[station]\nname = "Prüfstand-1"\n\n[[limits]]\nplan = "motor-model"\n  alpha = { low = 20.1 }\n'


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        b"\xfe\xff" + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("  ", "\u00a0\u00a0").encode(),
        TEXT.replace("[[limits", "\ufeff[[limits").encode(),
    ],
)
def test_any_editors_file_reads_as_the_clean_one(tmp_path, saved):
    (tmp_path / "rig.toml").write_bytes(saved)
    config = read_config(tmp_path / "rig.toml")
    assert (config.station.name, config.limits[0].bounds["alpha"].low) == ("Prüfstand-1", 20.1)


def saved_as(folder, encoding, name, comment=""):
    (folder / "rig.toml").write_bytes(f'[station]\nname = "{name}"  # {comment}\n'.encode(encoding))
    return folder / "rig.toml"


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("gbk", "测试台"),
        ("cp932", "モーター"),
        ("cp1251", "Стенд 1"),
        ("cp1250", "měřicí stůl"),
        *(("cp1250", name) for name in ("mérőfej", "hajtómű", "wał", "koło", "počítač", "şurub măsurare")),
        ("cp1254", "dişli yatağı"),  # noqa: RUF001
        *(("cp1252", name) for name in ("25 °C", "pièce à côté", "coût", "botões", "pressão", "piñón nº 2")),
        *(("cp1252", name) for name in ("Größe Ø8", "unità", "måler rør", "5 m³", "Müller, pièce")),
    ],
)
def test_a_code_page_that_alone_spells_the_names_is_read(tmp_path, encoding, name):
    assert read_config(saved_as(tmp_path, encoding, name)).station.name == name


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("gbk", "电机"), ("gbk", "B线"), ("cp949", "시험대"), ("cp1250", "tőke"), ("cp1250", "piesă")],
)
def test_letters_that_read_two_ways_need_utf8_or_the_computers_own_page(
    tmp_path, monkeypatch, encoding, name
):
    assert read_config(saved_as(tmp_path, encoding, "bench #1", comment=name)).station.name == "bench #1"
    path = saved_as(tmp_path, encoding, name)
    with pytest.raises(UsageError, match=r"line 2 .* save the file as UTF-8"):
        read_config(path)
    assert read_config(path, only=["benches"]).benches == {}  # rig safe must not be held up.
    monkeypatch.setattr("locale.getencoding", lambda: encoding.replace("gbk", "cp936"))
    assert read_config(path).station.name == name


def test_a_hungarian_file_is_not_read_as_western_on_a_western_computer(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    with pytest.raises(UsageError, match="save the file as UTF-8"):
        read_config(saved_as(tmp_path, "cp1250", "mérőfej"))


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (TEXT.encode().replace(b"-1", b"-\xe9"), "line 2 is not UTF-8"),
        (f"```toml\n{TEXT}```\n".encode(), "backticks"),
        (TEXT.replace("20.1", '"20.1"').encode(), "alpha.low: must be a number, with no quotes"),
        (f"{TEXT}part = 1234\n".encode(), "part: must be text. Put it in quotes"),
    ],
)
def test_a_slip_is_named_with_its_remedy(tmp_path, saved, words):
    (tmp_path / "rig.toml").write_bytes(saved)
    with pytest.raises(UsageError, match=words):
        read_config(tmp_path / "rig.toml")


def test_notepads_extra_extension_is_pointed_out(tmp_path):
    (tmp_path / "rig.toml.txt").write_text(TEXT, encoding="utf-8")
    with pytest.raises(UsageError, match="Rename it"):
        read_config(tmp_path / "rig.toml")


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "rig.toml").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(UsageError, match="the most that is read"):
        read_config(tmp_path / "rig.toml")


def test_a_password_is_not_repeated_in_an_error(tmp_path):
    (tmp_path / "rig.toml").write_text('[central]\nurl = "mysql://rig:hunter2@db/rig"')
    with pytest.raises(UsageError) as refusal:
        read_config(tmp_path / "rig.toml")
    assert "hunter2" not in str(refusal.value)


@given(st.integers(0, len(TEXT)), st.integers(0, 8), st.binary(max_size=6))
def test_a_damaged_file_gives_a_configuration_or_one_line(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(TEXT.encode()[:at] + junk + TEXT.encode()[at + cut :])
    try:
        assert read_config(path).station.name
    except UsageError as error:
        assert "\n" not in str(error)
