import csv
import zipfile
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from railnoised.operations import workbook
from railnoised.report import Cell, Document, Fields, Heading, Paragraph, Table
from tests import fieldwork
from tests.support import cli, cli_json, refusal

TYPED = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =A1", "#N/A", "0042", "Zoë"]
SHEET = """
[about]
employee = "Conductor 1042"
[facts]
shift_length = "8h"
[[log]]
kind = "event"
start = 2025-06-10T07:00:00
end = 2025-06-10T15:00:00
level = 95.0
note = "=Conductor 1042 switching"
"""


def rows(path, name):
    return [list(row) for row in openpyxl.load_workbook(path)[name].values]


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_cells_keep_their_types(tmp_path):
    time = datetime(2025, 6, 10, 7, 30, tzinfo=ZoneInfo("America/Chicago"))
    row = [time, date(2025, 6, 11), np.float32(-1.5), np.int64(3), np.True_, Cell("41%", 40.9)]
    document = Document("Title", [Table(list("abcdefgh"), [[*row, None, float("nan")]])])
    document.write(tmp_path / "a.xlsx")
    document.write(tmp_path / "a.csv")
    document.write(tmp_path / "a.html")
    local = [datetime(2025, 6, 10, 7, 30), datetime(2025, 6, 11)]
    assert rows(tmp_path / "a.xlsx", "Title")[1] == [*local, -1.5, 3, True, 40.9, None, None]
    expected = ["2025-06-10 07:30:00", "2025-06-11", "-1.5", "3", "TRUE", "40.9", "", ""]
    assert csv_rows(tmp_path / "a.csv") == [list("abcdefgh"), expected]
    assert ">41%<" in (tmp_path / "a.html").read_text()


def test_typed_text_is_never_a_formula(tmp_path):
    blocks = [Table(["=A1"], [[each] for each in [*TYPED, "a\x00\uffffb"]]), Paragraph("=B1")]
    document = Document("=C1", [*blocks, Fields([("=D1", "=E1")])])
    document.write(tmp_path / "a.xlsx")
    document.write(tmp_path / "a.csv")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [row[0] for row in book.worksheets[0].values] == ["=A1", *TYPED, r"a\x00\uffffb"]
    assert {c.data_type for sheet in book for row in sheet for c in row if c.value} == {"s"}
    assert not any(row[0].strip()[0] in "=+-@" for row in csv_rows(tmp_path / "a.csv"))


def test_sheets_get_names_that_excel_accepts(tmp_path):
    names = ["a/b: [c]?", "History", "x" * 40, "X" * 40, "About"]
    blocks = [block for name in names for block in (Heading(name), Table(["n"], [[1]]))]
    Document("Title", blocks).write(tmp_path / "a.xlsx")
    expected = ["a b c", "History 2", "x" * 31, "X" * 29 + " 2", "About", "About 2"]
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames == expected


def test_a_table_too_long_for_a_sheet_goes_on_in_another(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    Document("Rows", [Table(["n"], [[n] for n in range(3)])]).write(tmp_path / "a.xlsx")
    assert rows(tmp_path / "a.xlsx", "Rows") == [["n"], [0], [1]]
    assert rows(tmp_path / "a.xlsx", "Rows 2") == [["n"], [2]]


@pytest.fixture
def evaluate(tmp_path):
    (tmp_path / "sheet.toml").write_text(SHEET)
    given = ("--sheet", tmp_path / "sheet.toml", "--timezone", "America/Chicago")
    return lambda path, *more: cli("evaluate", "exposure", *given, "--report", path, *more)


def test_findings_become_a_workbook_and_csv(tmp_path, evaluate):
    evaluate(tmp_path / "a.xlsx")
    evaluate(tmp_path / "a.csv")
    found = dict(zip(*rows(tmp_path / "a.xlsx", "Findings"), strict=True))
    # Eight hours at 95 dB(A) are twice the four that Table A-1 permits.
    assert (found["dose"], found["twa"], found["verdict"]) == (200, 95, "fail")
    assert (found["start"], found["utc_offset_hours"]) == (datetime(2025, 6, 10, 7), -5)
    task = dict(zip(*rows(tmp_path / "a.xlsx", "Tasks"), strict=True))
    assert (task["task"], task["seconds"]) == ("=Conductor 1042 switching", 28800)
    line = dict(zip(*csv_rows(tmp_path / "a.csv"), strict=True))
    assert (line["dose"], line["start"]) == ("200.0", "2025-06-10 07:00:00")


def test_an_anonymous_workbook_names_nobody(tmp_path, evaluate):
    evaluate(tmp_path / "a.xlsx", "--anonymous")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as parts:
        everything = b"".join(map(parts.read, parts.namelist()))
    assert b"switching" in everything
    assert b"Conductor" not in everything


@pytest.fixture
def marked(tmp_path):
    """Ten seconds across the end of daylight saving: two are excluded, and three are a tone."""
    start = fieldwork.at("2025-11-02T01:59:55")
    record = fieldwork.record(tmp_path, fieldwork.rows(start, (60.25, 7), (94, 3)))
    for kind, first, seconds, *more in (
        ("exclude", 1, 2, "--note", "knock"),
        ("calibration", 7, 3, "--level", 94),
    ):
        assert cli("mark", record, kind, *fieldwork.span(start + first, seconds), *more).stdout
    return record


def test_export_writes_a_real_workbook(tmp_path, marked, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 7)
    assert "fill several" in cli("export", marked, "-o", tmp_path / "a.xlsx").stderr
    headings, *first = rows(tmp_path / "a.xlsx", "Rows")
    assert headings == ["time", "duration", "seconds", "LAeq", "_utc_offset_hours", "flags"]
    assert first[4] == [datetime(2025, 11, 2, 1, 59, 59), 1, 1, 60.25, -5, None]
    assert first[5] == [datetime(2025, 11, 2, 1, 0, 0), 1, 1, 60.25, -6, None]
    assert len(rows(tmp_path / "a.xlsx", "Rows 2")) == 1 + 4
    assert "needs a file" in refusal("export", marked, "--format", "xlsx")


def test_export_can_mark_what_is_left_out(tmp_path, marked):
    def flags(*options):
        return [e["flags"] for e in csv.DictReader(cli("export", marked, *options).stdout.split())]

    assert flags() == [""] * 10
    found = flags("--marks")
    assert found[:4] == ["", "excluded", "excluded", ""]
    assert found[7:] == ["calibration"] * 3
    assert "--marks" in refusal("export", marked, "--marks", "--every", "1m")


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_marked_export_is_read_back_with_its_flags(tmp_path, marked, name):
    cli("export", marked, "--marks", "-o", tmp_path / name)
    (read,) = cli_json("levels", tmp_path / name, "--timezone", fieldwork.ZONE)
    assert (read["LAeq"], read["seconds"]) == (60.25, 7)
