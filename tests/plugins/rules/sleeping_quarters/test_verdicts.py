from functools import partial

import pytest

from railnoised import Flag, Identity, RecordWriter
from tests import fieldwork
from tests.fieldwork import (
    HOUR,
    at,
    calibrations,
    entry,
    equipment,
    events,
    facts,
    iso,
    leq,
    record,
    rows,
    sheet,
    span,
)
from tests.support import cli, cli_json, refusal, shared

RULE = "sleeping-quarters"
NIGHT, EIGHT = at("2025-01-10T22:00"), 8 * HOUR
ATTESTED = facts(windows_closed=True, hvac_excluded=True, microphone_placed=True)
judged, judged_all = partial(fieldwork.finding, RULE), partial(fieldwork.findings, RULE)


def night(folder, *parts, log=(), **options):
    path = record(folder, rows(NIGHT, *parts, **options))
    return judged(path, *sheet(folder, *log))


def test_a_real_night_from_its_file_and_after_import(tmp_path):
    file, stored = shared("samples/convergence-nsrt/test_data_laeq1s.csv"), tmp_path / "a.db"
    assert cli("import", stored, file, "--timezone", "UTC").exit_code == 0
    for source in (file, stored):
        given = [source, "--timezone", "UTC"]
        hours = ["--from", "2025-03-22T00:00", "--to", "2025-03-22T08:00"]
        first, whole = judged(*given, *hours), judged(*given)
        assert (first.leq8, first.verdict, first.provisional) == (45.33, "pass", True)
        assert (whole.leq8, whole.start) == (47.16, "2025-03-22T05:35:40+00:00")
        (levels,) = cli_json("levels", *given, *hours, "--percentiles")
        assert (levels["LAeq"], levels["L10"], levels["L90"]) == (45.33, 47.69, 41.69)


def test_three_real_nights_in_rows_of_five_seconds():
    file = shared("samples/reed-sd4023/20200118_to_current.XLS")
    found = judged_all(file, "--timezone", "UTC", *facts(hours="22:00-06:00"))
    expected = [(47.31, "inconclusive"), (47.64, "pass"), (46.59, "pass")]
    assert [(each.leq8, each.verdict) for each in found] == expected


def test_handbook_c3_in_every_form(tmp_path):
    parts = (48, 2 * HOUR), (56, 4 * HOUR), (45, 2 * HOUR)
    untimed = [entry("event", level=level, duration=seconds) for level, seconds in parts]
    # The hours around the night are loud, and must not count.
    path = record(tmp_path, rows(NIGHT - HOUR, (70, HOUR), *parts, (70, HOUR)))
    found = [
        judged(*sheet(tmp_path, *untimed)),
        judged(*sheet(tmp_path, *events(NIGHT, *parts))),
        judged(*sheet(tmp_path, *events(NIGHT, *parts)), *facts(min_coverage=0.2)),
        judged(path, *span(NIGHT, EIGHT)),
        judged(path, *facts(hours="10pm-6am")),
        judged(path, *sheet(tmp_path, *events(NIGHT, *parts, typed=False))),
    ]
    assert cli("mark", path, "event", *span(NIGHT, EIGHT)).exit_code == 0
    assert {(each.leq8, each.verdict) for each in [*found, judged(path)]} == {(53.48, "pass")}


def test_handbook_5_3_6_typed_and_recorded(tmp_path):
    parts = (54.6, EIGHT), (48.2, EIGHT), (52.1, EIGHT)
    log = calibrations(NIGHT, 3 * EIGHT, 114.0, 114.3) + equipment(NIGHT)
    typed = judged_all(*sheet(tmp_path, *log, *events(NIGHT, *parts)), *ATTESTED)
    given = [record(tmp_path, rows(NIGHT, *parts)), *sheet(tmp_path, *log), *ATTESTED]
    recorded = [judged(*given, *span(NIGHT + n * EIGHT, EIGHT)) for n in range(3)]
    for found in (typed, recorded):
        assert [each.leq8 for each in found] == [54.6, 48.2, 52.1]
        assert {(each.verdict, each.provisional) for each in found} == {("pass", False)}


