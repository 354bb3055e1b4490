"""What a firm verdict about events needs, and that nothing more is needed."""

import math
from datetime import date

import numpy as np
import pytest

from railnoised import Event, Evidence, Figure, Flag, InputError, Record, Sheet
from railnoised.steps import EventRule, Metric, Observer, limit_check
from railnoised_plugins.rules.horn.level import Horn
from tests.plugins.rules.field_day import (
    CALM,
    NOON,
    check,
    entry,
    event,
    judge,
    one,
    series,
    write,
)
from tests.plugins.rules.test_horn_and_cab import crossing, positions

OUTDOORS = {"site_clear": True, "microphone_placed": True}
HORN_TEST = {"horn_type": "five chimes", "mounting": "roof", "microphone_height_ft": 15}
HORN_TEST |= {"place": "North yard", "tester": "A. Inspector"}
STATED = {
    "pass-by": OUTDOORS
    | {"track_suitable": True, "horn_silent": True, "source": "locomotive", "built": 2001},
    "stationary": OUTDOORS
    | {"engine_settled": True, "source": "locomotive", "throttle": "idle", "built": 2001},
    "receiving-property": OUTDOORS | {"source": "switcher"},
    "car-coupling": OUTDOORS | {"consecutive": True, "tracks_distant": True, "before": 50},
    "horn": OUTDOORS | HORN_TEST | {"horn": "locomotive"},
    "cab": {"site_clear": True, "cab_prepared": True, "represents_model": True}
    | {"original_level": 83, "self_loading": True, "built": 2015},
}


def certified(day=date(2025, 1, 6), meter=1, level=114.0):
    """The entries of a meter of this class and of a calibrator."""
    return (
        entry("equipment", role="meter", certified=day, **{"class": meter}),
        entry("equipment", level=level, role="calibrator", certified=day, **{"class": 1}),
    )


EQUIPMENT = certified()


def field_log(events, *, cal=(114.0, 114.0), backgrounds=True, equipment=EQUIPMENT):
    """The events with all that a careful observer logs around them."""
    last = max(each.end or each.start for each in events) - NOON
    log = [*equipment, entry("weather", 0, **CALM), *events]
    log += [entry("calibration", -1000, 10, cal[0]), entry("calibration", last + 50, 10, cal[1])]
    if backgrounds:
        log += [entry("background", at, 900, 40) for at in (-980, last + 100)]
    return log


def judged(rule, log, record=None, without=(), **facts):
    stated = {key: value for key, value in (STATED[rule] | facts).items() if key not in without}
    return one(rule, log, record, **stated)


def outcome(finding):
    """The verdict, and the names of the checks that keep it from being firm."""
    doubts = [c.name for c in finding.checks if c.status != "ok" and c.effect != "fail"]
    return finding.verdict, *doubts


def steady(level):
    return event(0, 1000, levels=[level] * 100)


@pytest.mark.parametrize(
    ("rule", "events", "verdict"),
    [
        ("pass-by", [event(0, 20, 91)], "pass"),
        ("pass-by", [event(0, 20, 93)], "fail"),
        ("stationary", [event(0, 30, 71)], "pass"),
        ("stationary", [event(0, 30, 73)], "fail"),
        ("receiving-property", [steady(66)], "pass"),
        ("receiving-property", [steady(68)], "fail"),
        ("horn", series([97] * 6), "pass"),
        ("horn", series([95] * 6), "fail"),
        ("cab", positions(80, 84, 81, 82), "pass"),
        ("cab", positions(80, 86, 81, 82), "fail"),
    ],
)
def test_a_careful_test_is_firm(rule, events, verdict):
    assert outcome(judged(rule, field_log(events))) == (verdict,)


