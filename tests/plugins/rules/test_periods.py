"""What is judged: several periods in `hours`, `occupied` entries, and no time that is to come."""

import random
import time
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from pydantic import TypeAdapter, ValidationError

from railnoised import Evidence, Record, Sheet, Span
from railnoised.model.span import merged
from railnoised.operations.judging.evaluation import evaluate
from railnoised.plugin.registry import Registry
from railnoised.steps import Hours, Meter
from railnoised.steps.measuring.hours import periods
from railnoised.steps.periods.schedule import Schedule
from tests.fieldwork import (
    HOUR,
    ZONE,
    at,
    entry,
    events,
    facts,
    findings,
    iso,
    leq,
    record,
    rows,
    sheet,
    span,
)
from tests.support import cli

DAY = 24 * HOUR
NOON = at("2025-06-09T12:00")
NIGHT = NOON + 10 * HOUR
NIGHTS, BOTH = "22:00-06:00", "22:00-06:00, 09:00-17:00"


def logged(folder, *parts, start=NOON, **more):
    return record(folder, rows(start, *parts, step=60, **more))


def stay(start, hours, **more):
    return entry("occupied", start, hours * HOUR, **more)


def judged(folder, path, *log, more=(), rule="sleeping-quarters", **given):
    arguments = [*filter(None, [path]), *sheet(folder, *log), *facts(**given), *more]
    return findings(rule, *arguments)


def refusal(folder, path, *log, more=(), **given):
    arguments = [*filter(None, [path]), *sheet(folder, *log), *facts(**given), *more]
    result = cli("evaluate", "sleeping-quarters", *arguments)
    assert result.exit_code == 2
    return " ".join(result.stderr.split())


def verdicts(found):
    return [(each.subject, each.verdict) for each in found]


def unjudged(found):
    (check,) = filter(None, (each.check("not judged") for each in found))
    assert "`" not in check["detail"]  # it stands on the first page of a report
    return check["detail"]


@pytest.mark.parametrize(
    "given", [BOTH, ["22-6", "9am to 5pm"], "22:00-06:00;9-17,", "10pm-6am and 09:00-17:00"]
)
def test_several_periods_as_people_write_them(given):
    assert TypeAdapter(Hours).validate_python(given) == BOTH


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("22-6, 5-9", "overlap"),
        ("9-17, 10-11", "overlap"),
        ("22-6, 23-1", "overlap"),
        ("9-17, 9-17", "overlap"),
        ("6-6, 9-17", "overlap"),
        ([], "write it as"),
        ("22-6, noon", "write it as"),
    ],
)
def test_wrong_hours_are_refused(given, words):
    with pytest.raises(ValidationError, match=words):
        TypeAdapter(Hours).validate_python(given)


@pytest.mark.parametrize("day", ["2025-03-08", "2025-11-01"])
def test_touching_periods_share_no_second_when_the_clocks_change(day):
    start = at(f"{day}T12:00")
    hours = TypeAdapter(Hours).validate_python("03:00-12:00, 12:00-02:30, 02:30-03:00")
    found = list(periods(hours, Span(start, start + 2 * DAY), ZoneInfo(ZONE)))
    assert found[0].start == start
    assert all(one.end == other.start for one, other in pairwise(found))


def test_a_night_and_a_days_sleep(tmp_path):
    path = logged(tmp_path, (50, 10 * HOUR), (60, 10 * HOUR), start=NIGHT)
    found = judged(tmp_path, path, hours=["22:00-06:00", "09:00-17:00"])
    assert verdicts(found) == [("Night of 2025-06-09", "pass"), ("Day sleep of 2025-06-10", "fail")]
    with Record(path) as opened:
        evidence = Evidence(sheet=Sheet(facts={"hours": BOTH}), record=opened, zone=opened.zone)
        named = evaluate("sleeping-quarters", evidence, Registry()).findings
    assert [each.period_name for each in named] == ["night", "day sleep"]


def test_typed_levels_go_to_their_own_periods(tmp_path):
    night, day = ((50, 4 * HOUR), (53, 4 * HOUR)), ((58, 2 * HOUR), (56, 6 * HOUR))
    log = [*events(NIGHT, *night), *events(NIGHT + 11 * HOUR, *day)]
    found = judged(tmp_path, None, *log, hours=BOTH)
    assert [each.leq8 for each in found] == [round(leq(*each), 2) for each in (night, day)]


