"""The same three rows, saved in every way that people save them."""

from datetime import date, datetime, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Flag
from railnoised_plugins.importers.tables.syntax.cells import Cells
from railnoised_plugins.importers.tables.syntax.headings import meaning_of
from railnoised_plugins.importers.tables.syntax.numbers import read_numbers
from tests.plugins.importers.files import at, imported, log, refused, stamps

TIMES = stamps("2025-03-22 23:59:59", 3)
STARTS = [at(each) for each in TIMES]
LEVELS = [45.3, 100.0, 9.25]
CLEAN = log(TIMES, LEVELS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
NOTED = log(TIMES, ["45.3,café", "100,°", "9.25,"], "time,LAeq,note")

FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": NOTED.encode("utf-8-sig"),
    "utf-16": NOTED.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": NOTED.encode("utf-16-be"),
    "cp1252": NOTED.encode("cp1252"),
    "cp932": NOTED.replace("café", "表示する騒音").replace("°", "").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r").rstrip(),
    "semicolons and decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "a comma in the name": GERMAN.replace("LAeq", "LAeq,1s"),
    "quoted decimal commas": log(TIMES, ['"45,3"', '"100"', '"9,25"']),
    "a stated separator": f"sep=;\n{GERMAN}",
    "padding": CLEAN.replace(",", " ,\u00a0").replace("\n", " ,\n"),
    "title lines": f"Bunkhouse 3, east bed\nStart time,2025-03-22 23:59\nLAeq,95.2\n\n{CLEAN}",
    "a summary table above": f"Start,End,LAeq\n{TIMES[0]},{TIMES[2]},95.2\n\n{CLEAN}",
    "a unit row": log(TIMES, LEVELS, "Time,Leq\n[yyyy-mm-dd hh:mm:ss],dB(A)"),
    "a group row": log(TIMES, LEVELS, ",Sound\nTime,LAeq"),
    "blank rows and a footer": CLEAN.replace("\n", "\n\n,\n") + "Average,95.2\nSigned: AB\n",
    "a repeated header": log(TIMES[:1], LEVELS[:1]) + log(TIMES[1:], LEVELS[1:]),
    "an unnamed time column": log(TIMES, LEVELS, ",LAeq"),
    "a column of zeros named time": log(
        [f"0,{each}" for each in TIMES], LEVELS, "Time,Start Time,LAeq"
    ),
    "the time last": log(LEVELS, TIMES, "LAeq,Timestamp"),
    "units in cells": log(TIMES, ["45.3 dB", "1.0E+02", "+9.25dBA"]),
    "wide digits": CLEAN.replace("45.3", "\uff14\uff15.\uff13"),
    "notes with quotes": log(
        TIMES, ['"a, b\nc ""d""",45.3', '5" pipe,100', '6" pipe,9.25'], "time,note,LAeq"
    ),
    "reverse order": log(TIMES[::-1], LEVELS[::-1]),
    "no order": log([TIMES[k] for k in (1, 2, 0)], [LEVELS[k] for k in (1, 2, 0)]),
    "two columns": CLEAN.replace(" ", ",").replace("time", "Date,Time"),
    "a date on the first row only": log(
        ["2025-03-22,23:59:59", ",00:00:00", ",00:00:01"], LEVELS, "Date,Time,LAeq"
    ),
    "AM and PM apart": log(
        stamps(TIMES[0], 3, 1, "%m/%d/%Y,%I:%M:%S,%p"), LEVELS, "Date,Time,,LAeq"
    ),
    "a bare date at midnight": CLEAN.replace(" 00:00:00", ""),
    "24:00": CLEAN.replace("23 00:00:00", "22 24:00:00"),
    "offsets": log(stamps("2025-03-22 18:59:59", 3, 1, "%Y-%m-%dT%H:%M:%S-05:00"), LEVELS),
    "unix seconds": log([int(each) for each in STARTS], LEVELS),
    "unix milliseconds": log([int(each * 1000) for each in STARTS], LEVELS),
    "serials": log(["45738.999988", "45739", "45739.000012"], LEVELS),
    "serial dates and fractions": log(
        ["45738,0.999988426", "45739,0", "45739,0.000011574"], LEVELS, "Date,Time,LAeq"
    ),
    "a workbook": {
        "About": [["Site", "Yard"]],
        "Log": [
            ["Survey"],
            [],
            [None, "Time", "LAeq"],
            *([None, datetime.fromisoformat(t), v] for t, v in zip(TIMES, LEVELS, strict=True)),
        ],
    },
    "a workbook with dates and times apart": {
        "Log": [
            ["Date", "Time", "LAeq"],
            [date(2025, 3, 22), time(23, 59, 59), "45,3"],
            [date(2025, 3, 23), time(0, 0, 0), 100],
            [date(2025, 3, 23), time(0, 0, 1), 9.25],
        ]
    },
}
for pattern in (
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%y %H:%M:%S",
    "%d.%m.%Y %H.%M.%S",
    "%Y/%m/%d  %H:%M:%S.000",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d-%b-%Y %H:%M:%S",
    '"%A, %B %d, %Y %I:%M:%S%p"',
    "%H:%M:%S %d/%m/%Y",
    "%Y%m%d_%H%M%S",
):
    FORMS[pattern] = log(stamps(TIMES[0], 3, 1, pattern), LEVELS)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(tmp_path, form):
    got = imported(tmp_path, FORMS[form])
    assert (got.format, got.starts, got.lengths) == ("table", STARTS, [1, 1, 1])
    assert got["LAeq"] == LEVELS
    assert not got.rows.flags.any()


