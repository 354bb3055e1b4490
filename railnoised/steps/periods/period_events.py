"""What the log's events mean to a rule that judges whole nights or shifts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from railnoised.model.errors import InputError
from railnoised.model.formatting import listing
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.plugin.rule import Evidence, Rule
from railnoised.steps.facts import AnyRule, merged_facts
from railnoised.steps.log_validation import refuse_outside
from railnoised.steps.measuring.hours import periods
from railnoised.steps.measuring.meter import Meter

Lasting = tuple[Entry, float | None]
"""An event, and its duration if it has no end."""

# Beside a record, shorter events are things that happened in it: a train, a horn.
_SHORTEST_PERIOD = 4 * 3600
_OVERLAP = 60  # typed times are to the minute


class LoggedEvents:
    """The log's events, sorted into `typed` levels that stand alone and `periods` to measure.

    The rule must have the fact `duration`. `recorded` says whether there are rows to judge too.
    """

    def __init__(self, evidence: Evidence, rule: Rule, quantities: Sequence[str]) -> None:
        self._evidence, record = evidence, evidence.record
        entries = evidence.entries("event", evidence.instrument)
        self._events = [(entry, dict(rule.for_entry(entry))["duration"]) for entry in entries]
        with_level = [event for event in self._events if event[0].level is not None]
        held = (
            {q for name in record.instruments() for q in record.quantities(name)} if record else ()
        )
        # Without typed levels, a record of the wrong quantities gets the meter's own refusal.
        self.recorded = any(name in held for name in quantities) or bool(held and not with_level)
        self.periods: list[Span] = []
        self._supplements: list[Lasting] = []
        self.typed = [e for e in self._events if e[0].start is None or self._is_asked(_reach(e))]
        if not self.recorded:
            if not self.typed:
                what = "no event is between --from and --to." if entries else None
                raise InputError(
                    f"There is nothing to judge; {what or 'give a record, or events with levels.'}"
                )
            self._refuse_outside(_spans(self._events), "exclude")
        elif evidence.now is not None:
            self.typed = []

    def beside(self, meter: Meter) -> None:
        """Keep to this meter's events, of which only the long ones are nights or shifts."""
        evidence = self._evidence
        own = {id(entry) for entry in evidence.entries("event", meter.instrument)}
        self._events = [event for event in self._events if id(event[0]) in own]
        with_level = [e for e in self.typed if e[0].level is not None and id(e[0]) in own]
        stretches = _long_stretches(with_level)
        self.typed = [
            event
            for event in with_level
            if event[0].start is None
            or any(s.overlap(each) for s in _spans([event]) for each in stretches)
        ]
        if evidence.now is None and (extent := meter.record.extent(meter.instrument)):
            self._refuse_outside([extent], "event", meter.instrument)
            self._refuse_outside([extent, *_spans(self.typed)], "exclude", meter.instrument)
            if evidence.start is None or evidence.end is None:
                found = _long_stretches(event for event in self._events if event[0].level is None)
                self.periods = [s for s in found if s.overlap(extent) and self._is_asked(s)]

    def take_supplements(self, meter: Meter, near: Span) -> list[Lasting]:
        """The typed levels in `near` for time that the record lacks, no longer to stand alone."""
        found = [
            event
            for event in self._events
            if event[0].level is not None
            and (span := span_of(event))
            and near.start <= span.start < near.end
            and self._is_asked(span)
            and _is_unrecorded(meter, span)
        ]
        self.typed = [event for event in self.typed if event not in found]
        self._supplements += found
        return found

    def during(self, span: Span) -> list[Entry]:
        """The events that belong to a recorded night or shift."""
        return [
            event[0]
            for event in self._events
            if event[0].start is not None
            and span.overlap(_reach(event))
            and event not in self.typed
        ]

    def notes(self, span: Span) -> list[str]:
        added = [entry for entry, _ in self._supplements]
        unused = [
            entry.label
            for entry in self.during(span)
            if entry.level is not None and entry not in added
        ]
        return _unused_note(unused)

    def _is_asked(self, span: Span) -> bool:
        start, end = self._evidence.start, self._evidence.end
        return (start is None or span.end > start) and (end is None or span.start < end)

    def _refuse_outside(self, data: list[Span], kind: str, instrument: str | None = None) -> None:
        """A sheet's entry that touches nothing has the wrong date or zone."""
        evidence = self._evidence
        for entry in evidence.entries(kind, instrument or evidence.instrument):
            # A record's marks are for all of its time, and `mark` has checked them.
            if entry.id is None and (kind != "event" or entry.level is None):
                refuse_outside(entry, data, evidence.zone)


