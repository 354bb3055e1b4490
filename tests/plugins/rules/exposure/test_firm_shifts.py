"""What a firm verdict on a shift needs, and that it needs no more."""

import math

import numpy as np
import pytest

from railnoised import Identity, Record, RecordWriter
from railnoised.operations.judging.watch import Watch
from railnoised.plugin.registry import Registry
from tests import fieldwork
from tests.fieldwork import (
    HOUR,
    at,
    calibrations,
    entry,
    equipment,
    facts,
    leq,
    record,
    rows,
    sheet,
    span,
)

START, EIGHT, DAY = at("2025-02-04T06:00"), 8 * HOUR, 24 * HOUR
FRA_SETTINGS = {"exchange_rate": 5.0, "threshold": 80.0}


def twa(*parts):
    return 90 + 5 * math.log2(sum(2 ** ((lv - 90) / 5) * time for lv, time in parts) / EIGHT)


def steady(*parts, start=START):
    """Minute rows whose maxima show that nothing varied within them."""
    series = rows(start, *parts, name="LAS", step=60)
    return (
        rows(start, *parts, name="LAS", step=60, LASmax=_levels(parts)) if len(series) else series
    )


def _levels(parts):
    return np.repeat([part[0] or 0 for part in parts], [part[1] // 60 for part in parts])


def judged_all(folder, series, *log, more=(), settings=None, days=0, **given):
    path = record(folder, series, name=f"{len(list(folder.iterdir()))}.db")
    if settings is not None:
        with RecordWriter(path) as writer:
            writer.add_identity("meter", Identity(settings=settings), START)
    log = sheet(folder, *calibrations(START, 14 * HOUR + days * DAY), *equipment(START), *log)
    return fieldwork.findings(
        "exposure", path, *log, *more, *facts(microphone_placed=True, **given)
    )


def judged(*arguments, **given):
    (only,) = judged_all(*arguments, **given)
    return only


def outcome(found):
    return found.verdict, "provisional" if found.provisional else "firm"


@pytest.mark.parametrize("given", [{"shift_length": "8h"}, {"hours": "06:00-14:00"}])
@pytest.mark.parametrize(("level", "verdict"), [(89, "pass"), (91, "fail")])
def test_a_whole_shift_of_known_length_is_firm(tmp_path, given, level, verdict):
    found = judged(tmp_path, steady((level, EIGHT)), **given)
    assert outcome(found) == (verdict, "firm")
    assert found.figures[0] == {"label": "TWA", "limit": 90} | dict.fromkeys(
        ["value", "least", "most"], level
    )


@pytest.mark.parametrize("count", [1, 2])
def test_task_labels_remove_no_dose(tmp_path, count):
    tasks = [entry("event", START + n * 5 * HOUR, 4.5 * HOUR, note=f"job {n}") for n in (0, 1)]
    found = judged(tmp_path, steady((91, 10 * HOUR)), *tasks[:count])
    assert (found.twa, *outcome(found)) == (round(twa((91, 10 * HOUR)), 2), "fail", "firm")
    more = {"level": 91, "lmax": 91, "share": pytest.approx(64.61 / found.dose, abs=0.006)}
    assert found.tasks[0] == {"task": "job 0", "seconds": 16200, "dose": 64.61} | more
    assert len(found.tasks) == count


def test_labels_in_a_record_of_days_point_to_whole_workdays(tmp_path):
    series = steady((91, 10 * HOUR), (None, 14 * HOUR), (84, 10 * HOUR))
    tasks = [entry("event", START + day * DAY, 5 * HOUR) for day in (0, 1)]
    found = judged_all(tmp_path, series, *tasks, days=1)
    assert [each.twa for each in found] == [round(twa((lv, 10 * HOUR)), 2) for lv in (91, 84)]


def test_a_typed_task_adds_to_the_recorded_part_of_the_day(tmp_path):
    typed = entry("event", START + 4 * HOUR, 4 * HOUR, 92)
    found = judged(tmp_path, steady((91, 4 * HOUR)), typed, shift_length="8h")
    assert (found.twa, found.verdict) == (round(twa((91, 4 * HOUR), (92, 4 * HOUR)), 2), "fail")


@pytest.mark.parametrize(
    ("level", "hours", "length", "expected", "projected", "action"),
    [
        (87, 5, None, ("pass", "provisional"), 87, None),
        (90.4, 7, None, ("pass", "provisional"), 90.4, True),
        (90.4, 7, "8h", ("fail", "provisional"), 90.4, True),
        (86, 6, "8h", ("pass", "provisional"), 86, None),
        (88.5, 8, None, ("pass", "provisional"), 88.5, True),
        (88.5, 8, "11h", ("inconclusive", "firm"), 90.8, True),
        (97, 4, "12h", ("fail", "firm"), 99.92, True),
        (89, 12, None, ("fail", "provisional"), 91.92, True),
        (89, 12, "8h", ("fail", "provisional"), 91.92, True),
        (89, 12, "12h", ("fail", "firm"), 91.92, True),
    ],
)
def test_part_of_a_shift(tmp_path, level, hours, length, expected, projected, action):
    given = {"shift_length": length} if length else {}
    found = judged(tmp_path, steady((level, hours * HOUR)), more=span(START, hours * HOUR), **given)
    assert outcome(found) == expected
    assert (found.projected_twa, found.action_level) == (projected, action)
    assert found.twa == round(twa((level, hours * HOUR)), 2)


def test_a_lower_min_coverage_does_not_make_the_rest_silent(tmp_path):
    found = judged(tmp_path, steady((93, 5 * HOUR)), shift_length="8h", min_coverage=0.5)
    assert (*outcome(found), found.projected_twa) == ("pass", "provisional", 93)


def test_a_wide_span_does_not_lengthen_the_shift(tmp_path):
    more = span(START - 3 * HOUR, 16 * HOUR)
    found = judged(tmp_path, steady((89, EIGHT)), more=more, shift_length="8h")
    assert outcome(found) == ("pass", "firm")


@pytest.mark.parametrize(
    ("more", "given"),
    [([], {"hours": "06:00-14:00"}), (span(START, EIGHT), {"shift_length": "8h"})],
)
def test_overtime_that_no_finding_judges_is_named(tmp_path, more, given):
    series = steady((84, EIGHT), (95, 3 * HOUR))
    found = judged(tmp_path, series, more=more, **given)
    assert (*outcome(found), found.action_level) == ("pass", "provisional", None)
    assert "75.0%" in found.check("unjudged dose")["detail"]
    off_duty = entry("exclude", START + EIGHT, 3 * HOUR, note="left on the engine")
    assert outcome(judged(tmp_path, series, off_duty, more=more, **given)) == ("pass", "firm")


class TestLavg:
    PARTS = (78.5, 3 * HOUR), (0, HOUR), (94.5, 4 * HOUR)

    def judged(self, folder, settings, parts=PARTS, step=60):
        series = rows(START, *parts, name="Lavg", step=step, LASmax=96)
        return judged(folder, series, settings=settings, shift_length="8h")

    @pytest.mark.parametrize("step", [1, 60, 900])
    def test_it_has_no_second_threshold_and_zero_is_measured(self, tmp_path, step):
        found = self.judged(tmp_path, FRA_SETTINGS, step=step)
        assert found.twa == round(twa(self.PARTS[0], self.PARTS[2]), 2) == 90.07
        assert (*outcome(found), found.coverage, found.niosh_dose) == ("fail", "firm", 1, None)

    def test_unstated_settings_are_provisional(self, tmp_path):
        found = self.judged(tmp_path, {}, [(79, 4 * HOUR), (89, 4 * HOUR)])
        assert (found.twa, found.action_level, found.status("settings")) == (
            85.61,
            True,
            "unchecked",
        )

    @pytest.mark.parametrize(
        ("threshold", "level", "verdict"),
        [(90, 86, "inconclusive"), (90, 91, "fail"), (0, 90.5, "inconclusive"), (0, 89, "pass")],
    )
    def test_another_threshold_gives_only_a_bound(self, tmp_path, threshold, level, verdict):
        settings = FRA_SETTINGS | {"threshold": threshold}
        assert self.judged(tmp_path, settings, [(level, EIGHT)]).verdict == verdict

    def test_one_that_was_stored_as_slow_levels_gives_no_firm_pass(self, tmp_path):
        series = rows(START, (78.5, 4 * HOUR), (94.5, 4 * HOUR), name="LAS", step=60, LASmax=96)
        found = judged(tmp_path, series, shift_length="8h")
        assert found.provisional
        assert found.figures[0]["most"] == round(twa((78.5, 4 * HOUR), (94.5, 4 * HOUR)), 2)


def test_minute_leqs_leave_the_action_level_open(tmp_path):
    # Two seconds at 101 in each minute are a TWA of 76.5, and an Leq of 86.2.
    series = rows(START, (leq((101, 2), (60, 58)), EIGHT), step=60, LASmax=101)
    found = judged(tmp_path, series, shift_length="8h")
    assert (*outcome(found), found.action_level) == ("pass", "firm", None)
    assert found.figures[0]["least"] <= twa((101, 960))


class TestLoudMoments:
    def judged(self, folder, moment, count, *log):
        parts = [*[(70, HOUR - len(moment)), *((level, 1) for level in moment)] * count]
        series = rows(START, *parts, (70, EIGHT - count * HOUR), name="LAS")
        return judged(folder, series, *log, shift_length="8h")

    @pytest.mark.parametrize(
        ("moment", "count", "standing"),
        [
            ([116], 7, "provisional"),
            ([125, 124.8, 120.5, 116.2], 1, "provisional"),
            ([116] * 7, 1, "firm"),
            ([122] * 3, 1, "firm"),
        ],
    )
    def test_only_continuous_noise_fails_firmly(self, tmp_path, moment, count, standing):
        found = self.judged(tmp_path, moment, count)
        assert outcome(found) == ("fail", standing)
        assert found.figures[0]["label"] != "TWA"

    def test_a_logged_source_settles_it_and_a_task_does_not(self, tmp_path):
        horn, task = (
            entry("event", START + HOUR, note="horn", continuous=True),
            entry("event", START, EIGHT, note="x", continuous=True),
        )
        assert outcome(self.judged(tmp_path, [123], 1, horn)) == ("fail", "firm")
        assert outcome(self.judged(tmp_path, [123], 1, task)) == ("fail", "provisional")


def test_calibrations_must_be_within_a_day(tmp_path):
    series = steady((85, EIGHT))
    assert judged(tmp_path, series, days=2, shift_length="8h").provisional
    assert not judged(
        tmp_path, series, days=2, shift_length="8h", calibration_within="3d"
    ).provisional


def test_a_running_shift_is_not_decided_by_its_projection(tmp_path):
    with Record(record(tmp_path, steady((90.5, 7 * HOUR)))) as opened:
        watch = Watch("exposure", facts={"shift_length": "9h"})
        found = watch.follow(opened, Registry(), START + 7 * HOUR)
    assert (found.verdict, found.outlook.heading_over) == ("inconclusive", True)
    assert found.outlook.projected == pytest.approx(twa((90.5, 9 * HOUR)))


@pytest.mark.parametrize("breaks", [[55], [25, 25]])
def test_breaks_do_not_stand_in_for_work_that_was_not_measured(tmp_path, breaks):
    # Eight hours of work at 90.5 fail, but the meter stopped after eight hours by the clock.
    log = [
        entry("exclude", START + (2 + at) * HOUR, minutes * 60, note="off duty")
        for at, minutes in enumerate(breaks)
    ]
    assert judged(tmp_path, steady((90.5, EIGHT)), *log, shift_length="8h").provisional


@pytest.mark.parametrize(("hour", "firmness"), [(0, "provisional"), (5, "firm")])
def test_a_loud_sound_fails_firmly_only_if_it_was_surely_on_duty(tmp_path, hour, firmness):
    parts = (70, hour * HOUR + 10), (118, 10), (70, (10 - hour) * HOUR)
    found = judged(tmp_path, rows(START, *parts, name="LAS"), shift_length="8h")
    assert outcome(found) == ("fail", firmness)


@pytest.mark.parametrize(
    ("told", "expected"),
    [
        ([(0, True), (20, False)], ("pass", "firm")),
        ([(0, False)], ("fail", "provisional")),
        ([(0, True)], ("fail", "provisional")),
        ([(20, True), (20, False)], ("fail", "provisional")),
        ([(30, True)], ("fail", "firm")),
    ],
)
def test_an_event_tells_of_its_own_moment_and_not_of_a_neighbor(tmp_path, told, expected):
    parts = (82, HOUR), (116, 1), (82, 19), (122, 1), (82, 7 * HOUR - 21)
    log = [entry("event", START + HOUR + after, 1, continuous=fact) for after, fact in told]
    found = judged(tmp_path, rows(START, *parts, name="LAS"), *log, shift_length="8h")
    assert outcome(found) == expected


def _moments(parts, maxima):
    highest = np.repeat([float(level) for level, _ in parts], [int(time) for _, time in parts])
    highest[list(maxima)] = list(maxima.values())
    return rows(START, *parts, name="LAS", LASmax=highest)


def test_seconds_that_may_be_over_115_only_in_part_give_no_firm_fail(tmp_path):
    # Three horns of one second each straddle two rows: 3 s, although six maxima are over.
    series = _moments([(82, EIGHT)], {at + k: 116 for at in (1000, 5000, 9000) for k in (0, 1)})
    log = [entry("event", START + at, 2, continuous=True) for at in (1000, 5000, 9000)]
    assert judged(tmp_path, series, *log, shift_length="8h").provisional


def test_one_second_of_laeq_does_not_firmly_break_the_slow_ceiling(tmp_path):
    # Slow response reaches 121 + 10 log10(1 - 1/e) = 119.0.
    series = rows(START, (82, HOUR), (121, 1), (82, 7 * HOUR - 1))
    horn = entry("event", START + HOUR, 1, continuous=True)
    assert judged(tmp_path, series, horn, shift_length="8h").provisional


@pytest.mark.parametrize("named", [False, True])
def test_overtime_counts_in_whichever_quantity_it_was_logged(tmp_path, named):
    # The LAS fills more of the overtime, but the dose is in the LAeq: 75% on top of 46.7%.
    own = rows(START, (84.5, EIGHT), (79.5, 4 * HOUR), name="LAS")
    path = record(tmp_path, own, rows(START + 12 * HOUR, (100, 1.5 * HOUR)))
    log = [entry("shift", START, EIGHT, employee="A 1")] if named else []
    log = sheet(tmp_path, *calibrations(START, 14 * HOUR), *equipment(START), *log)
    given = facts(microphone_placed=True, **({} if named else {"hours": "06:00-14:00"}))
    (found,) = fieldwork.findings("exposure", path, *log, *given)
    assert outcome(found) == ("pass", "provisional")
    assert found.action_level is None


@pytest.mark.parametrize(("logged", "firmness"), [(84, "provisional"), (97, "firm")])
def test_a_fail_that_needs_a_typed_leq_is_provisional(tmp_path, logged, firmness):
    task = entry("event", START + 6 * HOUR, 2 * HOUR, level=100)
    found = judged(tmp_path, steady((logged, 6 * HOUR)), task, shift_length="8h")
    assert outcome(found) == ("fail", firmness)