@pytest.mark.parametrize(
    ("quantity", "headings"),
    {
        "LAeq": ["Leq A", "LAeq,1s", "laeq1s", "L_Aeq", "LEQ dB -A", "Leq (dBA)", "LAeq,T [dB]"],
        "LCeq": ["Leq dB(C)", "C-weighted Leq"],
        "LAS": ["LAS", "dBA slow", "LpAS", "Sound level, slow (dBA)"],
        "LAFmax": ["LAF max", "Lmax A fast", "LAFMax (dB)"],
        "LCpeak": ["LCpk", "LCPKmax", "Peak dB(C)"],
        "LAIeq": ["LAeqI"],
        "LZeq_31.5": ["LZeq_31.5", "LZeq 31,5 Hz", "1/3 LZeq 31.5"],
        "LZeq_1250": ["lzeq1.25khz"],
    }.items(),
)
def test_names_that_need_no_assumption(quantity, headings):
    assert {(meaning_of(each).quantity, meaning_of(each).assumed) for each in headings} == {
        (quantity, ())
    }


@pytest.mark.parametrize(
    "heading",
    [
        "LAeq limit",
        "L90",
        "LAF 10",
        "LAF10.0%",
        "LCeq-LAeq",
        "LAE",
        "Lavg dB(C)",
        "Min",
        "A",
        "Battery level",
        "LAeq dB(C)",
    ],
)
def test_what_is_not_a_level_is_not_taken_for_one(heading):
    assert meaning_of(heading) is None


def test_an_unstated_weighting_is_assumed_aloud(tmp_path):
    got = imported(tmp_path, log(TIMES, LEVELS, "time,Leq"))
    assert got["LAeq"] == LEVELS
    assert "A-weighted" in got.notes and "--column" in got.notes


def test_spot_readings_are_flagged_unless_the_user_says_what_they_are(tmp_path):
    table = log(TIMES, LEVELS, "time,dB(A)")
    assumed = imported(tmp_path, table)
    assert assumed["LAeq"] == LEVELS and assumed.rows.flagged(Flag.ESTIMATED).all()
    told = imported(tmp_path, table, "--column", "db(a)=LAS")
    assert told["LAS"] == LEVELS and not told.rows.flags.any()
    assert "assumed" not in told.notes


def test_two_columns_for_one_quantity_need_a_choice(tmp_path):
    table = log(TIMES, ["1,41", "2,42", "3,43"], "time,LAeq,LAeq")
    assert "'2' (1, 2, 3); '3' (41, 42, 43)" in refused(tmp_path, table)
    assert imported(tmp_path, table, "--column", "3=LAeq")["LAeq"] == [41, 42, 43]


def test_columns_can_be_named_where_headings_are_foreign_or_missing(tmp_path):
    russian = log(TIMES, LEVELS, "Время измерения,Уровень звука").encode("cp1251")
    assert "--column 'Уровень звука=LAeq'" in refused(tmp_path, russian)
    assert imported(tmp_path, russian, "--column", "Уровень звука=LAeq")["LAeq"] == LEVELS
    bare = CLEAN.partition("\n")[2]
    assert "--column 2=LAeq" in refused(tmp_path, bare)
    assert imported(tmp_path, bare, "--column", "2=LAeq")["LAeq"] == LEVELS
    assert "did you mean 'LAeq'" in refused(tmp_path, CLEAN, "--column", "LAqe=LCeq")
    assert "did you mean 'LAeq'" in refused(tmp_path, CLEAN, "--column", "LAeq=LAqe")


