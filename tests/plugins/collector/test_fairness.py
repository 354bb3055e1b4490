"""No one station or message costs the others their turn."""

from railnoised import Record
from railnoised_plugins.collector.delivery import sort_messages
from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol.encoding import encode
from railnoised_plugins.mqtt.protocol.rows import Rows
from tests.plugins.collector.bench import status
from tests.plugins.stations import ORIGIN, T0

DAY = 86400


def rows(station, count, first=1, **fields):
    fields = {
        "origin": ORIGIN,
        "first": first,
        "time": T0,
        "values": {"LAeq": [41] * count},
    } | fields
    return Message(f"railnoised/{station}/readings/a", encode(**fields))


def taken(*messages):
    deliveries, _ = sort_messages(messages, "railnoised", T0)
    return {each.station: sum(run.rows.count for run in each.runs) for each in deliveries}


def test_a_delivery_takes_a_bounded_time_span_from_each_station():
    months = rows("odd", 2000, duration=30 * DAY)
    assert taken(months, rows("odd", 1, time=0), rows("good", 20_000)) == {
        "odd": 24,
        "good": 20_000,
    }
    wide = {name: [41] * 700 for name in ("LAeq", "LCeq", "LZeq")}
    assert taken(rows("odd", 0, duration=DAY, values=wide)) == {"odd": 500}


def test_the_rest_is_asked_for_again(bench):
    counts = {"readings/a": 30}
    sparse = rows("camp-1", 30, offset=[n * 30 * DAY for n in range(30)], flags=[1] * 30)
    bench.give([sparse, status("camp-1", counts=counts)])
    assert bench.give([status("camp-1", counts=counts)], 60)["ranges"] == {"readings/a": [[25, 30]]}


def test_an_unforeseen_fault_stays_with_its_station(bench, monkeypatch):
    for name in ("series", "rows"):
        original = getattr(Rows, name)

        def failing(self, original=original):
            if self.first == 13:
                raise MemoryError
            return original(self)

        monkeypatch.setattr(Rows, name, failing)
    bench.give([rows("odd", 1, first=13), rows("camp-1", 3)])
    assert bench.problems == {"odd": "MemoryError"}
    with Record(bench.path()) as record:
        assert len(record.latest("a", 9)) == 3
