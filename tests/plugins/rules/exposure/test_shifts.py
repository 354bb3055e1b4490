import math
import random
from functools import partial

import numpy as np
import pytest

from railnoised import Flag, Record
from railnoised.operations.judging.watch import Watch
from railnoised.plugin.registry import Registry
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
    span,
)
from tests.support import refusal

RULE = "exposure"
SHIFT, EIGHT = at("2025-01-10T07:00"), 8 * HOUR
judged, judged_all = partial(fieldwork.finding, RULE), partial(fieldwork.findings, RULE)


def dose(*parts):
    return sum(100 * time / (EIGHT / 2 ** ((lv - 90) / 5)) for lv, time in parts if lv >= 80)


def shift(folder, *parts, log=(), **options):
    path = record(folder, rows(SHIFT, *parts, **{"name": "LAS", **options}))
    return judged(path, *sheet(folder, *log))


def both(folder, *parts, log=(), **options):
    typed = judged(*sheet(folder, *events(SHIFT, *parts), *log))
    return typed, shift(folder, *parts, log=log, **options)


def test_handbook_c3_in_every_form(tmp_path):
    parts = (88, 2 * HOUR), (65, 4 * HOUR), (95, HOUR), (104, 3596), (118, 4)
    untimed = [entry("event", level=level, duration=seconds) for level, seconds in parts]
    path = record(tmp_path, rows(SHIFT - 60, (110, 60), *parts, (110, 60), name="LAS"))
    for found in (
        judged(*sheet(tmp_path, *untimed)),
        judged(*sheet(tmp_path, *events(SHIFT, *parts))),
        judged(path, *span(SHIFT, EIGHT)),
        judged(path, *facts(hours="07:00-15:00")),
        judged(path, *span(SHIFT, EIGHT), *sheet(tmp_path, *events(SHIFT, *parts, typed=False))),
    ):
        assert (found.dose, found.twa, found.verdict) == (131.58, 91.98, "fail")
        assert (found.seconds_over_115, found.action_level) == (4, True)
        assert found.osha_dose == round(dose(*parts[2:]), 2)
        assert found.niosh_dose == pytest.approx(50 + 125.99 + 1006.82 + 28.44, abs=0.02)


def test_handbook_6_5_subtracts_talking_as_dose(tmp_path):
    talk, start = [(level, 1) for level in (101, 102, 103, 102, 101)], SHIFT + HOUR
    log = [entry("exclude", start + n, 1, level) for n, (level, _) in enumerate(talk)]
    log += calibrations(SHIFT, EIGHT, 114.1, 114.2)
    typed = judged(*sheet(tmp_path, entry("event", SHIFT, EIGHT, 83.6), *log))
    rest = (83.58, 3 * HOUR), (83.59, 4 * HOUR - 5)
    path = record(tmp_path, rows(SHIFT, (83.58, HOUR), *talk, *rest, name="LAS"))
    assert judged(path).twa == 83.6
    for found in (typed, judged(path, *sheet(tmp_path, *log))):
        assert (found.twa, found.verdict, found.action_level) == (83.58, "pass", False)


@pytest.mark.parametrize(
    ("level", "twa", "action", "protectors", "verdict"),
    [
        (79.9, None, False, False, "pass"),
        (80, 80, False, False, "pass"),
        (84.94, 84.94, False, False, "pass"),
        (84.95, 84.95, True, False, "pass"),
        (89.94, 89.94, True, False, "pass"),
        (90.04, 90.04, True, True, "pass"),
        (90.05, 90.05, True, True, "fail"),
    ],
)
def test_the_threshold_the_action_level_and_the_limit(
    tmp_path, level, twa, action, protectors, verdict
):
    for found in both(tmp_path, (level, EIGHT), step=10, LASmax=level):
        assert (found.twa, found.action_level, found.verdict) == (twa, action, verdict)
        assert found.protectors_required == protectors


@pytest.mark.parametrize(
    ("level", "seconds", "verdict"),
    [
        (115.04, 60, "pass"),
        (115.05, 5, "pass"),
        (115.05, 6, "fail"),
        (120.04, 5, "pass"),
        (120.05, 1, "fail"),
    ],
)
def test_the_loudest_moments(tmp_path, level, seconds, verdict):
    for found in both(tmp_path, (70, 60), (level, seconds), (70, 60)):
        assert found.verdict == verdict
        assert verdict == "fail" or found.status("shift") == "unchecked"


