"""Files from real meters, against figures computed apart from this program or by the meter."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from railnoised import Flag, Span
from tests.plugins.importers.files import imported, refused
from tests.support import cli_json, shared

XL2 = "nti-xl2/2026-02-06_SLM_00"
SURVEY = "nti-xl2/2025-06-02_SLM_000_123_Rpt_Report.txt"
G4 = "larson-davis-g4/821SE 40126-241120003-160014"
CIRRUS = "cirrus-noisetools/det_global_"
NIGHT = "convergence-nsrt/test_data_laeq1s.csv"

# File: rows, first start, computed LAeq, highest row, and the meter's figures or computed maxima.
LOGS = {
    f"{XL2}0_123_Log.txt": (10, "2026-02-06 11:13:12", 94.00, 94.0, {"LCeq": 94.0, "LZpeak": 97.0}),
    f"{XL2}1_123_Log.txt": (30, "2026-02-06 11:19:44", 91.01, 95.2, {"LCeq": 92.8, "LASmax": 94.8}),
    f"{XL2}3_123_Log.txt": (10, "2026-02-06 11:26:20", 90.33, 90.4, {"LCeq": 92.1, "LAFmax": 90.6}),
    f"{XL2}4_123_Log.txt": (10, "2026-02-06 11:26:54", 36.45, 36.5, {"LCeq": 38.1, "LAFmax": 36.7}),
    f"{XL2}1_123_Report.txt": (1, "2026-02-06 11:19:44", 91.0, 91.0, {"LAFmax": 95.3}),
    SURVEY: (326, "2025-06-02 10:09:48", 57.94, None, {"LAFmax": 104.7}),
    SURVEY.replace("Rpt_", ""): (1, "2025-06-03 13:10:00", 60.1, 60.1, {"LAFmax": 75.7}),
    "nti-xl3/2025-03-14_SLM_001_Log.head.txt": (40, "2025-03-14 19:40:06", 41.36, 51.9, {}),
    f"{G4}.xlsx": (46, "2024-11-20 16:00:14", 49.62, 57.94, {"LCeq": 68.8}),
    f"{G4}_Time History.csv": (46, "2024-11-20 16:00:14", 49.62, 57.9, {"LApeak": 88.2}),
    "larson-davis-g4/821SE 40126-241223000-093604_Time History.csv": (
        14,
        "2024-12-23 09:36:04",
        62.75,
        67.7,
        {"LAFmax": 71.5},
    ),
    "svantek/L259_summary.csv": (554, "2025-05-07 12:30:00", 52.45, None, {"LAFmax": 101.98}),
    "svantek/L259_log.head.csv": (25, "2025-05-07 12:30:00", 62.59, 76.51, {"LAFmax": 83.23}),
    "bk-2250/GL 22  007_LoggedBB.txt": (601, "2021-11-16 08:56:07", 37.94, 49.67, {}),
    "01db-converted/standardfile01db.txt": (8028, "2025-05-26 07:05:17", 46.82, 68.7, {}),
    f"{CIRRUS}2000ms_semicolon_2dec.csv": (
        6,
        "2014-08-19 01:31:53",
        35.37,
        None,
        {"LAFmax": 44.65},
    ),
    f"{CIRRUS}1000ms_comma_1dec.csv": (9, "2014-08-19 01:32:14", 35.44, None, {"LAFmax": 40.2}),
    f"{CIRRUS}0063ms_semicolon_1dec.csv": (3, "2014-08-19 01:33:15", 35.18, None, {"LAFmax": 37.9}),
    "convergence-nsrt/sentry_example.csv": (
        1800,
        "2016-02-24 09:28:00",
        75.78,
        91.65,
        {"LAFmax": 92.95},
    ),
    NIGHT: (49999, "2025-03-22 00:00:00", 46.12, 64.59, {}),
    "convergence-nsrt/CID_20200314.csv": (
        634,
        "2020-03-10 05:50:00.138",
        69.89,
        80.11,
        {"LAFmax": 102.68},
    ),
    "reed-sd4023/20200118_to_current.XLS": (18482, "2020-01-18 22:31:01", 48.12, 76.7, {}),
    "nps-nvspl/NVSPL_GLBABART_2020_02_15_16.txt": (3600, "2020-02-15 16:00:00", 18.84, 43.13, {}),
}
# Eight hours from a time: rows and LAeq.
WINDOWS = {
    SURVEY: {"2025-06-02 22:00": (96, 52.98)},
    "svantek/L259_summary.csv": {"2025-05-07 22:00": (96, 46.25)},
    NIGHT: {"2025-03-22 00:00": (28800, 45.33), "2025-03-22 05:35:40": (28800, 47.16)},
    "reed-sd4023/20200118_to_current.XLS": {
        "2020-01-18 22:00": (5388, 47.31),
        "2020-01-19 22:00": (5760, 47.64),
        "2020-01-20 22:00": (5760, 46.59),
    },
}


@pytest.mark.parametrize("name", LOGS)
def test_logs(tmp_path, name):
    count, first, leq, highest, others = LOGS[name]
    got = imported(tmp_path, shared(f"samples/{name}"))
    rows = got.rows

    def local(text):
        return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(got.zone)).timestamp()

    assert "average" not in got.notes
    assert (len(rows), rows.start[0]) == (count, local(first))
    assert rows.combine("LAeq") == pytest.approx(leq, abs=0.01)
    assert highest is None or rows["LAeq"].max() == pytest.approx(highest, abs=0.01)
    for quantity, value in others.items():
        assert rows.combine(quantity) == pytest.approx(value, abs=0.1 if "eq" in quantity else 0.01)
    for start, (count, leq) in WINDOWS.get(name, {}).items():
        night = rows.during(Span(local(start), local(start) + 8 * 3600))
        # A row is counted by its timestamp, though the window takes a share of one that it cuts.
        assert np.isin(night.start, rows.start).sum() == count
        assert night.combine("LAeq") == pytest.approx(leq, abs=0.005)


def test_marks_and_flags(tmp_path):
    assert imported(tmp_path, shared(f"samples/{SURVEY}")).rows.flagged(Flag.OVERLOAD).sum() == 1
    got = imported(tmp_path, shared("samples/bk-2250/GL 22  007_LoggedBB.txt"))
    kept = got.rows.without(
        Span(start, end) for kind, _, start, end in got.marks if kind == "exclude"
    )
    assert (len(kept), round(kept.combine("LAeq"), 2)) == (597, 37.95)


def test_third_octaves_agree_with_the_meters_own_totals(tmp_path):
    rows = imported(tmp_path, shared(f"samples/{XL2}1_RTA_3rd_Log.txt")).rows
    totals = [rows.combine(f"LZeq_{band}") for band in (6.3, 16, 1000, 20000)]
    assert (len(rows.values), totals) == (36, pytest.approx([25.6, 66.5, 79.2, 75.1], abs=0.1))


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        f"{XL2}1_RTA_3rd_Report.txt": "only a summary",
        f"{G4}_Summary.csv": "only a summary (Leq 49.6 dB",
        f"{G4}_Session Log.csv": "No levels over time",
        "larson-davis-g4/831_0002237-20240404 144640-831_Data.029.xlsx": "summary (LAeq 96.3 dB",
        "larson-davis-g4/831_0002237-20240404 135527-831_Data.028.xlsx": "No levels over time",
        f"{CIRRUS}general_semicolon_2dec.csv": "LAeq 35,37 dB",
    }.items(),
)
def test_files_without_a_log(tmp_path, name, expected):
    assert expected in refused(tmp_path, shared(f"samples/{name}"))


def test_percentiles_of_a_night():
    span = ("--from", "2025-03-22T00:00", "--to", "2025-03-22T08:00")
    (night,) = cli_json("levels", shared(f"samples/{NIGHT}"), *span, "--percentiles")
    assert (night["L10"], night["L90"]) == pytest.approx((47.69, 41.69), abs=0.01)


@pytest.mark.parametrize(
    ("name", "exposure"), [(f"{XL2}1_123_Log.txt", 105.8), (f"{G4}_Time History.csv", 66.2)]
)
def test_the_level_and_its_time_give_the_meters_exposure_level(name, exposure):
    (found,) = cli_json("levels", shared(f"samples/{name}"))
    assert found["LAeq"] + 10 * np.log10(found["seconds"]) == pytest.approx(exposure, abs=0.1)
