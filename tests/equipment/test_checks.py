"""Equipment, calibration level, times and drift, through the rules that users run."""

from datetime import UTC

import pytest

from railnoised import Entry, Evidence, Identity, RecordWriter, Sheet, Span
from railnoised.steps import Calibrations
from tests.fieldwork import HOUR, at, entry, equipment, facts, findings, record, rows, sheet
from tests.support import refusal

DAY = 24 * HOUR
NIGHT, NOON = at("2024-05-14T22:00"), at("2024-05-14T12:00")
EIGHT = 8 * HOUR
CLASS_1 = {"class": 1}
WEATHER = {"wind_mph": 3, "gust_mph": 5, "temperature_f": 60, "humidity": 40}
SITE = {"site_clear": True, "microphone_placed": True}
FACTS = {
    "sleeping-quarters": {"windows_closed": True, "hvac_excluded": True, "microphone_placed": True},
    "pass-by": {**SITE, "track_suitable": True, "source": "locomotive", "built": 2001},
}


def device(role, certified="2024-01-10", start=None, **more):
    return entry("equipment", start, role=role, certified=certified, **{**CLASS_1, **more})


METER, CALIBRATOR = device("meter"), device("calibrator", level=114)


def cal(when, level=114.0, **more):
    return entry("calibration", when, level=level, **more)


def around(first=114.0, last=114.0):
    return [cal(NIGHT - 300, first), cal(NIGHT + EIGHT + 300, last)]


@pytest.fixture
def night(tmp_path):
    def judge(*log, identities=(), **given):
        path = tmp_path / "record.db"
        if not path.exists():
            record(tmp_path, rows(NIGHT, (48, EIGHT), step=60))
        with RecordWriter(path) as writer:
            for when, identity in identities:
                writer.add_identity("meter", identity, when)
        stated = facts(**FACTS["sleeping-quarters"], **given)
        (found,) = findings("sleeping-quarters", path, *sheet(tmp_path, *log), *stated)
        return found

    return judge


@pytest.fixture
def typed(tmp_path):
    def judge(rule, *log, **given):
        return findings(rule, *sheet(tmp_path, *log), *facts(**FACTS.get(rule, {}), **given))

    return judge


def passing(when, level):
    return [
        entry("weather", when - 60, precipitation=False, **WEATHER),
        entry("background", when - 60, level=45),
        entry("event", when, 20, level, horn_silent=True),
        entry("background", when + 60, level=45),
    ]


def soundings():
    return [entry("event", NOON + 60 * n, 10, 103 + n / 10) for n in range(6)]


def standing(found):
    unchecked = [each["name"] for each in found["checks"] if each["status"] == "unchecked"]
    return found.verdict, unchecked


def test_two_entries_and_two_calibrations_are_enough(night):
    found = night(*equipment(NIGHT), *around())
    assert standing(found) == ("pass", [])
    assert (
        "2024-05-14 21:55:00 and 2024-05-15 06:05:00" in found.check("calibration times")["detail"]
    )


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ([], "the meter or the calibrator"),
        ([METER], "states the calibrator"),
        ([CALIBRATOR, device("meter", None)], "laboratory calibration of the meter is not"),
        ([METER, device("calibrator", **{"class": None})], "class of the calibrator"),
        ([CALIBRATOR, device("meter", "2023-05-14")], "2023-05-14 was over a year old"),
        ([CALIBRATOR, device("meter", "2024-06-01")], "after it was used"),
        ([CALIBRATOR, device("meter", start=NIGHT + HOUR)], "meter for the whole test"),
        ([METER, device("calibrator", start=NIGHT)], "calibrator for the whole test"),
        ([METER, CALIBRATOR, device("meter", "2020-01-01", instrument="meter")], "over a year"),
        ([CALIBRATOR, device("meter", serial="1"), device("meter", "2020-01-01", serial="2")], "2"),
    ],
)
def test_equipment_that_is_not_in_order_leaves_a_night_provisional(night, log, words):
    found = night(*log, *around())
    assert standing(found) == ("pass", ["equipment"])
    assert words in found.check("equipment")["detail"]