def test_two_shifts_of_a_date_and_no_roster_for_exposure(tmp_path):
    start = at("2025-06-09T07:00")
    path = logged(tmp_path, (85, 8 * HOUR), (95, 8 * HOUR), start=start, name="LAS")
    found = judged(tmp_path, path, stay(NIGHT, 8), rule="exposure", hours="7-15, 15-23")
    assert [(each.subject, each.dose) for each in found] == [
        ("Shift of 2025-06-09 at 07:00", 50),
        ("Shift of 2025-06-09 at 15:00", 200),
    ]
    assert not found[0].check("split shift")


def test_the_halves_of_a_split_shift_pass_only_provisionally(tmp_path):
    # 92 dB(A) is allowed for six hours, so each half passes and the workday would not.
    parts = (92, 4 * HOUR), (None, 3 * HOUR), (92, 4 * HOUR)
    path = logged(tmp_path, *parts, start=at("2025-06-09T06:00"), name="LAS")
    found = judged(tmp_path, path, rule="exposure", hours="6-10, 13-17")
    assert [each.status("split shift") for each in found] == ["unchecked"] * 2


def test_an_empty_night_is_not_judged_but_is_named_with_its_level(tmp_path):
    path = logged(tmp_path, (45, DAY), (62, DAY), (45, 2 * DAY))
    log = stay(NOON, 24), stay(NOON + 2 * DAY, 48)
    found = judged(tmp_path, path, *log, hours=NIGHTS)
    assert verdicts(found) == [(f"Night of 2025-06-{n}", "pass") for n in ("09", "11", "12")]
    assert "not judged: Night of 2025-06-10." in unjudged(found)
    assert "62.0 dB(A) for 8 h" in unjudged(found)
    assert "2 d of occupied time lies outside the hours" in unjudged(found)


def test_the_terminal_says_once_what_was_empty(tmp_path):
    path = logged(tmp_path, (45, 3 * DAY), (50, DAY), (45, 2 * DAY))
    arguments = [*sheet(tmp_path, stay(NOON + DAY, 120)), *facts(hours=NIGHTS)]
    shown = " ".join(cli("evaluate", "sleeping-quarters", path, *arguments).stdout.split())
    assert shown.count("taken as empty") == 1


def test_a_calibrator_is_not_the_sound_of_empty_time(tmp_path):
    path = logged(tmp_path, (40, 9 * HOUR), (114, 60), (40, 9 * HOUR))
    tone = entry("calibration", NOON + 9 * HOUR, 60)
    assert "was 40.0 dB(A)" in unjudged(judged(tmp_path, path, tone, stay(NIGHT, 8)))


def test_entries_that_touch_or_overlap_are_one_stay(tmp_path):
    parts = (40, 4 * HOUR), (56, 8 * HOUR), (40, 4 * HOUR)
    path = logged(tmp_path, *parts, start=NIGHT - 4 * HOUR)
    log = stay(NIGHT - 4 * HOUR, 8), stay(NIGHT + 4 * HOUR, 5), stay(NIGHT + 7 * HOUR, 5)
    (found,) = judged(tmp_path, path, *log)
    assert (found.subject, found.leq8, found.check("not judged")) == (
        "Night of 2025-06-09",
        56,
        None,
    )


def test_a_stay_of_days_without_hours(tmp_path):
    path = logged(tmp_path, (70, 8 * HOUR), (40, DAY), (57, 8 * HOUR), (40, 2 * DAY))
    (found,) = judged(tmp_path, path, stay(NOON + 8 * HOUR, 72))
    assert (found.subject, found.leq8) == ("Stay of 2025-06-09 to 2025-06-12", 57)
    (part,) = judged(tmp_path, path, stay(NOON + 8 * HOUR, 72), more=span(NOON, DAY))
    assert (part.verdict, part.leq8) == ("pass", 40)