@pytest.mark.parametrize(
    ("rule", "events", "fact", "expected"),
    [
        ("pass-by", [event(0, 20, 101)], "horn_silent", ("fail", "horn silent")),
        ("pass-by", [event(0, 20, 91)], "horn_silent", ("pass",)),
        ("pass-by", [event(0, 20, 96)], "built", ("pass", "built")),
        ("pass-by", [event(0, 20, 91)], "built", ("pass",)),
        ("pass-by", [event(0, 20, 94)], "source", ("fail", "source")),
        ("pass-by", [event(0, 20, 91)], "source", ("pass", "source", "speed mph")),
        ("pass-by", [event(0, 20, 89)], "source", ("pass",)),
        ("receiving-property", [steady(69.5)], "source", ("fail", "source")),
        ("receiving-property", [steady(70.5)], "source", ("fail",)),
        ("horn", series([94] * 6), "horn", ("fail", "horn")),
        ("horn", series([97] * 6), "horn", ("pass",)),
        ("cab", positions(80, 83, 81, 82), "original_level", ("pass", "original level")),
        ("cab", positions(80, 81, 81, 82), "original_level", ("pass",)),
        ("cab", positions(80, 86, 81, 82), "original_level", ("fail", "original level")),
        ("cab", positions(80, 86, 81, 82), "built", ("fail", "built")),
        ("cab", positions(80, 84, 81, 82), "built", ("pass",)),
        ("cab", positions(80, 86, 81, 82), "represents_model", ("fail", "represents model")),
        *(("horn", series([97] * 6), fact, ("pass", "test record")) for fact in HORN_TEST),
    ],
)
def test_an_unstated_fact_matters_only_if_it_could_decide(rule, events, fact, expected):
    assert outcome(judged(rule, field_log(events), without=[fact])) == expected


def test_two_defaults_may_decide_together():
    log = field_log(positions(80, 81, 80, 80))  # 84 without self-loading, which is over 82
    finding = judged("cab", log, without=["self_loading", "original_level"])
    assert outcome(finding) == ("pass", "original level")


def test_what_is_stated_to_be_unknown_has_the_higher_limit_only_when_moving():
    assert outcome(judged("pass-by", field_log([event(0, 20, 96)]), built="unknown")) == ("pass",)
    cars = {"source": "railcar", "cars_alone": True, "speed_mph": "unknown"}
    assert outcome(judged("pass-by", field_log([event(0, 20, 94)]), **cars)) == ("pass",)
    standing = judged("stationary", field_log([event(0, 30, 74)]), built="unknown")
    assert outcome(standing) == ("pass", "built")


@pytest.mark.parametrize(("level", "verdict"), [(101, "inconclusive"), (91, "pass")])
def test_a_horn_in_a_pass_by_only_adds_to_it(level, verdict):
    finding = judged("pass-by", field_log([event(0, 20, level)]), horn_silent=False)
    assert (finding.verdict, finding.figure.least) == (verdict, -math.inf)


@pytest.mark.parametrize(
    ("rule", "level", "source", "verdicts"),
    [
        ("pass-by", 94, "switcher", [("fail", "yard over 65"), ("fail",), ("pass",)]),
        ("pass-by", 99, "switcher", [("fail",)] * 3),  # over the limit of any older locomotive
        ("stationary", 74, "switcher", [("fail", "yard over 65"), ("fail",), ("pass",)]),
        ("stationary", 83, "load-cell", [("fail", "yard over 65"), ("fail",), ("pass",)]),
    ],
)
def test_older_switchers_and_load_cells_fail_only_in_a_loud_yard(rule, level, source, verdicts):
    log = field_log([event(0, 30, level)])
    yards = [{}, {"yard_over_65": True}, {"yard_over_65": False}]
    found = [judged(rule, log, source=source, built=1970, **yard) for yard in yards]
    assert list(map(outcome, found)) == verdicts


