"""A record as numbered streams, any part of which can be made into a message."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from railnoised import Record, Series
from railnoised_plugins.mqtt.protocol import topics
from railnoised_plugins.mqtt.protocol.logs import LOGS, encode_entries, wrapped
from railnoised_plugins.mqtt.protocol.rows import encode_rows
from railnoised_plugins.outputs.alerts import newest_event
from railnoised_plugins.outputs.mqtt.row_order import RowOrder

_ENTRIES_PER_READ = 200


class Batch(NamedTuple):
    """A message, and the number of the last item in it."""

    payload: bytes
    last: int


class Streams:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._order = RowOrder(record)
        self._counts = dict.fromkeys(LOGS, 0)

    def counts(self) -> dict[str, int]:
        """How many items each stream has now: the logs first, and no empty ones."""
        record, counts = self._record, self._counts
        with record.snapshot():
            counts["marks"] += len(record.marks(amended=True, after=counts["marks"]))
            counts["identities"] += len(record.identities(after=counts["identities"]))
            counts["events"] = newest_event(record)
            counts["imports"] = len(record.imports())
            counts["seals"] = seal.id if (seal := record.newest_seal()) else 0
            for instrument, count in self._order.counts().items():
                counts[topics.stream_of(topics.ROWS, instrument)] = count
                stream = topics.stream_of(topics.DISPLACED, instrument)
                counts.setdefault(stream, 0)
                while found := record.displaced(instrument, skip=counts[stream], limit=1000):
                    counts[stream] += len(found)
        return {stream: count for stream, count in counts.items() if count}

    def piece(self, origin: str, stream: str, first: int, last: int, cells: int) -> Batch:
        """The first of the items in a range: about `cells` numbers' worth, and at least one."""
        if stream in LOGS:
            most = min(last - first + 1, _ENTRIES_PER_READ, max(cells // 30, 1))
            payload, count = encode_entries(origin, _LOG_READERS[stream](self._record, first, most))
            return Batch(payload, first + count - 1)
        kind, _, text = stream.partition("/")
        instrument = topics.name_in(text)
        width = len(self._record.quantities(instrument)) + 2
        most = min(last - first + 1, max(cells // width, 1))
        read = self._order.read if kind == topics.ROWS else self._displaced
        rows = read(instrument, first, most)
        return Batch(encode_rows(origin, first, rows), first + len(rows) - 1)

    def _displaced(self, instrument: str, first: int, most: int) -> Series:
        rows = Series.joined(self._record.displaced(instrument, skip=first - 1, limit=most))
        backward = (rows.start[1:] < rows.end[:-1] - 1e-4).nonzero()[0]
        return rows.take(slice(backward[0] + 1)) if len(backward) else rows


_Fields = list[dict[str, Any]]


def _events(record: Record, first: int, most: int) -> _Fields:
    return [{"id": 0, **asdict(event)} for event in record.events(after=first - 1, limit=most)]


def _marks(record: Record, first: int, most: int) -> _Fields:
    names = [name for name in LOGS["marks"].model_fields if name != "time"]
    return [
        {"id": 0, "time": mark.made, **{name: getattr(mark, name) for name in names}}
        for mark in map(wrapped, record.marks(amended=True, after=first - 1, limit=most))
    ]


def _identities(record: Record, first: int, most: int) -> _Fields:
    return [
        {"id": number, "time": at, "instrument": instrument}
        | {key: value for key, value in asdict(identity).items() if key not in ("channel", "time")}
        for number, at, instrument, identity in record.identities(after=first - 1)[:most]
    ]


def _imports(record: Record, first: int, most: int) -> _Fields:
    return [file._asdict() for file in record.imports()[first - 1 :][:most]]


def _seals(record: Record, first: int, most: int) -> _Fields:
    return [seal._asdict() for seal in record.seals(after=first - 1, limit=most)]


_LOG_READERS: dict[str, Callable[[Record, int, int], _Fields]] = {
    "marks": _marks,
    "identities": _identities,
    "events": _events,
    "imports": _imports,
    "seals": _seals,
}