@pytest.mark.parametrize(
    ("final", "twa", "verdict"),
    [
        (114.3, 90.1, "fail"),
        (114.4, 89.9, "pass"),
        (115, 89.6, "pass"),
        (115.1, 89.55, "inconclusive"),
    ],
)
def test_drift(tmp_path, final, twa, verdict):
    log = calibrations(SHIFT, EIGHT, 114, final)
    for found in both(tmp_path, (90.1, EIGHT), log=log, step=10):
        assert (found.twa, found.verdict) == (twa, verdict)


@pytest.mark.parametrize(
    ("level", "gap", "verdict"),
    [
        (85, 288, "pass"),
        (85, 289, "inconclusive"),
        (95, 4 * HOUR, "inconclusive"),
        (96, 4 * HOUR, "fail"),
    ],
)
def test_gaps_make_a_lower_bound(tmp_path, level, gap, verdict):
    parts = (level, HOUR), (None, gap), (level, 7 * HOUR - gap)
    assert {found.verdict for found in both(tmp_path, *parts)} == {verdict}


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [
        ([(70, 600), (110, 1, Flag.OVERLOAD)], "inconclusive"),
        ([(70, 600), (125, 1, Flag.OVERLOAD)], "fail"),
        ([(95, 5 * HOUR, Flag.UNDER_RANGE)], "inconclusive"),
        ([(82, 600, Flag.UNDER_RANGE), (125, 1)], "fail"),
        ([(82, 600, Flag.UNDER_RANGE), (110, HOUR)], "fail"),
        ([(70, 600), (114, 20, Flag.CALIBRATION), (70, 600)], "pass"),
    ],
)
def test_flagged_rows(tmp_path, parts, verdict):
    assert shift(tmp_path, *parts).verdict == verdict


def test_simulated_and_unsynchronised_rows_are_named(tmp_path):
    found = shift(tmp_path, (85, 60), flags=Flag.SIMULATED | Flag.UNSYNCHRONISED)
    assert (found.simulated, found.status("clock")) == (True, "unchecked")


def test_slow_levels_come_first_and_maxima_decide_the_ceiling(tmp_path):
    maxima = np.r_[np.full(594, 90), np.full(6, 116)]
    found = shift(tmp_path, (85, 600), LAeq=100, LASmax=maxima, LCpeak=141)
    assert (found.quantity, found.dose) == ("LAS", round(dose((85, 600)), 2))
    assert (found.seconds_over_115, found.verdict) == (6, "fail")
    assert any("141.0 dB" in note for note in found.notes)


def test_a_pass_with_all_its_evidence_is_not_provisional(tmp_path):
    path = record(tmp_path, rows(SHIFT, (88, EIGHT), dose=np.linspace(0, 75, EIGHT)))
    log = sheet(tmp_path, *calibrations(SHIFT, EIGHT), *equipment(SHIFT))
    found = judged(path, *log, *facts(microphone_placed=True, shift_length="8h"))
    assert (found.verdict, found.provisional, found.instrument_dose) == ("pass", False, 75)


@pytest.mark.parametrize(
    ("protector", "expected"), [("earmuff", 79), ("formable-plug", 83), ("other-plug", 87)]
)
def test_a_protector_is_derated_and_changes_no_verdict(tmp_path, protector, expected):
    log = sheet(tmp_path, entry("event", SHIFT, EIGHT, 95, nrr=27))
    found = judged(*log, *facts(protector=protector))
    assert (found.protected_twa, found.verdict) == (expected, "fail")


