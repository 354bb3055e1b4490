"""Marks from the keyboard."""

import asyncio
import threading
from dataclasses import replace
from datetime import datetime

import pytest

from railnoised import Entry, Event, Flag, Record, RecordWriter, Span
from railnoised.tui.marks.draft import Draft
from tests.tui.bunkhouse import EXCLUDED, NOW, ZONE, at, dashboard, logging_status, steady
from tests.tui.driving import burst, press, screen_text, settled


def new_marks(path):
    with Record(path) as record:
        return record.marks(amended=True, after=4)


async def submit(pilot, **texts):
    for row in pilot.app.screen.query("Horizontal"):
        label, field = row.children
        field.value = texts.pop(str(label.content).replace("from", "start"), field.value)
    assert not texts
    return await press(pilot, "enter")


async def test_a_note_typed_in_one_burst_is_stored_with_its_author(record):
    async with dashboard(record, status=logging_status()) as pilot:
        # These letters are keys of the dashboard, but not while a form is open.
        burst(pilot, "n", *"q1x", "tab", *"2", "enter")
        await settled(pilot)
        assert "tester2     #5 q1x" in await press(pilot, "6")
    (mark,) = new_marks(record)
    assert (mark.kind, mark.start, mark.note, mark.author) == ("note", NOW, "q1x", "tester2")


async def test_a_calibration_is_measured_from_the_meter_that_hears_the_tone(record):
    steady(record, "bedside", Span(NOW - 1, NOW + 12), 41.0)
    steady(record, "crew", Span(NOW - 1, NOW + 12), 113.92)
    async with dashboard(record, now=NOW + 13, status=logging_status()) as pilot:
        assert "crew reads a steady 113.92 dB" in await press(pilot, "c")
        await press(pilot, "enter")
    (mark,) = new_marks(record)
    assert (mark.kind, mark.instrument, mark.level) == ("calibration", "crew", 113.92)
    assert mark.span == (NOW + 2, NOW + 12)


async def test_bad_input_is_explained_and_nothing_typed_is_lost(record):
    async with dashboard(record, status=logging_status()) as pilot:
        await press(pilot, "c")
        assert "has no steady tone" in await submit(pilot, note="kept")
        assert "'loud' is not a level" in await submit(pilot, level="loud")
        assert "is not a sound level" in await submit(pilot, level="nan")
        assert "did you mean 'bedside'" in await submit(pilot, level="94", instrument="bedsde")
        assert "needs an author" in await submit(pilot, instrument="bedside", author=" ")
        assert new_marks(record) == []
        await submit(pilot, author="second shift")
        assert "second shift" in await press(pilot, "x")
        assert "has an end but no start" in await press(pilot, "enter")
        assert "type the reason" in await submit(pilot, start="-5m")
        await press(pilot, "escape")
    (mark,) = new_marks(record)
    assert (mark.level, mark.note, mark.author) == (94, "kept", "second shift")


async def test_a_busy_record_keeps_the_form_open(record, monkeypatch):
    monkeypatch.setattr("railnoised.record.lock.WriterLock.__init__.__defaults__", (0.01,))
    async with dashboard(record, status=logging_status()) as pilot:
        await press(pilot, "n")
        with RecordWriter(record):
            assert "another railnoised" in await submit(pilot, note="kept")
        await press(pilot, "enter")
    assert [mark.note for mark in new_marks(record)] == ["kept"]


async def test_backgrounds_events_and_weather_carry_their_facts(record):
    async with dashboard(record, status=logging_status()) as pilot:
        await press(pilot, "b", "enter", "e")
        assert "did you mean 'protector'" in await submit(pilot, facts="protectr=earmuff")
        await submit(pilot, facts="nrr=25  protector=earmuff")
        await press(pilot, "w")
        await submit(pilot, facts="wind_mph=6")
    background, event, weather = new_marks(record)
    assert (background.instrument, background.span) == ("bedside", (NOW - 31, NOW - 1))
    assert (event.kind, event.facts) == ("event", {"nrr": 25, "protector": "earmuff"})
    assert (weather.start, weather.facts) == (NOW, {"wind_mph": 6})


async def test_a_span_picked_on_the_plot_is_excluded_and_the_watch_follows(record):
    async with dashboard(record, status=logging_status()) as pilot:
        before = pilot.app.station.watch_states[0].value
        await press(pilot, "3", "left", "space", "left", "x")
        screen = await submit(pilot, note="fire drill")
        assert "X fire drill (tester)" in screen
        assert pilot.app.station.watch_states[0].value < before  # a train passed at 03:04
    (mark,) = new_marks(record)
    assert (mark.kind, mark.instrument) == ("exclude", "bedside")
    assert mark.span == (at("02:50"), at("03:10"))


