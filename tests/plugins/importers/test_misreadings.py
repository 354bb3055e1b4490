"""Tables that look like something else. Each is read rightly, refused, or read with a note."""

import openpyxl
import pytest

from railnoised import Flag
from tests.plugins.importers.files import at, imported, log, refused, stamps

TIMES = stamps("2025-03-22 22:00", 3)
TEN = at("2025-03-22 22:00")
START = ("--start", "2025-03-22T22:00")


def dated(times, day="2025-03-22"):
    return log([f"{day},{each}" for each in times], header="Date,Time,LAeq")


@pytest.mark.parametrize(
    ("heading", "times", "step", "note"),
    [
        ("Time (min)", [0, 1, 2], 60, ""),
        ("Time [h]", [0, 1, 2], 3600, ""),
        ("time_ms", [0, 1000, 2000], 1, ""),
        ("Time (mm:ss)", ["00:59", "01:00", "01:01"], 1, ""),
        ("Elapsed", ["23:00:00", "24:00:00", "25:00:00"], 3600, ""),
        ("Time", [0, 1, 2], 1, "as seconds"),
        ("Time", ["00:00", "00:01", "00:02"], 60, "as hh:mm"),
    ],
)
def test_elapsed_time_has_its_headings_unit(tmp_path, heading, times, step, note):
    got = imported(tmp_path, log(times, header=f"{heading},LAeq"), *START)
    assert got.starts == [TEN, TEN + step, TEN + 2 * step]
    assert note in got.notes if note else "Read" not in got.notes


def test_tenths_of_a_second_are_not_fractions_of_a_day(tmp_path):
    assert imported(tmp_path, log([0.0, 0.1, 0.2]), *START).lengths == [0.3]


@pytest.mark.parametrize(
    ("unit", "times"),
    [("hhmm", [2200, 2230, 2300]), ("hhmmss", [220000, 223000, 230000]), ("h", [22, 22.5, 23])],
)
def test_a_number_beside_a_date_needs_its_unit(tmp_path, unit, times):
    assert "--column 'Time=time UNIT'" in refused(tmp_path, dated(times))
    got = imported(tmp_path, dated(times), "--column", f"Time=time {unit}")
    assert got.starts == [TEN, TEN + 1800, TEN + 3600]


def test_serials_under_a_heading_that_says_how_they_were_shown(tmp_path):
    table = log([45738.5, 45738.541667], header="Time (dd/mm/yyyy hh:mm),LAeq")
    assert imported(tmp_path, table).starts == [at("2025-03-22 12:00"), at("2025-03-22 13:00")]


def test_times_with_dots(tmp_path):
    got = imported(tmp_path, dated(["22.00.00", "22.00.01"], "22.3.2025"))
    assert got.starts == [TEN, TEN + 1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (dated(["11:30", "12:00", "12:30", "1:00", "1:30"]), "Line 5 of log.csv goes from twelve"),
        (dated(["01:00-02:00", "02:00-03:00"]), "Start and End"),
        (dated(["early", "late"]), "times such as 'early'"),
        (log(["25/03/22 23:59:59", "25/03/23 00:00:00"]), "the year comes first"),
        (log(TIMES, [-40, -41, -42]), "uncalibrated"),
        (log(TIMES, header="time,dBFS"), "no known level"),
        (log(TIMES, header="time,LAeq\n,dBFS"), "no known level"),
        (log(TIMES, ["50 dBC"] * 3), "no known level"),
        (log(TIMES, ["50 dBA", "50 dBA", "50 dBC"], "time,Leq"), "changes on line 4"),
        (log(TIMES, ["50,dBA", "50,dBC", "50,dBC"], "time,Leq,Unit"), "changes on line 3"),
    ],
)
def test_refusals(tmp_path, table, words):
    assert words in refused(tmp_path, table)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            dated(["23:59:58", "23:59:59", "00:00:00", "00:00:01"]),
            "line 4 the time passes midnight",
        ),
        (log(["25/03/22 10:00:00", "25/03/22 10:00:01"]), "was taken as 2022"),
        (log(TIMES, header="Time (CDT),LAeq"), "'CDT' in the timestamps' heading was not applied"),
        (log(TIMES, header="time,LAeq\n,limit"), "despite the 'limit' below it"),
        (log(TIMES, ["1,50"] * 3, "time,Duration,LAeq"), "Read 'Duration' as seconds"),
        (log(TIMES, ["brief,50"] * 3, "time,Duration,LAeq"), "3 unreadable lengths"),
        (log(TIMES, [50, "OL", 50]), "too low, since the meter was overloaded in 1"),
    ],
)
def test_notes(tmp_path, table, words):
    assert words in imported(tmp_path, table).notes


def test_an_option_without_effect_is_named(tmp_path):
    assert "--start was not used" in imported(tmp_path, log(TIMES), *START).notes


