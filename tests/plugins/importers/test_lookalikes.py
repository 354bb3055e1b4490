"""Columns and labels that look like something they are not."""

import numpy as np
import pytest

from railnoised import Flag
from tests.plugins.importers.files import energy_mean, imported, log, refused, stamps, write
from tests.plugins.importers.test_formats import XL2, nti
from tests.plugins.importers.test_row_levels import averaged, sound, table, two_meters
from tests.support import cli_json


def test_a_held_extreme_counts_only_where_it_changes(tmp_path):
    levels = np.tile([80.0, 82.0], 30)
    levels[20] = 117
    highest, lowest = np.maximum.accumulate(levels + 1), np.minimum.accumulate(150 - levels)
    got = imported(tmp_path, table("time,LAeq,LASmax,LASmin", levels, highest, lowest))
    assert np.nan_to_num(got["LASmax"]).tolist() == [81, 83, *[0] * 18, 118, *[0] * 39]
    assert np.isfinite(got["LASmin"]).sum() == 3
    assert got["LAeq"] == levels.tolist() and "held from the start" in got.notes


def test_a_maximum_that_steps_up_with_its_level_is_not_held(tmp_path):
    levels = np.repeat([50, 60, 70, 80], 10)
    got = imported(tmp_path, table("time,LAeq,LASmax", levels, levels + 3))
    assert got["LASmax"] == (levels + 3).tolist()


@pytest.mark.parametrize("loud", [slice(200, 215), slice(500, 540)])
def test_a_running_level_in_whole_decibels(tmp_path, loud):
    levels = np.full(600, 55.0)
    levels[loud] = 78
    assert "from the start" in refused(tmp_path, table("time,LAeq", averaged(levels).round()))


@pytest.mark.parametrize("seed", range(12))
def test_a_mornings_rise_is_not_a_running_level(tmp_path, seed):
    levels = (np.linspace(50, 58, 24) + np.random.default_rng(seed).normal(0, 0.35, 24)).round(1)
    assert imported(tmp_path, table("time,LAeq", levels, step=300))["LAeq"] == levels.tolist()


@pytest.mark.parametrize("heading", ["Name", "ID", "Wearer", "S/N", "Camp car"])
def test_meters_on_different_days(tmp_path, heading):
    path = write(tmp_path, two_meters(heading, offset=86400))
    (got,) = cli_json("levels", path, "--instrument", "table.south")
    assert (got["LAeq"], got["seconds"]) == (round(energy_mean([80, 81]), 2), 2400)


def test_a_name_for_each_row_is_no_meter(tmp_path):
    names = [f"train {k}" for k in range(8)]
    assert len(imported(tmp_path, table("time,Name,LAeq", names, sound(8))).rows) == 8


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Minutes", [10, 1, 10, 2]),
        ("T (s)", [600, 60, 600, 120]),
        ("Elapsed Time", ["0:10:00", "0:01:00", "0:10:00", "0:02:00"]),
        ("Exposure time", ["0:10:00", "0:01:00", "0:10:00", "0:02:00"]),
    ],
)
def test_lengths_under_other_headings(tmp_path, heading, cells):
    got = imported(tmp_path, table(f"time,{heading},LAeq", cells, [50] * 4, step=600))
    assert got.lengths == [600, 60, 600, 120]


def test_the_clocks_minutes_and_fractions_of_a_day_are_not_lengths(tmp_path):
    rows = "".join(f"2025-03-22 0{hour}:30,30,50\n" for hour in range(4))
    assert imported(tmp_path, f"time,Minutes,LAeq\n{rows}").lengths == [3600] * 4
    days = table("time,Duration,LAeq", [0.006944444] * 3, [50] * 3, step=600)
    assert "fractions of a day" in refused(tmp_path, days)


@pytest.mark.parametrize("title", ["Exchnge rate: 3 dB", "Exchange rate,three", "Setup: ISO 9612"])
def test_an_unreadable_exchange_rate_is_not_taken_as_5(tmp_path, title):
    content = f"{title}\n{table('time,Lavg', [88, 91, 85], step=60)}"
    assert "--exchange-rate" in refused(tmp_path, content)
    assert imported(tmp_path, content, "--exchange-rate", "3")["LavgQ3"] == [88, 91, 85]


def test_the_other_levels_show_whether_an_absent_lavg_is_no_dose(tmp_path):
    columns = [90, "--", "--", "", 0], [91, 70, 84, 100, 70], [95, 75, 99, 104, 75]
    got = imported(tmp_path, table("time,Lavg,LAeq,LASmax", *columns, step=60))
    np.testing.assert_equal(got["Lavg"], [90, 0, np.nan, np.nan, 0])


@pytest.mark.parametrize("heading", ["Loudest sound", "Sound exposure", "Protected Leq"])
def test_no_hint_at_a_level_of_another_kind(tmp_path, heading):
    assert refused(tmp_path, table(f"time,{heading}", sound(9))).strip().endswith("HEADING=LAeq")


def test_only_a_low_a_weighted_leq_is_under_range(tmp_path):
    marks = ["A--/---", "---/A--", "-C-/-C-", "AC-/--Z"]
    rows = [f"2025-07-01|05:00:0{k + 1}|41.0|{mark}" for k, mark in enumerate(marks)]
    header = "Date|Time|LAeq_dt|Low(eq/peak)"
    got = imported(tmp_path, nti("XL2 Broadband Logging:", XL2, "LOG Results", header, *rows))
    assert got.rows.flags.tolist() == [Flag.UNDER_RANGE, 0, 0, Flag.UNDER_RANGE]


BLOCKS = "CSV\n" + "".join(
    f"Address,{k + 1}\nStart Time,2025/03/22 22:{k}0:00\nMeasurement Time,00d 00:05:00.0\n"
    f",Sub,Main\nLeq,-.-,5{k}.0\nLmax,-.-,6{k}.0\n\n"
    for k in range(3)
)


@pytest.mark.parametrize("label", ["Leq", "Start Time", "Measurement Time"])
def test_a_rion_block_with_a_damaged_label(tmp_path, label):
    damaged = f"x{label}".join(BLOCKS.rsplit(label, 1))
    assert f"no line named {label}" in refused(tmp_path, damaged)


def test_rion_blocks_in_a_workbook_or_without_an_address(tmp_path):
    book = {"Sheet": [line.split(",") for line in BLOCKS.splitlines()]}
    for content in (book, BLOCKS.replace("Address,2", "Adr,2")):
        got = imported(tmp_path, content)
        assert (got["LAeq"], got.lengths) == ([50, 51, 52], [300] * 3)


def test_decibel_x_in_a_workbook(tmp_path):
    titles = [["Recorded date: Mar 21, 2025, 07:00:00"], ["Export date: Mar 22, 2025, 09:00:00"]]
    rows = [["Leq (dB-A)", "Response Time (seconds)"], [81, 1], [84, 1], [79, 1]]
    got = imported(tmp_path, {"Sheet": titles + rows})
    assert (got.format, got["LAeq"]) == ("decibel-x", [81, 84, 79])


@pytest.mark.parametrize(("ending", "doubted"), [("10", True), ("105.0", False), ("10\n", False)])
def test_a_last_number_that_may_be_cut_short_is_named(tmp_path, ending, doubted):
    text = log(stamps("2025-03-22 10:00", 4), [99.5, 98.1, 101.2, ""]).rstrip() + ending
    got = imported(tmp_path, text)
    assert got["LAeq"][-1] == float(ending)
    assert ("cut short" in got.notes) == doubted