def within(
    evidence: Evidence, rule: Rule, span: Span, meter: Meter | None
) -> tuple[list[Entry], list[Lasting], list[str]]:
    """The events in a stated span, those whose typed levels count, and a note on the others."""
    entries = evidence.entries("event", evidence.instrument)
    events = [(e, dict(rule.for_entry(e))["duration"]) for e in entries if e.start is not None]
    events = [event for event in events if span.overlap(_reach(event))]
    with_level = [event for event in events if event[0].level is not None]
    typed = [
        event
        for event in with_level
        if not meter or ((own := span_of(event)) and _is_unrecorded(meter, own))
    ]
    unused = [event[0].label for event in with_level if event not in typed]
    return [entry for entry, _ in events], typed, _unused_note(unused)


def _is_unrecorded(meter: Meter, span: Span) -> bool:
    return bool(meter.record.series(meter.instrument, span, []).seconds.sum() <= _OVERLAP)


def _unused_note(labels: Sequence[str]) -> list[str]:
    if not labels:
        return []
    listed = listing(labels, separator="; ")
    return [f"The record's own levels count, not those typed for brief events: {listed}."]


def span_of(event: Lasting) -> Span | None:
    entry, duration = event
    if entry.span or entry.start is None or not duration:
        return entry.span
    return Span(entry.start, entry.start + duration)


def by_period(
    evidence: Evidence, events: Sequence[Lasting], hours: str | None
) -> list[tuple[Span | None, list[Lasting]]]:
    """Typed events by the night or shift that holds them; all together if there are no hours."""
    groups: dict[Span | None, list[Lasting]] = {}
    for event in events:
        period = None
        if hours and (span := span_of(event)):
            period = next(periods(hours, span, evidence.zone), None)
            if not period or span.overlap(period) != span:
                raise event[0].error(f"is not within the hours {hours}; change one or the other.")
        groups.setdefault(period, []).append(event)
    return list(groups.items())


def with_facts_of(rule: AnyRule, entries: Iterable[Entry], span: Span | None = None) -> AnyRule:
    """The facts of one finding, to which each of its entries may add. One denial is enough.

    With the `span` of a recorded period, entries attest a fact only if they cover it.
    """
    given = list(entries)
    if span:
        given = _vouching(given, lambda own: _covers(own, span))
    return merged_facts(rule, given, own=("duration", "hours"), unanimous=False)


def with_typed_facts(rule: AnyRule, entries: Sequence[Entry]) -> AnyRule:
    """The same for typed levels, which attest a fact only if they all do."""
    return with_facts_of(rule, _vouching(entries, lambda own: len(own) == len(entries)))


def _vouching(entries: Sequence[Entry], suffice: Callable[[list[Entry]], bool]) -> list[Entry]:
    keys = {key for each in entries for key, value in each.facts.items() if value is True}
    weak = {k for k in keys if not suffice([e for e in entries if e.facts.get(k) is True])}
    return [
        replace(e, facts={k: v for k, v in e.facts.items() if not (v is True and k in weak)})
        for e in entries
    ]


def _covers(entries: Sequence[Entry], span: Span) -> bool:
    covered = merged(_spans((each, None) for each in entries), span)
    return sum(each.seconds for each in covered) >= 0.99 * span.seconds


def _reach(event: Lasting) -> Span:
    start = event[0].start or 0
    return span_of(event) or Span(start, start + 1)


def _spans(events: Iterable[Lasting]) -> list[Span]:
    return [span for event in events if (span := span_of(event))]


def _long_stretches(events: Iterable[Lasting]) -> list[Span]:
    """The long stretches that events fill without a break."""
    return [span for span in merged(_spans(events)) if span.seconds >= _SHORTEST_PERIOD]
