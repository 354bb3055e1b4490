"""Trains as beam triggers saw them."""

from typing import NamedTuple

from railnoised.acoustics.decibels import rounded
from railnoised.model.measurements.units import MS_PER_MPH
from railnoised.model.span import Span
from railnoised.plugin.rule import Evidence


class Passage(NamedTuple):
    """A train's passing, from the first break of a beam to the last clear."""

    span: Span
    speed_mph: float | None
    instrument: str | None


def passages(evidence: Evidence, span: Span | None) -> list[Passage]:
    """The passages that touch a span, in time order; all of them without one."""
    events = evidence.record.events(span, ["passage"]) if evidence.record else []
    return [
        Passage(
            Span(event.time, event.end or event.time),
            float(rounded(speed / MS_PER_MPH)) if (speed := event.data.get("speed_ms")) else None,
            event.instrument,
        )
        for event in sorted(events, key=lambda event: event.time)
    ]
