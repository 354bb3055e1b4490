"""Logs and records from which a careless rule would draw a verdict that they do not support."""

import numpy as np
import pytest

from railnoised import Event, Flag, Identity, InputError, RecordWriter
from tests.plugins.rules.field_day import (
    CALM,
    NOON,
    check,
    day,
    entry,
    event,
    judge,
    one,
    series,
    write,
)
from tests.plugins.rules.test_horn_and_cab import crossing, positions


def outcome(finding, name):
    """The verdict, and the status of a check that may be absent."""
    return finding.verdict, next((c.status for c in finding.checks if c.name == name), None)


@pytest.mark.parametrize("rule", ["horn", "car-coupling", "retarder", "cab", "receiving-property"])
def test_an_event_written_twice_is_refused(rule):
    with pytest.raises(InputError, match="repeats"):
        judge(rule, [event(0, None, 99), event(60, None, 99), event(0, None, 99)])


def test_soundings_overlap_in_any_order():
    log = [event(0, 10, 99), event(60, 10, 99), event(level=99), event(5, 10, 98)]
    with pytest.raises(InputError, match="overlaps"):
        judge("horn", log)


def test_one_microphone_is_not_four_positions_at_once(tmp_path):
    record = write(tmp_path / "r.db", np.full(30, 80.0))
    with pytest.raises(InputError, match="one place at a time"):
        judge("cab", [event(0, 30, position=at) for at in "ABCD"], record)
    assert one("cab", [event(0, 30, 80, position=at) for at in "ABCD"]).verdict == "pass"


def test_a_typed_coupling_is_not_measured_again_by_its_neighbour(tmp_path):
    levels = np.full(100, 50.0)
    levels[[50, 60]] = 100, 80
    finding = one("car-coupling", [event(50, None, 100), event(60)], write(tmp_path / "r", levels))
    assert finding.steps[0] == "LAFmax of each: 100.0, 80.0."


def test_one_event_cannot_change_the_facts_of_the_others():
    log = [*positions(83, 70, 70), event(500, 30, 70, position="D", self_loading=True)]
    with pytest.raises(InputError, match="differs in 'self_loading'"):
        judge("cab", log, self_loading=False)


def test_a_void_event_does_not_come_back_as_the_span(tmp_path):
    record = write(tmp_path / "r.db", np.full(60, 99.0))
    with pytest.raises(InputError, match="Every event is void"):
        judge("pass-by", [event(10, 20, void="a jet")], record, {"start": NOON, "end": NOON + 60})


def test_a_span_is_judged_whatever_was_marked_at_other_times(tmp_path):
    record = write(tmp_path / "r.db", np.full(900, 60.0))
    asked = {"start": NOON, "end": NOON + 900}
    assert one("receiving-property", [event(-5000)], record, asked).values["l90"] == 60


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        (event(60, 3, void="a truck"), "inconclusive"),
        (event(62, void="a truck"), "inconclusive"),
        (event(50, void="marked twice"), "fail"),
        (event(40, 3, void="a truck"), "fail"),
    ],
)
def test_a_void_sound_near_a_mark_does_not_fail_it(tmp_path, other, verdict):
    levels = np.full(100, 80.0)
    levels[61] = 105
    assert one("pass-by", [event(50), other], write(tmp_path / "r.db", levels)).verdict == verdict


def test_cars_do_not_fail_by_their_locomotive(tmp_path):
    record = write(tmp_path / "r.db", np.r_[[80] * 30, 97, [80] * 60])
    for cars, verdict in (
        (event(40, source="railcar"), "inconclusive"),
        (event(70, source="railcar"), "pass"),
    ):
        assert [f.verdict for f in judge("pass-by", [event(30), cars], record)] == ["pass", verdict]


@pytest.mark.parametrize(
    ("start", "seconds", "status"), [(0, 30, "unchecked"), (50, 30, "unchecked"), (25, 30, None)]
)
def test_an_event_that_misses_the_locomotives_peak(tmp_path, start, seconds, status):
    record = write(tmp_path / "r.db", 97 - np.abs(np.arange(80) - 40))
    finding = one("pass-by", [event(start, seconds)], record)
    assert outcome(finding, "whole pass") == ("pass", status)


