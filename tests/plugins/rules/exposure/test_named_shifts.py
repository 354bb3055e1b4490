import math

import pytest

from tests.fieldwork import (
    HOUR,
    at,
    calibrations,
    entry,
    equipment,
    finding,
    findings,
    iso,
    record,
    rows,
    sheet,
    span,
)
from tests.support import cli, refusal

START = at("2025-06-10T06:00")
DAY = 24 * HOUR
FRA = {"exchange_rate": 5, "threshold": 80, "criterion": 90}


def dose(*parts):
    return sum(100 * s / (8 * HOUR / 2 ** ((db - 90) / 5)) for db, s in parts if db >= 80)


def twa(percent):
    return 16.61 * math.log10(percent / 100) + 90


def near(value):
    return pytest.approx(value, abs=0.011)


def shift(name, start, hours, instrument=None, **keys):
    keys = {"employee": name, "instrument": instrument, "microphone_placed": True, **keys}
    return entry("shift", start, hours * HOUR, **keys)


def firm(folder, *entries, hours=17):
    return sheet(folder, *equipment(START), *calibrations(START, hours * HOUR), *entries)


@pytest.fixture(scope="module")
def badges(tmp_path_factory):
    folder = tmp_path_factory.mktemp("badges")
    record(folder, rows(START, (88, 4 * HOUR), (82, 4 * HOUR), name="LAS"), instrument="a")
    return record(folder, rows(START + 4 * HOUR, (93, 4 * HOUR), name="LAS"), instrument="b")


ANN_ON_A = shift("Ann", START, 4, "a", job="hostler", nrr=29)
ANN_ON_B = shift("ANN ", START + 4 * HOUR, 4, "b", nrr=17, protector="other-plug")
BOB = shift("Bob", START + 4 * HOUR, 4, "a", job="conductor")


def test_one_persons_samples_add_up_across_instruments(badges, tmp_path):
    log = firm(tmp_path, BOB, ANN_ON_B, ANN_ON_A)
    ann, bob = findings("exposure", badges, *log)
    whole = dose((88, 4 * HOUR), (93, 4 * HOUR))
    assert (ann.employee, ann.job, ann.verdict, ann.provisional) == (
        "Ann",
        "hostler",
        "fail",
        False,
    )
    assert (ann.dose, ann.protected_twa) == (near(whole), near(twa(whole) - 10 * 0.4))
    assert (bob.dose, bob.verdict) == (near(dose((82, 4 * HOUR))), "pass")
    assert (bob.action_level, bob.provisional) == (False, False)
    for narrowed in (["--instrument", "b"], span(START, HOUR)):
        assert finding("exposure", badges, *log, *narrowed).dose == near(whole)


@pytest.mark.parametrize(
    ("other", "said"),
    [
        (shift("Bob", START + 3 * HOUR, 4, "a"), "two people cannot wear a at once"),
        (shift("ann", START + 3 * HOUR, 4, "b"), "cannot count twice"),
        (shift("Bob", START, 4, "c"), "unknown instrument 'c'"),
        (shift("Bob", START, 4), "needs its instrument"),
    ],
)
def test_a_roster_that_cannot_be_true_is_refused(badges, tmp_path, other, said):
    assert said in refusal("evaluate", "exposure", badges, *sheet(tmp_path, ANN_ON_A, other))


def test_dose_that_no_shift_covers_is_named(badges, tmp_path):
    ann = finding("exposure", badges, *firm(tmp_path, ANN_ON_A))
    assert (ann.verdict, ann.provisional, ann.action_level) == ("pass", True, None)
    assert "16.5% on a from 2025-06-10 10:00:00" in ann.check("unjudged dose")["detail"]
    assert "75.8% on b" in ann.check("unassigned dose")["detail"]


@pytest.mark.parametrize(("hours", "verdict"), [(10, "pass"), (12, "inconclusive")])
def test_a_longer_shift_is_projected(badges, tmp_path, hours, verdict):
    log = firm(tmp_path, shift("Ann", START, 8, "a", shift_length=hours))
    ann = finding("exposure", badges, *log, "--instrument", "a")
    assert (ann.verdict, ann.action_level) == (verdict, True)
    assert ann.provisional or verdict != "pass"
    assert ann.projected_dose == near(dose((88, 4 * HOUR), (82, 4 * HOUR)) * hours / 8)


def test_a_shift_without_data_does_not_stop_the_others(badges, tmp_path):
    log = firm(tmp_path, ANN_ON_A, ANN_ON_B, BOB, shift("Bob", START + DAY, 8, "a"))
    *_, empty = findings("exposure", badges, *log)
    assert (empty.verdict, empty.dose, empty.status("data")) == ("inconclusive", None, "failed")


