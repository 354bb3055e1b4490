"""Which entries of a long log belong to an event."""

from collections.abc import Sequence

from railnoised.model.sheet import Entry, times
from railnoised.model.span import apart
from railnoised.plugin.rule import Evidence

REACH = 4 * 3600.0
"""Seconds. What was logged further than this from an event belongs to another test."""
REACTION = 2.0
"""Seconds. A mark by hand comes a moment after the sound."""


def is_near(entry: Entry, event: Entry) -> bool:
    """Whether it is near the event in time or, where a time is missing, of the same sheet."""
    own, when = times(entry), times(event)
    return apart(own, when) <= REACH if own and when else entry.id is None


def either_side(
    evidence: Evidence, entries: Sequence[Entry], event: Entry
) -> tuple[Entry | None, Entry | None]:
    """The nearest entries before and after: by time, or else by their place in the sheet."""
    near = [entry for entry in entries if is_near(entry, event)]
    timed = all(entry.start is not None for entry in (event, *near))
    if not timed and len(near) == 2:
        return near[0], near[1]

    def place(entry: Entry) -> float:
        return (entry.start or 0) if timed else max(0, evidence.sheet.position(entry))

    near.sort(key=place)
    count = sum(place(entry) <= place(event) for entry in near)
    return near[count - 1] if count else None, near[count] if count < len(near) else None


def sessions(events: Sequence[Entry]) -> list[list[Entry]]:
    """Events in time order, separated into tests wherever hours went by without one."""
    found: list[list[Entry]] = []
    for event in events:
        last, own = times(found[-1][-1]) if found else None, times(event)
        if not found or (last and own and apart(last, own) > REACH):
            found.append([])
        found[-1].append(event)
    return found