@pytest.mark.parametrize("level", [8.8, 188.4])
def test_a_misplaced_digit_decides_nothing(level):
    verdict = "inconclusive"
    assert one("pass-by", [event(level=level)]).verdict == verdict
    assert one("cab", positions(80, 80, 80, level)).verdict == verdict
    slip = [*series([80] * 30, None), event(3600, None, level)]
    assert one("retarder", slip, before=50).verdict == verdict
    with pytest.raises(InputError, match=r"levels\.1"):
        judge("cab-fleet", [], levels=[80, level])


@pytest.mark.parametrize("value", [float("nan"), float("inf"), True])
@pytest.mark.parametrize(
    ("rule", "kind", "key"),
    [
        ("horn-timing", "event", "lead_seconds"),
        ("pass-by", "event", "speed_mph"),
        ("retarder", "event", "minutes"),
        ("retarder", "event", "before"),
        ("receiving-property", "event", "samples"),
        ("cab", "event", "original_level"),
        ("horn", "weather", "temperature_f"),
        ("horn", "weather", "wind_mph"),
    ],
)
def test_what_is_no_number_is_refused(rule, kind, key, value):
    with pytest.raises(InputError, match=f"'{key}' cannot be"):
        judge(rule, [entry(kind, 0, None, 80, **{key: value}), event(60, None, 80)])


@pytest.mark.parametrize(
    ("seconds", "written", "status"),
    [(30, {}, "ok"), (5, {}, "unchecked"), (30, {"flags": Flag.OVERLOAD}, "unchecked")],
)
def test_a_background_that_may_have_been_louder(tmp_path, seconds, written, status):
    record = write(tmp_path / "r.db", np.full(seconds, 50.0), **written)
    log = [entry("background", 0, 30), event(60, 20, 80), entry("background", 99, 30, 50)]
    assert check(one("pass-by", log, record), "background").status == status


def test_a_background_of_nothing_is_no_evidence():
    finding = one("pass-by", day([event(0, 30, 80)], backgrounds=(0, 50)))
    assert outcome(finding, "background") == ("pass", "unchecked")


@pytest.mark.parametrize(
    ("at", "expected"),
    [(500, ("inconclusive", "failed")), (1500, ("pass", "unchecked")), (2500, ("pass", "ok"))],
)
def test_rain_is_not_known_to_stop_before_it_is_logged_as_stopped(at, expected):
    log = [entry("weather", 0, precipitation=True), entry("weather", 2400, precipitation=False)]
    assert outcome(one("pass-by", [*log, event(at, 20, 80)]), "precipitation") == expected


def test_an_event_between_two_drops_in_the_gauge(tmp_path):
    rain = np.zeros(300)
    rain[[20, 140]] = 0.01
    record = write(tmp_path / "r.db", {"rain": rain}, instrument="mast")
    found = judge("pass-by", [event(60, 20, 80), event(200, 20, 80)], record)
    assert [check(f, "precipitation").status for f in found] == ["unchecked", "ok"]


@pytest.mark.parametrize(("gust", "verdict"), [(20, "pass"), (20.1, "inconclusive")])
def test_known_gusts_spoil_a_horn_test(gust, verdict):
    assert one("horn", day(series([100] * 6), weather=CALM | {"gust_mph": gust})).verdict == verdict


@pytest.mark.parametrize(("last", "verdict"), [(114.49, "pass"), (114.5, "inconclusive")])
def test_a_horns_drift_cannot_be_split(last, verdict):
    log = [*day(series([100] * 6), cal=(114, last)), entry("calibration", 300, 10, 114.25)]
    assert one("horn", log).verdict == verdict


@pytest.mark.parametrize("rule", ["pass-by", "stationary", "retarder"])
def test_part_201_is_calibrated_every_hour(rule):
    for later, status in ((3610, None), (3611, "unchecked")):
        log = [entry("calibration", at, 10, 114) for at in (0, later)]
        assert outcome(one(rule, [*log, event(60, 30, 60)]), "hourly check")[1] == status


