import errno
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from railnoised import InputError
from railnoised.report import (
    Axis,
    Band,
    Document,
    Fields,
    Heading,
    Limit,
    Line,
    Paragraph,
    Plot,
    Points,
    Shade,
    Signature,
    Table,
)
from tests.report.cases import NIGHT, ZONE
from tests.report.reading import Page, chromium, poppler, text_of

both = pytest.mark.parametrize("name", ["report.html", "report.pdf"])
MARKUP = "</style><b>R&amp;D</b> $x^$ {{1}}"


def everywhere(text):
    plot = Plot(Axis(text), Axis(text), [Line([1, 2], [3, 4], f"_{text}")], text, height=4)
    blocks = [Heading(text), Paragraph(text), Fields([(".", text)]), Table([text], [[text]]), plot]
    return Document(text, [*blocks, Signature(text)], subtitle=text, footer=text)


@both
@pytest.mark.parametrize("text", [MARKUP, "Łukasz Nguyễn Ωμέγα Жанна"])
def test_text_stays_text_in_every_place(tmp_path, name, text):
    everywhere(text).write(tmp_path / name)
    # Twelve places and the footer; HTML has the title twice.
    assert text_of(tmp_path / name).count(text) == (13 + name.endswith("html"))


def test_the_pdf_embeds_its_fonts_and_is_letter_sized(tmp_path):
    everywhere("Łódź").write(path := tmp_path / "REPORT.PDF")
    fonts = poppler("pdffonts", path).splitlines()[2:]
    assert fonts
    assert all(re.search(r"DejaVu.* yes +yes +yes", font) for font in fonts)
    assert "612 x 792 pts (letter)" in poppler("pdfinfo", path)


def test_the_pdf_loses_no_character(tmp_path):
    Document("Names", [Paragraph("山田 们 한 ก \x1b[2J \ud800")]).write(path := tmp_path / "a.pdf")
    assert r"山田们한[U+0E01]\x1b[2J\ud800" in text_of(path).replace(" ", "")


def test_a_browser_prints_the_html_on_letter_paper(tmp_path):
    everywhere(MARKUP).write(path := tmp_path / "report.html")
    page = Page(path.read_text(encoding="utf-8"))
    assert not {"script", "link", "img", "b"} & set(page.tags)
    assert all(value.startswith("#") for key, value in page.attributes if key.endswith("href"))
    chromium(path, f"--print-to-pdf={tmp_path / 'printed.pdf'}")
    assert "(letter)" in poppler("pdfinfo", tmp_path / "printed.pdf")
    assert text_of(tmp_path / "printed.pdf").count(MARKUP) == 13


def test_long_tables_and_cells_run_over_pages(tmp_path):
    rows = [
        [f"row{n}", "word " * (3000 if n == 70 else 1), "x" * 300 * (n == 5)] for n in range(99)
    ]
    long_field = Fields([("Site", "yard " * 3000)])
    Document("Long", [Table(["A", "B", "C"], rows), long_field]).write(path := tmp_path / "a.pdf")
    text = text_of(path)
    assert re.findall(r"row(\d+)", text) == [str(n) for n in range(99)]
    assert (text.count("word"), text.count("yard"), text.count("x")) == (3098, 3000, 300)
    pages = re.search(r"Pages: +(\d+)", poppler("pdfinfo", path))[1]
    assert f"Page {pages} of {pages}" in text


@both
def test_axes_are_labelled_in_local_time_and_plain_numbers(tmp_path, name):
    hertz = np.array([0, 40, 4000])
    plots = [
        Plot(Axis("Time", "time", zone=ZONE, range=NIGHT), Axis(), [Limit(55), Shade([NIGHT])]),
        Plot(
            Axis("Hz", "log"),
            Axis(ticks={1: "low", 3: "high"}),
            [Points(hertz, [1, 2, 3], error=0.5), Band(hertz, [0, 1, 2], [2, 3, np.nan])],
        ),
        Plot(Axis(scale="time"), Axis(scale="log"), [Line([], [], "nothing"), Shade([], "none")]),
    ]
    Document("Axes", plots).write(tmp_path / name)
    text = text_of(tmp_path / name)
    assert "22:00 23:00 Mar 23 01:00" in text
    assert "2025-03-22 to 2025-03-23 (America/Chicago)" in text
    assert "50 100 200 500 1000 2000" in text
    assert "low high" in text


def test_a_gap_is_drawn_as_a_gap(tmp_path):
    line = Line([0, 4, 5, 6, 10], [1, 1, np.nan, 1, 1])
    bare = Axis(ticks={}, range=(0, 10))
    Document("", [Plot(bare, bare, [line])]).write(tmp_path / "gap.pdf")
    poppler("pdftoppm", "-r", 100, "-png", "-singlefile", tmp_path / "gap.pdf", tmp_path / "gap")
    pixels = np.asarray(Image.open(tmp_path / "gap.png").convert("RGB"), dtype=int)
    inked = np.flatnonzero((pixels[..., 2] - pixels[..., 0] > 80).any(axis=0))
    assert np.diff(inked).max() / np.ptp(inked) == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("report.docx", "end its name with .html, .pdf, .xlsx or .csv"),
        ("report", "end its name with .html, .pdf, .xlsx or .csv"),
        ("missing/report.pdf", "There is no folder"),
        ("folder.pdf", "is a folder"),
        (f"{'n' * 300}.pdf", "File name too long"),
    ],
)
def test_a_bad_path_is_refused(tmp_path, name, problem):
    (tmp_path / "folder.pdf").mkdir()
    with pytest.raises(InputError, match=problem):
        Document("Title", []).write(tmp_path / name)
    assert [each.name for each in tmp_path.iterdir()] == ["folder.pdf"]


def test_a_full_disk_leaves_the_old_report_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (path := tmp_path / "report.html").write_text("signed")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        Document("Title", []).write(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["signed"]


def test_importing_the_kit_loads_no_heavy_library():
    code = "import sys, railnoised.report; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "matplotlib", "reportlab", "jinja2"} & set(loaded)


@pytest.mark.parametrize("text", ["q" * 300_000, "q " * 150_000, "q\n" * 9000], ids="abc")
def test_a_pdf_says_where_it_cuts_very_long_text(tmp_path, text):
    Document("Long", [Paragraph(text), Table(["A"], [[text]])]).write(path := tmp_path / "a.pdf")
    shown = " ".join(text_of(path).split())
    kept = 500 if "\n" in text else text[:20_000].count("q")
    assert (shown.count("q"), shown.count("Cut short here")) == (2 * kept, 2)
