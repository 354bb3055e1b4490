import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Entry, Event, Identity, InputError, Span
from railnoised.record import seals
from tests.record.making import NOON, sql
from tests.support import cli_json

texts = st.text(st.characters(exclude_categories=["Cs"]), max_size=20)
times = st.floats(-1e9, 5e9)
facts = st.dictionaries(texts, st.none() | st.integers() | times | texts | st.lists(times))


def test_marks_and_events_come_back_as_given_and_verify(writer):
    @given(times, texts, facts, st.none() | st.floats(-100, 200))
    def round_trip(at, text, data, level):
        event = Event(text, at, text, end=at + 1e-6, instrument=text, data=data)
        number = writer.add_event(event)
        assert writer.record.events(after=number - 1) == [replace(event, id=number)]
        mark = Entry("event", at, level=level, note=text, facts=data, author=f"x{text}", made=at)
        number = writer.add_mark(mark).id
        assert writer.record.marks(after=number - 1) == [replace(mark, id=number)]

    with writer.transaction():
        round_trip()
        writer.seal()
    assert cli_json("verify", writer.path)["intact"]


def test_what_json_or_sqlite_cannot_hold_is_stored_as_near_as_can_be(writer):
    data = {"level": math.nan, "bands": np.array([1.5]), 7: date(2025, 3, 22), "raw": "\udcff"}
    writer.add_event(Event("tone", NOON, "port \udcff", data=data))
    (event,) = writer.record.events()
    assert event.message == "port \\udcff"
    assert event.data == {"level": None, "bands": [1.5], "7": "2025-03-22", "raw": "\udcff"}
    with pytest.raises(InputError, match="no valid time"):
        writer.add_event(Event("tone", math.nan))


def test_events_are_chosen_by_span_kind_and_instrument(writer):
    writer.add_event(Event("outage", 10, end=30, instrument="array"))
    writer.add_event(Event("start", 20))
    writer.add_event(Event("tone", 40, instrument="array.1"))
    writer.add_event(Event("tone", 50, instrument="mast"))

    def ids(*arguments, **keywords):
        return [event.id for event in writer.record.events(*arguments, **keywords)]

    assert ids(Span(25, 50)) == [1, 3]
    assert ids(kinds=["tone", "start"], after=2) == [3, 4]
    assert ids(instrument="array.1") == [1, 2, 3]
    assert ids(limit=2, newest_first=True) == [4, 3]


def test_an_amendment_replaces_a_mark_and_keeps_it(writer):
    mark = Entry("exclude", NOON, NOON + 60, author="hygienist")
    writer.add_mark(mark)
    writer.add_mark(replace(mark, end=NOON + 90, amends=1, author="inspector"))
    assert [(m.id, m.end, m.author) for m in writer.record.marks()] == [(2, NOON + 90, "inspector")]
    assert [m.end for m in writer.record.marks(amended=True)] == [NOON + 60, NOON + 90]
    for bad, told in [
        (replace(mark, amends=1), "amended by mark 2"),
        (replace(mark, amends=3), "no mark 3"),
        (replace(mark, amends=0), "no mark 0"),
        (replace(mark, amends=10**30), "no mark 1000"),
        (replace(mark, author=" "), "needs an author"),
    ]:
        with pytest.raises(InputError, match=told):
            writer.add_mark(bad)


def test_an_identity_or_a_description_is_stored_only_when_it_changes(writer):
    slow, fast = (Identity(serial="7", settings={"response": each}) for each in ("slow", "fast"))
    stored = [writer.add_identity("meter", each, NOON) for each in (slow, slow, fast, slow)]
    assert stored == [True, False, True, True]
    assert [each.identity for each in writer.record.identities("meter.1")] == [slow, fast, slow]
    for zone in ("UTC", "UTC", "America/Chicago"):
        writer.describe("yard \udcff", zone)
    assert sql(writer.path, "SELECT count(*) FROM station") == [(2,)]
    assert writer.record.zone.key == "America/Chicago"


def test_many_entries_are_sealed_in_parts_and_only_once(writer, monkeypatch):
    monkeypatch.setattr(seals, "_LOG_ROWS_PER_SEAL", 2)
    monkeypatch.setattr("railnoised.record.verifying.chain._SEALS_PER_READ", 2)
    for number in range(5):
        writer.add_event(Event("beam", number))
    writer.seal()
    writer.seal()
    assert [(s.first_id, s.last_id) for s in writer.record.seals()] == [(1, 2), (3, 4), (5, 5)]
    found = cli_json("verify", writer.path)
    assert (found["intact"], found["entries"], found["newest_seal"]["id"]) == (True, 5, 3)
