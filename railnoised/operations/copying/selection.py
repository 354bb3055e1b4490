"""Which of a record's rows and entries bear on a span."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from railnoised.model.errors import InputError, suggestion
from railnoised.model.names import applies_to, parent_of
from railnoised.model.quantity import Quantity
from railnoised.model.reading import Event
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.copying.source import Source
from railnoised.record.bearing import (
    MARGIN,
    WORKDAY,
    marks_bearing_on,
    measured_spans,
    touch,
    widened,
    with_amendments,
)
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.record.seals import FOUND_UNSEALED

MARK_ACCOUNT = "mark-account"
"""The event that names a mark's system account, which is found by the mark's `made`."""

RUN_EVENTS = ("start", "reload", "stop", "clock-step")
"""All of these are needed to tell which rows were logged under a wrong clock."""

_DOSE_LEVELS = ("LAeq", "LAS", "LAF")
_QUIET = 75.0  # well under any dosimeter's threshold


@dataclass
class Selection:
    """What is to be copied. `rows` has each instrument's spans, which are in order and apart."""

    rows: dict[str, list[Span]]
    marks: list[Entry]
    reach: Span = ALL_TIME
    """The time whose alerts and imported files bear on the rows."""
    events_after: int | None = None
    """The events with a higher id are copied, whatever their time."""
    only_later_events: bool = False
    _edges: np.ndarray = field(init=False, repr=False)

    _made: set[float | None] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._made = {mark.made for mark in self.marks}
        self._edges = np.ravel(merged(span for each in self.rows.values() for span in each))

    def concerns(self, instrument: str | None) -> bool:
        return instrument is None or any(applies_to(instrument, name) for name in self.rows)

    def has_event(self, event: Event) -> bool:
        if self.events_after is not None and (event.id or 0) > self.events_after:
            return True
        if event.kind in (*RUN_EVENTS, "extract", "archive", "merge", "redated", FOUND_UNSEALED):
            return True
        if event.kind == MARK_ACCOUNT:
            return event.time in self._made
        if not self.concerns(event.instrument):
            return False
        start, end = sorted((event.time, event.end or event.time))
        if event.kind in ("alert", "alert-cleared"):
            return self.reach.start <= start < self.reach.end
        first, last = np.searchsorted(self._edges, [start, end], side="right")
        return bool(first % 2 or last > first)


def everything(source: Source) -> Selection:
    return Selection({name: [ALL_TIME] for name in source.tables}, source.marks, events_after=0)


def is_meter(quantities: dict[str, Quantity]) -> bool:
    return any(each.unit == "dB" or each.name == "dose" for each in quantities.values())


def instruments_for(source: Source, named: str | None) -> list[str]:
    """An instrument with its channels, and the weather sensors, which bear on every meter."""
    if named is None:
        return list(source.tables)
    if not any(applies_to(named, name) for name in source.tables):
        raise InputError(f"There is no instrument '{named}'; {suggestion(named, source.tables)}")
    return [
        name
        for name in source.tables
        if applies_to(named, name) or not is_meter(source.quantities(name))
    ]


def bearing_on(source: Source, span: Span, instruments: Sequence[str]) -> Selection:
    """A span, and whatever else a rule reads when it is asked about that span."""
    dropped = set(source.tables) - set(instruments)
    others = (dropped | set(map(parent_of, dropped))) - {*instruments, *map(parent_of, instruments)}
    marks = marks_bearing_on([m for m in source.marks if m.instrument not in others], span)
    events = [own for m in marks if m.kind == "event" and (own := times(m)) and touch(own, span)]
    # An event that the span cuts is judged whole, unless it is really a shift.
    near = merged(widened(each, MARGIN) for each in [span, *events] if each is span or _brief(each))
    rows = {}
    for name in instruments:
        wanted = [*near, *measured_spans(marks, name, MARGIN), *_loud_beside(source, name, span)]
        # A rule takes the time beyond a record's ends for something other than a gap.
        rows[name] = merged([*wanted, *source.neighbors(name, span)], ALL_TIME)
    return Selection(
        rows,
        with_amendments(source.marks, [*marks, *source.doubted_marks]),
        widened(span, DAY + MARGIN),
    )


def _brief(span: Span) -> bool:
    return span.seconds <= DAY


def _loud_beside(source: Source, instrument: str, span: Span) -> list[Span]:
    """The rest of a workday, where it is loud enough to add to a dose."""
    found = []
    for side in Span(span.start - WORKDAY, span.start), Span(span.end, span.end + WORKDAY):
        for rows in source.rows(instrument, side):
            loud = np.zeros(len(rows), dtype=bool)
            for name in rows.values:
                if name in _DOSE_LEVELS or name.startswith("Lavg"):
                    loud |= rows[name] >= (_QUIET if name in _DOSE_LEVELS else 1)
            found += [widened(each, MARGIN) for each in rows.take(loud).spans()]
    return found