@pytest.mark.parametrize(
    ("level", "final", "leq8", "verdict"),
    [
        (55.04, 114.0, 55.04, "pass"),
        (55.05, 114.0, 55.05, "fail"),
        (55.1, 114.3, 55.1, "fail"),
        (55.1, 114.32, 54.94, "pass"),
        (54.9, 113.6, 55.1, "fail"),
        (50, 115.0, 49.5, "pass"),
        (50, 115.02, 49.49, "inconclusive"),
        (60, 112.98, 60.51, "inconclusive"),
    ],
)
def test_the_limit_and_the_drift(tmp_path, level, final, leq8, verdict):
    log = calibrations(NIGHT, EIGHT, 114.0, final)
    typed = judged(*sheet(tmp_path, *log, *events(NIGHT, (level, EIGHT))))
    for found in (typed, night(tmp_path, (level, EIGHT), log=log, step=10)):
        assert (found.leq8, found.verdict) == (leq8, verdict)


@pytest.mark.parametrize(
    ("level", "gap", "verdict"),
    [
        (50, 288, "pass"),
        (50, 289, "inconclusive"),
        (58.0, 4 * HOUR, "inconclusive"),  # 54.99 with silence in the gap
        (58.1, 4 * HOUR, "fail"),
    ],
)
def test_gaps_make_a_lower_bound(tmp_path, level, gap, verdict):
    parts = (level, HOUR), (None, gap), (level, 7 * HOUR - gap)
    for found in (night(tmp_path, *parts), judged(*sheet(tmp_path, *events(NIGHT, *parts)))):
        assert (found.verdict, found.leq8) == (verdict, level)
        assert found.coverage == pytest.approx(1 - gap / EIGHT, abs=1e-6)


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [
        ([(40, EIGHT - 10), (80, 10, Flag.OVERLOAD)], "inconclusive"),
        ([(40, EIGHT - 10), (100, 10, Flag.OVERLOAD)], "fail"),
        ([(40, EIGHT, Flag.UNDER_RANGE)], "pass"),
        ([(60, EIGHT, Flag.UNDER_RANGE)], "inconclusive"),
        ([(40, 4 * HOUR, Flag.UNDER_RANGE), (60, 4 * HOUR)], "fail"),
        ([(40, 7 * HOUR), (150, HOUR, Flag.IMPLAUSIBLE)], "inconclusive"),
    ],
)
def test_rows_out_of_range(tmp_path, parts, verdict):
    assert night(tmp_path, *parts, step=10).verdict == verdict


@pytest.mark.parametrize(
    ("options", "check"),
    [
        ({"flags": Flag.UNSYNCHRONISED}, "clock"),
        ({"flags": Flag.ESTIMATED}, "estimate"),
        ({"name": "LAF"}, "response"),
    ],
)
def test_doubtful_rows_make_a_pass_provisional(tmp_path, options, check):
    path = record(tmp_path, rows(NIGHT, (40, EIGHT), step=10, **options))
    found = judged(
        path, *sheet(tmp_path, *calibrations(NIGHT, EIGHT), *equipment(NIGHT)), *ATTESTED
    )
    assert found.verdict == "pass"
    assert [each["name"] for each in found.checks if each["status"] != "ok"] == [check]


def test_simulated_rows_are_labelled(tmp_path):
    path = record(tmp_path, rows(NIGHT, (40, EIGHT - 10), (40, 10, Flag.SIMULATED), step=10))
    assert judged(path).simulated
    assert "SIMULATED" in cli("evaluate", RULE, path).stdout.splitlines()[0]


@pytest.mark.parametrize(
    ("fact", "verdicts"),
    [("windows_closed", ["pass", "inconclusive"]), ("microphone_placed", ["inconclusive", "fail"])],
)
def test_one_denial_counts_whichever_event_carries_it(tmp_path, fact, verdicts):
    for level, verdict in zip((50, 60), verdicts, strict=True):
        first, second = events(NIGHT, (level, 4 * HOUR), (level, 4 * HOUR))
        assert judged(*sheet(tmp_path, first, second | {fact: False}), *ATTESTED).verdict == verdict


