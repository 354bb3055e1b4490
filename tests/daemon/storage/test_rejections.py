"""What a table cannot take is kept aside and reported, and its neighbors are stored."""

import math
import time
from types import SimpleNamespace

import pytest

from railnoised import Event, Quantity, RecordWriter, Series
from railnoised.daemon.alignment.recalled import Recalled
from railnoised.daemon.storage.write_queue import WriteQueue
from railnoised.model.measurements.quantity import Combine
from tests.daemon import logged
from tests.record.making import NOON
from tests.support import cli_json, daemon, wait_for


def rows(first, count, unit="v", name="cell"):
    declared = [Quantity(name, unit, Combine.LAST, 1, (0, 99))]
    starts = [NOON + first + n for n in range(count)]
    return Series.of(starts, 1, {"LAeq": 40.0, name: 12.5}, declared=declared)


@pytest.fixture
def writer(tmp_path):
    with RecordWriter(tmp_path / "s.db") as writer:
        writer.append("a.left", rows(0, 1))
        yield writer


@pytest.mark.parametrize("recalled", [False, True])
@pytest.mark.parametrize("bad", [{"unit": "V"}, {"name": "CELL"}])
def test_a_bad_quantity_costs_no_other(writer, bad, recalled):
    queue = WriteQueue()
    for each in (rows(1, 2), rows(3, 2, **bad)):
        if recalled:
            queue.recalled.add(Recalled("a.left", each))
        else:
            queue.rows.add("a.left", each)
    queue.flush(writer)
    stored = writer.record.series("a.left")
    assert stored["LAeq"].tolist() == [40] * 5
    assert stored["cell"][:3].tolist() == [12.5] * 3
    assert len(stored.having("cell")) == 3
    (event,) = writer.record.events(kinds=["rejected"])
    name = bad.get("name", "cell")
    assert event.data["units"] == {name: bad.get("unit", "v")}
    assert event.data["values"][name][-2:] == [12.5, 12.5]
    assert queue.rejections.problem("a") == event.message
    assert queue.rejections.problem("b") is None


@pytest.mark.parametrize("start", [math.nan, 1e15, NOON + 1.5])
def test_a_bad_row_costs_no_other(writer, start):
    queue = WriteQueue()
    queue.rows.add("b", Series.of([NOON + 1, start, NOON + 3], 1, {"LAeq": [41, 42, 43]}))
    queue.flush(writer)
    assert writer.record.series("b")["LAeq"].tolist() == [41, 43]
    assert [e.data["values"] for e in writer.record.events(kinds=["rejected"])] == [{"LAeq": [42]}]


def test_a_rejection_stands_until_rows_are_stored_whole_a_minute_later(writer, monkeypatch):
    queue = WriteQueue()
    queue.add(lambda writer: writer.add_event(Event("odd", math.nan)))
    for each in (rows(1, 1, "V"), rows(2, 1)):
        queue.rows.add("a.left", each)
        queue.flush(writer)
        assert "stores cell in v, not V" in queue.rejections.problem("a")
        assert "no valid time" in queue.rejections.problem(None)
    passed = 61
    later = SimpleNamespace(monotonic=lambda: time.monotonic() + passed)
    monkeypatch.setattr("railnoised.daemon.storage.rejections.time", later)
    queue.rows.add("a.left", rows(3, 1, "V"))
    queue.flush(writer)
    assert queue.rejections.problem("a")
    passed += 61
    queue.rows.add("a.left", rows(4, 1))
    queue.flush(writer)
    assert (queue.rejections.problem("a"), queue.rejections.problem(None)) == (None, None)


def test_a_station_logs_on_after_a_unit_changes_and_is_not_healthy(tmp_path):
    with RecordWriter(tmp_path / "station.db") as writer:
        declared = [Quantity("LAFmax", "Pa", Combine.MAXIMUM, 1, (0, 99))]
        writer.append("a", Series.of([NOON], 1, {"LAFmax": 1.0}, declared=declared))
    path = logged.station(tmp_path, {"a": 'driver = "simulator"'})
    with daemon(path):
        wait_for(lambda: logged.alerts(path, "rejected:a") == ["alert"])
        status = cli_json("status", path.with_suffix(".db"))
    assert not status["healthy"]
    assert "a stores LAFmax in Pa, not dB" in status["problems"][0]
    stored = logged.rows(path, "a")
    assert len(stored.having("LAeq")) == len(stored) - 1 > 0
