import numpy as np
import pytest

from railnoised import Entry, Flag, RecordWriter, Series
from railnoised_plugins.analyses.insertion_loss import Spectrum, add, insertion_loss, subtract
from tests.support import cli, cli_json, refusal

# Brach and Brach (2009), Table A-1: a car horn outside and inside a Honda Civic, in dB(A). The
# inside at 1 kHz is misprinted there as 63.7; its total and its difference both need 60.7.
HZ = [1000 * 2 ** (step / 3) for step in range(-20, 14)]
OUTSIDE = """0 0 0 6.8 9.4 13.9 18.6 26.0 25.5 32.9 21.5 33.3 34.2 33.8 37.8 44.5 77.4 82.6 63.6
    90.9 83.1 88.7 95.1 82.1 86.1 84.0 77.2 76.1 73.6 67.1 61.0 55.2 46.5 36.8"""
INSIDE = """0 0 0 3.7 6.1 9.3 18.8 24.0 19.2 21.9 35.9 19.4 21.5 23.0 25.9 31.7 57.6 53.9 33.4
    48.9 60.7 54.1 53.4 46.8 44.9 43.8 42.5 31.0 28.7 24.1 18.0 11.9 6.3 1.6"""
CIVIC = list(zip(HZ, OUTSIDE.split(), INSIDE.split(), strict=True))
START = 1_700_000_000


def total(levels):
    return 10 * np.log10(np.sum(10 ** (np.array(levels) / 10)))


def test_the_papers_civic(tmp_path):
    table = tmp_path / "civic.csv"
    table.write_text("Hz,outside,inside\n" + "".join(f"{f:.1f},{a},{b}\n" for f, a, b in CIVIC))
    found = cli_json("insertion-loss", "--table", table, "--range", "762-7773")
    assert found["insertion_loss"] == pytest.approx(33.9, abs=0.05)
    assert (found["outside"], found["inside"]) == pytest.approx((98.2, 64.3), abs=0.05)
    # The paper's own difference at 6.3 kHz is 1 dB short, which makes its sum 53.0.
    assert found["sum_of_differences"] == pytest.approx(53.1, abs=0.06)
    assert found["a"] == pytest.approx(1.25e-2, rel=0.05)
    corrected = {band["hz"]: band["corrected"] for band in found["bands"]}
    assert total(list(corrected.values())) == pytest.approx(33.9, abs=0.05)
    in_range = [level for hz, level in corrected.items() if 800 <= hz <= 6300]
    assert found["ranges"][0]["loss"] == pytest.approx(total(in_range), abs=0.01)

    printed = cli("insertion-loss", "--table", table, "--report", tmp_path / "civic.html").stdout
    assert "Insertion loss  33.9 dB" in printed
    assert (tmp_path / "civic.html").read_text().count("<svg") >= 2


# Table 2: the interior level and the printed loss, from 98.1 dB(A), for five of its entries.
@pytest.mark.parametrize(
    ("inside", "loss"), [(64.2, 33.9), (84.8, 13.3), (94.3, 3.8), (67.2, 30.9), (96.7, 1.4)]
)
def test_two_overall_levels(inside, loss):
    found = cli_json("insertion-loss", "--outside", 98.1, "--inside", inside)
    assert (found["insertion_loss"], found["a"], found["bands"]) == (loss, None, [])


def test_overall_levels_for_people(tmp_path):
    levels, report = ("--outside", "98.1dBA", "--inside", 64.2), tmp_path / "civic.html"
    assert "Insertion loss  33.9 dB(A)" in cli("insertion-loss", *levels, "--report", report).stdout
    assert "33.9 dB(A)" in report.read_text()
    swapped = cli_json("insertion-loss", "--outside", 64.2, "--inside", 98.1)
    assert (swapped["insertion_loss"], len(swapped["notes"])) == (-33.9, 1)


def test_an_even_loss_is_that_loss():
    loss = insertion_loss(Spectrum.of([500, 1000], [80, 70]), Spectrum.of([1000, 500], [50, 60]))
    assert (loss.overall, loss.a) == pytest.approx((20, 0.5))
    assert loss.over(1000, 1000) == pytest.approx(16.99, abs=0.01)


