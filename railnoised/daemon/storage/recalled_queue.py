"""What waits to be stored from instruments' memories. It is never dropped to make room."""

import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from railnoised.daemon.alignment.gap_detector import gap_event
from railnoised.daemon.alignment.recalled import Recalled
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.operations.imports import store_once
from railnoised.record.writer import RecordWriter

_CELLS_PER_COMMIT = 200_000


class RecalledQueue:
    """A queue for the thread that writes. Any thread may read `cells`, its size."""

    def __init__(self) -> None:
        self.cells = 0
        self._waiting: deque[Recalled] = deque()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, recalled: Recalled) -> None:
        self._waiting.append(recalled)
        self.cells += recalled.cells

    def flush(self, writer: RecordWriter, write: Callable[[Recalled], None]) -> None:
        """Commit everything. If the storage fails, the rest goes on waiting."""
        while self._waiting:
            sizes = itertools.accumulate(each.cells for each in self._waiting)
            count = sum(1 for _ in itertools.takewhile(lambda n: n <= _CELLS_PER_COMMIT, sizes))
            batch = list(itertools.islice(self._waiting, max(count, 1)))
            with writer.transaction():
                for each in batch:
                    write(each)
            for _ in batch:
                self.cells -= self._waiting.popleft().cells


def store(recalled: Recalled, writer: RecordWriter) -> None:
    instrument, item = recalled
    if isinstance(item, Series):
        store_once.store_rows(writer, instrument, item)
    elif isinstance(item, Identity):
        assert item.time is not None
        store_once.store_identity(writer, instrument, item, item.time)
    elif isinstance(item, Event):
        for event in _still_true(item, writer):
            store_once.store_event(writer, event)
    else:
        store_once.store_marks(writer, [replace(item, instrument=instrument)])


def _still_true(event: Event, writer: RecordWriter) -> list[Event]:
    """A gap may have been filled since it was noticed, wholly or in part."""
    name = event.instrument
    if event.kind != "gap" or event.end is None or name not in writer.record.instruments():
        return [event]
    span = Span(event.time, event.end)
    holes = writer.record.series(name, span, []).gaps(span)
    return [event] if holes == [span] else [gap_event(name, hole) for hole in holes]
