"""Ways in which loud sound could drop out of a night or a shift, and leave a firm pass."""

import numpy as np
import pytest

from railnoised import Event, Flag, RecordWriter, Series
from tests.fieldwork import (
    HOUR,
    at,
    calibrations,
    entry,
    equipment,
    facts,
    finding,
    leq,
    record,
    rows,
    sheet,
    span,
)

START, EIGHT = at("2025-06-10T22:00"), 8 * HOUR
NIGHT, SHIFT = "sleeping-quarters", "exposure"
USUAL = {NIGHT: ("LAeq", 45.0), SHIFT: ("LAS", 89.0)}


def judged(folder, rule, series, *log, more=()):
    attested = facts(microphone_placed=True)
    if rule == NIGHT:
        attested += facts(windows_closed=True, hvac_excluded=True)
    log = sheet(folder, *calibrations(START, EIGHT), *equipment(START), *log)
    return finding(rule, record(folder, series), *log, *attested, *more)


def with_a_hole(rule, other, level, flags=0):
    """200 s, well under 1% of the time, have only the `other` quantity."""
    name, usual = USUAL[rule]
    hole = (np.arange(EIGHT) >= 1000) & (np.arange(EIGHT) < 1200)
    values = {name: np.where(hole, np.nan, usual), other: np.where(hole, level, usual)}
    return Series.of(START + np.arange(EIGHT), 1, values, flags=hole * int(flags))


@pytest.mark.parametrize(
    ("rule", "other", "level", "flags", "verdict"),
    [
        (NIGHT, "LAS", 75, 0, "pass"),  # Leq(8) 54.0 with it
        (NIGHT, "LAS", 78, 0, "inconclusive"),  # 56.7
        (NIGHT, "LAFmax", 50, Flag.OVERLOAD, "inconclusive"),
        (SHIFT, "LAeq", 100, 0, "pass"),  # a dose of 86.4% + 2.8%
        (SHIFT, "LAeq", 114, 0, "inconclusive"),  # 86.4% + 19.3%
        (SHIFT, "LASmax", 125, 0, "inconclusive"),
        (SHIFT, "LCpeak", 143, Flag.OVERLOAD | Flag.IMPLAUSIBLE, "inconclusive"),
    ],
)
def test_a_gap_that_is_known_to_be_loud(tmp_path, rule, other, level, flags, verdict):
    found = judged(tmp_path, rule, with_a_hole(rule, other, level, flags))
    assert (found.verdict, found.status("coverage")) == (verdict, "ok")


@pytest.mark.parametrize("holes", [2, 200])
@pytest.mark.parametrize(("level", "verdict"), [(75, "pass"), (78, "inconclusive")])
def test_loud_gaps_add_up_however_they_are_scattered(tmp_path, holes, level, verdict):
    hole = np.arange(EIGHT) % (EIGHT // holes) >= (EIGHT - 200) // holes
    assert hole.sum() == 200
    values = {"LAeq": np.where(hole, np.nan, 45), "LAS": np.where(hole, level, 45)}
    series = Series.of(START + np.arange(EIGHT), 1, values)
    assert judged(tmp_path, NIGHT, series).verdict == verdict


def test_a_loud_gap_can_be_excluded(tmp_path):
    knock = entry("exclude", START + 1000, 200)
    series = with_a_hole(SHIFT, "LASmax", 125, Flag.OVERLOAD)
    assert judged(tmp_path, SHIFT, series.take(np.arange(EIGHT) != 9), knock).verdict == "pass"


@pytest.mark.parametrize(("delay", "verdict"), [(2, "inconclusive"), (-600, "pass")])
def test_an_overload_that_left_only_an_alert(tmp_path, delay, verdict):
    path = record(tmp_path, rows(START, (45, 1000), (None, 20), (45, EIGHT - 1020)))
    about = {"instrument": "meter", "data": {"type": "overload"}}
    with RecordWriter(path) as writer:
        writer.add_event(Event("alert", START + 1000 + delay, "Overloaded.", **about))
        writer.add_event(Event("alert-cleared", START + 1080 + delay, "No longer.", **about))
    assert finding(NIGHT, path).verdict == verdict


def test_a_calibration_of_hours_takes_out_only_its_tone(tmp_path):
    series = rows(START, (45, 1000), (114, 400), (70, 2 * HOUR), (45, 6 * HOUR - 1400))
    found = judged(tmp_path, NIGHT, series, entry("calibration", START + 1000, 3 * HOUR, 114))
    assert found.leq8 == pytest.approx(leq((70, 2 * HOUR), (45, 6 * HOUR - 400)), abs=0.005)


def test_a_calibration_of_hours_covers_no_gap(tmp_path):
    series = rows(START, (82, HOUR), (None, 2 * HOUR), (82, 5 * HOUR), name="LAS")
    found = judged(tmp_path, SHIFT, series, entry("calibration", START + HOUR, 2 * HOUR, 114))
    assert (found.verdict, found.coverage) == ("inconclusive", 0.75)


@pytest.mark.parametrize(("heard", "provisional"), [(85, True), (45, False), (114, False)])
def test_a_calibration_logged_over_a_train_is_doubted(tmp_path, heard, provisional):
    series = rows(START, (45, 1000), (heard, 200), (45, EIGHT - 1200))
    found = judged(tmp_path, NIGHT, series, entry("calibration", START + 1000, 200, 114))
    assert (found.leq8, found.provisional) == (45, provisional)


def test_a_calibration_does_not_spread_over_a_machine_at_another_level(tmp_path):
    series = rows(START, (82, 1000), (116, 200), (82, EIGHT - 1200), name="LAS")
    found = judged(tmp_path, SHIFT, series, entry("calibration", START + 1000, 10, 114))
    assert (found.verdict, found.seconds_over_115) == ("fail", 190)


@pytest.mark.parametrize("seconds", [60, 4 * HOUR])
def test_a_glimpse_is_not_a_shift(tmp_path, seconds):
    series = rows(START, (85, EIGHT), name="LAS")
    found = judged(tmp_path, SHIFT, series, more=span(START, seconds))
    assert found.provisional or found.verdict == "inconclusive"