@pytest.mark.parametrize("heading", ['"Date Time, GMT-05:00"', "Time (America/Chicago)"])
def test_a_zone_in_the_heading(tmp_path, heading):
    assert imported(tmp_path, log(TIMES, header=f"{heading},LAeq")).starts[0] == TEN + 5 * 3600


def test_a_given_zone_goes_with_the_local_stamps(tmp_path):
    both = map(",".join, zip(TIMES, stamps("2025-03-22 17:00", 3), strict=True))
    table = log([*both], header="Time (UTC),Local time,LAeq")
    assert imported(tmp_path, table, "--timezone", "America/Chicago").starts[0] == TEN


def test_a_dated_footer_is_not_a_row_at_midnight(tmp_path):
    assert imported(tmp_path, log(TIMES) + "2025-03-24,99\n")["LAeq"] == [40, 41, 42]


@pytest.mark.parametrize(
    "table",
    [
        log(TIMES, ["50,dB(C)"] * 3, "time,Leq,Unit"),
        log(TIMES, ["50,C"] * 3, "time,Level,Weighting"),
        log(TIMES, [50] * 3, "Frequency weighting:,C\ntime,Leq"),
        "Place\tDate\tTime\tValue\tUnit\n"
        + "".join(f"{k}\t2025/03/22\t22:00:0{k}\t00050.0\tdB C\n" for k in range(3)),
    ],
)
def test_a_weighting_outside_the_heading(tmp_path, table):
    got = imported(tmp_path, table)
    assert (list(got.rows.values), got["LCeq"]) == (["LCeq"], [50] * 3)


def test_weather_in_an_unknown_unit_is_not_read(tmp_path):
    got = imported(tmp_path, log(TIMES, ["50,4"] * 3, "time,LAeq,Wind speed\n,dB,Bft"))
    assert list(got.rows.values) == ["LAeq"]


@pytest.mark.parametrize(("heading", "cell"), [("Duration", "0.5 min"), ("Duration mm:ss", "0:30")])
def test_lengths_in_other_units(tmp_path, heading, cell):
    table = log(stamps("2025-03-22", 2, 3600), [f"{cell},50"] * 2, f"time,{heading},LAeq")
    assert imported(tmp_path, table).lengths == [30, 30]


def test_levels_beyond_the_range_are_kept_and_flagged(tmp_path):
    got = imported(tmp_path, log(TIMES, ["<30.0", 50, "> 130"]))
    assert got["LAeq"] == [30, 50, 130]
    assert got.rows.flags.tolist() == [Flag.UNDER_RANGE, 0, Flag.OVERLOAD]


def test_no_in_other_languages(tmp_path):
    cells = ["50,Nein,FALSO", "50,non,ONWAAR", "50,Ja,0"]
    got = imported(tmp_path, log(TIMES, cells, "time,LAeq,Overload,Exclude"))
    assert (got.rows.flags.tolist(), got.marks) == ([0, 0, Flag.OVERLOAD], [])


def test_a_workbooks_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "Dose", "Humidity"])
    for time in TIMES:
        book.active.append([time, 0.85, 55])
        book.active.cell(book.active.max_row, 2).number_format = "0%"
        book.active.cell(book.active.max_row, 3).number_format = '0"%"'
    book.save(tmp_path / "dose.xlsx")
    got = imported(tmp_path, tmp_path / "dose.xlsx")
    assert (got["dose"], got["humidity"]) == ([85] * 3, [55] * 3)


def test_a_stray_byte_leaves_utf8_as_it_is(tmp_path):
    table = log(TIMES, ["50,café"] * 3, "time,Temp (°F),Note").encode() + b"\xff\n"
    assert imported(tmp_path, table)["temperature"] == pytest.approx([10] * 3)


XL2 = """XL2 Broadband Logging:\t\tnight.txt
# Broadband LOG Results
\tDate\tTime\tLAeq_dt\tLAeq
\t2025-03-22\t22:00:01\t50.0\t50.0
\t2025-03-22\t22:00:02\t60.0\t57.4
#CheckSum
"""


def test_an_nti_log_under_a_title_is_not_read_by_its_running_level(tmp_path):
    got = imported(tmp_path, f"Bunk car 3, first night\n\n{XL2}")
    assert (got.format, got["LAeq"], got.starts) == ("nti", [50, 60], [TEN, TEN + 1])


def test_nti_logs_joined_end_to_end(tmp_path):
    assert "Line 7 of log.csv begins another" in refused(tmp_path, XL2 + XL2.replace("22:", "23:"))


def test_rows_that_all_share_one_stamp(tmp_path):
    got = imported(tmp_path, log(["2025-03-22 22:00"] * 9), "--interval", "1s")
    assert got.starts == [TEN + k for k in range(9)]
