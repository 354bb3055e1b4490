"""Dates, daylight saving and the lengths of rows."""

import random
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from railnoised_plugins.importers.tables import spool
from railnoised_plugins.importers.tables.files import text
from tests.plugins.importers.files import at, energy_mean, imported, log, refused, stamps

CHICAGO = ("--timezone", "America/Chicago")


@pytest.fixture(params=["whole", "in pieces"])
def pieces(request, monkeypatch):
    """What crosses the edge of a piece must come out as if there were none."""
    if request.param == "in pieces":
        monkeypatch.setattr(text, "CHUNK_CHARACTERS", 2000)
        monkeypatch.setattr(spool, "_WINDOW_BYTES", 1)
        monkeypatch.setattr(spool, "_INDEX_STEP", 8)
        monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 100)


def on_the_wall(starts, zone="America/Chicago", pattern="%Y-%m-%d %H:%M:%S"):
    return [f"{datetime.fromtimestamp(each, ZoneInfo(zone)):{pattern}}" for each in starts]


def every(step, first, count):
    return [at(first) + step * k for k in range(count)]


def test_day_and_month_that_the_file_cannot_settle(tmp_path):
    table = log(stamps("2025-03-04 10:00", 3, 1, "%m/%d/%Y %H:%M:%S"))
    sentence = refused(tmp_path, table)
    assert "03/04/2025 on line 2" in sentence and "--day-first or --month-first" in sentence
    assert imported(tmp_path, table, "--month-first").starts[0] == at("2025-03-04 10:00")
    assert imported(tmp_path, table, "--day-first").starts[0] == at("2025-04-03 10:00")
    dotted = imported(tmp_path, table.replace("/", "."))
    assert dotted.starts[0] == at("2025-04-03 10:00") and "--month-first" in dotted.notes