def test_a_certificate_is_valid_through_its_anniversary(night):
    assert standing(night(CALIBRATOR, device("meter", "2023-05-15"), *around())) == ("pass", [])


def test_a_test_is_judged_by_the_certificate_of_its_time(night):
    history = [device("meter", day) for day in ("2024-12-01", "2022-11-01", "2023-12-01")]
    found = night(CALIBRATOR, *history, *around())
    assert standing(found) == ("pass", [])
    assert "certified 2023-12-01" in found.check("equipment")["detail"]


def test_a_class_3_meter_is_not_good_enough(night):
    assert night(CALIBRATOR, device("meter", **{"class": 3}), *around()).verdict == "inconclusive"


def test_a_lapsed_certificate_is_inconclusive_under_part_201(typed):
    log = [CALIBRATOR, cal(NOON - 300), *passing(NOON, 80), cal(NOON + 300)]
    assert typed("pass-by", METER, *log)[0].verdict == "pass"
    assert typed("pass-by", device("meter", "2023-05-13"), *log)[0].verdict == "inconclusive"


def test_a_meter_that_reads_low_does_not_pass_its_calibration(night):
    unstated = night(METER, device("calibrator"), *around(110.5, 110.5))
    assert standing(unstated) == ("pass", ["calibration"])
    assert "reads 110.5 dB" in unstated.check("calibration")["detail"]
    assert night(METER, CALIBRATOR, *around(110.5, 110.5)).verdict == "inconclusive"
    assert night(METER, CALIBRATOR, cal(NIGHT - 60, 110.5)).verdict == "inconclusive"


@pytest.mark.parametrize(("level", "verdict"), [(113.0, "pass"), (115.01, "inconclusive")])
def test_a_reading_may_be_1_db_off(night, level, verdict):
    assert standing(night(METER, CALIBRATOR, *around(level, level))) == (verdict, [])


@pytest.mark.parametrize("level", [94.0, 124.0])
def test_a_usual_level_need_not_be_stated(night, level):
    assert standing(night(METER, device("calibrator"), *around(level, level))) == ("pass", [])


def test_a_horn_measured_with_a_meter_that_reads_low(typed):
    log = [METER, cal(NOON - 300, 108.5), *soundings(), cal(NOON + 600, 108.5)]
    assert typed("horn", *log)[0].status("calibration") == "unchecked"
    assert typed("horn", CALIBRATOR, *log)[0].status("calibration") == "failed"


@pytest.mark.parametrize(
    ("calibrators", "status"),
    [
        ([device("calibrator")], "unchecked"),
        ([CALIBRATOR], "failed"),
        ([device("calibrator", levels=[94, 114])], "ok"),
        ([device("calibrator", level=[94, 114])], "ok"),
        ([CALIBRATOR, device("calibrator", level=94)], "ok"),
        ([device("calibrator", level=n, serial=str(n)) for n in (94, 114)], "unchecked"),
    ],
)
def test_a_change_of_level_needs_a_calibrator_that_has_both(typed, calibrators, status):
    log = [METER, *calibrators, cal(NOON - 300), *passing(NOON, 80), cal(NOON + 300, 93.9)]
    assert typed("pass-by", *log)[0].status("calibration") == status


def test_a_third_partys_check_sees_the_calibrators_level():
    def status(*more):
        log = (Entry("calibration", 0, level=111), Entry("calibration", 900, level=111), *more)
        evidence = Evidence(sheet=Sheet(log=log), zone=UTC)
        return Calibrations(evidence).check(Span(100, 800), "a bylaw").status

    assert status() == "unchecked"
    assert status(Entry("equipment", level=114, facts={"role": "calibrator"})) == "failed"
    assert status(Entry("equipment", level=111, facts={"role": "calibrator"})) == "ok"


def test_calibrations_months_from_a_night(night):
    log = [METER, CALIBRATOR, cal(NIGHT - 40 * DAY), cal(NIGHT + 2 * DAY)]
    found = night(*log)
    assert standing(found) == ("pass", ["calibration times"])
    assert "2024-04-04" in found.check("calibration times")["detail"]
    assert standing(night(*log, calibration_within="45d")) == ("pass", [])