@pytest.mark.parametrize(
    ("start", "hours", "subject"),
    [(NIGHT + 11 * HOUR, 8, "Day sleep of 2025-06-10"), (NIGHT + HOUR, 8, "Night of 2025-06-09")],
)
def test_a_stay_that_does_not_match_the_hours_is_judged_itself(tmp_path, start, hours, subject):
    path = logged(tmp_path, (40, start - NOON), (58, 8 * HOUR), (40, 4 * HOUR))
    (found,) = judged(tmp_path, path, stay(start, hours), hours=NIGHTS)
    assert (found.subject, found.start, found.leq8) == (subject, iso(start), 58)


def test_a_crew_that_arrives_late_and_leaves_early(tmp_path):
    path = logged(tmp_path, (70, 13 * HOUR), (50, 50 * HOUR), (70, 9 * HOUR))
    found = judged(tmp_path, path, stay(NIGHT + 3 * HOUR, 50), hours=NIGHTS)
    assert [(each.subject[-2:], each.start[11:16], each.leq8) for each in found] == [
        ("09", "01:00", 50),
        ("10", "22:00", 50),
        ("11", "19:00", 50),
    ]


@pytest.mark.parametrize("hours", [{}, {"hours": NIGHTS}])
@pytest.mark.parametrize(
    ("length", "level", "verdict"),
    # Four hours at 58.0 are 55.0 over eight, however quiet the other four.
    [
        (4, 40, "inconclusive"),
        (4, 58, "inconclusive"),
        (4, 58.2, "fail"),
        (7.5, 40, "inconclusive"),
    ],
)
def test_a_stay_under_eight_hours_cannot_pass(tmp_path, hours, length, level, verdict):
    path = logged(tmp_path, (70, 10 * HOUR), (level, length * HOUR), (70, 10 * HOUR))
    assert [each.verdict for each in judged(tmp_path, path, stay(NIGHT, length), **hours)] == [
        verdict
    ]


@pytest.mark.parametrize("hours", [None, NIGHTS, BOTH, "23:00-06:00, 06:00-09:00", "06:00-06:00"])
@pytest.mark.parametrize("first", ["2025-03-01T00:00", "2025-10-25T00:00"])
def test_any_roster_gives_the_same_periods_to_a_watch_and_to_evaluate(hours, first):
    chance, whole = random.Random(first), Span(at(first), at(first) + 30 * DAY)
    for _ in range(15):
        starts = (whole.start + chance.randrange(20 * 48) * 1800 for _ in range(6))
        stays = merged(Span(t, t + chance.choice([1, 7, 8, 12, 26, 150]) * HOUR) for t in starts)
        schedule = Schedule(ZoneInfo(ZONE), hours, stays, 8 * HOUR, "Night", about_sleep=True)
        slots = schedule.slots(whole)
        spans = [slot.span for slot in slots]
        assert all(one.end <= other.start for one, other in pairwise(spans))
        assert all(any(each.overlap(stay) == each for stay in stays) for each in spans)
        assert all(any(each.overlap(stay) for each in spans) for stay in stays)
        assert len({schedule.subject(slot) for slot in slots}) == len(slots)
        for slot in slots:
            assert schedule.slots(slot.span) == [slot]
            assert schedule.at(slot.span.start + 1) == schedule.at(slot.span.end) == slot.span


def test_two_sleeps_of_one_date(tmp_path):
    path = logged(tmp_path, (45, 2 * DAY))
    found = judged(tmp_path, path, stay(NIGHT + 2.5 * HOUR, 8), stay(NIGHT + DAY, 8))
    assert [each.subject for each in found] == [
        "Night of 2025-06-10 at 00:30",
        "Night of 2025-06-10 at 22:00",
    ]


def test_an_entry_is_for_its_own_room(tmp_path):
    path = logged(tmp_path, (45, 2 * DAY))
    other, own = (stay(NIGHT, 8, instrument=name) for name in ("next-door", "meter"))
    record(tmp_path, rows(NOON, (45, 600), step=60), instrument="next-door")
    chosen = ["--instrument", "meter"]
    assert len(judged(tmp_path, path, other, hours=NIGHTS, more=chosen)) == 2
    assert len(judged(tmp_path, path, own, hours=NIGHTS, more=chosen)) == 1
    assert len(judged(tmp_path, path, own | {"void": "canceled"}, hours=NIGHTS, more=chosen)) == 2


