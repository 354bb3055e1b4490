"""A dosimeter's Lavg, against the dose formula of 49 CFR 227, Appendix A."""

import math

import pytest

from railnoised import Record
from tests.plugins.importers.files import imported, log, refused, stamps, write
from tests.support import cli, cli_json

SHIFT = stamps("2025-03-21 07:00", 480, 60)
TIMES = SHIFT[:4]
FRA = {"exchange_rate": 5, "threshold": 80, "criterion": 90}


def test_lavg_combines_by_dose_in_rows_and_rollups(tmp_path):
    # Two hours at 100 dB are a dose of 100%, and so is a shift at 90 dB.
    path = write(tmp_path, log(SHIFT, [100] * 120 + [0] * 180 + [""] * 180, "Time,Lavg"))
    (whole,) = cli_json("levels", path)
    assert (whole["Lavg"], whole["coverage"], "LAeq" in whole) == (90, 1, False)
    assert [each["Lavg"] for each in cli_json("levels", path, "--every", "1h")][1:4] == [100, 0, 0]
    assert imported(tmp_path, path).rows.combine("Lavg") == pytest.approx(90)
    assert cli("verify", next(tmp_path.glob("*.db"))).exit_code == 0


def test_a_row_with_no_value_at_all_is_a_gap(tmp_path):
    got = imported(tmp_path, log(TIMES, ["90,95", ",70", ",", "0,0"], "Time,Lavg,LASmax"))
    assert got["Lavg"] == [90, 0]


@pytest.mark.parametrize(
    ("above", "heading", "below", "settings"),
    [
        ("", "Lavg", "", {}),
        (
            "Exchange Rate,5\nThreshold,80 dB\nCriterion Level,90\nCriterion Time,8\n",
            "LAVG",
            "",
            FRA,
        ),
        ("Exchange rate: 5 dB; threshold: 80 dB; criterion: 90 dB\n", "Lavg (dBA)", "", FRA),
        ("Exchange Rate,Threshold,Criterion\n5,80,90\n\n", "Lavg", "", FRA),
        ("Q = 5 dB, Lc = 90 dB, Lt = 80 dB\n", "Lavg", "", FRA),
        ("", "OSHA HC Lavg", "", FRA),
        ("", "Lavg (Q=5 T=90)", "", {"exchange_rate": 5, "threshold": 90}),
        ("Peak threshold,140\n", "Lavg", "Threshold,80\n", {"threshold": 80}),
    ],
)
def test_stated_settings_are_kept(tmp_path, above, heading, below, settings):
    got = imported(tmp_path, above + log(TIMES, [85] * 4, f"Time,{heading}") + below)
    assert got["Lavg"] == [85] * 4
    assert (got.identity.settings if got.identity else {}) == settings


@pytest.mark.parametrize(
    ("above", "heading", "below", "options"),
    [
        ("Exchange Rate (dB),3\n", "Lavg", "", ()),
        ("Made with a 3 dB exchange rate, 80 dB threshold\n", "Lavg", "", ()),
        ("", "Lavg Q3", "", ()),
        ("", "NIOSH Lavg", "", ()),
        ("", "Lavg", "Exchange rate: 3 dB\n", ()),
        ("", "Lavg", "", ("--exchange-rate", "3")),
    ],
)
def test_another_exchange_rate_is_another_quantity(tmp_path, above, heading, below, options):
    table = log(stamps(SHIFT[0], 600), [93, 0] * 300, f"Time,{heading}")
    got = imported(tmp_path, above + table + below, *options)
    assert (list(got.rows.values), got.identity.settings["exchange_rate"]) == (["LavgQ3"], 3)
    assert got.rows.combine("LavgQ3") == pytest.approx(90)


def test_settings_that_disagree_are_refused(tmp_path):
    table = log(TIMES, [85] * 4, "Time,Lavg")
    assert "contradicts" in refused(tmp_path, f"Exchange rate,3\n{table}", "--exchange-rate", "5")
    assert "3 and 5 dB" in refused(tmp_path, f"Exchange rate,5,3\n{table}")


def test_settings_end_with_their_file(tmp_path):
    one = write(tmp_path, "Threshold,90\n" + log(TIMES, [85] * 4, "Time,Lavg"), "one.csv")
    two = write(tmp_path, log(SHIFT[9:12], [85] * 3, "Time,Lavg"), "two.csv")
    assert cli("import", tmp_path / "r.db", one, two).exit_code == 0
    with Record(tmp_path / "r.db") as record:
        assert [each.identity.settings for each in record.identities()] == [{"threshold": 90}, {}]


@pytest.mark.parametrize(("heading", "quantity"), [("Lavg", "LAS"), ("Lavg of badge", "LAeq")])
def test_lavg_cannot_be_passed_off_as_another_level(tmp_path, heading, quantity):
    table = log(TIMES, [79, 79, 95, 95], f"Time,{heading}")
    got = imported(tmp_path, table, "--column", f"{heading}={quantity}")
    assert list(got.rows.values) == ["Lavg"] and f"not as {quantity}" in got.notes
    assert got.rows.combine("Lavg") == pytest.approx(5 * math.log2((2**15.8 + 2**19) / 2))


def test_of_numbered_dosimeters_the_one_set_like_the_fras_is_read(tmp_path):
    table = log(TIMES, ["81,91,111,82,92"] * 4, "Time,Lavg-1,Lmax-1,Lpk-1,Lavg-2,Lmax-2")
    first = imported(tmp_path, table)
    assert (first["Lavg"][0], first["LAFmax"][0]) == (81, 91) and "several" in first.notes
    for above in ("Threshold,90,80\n", "Threshold-1,90\nThreshold-2,80\n"):
        got = imported(tmp_path, above + table)
        assert (got["Lavg"][0], got["LAFmax"][0]) == (82, 92)
        assert got.identity.settings == {"threshold": 80}
    assert imported(tmp_path, table, "--column", "Lavg-2=Lavg")["Lavg"][0] == 82


@pytest.mark.parametrize(
    "table",
    [
        "Serial,Start,Stop,Lavg,TWA,Dose\nA,11/05/2026 06:00,11/05/2026 16:00,86,88,77\n",
        "Start,2026-11-05 06:02:00\nLavg,86 dB\nTWA(8),88 dB\nDose,77 %\n",
    ],
)
def test_a_summary_is_refused_with_its_figures(tmp_path, table):
    assert "only a summary (Lavg 86 dB, TWA 88 dB, dose 77%)" in refused(tmp_path, table)
