"""Writing another record's contents, so that doing it twice changes nothing."""

import math
import time
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import Any

import numpy as np

from railnoised.model.errors import InputError
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import INSTANT, Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.record.copies import scope
from railnoised.record.copies.bearing import (
    MARGIN,
    marks_bearing_on,
    measured_spans,
    weighed_for,
    widened,
)
from railnoised.record.json_values import to_json
from railnoised.record.writer import Appended, RecordWriter


class Merger:
    """A writer of another record's rows and entries, for use inside a transaction.

    It skips what the record already holds; with `once` false, only the rows. Two items of one
    call that are alike stand for two items. The `add_` methods count what was new.
    """

    def __init__(self, writer: RecordWriter, *, once: bool = True) -> None:
        self._writer, self._record, self._once = writer, writer.record, once

    def declare(self, instrument: str, quantities: Iterable[Quantity]) -> None:
        """Make an instrument's columns, and refuse any that would change its values."""
        table, fresh = self._writer._appender(instrument).table, []
        for each in quantities:
            if not (known := table.quantities.get(each.name)):
                fresh.append(each)
            elif (known.unit, known.combine) != (each.unit, each.combine) or (
                known.decimals < each.decimals
            ):
                raise InputError(
                    f"{instrument} stores {each.name} {_described(known)}, but the other record "
                    f"{_described(each)}; use another name for the instrument."
                )
        if fresh:
            table.add_quantities(fresh)

    def add_rows(self, instrument: str, rows: Series) -> Appended:
        """A row whose time is taken by a different one is kept aside. Rows may overlap."""
        stored = repeated = displaced = 0
        (overlaps,) = (rows.start[1:] < rows.end[:-1] - INSTANT).nonzero()
        for first, stop in pairwise([0, *(overlaps + 1).tolist(), len(rows)] if len(rows) else []):
            appender = self._writer._appender(instrument)
            found = appender.sort(rows.take(slice(first, stop)))
            appender.append(found.new)
            stored, repeated = stored + len(found.new), repeated + len(found.repeated)
            aside = Merger(self._writer).add_displaced(instrument, found.conflicting.series())
            repeated, displaced = repeated + len(found.conflicting) - aside, displaced + aside
        return Appended(stored, repeated, displaced)

    def add_displaced(self, instrument: str, rows: Series) -> int:
        if self._once and len(rows):
            span = Span(float(rows.start.min()) - 0.001, float(rows.end.max()))
            held = Series.joined(self._record.displaced(instrument, span))
            rows = rows.take(np.array(_fresh(_row_keys(rows), _row_keys(held))))
        if len(rows):
            self._writer.add_displaced(instrument, rows)
        return len(rows)

    def new_events(self, events: Sequence[Event]) -> list[Event]:
        """Those that the record lacks."""
        if not events:
            return []
        # An event that a clock step made end before its start is found by neither edge alone.
        times = [at for each in events for at in (each.time, each.end or each.time)]
        kinds = sorted({each.kind for each in events})
        held = self._record.events(Span(min(times), max(times) + 1), kinds)
        return list(compress(events, _fresh(map(_event_key, events), map(_event_key, held))))

    def add_events(self, events: Sequence[Event]) -> int:
        fresh = self.new_events(events) if self._once else events
        for event in fresh:
            self._writer.add_event(event)
        return len(fresh)

    def add_identities(self, identities: Sequence[tuple[float, str, Identity]]) -> None:
        for at, instrument, identity in identities:
            self._writer.add_identity(instrument, identity, at, dated=True)

    def add_imports(self, files: Sequence[tuple[Any, ...]]) -> None:
        """Each has the fields that `Record.imports` gives, without the id."""
        held = self._record.imports() if self._once and files else []
        keys = [(at, sha256, instrument) for at, _, sha256, _, instrument, *_ in files]
        fresh = _fresh(keys, [(each.time, each.sha256, each.instrument) for each in held])
        for at, *described in compress(files, fresh):
            self._writer.add_import(*described, at=at)

    def add_marks(
        self, marks: Sequence[Entry], earlier: Mapping[int, int] | None = None
    ) -> dict[int, int]:
        """Marks in the order written. Gives the id here of each, by its id in its own record.

        `earlier` is the same for marks of an earlier call, which these may amend.
        """
        ids = dict(earlier or {})
        twins: dict[str, list[int]] = {}
        for mark in self._held_like(marks) if self._once else ():
            twins.setdefault(_mark_key(mark), []).append(mark.id or 0)
        for mark in marks:
            if twins and (found := twins.get(_mark_key(mark))):
                ids[mark.id or 0] = found.pop(0)
                continue
            amends = ids.get(mark.amends) if mark.amends else None
            stored = self._writer.add_mark(replace(mark, amends=amends and self._latest(amends)))
            ids[mark.id or 0] = stored.id or 0
        return ids

    def _held_like(self, marks: Sequence[Entry]) -> list[Entry]:
        """A collector gets a long log in many messages, and must not read all of it for each."""
        starts = [mark.start for mark in marks if mark.start is not None]
        made = [mark.made for mark in marks if mark.made is not None]
        if not made:
            return []
        (first,) = self._record._connection.execute(
            "SELECT min(id) FROM marks WHERE made BETWEEN ? AND ? "
            "AND (start IS NULL OR start BETWEEN ? AND ?)",
            [min(made), max(made), min(starts, default=0), max(starts, default=0)],
        ).fetchone()
        return [] if first is None else self._record.marks(amended=True, after=first - 1)

    def _latest(self, number: int) -> int:
        """The mark that stands for this one, which may have been amended here too."""
        query = "SELECT id FROM marks WHERE amends = ? AND id > amends"
        while later := self._record._connection.execute(query, [number]).fetchone():
            number = later[0]
        return number

    def spans_measured(self, instrument: str, span: Span) -> list[Span]:
        """Where the calibrations, backgrounds, shifts and watches of a span need rows beyond it."""
        marks = self._record.marks()
        shifts = [m.span for m in marks if m.kind == "shift" and m.span and not m.void]
        # A workday that the span cuts is judged whole, and lasts about a day at most.
        days = [widened(each, DAY) for each in shifts if each.overlap(span)]
        days.append(weighed_for(span, self._record.events(kinds=["start", "reload"]), None))
        whole = Span(min(each.start for each in days), max(each.end for each in days))
        tones = measured_spans(marks_bearing_on(marks, whole), instrument, MARGIN)
        beyond = Span(whole.start, span.start), Span(span.end, whole.end)
        needed = merged([*beyond, *tones])
        return [each for each in needed if each.overlap(span) != each]

    def keep_to(self, span: Span, message: str) -> None:
        """Have commands read the record for this span, so that such rows make no nights.

        An edge may be infinite.
        """
        start, end = (float(edge) if math.isfinite(edge) else None for edge in span)
        data = {"scope": scope.described(self._record, (start, end))}
        self._writer.add_event(Event("extract", time.time(), message, data=data))

    def span_kept(self) -> Span | None:
        """The span that commands read the record for, until rows are added beyond it."""
        start, end = scope.completed(self._record, None, None)
        if start is None and end is None:
            return None
        return Span(-math.inf if start is None else start, math.inf if end is None else end)


def _described(quantity: Quantity) -> str:
    return f"in '{quantity.unit}' ({quantity.combine}, {quantity.decimals} decimals)"


def _fresh(keys: Iterable[Hashable], held: Iterable[Hashable]) -> list[bool]:
    unmatched = Counter(held)
    fresh = []
    for key in keys:
        unmatched[key] -= 1
        fresh.append(unmatched[key] < 0)
    return fresh


def _event_key(event: Event) -> Hashable:
    return event.time, event.kind, event.instrument, event.message


def _mark_key(mark: Entry) -> str:
    numbers = [
        None if n is None else float(n) for n in (mark.made, mark.start, mark.end, mark.level)
    ]
    texts = [mark.author, mark.kind, mark.instrument, mark.note, mark.void]
    return to_json([numbers, texts, sorted(mark.facts.items())])


def _row_keys(rows: Series) -> list[Hashable]:
    timing = np.rint(np.array([rows.start, rows.end, rows.seconds]).T * 1000).tolist()
    columns = sorted((name, column.tolist()) for name, column in rows.values.items())
    return [
        (*times, int(rows.flags[row]), *((n, c[row]) for n, c in columns if c[row] == c[row]))
        for row, times in enumerate(timing)
    ]
