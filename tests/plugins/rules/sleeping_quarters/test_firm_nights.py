"""What a firm verdict on a night needs, and that it needs no more."""

import pytest

from railnoised import Event, Evidence, Figure, Record, RecordWriter
from railnoised.steps import Meter, PeriodRule, limit_check
from tests import fieldwork
from tests.fieldwork import (
    HOUR,
    at,
    calibrations,
    entry,
    equipment,
    events,
    facts,
    leq,
    record,
    rows,
    sheet,
)
from tests.support import cli

NIGHT, EIGHT, DAY = at("2025-02-04T22:00"), 8 * HOUR, 24 * HOUR
SITE = {"windows_closed": True, "hvac_excluded": True, "microphone_placed": True}


def stored(folder, *parts, start=NIGHT, step=10):
    return record(folder, rows(start, *parts, step=step), name=f"{len(list(folder.iterdir()))}.db")


def judged(folder, path, *log, start=NIGHT, calibrated=None, **given):
    log = [*(calibrated or calibrations(start - 2 * HOUR, 14 * HOUR)), *equipment(start), *log]
    arguments = [*filter(None, [path]), *sheet(folder, *log), *facts(**SITE | given)]
    return fieldwork.finding("sleeping-quarters", *arguments)


def outcome(found):
    return found.verdict, "provisional" if found.provisional else "firm"


@pytest.mark.parametrize(
    ("level", "given", "expected"),
    [
        (52, {}, ("pass", "firm")),
        (52, {"observed": False}, ("pass", "firm")),
        (58, {}, ("fail", "provisional")),
        (58, {"observed": False}, ("fail", "provisional")),
        (58, {"observed": True}, ("fail", "firm")),
    ],
)
def test_only_an_observed_night_fails_firmly(tmp_path, level, given, expected):
    assert outcome(judged(tmp_path, stored(tmp_path, (level, EIGHT)), **given)) == expected


def test_an_exclusion_never_raises_the_figure(tmp_path):
    parts = (56.5, 5 * HOUR), (42, 3 * HOUR)
    heater = entry("exclude", NIGHT + 5 * HOUR, 3 * HOUR, 42, note="heater")
    recorded = judged(tmp_path, stored(tmp_path, *parts), heater)
    typed = judged(tmp_path, None, heater, *events(NIGHT, (leq(*parts), EIGHT)))
    for found in (recorded, typed):
        assert (found.leq8, found.leq8_all) == (round(leq(*parts), 2),) * 2
        assert outcome(found) == ("pass", "firm")


@pytest.mark.parametrize(("level", "standing"), [(56, "provisional"), (56.4, "firm")])
def test_a_firm_fail_also_fails_with_the_excluded_time_silent(tmp_path, level, standing):
    parts = (level, 6 * HOUR), (70, 2 * HOUR)
    storm = entry("exclude", NIGHT + 6 * HOUR, 2 * HOUR)
    found = judged(tmp_path, stored(tmp_path, *parts), storm, observed=True)
    assert (found.leq8, found.leq8_all) == (level, round(leq(*parts), 2))
    assert outcome(found) == ("fail", standing)
    assert found.figures[0]["least"] == round(leq(parts[0], (-99, 2 * HOUR)), 2)


@pytest.mark.parametrize(
    ("before", "after", "louder"), [(44, 50, 50), (66, 44, 66), (None, 50, 50), (50, None, 50)]
)
def test_a_seven_hour_night_is_judged_by_the_loudest_eight_that_hold_it(
    tmp_path, before, after, louder
):
    start = at("2025-03-08T20:00")
    path = stored(tmp_path, (90, HOUR), (before, HOUR), (41, 7 * HOUR), (after, HOUR), start=start)
    found = judged(tmp_path, path, start=start + HOUR, hours="22:00-06:00", observed=True)
    assert found.leq8 == round(leq((41, 7), (louder, 1)), 2)
    assert outcome(found) == ("fail" if louder == 66 else "pass", "firm")


def test_a_gap_of_seconds_does_not_drop_the_loud_hour_beside_a_short_night(tmp_path):
    start = at("2025-03-08T21:00")
    path = stored(tmp_path, (66, 1800), (None, 10), (66, 1790), (41, EIGHT), start=start)
    assert judged(tmp_path, path, start=start, hours="22:00-06:00").verdict == "fail"


def test_an_unmarked_calibrator_gives_no_firm_fail(tmp_path):
    path = stored(tmp_path, (45, HOUR), (114, 20), (45, 7 * HOUR - 20), step=1)
    assert outcome(judged(tmp_path, path, observed=True)) == ("fail", "provisional")
    denied = entry("calibration", NIGHT + HOUR, 20, void="a stuck horn")
    assert outcome(judged(tmp_path, path, denied, observed=True)) == ("fail", "firm")