def test_a_load_cell_needs_no_sight_of_the_rail_and_has_a_standard_at_400_ft():
    near = judged("stationary", field_log([event(0, 30, 70)]), source="load-cell")
    assert "sight" not in check(near, "site clear").detail
    log = field_log([steady(70)])
    far = judged("receiving-property", log, source="load-cell", beyond_400_ft=True)
    assert "201.16(b)" in check(far, "limit").citation


@pytest.mark.parametrize("facts", [{"original_level": 85.1}, {"built": date(2007, 10, 29)}])
def test_no_limit_covers_a_cab_that_is_older_or_was_louder(facts):
    assert judged("cab", field_log(positions(86, 87, 86, 86)), **facts).verdict == "inconclusive"


def test_the_year_2007_does_not_say_whether_a_cab_is_covered():
    with pytest.raises(InputError, match="whole date"):
        one("cab-fleet", [], levels=[80, 81], built=2007)


def test_the_worse_of_two_figures_is_the_headline():
    horn = one("horn", series([98, 102] * 3))
    assert [f.value for f in horn.figures] == pytest.approx([math.sqrt(24 / 5), 100])
    just_even = one("horn", series([100, *[98.51, 101.49] * 3]))
    assert (just_even.figure.value, just_even.figures[1].outside) == (pytest.approx(100), False)
    fleet = one("cab-fleet", [], levels=[82.1, 83.1, 84.1], tests_valid=True)
    assert [f.limit for f in fleet.figures] == [87, 85]
    assert outcome(fleet) == ("fail", "built")


def test_a_horns_particulars_may_stand_under_about():
    about = {"Horn type": "five chimes", "mounting": "roof", "microphone_height": "15 ft"}
    about |= {"site": "North yard", "operator": "A. Inspector"}
    sheet = Sheet(about=about, log=tuple(series([100] * 6)))
    (finding,) = Horn().evaluate(Evidence(sheet=sheet))
    stated = check(finding, "test record")
    assert stated.status == "ok"
    assert all(each in stated.detail for each in [*about.values(), "2025-03-21"])


@pytest.mark.parametrize(
    ("mounting", "feet", "verdict"),
    [("cab", 4, "pass"), ("cab", 15, "inconclusive"), ("roof", 4, "inconclusive")],
)
def test_the_microphones_height_must_suit_the_horn(mounting, feet, verdict):
    log = field_log(series([100] * 6))
    assert judged("horn", log, mounting=mounting, microphone_height_ft=feet).verdict == verdict


@pytest.mark.parametrize(
    ("rule", "events", "lapsed"),
    [
        ("pass-by", [event(0, 20, 80)], "inconclusive"),
        ("stationary", [event(0, 30, 65)], "inconclusive"),
        ("receiving-property", [steady(60)], "inconclusive"),
        ("horn", series([100] * 6), "pass"),
        ("cab", positions(80, 80, 80, 80), "pass"),
    ],
)
def test_equipment_that_is_unstated_or_lapsed(rule, events, lapsed):
    assert outcome(judged(rule, field_log(events, equipment=()))) == ("pass", "equipment")
    old = field_log(events, equipment=certified(date(2024, 1, 6)))
    assert outcome(judged(rule, old)) == (lapsed, "equipment")


def test_a_meter_that_reads_low_or_a_calibrator_that_changes_level():
    low = series([106] * 6)
    assert judged("horn", field_log(low, cal=(110, 110))).verdict == "inconclusive"
    unknown = judged("horn", field_log(low, cal=(110, 110), equipment=()))
    assert outcome(unknown) == ("pass", "calibration", "equipment")
    changed = judged("pass-by", field_log([event(0, 20, 80)], cal=(114, 94.2)))
    assert check(changed, "calibration").status != "ok"


def test_a_horn_is_calibrated_within_an_hour():
    for first, expected in ((-3610, ("pass",)), (-3620, ("pass", "calibration times"))):
        log = [e for e in field_log(series([100] * 6)) if e.start != NOON - 1000]
        assert outcome(judged("horn", [*log, entry("calibration", first, 10, 114)])) == expected