def test_an_exclusion_is_removed_before_averaging(tmp_path):
    parts = (54, 3 * HOUR), (75, HOUR), (54, 4 * HOUR)
    thunder = entry("exclude", NIGHT + 3 * HOUR, HOUR, note="thunder")
    path = record(tmp_path, rows(NIGHT, *parts))
    found = judged(path, *sheet(tmp_path, thunder))
    assert (found.leq8, found.coverage, found.left_out[0]["reason"]) == (54, 1, "thunder")
    assert judged(path, *sheet(tmp_path, thunder | {"void": "a train"})).verdict == "fail"
    whole = entry("event", NIGHT, EIGHT, leq(*parts))
    assert judged(*sheet(tmp_path, whole, thunder | {"level": 75})).leq8 == 54
    assert "has no level" in judged(*sheet(tmp_path, whole, thunder)).notes[0]


def test_the_time_for_setting_up_may_be_excluded(tmp_path):
    path = record(tmp_path, rows(NIGHT + 610, (40, EIGHT), step=10))
    given = [path, *span(NIGHT, EIGHT)]
    assert judged(*given).verdict == "inconclusive"
    assert judged(*given, *sheet(tmp_path, entry("exclude", NIGHT, 600))).verdict == "pass"
    assert cli("mark", path, "exclude", *span(NIGHT, 600)).exit_code == 0
    assert judged(*given).verdict == "pass"


def test_a_night_that_is_all_excluded_has_no_verdict(tmp_path):
    found = night(tmp_path, (40, EIGHT), log=[entry("exclude", NIGHT, EIGHT)], step=10)
    assert (found.leq8, found.verdict) == (None, "inconclusive")


def test_tones_are_measured_and_left_out(tmp_path):
    parts = (114.0, 20), (50, EIGHT - 40), (114.6, 20)
    log = [entry("calibration", NIGHT, 20), entry("calibration", NIGHT + EIGHT - 20, 20)]
    found = night(tmp_path, *parts, log=log)
    assert (found.leq8, found.coverage, found.status("calibration")) == (49.7, 1, "ok")


def test_a_flagged_tone_without_a_mark_is_left_out_but_unconfirmed(tmp_path):
    found = night(tmp_path, (50, HOUR), (94, 20, Flag.CALIBRATION), (50, 7 * HOUR - 20))
    assert (found.leq8, found.status("tones")) == (50, "unchecked")


def test_drift_around_any_untimed_part_counts(tmp_path):
    part = entry("event", level=50, duration="4h")
    first, second, third = (entry("calibration", level=level) for level in (114, 114, 116))
    assert judged(*sheet(tmp_path, first, part, second, part, third)).verdict == "inconclusive"


def test_calibrations_of_two_meters_show_no_drift(tmp_path):
    path = record(tmp_path, rows(NIGHT, (50, EIGHT), step=10))
    swapped = NIGHT + 4 * HOUR
    with RecordWriter(path) as writer:
        writer.add_identity("meter", Identity(serial="1"), NIGHT - HOUR)
        writer.add_identity("meter", Identity(serial="2"), swapped)
    meter, calibrator = equipment(NIGHT)
    log = [*calibrations(NIGHT, EIGHT), calibrator, *(meter | {"serial": n} for n in "12")]
    assert judged(path, *sheet(tmp_path, *log)).status("same meter") == "unchecked"
    log += [entry("calibration", swapped + shift, level=114) for shift in (-30, 30)]
    assert not judged(path, *sheet(tmp_path, *log), *ATTESTED).provisional