class TestLongRows:
    def test_bursts_in_minute_rows_leave_the_dose_open(self, tmp_path):
        # One second at 110 in each minute is a dose of 27%, and its minutes make 136%.
        level = leq((110, 1), (60, 59))
        found = shift(tmp_path, (level, EIGHT), step=60, name="LAeq", LASmax=110)
        assert "from 80.0 to 92.2" in found.check("resolution")["detail"]  # 25% to 136%

    def test_steady_minutes_do_not(self, tmp_path):
        found = shift(tmp_path, (93, EIGHT), step=60, LASmax=94)
        assert (found.verdict, found.check("resolution")) == ("fail", None)

    @pytest.mark.parametrize(
        ("level", "highest", "verdict"),
        [(100, 117, "pass"), (110, 117, "inconclusive"), (116, 117, "fail"), (100, 121, "fail")],
    )
    def test_a_minute_only_bounds_the_time_over_115(self, tmp_path, level, highest, verdict):
        assert shift(tmp_path, (level, 60), step=60, LASmax=highest).verdict == verdict

    def test_a_knock_that_may_be_excluded_is_no_fail(self, tmp_path):
        log = [entry("exclude", SHIFT + 20, 5)]
        found = shift(tmp_path, (100, 60), step=60, LASmax=125, log=log)
        assert found.verdict == "inconclusive"

    def test_five_minutes_are_refused(self, tmp_path):
        path = record(tmp_path, rows(SHIFT, (85, EIGHT), step=300))
        assert "rows of 5 min" in refusal("evaluate", RULE, path)


@pytest.mark.parametrize(("day", "hours"), [("2025-03-08", 7), ("2025-11-01", 9)])
def test_a_shift_across_a_change_of_the_clocks(tmp_path, day, hours):
    path = record(tmp_path, rows(at(f"{day}T22:00"), (90, 10 * HOUR), step=10))
    found = judged(path, *facts(hours="22:00-06:00"))
    assert (found.dose, found.coverage) == (12.5 * hours, 1)
    assert found.verdict == ("pass" if hours == 7 else "fail")


def test_each_day_has_a_finding_typed_or_recorded(tmp_path):
    parts = (85, EIGHT), (None, 16 * HOUR), (95, 6 * HOUR)
    path = record(tmp_path, rows(SHIFT, *parts, step=10))
    for given in ([path], sheet(tmp_path, *events(SHIFT, *parts))):
        found = judged_all(*given, *facts(hours="7:00-15:00"))
        assert [(each.dose, each.coverage) for each in found] == [(50, 1), (150, 0.75)]
        assert "more than one shift" in refusal("evaluate", RULE, *given)


@pytest.mark.parametrize("seed", range(12))
def test_forms_agree_order_is_nothing_and_louder_never_passes(tmp_path, seed):
    chance = random.Random(seed)
    parts = [(round(chance.uniform(70, 108), 1), chance.randint(1, 2500)) for _ in range(6)]
    parts.insert(3, (round(chance.uniform(112, 121), 1), chance.randint(1, 8)))
    typed, recorded = both(tmp_path, *parts)
    assert typed.dose == pytest.approx(dose(*parts), abs=0.0051)
    assert typed.twa == pytest.approx(16.61 * math.log10(dose(*parts) / 100) + 90, abs=0.006)
    shuffled = judged(*sheet(tmp_path, *chance.sample(events(SHIFT, *parts), len(parts))))
    assert (shuffled["values"], shuffled.verdict) == (typed["values"], typed.verdict)
    assert (recorded["values"], recorded.verdict) == (
        typed["values"] | {"tasks": [], "loudest_minutes": recorded.loudest_minutes},
        typed.verdict,
    )
    louder = [(level + chance.uniform(0, 3), seconds) for level, seconds in parts]
    verdict = judged(*sheet(tmp_path, *events(SHIFT, *louder))).verdict
    assert verdict == "fail" or typed.verdict != "fail"


def followed(folder, level, seconds):
    with Record(record(folder, rows(SHIFT, (level, seconds)))) as opened:
        watch = Watch(RULE, facts={"hours": "07:00-15:00"})
        return watch.follow(opened, Registry(), SHIFT + seconds)


def test_the_outlook_of_a_shift_heading_over(tmp_path):
    found = followed(tmp_path, 95, HOUR)
    assert (found.verdict, found.outlook.heading_over) == ("inconclusive", True)
    assert dict(found.outlook.lines) == {
        "Dose": "25.0%",
        "Projected TWA": "95.0 dB(A)",
        "To action level": "1 h",
        "To limit": "3 h",
        "Over 115 dB(A)": "0 s of 5",
    }


@pytest.mark.parametrize(
    ("level", "seconds", "over"), [(84, HOUR, False), (110, 30, False), (116, 6, True)]
)
def test_only_a_real_threat_is_an_alarm(tmp_path, level, seconds, over):
    assert followed(tmp_path, level, seconds).outlook.heading_over == over
