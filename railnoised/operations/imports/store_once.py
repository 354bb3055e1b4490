"""Storing what may have been stored before, so that handing it over twice changes nothing."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.record.json_values import plain
from railnoised.record.rows.block import MISSING, Block
from railnoised.record.writer import RecordWriter

# These say what the station made of a row, which may differ from one time to the next.
_FLAGS_OF_THE_STATION = int(Flag.UNSYNCHRONISED | Flag.CALIBRATION | Flag.IMPLAUSIBLE)


def store_rows(writer: RecordWriter, instrument: str, rows: Series) -> None:
    """Fill the seconds that are empty. A row that contradicts a stored one is displaced."""
    if instrument in writer.record.instruments() and (span := rows.span):
        stored = writer.record.whole_rows(instrument, span)
        rows = _not_displaced(writer, instrument, rows.take(~_among(rows, stored)))
    writer.append(instrument, rows, displace=True)


def store_displaced(writer: RecordWriter, instrument: str, rows: Series) -> None:
    if len(rows := _not_displaced(writer, instrument, rows)):
        writer.add_displaced(instrument, rows)


def store_identity(writer: RecordWriter, instrument: str, identity: Identity, at: float) -> None:
    """An identity is kept even if it equals the last: another may yet be dated between the two."""
    writer.add_identity(instrument, identity, at, dated=True)


def store_marks(writer: RecordWriter, marks: list[Entry]) -> int:
    """Gives the number that were new. A mark that has been amended since does not come back."""

    def content(mark: Entry) -> Entry:
        return replace(mark, id=None, made=None, author="", facts=plain(mark.facts))

    known = list(map(content, writer.record.marks(amended=True))) if marks else []
    fresh = [mark for mark in marks if content(mark) not in known]
    for mark in fresh:
        writer.add_mark(replace(mark, id=None, made=None))
    return len(fresh)


def store_event(writer: RecordWriter, event: Event) -> bool:
    """Says whether it was new."""
    event = replace(event, id=None, data=plain(event.data))
    near = writer.record.events(Span(event.time - 1, event.time + 1), [event.kind])
    if fresh := event not in [replace(each, id=None) for each in near]:
        writer.add_event(event)
    return fresh


def _not_displaced(writer: RecordWriter, instrument: str, rows: Series) -> Series:
    if not len(rows) or instrument not in writer.record.instruments():
        return rows
    span = Span(float(rows.start.min()) - 1, float(rows.start.max()) + 1)
    aside = Series.joined(writer.record.displaced(instrument, span))
    return rows.take(~_among(rows, aside))


def _among(rows: Series, known: Series) -> NDArray[np.bool_]:
    """Which rows add nothing to a known row of the same time, at the precision of the record.

    A meter's memory often has fewer quantities than its live readings.
    """
    found = np.zeros(len(rows), dtype=bool)
    if not len(rows) or not len(known):
        return found
    quantities = {n: known.declared.get(n) or rows.quantity(n) for n in rows.values}
    if any(rows.declared.get(n, each).unit != each.unit for n, each in quantities.items()):
        return found
    present = np.flatnonzero(~np.isnan(np.array(list(rows.values.values()))).all(axis=0))
    new, old = Block.of(rows.take(present), quantities), Block.of(known, quantities)
    old = old.take(np.argsort(old.t, kind="stable"))
    first, stop = np.searchsorted(old.t, new.t), np.searchsorted(old.t, new.t, side="right")
    # Several displaced rows may share a timestamp.
    for offset in range(int((stop - first).max(initial=0))):
        other = old.cells[:, np.minimum(first + offset, len(old) - 1)]
        same = (other[:2] == new.cells[:2]).all(axis=0)
        same &= new.cells[3] & ~other[3] & ~_FLAGS_OF_THE_STATION == 0
        same &= ((other[4:] == new.cells[4:]) | (new.cells[4:] == MISSING)).all(axis=0)
        found[present[same]] = True
    return found
