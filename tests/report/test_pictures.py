"""Photos and sketches, as phones and drawing programs save them."""

import base64
import hashlib
import io
import re

import numpy as np
import pytest
from PIL import ExifTags, Image

from railnoised.report import pictures
from tests.report.reading import Page, poppler, text_of
from tests.support import cli, refusal

NIGHT = '[[log]]\nkind = "event"\nlevel = 50\nduration = "8h"\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    (folder / "photos").mkdir()
    # The phone was held upright, so the sky is at the left of what its sensor saw.
    photo = Image.new("RGB", (4032, 3024), "green")
    photo.paste("blue", (0, 0, 1000, 3024))
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Model] = 6, "SECRET phone"
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSMapDatum] = "SECRET place"
    photo.save(folder / "photos/bed.jpg", exif=exif, comment="SECRET words", xmp=b"SECRET xmp")
    sketch = Image.new("RGBA", (800, 400), (0, 0, 0, 0))
    sketch.paste("black", (0, 100, 800, 110))
    sketch.save(folder / "a=b.png")
    (folder / "sheet.toml").write_text(
        f"{NIGHT}[[photo]]\nfile = 'photos\\bed.jpg'\ncaption = 'Bunk 3 <b>'\n"
    )
    return folder


def report(folder, path, *more):
    sheet, sketch = folder / "sheet.toml", f"{folder / 'a=b.png'}=Scale: 1 in = 50 ft"
    asked = ("--sheet", sheet, "--sketch", sketch, "--report", path, *more)
    result = cli("evaluate", "sleeping-quarters", *asked)
    assert result.exit_code == 0, result.output
    return result


def test_html_holds_them_upright_small_and_without_metadata(folder, tmp_path):
    report(folder, path := tmp_path / "a.html")
    sources = [value for key, value in Page(path.read_text()).attributes if key == "src"]
    files = [base64.b64decode(re.fullmatch("data:image/.*;base64,(.*)", s)[1]) for s in sources]
    sketch, photo = (Image.open(io.BytesIO(each)) for each in files)
    assert photo.size == (825, 1100)
    assert photo.getpixel((400, 50))[2] > 200 > photo.getpixel((400, 1000))[2]
    assert (sketch.getpixel((5, 5)), sketch.getpixel((5, 105))) == ((255, 255, 255), (0, 0, 0))
    assert b"SECRET" in (folder / "photos/bed.jpg").read_bytes()
    assert not any(b"SECRET" in each for each in files)
    assert not photo.getexif()


def test_a_pdf_has_their_captions_and_the_originals_digests(folder, tmp_path):
    report(folder, path := tmp_path / "a.pdf")
    signed, _, appendix = text_of(path).partition("Appendix")
    assert "Sketch 1. Scale: 1 in = 50 ft" in signed
    assert "Photo 1. Bunk 3 <b>" in signed
    for name in ("photos/bed.jpg", "a=b.png"):
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() in appendix
    listed = re.findall(r"image +(\d+) +(\d+)", poppler("pdfimages", "-list", path))
    assert listed == [("800", "400"), ("825", "1100")]
    assert path.stat().st_size < 200_000


def test_an_anonymous_report_leaves_them_out_and_says_why(folder, tmp_path):
    result = report(folder, path := tmp_path / "a.html", "--anonymous")
    assert "leaves out 2 pictures" in result.stderr
    assert "can show who the employee is" in text_of(path)
    assert not re.search("<img|bed.jpg|Bunk 3|a=b.png|sheet.toml", path.read_text())


@pytest.mark.parametrize(
    ("kept", "told"), [(None, "cannot be read"), (0, "is not a JPEG or a PNG"), (9000, "cut short")]
)
def test_a_bad_one_is_refused_before_the_source_is_opened(folder, tmp_path, kept, told):
    if kept is not None:
        (tmp_path / "x.jpg").write_bytes((folder / "photos/bed.jpg").read_bytes()[:kept])
    asked = ("--photo", f"{tmp_path / 'x.jpg'}=Bed", "--report", tmp_path / "a.pdf")
    message = refusal("evaluate", "sleeping-quarters", tmp_path / "absent.db", *asked)
    assert "x.jpg" in message
    assert told in message


def test_a_misspelled_key_and_a_photo_without_a_report_are_refused(tmp_path):
    (sheet := tmp_path / "s.toml").write_text(f"{NIGHT}[[photo]]\nfile = 'a.jpg'\ncapton = 'x'\n")
    asked = ("evaluate", "sleeping-quarters", "--sheet", sheet)
    assert "photo 1: unknown key 'capton'" in refusal(*asked, "--report", tmp_path / "a.pdf")
    assert "--report" in refusal(*asked, "--photo", "a.jpg")
    assert cli(*asked).exit_code == 0


@pytest.mark.parametrize("mode", ["I;16", "P", "LA", "1", "CMYK"])
def test_every_kind_of_pixel_keeps_its_shade(tmp_path, mode):
    image = Image.new("L", (8, 8), shade := 255 if mode == "1" else 102).convert(mode)
    if mode == "I;16":
        image = Image.fromarray(np.full((8, 8), 102 * 257, np.uint16))
    image.save(path := tmp_path / ("scan.jpg" if mode == "CMYK" else "scan.png"))
    photo = pictures.load(pictures.from_option("sketch", str(path))).photo
    assert Image.open(io.BytesIO(photo.data)).getpixel((4, 4)) == pytest.approx([shade] * 3, abs=2)