def test_an_old_calibration_before_the_first_moments_does_no_harm(night):
    log = [cal(NIGHT - 90 * DAY), cal(NIGHT + 20), cal(NIGHT + EIGHT + 60)]
    assert night(METER, CALIBRATOR, *log).status("calibration times") == "ok"


@pytest.mark.parametrize(("minutes", "status"), [(59, "ok"), (61, "unchecked")])
def test_a_horn_is_calibrated_within_the_hour(typed, minutes, status):
    log = [cal(NOON - 60 * minutes), *soundings(), cal(NOON + 600)]
    assert typed("horn", *log)[0].status("calibration times") == status


@pytest.mark.parametrize(
    ("level", "minutes", "unchecked"),
    [(95, 14, []), (95, 40, ["calibration after fail"]), (80, 40, [])],
)
def test_a_fail_is_followed_by_a_calibration(typed, level, minutes, unchecked):
    log = [METER, CALIBRATOR, cal(NOON - 300), *passing(NOON, level), cal(NOON + 60 * minutes)]
    assert standing(typed("pass-by", *log)[0]) == ("fail" if level > 92 else "pass", unchecked)


def test_a_cabs_drift_counts_from_its_first_calibration(typed):
    log = [cal(NOON + 300 * n, 114.4 - 0.25 * n) for n in range(5)]
    log += [entry("event", NOON + 300 * n + 60, 30, 80, position="ABCD"[n]) for n in range(4)]
    (found,) = typed("cab", *log, original_level=83)
    assert found.verdict == "inconclusive"
    assert "-1.00 dB (114.4 to 113.4)" in found.check("calibration")["detail"]


def test_a_yards_drift_counts_from_its_first_calibration(typed):
    log = [cal(NOON + HOUR * n, level) for n, level in enumerate((114.8, 114.0, 113.2))]
    log += [entry("event", NOON + 100 + 230 * n, level=90, before=55) for n in range(30)]
    (found,) = typed("car-coupling", *log, meter_class=1)
    assert found.verdict == "inconclusive"
    assert "-1.60 dB" in found.check("calibration")["detail"]


def test_a_series_of_pass_bys_stands_until_its_drift_adds_up(typed):
    log = [cal(NOON + 600 * n, level) for n, level in enumerate((114.8, 114.1, 113.4))]
    log += [*passing(NOON + 300, 80), *passing(NOON + 900, 80)]
    assert [each.verdict for each in typed("pass-by", *log)] == ["pass", "inconclusive"]


def test_drift_counts_anew_after_an_adjustment(night):
    middle = NIGHT + 4 * HOUR
    log = [METER, CALIBRATOR, *around(114.9, 113.2), cal(middle, 114.4)]
    assert night(*log, cal(middle + 30, 114.0)).verdict == "inconclusive"
    assert standing(night(*log, cal(middle + 30, 114.0, adjusted=True))) == ("pass", [])


def test_an_adjustment_with_no_reading_before_it_hides_the_drift(night):
    log = [cal(NIGHT - 300), cal(NIGHT + EIGHT + 300, adjusted=True)]
    assert standing(night(METER, CALIBRATOR, *log)) == ("pass", ["calibration"])


def test_the_reading_before_a_first_adjustment_is_no_part_of_the_test(night):
    log = [cal(NIGHT + 5, 111), cal(NIGHT + 40, adjusted=True), cal(NIGHT + EIGHT + 60)]
    found = night(METER, CALIBRATOR, *log)
    assert (found.status("calibration"), found.leq8) == ("ok", 48)


@pytest.mark.parametrize(
    "new", [Identity(maker="Acme", model="B2"), Identity(maker="Other", model="A1")]
)
def test_a_change_of_make_or_model_is_a_change_of_meter(night, new):
    shown = [(NIGHT, Identity(maker="Acme", model="A1")), (NIGHT + HOUR, Identity())]
    found = night(METER, CALIBRATOR, *around(), identities=[*shown, (NIGHT + 2 * HOUR, new)])
    assert standing(found) == ("pass", ["same meter", "equipment"])