async def test_amending_keeps_the_old_mark(record):
    async with dashboard(record, status=logging_status()) as pilot:
        assert "Amend mark 4: exclude by inspector" in await press(pilot, "6", "enter")
        assert "amended by #5" in await submit(pilot, to="01:20")
        await press(pilot, "enter")
        assert "VOID: it was a train" in await submit(pilot, void="it was a train")
        assert "The port is gone." not in await press(pilot, "f")
    shorter, void = new_marks(record)
    assert (shorter.amends, shorter.span, shorter.note) == (
        4,
        (EXCLUDED.start, at("01:20")),
        "thunder",
    )
    assert (void.amends, void.author) == (5, "tester")


@pytest.mark.parametrize("void", ["", "a compressor"])
async def test_a_recognised_tone_is_offered_until_it_is_confirmed_or_denied(record, void):
    tone = Span(NOW - 1, NOW + 19)
    steady(record, "bedside", tone, 94.1, Flag.CALIBRATION)
    with RecordWriter(record) as writer:
        data = {"level": 94.1}
        writer.add_event(Event("tone", tone.start, end=tone.end, instrument="bedside", data=data))
    async with dashboard(record, now=NOW + 20, status=logging_status()) as pilot:
        assert "Press t to log a calibration: 94.1 dB on bedside" in screen_text(pilot.app)
        await press(pilot, "t")
        assert "Press t" not in await submit(pilot, void=void)
        assert "Confirm the tone" not in await press(pilot, "t")
    (mark,) = new_marks(record)
    assert (mark.span, mark.void, mark.level) == (tone, void, None if void else 94.1)


def test_fields_that_are_left_alone_keep_their_exact_values():
    repeated = datetime(2025, 11, 2, 1, 30, 0, 123456, ZONE, fold=1).timestamp()
    facts = {"levels": [61.5, 62], "source": 'a "b" c', "self_loading": True}
    mark = Entry(
        "event", repeated, repeated + 9, level=94.123456789, note="a\nb", facts=facts, id=7
    )
    draft = Draft.amending(mark)
    texts = {field.label: field.text.replace("\n", r"\n") for field in draft.fields(ZONE, [], "me")}
    assert texts["from"] == "2025-11-02T01:30:00.123-06:00"
    assert draft.typed(texts, ZONE, NOW) == replace(mark, id=None, amends=7, author="me")
    edited = draft.typed(texts | {"facts": texts["facts"] + " nrr=3"}, ZONE, NOW)
    assert edited.facts == facts | {"nrr": 3}


async def test_a_slow_daemon_holds_up_neither_the_screen_nor_what_is_typed(record, monkeypatch):
    asked, answer, threads = threading.Event(), threading.Event(), []

    def ask(path, request, *_, **__):
        if request["op"] == "flush":
            threads.append(threading.current_thread())
            asked.set()
            answer.wait(10)

    monkeypatch.setattr("railnoised.operations.control_client.ask", ask)
    async with dashboard(record, status=logging_status(commit_every=60)) as pilot:
        burst(pilot, "b", *"q1x", "enter")
        assert await asyncio.to_thread(asked.wait, 10)
        answer.set()
        await settled(pilot)
    assert threading.main_thread() not in threads
    assert [(mark.kind, mark.note) for mark in new_marks(record)] == [("background", "q1x")]


async def test_equipment_is_stated_and_amended_in_a_form_of_its_own(record):
    async with dashboard(record, status=logging_status()) as pilot:
        assert "New equipment" in await press(pilot, "u")
        assert "Type meter or calibrator" in await submit(pilot)
        assert "'certified' cannot be" in await submit(pilot, role="calibrator", certified="May")
        await submit(pilot, certified="2025-01-02", level="94 114", serial="0012", **{"class": "1"})
        (mark,) = new_marks(record)
        pilot.app.field_log.amend(mark)
        await settled(pilot)
        await submit(pilot, level="114")
    facts = {"role": "calibrator", "class": 1, "certified": "2025-01-02", "serial": "0012"}
    assert (mark.start, mark.facts) == (None, {**facts, "levels": [94, 114]})
    amended = new_marks(record)[1]
    assert (amended.amends, amended.level, amended.facts) == (mark.id, 114, facts)