def test_weather_is_stored_in_si_units(tmp_path):
    header = "Time,Wind speed (mph),Gust [kn],Wind dir,Temp °F,RH %,Barometer inHg,Rain (in)"
    rows = ["10,10,NNE,212,50,30,1", "0,0,270,32,60,29,0"]
    got = imported(tmp_path, log(TIMES[:2], rows, header).replace("212", "50").encode("cp1252"))
    assert {name: got[name] for name in got.rows.values} == {
        "wind_speed": [4.47, 0],
        "wind_gust": [5.144, 0],
        "wind_direction": [22.5, 270],
        "temperature": [10, 0],
        "humidity": [50, 60],
        "pressure": [1015.92, 982.05],
        "rain": [25.4, 0],
    }


def test_a_wind_speed_without_a_unit_is_assumed_aloud(tmp_path):
    table = log(TIMES, [10, 20, 0], "time,Wind")
    assert "assumed to be in m/s" in imported(tmp_path, table).notes
    told = imported(tmp_path, table, "--column", "Wind=wind_speed mph")
    assert told["wind_speed"] == [4.47, 8.941, 0]


def test_what_is_skipped_is_counted_and_becomes_a_gap(tmp_path):
    times = stamps("2025-03-22 00:00:00", 10)
    times[7], times[8] = "2025-02-30 00:00:07", times[6]
    got = imported(tmp_path, log(times, [41, -99.9, "n/a", 999.9, "4x", "", 47, 48, 49, 50]))
    assert got["LAeq"] == [41, 47, 50]
    assert (got.starts, got.lengths) == ([at(times[k]) for k in (0, 6, 9)], [1, 1, 1])
    for sentence in (
        "3 placeholders or impossible values (the first on line 3)",
        "1 unreadable value (line 6)",
        "1 unreadable row (line 9)",
        "1 row aside as displaced",
    ):
        assert sentence in got.notes


def test_a_last_line_that_was_cut_off_gives_no_false_level(tmp_path):
    table = log(stamps(TIMES[0], 4), ["45.3,50"] * 4, "time,LAeq,LAFmax")[: -len("5.3,50\n")]
    assert imported(tmp_path, table)["LAeq"] == [45.3] * 3


def test_a_comma_as_both_separator_and_decimal_mark_is_refused(tmp_path):
    assert "decimal mark" in refused(tmp_path, log(TIMES, ["45,3", "46,1", "47,0"]))
    assert "decimal mark" in refused(tmp_path, log(TIMES, ["45,3", "46", "47,5"]))


def test_a_second_table_with_other_columns_is_refused(tmp_path):
    later = log(stamps("2025-03-23 01:00:00", 3), LEVELS, "time,LCpeak")
    assert "Line 5 of log.csv starts a table with other columns" in refused(tmp_path, CLEAN + later)


def test_sheets_that_were_not_read_are_named(tmp_path):
    rows = [["time", "LAeq"], *zip(TIMES, LEVELS, strict=True)]
    assert "to import West" in imported(tmp_path, {"East": rows, "West": rows}).notes


def test_swapped_extremes_are_put_right_aloud(tmp_path):
    got = imported(tmp_path, log(TIMES, ["50,40"] * 3, "time,LAFmin,LAFmax"))
    assert (got["LAFmin"], got["LAFmax"]) == ([40] * 3, [50] * 3)
    assert "swapped" in got.notes


def test_overloads_and_exclusions_are_kept(tmp_path):
    got = imported(
        tmp_path, log(TIMES, ["41,no,", "42,yes,x", "43,0.0E+00,x"], "time,LAeq,OVL,Exclude")
    )
    assert got.rows.flags.tolist() == [0, Flag.OVERLOAD, 0]
    assert got.marks == [("exclude", "Exclude", STARTS[1], STARTS[2] + 1)]


def test_a_row_of_dashes_for_units_hides_no_column(tmp_path):
    got = imported(tmp_path, log(TIMES, ["41,1,0"] * 3, "time,LAeq,Overload,Sound\n,,-,-"))
    assert got.rows.flags.tolist() == [Flag.OVERLOAD] * 3


def test_a_shared_offset_does_not_bias_the_mean(tmp_path):
    assert imported(tmp_path, log(TIMES, [44.085907] * 3))["LAeq"] == [44.086] * 3


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.sampled_from(["", ".1f", ".6f", "e"]))
def test_numbers_are_read_as_python_reads_them(numbers, pattern):
    texts = [format(round(number, 9), pattern) for number in numbers]
    cells = Cells.split("".join(f"x;{text}\n" for text in texts), ";")
    assert np.allclose(
        read_numbers(cells.columns(1)), [float(t) for t in texts], rtol=1e-12, atol=0
    )
