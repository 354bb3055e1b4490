"""The loudest eight hours, against adding up every window."""

import random

import numpy as np
import pytest

from railnoised import Flag, Record, Series
from railnoised.operations.judging.watch import Watch
from railnoised.plugin.registry import Registry
from tests.fieldwork import HOUR, at, entry, events, finding, iso, leq, record, rows, sheet

RULE = "sleeping-quarters"
NIGHT, EIGHT = at("2025-01-10T22:00"), 8 * HOUR


def brute_force(levels, counted, width):
    energy, ones = np.where(counted, 10 ** (levels / 10), 0), np.ones(width)
    means = np.convolve(energy, ones, "valid") / np.convolve(counted, ones, "valid")
    means = np.minimum(means, np.convolve(10 ** (levels / 10), ones, "valid") / width)
    return 10 * np.log10(means.max()), int(means.argmax())


@pytest.mark.parametrize(("seed", "hours"), [*enumerate([9, 20, 32, 33, 49, 72, 100, 130])])
def test_the_loudest_window_is_that_of_brute_force(tmp_path, seed, hours):
    chance, count = np.random.default_rng(seed), hours * 60
    levels = np.round(chance.normal(42, 4, count) + 25 * (chance.random(count) < 0.01), 2)
    counted, log = np.ones(count, bool), []
    for first in chance.integers(0, count - 40, seed).tolist():
        counted[first : first + 40] = False
        log.append(entry("exclude", NIGHT + 60 * first, 2400))
    path = record(tmp_path, Series.of(NIGHT + 60 * np.arange(count), 60, {"LAeq": levels}))
    found = finding(RULE, path, *sheet(tmp_path, *log))
    level, first = brute_force(levels, counted, 480)
    assert found.leq8 == pytest.approx(level, abs=0.0051)
    assert (found.start, found.coverage) == (iso(NIGHT + 60 * first), 1)


def test_a_window_reaches_across_days_and_a_change_of_quantity(tmp_path):
    first = rows(NIGHT, (40, 20 * HOUR), (56, 4 * HOUR), step=60)
    second = rows(NIGHT + 24 * HOUR, (56, 4 * HOUR), (40, 20 * HOUR), step=60, name="LAS")
    found = finding(RULE, record(tmp_path, first, second))
    assert (found.leq8, found.start, found.verdict) == (56, iso(NIGHT + 20 * HOUR), "fail")


def test_a_change_of_quantity_within_a_night_gives_no_pass(tmp_path):
    first = rows(NIGHT, (40, 4 * HOUR), step=60)
    second = rows(NIGHT + 4 * HOUR, (70, 4 * HOUR), step=60, name="LAS")
    assert finding(RULE, record(tmp_path, first, second)).verdict != "pass"


@pytest.mark.parametrize("flaw", [(None, HOUR), (40, HOUR, Flag.OVERLOAD)])
@pytest.mark.parametrize(("level", "verdict"), [(54, "inconclusive"), (56, "fail")])
def test_a_flaw_on_another_day_stops_a_pass_but_not_a_fail(tmp_path, flaw, level, verdict):
    parts = (level, EIGHT), (40, 40 * HOUR), flaw, (40, 10 * HOUR)
    assert finding(RULE, record(tmp_path, rows(NIGHT, *parts, step=60))).verdict == verdict


@pytest.mark.parametrize("days", [1, 3])
def test_excluded_days_leave_each_night_whole(tmp_path, days):
    night = (40, 7 * HOUR), (63, HOUR)
    path = record(tmp_path, rows(NIGHT, *[*night, (80, 16 * HOUR)] * days, step=60))
    log = [entry("exclude", NIGHT + EIGHT + day * 24 * HOUR, 16 * HOUR) for day in range(days)]
    found = finding(RULE, path, *sheet(tmp_path, *log))
    assert (found.leq8, found.verdict) == (round(leq(*night), 2), "pass")


@pytest.mark.parametrize("quiet", [EIGHT, 60 * HOUR])
def test_loud_hours_between_long_exclusions_are_not_lost(tmp_path, quiet):
    path = record(tmp_path, rows(NIGHT, (40, quiet + EIGHT), (70, 2 * HOUR), (40, EIGHT), step=60))
    log = [entry("exclude", NIGHT + quiet + shift, EIGHT) for shift in (0, 10 * HOUR)]
    found = finding(RULE, path, *sheet(tmp_path, *log))
    assert (found.leq8, found.verdict) == (63.98, "fail")  # 70 + 10 log10(2/8)


@pytest.mark.parametrize("seed", range(15))
def test_forms_agree_order_is_nothing_and_louder_never_passes(tmp_path, seed):
    chance = random.Random(seed)
    parts = [(round(chance.uniform(45, 60), 1), 60 * chance.randint(30, 130)) for _ in range(7)]
    if seed % 3 == 0:
        parts.insert(3, (None, 60 * chance.randint(1, 30)))
    others = [entry("exclude", NIGHT + 60 * chance.randint(0, 200), 600)]
    others.append(entry("calibration", NIGHT - 600, level=94))
    others.append(entry("calibration", NIGHT + 20 * HOUR, level=94 + chance.randint(-9, 9) / 10))

    def outcome(*source, log):
        found = finding(RULE, *source, *sheet(tmp_path, *log))
        return found.verdict, found.leq8, found.coverage, found.start

    log = [*events(NIGHT, *parts), *others]
    typed = outcome(log=log)
    assert outcome(record(tmp_path, rows(NIGHT, *parts, step=60)), log=others) == typed
    assert outcome(log=chance.sample(log, len(log))) == typed
    louder = [(level and level + chance.uniform(0, 3), seconds) for level, seconds in parts]
    verdict, *_ = outcome(log=[*events(NIGHT, *louder), *others])
    assert verdict == "fail" or typed[0] != "fail"


def followed(folder, *parts, hours="22:00-06:00"):
    with Record(record(folder, rows(NIGHT, *parts, step=10))) as opened:
        now = NIGHT + sum(seconds for _, seconds in parts)
        return Watch(RULE, facts={"hours": hours}).follow(opened, Registry(), now)


def test_the_outlook_of_a_night_heading_over(tmp_path):
    found = followed(tmp_path, (58, 2 * HOUR))
    assert (found.verdict, found.outlook.heading_over) == ("inconclusive", True)
    assert found.outlook.used == pytest.approx(2 / 8 * 10**0.3)
    assert dict(found.outlook.lines) == {
        "Leq(8) so far": "58.0 dB(A)",
        "Budget used": "50%",
        "Ends at this rate": "58.0 dB(A)",
        "Stay under": "53.2 dB(A)",  # 10 log10((8 x 10^5.5 - 2 x 10^5.8) / 6) = 53.249
        "Time left": "6 h",
    }


def test_a_spent_budget_fails_before_the_night_ends(tmp_path):
    found = followed(tmp_path, (65, HOUR))
    assert (found.verdict, dict(found.outlook.lines)["Stay under"]) == ("fail", "budget spent")


def test_one_train_in_the_first_minute_is_no_alarm(tmp_path):
    assert not followed(tmp_path, (65, 60)).outlook.heading_over


def test_the_tightest_open_window_governs_a_long_night(tmp_path):
    found = followed(tmp_path, (30, 2 * HOUR), (58, 2 * HOUR), hours="22:00-08:00")
    # The window from midnight has all of the noise, and six hours to come.
    assert dict(found.outlook.lines)["Stay under"] == "53.2 dB(A)"
