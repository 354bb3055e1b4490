"""The workdays of a record, for a rule whose figure adds up over one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from railnoised.model.finding import Check, Finding
from railnoised.model.span import Span, apart, merged
from railnoised.model.times import DAY, HOUR, span_text
from railnoised.steps.measuring.meter import Meter
from railnoised.steps.periods.schedule import Schedule

_LONGEST = 25 * HOUR
_SHORTEST_REST = 7 * HOUR  # between two workdays; a split shift's break is shorter
_LONGEST_SPLIT = 12 * HOUR  # two periods that last longer together are two people's shifts


def labeled(meter: Meter, events: Sequence[Span]) -> list[Span]:
    """The workdays that long events point to, in a record of several days.

    Each is all the data around its events. Only where the meter ran on from one day into the next
    do the events themselves give its edges.
    """
    asked = meter.evidence.span(meter.instrument)
    if not events or asked.seconds <= _LONGEST:
        return []
    runs = [run for run in meter.runs(asked, _SHORTEST_REST) if run.seconds <= _LONGEST]
    held = [run for run in runs if any(run.overlap(event) for event in events)]
    days = merged(Span(each.start, each.end + _SHORTEST_REST) for each in [*events, *held])
    return [Span(day.start, day.end - _SHORTEST_REST) for day in days]


def around(meter: Meter, shifts: Sequence[Span]) -> list[Span]:
    """Each shift with the time that is nearer to it than to any other.

    That is all the time asked about, and beyond it the rest of the 24 hours around a shift.
    """
    asked = meter.evidence.span(meter.instrument)
    first, last = (_day_of(shift) for shift in (shifts[0], shifts[-1]))
    between = [(one.end + other.start) / 2 for one, other in pairwise(shifts)]
    edges = [min(asked.start, first.start), *between, max(asked.end, last.end)]
    return [Span(*pair) for pair in pairwise(edges)]


def near(shift: Span, within: Span) -> Span:
    """The time in which more work would belong to the same workday as this shift."""
    return Span(shift.start - _SHORTEST_REST, shift.end + _SHORTEST_REST).overlap(within) or shift


def doubting_splits(finding: Finding, schedule: Schedule) -> Finding:
    """Two short periods of `hours` may be the halves of one workday, whose doses add up."""
    own = finding.span
    if not own or finding.verdict != "pass" or "," not in (schedule.hours or ""):
        return finding
    for other in schedule.usual(Span(own.start - _SHORTEST_REST, own.end + _SHORTEST_REST)):
        close = not other.overlap(own) and apart(own, other) < _SHORTEST_REST
        if close and own.seconds + other.seconds <= _LONGEST_SPLIT:
            detail = (
                f"If the same employee also worked {span_text(*other, schedule.zone)}, the two "
                "doses add up."
            )
            remedy = "Say who worked when with shift entries, or give one period that holds both."
            check = Check("split shift", "unchecked", detail, remedy=remedy)
            return replace(finding, checks=[*finding.checks, check])
    return finding


def _day_of(shift: Span) -> Span:
    spare = max(DAY - shift.seconds, 0) / 2
    return Span(shift.start - spare, shift.end + spare)
