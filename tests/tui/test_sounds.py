"""Sounds and occupancy in the dashboard: the Sounds tab, the forms, and the labels in plots."""

import io
import re
import shutil
import sqlite3
from collections import Counter
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from rich.console import Console

from railnoised import Entry, Event, InputError, Record, RecordWriter, Series, Span
from railnoised.operations.field_log.store import store_all
from railnoised.tui.app import Dashboard
from railnoised.tui.finding_text import details
from railnoised.tui.marks import turns
from railnoised.tui.marks.sound import SoundDraft
from railnoised.tui.panels.verdicts import Verdicts
from railnoised.tui.plotting.lanes import Heard, lanes_of, with_proposals
from railnoised_plugins.rules.sleeping_quarters.panel import SoundsPanel, decisions
from railnoised_plugins.rules.sleeping_quarters.panel.backlog import Finder
from tests.tui.bunkhouse import NOW, ZONE, at, dashboard, logging_status, steady
from tests.tui.driving import burst, press, screen_text, settled
from tests.tui.test_field_log import submit

BEGAN = at("22:00", 21)
# Ten minutes in every thirty, from 22:10. The eleventh run is still going on at 03:12.
RUNS = [Span(BEGAN + 600 + 1800 * n, BEGAN + 1200 + 1800 * n) for n in range(11)]
WATCH = {"hours": "22:00-06:00", "outside": "yard"}


def make_quarters(path, watches=(WATCH,), end=NOW - 1, began=BEGAN):
    """A furnace of 58 dB over a floor of 35, and a yard that does not hear it."""
    times, random = np.arange(began, end), np.random.default_rng(1)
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


@pytest.fixture(scope="module")
def first_quarters(tmp_path_factory):
    return make_quarters(tmp_path_factory.mktemp("camp") / "camp.db", end=at("03:15"))


@pytest.fixture
def quarters(first_quarters, tmp_path):
    return shutil.copy(first_quarters, tmp_path / "camp.db")


@pytest.fixture(autouse=True)
def no_ticks(monkeypatch):
    """The clock stands still, so a tick would only cost time, and most on a busy machine."""
    monkeypatch.setattr(Dashboard, "set_interval", lambda *_: None)


def opened(path, now="03:15"):
    return dashboard(path, now=at(now), status=logging_status(instruments=[]))


async def typed(pilot, *keys):
    """Quicker than `press`, where no key waits for what another has begun to load."""
    burst(pilot, *keys)
    await settled(pilot)
    return screen_text(pilot.app)


def backlog_of(path):
    finder = Finder()
    with Record(path) as record:
        return list(iter(lambda: finder.step(None, record), None))[-1]


def decided(path, backlog, sounds, decision, **texts):
    with Record(path) as record:
        return decisions.marks_for(sounds, decision, backlog.last_mark, record, texts)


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
        assert "going on" in await typed(pilot, "escape", "enter")
        assert "It may still be going on" in await press(pilot, "y")
    stored = sorted(marks(quarters), key=lambda mark: mark.start)
    assert [is_run(*each) for each in zip(stored, RUNS[:10], strict=True)] == [True] * 10
    said = {(each.author, each.facts["confirmed"], round(each.level)) for each in stored}
    assert said == {("R. Diaz", True, 58)}
    with Record(quarters) as record:
        assert record._last_sealed_mark() == 10


async def test_keys_typed_ahead_decide_on_one_sound_each(quarters):
    async with opened(quarters) as pilot:
        await press(pilot, "7")
        screen = await typed(pilot, "enter", "down", "y", "r", "y")
        assert "8 to review  #3 stored, by tester" in screen
        await press(pilot, "a")
        assert "Type railroad, hvac or other as" in await submit(pilot, cause="train")
        assert "both a level and a residual" in await submit(pilot, cause="other", residual="35")
        assert "7 to review" in await submit(pilot, cause="Railroad", note="idling")
    first, rejected, third, _, changed = stored = marks(quarters)
    assert all(map(is_run, stored, [RUNS[n] for n in (9, 8, 7, 6, 6)]))
    assert [first.facts["confirmed"], third.facts["confirmed"]] == [True, True]
    assert [bool(each.void) for each in stored] == [False, True, False, True, False]
    assert (changed.facts["cause"], changed.level, changed.note) == ("railroad", None, "idling")
    assert changed.facts["reason"].startswith("It was proposed as furnace (hvac).")
    assert rejected.author == "tester"
    assert len(backlog_of(quarters).sounds) == 7


def test_a_sound_that_is_given_another_cause_is_not_proposed_again(quarters):
    backlog = backlog_of(quarters)
    texts = {"cause": "other", "note": "fan", "level": "", "residual": "35"}
    store_all(quarters, decided(quarters, backlog, backlog.sounds[1:], decisions.recaused, **texts))
    assert [each.going_on for each in backlog_of(quarters).sounds] == [True]
    assert Counter((mark.facts["cause"], mark.void) for mark in marks(quarters)) == {
        ("hvac", "its cause was changed to other"): 10,
        ("other", ""): 10,
    }