@pytest.mark.parametrize("hours", [{}, {"hours": NIGHTS}])
def test_an_occupied_night_without_data_is_inconclusive(tmp_path, hours):
    path = logged(tmp_path, (45, DAY))
    log = [stay(NIGHT + n * DAY, 8) for n in (-1, 0, 1)]
    expected = ["inconclusive", "pass", "inconclusive"]
    for source, typed in ((path, []), (None, events(NIGHT, (45, 8 * HOUR)))):
        found = judged(tmp_path, source, *log, *typed, **hours)
        assert [each.verdict for each in found] == expected
    alone = judged(tmp_path, path, *log, more=span(NOON + DAY, DAY), **hours)
    assert verdicts(alone) == [("Night of 2025-06-10", "inconclusive")]


def test_months_of_roster_without_data_are_one_finding(tmp_path):
    path = logged(tmp_path, (45, DAY))
    found = judged(tmp_path, path, stay(NOON, 41 * 24), hours=NIGHTS)
    assert verdicts(found)[1:] == [("Night of 2025-06-10 and the 39 after it", "inconclusive")]


def test_typed_levels_of_empty_time(tmp_path):
    log = [*events(NIGHT, (45, 8 * HOUR)), *events(NIGHT + DAY, (60, 8 * HOUR))]
    found = judged(tmp_path, None, *log, stay(NIGHT, 8))
    assert [each.leq8 for each in found] == [45]
    assert "typed for a time when the quarters were empty" in unjudged(found)
    assert "partly outside" in refusal(tmp_path, None, *log, stay(NIGHT, 4))


def test_a_span_that_was_all_empty(tmp_path):
    path = logged(tmp_path, (45, DAY), (61, DAY))
    said = refusal(tmp_path, path, stay(NIGHT, 8), more=span(NOON + DAY, DAY), hours=NIGHTS)
    assert "nothing to judge" in said
    assert "61.0 dB(A)" in said


def test_the_short_night_of_spring_is_not_widened_into_empty_time(tmp_path):
    evening = at("2025-03-08T22:00")
    parts = (70, 2 * HOUR), (45, 12 * HOUR)
    path = logged(tmp_path, *parts, start=evening - 2 * HOUR)
    outcomes = [
        judged(tmp_path, path, entry, hours=NIGHTS)[0].verdict
        for entry in (stay(evening, 7), stay(evening, 12), stay(evening - 2 * HOUR, 14))
    ]
    assert outcomes == ["inconclusive", "pass", "fail"]


@pytest.fixture
def tonight(tmp_path, monkeypatch):
    """A record that has been logging until now, which is 02:00 in its second night."""
    path = logged(tmp_path, (45, 38 * HOUR))
    monkeypatch.setattr(time, "time", lambda: NOON + 38 * HOUR + 5)
    return path


@pytest.mark.parametrize(
    ("log", "more"), [([], ["--to", "2125-01-01"]), ([stay(NOON, 24 * 365)], [])]
)
def test_nights_to_come_are_not_judged(tmp_path, tonight, log, more):
    found = judged(tmp_path, tonight, *log, hours=NIGHTS, more=more)
    assert [each.verdict for each in found] == ["pass", "inconclusive"]
    assert "still running, until 2025-06-11 06:00" in found[1].check("coverage")["detail"]
    assert "from 2025-06-11 22:00:00 on have not happened" in unjudged(found)


@pytest.mark.parametrize(
    ("log", "more"), [([], ["--to", "2125-01-01"]), ([stay(NOON, 24 * 365)], [])]
)
def test_a_long_stay_is_judged_so_far(tmp_path, tonight, log, more):
    (found,) = judged(tmp_path, tonight, *log, more=more)
    assert found.verdict == "pass"
    assert any("after 2025-06-11 02:00:00 is still to come" in note for note in found.notes)


def test_a_rule_of_another_author_gets_no_period_to_come(tonight):
    with Record(tonight) as opened:
        meter = Meter(Evidence(record=opened, zone=opened.zone, end=NOON + 9 * DAY), "LAeq")
        starts = [period.start for period, _ in meter.periods(BOTH)]
    assert starts == [NIGHT + hours * HOUR for hours in (-13, 0, 11, 24)]
