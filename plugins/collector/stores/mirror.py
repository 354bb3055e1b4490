"""Writing the items of a station's messages into a record."""

from collections.abc import Sequence
from dataclasses import replace

from railnoised import Merger, RecordWriter, Series, Span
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
        Merger(self._writer).add_rows(instrument, rows)

    def add_displaced(self, instrument: str, rows: Series, *, once: bool) -> None:
        Merger(self._writer, once=once).add_displaced(instrument, rows)

    def add_entries(self, origin: str, entries: Sequence[LogEntry], *, once: bool) -> None:
        """Entries of one log, in the order written."""
        merger = Merger(self._writer, once=once)
        merger.add_events([each.event() for each in entries if isinstance(each, EventEntry)])
        merger.add_identities(
            [(e.time, e.instrument, e.identity()) for e in entries if isinstance(e, IdentityEntry)]
        )
        merger.add_imports(
            [
                (
                    e.time,
                    e.name,
                    e.sha256,
                    e.format,
                    e.instrument,
                    e.span and Span(*e.span),
                    e.notes,
                )
                for e in entries
                if isinstance(e, ImportEntry)
            ]
        )
        self._add_marks(merger, origin, [each for each in entries if isinstance(each, MarkEntry)])
        for entry in entries:
            if isinstance(entry, SealEntry):
                # The record has a chain of its own, so the station's is kept beside it.
                self._writer.save_state(_key("seal", origin, entry.id), entry.model_dump())

    def contradicts(self, origin: str, entry: LogEntry) -> bool:
        """Whether an entry differs from the one that was stored under its number."""
        if isinstance(entry, SealEntry):
            held = self._record.state(_key("seal", origin, entry.id))
            return bool(held and held["time"] != entry.time)
        if isinstance(entry, EventEntry):
            return bool(Merger(self._writer).new_events([entry.event()]))
        return False

    def _add_marks(self, merger: Merger, origin: str, entries: list[MarkEntry]) -> None:
        """Marks may also be made in this record, so their ids here are not the station's."""
        named = {number for each in entries for number in (each.id, each.amends) if number}
        known = {n: own for n in named if (own := self._record.state(_key("mark", origin, n)))}
        marks = [replace(e.mark(), id=e.id, amends=e.amends) for e in entries if e.id not in known]
        for number, own in merger.add_marks(marks, known).items():
            self._writer.save_state(_key("mark", origin, number), own)


def _key(kind: str, origin: str, number: int) -> str:
    return f"station {kind} {origin} {number}"
