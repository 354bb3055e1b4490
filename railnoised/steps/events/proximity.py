"""Which entries of a long log belong to an event."""

from collections.abc import Sequence

from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.plugin.rule import Evidence

REACH = 4 * 3600.0
"""Seconds. What was logged further than this from an event belongs to another test."""
REACTION = 2.0
"""Seconds. A mark by hand comes a moment after the sound."""


def times(entry: Entry) -> Span | None:
    """The entry's span, which is empty for an instant."""
    return None if entry.start is None else Span(entry.start, entry.end or entry.start)


def apart(one: Span, other: Span) -> float:
    return max(0.0, one.start - other.end, other.start - one.end)


def in_reach(entries: Sequence[Entry], event: Entry) -> list[Entry]:
    """Those near the event in time. Where a time is missing, those of the event's own sheet."""
    when = times(event)
    return [
        entry
        for entry in entries
        if (apart(own, when) <= REACH if when and (own := times(entry)) else entry.id is None)
    ]


def either_side(
    evidence: Evidence, entries: Sequence[Entry], event: Entry
) -> tuple[Entry | None, Entry | None]:
    """The nearest entries before and after: by time, or else by their place in the sheet."""
    near = in_reach(entries, event)
    if all(entry.start is not None for entry in (event, *near)):
        places = {id(entry): entry.start or 0 for entry in (event, *near)}
    elif len(near) == 2:
        return near[0], near[1]
    else:
        places = {id(entry): place for place, entry in enumerate(evidence.sheet.log)}
    near.sort(key=lambda entry: places[id(entry)])
    count = sum(places[id(entry)] <= places.get(id(event), 0) for entry in near)
    return near[count - 1] if count else None, near[count] if count < len(near) else None


def sessions(events: Sequence[Entry]) -> list[list[Entry]]:
    """Events in time order, parted into tests wherever hours went by without one."""
    found: list[list[Entry]] = []
    for event in events:
        last, own = times(found[-1][-1]) if found else None, times(event)
        if not found or (last and own and apart(last, own) > REACH):
            found.append([])
        found[-1].append(event)
    return found