def test_calibrations_must_be_within_a_month(tmp_path):
    path, far = stored(tmp_path, (48, EIGHT)), calibrations(NIGHT - 40 * DAY, 41 * DAY)
    assert judged(tmp_path, path, calibrated=far).status("calibration times") == "unchecked"
    assert not judged(tmp_path, path, calibrated=far, calibration_within="45d").provisional


def test_a_meter_that_reads_low_gives_no_pass(tmp_path):
    low = calibrations(NIGHT, EIGHT, 111, 111)
    assert judged(tmp_path, stored(tmp_path, (53, EIGHT)), calibrated=low).verdict == "inconclusive"


def stepped(path, *steps, instruments=("meter",)):
    """Each step is the clock's reading just before it, and its size."""
    with RecordWriter(path) as writer:
        data = {"instruments": {name: {} for name in instruments}}
        writer.add_event(Event("start", NIGHT - 60, "", data=data))
        for before, seconds in steps:
            first, last = sorted((before, before + seconds))
            writer.add_event(Event("clock-step", first, "", end=last, data={"seconds": seconds}))
    return path


class TestTheClock:
    LATER = NIGHT + 9 * HOUR

    @pytest.mark.parametrize("level", [45, 65])
    @pytest.mark.parametrize("seconds", [11 * HOUR, -HOUR])
    def test_misdated_rows_support_no_verdict(self, tmp_path, level, seconds):
        path = stepped(stored(tmp_path, (level, EIGHT)), (self.LATER, seconds))
        found = judged(tmp_path, path, observed=True)
        assert (found.verdict, found.status("clock")) == ("inconclusive", "failed")

    @pytest.mark.parametrize(
        ("steps", "instruments"),
        [
            ([(LATER, 20)], ["meter"]),
            ([(LATER, DAY), (LATER + DAY + 60, -DAY)], ["meter"]),
            ([(NIGHT - 5 * HOUR, 5 * HOUR)], ["meter"]),
            ([(LATER, DAY)], ["another"]),
        ],
    )
    def test_other_steps_prove_nothing(self, tmp_path, steps, instruments):
        path = stepped(stored(tmp_path, (45, EIGHT)), *steps, instruments=instruments)
        assert outcome(judged(tmp_path, path)) == ("pass", "firm")

    @pytest.mark.parametrize("hours", [8, 40])
    @pytest.mark.parametrize(("level", "verdict"), [(45, "pass"), (95, "inconclusive")])
    def test_displaced_rows_count_toward_the_most(self, tmp_path, level, verdict, hours):
        path = stored(tmp_path, (46, HOUR), (45, (hours - 1) * HOUR), step=60)
        with RecordWriter(path) as writer:
            writer.add_displaced("meter", rows(NIGHT + (hours - 1) * HOUR, (level, 10)))
        found = judged(tmp_path, path, calibrated=calibrations(NIGHT, hours * HOUR))
        assert outcome(found) == (verdict, "firm")


class TownNights(PeriodRule):
    """A rule that knows nothing of bounds."""

    coarsest = 60

    def judge(self, period):
        figure = Figure("Leq", period.data.rows.combine("LAeq"), 50)
        return period.finding(figure, {}, [limit_check(figure, "")])


def test_a_third_partys_rule_gets_the_bounds(tmp_path):
    path = stored(tmp_path, (45, EIGHT))
    with RecordWriter(path) as writer:
        writer.add_displaced("meter", rows(NIGHT + HOUR, (90, 10)))
    with Record(path) as opened:
        (found,) = TownNights().evaluate(Evidence(record=opened))
    assert found.verdict == "inconclusive"
    assert found.figure.most == pytest.approx(leq((45, EIGHT), (90, 10)), abs=0.01)
    with Record(stepped(path, (NIGHT + EIGHT, DAY))) as opened:
        data = Meter(Evidence(record=opened), "LAeq", coarsest=60).measure(opened.extent())
    assert [c.effect for c in data.checks() if c.status == "failed"] == ["inconclusive"]


def doubts(found):
    return {check["name"] for check in found["checks"] if check["status"] == "unchecked"}


@pytest.mark.parametrize(
    ("level", "expected"),
    [(54, ("pass", "provisional")), (56, ("fail", "provisional")), (59, ("fail", "firm"))],
)
def test_a_lower_min_coverage_tells_nothing_about_the_gaps(tmp_path, level, expected):
    # With the other four hours silent, the night is 3 dB under the level.
    path = stored(tmp_path, (level, 4 * HOUR))
    found = judged(tmp_path, path, hours="22:00-06:00", min_coverage=0.5, observed=True)
    assert (outcome(found), found.leq8) == (expected, level)


