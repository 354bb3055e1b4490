"""No verdict is firm while the log and the record contradict what it rests on."""

import numpy as np
import pytest

from railnoised import Event, Identity, RecordWriter
from railnoised.model.formatting import figure_text, margin_text
from railnoised_plugins.rules.horn.particulars import height_checks
from tests.plugins.rules.field_day import CALM, NOON, check, entry, event, judge, one, series, write
from tests.plugins.rules.test_firm_events import EQUIPMENT, STATED, field_log, judged, outcome


def heard(path, *sounds, seconds=3000, events=()):
    """A quiet record from 1,100 s before noon, with each sound's start, length and level."""
    levels = np.full(1100 + seconds, 40.0)
    for start, length, level in sounds:
        levels[1100 + start : 1100 + start + length] = level
    return write(path / "day.db", levels, -1100, events=events)


@pytest.mark.parametrize(
    ("typed", "recorded", "expected"),
    [
        (85, 97, ("pass", "typed level")),
        (93, 91, ("fail", "typed level")),
        (85, 88, ("pass",)),
        (92, 92.3, ("pass",)),
    ],
)
def test_a_typed_level_is_held_against_the_record(tmp_path, typed, recorded, expected):
    record = heard(tmp_path, (0, 20, recorded))
    assert outcome(judged("pass-by", field_log([event(0, 20, typed)]), record)) == expected


@pytest.mark.parametrize(("tone", "doubts"), [(110, ("calibration",)), (113.8, ())])
def test_a_typed_calibration_is_held_against_the_recorded_tone(tmp_path, tone, doubts):
    record = heard(tmp_path, (-1000, 10, tone), (0, 20, 90), (70, 10, tone))
    assert outcome(judged("pass-by", field_log([event(0, 20)]), record)) == ("pass", *doubts)


@pytest.mark.parametrize(
    ("void", "doubts"), [((8, 3), ("other sound",)), ((9, None), ("other sound",)), ((0, 20), ())]
)
def test_a_void_sound_within_an_event_cannot_firmly_fail_it(tmp_path, void, doubts):
    record = heard(tmp_path, (0, 20, 85), (9, 1, 99))
    log = field_log([event(0, 20), event(*void, void="a truck backfired")])
    assert outcome(judged("pass-by", log, record)) == ("fail", *doubts)


def test_voiding_the_sound_around_a_horn_does_not_silence_it(tmp_path):
    soundings = [(n * 60, 10, 97) for n in range(6)]
    record = heard(tmp_path, (-50, 410, 93), *soundings)
    between = [event(n * 60 - 50, 50, void="a compressor") for n in range(7)]
    log = field_log([*(event(at, 10) for at, *_ in soundings), *between])
    assert outcome(judged("horn", log, record)) == ("inconclusive", "background")


@pytest.mark.parametrize(("stated", "doubts"), [(50, ("speed",)), (44, ())])
def test_a_stated_speed_is_held_against_the_beams(tmp_path, stated, doubts):
    passage = Event("passage", NOON, "A train.", end=NOON + 20, data={"speed_ms": 17.88})
    record = heard(tmp_path, (0, 20, 92), events=[passage])
    facts = {"source": "railcar", "cars_alone": True, "speed_mph": stated}
    found = judged("pass-by", field_log([event(0, 20)]), record, **facts)
    assert outcome(found) == ("pass" if doubts else "fail", *doubts)
    timing = one("horn-timing", [event(-18, 18)], record, horn="locomotive", speed_mph=stated + 14)
    assert outcome(timing) == ("fail" if doubts else "pass", *doubts)


def yard(events):
    tones = [entry("calibration", at, 10, 114) for at in (-100, 1900, 3900)]
    return [*EQUIPMENT, entry("weather", 0, **CALM), *tones, *events]


@pytest.mark.parametrize(("minutes", "expected"), [(240, ("pass", "minutes")), (65, ("fail",))])
def test_a_period_cannot_be_longer_than_its_calibrations_allow(minutes, expected):
    # 99 + 10 log10(30 / 65) is 95.6, and over 240 minutes it is 90.0.
    log = yard(series([99] * 30, each=2, every=125))
    assert outcome(judged("car-coupling", log, minutes=minutes)) == expected