def test_typed_spectra_are_weighted():
    # A takes 16.1 dB from 125 Hz.
    expected = total([90 - 16.1, 70]) - total([80 - 16.1, 40])
    pairs = ("--outside", "125:90,1k:70", "--inside", "125Hz=80dB,1kHz=40")
    listed = ("--bands", "125,1000", "--outside", "90,70", "--inside", "80,40")
    for typed in (pairs, listed):
        found = cli_json("insertion-loss", *typed, "--weighting", "a")
        assert found["insertion_loss"] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    "content",
    [
        b"500,82.5\n1000,90\n2000,85\n",
        b"\xef\xbb\xbfSite 3, north side\r\n\r\nHz;dB\r\n500;82,5\r\n1.000;90\r\n2.000;85\r\n;\r\n",
        "Hz\tLZeq\n2 kHz\t85\n1 kHz\t90\n500 Hz\t82,5\nOverall\t91.7\n".encode("utf-16"),
        b'Fr\xe9quence,Niveau\n"500","82,5"\n"1,000","90"\n"2,000","85"\n',
        b"  500   82.5\n 1000   90.0\n 2000   85.0\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "outside.csv").write_bytes(content)
    found = cli_json("decibels", "weight", tmp_path / "outside.csv", "--weighting", "Z")
    assert found["bands"] == [
        {"hz": 500, "level": 82.5},
        {"hz": 1000, "level": 90},
        {"hz": 2000, "level": 85},
    ]


@pytest.mark.parametrize(
    "content",
    [
        "Hz,125,250,500,1k,2k\nOutside,80,80,80,80,80\nInside,55,55,55,55,55\n",
        "Hz,125,250,500,1k,2k\nInside,55,55,55,55,55\nOutside,80,80,80,80,80\n",
        "125 250 500 1000 2000\n80 80 80 80 80\n55 55 55 55 55\n",
        "Inside (dB);Frequency;Outside (dB);Remarks\n55;500;80;windows closed\n55;630;80\n",
    ],
)
def test_a_table_in_rows_or_in_another_order(tmp_path, content):
    (tmp_path / "table.csv").write_text(content)
    assert cli_json("insertion-loss", "--table", tmp_path / "table.csv")["insertion_loss"] == 25


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("500,80\n630,n/a\n800,70\n", "line 2: 'n/a' is not a level"),
        ("500,n/a\n630,80\n", "line 1: 'n/a' is not a level"),
        ("500,80\n630\n", "line 2: it has 1 column"),
        ("500,80,70\n", "line 1: it has 3 columns"),
        ("500,80\n560,70\n", "line 2: 560 Hz is not the center"),
        ("500,80\n500,70\n", "500 Hz band is given twice"),
        ("500,-999\n", "-999 dB is not a possible sound level"),
        ("", "has no spectrum"),
        ("PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_a_bad_file(tmp_path, content, words):
    (tmp_path / "x.csv").write_text(content)
    assert words in refusal("decibels", "weight", tmp_path / "x.csv")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--outside", "500:80,630:80", "--inside", "500:60"], "the inside spectrum lacks 630 Hz"),
        (["--bands", "500,630", "--outside", "80,80", "--inside", "60"], "2 frequencies but 1"),
        (["--outside", "500:80", "--inside", "500:60", "--range", "1k-2k"], "No band lies"),
        (["--outside", "500:80"], "Give both"),
        (["--outside", "lost.csv", "--inside", "500:60"], "There is no file lost.csv"),
        (["--outside", "80", "--inside", "500:60"], "two overall levels or two spectra"),
        (["--outside", "80", "--inside", "60", "--range", "1k-2k"], "needs spectra"),
        (["--outside", "80dBC", "--inside", "60 dB(A)"], "between weightings (A and C)"),
        (["--outside", "80dBZ", "--inside", "60", "--weighting", "A"], "(A and Z)"),
        (["--outside", "98,1", "--inside", "64,2"], "with decimal points"),
        (["--outside", "80", "--inside", "60", "--from", "10:00"], "name the record"),
    ],
)
def test_bad_options(options, words):
    assert words in refusal("insertion-loss", *options)


def test_a_spectrum_typed_in_dba_is_not_weighted_again():
    outside, inside = "125:90dBA,1k:70dBA", "125:80dBA,1k:40dBA"
    for options in ([], ["--weighting", "A"]):
        found = cli_json("insertion-loss", "--outside", outside, "--inside", inside, *options)
        assert (found["outside"], found["insertion_loss"], found["weighting"]) == (
            90.04,
            10.04,
            "A",
        )
    assert cli_json("decibels", "weight", outside)["level"] == 90.04


