import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Event
from railnoised_plugins.mqtt.protocol.logs import decode_entries
from railnoised_plugins.mqtt.protocol.rows import Rows
from railnoised_plugins.outputs.mqtt.row_order import RowOrder
from railnoised_plugins.outputs.mqtt.streams import Streams
from tests.plugins.stations import ORIGIN, T0, new_station, seconds

writes = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 9), st.booleans()), max_size=12)


@given(writes, st.integers(1, 7))
def test_rows_are_numbered_as_written_whatever_fills_their_holes(tmp_path_factory, writes, most):
    written = []
    with new_station(tmp_path_factory.mktemp("order") / "a.db") as writer, writer.transaction():
        following = RowOrder(writer.record)
        for first, count, seal in writes:
            writer.append("a", seconds(first, count))
            writer.append("b", seconds(first, 1))
            written += [T0 + t for t in range(first, first + count) if T0 + t not in written]
            if seal:
                writer.seal()
            assert following.counts()["a"] == len(written)
            assert following.read("a", len(written), 1).start.tolist() == written[-1:]
        for order in (following, RowOrder(writer.record)):
            read = []
            while len(read) < len(written):
                read += order.read("a", len(read) + 1, most).start.tolist()
            assert read == written
            for number in range(len(written), 0, -3):
                assert order.read("a", number, 1).start.tolist() == [written[number - 1]]


def test_a_row_deep_in_a_long_stretch(tmp_path):
    with new_station(tmp_path / "a.db") as writer:
        writer.append("a", seconds(0, 9000))
        piece = Streams(writer.record).piece(ORIGIN, "readings/a", 5999, 6002, 1000)
    assert piece.last == 6002
    assert Rows.decode(piece.payload).values == {"LAeq": [59.98, 59.99, 40, 40.01]}


@pytest.mark.parametrize("size", [100_000, 1_000_000])
def test_a_huge_event_does_not_stop_its_stream(tmp_path, size):
    with new_station(tmp_path / "a.db") as writer:
        writer.add_event(Event("spectrum", T0, "Kept.", data={"text": "x" * size}))
        writer.add_event(Event("next", T0))
        piece = Streams(writer.record).piece(ORIGIN, "events", 1, 2, 1000)
    (entry,) = decode_entries("events", piece.payload).entries
    assert (entry.message, list(entry.data)) == ("Kept.", ["text" if size < 2e5 else "left_out"])
