"""Watches follow the roster and several hours, and two of one rule can be told apart."""

from dataclasses import replace

import pytest

from railnoised import Entry, Event, InputError, Span
from railnoised.commands import judge_watches
from railnoised.daemon.runners.watch import Watcher
from railnoised.operations.judging.watch import (
    Watch,
    chosen_watch,
    stored_watches,
    told_apart,
    watches_data,
)
from railnoised.operations.judging.watch_history import judged_before
from railnoised.operations.station_file import read_station
from railnoised.operations.status import status
from railnoised_plugins.outputs.mqtt.status import summary
from tests.daemon import logged
from tests.daemon.test_news import DAY, EVENING, HOUR, MORNING, NIGHTS, REGISTRY, station
from tests.fieldwork import rows
from tests.support import cli

__all__ = ["station"]

ANY_TIME = Watch("sleeping-quarters", "a")
DAYS = Watch("sleeping-quarters", "a", {"hours": "09:00-17:00"})


def log(station, level, hours, start=EVENING):
    station.writer.append("a", rows(start, (level, hours * HOUR), step=60))


def occupy(station, start, hours):
    return station.writer.add_mark(Entry("occupied", start, start + hours * HOUR, author="x"))


def subjects(station):
    return [each.data["subject"] for each in station.record.events(kinds=["result"])]


def test_each_of_several_hours_has_its_result(station):
    station.start(EVENING - 60, replace(NIGHTS, facts={"hours": ["22-6", "9-17"]}))
    log(station, 60, 20)
    assert len(station.look(MORNING + 60)) == 1
    ((_, message),) = station.look(MORNING + 12 * HOUR)
    assert "Day sleep of 2025-03-23: fail" in message
    assert station.look(MORNING + 13 * HOUR) == []


@pytest.mark.parametrize("watch", [NIGHTS, ANY_TIME, Watch("sleeping-quarters")])
def test_only_occupied_nights_have_results(station, watch):
    for night in (1, 3, 9):
        occupy(station, EVENING + night * DAY, 8)
    station.start(EVENING - 60, watch)
    log(station, 60, 60)
    told = [len(station.look(MORNING + night * DAY + 60)) for night in range(5)]
    assert told == [0, 1, 0, 1, 0]
    assert station.stored() == [("fail", 60), ("inconclusive", None)]
    assert station.start(MORNING + 5 * DAY, watch) == []


@pytest.mark.parametrize("restart", [False, True])
def test_a_late_roster_withdraws_a_result_and_its_correction_restores_it(station, restart):
    station.start(EVENING - 60)
    log(station, 60, 9)
    station.look(MORNING + 60)
    mark = occupy(station, EVENING + DAY, 8)
    ((kind, message),) = (station.start if restart else station.look)(MORNING + 120)
    assert kind == "alert-cleared"
    assert message.endswith("has the quarters empty. This replaces an earlier result (fail).")
    assert station.start(MORNING + 180) == []
    station.writer.add_mark(replace(mark, id=None, amends=mark.id, start=EVENING))
    assert [kind for kind, _ in station.look(MORNING + 240)] == ["alert"]
    assert station.stored() == [("fail", 60), ("inconclusive", None), ("fail", 60)]


def test_a_days_sleep_that_is_entered_afterward_has_its_result(station):
    occupy(station, EVENING, 8)
    station.start(EVENING - 60)
    log(station, 50, 24)
    station.look(MORNING + 14 * HOUR)
    occupy(station, MORNING + 3 * HOUR, 8)
    station.look(MORNING + 15 * HOUR)
    assert subjects(station) == ["Night of 2025-03-22", "Day sleep of 2025-03-23"]


@pytest.mark.parametrize("watch", [NIGHTS, ANY_TIME])
def test_a_watch_follows_the_occupied_period_and_then_rests(station, watch):
    occupy(station, EVENING + DAY, 8)
    log(station, 60, 80)
    before, during, after, later = (
        watch.state(station.record, REGISTRY, EVENING + hours * HOUR) for hours in (4, 28, 52, 76)
    )
    assert [each.empty for each in (before, during, after, later)] == [True, False, True, True]
    assert before.finding is later.finding is None
    assert during.period == after.period == Span(EVENING + DAY, MORNING + DAY)
    page = judged_before(later, float("inf"), REGISTRY, station.record)
    assert [each.finding.subject for each in page.found] == ["Night of 2025-03-23"]