@pytest.mark.parametrize(
    ("level", "last", "expected"),
    [(95, 920, ("fail",)), (95, 930, ("fail", "calibration after fail")), (85, 930, ("pass",))],
)
def test_a_fail_is_calibrated_within_15_minutes(level, last, expected):
    log = [e for e in field_log([event(0, 20, level)]) if e.start != NOON + 70]
    assert outcome(judged("pass-by", [*log, entry("calibration", last, 10, 114)])) == expected


def test_drift_counts_from_a_tests_first_calibration():
    steps = [entry("calibration", 60 * n - 15, 5, 114 - 0.2 * n) for n in range(5)]
    assert one("cab", [*positions(80, 80, 80, 80), *steps]).verdict == "inconclusive"
    steps = [entry("calibration", 1200 * n - 15, 5, 114 - 0.7 * n) for n in range(4)]
    assert (
        one("car-coupling", [*series([85] * 30, None), *steps], minutes=60).verdict
        == "inconclusive"
    )


@pytest.mark.parametrize(
    ("meter", "facts", "expected"),
    [(1, {}, ("fail",)), (2, {}, ("pass",)), (2, {"meter_class": 1}, ("fail", "meter class"))],
)
def test_a_yards_meter_class_may_come_from_its_equipment(meter, facts, expected):
    log = field_log(series([98] * 30, None, 80), equipment=certified(meter=meter))
    assert outcome(judged("car-coupling", log, minutes=60, **facts)) == expected  # 94.99


def heard(path, *parts):
    """A record of (level, seconds) that is 45 dB otherwise. The part marked `...` is at noon."""
    before, after = parts[: parts.index(...)], parts[parts.index(...) + 1 :]
    every = [(45, 60), *before, *after, (45, 40)]
    levels = np.repeat(*zip(*every, strict=True)).astype(float)
    return write(path / "r.db", levels, -60 - sum(seconds for _, seconds in before))


@pytest.mark.parametrize(
    ("parts", "more", "expected"),
    [
        ([..., (94, 20)], [], "ok"),
        ([(85, 3), (88, 3), ..., (94, 20), (90, 3), (87, 3), (85, 3)], [], "ok"),
        ([(87, 25), ..., (94, 20), (87, 25)], [], "failed"),
        ([(87, 25), ..., (94, 20), (87, 25)], [entry("exclude", -25, 25)], "failed"),
        ([(87, 25), ..., (94, 20), (87, 25)], [event(-25, 70, void="a pump")], "failed"),
        ([..., (94, 20), (87, 25)], [], "unchecked"),
        ([..., (94, 20), (87, 25)], [event(35, 10, void="brake squeal")], "ok"),
    ],
)
def test_the_seconds_beside_a_pass_by_count(tmp_path, parts, more, expected):
    record = heard(tmp_path, *parts)
    for level in (None, 94):
        log = [event(0, 20, level), *more, *(entry("background", t, 30, 45) for t in (-300, 300))]
        assert check(one("pass-by", log, record), "background").status == expected


def test_a_beam_shows_that_the_sound_was_the_trains(tmp_path):
    levels = np.repeat([45.0, 94, 87, 45], [60, 20, 200, 60])
    record = write(tmp_path / "r.db", levels, -60, events=[Event("passage", NOON, end=NOON + 218)])
    assert check(one("pass-by", [event(0, 20)], record), "background").status == "ok"


@pytest.mark.parametrize(("between", "verdict"), [(60, "pass"), (93, "inconclusive")])
def test_the_seconds_between_soundings_count(tmp_path, between, verdict):
    soundings = [(99, 14), (between, 26)] * 5
    record = heard(tmp_path, (99, 20), ..., *soundings, (99, 14))
    finding = judged("horn", field_log(series([None] * 6, every=40), backgrounds=False), record)
    assert outcome(finding) == ((verdict,) if verdict == "pass" else (verdict, "background"))


