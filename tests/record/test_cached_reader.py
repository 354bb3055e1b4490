"""A reader that remembers rows gives exactly what one that does not would give."""

import random

import numpy as np
import pytest

from railnoised import Entry, Series, Span
from railnoised.record.cached_reader import CachedRecord
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import RowTable
from railnoised.record.writer import RecordWriter
from tests.record.making import NOON, altered


def recalled(path, memory, span, names=None, instrument="meter"):
    """Compare the two readers, and give the memory for the next time."""
    with CachedRecord(path, memory) as recalling, Record(path) as plain:
        got, true = (each.whole_rows(instrument, span, names) for each in (recalling, plain))
    assert list(got.values) == list(true.values)
    for part in ("start", "end", "seconds", "flags"):
        np.testing.assert_array_equal(getattr(got, part), getattr(true, part))
    for name in true.values:
        np.testing.assert_array_equal(got[name], true[name])
    got.flags[:] = 255  # as a careless rule might
    return recalling.longest


@pytest.mark.parametrize("seed", range(3))
def test_through_new_rows_filled_holes_new_columns_and_moving_spans(writer, seed):
    chance, memory = random.Random(seed), None
    for name in ("meter", "twin"):
        writer.append(name, Series.of([0], 1, {"LAeq": 40}))
    for now in range(5, 400, 5):
        for name in ("meter", "twin"):
            starts = [now + n for n in range(3) if chance.random() < 0.9]
            start = chance.randrange(now) if chance.random() < 0.3 else now + 3
            for rows in (Series.of(starts, 1, {"LAeq": 40}), Series.of([start], 2, {"LAeq": 50})):
                writer.append(name, rows, displace=True)
        if now == 200:
            writer.append("meter", Series.of([-1], 1, {"LCeq": 70}))
        span = Span(chance.choice([0, 0, now - 60.5, now - 99]), chance.choice([500, now - 3]))
        names = chance.choice([None, None, None, ["LAeq"], ["LCeq", "LAeq"]])
        instrument = chance.choice(["meter"] * 5 + ["twin"])
        memory = recalled(writer.path, memory, span, names, instrument)


def test_only_new_rows_are_read_and_another_record_is_read_whole(tmp_path, monkeypatch):
    for name, level in (("a.db", 40), ("b.db", 60)):
        with RecordWriter(tmp_path / name) as writer:
            writer.append("meter", Series.of(np.arange(100), 1, {"LAeq": level}))
    memory = recalled(tmp_path / "a.db", None, Span(0, 90))
    recalled(tmp_path / "b.db", memory, Span(0, 100))

    read, asked = RowTable.read, []
    monkeypatch.setattr(RowTable, "read", lambda *given: asked.append(given[1]) or read(*given))
    with CachedRecord(tmp_path / "a.db", memory) as record:
        assert len(record.whole_rows("meter", Span(0, 100))) == 100
    assert asked == [89_000]


def test_kept_marks_are_reused_and_always_as_the_record_has_them(writer):
    with writer.transaction():
        for number in range(1200):
            writer.add_mark(Entry("note", NOON + number, author="A", facts={"number": number}))
    with CachedRecord(writer.path, None) as lasting:

        def marks():
            with CachedRecord(writer.path, None) as fresh, Record(writer.path) as plain:
                for options in ({"amended": True}, {"after": 1100, "limit": 3}, {}):
                    true = repr(plain.marks(**options))
                    assert repr(lasting.marks(**options)) == repr(fresh.marks(**options)) == true
                return fresh.marks()

        first = marks()
        writer.add_mark(Entry("note", author="B", amends=700))
        second = marks()
        assert [mark.id for mark in second] == [*range(1, 700), *range(701, 1202)]
        assert second[0] is first[0]
        for facts, number in (('{"number":5.0}', "5.0"), ('{"number":5}', "5")):
            altered(writer.path, f"UPDATE marks SET facts = '{facts}' WHERE id = 6")
            assert repr(marks()[5].facts["number"]) == number
        altered(writer.path, "DELETE FROM marks WHERE id = 1201")
        assert marks() == first