def test_a_stay_of_days_is_followed_by_its_last_eight_hours(station):
    occupy(station, EVENING, 240)
    log(station, 50, 50)
    state = ANY_TIME.state(station.record, REGISTRY, EVENING + 50 * HOUR)
    assert state.period == Span(EVENING + 42 * HOUR, EVENING + 50 * HOUR)


@pytest.mark.parametrize(("hours", "raised"), [(7, True), (9, False), (20, False)])
async def test_no_alert_stands_for_an_empty_room(station, hours, raised):
    class Clock:
        def now(self):
            return EVENING + hours * HOUR

    occupy(station, EVENING, 8)
    occupy(station, EVENING + 18 * HOUR, 48)  # the next crew has not slept yet
    watcher = Watcher(NIGHTS, NIGHTS.label, station.writer.path, REGISTRY, Clock(), None)
    await watcher.stop()
    for start, length in ((EVENING, hours - 1), (EVENING + (hours - 1) * HOUR, 1)):
        log(station, 70, length, start)
        await watcher._evaluate()
    assert bool(watcher.condition().problem) == raised


def test_status_and_the_fleet_say_which_watch_and_that_it_is_empty(station):
    watches = [NIGHTS, DAYS, replace(ANY_TIME, name="Relief crew")]
    station.writer.add_event(Event("start", EVENING, data=watches_data(watches)))
    occupy(station, EVENING, 8)
    log(station, 50, 72)
    shown = " ".join(cli("status", station.writer.path).stdout.split())
    for title in (
        "sleeping-quarters on a (22:00-06:00)",
        "sleeping-quarters on a (09:00-17:00)",
        "Relief crew",
    ):
        assert f"{title}: the quarters are empty" in shown
    sent = summary(status(station.writer.path))["watches"]
    assert [(each["name"], each["standing"]) for each in sent] == [
        (name, "empty") for name in ("22:00-06:00", "09:00-17:00", "Relief crew")
    ]
    for _, found in judge_watches(station.record, Span(EVENING - HOUR, EVENING + 3 * DAY)):
        assert [period for period, _ in found] == [Span(EVENING, MORNING)]


def test_names_are_stored_where_earlier_releases_do_not_look(station):
    data = watches_data([replace(NIGHTS, name="Crew A"), DAYS])
    assert [set(each) for each in data["watches"]] == [{"rule", "instrument", "facts"}] * 2
    station.writer.add_event(Event("start", EVENING, data=data))
    assert [each.name for each in stored_watches(station.record)] == ["Crew A", ""]
    assert chosen_watch(station.record, None, None, {"hours": ["9am-5pm"]}).facts == DAYS.facts


@pytest.mark.parametrize(
    ("watches", "names"),
    [
        ([NIGHTS, replace(NIGHTS, instrument="b")], ["a", "b"]),
        ([NIGHTS, Watch("exposure", "a")], ["sleeping-quarters", "exposure"]),
        ([NIGHTS, DAYS, replace(DAYS, instrument="b")], ["22:00-06:00 a", "09:00-17:00 a", "b"]),
        ([NIGHTS, ANY_TIME], ["22:00-06:00", "no hours"]),
        (
            [NIGHTS, replace(NIGHTS, facts={**NIGHTS.facts, "observed": True})],
            ["no observed", "observed=true"],
        ),
        ([ANY_TIME, ANY_TIME], ["#1 sleeping-quarters", "#2 sleeping-quarters"]),
    ],
)
def test_short_names(watches, names):
    apart = told_apart(watches)
    assert [each.short_name for each in apart] == names
    assert len({each.title for each in apart}) == len(watches)
    assert [each.label for each in apart] == [each.label for each in watches]


def test_a_watch_may_have_a_name(tmp_path):
    def read(name):
        watch = f'[[watch]]\nrule = "sleeping-quarters"\nhours = ["22-6", "9-17"]\nname = {name}'
        return read_station(
            logged.station(tmp_path, {"a": 'driver = "simulator"'}, watch), REGISTRY
        )

    assert read('"Crew A"').watches[0].title == "Crew A"
    for wrong in ("3", '"a\\nb"', f'"{"x" * 25}"'):
        with pytest.raises(InputError, match="printable characters"):
            read(wrong)
