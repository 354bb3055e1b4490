"""Everything that waits for the next commit, and how it goes into a record."""

import logging
import math
import sqlite3
import time
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import Any

from railnoised.daemon.alignment.recalled import Recalled
from railnoised.daemon.storage.recalled_queue import RecalledQueue, store
from railnoised.daemon.storage.rejections import Rejections
from railnoised.daemon.storage.row_buffer import RowBuffer
from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.model.names import parent_of
from railnoised.model.text import printable
from railnoised.operations.imports.store_once import store_event
from railnoised.record.rows.misfit import Misfit
from railnoised.record.writer import RecordWriter

log = logging.getLogger(__name__)

Write = Callable[[RecordWriter], Any]

_MOST_ENTRIES = 20_000
_ENTRIES_PER_COMMIT = 1000
_FAULTS_OF_THE_ITEM = (
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_TOOBIG,
    sqlite3.SQLITE_CONSTRAINT,
    sqlite3.SQLITE_MISMATCH,
)


class WriteQueue:
    """The rows, other entries and saved states that wait for the next commit.

    Any thread may add entries and states. The rest is for the thread that writes.
    """

    def __init__(self) -> None:
        self.rows = RowBuffer()
        self.recalled = RecalledQueue()
        self.rejections = Rejections()
        self.mishaps = Counter[str | None]()
        """How often something was lost or refused, by instrument; under None, whose is unknown."""
        self.states: dict[str, Any] = {}
        """Values for `save_state`. They go with the next commit, and never call for one."""
        self._entries: deque[Write] = deque()
        self._lost_entries = 0

    def __bool__(self) -> bool:
        return bool(self.rows or self._entries or self.recalled)

    def add(self, write: Write) -> None:
        """Queue something other than rows."""
        if len(self._entries) < _MOST_ENTRIES:
            self._entries.append(write)
        else:
            self._lost_entries += 1
            self.mishaps[None] += 1

    def flush(self, writer: RecordWriter) -> None:
        """Commit what was waiting when called. If the storage fails, the rest goes on waiting."""
        remaining = len(self._entries)
        while self.rows or remaining:
            entries = [self._entries[index] for index in range(min(remaining, _ENTRIES_PER_COMMIT))]
            pieces, states = list(self.rows.oldest()), self.states.copy()
            try:
                self._commit(writer, entries, pieces, states, one_by_one=False)
            except Exception as error:
                if is_storage_fault(error):
                    raise
                self._commit(writer, entries, pieces, states, one_by_one=True)
            for _ in entries:
                self._entries.popleft()
            for instrument, _ in pieces:
                self.rows.remove(instrument)
                self.rejections.stored(instrument)
            self.rejections.stored(None)
            self.mishaps.update(map(parent_of, self.rows.lost))
            self.rows.lost.clear()
            remaining -= len(entries)
        # Last, so that a live row is never displaced by one from a memory.
        self.recalled.flush(writer, partial(self._store_recalled, writer))

    def _store_recalled(self, writer: RecordWriter, recalled: Recalled) -> None:
        instrument, item = recalled
        if isinstance(item, Series):
            self._store_what_fits(writer, instrument, item, recalled=True)
        elif error := _attempt(writer, partial(store, recalled)):
            self.mishaps[parent_of(instrument)] += 1
            message = f"A report of {instrument} could not be stored: {error}"
            self.rejections.add(instrument, message)
        self.rejections.stored(instrument)

    def _store_what_fits(
        self, writer: RecordWriter, instrument: str, rows: Series, *, recalled: bool = False
    ) -> None:
        """Only the quantities or rows that are at fault are rejected."""
        while len(rows):
            write: Write = partial(_append, instrument, rows)
            if recalled:
                write = partial(store, Recalled(instrument, rows))
            if not (error := _attempt(writer, write)):
                return
            refused, rest = rows, rows.take(slice(0))
            if isinstance(error, Misfit):
                refused, rest = error.divide(rows)
            self._reject(writer, instrument, refused, error, once=recalled)
            rows = rest

    def _commit(
        self,
        writer: RecordWriter,
        entries: list[Write],
        pieces: list[tuple[str, Series]],
        states: dict[str, Any],
        *,
        one_by_one: bool,
    ) -> None:
        """`one_by_one` lets each item fail by itself, so that one plugin cannot harm another."""
        lost_entries = self._lost_entries
        # In the same commit as the rows after the gap, so that no crash leaves it unexplained.
        losses = self._losses(lost_entries)
        with writer.transaction():
            for write in entries:
                if not one_by_one:
                    write(writer)
                elif error := _attempt(writer, write):
                    self.rejections.add(None, f"An event could not be stored: {error}")
            for event in losses:
                writer.add_event(event)
            for instrument, rows in pieces:
                if not one_by_one:
                    _append(instrument, rows, writer)
                else:
                    self._store_what_fits(writer, instrument, rows)
            for key, value in states.items():
                if writer.record.state(key) != value:
                    writer.save_state(key, value)
        self._lost_entries -= lost_entries
        for event in losses:
            log.error("%s", printable(event.message))

    def _losses(self, lost_entries: int) -> list[Event]:
        why = "were lost: the record could not be written for too long."
        losses = [
            Event("loss", span.start, f"Rows of {name} {why}", end=span.end, instrument=name)
            for name, span in self.rows.lost.items()
        ]
        if lost_entries:
            losses.append(Event("loss", time.time(), f"{lost_entries} events {why}"))
        return losses

    def _reject(
        self, writer: RecordWriter, instrument: str, rows: Series, error: Exception, *, once: bool
    ) -> None:
        message = f"Values of {instrument} do not fit its table, and are kept in events: {error}"
        self.mishaps[parent_of(instrument)] += 1
        self.rejections.add(instrument, message)
        data: dict[str, Any] = {
            "start": rows.start,
            "end": rows.end,
            "flags": rows.flags,
            "values": rows.values,
        }
        data["units"] = {
            name: each.unit for name, each in rows.declared.items() if name in rows.values
        }
        start, end = float(rows.start[0]), float(rows.end[-1])
        if not math.isfinite(start + end):
            start = end = time.time()
        event = Event("rejected", start, message, end=end, instrument=instrument, data=data)
        if once:
            store_event(writer, event)
        else:
            writer.add_event(event)


def is_storage_fault(error: Exception) -> bool:
    """Whether the file or the disk is at fault, rather than what was being written."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
    return isinstance(error, OSError | MemoryError) or code not in _FAULTS_OF_THE_ITEM


def _append(instrument: str, rows: Series, writer: RecordWriter) -> None:
    writer.append(instrument, rows, displace=True)


def _attempt(writer: RecordWriter, write: Write) -> Exception | None:
    try:
        with writer.transaction():
            write(writer)
    except Exception as error:
        if is_storage_fault(error):
            raise
        return error
    return None