def test_a_typed_fail_may_be_all_the_thunder_whose_level_nobody_noted(tmp_path):
    night, thunder = entry("event", NIGHT, EIGHT, 56), entry("exclude", NIGHT + HOUR, 120)
    found = judged(tmp_path, None, night, thunder, observed=True)
    assert (outcome(found), doubts(found)) == (("fail", "provisional"), {"exclusion level"})
    found = judged(tmp_path, None, night, thunder | {"level": 60}, observed=True)
    assert outcome(found) == ("fail", "firm")
    assert outcome(judged(tmp_path, None, night | {"level": 54}, thunder)) == ("pass", "firm")
    # The last four hours fail by themselves, at 57.0.
    parts = events(NIGHT, (56, 4 * HOUR), (60, 4 * HOUR))
    assert outcome(judged(tmp_path, None, *parts, thunder, observed=True)) == ("fail", "firm")


@pytest.mark.parametrize(("level", "open_"), [(80, {"calibration span"}), (60, set())])
def test_a_long_calibration_entry_hides_no_train(tmp_path, level, open_):
    parts = (45, HOUR), (114, 15), (45, 100), (level, 600), (45, 7 * HOUR - 715)
    check = entry("calibration", NIGHT + HOUR, 840, 114)
    found = judged(tmp_path, stored(tmp_path, *parts, step=1), check)
    assert (found.verdict, doubts(found)) == ("pass", open_)
    assert found["figures"][0]["most"] >= leq((45, EIGHT - 600), (level, 600)) - 0.01


def test_a_label_of_eight_hours_hides_no_loud_morning(tmp_path):
    label = entry("event", NIGHT, EIGHT, note="generator")
    loud = stored(tmp_path, (50, EIGHT), (65, 2 * HOUR))
    found = judged(tmp_path, loud, label)
    assert (found.verdict, doubts(found)) == ("pass", {"period"})
    most = leq((50, 6 * HOUR), (65, 2 * HOUR))
    assert found["figures"][0]["most"] == pytest.approx(most, abs=0.01)
    assert outcome(judged(tmp_path, loud, label, hours="22:00-06:00")) == ("pass", "firm")
    assert outcome(judged(tmp_path, stored(tmp_path, (50, 10 * HOUR)), label)) == ("pass", "firm")


@pytest.mark.parametrize(
    ("setting_up", "night", "expected"),
    [
        ((55, 1200), (45, EIGHT), ("pass", "firm")),
        ((45, 1200), (58, EIGHT), ("fail", "firm")),
        ((75, 1200), (45, EIGHT), ("fail", "provisional")),
        ((45, 2 * HOUR), (45, EIGHT), ("pass", "provisional")),
        ((45, 1200), (45, EIGHT - 1200), ("pass", "provisional")),
    ],
)
def test_a_meter_may_log_while_it_is_set_up(tmp_path, setting_up, night, expected):
    path = stored(tmp_path, setting_up, night, (45, 600), start=NIGHT - setting_up[1])
    tones = [entry("calibration", NIGHT + after, level=114) for after in (0, night[1])]
    assert outcome(judged(tmp_path, path, calibrated=tones, observed=True)) == expected


@pytest.mark.parametrize(("step", "open_"), [(5, set()), (60, {"response"})])
def test_slow_samples_far_apart_may_miss_a_train(tmp_path, step, open_):
    path = record(tmp_path, rows(NIGHT, (50, EIGHT), name="LAS", step=step))
    assert doubts(judged(tmp_path, path)) == open_


@pytest.mark.parametrize(("level", "said"), [(80, True), (60, False)])
def test_a_pass_that_needs_its_exclusions_says_so(tmp_path, level, said):
    parts = (50, HOUR), (level, 600), (50, 7 * HOUR - 600)
    found = judged(tmp_path, stored(tmp_path, *parts), entry("exclude", NIGHT + HOUR, 600))
    note = f"With nothing taken out, Leq(8) is {leq(*parts):.1f} dB(A), which is over the limit."
    assert (outcome(found), note in found["notes"]) == (("pass", "firm"), said)


@pytest.mark.parametrize(
    ("step", "expected"),
    [(60, ("pass", "firm")), (300, ("pass", "firm")), (900, ("fail", "provisional"))],
)
def test_a_tone_that_a_long_row_dilutes_fails_no_night(tmp_path, step, expected):
    tone = (leq((114, 20), (45, step - 20)), step)
    path = stored(tmp_path, tone, (45, EIGHT), tone, start=NIGHT - step, step=step)
    tones = [entry("calibration", t, level=114) for t in (NIGHT - step + 20, NIGHT + EIGHT + 20)]
    found = judged(tmp_path, path, calibrated=tones, observed=True)
    assert outcome(found) == expected
    assert found["figures"][0]["least"] <= 45.01


def test_a_fail_in_a_record_of_days_says_what_it_assumes(tmp_path):
    found = judged(tmp_path, stored(tmp_path, (45, EIGHT), (60, 12 * HOUR), step=60))
    assert found.verdict == "fail"
    assert any("taken to have been occupied" in note for note in found["notes"])


def test_a_default_time_is_shown_as_one():
    assert (
        'calibration_within = "31 d"' in cli("evaluate", "sleeping-quarters", "--template").stdout
    )