def test_the_record_outweighs_a_typed_level_before(tmp_path):
    impacts = [(n * 60, 1, 99) for n in range(30)]
    record = heard(tmp_path, (-60, 1900, 93), *impacts, seconds=4000)
    found = judged("car-coupling", yard([event(at) for at, *_ in impacts]), record, minutes=65)
    assert (found.verdict, found.values["events"]) == ("inconclusive", 0)


@pytest.mark.parametrize(("later", "doubts"), [(600, ()), (7200, ("hourly check",))])
def test_calibrations_without_times_are_not_hourly_if_the_events_span_hours(later, doubts):
    tone = [entry("calibration", level=114) for _ in range(2)]
    log = [*EQUIPMENT, entry("weather", 0, **CALM), tone[0], event(0, 20, 85)]
    log += [event(later, 20, 85), tone[1], *(entry("background", at, 30, 40) for at in (-60, 60))]
    assert outcome(judge("pass-by", log, **STATED["pass-by"])[0]) == ("pass", *doubts)


@pytest.mark.parametrize(
    ("mounting", "height", "statuses"),
    [
        ("roof, long hood", "4", ["failed"]),
        ("Roof", "4 feet", ["failed"]),
        ("low-mounted", "1.2 m", []),
        ("cab roof", "15 ft above the rail", []),
        ("roof", "on the mast", ["unchecked"]),
    ],
)
def test_a_height_is_read_as_people_write_it(mounting, height, statuses):
    stated = {"mounting": mounting, "microphone_height_ft": height}
    assert [each.status for each in height_checks(stated)] == statuses


def test_an_invalid_measurement_calls_for_no_repair():
    log = field_log([event(0, 20, 99)], cal=(114.0, 112.5))
    assert not check(judged("pass-by", log), "limit").remedy
    assert "repair" in check(judged("pass-by", field_log([event(0, 20, 99)])), "limit").remedy


@pytest.mark.parametrize(
    ("lead", "verdict", "margin"),
    [(12.85, "pass", "+0.01 s"), (12.864, "pass", "+0.00 s"), (12.88, "fail", "-0.02 s")],
)
def test_a_lead_is_shown_as_it_is_compared(lead, verdict, margin):
    found = one("horn-timing", [event(lead_seconds=lead)], horn="locomotive", speed_mph=70)
    assert (found.verdict, margin_text(found.figure)) == (verdict, margin)


def test_a_horn_that_is_early_at_any_speed_needs_no_speed():
    assert outcome(one("horn-timing", [event(lead_seconds=30)], horn="locomotive")) == ("fail",)


def test_a_deviation_is_shown_as_it_is_compared():
    found = judged("horn", field_log(series([98.6, 101.4] * 3)))  # 1.4 sqrt(6 / 5) = 1.534
    assert (figure_text(found.figure), margin_text(found.figure)) == ("1.53 dB", "-0.04 dB")


def test_soundings_that_the_chosen_times_leave_out_are_named():
    log = field_log(series([97] * 6 + [90]))
    found = one("horn", log, None, {"end": NOON + 700}, **STATED["horn"])
    assert found.verdict == "pass"
    assert [note for note in found.notes if "leaves out" in note and "12:12:00" in note]


def test_a_dock_that_names_itself_is_no_change_of_meter(tmp_path):
    levels = np.r_[np.full(1100, 40.0), np.full(20, 85.0), np.full(1100, 40.0)]
    record = write(tmp_path / "day.db", levels, -1100, instrument="dock.one")
    with RecordWriter(record) as writer:
        writer.add_identity("dock.one", Identity(maker="Acme", serial="7"), NOON - 1100)
        writer.add_identity("dock", Identity(maker="Acme", serial="900"), NOON + 10)
    assert outcome(judged("pass-by", field_log([event(0, 20)]), record)) == ("pass",)
