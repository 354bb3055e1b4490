import codecs

import pytest

from railnoised.commands import load_station
from tests.support import refusal

GOOD = """\
[station]
name = "Café 3"
record = "data/night.db"
timezone = "America/Chicago"
commit_every = "1m"

[instruments.bedside]
driver = "simulator"

[[watch]]
rule = "sleeping-quarters"
instrument = "bedside"
hours = "22:00-06:00"

[outputs.pager]
output = "webhook"
url = "http://127.0.0.1/alerts"
"""


@pytest.mark.parametrize(
    "saved",
    [
        GOOD.encode(),
        codecs.BOM_UTF8 + GOOD.replace("\n", "\r\n").encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("cp1252"),
        GOOD.replace("\n", "\r").encode(),
        GOOD.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
    ids=["clean", "Notepad", "UTF-16", "Windows-1252", "old Mac", "pasted from a page"],
)
def test_a_file_reads_the_same_however_it_was_saved(saved, tmp_path):
    (tmp_path / "s.toml").write_bytes(saved)
    station = load_station(tmp_path / "s.toml")
    assert (station.name, station.zone.key) == ("Café 3", "America/Chicago")
    assert station.record == tmp_path / "data/night.db"
    assert station.settings.commit_every == 60
    assert station.instruments["bedside"].kind == "simulator"
    assert station.watches[0].facts == {"hours": "22:00-06:00"}
    assert station.outputs["pager"].kind == "webhook"


def test_the_name_and_the_record_default_to_the_files_name(tmp_path):
    (tmp_path / "camp.toml").write_text('[instruments.m]\ndriver = "simulator"\n')
    station = load_station(tmp_path / "camp.toml")
    assert (station.name, station.record) == ("camp", tmp_path / "camp.db")


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("timezone", "timzone", "unknown key 'station.timzone'; did you mean 'timezone'?"),
        ("Chicago", "Chicgo", "is not a time zone; did you mean 'America/Chicago'?"),
        ("[instruments.", "[instrument.", "unknown key 'instrument'; did you mean 'instruments'?"),
        ('"simulator"', '"nti-xl"', "there is no driver 'nti-xl'; did you mean 'nti-xl2'?"),
        ('"simulator"', '"nti-xl2"', "[instruments.bedside]: the key 'port' is missing"),
        ("driver =", "drivr =", "unknown key 'drivr'; did you mean 'driver'?"),
        ('"simulator"', '"simulator"\nsed = 1', "unknown key 'sed'; did you mean 'seed'?"),
        ("[instruments.bedside]", '[instruments."a.b"]', "without a dot"),
        ('instrument = "bedside"', 'instrument = "bedsid"', "did you mean 'bedside'?"),
        ("instrument =", "instrumnt =", "unknown key 'instrumnt'; did you mean 'instrument'?"),
        ("sleeping-quarters", "sleeping", "there is no rule 'sleeping'"),
        ("22:00-06:00", "22:00-26:00", "[[watch]] 1: 'hours' cannot be '22:00-26:00'"),
        ("[[watch]]", "[watch]", "write [[watch]]"),
        ('"1m"', '"1 fortnight"', "is not a length of time"),
        ('"webhook"', '"pigeon"', "there is no output 'pigeon'"),
        ('"simulator"', "simulator", "line 8: invalid value; put text in double quotes."),
        ('"simulator"', "\u201csimulator\u201d", "line 8: invalid value; use plain quotes"),
        ("data/night.db", "C:\\data\\night.db", "backslashes in single quotes"),
        ("[outputs.pager]", "[station]", "give each key and table once"),
        ("data/night.db", "nowhere/night.db", "nowhere does not exist; create it first."),
    ],
)
def test_a_mistake_gets_one_sentence_that_names_it(good, bad, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # `run` changes to the file's folder
    (tmp_path / "s.toml").write_text(GOOD.replace(good, bad, 1))
    assert message in refusal("run", "s.toml", "--for", "1s")


def test_a_station_needs_an_instrument_and_a_file(tmp_path):
    assert "cannot be read (No such file or directory)" in refusal("run", tmp_path / "s.toml")
    (tmp_path / "s.toml").write_text("")
    assert "has no instruments" in refusal("run", tmp_path / "s.toml")
    (tmp_path / "s.toml").write_bytes(b"SQLite format 3\0")
    assert "is not a TOML text file" in refusal("run", tmp_path / "s.toml")


@pytest.mark.parametrize(
    "name", ["Вагон".encode("cp1251"), "宿舍".encode("gbk"), "Café ".encode() + b"\xe9"]
)
def test_a_name_in_an_unknown_encoding_is_refused_not_garbled(name, tmp_path):
    (tmp_path / "s.toml").write_bytes(GOOD.encode().replace("Café 3".encode(), name))
    assert refusal("check", tmp_path / "s.toml").endswith(
        "line 2: the encoding is not clear; save the file as UTF-8."
    )