@pytest.mark.parametrize("facts", [{"pattern": "furnace"}, {}])
def test_a_sound_is_not_decided_again_although_its_times_differ(quarters, facts):
    backlog = backlog_of(quarters)
    other = sound(RUNS[0].start + 20, RUNS[0].end - 20, **facts)
    store_all(quarters, [replace(other, void="a pump")])
    with pytest.raises(InputError, match="reviewed meanwhile"):
        decided(quarters, backlog, backlog.sounds[-1:], decisions.confirmed)
    assert len(decided(quarters, backlog, backlog.sounds[:-1], decisions.confirmed)) == 10


def test_a_sound_can_be_confirmed_again_after_its_mark_was_moved_away(quarters):
    def confirm_the_oldest():
        backlog = backlog_of(quarters)
        assert is_run(backlog.sounds[-1], RUNS[0])
        return store_all(
            quarters, decided(quarters, backlog, backlog.sounds[-1:], decisions.confirmed)
        )

    assert confirm_the_oldest() == [1]
    store_all(quarters, [replace(sound(BEGAN, BEGAN + 60), amends=1)])
    assert confirm_the_oldest() == [3]


def test_a_day_that_could_not_be_read_is_tried_again(quarters):
    finder, fault = Finder(), sqlite3.OperationalError("disk I/O error")
    with Record(quarters) as record:
        finder.step(None, record)
        with mock.patch.object(record, "series", side_effect=fault), pytest.raises(type(fault)):
            finder.step(None, record)
        assert len(finder.step(None, record).sounds) == 11


async def test_unconfirmed_marks_are_amended_and_only_in_the_period_that_is_shown(quarters):
    shows = [
        Span(at(start, day), at(start, day) + 300) for start, day in [("22:25", 21), ("01:25", 22)]
    ]
    facts = {"cause": "other", "confirmed": False, "pattern": "[b]tv", "reason": "It babbled."}
    stays = [Entry("occupied", BEGAN, at("00:00")), Entry("occupied", at("01:00"), at("09:00"))]
    store_all(quarters, [*(sound(*each, "television", **facts) for each in shows), *stays])
    async with opened(quarters) as pilot:
        assert "[b]tv" in await press(pilot, "7")
        screen = await typed(pilot, "down", "left", "left")
        assert "Fri Mar 21 22:00 to 00:00  5 to review" in screen
        assert "It babbled." in screen
        await press(pilot, "r")
        await submit(pilot, reason="it was the yard office")
        assert "12 to review" in await press(pilot, "f")
    void = marks(quarters)[-1]
    assert (void.amends, void.span, void.void) == (1, shows[0], "it was the yard office")


async def test_what_someone_else_decides_meanwhile_is_never_overruled(quarters, monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE", 0.02)
    *_, next_oldest, oldest = (each.entry for each in backlog_of(quarters).sounds)
    async with opened(quarters) as pilot:
        await press(pilot, "7", "y")
        with turns.one_at_a_time(quarters):
            assert "Another dashboard is still storing" in await press(pilot, "enter")
            store_all(quarters, [replace(oldest, void="a pump")])
        assert "reviewed meanwhile" in await press(pilot, "enter")
        await typed(pilot, "escape")
        pilot.app.tick()
        await settled(pilot)
        assert "10 to review" in await typed(pilot, "enter", "end")
        # The chosen sound goes, and the key that was meant for it finds another.
        store_all(quarters, [replace(next_oldest, void="a fan")])
        pilot.app.tick()
        await settled(pilot)
        assert "one sound of furnace (hvac), Fri Mar 21 23:10" in await press(pilot, "y")
    assert [mark.void for mark in marks(quarters)] == ["a pump", "a fan"]


async def test_a_verdict_is_not_shown_while_a_new_mark_may_overturn_it(tmp_path):
    path = make_quarters(tmp_path / "night.db", [{"hours": "22:00-06:00"}], end=at("06:30"))
    async with opened(path, "06:30") as pilot:
        assert "51.7      55  PASS prov." in await press(pilot, "4")
        store_all(path, [sound(*run, level=58.0) for run in RUNS])
        with mock.patch.object(Verdicts, "load"):  # as if a long record took its time
            pilot.app._marked()
            screen = await typed(pilot)
        assert "judging…" in screen
        assert not re.search("PASS|1 pass|51.7  ", screen)
        store_all(path, [Entry("note", BEGAN, note="the furnace is marked")])
        pilot.app._marked()
        assert re.search(r"Leq\(8\) 3\d\.\d +55  PASS prov", await typed(pilot))


async def test_a_narrow_overview_and_the_sounds_tab_keep_nothing_back(tmp_path):
    path, rooms = tmp_path / "two.db", ("car1", "car2")
    for room in rooms:
        steady(path, room, Span(BEGAN, BEGAN + 1800), 75.0)
    watch = {"rule": "sleeping-quarters", "facts": {"hours": "22:00-06:00"}}
    with RecordWriter(path) as writer:
        writer.describe("camp", ZONE.key)
        watches = [{**watch, "instrument": room} for room in rooms]
        writer.add_event(Event("start", BEGAN, data={"watches": watches}))
    async with dashboard(path, now=BEGAN + 1801, status=logging_status(instruments=[])) as pilot:
        assert " FAIL prov.   car1" in screen_text(pilot.app)  # it has no calibration
        screen = await press(pilot, "7")
    assert "car1 (1 of 2 rooms)" in screen
    assert "Press i for car2." in screen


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


async def test_sounds_and_occupancy_are_marked_from_a_picked_span_amended_and_voided(tmp_path):
    steady(quarters := tmp_path / "room.db", "bedside", Span(BEGAN, at("03:15")), 35.0)
    with RecordWriter(quarters) as writer:
        writer.describe("camp", ZONE.key)
    async with opened(quarters) as pilot:
        await press(pilot, "3")
        await typed(pilot, "left", "space", "left", "h")
        screen = await submit(pilot, note="shower", cause="Other", residual="36 dB")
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


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        ({"note": "shower"}, "Type railroad, hvac or other"),
        ({"cause": "other", "level": "50", "instrument": ""}, "type its instrument"),
    ],
)
def test_a_sound_needs_a_cause_and_its_level_a_meter(texts, complaint):
    draft = SoundDraft("sound", *RUNS[0], "bedside")
    given = {each.label: each.text for each in draft.fields(ZONE, ["bedside"], "tester")}
    with pytest.raises(InputError, match=complaint):
        draft.typed(given | texts, ZONE, NOW)