@pytest.mark.parametrize(
    "command",
    [
        "insertion-loss --outside 500:90dBA --inside 500:60dBC",
        "insertion-loss --outside 500:90dBA --inside 500:60 --given-weighting C",
        "decibels add 80dBA 80dBC",
        "decibels subtract 80dB(C) 70dBA",
        "crossing --level 96dBC",
        "crossing --measured 100ft=96dBC --measured 200ft=90dBC",
        "barrier --source 1=80dBC",
    ],
)
def test_weightings_are_not_mixed(command):
    assert "(A and C)" in refusal(*command.split())


def bands(first, count, low, high, flags=0):
    levels = {"LZeq_125": low, "LZeq_1000": high}
    return Series.of(START + first + np.arange(count), 1, levels, flags=flags)


@pytest.fixture
def record(tmp_path):
    with RecordWriter(tmp_path / "car.db") as writer:
        # A horn that only the outside logged, a tone, and a door slam that is excluded.
        for rows in (bands(0, 10, 90, 70), bands(10, 10, 110, 110), bands(20, 30, 90, 70)):
            writer.append("outside", rows)
        writer.append("inside", bands(0, 10, 80, 40))
        writer.append("inside", bands(20, 10, 30, 94, Flag.CALIBRATION))
        writer.append("inside", bands(30, 10, 99, 99))
        writer.append("inside", bands(40, 20, 80, 40, Flag.UNDER_RANGE))
        writer.append("plain", Series.of([START], 1, {"LAeq": 50}))
        writer.add_mark(Entry("exclude", START + 30, START + 40, instrument="inside", author="A"))
    return tmp_path / "car.db"


def test_two_instruments_over_the_seconds_that_both_have(record):
    found = cli_json("insertion-loss", record, "--outside", "outside", "--inside", "inside")
    assert found["weighting"] == "A"
    assert found["insertion_loss"] == pytest.approx(total([73.9, 70]) - total([63.9, 40]), abs=0.03)
    assert found["notes"] == ["The inside has rows flagged under range."]


def test_two_spans_of_one_instrument(record):
    found = cli_json(
        *("insertion-loss", record, "--outside", "outside", "--inside", "outside"),
        *("--from", "2023-11-14T22:13:30", "--to", "2023-11-14T22:13:40", "--weighting", "Z"),
        *("--inside-from", "2023-11-14T22:13:40", "--inside-to", "2023-11-14T22:13:50"),
    )
    assert [band["difference"] for band in found["bands"]] == [20, 40]


@pytest.mark.parametrize(
    ("inside", "words"),
    [("plain", "no band levels"), ("outside", "both outside and inside"), ("insde", "'inside'")],
)
def test_instruments_that_cannot_be_compared(record, inside, words):
    assert words in refusal("insertion-loss", record, "--outside", "outside", "--inside", inside)


def test_adding_and_subtracting():
    assert add(80.0, 80.0, 83.01) == pytest.approx(86.02, abs=0.01)
    assert subtract(60.0, 53.0) == pytest.approx(59.03, abs=0.01)
    assert cli_json("decibels", "add", "-3", "-3dB") == {"level": 0.01}
    found = cli_json("decibels", "subtract", "500:70,1000:80", "500:60,1000:77")
    assert [band["level"] for band in found["bands"]] == [69.54, 76.98]
    assert "uncertain" in cli("decibels", "subtract", 60, 58).stderr
    assert "Nothing is left at 500 Hz" in refusal("decibels", "subtract", "500:60", "500:60")
    assert "cannot be mixed" in refusal("decibels", "add", "60", "500:60")


def test_weighting():
    # The FRA handbook, C.1: 80 dB in each octave from 16 Hz to 16 kHz is 87.2 dB(A).
    octaves = "16,31.5,63,125,250,500,1k,2k,4k,8k,16k"
    found = cli_json("decibels", "weight", ",".join(["80"] * 11), "--bands", octaves)
    assert found["level"] == pytest.approx(87.2, abs=0.05)
    # ANSI S1.4 at 100 Hz: A -19.1, B -5.6, C -0.3.
    for curve, level in (("B", 93.5), ("C", 98.8), ("Z", 99.1)):
        options = ("--weighting", curve, "--given-weighting", "A")
        found = cli_json("decibels", "weight", "100:80", *options)
        assert found["level"] == pytest.approx(level, abs=0.1)