def test_a_meter_replaced_midway_needs_its_own_calibrations_and_certificate(night):
    middle = NIGHT + 4 * HOUR
    log = [CALIBRATOR, device("meter", serial="7"), *around(114.6, 113.4)]
    new, own = device("meter", start=middle, serial="8"), [cal(middle - 30, 114.6)]
    own.append(cal(middle + 30, 113.4))
    assert night(*log, new).status("same meter") == "unchecked"
    assert standing(night(*log, new, *own)) == ("pass", [])
    assert standing(night(*log, new | {"certified": "2021-01-01"}, *own)) == ("pass", ["equipment"])


@pytest.mark.parametrize(
    ("stated", "status"),
    [
        ({"serial": "0042-a", "model": "anything"}, "ok"),
        ({"maker": "B&K", "model": "Type 2250"}, "ok"),
        ({"maker": "B&K"}, "ok"),
        ({"serial": "43A"}, "unchecked"),
        ({"model": "2245"}, "unchecked"),
        ({"maker": "Rion"}, "unchecked"),
    ],
)
def test_the_stated_meter_must_be_the_one_in_the_record(night, stated, status):
    logged = [(NIGHT, Identity(maker="Brüel & Kjær", model="2250", serial="42A"))]
    found = night(CALIBRATOR, device("meter", **stated), *around(), identities=logged)
    assert found.status("equipment") == status


def test_an_event_that_names_another_rule_is_no_part_of_the_test(typed):
    log = [entry("event", NOON, 20, 80, rule="pass-by")]
    log += [entry("event", NOON + 900, 30, 105, rule="cab", position="A")]
    assert [each.lmax for each in typed("pass-by", *log)] == [80]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (entry("equipment", certified="2024-01-01"), "has no role"),
        (device("metre"), "'meter' or 'calibrator'"),
        (device("meter", "03/04/2024"), "as 2025-03-01"),
        (device("meter", 2024), "as 2025-03-01"),
        (device("meter", **{"class": True}), "write 1 or 2"),
        (device("meter", seriel="1"), "did you mean 'serial'"),
        (device("meter", serial=12.10), "put it in quotes"),
        (device("meter", level=114), "belongs in the calibrator's entry"),
        (device("calibrator", level=11.4), "which no calibrator gives"),
        (cal(NOON, adjusted="yes"), "needs true or false"),
        (entry("event", NOON, 20, 80, rule="passby"), "did you mean 'pass-by'"),
    ],
)
def test_a_wrong_entry_is_refused_by_its_number(tmp_path, wrong, words):
    message = refusal("evaluate", "pass-by", *sheet(tmp_path, *passing(NOON, 80), wrong))
    assert "entry 5" in message
    assert words in message


def test_a_second_statement_of_a_calibrators_level_does_not_widen_it(night):
    log = [METER, CALIBRATOR, device("calibrator", level=110), *around(110, 110)]
    assert night(*log).verdict == "inconclusive"


def test_a_calibration_in_the_course_of_a_failing_event_is_not_after_it(typed):
    log = [cal(NOON - 60), entry("event", NOON, 600, 99), cal(NOON + 300), cal(NOON + 2400)]
    assert typed("pass-by", *log)[0].status("calibration after fail") == "unchecked"


def test_the_log_may_say_that_a_meter_came_before_its_first_row(night):
    logged = [(NIGHT - DAY, Identity(serial="7")), (NIGHT, Identity(serial="8"))]
    log = [CALIBRATOR, device("meter", serial="7"), *around()]
    assert night(*log, identities=logged).status("same meter") == "unchecked"
    assert standing(night(*log, device("meter", start=NIGHT - 600, serial="8"))) == ("pass", [])


def test_a_calibration_without_a_time_is_not_shown_to_be_near(typed):
    log = [cal(NOON - 300), *soundings(), cal(None)]
    assert typed("horn", *log)[0].status("calibration times") == "unchecked"
    cab = [entry("event", level=80, position=each) for each in "ABCD"]
    (found,) = typed("cab", cal(NOON), *cab, cal(NOON + 9 * DAY), original_level=83)
    assert found.status("calibration times") == "unchecked"