async def test_a_watch_shows_its_causes_and_history_labels_what_it_proposes(quarters):
    async with opened(quarters) as pilot:
        assert "causes heating and cooling 9" in await press(pilot, "2")
        assert "night: heating and cooling 9" in await press(pilot, "4")
        console = Console(width=76, file=io.StringIO())
        console.print(details(pilot.app.station.watch_states[0], ZONE))
        assert "L90" in console.file.getvalue()
        lane = next(line for line in (await press(pilot, "3")).split("\n") if "furnace " in line)
    assert lane.startswith("furnace")
    assert "░" in lane
    assert "▄" not in lane


async def test_two_watches_of_one_rule_differ_at_80_columns_and_a_day_is_no_night(tmp_path):
    watches = [{"hours": "22:00-06:00"}, {"hours": "09:00-17:00"}]
    path = make_quarters(tmp_path / "two.db", watches, at("13:00"), began=at("05:00"))
    async with opened(path, "13:00") as pilot:
        screens = [screen_text(pilot.app), await press(pilot, "2"), await press(pilot, "4")]
    for screen in screens:
        assert "22:00-06:00" in screen
        assert "09:00-17:00" in screen
    assert "50% of the day sleep" in screens[1]


async def test_an_empty_room_is_said_to_be_empty(tmp_path):
    path = make_quarters(tmp_path / "empty.db", [{}], end=at("06:30"))
    store_all(path, [Entry("occupied", at("22:00", 23), at("06:00", 24))])
    async with opened(path, "06:30") as pilot:
        screen = await press(pilot, "2")
        assert " EMPTY " in screen
        assert "The log has no occupied entry for this time" in screen
        store_all(path, [Entry("occupied", BEGAN, at("06:00"))])
        pilot.app._marked()
        assert re.search("PASS .* provisional  empty now", await typed(pilot))
        await press(pilot, "7")
        assert "Nothing is listed for this period. Press f for all 11." in await typed(
            pilot, "left"
        )


def test_a_lane_covers_each_period_that_its_sounds_touch():
    marked = [
        Heard(10, 20, "fan", False),
        Heard(35, 35, "train", False),
        Heard(-5, 1, "fan", False),
    ]
    heard = with_proposals(marked, [(Span(10, 20), "fan", False), (Span(39, 99), "fan", False)])
    lanes = {each.name: each.periods.tolist() for each in lanes_of(heard, np.arange(0.0, 60, 10))}
    assert lanes == {"fan": [2, 2, 0, 1, 1], "train": [0, 0, 0, 2, 0]}


async def test_the_log_reaches_the_last_of_thousands_of_sounds_and_can_hide_them(tmp_path):
    steady(quarters := tmp_path / "log.db", "bedside", Span(BEGAN, BEGAN + 9), 35.0)
    note = Entry("note", BEGAN + 9000, note="crew change")
    sounds = [sound(BEGAN + 5 * n, BEGAN + 5 * n + 4) for n in range(1, 3000)]
    store_all(quarters, [note, *sounds[:-1], replace(sounds[-1], note="")])
    async with opened(quarters) as pilot:
        assert "#3000 hvac" in await press(pilot, "6")
        assert "#2 furnace" in await press(pilot, "end")
        screen = await typed(pilot, "f", "f")
    assert "crew change" in screen
    assert "furnace" not in screen
