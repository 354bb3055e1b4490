"""Which marks bear on a span of a record, and which rows those are measured from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from railnoised.model.measurements.reading import Event
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY, HOUR

MARGIN = 900.0
"""The rows this close to a span or a mark show a tone's edges and an event's background."""

WORKDAY = 12 * HOUR
"""More dose this close to a shift may belong to it."""

_WEIGHED = 30 * HOUR  # causes are proposed from the whole day, and some hours on each side
_SERIES_PAUSE = 4 * HOUR
_TIMELESS_KINDS = ("equipment",)
_REACHING_KINDS = ("calibration", "background", "weather", "occupied")


def marks_bearing_on(marks: Sequence[Entry], span: Span) -> list[Entry]:
    """Those of the span's days, and beyond them the nearest of each kind that reaches that far.

    Without any `occupied` mark, a copy would take the quarters to be in use every night.
    """
    amended = {mark.amends for mark in marks}
    current = [mark for mark in marks if mark.id not in amended]
    reach = widened(span, DAY)  # a night or a session that the span cuts is calibrated as a whole
    calibrations = [m.start for m in current if m.kind == "calibration" and m.start is not None]
    since = reach.start
    for start in sorted(calibrations, reverse=True):  # drift counts over a whole series of events
        if since - _SERIES_PAUSE <= start < since:
            since = start
    reach = Span(since, reach.end)
    kept, beyond = [], defaultdict(list)
    # Stays that overlap make one, whose start names the period.
    stays = merged(m.span for m in current if m.kind == "occupied" and m.span and not m.void)
    edges = [*reach, *(edge for stay in stays if touch(stay, reach) for edge in stay)]
    limits = dict.fromkeys((*_REACHING_KINDS, "event", "exclude"), reach)
    limits["occupied"] = Span(min(edges), max(edges))
    for mark in current:
        own = times(mark)
        limit = limits.get(mark.kind, span)
        if mark.kind in _TIMELESS_KINDS or not own or touch(own, widened(limit, WORKDAY)):
            kept.append(mark)
        elif mark.kind in _REACHING_KINDS and not mark.void:
            facts = sorted(map(repr, mark.facts.items())) if mark.kind == "background" else []
            beyond[own.start < span.start, mark.kind, mark.instrument, *facts].append(mark)
    for (before, *_), found in beyond.items():
        kept.append((max if before else min)(found, key=lambda mark: mark.start or 0))
    # A microphone's driver takes its sensitivity from the newest mark that gives one.
    scaled = {m.instrument: m for m in current if "full_scale" in m.facts and not m.void}
    # `confirmed_patterns` may name only patterns that the log has.
    heard = {str(m.facts["pattern"]): m for m in current if "pattern" in m.facts and not m.void}
    for mark in kept:
        if not mark.void:
            heard.pop(str(mark.facts.get("pattern")), None)
    return [*kept, *scaled.values(), *heard.values()]


def measured_spans(marks: Iterable[Entry], instrument: str, margin: float) -> list[Span]:
    """The time that calibrations and backgrounds are read from, or a typed tone is checked by."""
    return [
        widened(Span(own.start, max(own.end, own.start + 10)), margin)
        for mark in marks
        if mark.kind == "calibration" or (mark.kind == "background" and mark.level is None)
        if not mark.void
        if applies_to(mark.instrument, instrument) and (own := times(mark))
    ]


def attributing(setups: Iterable[Event], instrument: str | None) -> Iterator[dict[str, Any]]:
    """The facts of the instrument's watches that propose the causes of sounds themselves."""
    for event in setups:
        for watch in event.data.get("watches") or ():
            match watch:
                case {"facts": dict(facts)} if facts.get("outside") or facts.get("attribute"):
                    named = watch.get("instrument")
                    if applies_to(named, instrument or "") or applies_to(instrument, named or ""):
                        yield facts


def weighed_for(span: Span, setups: Iterable[Event], instrument: str | None) -> Span:
    """The span, with the time around it from which a watch proposes its causes."""
    return widened(span, _WEIGHED if any(attributing(setups, instrument)) else 0)


def with_amendments(every: Sequence[Entry], chosen: Iterable[Entry]) -> list[Entry]:
    """The marks with those that they replaced, in the order written."""
    ids = {mark.id for mark in chosen}
    for mark in reversed(every):
        if mark.id in ids:
            ids.add(mark.amends)
    return [mark for mark in every if mark.id in ids]


def widened(span: Span, seconds: float) -> Span:
    return Span(span.start - seconds, span.end + seconds)


def touch(one: Span, other: Span) -> bool:
    """Unlike `overlap`, true of an instant too."""
    return one.start <= other.end and other.start <= one.end