@pytest.mark.parametrize(
    ("throttle", "beside", "status"),
    [("idle", 45, "ok"), ("idle", 68, "failed"), ("load", 68, "unchecked")],
)
def test_an_engine_runs_before_its_test(tmp_path, throttle, beside, status):
    record = heard(tmp_path, (beside, 30), (73, 200), ..., (73, 60), (beside, 30))
    log = [event(0, 30), *(entry("background", t, 30, 45) for t in (-400, 300))]
    assert check(one("stationary", log, record, throttle=throttle), "background").status == status


@pytest.mark.parametrize(("start", "status"), [(920, "ok"), (921, "unchecked")])
def test_a_typed_background_is_within_15_minutes(start, status):
    log = [entry("background", -60, 30, 45), event(0, 20, 80), entry("background", start, 30, 45)]
    assert check(one("pass-by", log), "background").status == status


@pytest.mark.parametrize(("seconds", "status"), [(900, "ok"), (890, "failed"), (3, "failed")])
def test_an_l90_background_lasts_15_minutes(tmp_path, seconds, status):
    record = write(tmp_path / "r.db", np.repeat([45.0, 69, 45], 100), -1000, row=10)
    for level in (None, 45):
        log = [event(0, 1000), *(entry("background", t, seconds, level) for t in (-1000, 1000))]
        assert check(one("receiving-property", log, record), "background").status == status


def test_a_louder_load_cell_does_not_hide_the_switchers():
    log = [
        event(1000 * n, 900, levels=[level] * 100, source=source)
        for n, (level, source) in enumerate([(68, "switcher"), (80, "load-cell")])
    ]
    assert [f.values["l90"] for f in judge("receiving-property", log)] == [68, 80]


def test_a_yard_is_told_of_table_2_and_of_too_few_sounds():
    # 33 in 60 minutes is -2.6 dB by the equation, and -3 by the table.
    close = one("car-coupling", series([96.8] * 33, None, 100), minutes=60)
    assert close.verdict == "fail"
    assert "Table 2" in close.notes[0]
    assert "93.8 dB(A) and pass" in close.notes[0]
    assert not one("car-coupling", series([99] * 33, None, 100), minutes=60).notes
    few = one("car-coupling", series([99] * 29, None), minutes=60)
    assert few.verdict == "inconclusive"
    assert "handbook 4.3.3" in check(few, "events").remedy


@pytest.mark.parametrize(
    ("level", "asked", "facts", "expected"),
    [
        (98, None, {}, ("fail", "minutes")),  # 95.1 in the hour that they take, and 89.1 in four
        (98, None, {"minutes": 60}, ("fail",)),
        (98, {"start": NOON - 3600, "end": NOON + 7200}, {}, ("pass", "minutes")),
        (96, {"start": NOON - 3600, "end": NOON + 7200}, {}, ("pass",)),
    ],
)
def test_a_period_that_nobody_has_stated(level, asked, facts, expected):
    log = [*field_log(series([level] * 31, None)), entry("calibration", 1850, 10, 114)]
    finding = one("car-coupling", log, asked=asked, **STATED["car-coupling"], **facts)
    assert outcome(finding) == expected


@pytest.mark.parametrize(("start", "expected"), [(15, ("pass", "hidden peak")), (2, ("pass",))])
def test_an_exclusion_that_may_hide_the_peak(tmp_path, start, expected):
    levels = (97 if start == 15 else 91) - 1.5 * np.abs(np.arange(-100, 140) - 20.0)
    levels[100 + start : 110 + start] = 99
    record = write(tmp_path / "r.db", np.maximum(levels, 40), -100)
    log = field_log([event(0, 40), entry("exclude", start, 10, note="a truck")], backgrounds=False)
    assert outcome(judged("pass-by", log, record)) == expected