class TestLongRows:
    def test_rows_that_fit_the_night_are_exact(self, tmp_path):
        assert not night(tmp_path, (55, EIGHT), step=HOUR).check("resolution")

    def test_a_night_that_cuts_rows_says_what_is_open(self, tmp_path):
        path = record(tmp_path, rows(NIGHT - 4 * HOUR, (54, 2 * EIGHT), step=EIGHT))
        found = judged(path, *span(NIGHT, EIGHT))
        assert (found.leq8, found.status("resolution")) == (54, "unchecked")
        assert "up to 57.0" in found.check("resolution")["detail"]

    def test_thunder_cannot_be_taken_out_of_an_hour(self, tmp_path):
        log = [entry("exclude", NIGHT + 60, 120)]
        found = night(tmp_path, (70, HOUR), (40, 7 * HOUR), step=HOUR, log=log)
        assert found.status("resolution") == "unchecked"

    def test_rows_of_a_day_are_refused(self, tmp_path):
        path = record(tmp_path, rows(NIGHT, (40, 24 * HOUR), step=24 * HOUR))
        assert "rows of 24 h" in refusal("evaluate", RULE, path)

    # Ten hours at L hold eight of at most L + 0.97, and of at least L - 2.04.
    @pytest.mark.parametrize(
        ("level", "verdict"),
        [(54.0, "pass"), (54.1, "inconclusive"), (57.0, "inconclusive"), (57.1, "fail")],
    )
    def test_a_typed_level_of_ten_hours_is_judged_by_its_bounds(self, tmp_path, level, verdict):
        assert judged(*sheet(tmp_path, *events(NIGHT, (level, 10 * HOUR)))).verdict == verdict


class TestNights:
    HOURS = facts(hours="22:00-06:00")

    def test_the_short_night_alone_can_fail_but_not_pass(self, tmp_path):
        start = at("2025-03-08T22:00")
        for level, verdict in ((40, "inconclusive"), (55.6, "inconclusive"), (55.7, "fail")):
            path = record(tmp_path, rows(start, (level, 7 * HOUR), step=10), name=f"{level}.db")
            found = judged(path, *self.HOURS)
            assert (found.end, found.coverage) == ("2025-03-09T06:00:00-05:00", 0.875)
            assert found.verdict == verdict
            assert "7 h" in found.check("coverage")["detail"]

    def test_the_long_night_is_judged_by_its_loudest_eight_hours(self, tmp_path):
        parts = (40, EIGHT), (60, HOUR), (90, HOUR)
        path = record(tmp_path, rows(at("2025-11-01T22:00"), *parts, step=10))
        found = judged(path, *self.HOURS)
        assert (found.start, found.end) == (
            "2025-11-01T23:00:00-05:00",
            "2025-11-02T06:00:00-06:00",
        )
        assert found.leq8 == round(leq((40, 7), (60, 1)), 2)

    def test_each_night_has_a_finding_typed_or_recorded(self, tmp_path):
        day = (None, 16 * HOUR)
        parts = (50, 4 * HOUR), (50, 4 * HOUR), day, (56, 2 * HOUR), (56, 6 * HOUR)
        path = record(tmp_path, rows(NIGHT, *parts, step=10))
        for given in ([path], sheet(tmp_path, *events(NIGHT, *parts))):
            found = judged_all(*given, *self.HOURS)
            assert [(each.leq8, each.verdict) for each in found] == [(50, "pass"), (56, "fail")]

    def test_the_part_of_a_night_that_is_not_asked_for_is_a_gap(self, tmp_path):
        path = record(tmp_path, rows(NIGHT, (40, EIGHT), step=10))
        found = judged(path, *self.HOURS, "--from", iso(NIGHT + 2 * HOUR))
        assert (found.coverage, found.verdict) == (0.75, "inconclusive")


class TestEventsBesideARecord:
    def test_a_typed_night_stands_on_its_own(self, tmp_path):
        path = record(tmp_path, rows(NIGHT, (40, EIGHT), step=10))
        found = judged_all(path, *sheet(tmp_path, *events(NIGHT + 24 * HOUR, (58, EIGHT))))
        assert [(each.leq8, each.instrument) for each in found] == [(58, None), (40, "meter")]

    def test_a_brief_typed_event_is_named_and_not_counted(self, tmp_path):
        found = night(tmp_path, (40, EIGHT), step=10, log=events(NIGHT + 60, (90, 30)))
        assert found.leq8 == 40
        assert "entry 1 (event)" in found.notes[0]

    def test_a_record_of_wind_leaves_the_typed_level_to_judge(self, tmp_path):
        log = events(NIGHT, (52, EIGHT))
        assert night(tmp_path, (3, 60), name="wind_speed", log=log).leq8 == 52
