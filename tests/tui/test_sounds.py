"""Sounds and occupancy in the dashboard: the Sounds tab, the forms, and the labels in plots."""

import re
from dataclasses import replace

import numpy as np
import pytest

from railnoised import Entry, Event, Record, RecordWriter, Series, Span
from railnoised.commands import store_all
from railnoised.tui.plotting.lanes import Heard, lanes_of, with_proposals
from railnoised_plugins.rules.sleeping_quarters.panel import SoundsPanel
from tests.tui.bunkhouse import NOW, ZONE, at, dashboard, logging_status
from tests.tui.driving import burst, press, screen_text, settled
from tests.tui.test_field_log import submit

BEGAN = at("22:00", 21)
# Ten minutes in every thirty, from 22:10. The eleventh run is still going on at 03:12.
RUNS = [Span(BEGAN + 600 + 1800 * n, BEGAN + 1200 + 1800 * n) for n in range(11)]
WATCH = {"hours": "22:00-06:00", "outside": "yard"}


def make_quarters(path, watches=(WATCH,), end=NOW - 1):
    """A furnace of 58 dB over a floor of 35, and a yard that does not hear it."""
    times, random = np.arange(BEGAN, end), np.random.default_rng(1)
    running = np.any([(times >= run.start) & (times < run.end) for run in RUNS], axis=0)
    inside = np.where(running, 58.0, 35.0) + random.normal(0, 0.2, len(times))
    with RecordWriter(path) as writer, writer.transaction():
        writer.describe("camp", ZONE.key)
        writer.append("bedside", Series.of(times, 1, {"LAeq": inside}))
        writer.append("yard", Series.of(times, 1, {"LAeq": random.normal(50, 1, len(times))}))
        stored = [
            {"rule": "sleeping-quarters", "instrument": "bedside", "facts": f} for f in watches
        ]
        if stored:
            writer.add_event(Event("start", BEGAN, "Logging started.", data={"watches": stored}))
    return path


@pytest.fixture
def quarters(tmp_path):
    return make_quarters(tmp_path / "camp.db", end=at("03:15"))


def opened(path, size=(80, 24)):
    return dashboard(path, size, now=at("03:15"), status=logging_status())


def marks(path, **options):
    with Record(path) as record:
        return record.marks(**options)


def sound(start, end, note="furnace", level=None, **facts):
    facts = {"cause": "hvac", **facts}
    return Entry("sound", start, end, level=level, note=note, instrument="bedside", facts=facts)


def is_run(mark, run):
    return tuple(mark.span) == pytest.approx(tuple(run), abs=5, rel=0)


async def test_a_pattern_is_described_and_then_confirmed_without_the_run_that_goes_on(quarters):
    async with opened(quarters) as pilot:
        screen = await press(pilot, "7")
        assert "11 to review" in screen
        assert "• yard  • bedside  • furnace" in screen
        form = " ".join((await press(pilot, "y")).replace("┃", "").split())
        assert "10 sounds of furnace (hvac) from Fri Mar 21 22:10 to Sat Mar 22 02:50" in form
        assert "What may still be going on is left out" in form
        assert marks(quarters) == []
        assert "needs an author" in await submit(pilot, author="")
        assert "1 to review" in await submit(pilot, author="R. Diaz")
        assert "read what evidence that day had" in await press(pilot, "question_mark")
        await press(pilot, "escape")
        assert "going on" in await press(pilot, "enter")
        assert "It may still be going on" in await press(pilot, "y")
        await press(pilot, "escape")
    stored = sorted(marks(quarters), key=lambda mark: mark.start)
    assert [is_run(*each) for each in zip(stored, RUNS[:10], strict=True)] == [True] * 10
    said = {(each.author, each.facts["confirmed"], round(each.level)) for each in stored}
    assert said == {("R. Diaz", True, 58)}
    with Record(quarters) as record:
        assert record._last_sealed_mark() == 10