@pytest.mark.parametrize(("at", "most"), [(10, math.inf), (40, 80)])
def test_a_clock_that_is_set_back_during_an_event(tmp_path, at, most):
    step = Event("clock-step", NOON + at, data={"seconds": -5})
    record = write(tmp_path / "r.db", np.full(60, 80.0), events=[step])
    assert one("pass-by", [event(0, 30)], record).figure.most == most


@pytest.mark.parametrize(("at", "status"), [(900, "ok"), (901, "unchecked")])
def test_a_couplings_rise_is_from_a_recent_background(at, status):
    log = [entry("background", 0, None, 50), event(at, None, 90)]
    assert check(one("car-coupling", log, minutes=60), "rise").status == status


def test_a_typed_background_gives_way_to_the_record(tmp_path):
    record = write(tmp_path / "r.db", np.full(2100, 73.0), -1000)
    log = [event(0, 30), *(entry("background", at, 30, 45) for at in (-300, 300))]
    assert check(one("stationary", log, record), "background").status == "failed"


def test_a_gap_that_may_hide_the_first_blast(tmp_path):
    with Record(crossing(tmp_path / "whole.db", 24)) as whole:
        levels = whole.series("meter", whole.extent("meter"), ["LAeq"])["LAeq"]
    write(tmp_path / "r.db", levels[:45])
    record = write(tmp_path / "r.db", levels[66:], 66)
    facts = {"speed_mph": 40, "good_faith": True, "horn": "locomotive"}
    finding = one("horn-timing", [event(100)], record, **facts)
    assert (finding.verdict, finding.figure.value, finding.figure.most) == ("inconclusive", 24, 55)


def test_the_log_sheet_gets_each_measured_level(tmp_path):
    log = [entry("background", -50, 30), event(0, 20), entry("background", 30, 20, 44)]
    finding = one("pass-by", log, heard(tmp_path, ..., (85, 20)))
    assert list(finding.entry_levels) == [(log[1], 85), (log[0], 45)]


@pytest.mark.parametrize(
    ("given", "fits"), [("nw", True), (315, True), ("up", False), (361, False)]
)
def test_wind_direction(given, fits):
    log = [entry("weather", 0, wind_mph=3, wind_direction=given), event(0, 20, 80)]
    if fits:
        assert check(one("pass-by", log), "wind").status == "ok"
    else:
        with pytest.raises(InputError, match="wind_direction"):
            one("pass-by", log)


class Bell(EventRule):
    """Another author's rule, which knows nothing of bounds: a bell must be 80 to 90 dB(A)."""

    def evaluate(self, evidence):
        observer = Observer(self, evidence, Metric("mean", ("LAeq",)))
        heard = observer.observe(*observer.events())
        figure = Figure("LAeq", heard.level, 90, lower_limit=80)
        yield observer.finding("Bell", [heard], figure, {}, [limit_check(figure, "")])


@pytest.mark.parametrize(
    ("level", "seconds", "flags", "verdict", "least", "most"),
    [
        (85, 20, 0, "pass", 85, 85),
        (94, 10, 0, "fail", 90.99, math.inf),
        (92, 10, 0, "inconclusive", 88.99, math.inf),
        (75, 20, Flag.OVERLOAD, "inconclusive", 75, math.inf),
        (75, 20, Flag.UNDER_RANGE, "fail", -math.inf, 75),
        (85, 20, Flag.UNDER_RANGE, "inconclusive", -math.inf, 85),
    ],
)
def test_another_authors_rule_gets_bounds(tmp_path, level, seconds, flags, verdict, least, most):
    with Record(write(tmp_path / "r.db", np.full(seconds, level), flags=flags)) as record:
        (found,) = Bell().evaluate(Evidence(sheet=Sheet(log=(event(0, 20),)), record=record))
    assert found.verdict == verdict
    assert (found.figure.least, found.figure.most) == pytest.approx((least, most), abs=0.005)
