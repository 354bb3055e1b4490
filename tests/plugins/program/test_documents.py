import zipfile
from datetime import datetime

import openpyxl
import pytest

from railnoised_plugins.program.documents.identities import Identities, _words
from tests.plugins.program.rosters import campaign, worn
from tests.report.reading import poppler, text_of
from tests.support import cli, refusal

# Labels, as a railroad might give them. Whatever people type may repeat them.
SECRETS = ("zulu", "1042", "quebec", "2011", "badge", "hygienist")


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return campaign(
        tmp_path_factory.mktemp("program"),
        worn("Conductor Zulu-1042", 95, location="Quebec's cab", task="riding with E2011", nrr=9),
        worn("../Québec 2011", 82, job="=helper to JZulu", location="<b>North</b> yard"),
        worn("../Québec 2011", 82, job="=helper to JZulu", hours=2),
        name="zulu.db",
    )


@pytest.mark.parametrize("suffix", [".pdf", ".html", ".xlsx", ".csv"])
def test_the_posting_names_nobody_anywhere(record, tmp_path, suffix):
    path = tmp_path / f"posting{suffix}"
    assert "crews may guess" in cli("program", record, "--posting", path).stderr
    if suffix == ".pdf":
        whole = text_of(path) + poppler("pdfinfo", "-custom", path)
        whole = "\n".join(line for line in whole.splitlines() if "File size" not in line)
    elif suffix == ".xlsx":
        with zipfile.ZipFile(path) as parts:
            names = [name for name in parts.namelist() if "theme" not in name]
            whole = b"".join(map(parts.read, names)).decode()
    else:
        whole = path.read_text(encoding="utf-8")
    assert all(each in whole for each in ("conductor", "North", "95"))
    assert [each for each in (*SECRETS, "québec") if each in whole.casefold()] == []


@pytest.mark.parametrize(
    ("name", "typed", "shown"),
    [
        ("Conductor 0042", "conductor, with #42", "conductor, with #[withheld]"),
        ("X. Zulu", "X yard, ZU\u200bLU's crew", "X yard, [withheld]'s crew"),
        ("X. Foreman", "Foreman's yard", "[withheld]'s yard"),
        ("Foreman 12", "yard foreman", "yard foreman"),
        ("Rho 5", "JRho and RhoJ", "[withheld] and [withheld]"),
        ("Yu 7", "Yuma, track 17, Yu", "Yuma, track 17, [withheld]"),
        ("甲乙", "甲乙班 yard", "[withheld] yard"),
    ],
)
def test_names_are_withheld_however_they_are_typed(name, typed, shown):
    assert Identities(_words([name])).withheld(typed) == shown


def test_each_letter_has_its_own_results_and_nobody_elses(record, tmp_path):
    cli("program", record, "--notices", tmp_path / "letters")
    assert [each.name for each in tmp_path.iterdir()] == ["letters"]
    loud, quiet = map(text_of, sorted((tmp_path / "letters").iterdir()))
    for expected in ("Zulu-1042", "95.0 200.0", "You must wear", "not strong enough", "75%"):
        assert expected in loud
    assert "2011" not in loud
    assert "Zulu" not in quiet
    assert "cannot tell whether your noise reaches the action level" in quiet


def test_a_letter_stays_on_one_page(tmp_path):
    shifts = [worn("A 1", 116, hours=0.1, task="long " * 40, nrr=9) for _ in range(12)]
    cli("program", campaign(tmp_path, *shifts), "--notices", tmp_path)
    text = text_of(tmp_path / "A-1.pdf")
    assert "Page 1 of 1" in text
    assert "2 more shifts" in text
    assert "over 115 decibels" in text


def test_the_workbook_has_real_numbers_and_dates(record, tmp_path):
    cli("program", record, "--report", tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames[:3] == ["Employees", "Protectors", "Jobs"]
    _, first, second, _ = book["Shifts"].iter_rows(max_col=5)
    assert [each.value for each in first[2:]] == [datetime(2025, 6, 9, 7), 200, 95]
    assert (second[1].value, second[1].data_type) == ("=helper to JZulu", "s")


def test_the_report_has_the_plot_and_the_repeats(record, tmp_path):
    cli("program", record, "--report", tmp_path / "a.html")
    text = text_of(tmp_path / "a.html")
    assert "conductor (n = 1)" in text
    assert "Shifts to repeat: 1." in text


def test_the_report_never_takes_the_place_of_the_posting(record, tmp_path):
    path = tmp_path / "a.pdf"
    assert "of their own" in refusal("program", record, "--report", path, "--posting", path)


def test_csv_keeps_its_qualifiers_and_the_posting_a_loud_part_of_a_shift(tmp_path):
    record = campaign(tmp_path, worn("A 1", 81), worn("B 2", 89, hours=4), worn("a-1", 81))
    posting, report = tmp_path / "posting.csv", tmp_path / "report.csv"
    cli("program", record, "--posting", posting, "--report", report)
    assert all("PROVISIONAL" in each.read_text(encoding="utf-8") for each in (posting, report))
    assert "81.0,84.0 or more" in posting.read_text(encoding="utf-8")