async def test_keys_typed_ahead_decide_on_one_sound_each(quarters):
    async with opened(quarters) as pilot:
        await press(pilot, "7", "enter", "down")
        burst(pilot, "y", "r", "y")
        await settled(pilot)
        assert "8 to review  #3 stored, by tester" in screen_text(pilot.app)
        await press(pilot, "a")
        assert "Type railroad, hvac or other as" in await submit(pilot, cause="train")
        assert "both a level and a residual" in await submit(pilot, cause="other", residual="35")
        assert "7 to review" in await submit(pilot, cause="Railroad", note="idling")
    first, rejected, third, changed = stored = marks(quarters)
    assert all(map(is_run, stored, RUNS[9::-1]))
    assert [first.facts["confirmed"], third.facts["confirmed"]] == [True, True]
    assert [bool(each.void) for each in stored] == [False, True, False, False]
    assert (changed.facts["cause"], changed.level, changed.note) == ("railroad", None, "idling")
    assert changed.facts["reason"].startswith("It was proposed as furnace (hvac).")
    assert rejected.author == "tester"
    async with opened(quarters) as pilot:
        assert "7 to review" in await press(pilot, "7")


async def test_unconfirmed_marks_are_amended_and_only_in_the_period_that_is_shown(quarters):
    shows = [
        Span(at(start, day), at(start, day) + 300) for start, day in [("22:25", 21), ("01:25", 22)]
    ]
    facts = {"cause": "other", "confirmed": False, "pattern": "[b]tv", "reason": "It babbled."}
    stays = [Entry("occupied", BEGAN, at("00:00")), Entry("occupied", at("01:00"), at("09:00"))]
    store_all(quarters, [*(sound(*each, "television", **facts) for each in shows), *stays])
    async with opened(quarters) as pilot:
        assert "[b]tv" in await press(pilot, "7")
        screen = await press(pilot, "down", "left", "left")
        assert "Fri Mar 21 22:00 to 00:00  5 to review" in screen
        assert "It babbled." in screen
        await press(pilot, "r")
        await submit(pilot, reason="it was the yard office")
        assert "12 to review" in await press(pilot, "f")
    void = marks(quarters)[-1]
    assert (void.amends, void.span, void.void) == (1, shows[0], "it was the yard office")


async def test_a_pattern_is_not_stored_at_all_if_someone_else_has_decided_on_part(quarters):
    async with opened(quarters) as pilot:
        await press(pilot, "7", "enter", "end")
        oldest = pilot.app.query_one("SoundsPanel ItemTable").chosen.entry
        await press(pilot, "escape", "y")
        store_all(quarters, [replace(oldest, void="a pump")])
        assert "reviewed meanwhile" in await press(pilot, "enter")
    assert [mark.void for mark in marks(quarters)] == ["a pump"]


async def test_without_a_watch_the_operator_says_which_meter_is_outside(tmp_path):
    path = make_quarters(tmp_path / "imported.db", watches=(), end=at("05:00"))
    async with dashboard(path, now=at("09:00")) as pilot:
        assert "• yard" not in await press(pilot, "7")
        await press(pilot, "i")
        assert "did you mean 'yard'" in await submit(pilot, outside="yarf")
        assert "cannot be both" in await submit(pilot, outside="bedside")
        assert "• yard" in await submit(pilot, outside="yard")


def test_the_tab_is_not_offered_for_other_work(tmp_path):
    def wanted(path):
        with Record(path) as record:
            return SoundsPanel.wanted(record)

    assert not wanted(make_quarters(tmp_path / "brief.db", watches=(), end=BEGAN + 3600))
    path = make_quarters(tmp_path / "long.db", watches=(), end=at("05:00"))
    assert wanted(path)
    with RecordWriter(path) as writer:
        writer.add_event(Event("start", BEGAN, data={"watches": [{"rule": "exposure"}]}))
    assert not wanted(path)


