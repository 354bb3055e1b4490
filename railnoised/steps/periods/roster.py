"""The `shift` entries of a log, sorted into each employee's workdays."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, tzinfo

from railnoised.model.names import applies_to, parent_of
from railnoised.model.times import HOUR, span_text
from railnoised.steps.periods.shift_entry import LONGEST_SHIFT, ShiftEntry

SHORTEST_REST = 7 * HOUR
"""The least time between two workdays. A split shift's break is shorter."""


def workdays(shifts: Iterable[ShiftEntry], zone: tzinfo) -> list[list[ShiftEntry]]:
    """The samples that add up, in order of time. Entries that overlap are refused."""
    ordered = sorted(shifts, key=lambda each: (each.span, each.person))
    refuse_overlaps(ordered, zone)
    days: list[list[ShiftEntry]] = []
    latest: dict[str, list[ShiftEntry]] = {}
    for shift in ordered:
        if (day := latest.get(shift.person)) and _continues(day, shift, zone):
            day.append(shift)
        else:
            latest[shift.person] = [shift]
            days.append(latest[shift.person])
    return days


def refuse_overlaps(
    shifts: Iterable[ShiftEntry],
    zone: tzinfo,
    matters: Callable[[ShiftEntry], bool] = lambda _: True,
) -> None:
    """No second may count for two people, or twice for one. One of the pair must `matter`."""
    worn: list[ShiftEntry] = []
    for shift in sorted(shifts, key=lambda each: each.span):
        worn = [each for each in worn if each.span.end > shift.span.start]
        for other in worn:
            if matters(shift):
                _refuse_pair(shift, other, zone)
            elif matters(other):
                _refuse_pair(other, shift, zone)
        worn.append(shift)


def _refuse_pair(shift: ShiftEntry, other: ShiftEntry, zone: tzinfo) -> None:
    one, two = shift.entry.instrument, other.entry.instrument
    if shift.person == other.person:
        problem = "one employee's time cannot count twice"
    elif one and two and (applies_to(one, two) or parent_of(one) == two):
        problem = f"two people cannot wear {one} at once"
    else:
        return
    when = span_text(*(shift.span.overlap(other.span) or shift.span), zone)
    raise shift.entry.error(
        f"overlaps {other.entry.label} from {when}, and {problem}; correct one, or void it."
    )


def _continues(day: Sequence[ShiftEntry], shift: ShiftEntry, zone: tzinfo) -> bool:
    start, end = day[0].span.start, shift.span.end
    if shift.span.start - day[-1].span.end < SHORTEST_REST:
        return end - start <= LONGEST_SHIFT
    first, last = (datetime.fromtimestamp(each, zone).date() for each in (start, end - 1))
    return first == last
