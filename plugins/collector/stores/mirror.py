"""Writing a station's rows and logs into another record."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from railnoised import InputError, RecordWriter, Series, Span
from railnoised_plugins.mqtt.protocol.encoding import compact
from railnoised_plugins.mqtt.protocol.logs import (
    EventEntry,
    IdentityEntry,
    ImportEntry,
    LogEntry,
    MarkEntry,
    SealEntry,
)


class Mirror:
    """A writer of a station's items into a record, for use inside a transaction.

    With `once`, it skips what the record already holds.
    """

    def __init__(self, writer: RecordWriter) -> None:
        self._writer, self._record = writer, writer.record

    def add_rows(self, instrument: str, rows: Series) -> None:
        """A row whose time is taken by a different one is kept aside."""
        try:
            self._writer.append(instrument, rows)
        except InputError:
            if len(rows) == 1:
                self.add_displaced(instrument, rows, once=True)
            else:
                self.add_rows(instrument, rows.take(slice(len(rows) // 2)))
                self.add_rows(instrument, rows.take(slice(len(rows) // 2, None)))

    def add_displaced(self, instrument: str, rows: Series, *, once: bool) -> None:
        if once and len(rows):
            span = Span(float(rows.start.min()) - 0.001, float(rows.end.max()))
            held = Series.joined(self._record.displaced(instrument, span))
            rows = rows.take(np.array(_fresh(_row_keys(rows), _row_keys(held))))
        if len(rows):
            self._writer.add_displaced(instrument, rows)

    def add_entries(self, origin: str, entries: Sequence[LogEntry], *, once: bool) -> None:
        """Entries of one log, in the order written."""
        for entry in self._not_held(entries) if once else entries:
            match entry:
                case EventEntry():
                    self._writer.add_event(entry.event())
                case IdentityEntry():
                    self._writer.add_identity(entry.instrument, entry.identity(), entry.time)
                case ImportEntry():
                    file = (entry.name, entry.sha256, entry.format, entry.instrument)
                    span = entry.span and Span(*entry.span)
                    self._writer.add_import(*file, span, entry.notes, at=entry.time)
                case MarkEntry():
                    self._add_mark(origin, entry, once)
                case SealEntry():
                    # The record has a chain of its own, so the station's is kept beside it.
                    self._writer.save_state(_key("seal", origin, entry.id), entry.model_dump())

    def contradicts(self, origin: str, entry: LogEntry) -> bool:
        """Whether an entry differs from the one that was stored under its number."""
        if isinstance(entry, SealEntry):
            held = self._record.state(_key("seal", origin, entry.id))
            return bool(held and held["time"] != entry.time)
        return isinstance(entry, EventEntry) and bool(self._not_held([entry]))

    def _not_held(self, entries: Sequence[LogEntry]) -> Sequence[LogEntry]:
        match entries[0]:
            case EventEntry():
                times = [entry.time for entry in entries]
                # An event that a clock step made end before its start is found by neither edge.
                ends = [getattr(entry, "end", None) or entry.time for entry in entries]
                found = self._record.events(Span(min(*times, *ends), max(times) + 1))
                held = [(event.time, event.kind, event.message) for event in found]
                fields = ("time", "kind", "message")
            case IdentityEntry():
                held = [
                    (i.time, i.instrument, i.identity.serial) for i in self._record.identities()
                ]
                fields = ("time", "instrument", "serial")
            case ImportEntry():
                held = [
                    (file.time, file.instrument, file.sha256) for file in self._record.imports()
                ]
                fields = ("time", "instrument", "sha256")
            case _:
                return entries
        keys = [tuple(getattr(entry, name) for name in fields) for entry in entries]
        return [entry for entry, fresh in zip(entries, _fresh(keys, held), strict=True) if fresh]

    def _add_mark(self, origin: str, entry: MarkEntry, once: bool) -> None:
        """Marks may also be made in this record, so their ids here are not the station's."""
        if self._record.state(_key("mark", origin, entry.id)):
            return
        mark, marks = entry.mark(), self._record.marks(amended=True)
        twins = [m for m in marks if once and replace(m, id=None, amends=None) == mark]
        amends = entry.amends and self._record.state(_key("mark", origin, entry.amends))
        for later in marks:
            if amends and later.amends == amends:
                amends = later.id
        stored = twins[0] if twins else self._writer.add_mark(replace(mark, amends=amends))
        self._writer.save_state(_key("mark", origin, entry.id), stored.id)


def _key(kind: str, origin: str, number: int) -> str:
    return f"station {kind} {origin} {number}"


def _fresh(keys: Iterable[Any], held: Iterable[Any]) -> list[bool]:
    """Which keys are not held. Two that are alike stand for two items."""
    unmatched = Counter(held)
    fresh = []
    for key in keys:
        unmatched[key] -= 1
        fresh.append(unmatched[key] < 0)
    return fresh


def _row_keys(rows: Series) -> list[str]:
    timing = np.rint(np.array([rows.start, rows.end, rows.seconds]).T * 1000).tolist()
    columns = sorted((name, column.tolist()) for name, column in rows.values.items())
    return [
        compact(
            [times, int(rows.flags[row]), [(n, c[row]) for n, c in columns if c[row] == c[row]]]
        )
        for row, times in enumerate(timing)
    ]