async def test_sounds_and_occupancy_are_marked_from_a_picked_span_amended_and_voided(quarters):
    async with opened(quarters) as pilot:
        await press(pilot, "3", "left", "space", "left", "h")
        assert "Type railroad, hvac or other" in await submit(pilot, note="shower")
        assert "type its instrument" in await submit(
            pilot, cause="Other", level="50", instrument=""
        )
        screen = await submit(pilot, level="", residual="36 dB", instrument="bedside")
        assert "▄ shower (tester)" in screen
        await press(pilot, "o")
        assert "covers no time" in await submit(pilot, start="22:00", to="")
        await submit(pilot, start="2025-03-21 22:00", to="2025-03-22 06:00")
        assert re.search(r"\noccupied +▄{60}", await press(pilot, "end"))
        await press(pilot, "6", "enter")
        await submit(pilot, residual="37")
        await press(pilot, "enter")
        await submit(pilot, void="wrong room")
    made, stay, amended, void = marks(quarters, amended=True)
    assert (made.span, made.instrument) == ((at("03:00"), at("03:10")), "bedside")
    assert made.facts == {"cause": "other", "residual": 36}
    assert (stay.kind, stay.span, stay.instrument) == ("occupied", (BEGAN, at("06:00")), None)
    assert (amended.amends, amended.facts) == (made.id, {"cause": "other", "residual": 37})
    assert (void.amends, void.void) == (amended.id, "wrong room")


async def test_a_watch_shows_its_causes_and_history_labels_what_it_proposes(quarters):
    async with opened(quarters) as pilot:
        assert "causes heating and cooling 9" in await press(pilot, "2")
        assert "night: heating and cooling 9" in await press(pilot, "4")
        await pilot.resize_terminal(80, 100)
        assert "L90" in await press(pilot, "enter")
        lane = next(
            line for line in (await press(pilot, "escape", "3")).split("\n") if "furnace " in line
        )
    assert lane.startswith("furnace")
    assert "░" in lane
    assert "▄" not in lane


async def test_two_watches_of_one_rule_differ_at_80_columns_and_a_day_is_no_night(tmp_path):
    watches = [{"hours": "22:00-06:00"}, {"hours": "09:00-17:00"}]
    path = make_quarters(tmp_path / "two.db", watches, end=at("13:00"))
    async with dashboard(path, now=at("13:00"), status=logging_status()) as pilot:
        screens = [await press(pilot, key) for key in "124"]
    for screen in screens:
        assert "22:00-06:00" in screen
        assert "09:00-17:00" in screen
    assert "50% of the day sleep" in screens[1]


async def test_an_empty_room_is_said_to_be_empty(tmp_path):
    path = make_quarters(tmp_path / "empty.db", [{}], end=BEGAN + 3600)
    store_all(path, [Entry("occupied", at("22:00", 23), at("06:00", 24))])
    async with dashboard(path, now=BEGAN + 3601, status=logging_status()) as pilot:
        screen = await press(pilot, "2")
    assert " EMPTY " in screen
    assert "The log has no occupied entry for this time" in screen


def test_a_lane_covers_each_period_that_its_sounds_touch():
    marked = [
        Heard(10, 20, "fan", False),
        Heard(35, 35, "train", False),
        Heard(-5, 1, "fan", False),
    ]
    heard = with_proposals(marked, [(Span(10, 20), "fan", False), (Span(39, 99), "fan", False)])
    lanes = {each.name: each.periods.tolist() for each in lanes_of(heard, np.arange(0.0, 60, 10))}
    assert lanes == {"fan": [2, 2, 0, 1, 1], "train": [0, 0, 0, 2, 0]}


async def test_the_log_reaches_the_last_of_thousands_of_sounds_and_can_hide_them(quarters):
    note = Entry("note", BEGAN + 9000, note="crew change")
    store_all(quarters, [note, *(sound(BEGAN + 5 * n, BEGAN + 5 * n + 4) for n in range(1, 3000))])
    async with opened(quarters) as pilot:
        assert "#3000 furnace" in await press(pilot, "6")
        assert "#2 furnace" in await press(pilot, "end")
        screen = await press(pilot, "f", "f")
    assert "crew change" in screen
    assert "furnace" not in screen