def test_a_clipped_tone_is_no_calibration(tmp_path):
    record = write(tmp_path / "r.db", np.full(10, 114.0), flags=Flag.OVERLOAD)
    log = [entry("calibration", 0, 10), event(60, 20, 80), entry("calibration", 99, 10, 114)]
    with pytest.raises(InputError, match="overloaded"):
        judge("pass-by", log, record)


def test_calibrations_of_two_meters_show_no_drift(tmp_path):
    record = write(tmp_path / "r.db", np.full(60, 80.0))
    with RecordWriter(record) as writer:
        for serial, at in (("1", -2000), ("2", 500)):
            writer.add_identity("meter", Identity(maker="M", model="X", serial=serial), NOON + at)
    finding = one("pass-by", day([event(0, 30)], backgrounds=()), record)
    assert check(finding, "same meter").status == "unchecked"


@pytest.mark.parametrize(("level", "verdict"), [(60, "inconclusive"), (80, "fail")])
def test_a_gap_does_not_save_a_standing_locomotive(tmp_path, level, verdict):
    record = write(tmp_path / "r.db", np.full(25, level))
    assert one("stationary", [event(0, 30)], record).verdict == verdict


@pytest.mark.parametrize(("level", "verdict"), [(88.0, "inconclusive"), (88.1, "fail")])
def test_a_cab_fails_if_it_would_with_its_gaps_silent(tmp_path, level, verdict):
    record = write(tmp_path / "r.db", np.full(15, level))  # half the time is 3.01 dB
    assert one("cab", [event(0, 30, position="A")], record).verdict == verdict


def test_min_coverage(tmp_path):
    record = write(tmp_path / "r.db", np.full(27, 80.0))
    found = [one("pass-by", [event(0, 30)], record, min_coverage=x).verdict for x in (0.9, 0.91)]
    assert found == ["pass", "inconclusive"]


def test_marks_that_come_early_do_not_quieten_a_horn(tmp_path):
    record = write(tmp_path / "r.db", np.tile(np.r_[[50] * 3, [111] * 12, [50] * 105], 6))
    early = one("horn", series([None] * 6), record)
    assert (early.verdict, round(early.values["mean"], 1)) == ("inconclusive", 109.5)
    assert one("horn", [event(3 + 120 * n) for n in range(6)], record).verdict == "fail"


def test_a_squeal_that_swells_late_is_counted(tmp_path):
    record = write(tmp_path / "r.db", np.r_[[60] * 30, [92] * 8, 100, [60] * 60])
    for logged in (event(30, 9), event(31)):
        assert one("retarder", [logged], record).values["lave_max"] == pytest.approx(100)


def yard(path, gap):
    """Thirty-one sounds of 80 dB in an hour, and no rows in the gap."""
    levels = np.full(3700, 50.0)
    levels[50::120] = 80
    write(path, levels[: gap.start])
    return write(path, levels[gap.stop :], gap.stop)


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"confirmed": False}, ("inconclusive", "failed")),
        ({}, ("pass", "unchecked")),
        ({"consecutive": True}, ("pass", None)),
    ],
)
def test_a_gap_between_a_yards_sounds(tmp_path, facts, expected):
    log = [event(50 + 120 * n) for n in range(31)]
    finding = one("retarder", log, yard(tmp_path / "r.db", range(80, 140)), **facts)
    assert outcome(finding, "gaps") == expected


def test_a_sound_lost_in_a_gap_is_not_dropped_as_faint(tmp_path):
    log = [event(50 + 120 * n) for n in range(31)]
    finding = one("retarder", log, yard(tmp_path / "r.db", range(169, 172)))
    assert (finding.values["events"], finding.verdict) == (30, "inconclusive")


