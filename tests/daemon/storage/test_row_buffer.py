"""What waits in memory, and how it reaches the record."""

import sqlite3
import tracemalloc

import numpy as np
import pytest

from railnoised import Event, Quantity, Series, Span
from railnoised.daemon.storage.row_buffer import RowBuffer
from railnoised.daemon.storage.write_queue import WriteQueue
from railnoised.record.writer import RecordWriter


def rows(first, count=1, name="LAeq", **more):
    return Series.of(np.arange(first, first + count), 1, {name: np.full(count, 40.0)}, **more)


def emptied(backlog):
    kept = {}
    while backlog:
        for name, piece in list(backlog.oldest()):
            kept.setdefault(name, []).extend(piece.start.tolist())
            backlog.remove(name)
    return kept


@pytest.fixture
def writer(tmp_path):
    with RecordWriter(tmp_path / "night.db") as writer:
        yield writer


def test_memory_is_bounded_and_every_second_is_kept_or_reported():
    backlog = RowBuffer(200_000)
    tracemalloc.start()
    for first in range(0, 30_000, 100):
        backlog.add("a", rows(first, 100))
        backlog.add("b", rows(first, 100))
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used < 400_000  # all of it would take 2.4 MB
    for name, kept in emptied(backlog).items():
        assert backlog.lost[name] == Span(0, kept[0])
        assert kept == list(range(int(kept[0]), 30_000))


def test_a_loss_across_a_step_back_of_the_clock_covers_both_sides():
    backlog = RowBuffer(1)
    backlog.add("a", rows(5000, 10))
    backlog.add("a", rows(1400, 10))
    assert backlog.lost == {"a": Span(1400, 5010)}


def test_events_beyond_the_limit_are_counted(writer):
    queue = WriteQueue()
    for _ in range(20_007):
        queue.add(lambda writer: None)
    queue.flush(writer)
    assert not queue
    assert [event.message[:18] for event in writer.record.events()] == ["7 events were lost"]


def test_what_cannot_be_stored_holds_nothing_else_up(writer):
    def depth(first, unit):
        return rows(first, name="depth", declared=[Quantity("depth", unit, "mean")])

    writer.append("gauge", depth(0, "m"))
    queue = WriteQueue()
    queue.add(lambda writer: writer.add_event(Event(None, 1)))
    queue.add(lambda writer: writer.add_event(Event("fine", 1)))
    # An SQL error comes as the same class of exception as a full disk.
    queue.add(lambda writer: sqlite3.connect(":memory:").execute("SELECT * FROM nowhere"))
    queue.rows.add("gauge", depth(1, "ft"))
    queue.rows.add("meter", rows(1))
    queue.flush(writer)
    assert not queue
    fine, rejected = writer.record.events()
    assert (fine.kind, rejected.kind) == ("fine", "rejected")
    assert rejected.data["values"] == {"depth": [40]}
    assert writer.record.extent("meter") == Span(1, 2)