def test_tasks_and_the_loudest_minutes_say_what_caused_the_dose(tmp_path):
    parts = (85, HOUR), (104, 30), (70, HOUR - 30), (90, HOUR)
    path = record(tmp_path, rows(START, *parts, name="LAS"))
    cab = [entry("event", START + each * HOUR, HOUR, note="cab") for each in (0, 2)]
    yard = entry("event", START + HOUR, HOUR, note="yard")
    ann = finding("exposure", path, *sheet(tmp_path, shift("Ann", START, 3), *cab, yard))
    in_cab = dose(parts[0], parts[3])
    assert ann.tasks[0] == {
        "task": "cab",
        "seconds": 2 * HOUR,
        "dose": near(in_cab),
        "level": near(twa(in_cab * 4)),
        "lmax": 90,
        "share": near(in_cab / dose(*parts)),
    }
    first = ann.loudest_minutes[0]
    assert (first["start"], first["task"], first["lmax"]) == (iso(START + HOUR), "yard", 104)
    assert first["dose"] == near(dose(parts[1]))


def test_typed_tasks_fill_a_shift_without_a_record(tmp_path):
    tasks = entry("event", START, 6 * HOUR, 84), entry("event", START + 6 * HOUR, 2 * HOUR, 95)
    stray = entry("event", START + DAY, HOUR, 99)
    ann = finding("exposure", *sheet(tmp_path, shift("Ann", START, 8), *tasks, stray))
    assert ann.dose == near(dose((84, 6 * HOUR), (95, 2 * HOUR)))
    assert ann.status("unassigned levels") == "unchecked"


@pytest.mark.parametrize(
    ("keys", "verdict", "provisional", "percent"),
    [
        ({"dose": 77.5, "twa": 88.2, "lmax": 112.3, **FRA}, "pass", False, 77.5),
        ({"twa": 95, "lmax": 110, **FRA}, "fail", False, 200),
        ({"dose": 0, "lmax": 79, **FRA}, "pass", False, 0),
        ({"dose": 77.5, "lmax": 112.3}, "pass", True, 77.5),
        ({"dose": 77.5, **FRA}, "pass", True, 77.5),
        ({"dose": 77.5, "lmax": 117, **FRA}, "inconclusive", False, 77.5),
        ({"dose": 77.5, "lmax": 123, **FRA}, "fail", True, 77.5),
        ({"dose": 77.5, "twa": 92, "lmax": 110, **FRA}, "inconclusive", False, 77.5),
        ({"dose": 77.5, "lmax": 110, **FRA, "threshold": 90}, "inconclusive", False, 77.5),
        ({"dose": 150, "lmax": 110, **FRA, "threshold": 90}, "fail", False, 150),
        ({"dose": 250, "lmax": 110, **FRA, "exchange_rate": 3}, "inconclusive", True, None),
        ({"dose": 150, "lmax": 110, **FRA, "criterion": 85}, "inconclusive", True, None),
        ({"dose": 20, "lmax": 110, "run_time": 4, **FRA}, "inconclusive", False, 20),
    ],
)
def test_a_summary_counts_as_far_as_its_settings_allow(
    tmp_path, keys, verdict, provisional, percent
):
    ann = finding("exposure", *firm(tmp_path, shift("Ann", START, 10.5, "badge", **keys)))
    assert (ann.verdict, ann.provisional, ann.dose) == (verdict, provisional, percent)


@pytest.mark.parametrize(("later", "doses"), [(9, [120]), (13, [120]), (16, [60, 60])])
def test_a_rest_into_the_next_day_parts_two_workdays(tmp_path, later, doses):
    both = [shift("Ann", START + each * HOUR, 4, dose=60) for each in (0, later)]
    assert [each.dose for each in findings("exposure", *sheet(tmp_path, *both))] == doses


def test_a_sheet_that_repeats_one_mark_keeps_the_crews_others(tmp_path):
    path = record(tmp_path)
    for name in ("Ann", "Bob"):
        cli("mark", path, "shift", *span(START, HOUR), "--set", f"employee={name}", "--set=dose=9")
    log = sheet(tmp_path, shift("Ann", START, 1, job="hostler"))
    found = findings("exposure", path, *log)
    assert [(f.employee, f.job, f.dose) for f in found] == [("Ann", "hostler", 9), ("Bob", None, 9)]


@pytest.mark.parametrize(
    ("said", "verdict", "provisional"),
    [
        ({}, "fail", True),
        ({"continuous": True}, "fail", False),
        ({"continuous": False}, "pass", False),
    ],
)
def test_only_a_stated_fact_settles_an_isolated_moment(tmp_path, said, verdict, provisional):
    parts = (70, 1800), (122, 1), (70, 1799)
    path = record(tmp_path, rows(START, *parts, name="LAS"))
    moment = entry("event", START + 1800, 1, note="bang", **said)
    ann = finding("exposure", path, *firm(tmp_path, shift("Ann", START, 1), moment))
    assert (ann.verdict, ann.provisional, ann.dose) == (verdict, provisional, near(dose(*parts)))


@pytest.mark.parametrize("named", [True, False])
def test_time_off_duty_is_no_part_of_the_time_worked(tmp_path, named):
    path = record(
        tmp_path, rows(START, (91, 4 * HOUR), (None, 2 * HOUR), (91, 2 * HOUR), name="LAS")
    )
    log = [entry("exclude", START + 4 * HOUR, 2 * HOUR), *([shift("Ann", START, 10)] * named)]
    found = finding("exposure", path, *firm(tmp_path, *log), "--set", "shift_length=8h")
    assert (found.verdict, found.projected_twa) == ("fail", near(91))