@pytest.mark.parametrize("pattern", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize("first", ["2025-03-04 20:00", "2025-03-12 20:00", "2025-03-03 01:00"])
def test_day_and_month_that_later_rows_settle(tmp_path, pieces, pattern, first):
    assert imported(tmp_path, log(stamps(first, 400, 60, pattern))).starts == every(60, first, 400)


def test_dates_that_contradict_each_other_or_the_option(tmp_path):
    mixed = log(["13/03/2025 10:00", "13/03/2025 10:01", "03/14/2025 10:00"])
    assert "line 2 of log.csv has the day first, but line 4" in refused(tmp_path, mixed)
    table = log(["13/03/2025 10:00", "13/03/2025 10:01"])
    assert "cannot be read with --month-first" in refused(tmp_path, table, "--month-first")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("pattern", ["%H:%M:%S", "%I:%M %p"])
def test_times_of_day_run_past_midnight(tmp_path, pieces, order, pattern):
    table = log(stamps("2025-03-22 22:00", 400, 600, pattern)[::order])
    assert "--date" in refused(tmp_path, table)
    got = imported(tmp_path, table, "--date", "2025-03-22")
    assert got.starts == every(600, "2025-03-22 22:00", 400)


def test_elapsed_seconds_need_a_start(tmp_path):
    table = log([0, 5, 10])
    assert "--start" in refused(tmp_path, table)
    got = imported(tmp_path, table, "--start", "2025-03-22T10:00")
    assert got.starts == every(5, "2025-03-22 10:00", 3)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", [30, 900, 3600])
@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("America/Chicago", "2025-03-09 05:00"),
        ("America/Chicago", "2025-11-02 04:00"),
        ("Europe/Berlin", "2025-10-25 22:00"),
    ],
)
def test_a_clock_that_follows_daylight_saving(tmp_path, pieces, zone, first, step, order):
    starts = every(step, first, 6 * 3600 // step)
    levels = [40 + k / 100 for k in range(len(starts))]
    table = log(on_the_wall(starts, zone)[::order], levels[::order])
    got = imported(tmp_path, table, "--timezone", zone)
    assert (got.starts, set(got.lengths)) == (starts, {step})
    assert got["LAeq"] == pytest.approx(levels)


@pytest.mark.parametrize("step", [30, 3600])
@pytest.mark.parametrize("first", ["2025-03-09T00:00-06:00", "2025-11-02T00:00-05:00"])
def test_a_clock_that_ignores_daylight_saving(tmp_path, pieces, first, step):
    count = 6 * 3600 // step
    got = imported(tmp_path, log(stamps(first, count, step)), *CHICAGO)
    assert got.starts == every(step, first, count)
    assert "ran straight through" in got.notes


def test_a_stamp_in_the_skipped_hour_is_refused(tmp_path):
    table = log(stamps("2025-03-09 02:30", 3))
    assert "--timezone Etc/GMT+6" in refused(tmp_path, table, *CHICAGO)
    assert imported(tmp_path, table, "--timezone", "Etc/GMT+6").starts[0] == at("2025-03-09 08:30")


def test_one_pass_through_the_repeated_hour(tmp_path):
    alone = imported(tmp_path, log(stamps("2025-11-02 01:30", 3)), *CHICAGO)
    assert alone.starts[0] == at("2025-11-02T01:30-05:00") and "came twice" in alone.notes
    running_on = imported(tmp_path, log(stamps("2025-11-02 01:59:58", 4)), *CHICAGO)
    assert running_on.starts == every(1, "2025-11-02T01:59:58-06:00", 4)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M", "%H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize("step", [900, 3600])
@pytest.mark.parametrize("first", ["2025-03-09 05:00", "2025-11-02 04:00"])
def test_rows_with_both_edges_through_daylight_saving(tmp_path, first, step, pattern):
    starts = every(step, first, 6 * 3600 // step)
    ends = on_the_wall([each + step for each in starts], pattern=pattern)
    edges = on_the_wall(starts, pattern=pattern if "Y" in pattern else "%Y-%m-%d %H:%M")
    got = imported(tmp_path, log(edges, [f"{end},50" for end in ends], "Start,End,LAeq"), *CHICAGO)
    assert (got.starts, set(got.lengths)) == (starts, {step})


def test_the_zone_is_the_options_then_the_files_then_the_machines(tmp_path):
    times = stamps("2025-03-22 10:00", 2)
    assert imported(tmp_path, log(times)).zone == "UTC"
    assert imported(tmp_path, log([f"{t}-05:00" for t in times])).zone == "Etc/GMT+5"
    offset = imported(tmp_path, log([f"{t}+01:00" for t in times]), *CHICAGO)
    assert (offset.zone, offset.starts[0]) == ("America/Chicago", at("2025-03-22 09:00"))
    headed = log(times, header="Time (UTC-03:00),LAeq")
    assert imported(tmp_path, headed).starts[0] == at("2025-03-22 13:00")
    assert "The file says Etc/GMT+3" in imported(tmp_path, headed, *CHICAGO).notes


def test_either_edge_can_be_stamped(tmp_path, pieces):
    times = stamps("2025-03-22 10:00", 200, 60) + stamps("2025-03-22 20:00", 2, 60)
    starts = [at(each) for each in times]
    assumed = imported(tmp_path, log(times))
    assert assumed.starts == starts and "--stamp end" in assumed.notes
    for got in (
        imported(tmp_path, log(times), "--stamp", "end"),
        imported(tmp_path, log(times, header="End time,LAeq")),
    ):
        assert (got.starts, set(got.lengths)) == ([each - 60 for each in starts], {60})
        assert "--stamp" not in got.notes


@pytest.mark.parametrize("step", [0.01, 0.1, 0.125, 0.3])
def test_fast_rows_become_whole_seconds(tmp_path, pieces, step):
    count = round(9 / step)
    levels = [40 + 7 * k % 31 for k in range(count)]
    times = stamps("2025-03-22 10:00", count, step, "%Y-%m-%d %H:%M:%S.%f")
    got = imported(tmp_path, log(times, [f"{v},{v}" for v in levels], "time,LAeq,LAFmax"))
    assert (got.starts, set(got.lengths)) == (every(1, "2025-03-22 10:00", 9), {1})
    each_millisecond = np.repeat(levels, round(step * 1000)).reshape(9, 1000)
    assert got["LAeq"] == pytest.approx([*map(energy_mean, each_millisecond)], abs=0.006)
    assert got["LAFmax"] == each_millisecond.max(axis=1).tolist()


def test_a_gap_is_never_filled_however_common(tmp_path):
    minutes = [0, 1, 2, 4, 6, 8, 20]
    got = imported(tmp_path, log([f"2025-03-22 10:{minute:02}" for minute in minutes]))
    assert got.lengths == [60] * 7
    hours = imported(tmp_path, log([f"2025-03-22 {t}" for t in ("1:00", "2:00", "3:05", "4:05")]))
    assert hours.lengths == [3600] * 4


def test_a_faster_stretch_before_a_gap_keeps_its_own_length(tmp_path):
    times = stamps("2025-03-22 10:00", 3) + stamps("2025-03-22 11:00", 20, 60)
    assert imported(tmp_path, log(times)).lengths == [1] * 3 + [60] * 20


def test_an_unsteady_logger_leaves_no_gaps(tmp_path):
    times = [f"2025-03-22 10:00:{second:06.3f}" for second in (0, 1.04, 1.98, 3.02, 4)]
    got = imported(tmp_path, log(times))
    assert len(got.rows.spans()) == 1 and got.rows.seconds.sum() == pytest.approx(5)


def test_stated_lengths_are_kept(tmp_path):
    times = stamps("2025-03-22 10:00", 3, 600)
    durations = log(times, ["00:10:00,41", "00:00:54,42", "1:00:00,43"], "time,Duration,LAeq")
    assert imported(tmp_path, durations).lengths == [600, 54, 3600]
    assert imported(tmp_path, log(times, header='time,"LAeq,1s"')).lengths == [1] * 3
    assert imported(tmp_path, log(times), "--interval", "5m").lengths == [300] * 3
    assert "--interval" in refused(tmp_path, log(times[:1]))
    running = log(stamps(times[0], 5), [f"{k + 1},50" for k in range(5)], "time,Duration,LAeq")
    assert "--column Duration=ignore" in refused(tmp_path, running)


def test_stamps_that_lost_their_seconds(tmp_path, pieces):
    table = log(stamps("2025-03-22 10:00:40", 400, 1, "%Y-%m-%d %H:%M"))
    assert "--interval" in refused(tmp_path, table)
    got = imported(tmp_path, table, "--interval", "1s")
    assert got.starts == every(1, "2025-03-22 10:00:40", 400)
    assert got["LAeq"] == [40 + k % 50 for k in range(400)]


def test_shuffled_rows_with_repeats_keep_the_first_of_each(tmp_path, pieces):
    times = stamps("2025-03-22 10:00", 600)
    rows = [(time, 40 + k / 100) for k, time in enumerate(times)]
    shuffled = random.Random(1).sample(rows[1:-1], 598)
    table = log(*zip(rows[0], *shuffled, rows[-1], *((t, 99) for t in times[:50]), strict=True))
    got = imported(tmp_path, table)
    assert got["LAeq"] == pytest.approx([level for _, level in rows])
    assert "50 rows aside" in got.notes and "LAeq of 99.0 dB" in got.notes
