import os
import pwd
from datetime import date, time

import pytest
from openpyxl import Workbook

from tests.fieldwork import HOUR, at, record, rows
from tests.support import cli, cli_json, refusal

START = at("2025-06-10T06:00")
WORN = "--from", "2025-06-10T06:00", "--to", "2025-06-10T14:00"


@pytest.fixture
def path(tmp_path):
    return record(tmp_path, rows(START, (85, 8 * HOUR), step=60))


def settings(*keys):
    return [word for key in keys for word in ("--set", key)]


def test_a_shift_is_stored_in_one_spelling_with_its_instrument(path):
    keys = "employee=12.10", "protector=Formable Plugs", "shift_length=8:30", "threshold_shift=yes"
    cli("mark", path, "shift", *WORN, *settings(*keys, "baseline_audiogram=2024-01-05"))
    (mark,) = cli_json("marks", path)
    assert mark["instrument"]
    assert mark["facts"] == {
        "employee": "12.10",
        "protector": "formable-plug",
        "shift_length": 30600,
        "threshold_shift": True,
        "baseline_audiogram": "2024-01-05",
    }


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ([], "names no employee"),
        (["employe=A"], "did you mean 'employee'"),
        (["employee=A", "nrr=99"], "'nrr' cannot be 99"),
        (["employee=A", "dose=-1"], "'dose' cannot be -1"),
        (["employee=A", "threshold=90"], "belongs to a dosimeter's summary"),
    ],
)
def test_a_shift_is_checked_before_it_is_stored(path, keys, said):
    assert said in refusal("mark", path, "shift", *WORN, *settings(*keys))
    assert not cli_json("marks", path)


ROSTER = """\
employee,job,start,end,nrr
007,conductor,2025-06-10 06:00,2025-06-10 10:00,29
"Müller, J",hostler,2025-06-10 10:00,2025-06-10 14:00,
"""
RETYPED = """\
Noise survey;;;;;

Employee;Job;Date;Start Time;Stop Time;NRR (dB)
007;conductor;10 Jun 2025;6:00 AM;10:00 AM;29,0
Müller, J;hostler;10 Jun 2025;10:00 AM;2:00 PM;-
;;;;;
"""


def table(folder, text, encoding="utf-8"):
    (folder / "roster.csv").write_text(text, encoding)
    return "--table", folder / "roster.csv"


def test_a_table_gives_the_same_marks_however_it_was_saved(path, tmp_path):
    assert "Stored 2 shift marks" in cli("mark", path, "shift", *table(tmp_path, ROSTER)).stdout
    stored = cli_json("marks", path)
    assert [(each["start"], each["facts"]) for each in stored] == [
        ("2025-06-10T06:00:00-05:00", {"employee": "007", "job": "conductor", "nrr": 29}),
        ("2025-06-10T10:00:00-05:00", {"employee": "Müller, J", "job": "hostler"}),
    ]
    book = Workbook()
    book.active.append(["Employee", "Job", "Date", "Start", "End", "NRR"])
    book.active.append(["007", "conductor", date(2025, 6, 10), time(6), time(10), 29])
    book.active.append(["Müller, J", "hostler", date(2025, 6, 10), time(10), time(14)])
    book.save(tmp_path / "roster.xlsx")
    for again in (table(tmp_path, RETYPED, "cp1252"), ("--table", tmp_path / "roster.xlsx")):
        assert "skipped 2 rows" in cli("mark", path, "shift", *again).stdout
    assert cli_json("marks", path) == stored


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("B,metre,2025-06-10 10:00,14:00", "row 3: There is no instrument 'metre'"),
        ("B,meter,2025-06-11 10:00,14:00", "row 3 (shift) has no data on meter"),
        ("B,meter,06/10/2025 10:00,14:00", "line 3 of roster.csv could have the day or the month"),
        ("B,meter,2025-06-31 10:00,14:00", "row 3: '2025-06-31 10:00' is not a date"),
        ("B,meter,2025-06-10,14:00", "row 3: '2025-06-10' needs its time"),
        ("B,meter,2025-06-10 09:00,14:00", "row 3 (shift) overlaps roster.csv, row 2"),
        (",meter,2025-06-10 10:00,14:00", "row 3 (shift) names no employee"),
    ],
)
def test_one_bad_row_is_named_and_stores_nothing(path, tmp_path, row, said):
    text = f"employee,instrument,start,end\nA,meter,2025-06-10 06:00,10:00\n{row}\n"
    assert said in refusal("mark", path, "shift", *table(tmp_path, text))
    assert not cli_json("marks", path)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("calibration", "start,level\n2025-06-10 05:50,114.0\n2025-06-10 14:10,114.1 dB\n"),
        ("exclude", "from,to,note\n2025-06-10 07:00,07:01,cough\n2025-06-10 08:00,08:01,knock\n"),
        ("weather", "start,wind_mph\n2025-06-10 07:00,6\n2025-06-10 08:00,7.5\n"),
        ("equipment", "role,class,serial,certified\nmeter,1,012,2025-03-01\ncalibrator,1,7,\n"),
    ],
)
def test_any_kind_loads_from_a_table_once(path, tmp_path, kind, text):
    for _ in range(2):
        cli("mark", path, kind, *table(tmp_path, text))
        assert [each["kind"] for each in cli_json("marks", path)] == [kind] * 2


def test_a_mark_keeps_the_system_account_whatever_its_author(path, monkeypatch):
    monkeypatch.setenv("USER", "someone-else")
    cli("mark", path, "note", "--note", "checked", "--author", "A. Inspector")
    (mark,) = cli_json("marks", path)
    assert (mark["author"], mark["account"]) == ("A. Inspector", pwd.getpwuid(os.getuid()).pw_name)


def test_a_summary_file_becomes_a_shift(tmp_path):
    (tmp_path / "badge.csv").write_text(
        "User,Hostler 7\nStart,2026-03-05 06:00:00\nStop,2026-03-05 16:00:00\nDose,50 %\n"
    )
    for _ in range(2):
        cli("import", tmp_path / "crew.db", tmp_path / "badge.csv", "--timezone", "UTC")
    (found,) = cli_json("evaluate", "exposure", tmp_path / "crew.db")["findings"]
    assert found["values"].items() >= {"employee": "Hostler 7", "twa": 85, "dose": 50}.items()


def test_anonymous_hides_the_names_of_shifts_and_shows_the_action_level(tmp_path):
    path = record(tmp_path, rows(START, (87, 8 * HOUR)))
    cli("mark", path, "shift", *WORN, *settings("employee=Quillfeather 06"))
    cli("mark", path, "event", *WORN, "--note", "quillfeather in the cab")
    asked = "evaluate", "exposure", path, "--anonymous"
    shown = [cli(*asked, "--report", tmp_path / "r.html").stdout, cli(*asked, "--json").stdout]
    shown.append((tmp_path / "r.html").read_text())
    for text in shown:
        assert "quillfeather" not in text.lower()
        assert "2025-06-10" in text
    assert "ACTION LEVEL REACHED" in shown[0].splitlines()[0]
    assert "ACTION LEVEL REACHED" in shown[2]


def test_anonymous_keeps_the_trade_in_a_label(tmp_path):
    path = record(tmp_path, rows(START, (87, 8 * HOUR)))
    cli("mark", path, "shift", *WORN, *settings("employee=Conductor 1042", "job=yard conductor"))
    cli("evaluate", "exposure", path, "--anonymous", "--report", tmp_path / "r.csv")
    text = (tmp_path / "r.csv").read_text(encoding="utf-8")
    assert "yard conductor" in text
    assert "Conductor" not in text