@pytest.mark.parametrize(
    ("level", "every", "minutes", "verdict"),
    [
        (80, 600, 240, "inconclusive"),  # the events take 290 min
        (89, 240, 60, "inconclusive"),  # 86.0 in 60 min, but 83.1 in the 116 that they take
        (95, 240, 60, "fail"),
    ],
)
def test_minutes_that_the_log_contradicts(level, every, minutes, verdict):
    assert one("retarder", series([level] * 30, None, every), minutes=minutes).verdict == verdict


@pytest.mark.parametrize(("level", "verdict"), [(88, "pass"), (88.1, "inconclusive")])
def test_excluded_time_does_not_dilute_a_yard(level, verdict):
    # Thirty sounds in the hour that is left: 3.01 dB off.
    log = [*series([level] * 30, None, 100), entry("exclude", 3600, 3600)]
    assert one("retarder", log, asked={"start": NOON, "end": NOON + 7200}).verdict == verdict


@pytest.mark.parametrize(
    ("given", "expected"),
    [(None, ("pass", "unchecked")), (True, ("pass", "ok")), (False, ("fail", None))],
)
def test_the_8_mph_defence_needs_representative_cars(given, expected):
    log = series([105] * 31, None)
    finding = one("car-coupling", log, speed_mph=8, cars_representative=given)
    assert outcome(finding, "cars representative") == expected


def test_a_third_measurement_does_not_win_back_the_3_db():
    log = [event(1000 * n, 900, levels=[level] * 100) for n, level in enumerate((59, 69, 69))]
    assert [f.verdict for f in judge("receiving-property", log, source="both")] == ["fail"] * 2
    rain = [entry("weather", at, precipitation=not at) for at in (0, 1000)]
    assert one("receiving-property", [*log[:2], *rain], source="both").verdict == "inconclusive"


@pytest.mark.parametrize(
    ("rule", "log", "fact", "value"),
    [
        ("stationary", [event(0, 30, 85)], "throttle", "idle"),
        ("stationary", [event(0, 30, 74)], "built", 1975),
        ("cab", positions(70, 70, 70, 82.1), "self_loading", True),
        ("retarder", series([92] * 31, None), "meter_class", None),
        ("retarder", series([91] * 31, None), "meter_class", 1),
    ],
)
def test_a_verdict_that_hangs_on_a_default_is_provisional(rule, log, fact, value):
    name = fact.replace("_", " ")
    verdict, status = outcome(one(rule, log), name)
    if value is None:  # it fails with either class
        assert (verdict, status) == ("fail", None)
    else:
        assert status == "unchecked"
        assert outcome(one(rule, log, **{fact: value}), name) == (verdict, None)


@pytest.mark.parametrize(
    ("lead", "mph", "expected"),
    [
        (12.9, 70, ("fail", None)),  # 1,324 ft
        (12.85, 70, ("pass", None)),  # 1,319 ft
        (7, 75, ("pass", None)),
        (6.9, 75, ("pass", "unchecked")),
    ],
)
def test_the_quarter_mile(lead, mph, expected):
    finding = one("horn-timing", [event(lead_seconds=lead, speed_mph=mph)])
    assert outcome(finding, "warning") == expected


def test_one_stopwatch_does_not_time_every_train(tmp_path):
    with pytest.raises(InputError, match="belongs to one train"):
        judge("horn-timing", [], crossing(tmp_path / "r.db", 0), lead_seconds=17)
    with pytest.raises(InputError, match="belongs to one train"):
        judge("horn-timing", [event(0), event(600)], lead_seconds=17)


def test_a_trains_passing_is_no_lead_time(tmp_path):
    beam = Event("passage", NOON + 100, end=NOON + 118)
    record = write(tmp_path / "r.db", np.full(200, 50.0), events=[beam])
    found = [one("horn-timing", [event(at, 18)], record).verdict for at in (82, 100)]
    assert found == ["pass", "inconclusive"]


def test_a_fail_by_an_onset_that_nobody_heard_is_provisional(tmp_path):
    finding = one("horn-timing", [event(100)], crossing(tmp_path / "r.db", 9))
    assert outcome(finding, "onset") == ("fail", "unchecked")
