"""Which of a record's rows and entries bear on a span."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from railnoised.model.errors import InputError, suggestion
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event
from railnoised.model.names import applies_to, parent_of
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.copying.source import Source
from railnoised.operations.field_log import accounts
from railnoised.record.copies.bearing import (
    MARGIN,
    WORKDAY,
    attributing,
    marks_bearing_on,
    measured_spans,
    touch,
    weighed_for,
    widened,
    with_amendments,
)
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.record.seals import FOUND_UNSEALED
from railnoised.steps.periods import roster
from railnoised.steps.periods.shift_entry import ShiftEntry, person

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
    _edges: dict[str | None, np.ndarray] = field(init=False, repr=False, default_factory=dict)
    _made: set[float | None] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._made = {mark.made for mark in self.marks}

    def concerns(self, instrument: str | None) -> bool:
        return instrument is None or any(applies_to(instrument, name) for name in self.rows)

    def has_event(self, event: Event) -> bool:
        if self.events_after is not None and (event.id or 0) > self.events_after:
            return True
        if event.kind in (*RUN_EVENTS, "extract", "archive", "merge", "redated", FOUND_UNSEALED):
            return True
        if event.kind == accounts.KIND:
            return event.time in self._made
        # A train bears on every meter, and the beams that saw it may have no rows of their own.
        name = None if event.kind == "passage" else event.instrument
        if not self.concerns(name):
            return False
        start, end = sorted((event.time, event.end or event.time))
        if event.kind in ("alert", "alert-cleared"):
            return self.reach.start <= start < self.reach.end
        if name not in self._edges:
            own = (spans for each, spans in self.rows.items() if applies_to(name, each))
            self._edges[name] = np.ravel(merged(span for spans in own for span in spans))
        first, last = np.searchsorted(self._edges[name], [start, end], side="right")
        return bool(first % 2 or last > first)


def everything(source: Source) -> Selection:
    return Selection({name: [ALL_TIME] for name in source.tables}, source.marks, events_after=0)


def is_meter(quantities: dict[str, Quantity]) -> bool:
    return any(each.unit == "dB" or each.name == "dose" for each in quantities.values())


def instruments_for(source: Source, named: str | None) -> list[str]:
    """An instrument with its channels, the meters that its watches name, and the sensors.

    Weather sensors, beams and a contact on the furnace bear on every meter.
    """
    if named is None:
        return list(source.tables)
    if not any(applies_to(named, name) for name in source.tables):
        raise InputError(f"There is no instrument '{named}'; {suggestion(named, source.tables)}")
    wanted = [named, *(str(facts.get("outside")) for facts in attributing(source.setups(), named))]
    return [
        name
        for name in source.tables
        if any(applies_to(each, name) for each in wanted)
        or not is_meter(quantities := source.quantities(name))
        or "hvac_running" in quantities
    ]


def workdays(source: Source) -> list[list[Entry]]:
    """The shifts that apply, grouped as they add up."""
    amended = {mark.amends for mark in source.marks}
    people = defaultdict(list)
    for mark in source.marks:
        if mark.kind == "shift" and not mark.void and mark.id not in amended:
            people[person(mark.facts.get("employee", ""))].append(mark)
    days = []
    for shifts in people.values():
        try:
            found = roster.workdays(map(ShiftEntry.of, shifts), source.zone)
            days += [[each.entry for each in day] for day in found]
        except InputError:  # no rule judges them as they stand, so none may be left behind
            days.append(shifts)
    return days


def is_summary(shift: Entry) -> bool:
    """A dosimeter's summary has no rows, and those of its time may be another person's."""
    return any(shift.facts.get(key) is not None for key in ("dose", "twa"))


def is_asked(shift: Entry, span: Span, instrument: str | None) -> bool:
    own = times(shift)
    inside = own is None or bool(own.overlap(span)) or span.start <= own.start < span.end
    named = shift.instrument
    return inside and (applies_to(named, instrument or "") or applies_to(instrument, named or ""))


def bearing_on(source: Source, span: Span, instrument: str | None = None) -> Selection:
    """A span, and whatever else a rule reads when it is asked about that span."""
    instruments, days = instruments_for(source, instrument), workdays(source)
    # A workday that the span cuts is judged whole, on whichever instruments were worn.
    worn = [s for day in days if any(is_asked(s, span, instrument) for s in day) for s in day]
    span = _covering([span, *filter(None, map(times, worn))])
    named = {shift.instrument for shift in worn} - {None}
    instruments = [n for n in source.tables if n in instruments or named & {n, parent_of(n)}]
    dropped = set(source.tables) - set(instruments)
    others = (dropped | set(map(parent_of, dropped))) - {*instruments, *map(parent_of, instruments)}
    weighed = weighed_for(span, source.setups(), instrument)
    marks = marks_bearing_on([m for m in source.marks if m.instrument not in others], weighed)
    ids = {mark.id for mark in marks}
    marks += [shift for day in days if any(s.id in ids for s in day) for shift in day]
    events = [own for m in marks if m.kind == "event" and (own := times(m)) and touch(own, span)]
    # An event that the span cuts is judged whole, unless it is really a shift.
    near = merged(widened(each, MARGIN) for each in [span, *events] if each is span or _brief(each))
    rows = {}
    for name in instruments:
        wanted = [weighed, *near, *measured_spans(marks, name, MARGIN)]
        wanted += _loud_beside(source, name, span)
        # The loud part of a neighboring shift must not pass for a sample of all of it.
        wanted += [
            m.span for m in marks if m.kind == "shift" and m.span and applies_to(m.instrument, name)
        ]
        # A rule takes the time beyond a record's ends for something other than a gap.
        rows[name] = merged([*wanted, *source.neighbors(name, span)], ALL_TIME)
    return Selection(
        rows,
        with_amendments(source.marks, [*marks, *source.doubted_marks]),
        widened(weighed, DAY + MARGIN),
    )


def loud_spans(source: Source, instrument: str, span: Span) -> list[Span]:
    """Where it is loud enough to add to a dose."""
    found = []
    for rows in source.rows(instrument, span):
        loud = np.zeros(len(rows), dtype=bool)
        for name in rows.values:
            if name in _DOSE_LEVELS or name.startswith("Lavg"):
                loud |= rows[name] >= (_QUIET if name in _DOSE_LEVELS else 1)
        found += rows.take(loud).spans()
    return found


def _covering(spans: Iterable[Span]) -> Span:
    starts, ends = zip(*spans, strict=True)
    return Span(min(starts), max(ends))


def _brief(span: Span) -> bool:
    return span.seconds <= DAY


def _loud_beside(source: Source, instrument: str, span: Span) -> list[Span]:
    """The rest of a workday that no mark describes."""
    sides = Span(span.start - WORKDAY, span.start), Span(span.end, span.end + WORKDAY)
    return [widened(s, MARGIN) for side in sides for s in loud_spans(source, instrument, side)]
