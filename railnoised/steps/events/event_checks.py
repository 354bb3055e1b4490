"""What an event's own data says about its level."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from railnoised.model.finding import Check, Doubt, Figure
from railnoised.model.formatting import tenths
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.model.times import DAY, duration_text
from railnoised.record.reader import Record
from railnoised.steps.checks import coverage_check
from railnoised.steps.events.metric import Metric, Observation
from railnoised.steps.events.proximity import REACTION
from railnoised.steps.measuring.bounds import Bounds
from railnoised.steps.measuring.measured import Measured

_FAST = 0.125
_STEADY = 3.0
_MISREAD = 0.5  # a display is not read over quite the same seconds as the rows
_PLAUSIBLE = 20.0, 150.0  # beyond these lie dead microphones and misplaced decimal points


def data_checks(data: Measured, metric: Metric, min_coverage: float, known: Bounds) -> list[Check]:
    """What a rule must heed if it builds its figure without the event's bounds."""
    rows, name = data.rows, data.quantity
    if metric.statistic == "l90":
        return data.checks()
    lowered = {doubt.name for doubt in known.doubts if doubt.least < (known.value or 0)}
    coverage = coverage_check(data.coverage, min_coverage)
    if "coverage" in lowered:  # what a gap hides could raise a mean or lower it
        coverage = replace(coverage, effect="inconclusive")
    checks = [coverage, *data.checks(floor_matters="under range" in lowered)]
    if metric.statistic == "max" and name == "LAF" and (rows.end - rows.start).max() > _FAST * 1.01:
        detail = "LAF was only sampled, so its maximum may have been higher."
        checks.append(Check("sampling", "failed", detail, effect="no-pass", remedy="Log LAFmax."))
    return checks


def hidden_peak(data: Measured, known: Bounds) -> Bounds:
    """The bounds of a maximum. If the level climbs into an exclusion, its peak may lie there."""
    rows, levels = data.rows, data.rows[data.quantity]
    if known.value is None or not len(data.excluded) or np.ptp(levels) <= _STEADY:
        return known
    top = rows.take(levels >= levels.max() - 1)
    excluded = data.excluded.spans()
    beside = [span for span in excluded if any(apart(span, each) < 0.5 for each in top.spans())]
    most = max((data.excluded.during(span)[data.quantity].max() for span in beside), default=0)
    if most <= known.value:
        return known
    detail = "The level is highest right beside an exclusion, which may hide the source's peak."
    remedy = "Measure again, when no other sound comes at the loudest moment."
    return known.widened(Doubt("hidden peak", detail, known.value, float(most), remedy=remedy))


def across_clock_steps(record: Record, span: Span, known: Bounds) -> Bounds:
    """If the clock was set back during an event, some of its sound may be dated outside it."""
    steps = record.events(Span(span.start - DAY, span.end + 1), ["clock-step"])
    for step in steps:
        back = -float(step.data.get("seconds", 0))
        if (
            back >= 1
            and known.value is not None
            and not apart(Span(step.time, step.time + back), span)
        ):
            detail = f"The clock was set back by {duration_text(back)} during the event."
            remedy = "Give the station a time source, and measure again."
            return known.widened(Doubt("clock step", detail, known.value, math.inf, remedy=remedy))
    return known


def plausibility(level: float) -> list[Check]:
    lowest, highest = _PLAUSIBLE
    if lowest <= level <= highest:
        return []
    detail = (
        f"{tenths(level)} dB(A) is too {'low' if level < lowest else 'high'} to be the source's."
    )
    remedy = "Look for a typing error, or a fault in the microphone or its cable."
    return [Check("plausible", "failed", detail, remedy=remedy)]


def void_sound(event: Observation, voided: Sequence[Entry]) -> list[Check]:
    """The window around an instant may reach a louder sound that the observer has rejected."""
    own, peak = times(event.entry), event.peak
    if not (own and peak) or own.seconds:
        return []
    for entry in voided:
        other = times(entry)
        # At the event's own time, it is the same sound logged twice.
        if not other or apart(other, own) <= REACTION:
            continue
        if peak.overlap(other if other.seconds else Span(other.start - REACTION, other.end + 1)):
            detail = f"The highest level is at the time of {entry.label}, which is void."
            remedy = "Give the event its start and end, or exclude the other sound."
            return [Check("other sound", "failed", detail, effect="no-fail", remedy=remedy)]
    return []


def without_void_sound(event: Observation, voided: Sequence[Entry]) -> Bounds | None:
    """The bounds of a maximum, which may be that of a void sound in part of the event's time."""
    data, known, own = event.data, event.in_record, event.entry.span
    if not (data and known and own):
        return known
    rows = data.rows
    for entry in voided:
        if not (other := times(entry)) or (other.start <= own.start and own.end <= other.end):
            continue  # the same sound logged twice, or else the event's background
        other = other if other.seconds else Span(other.start - REACTION, other.end + 1)
        rest = rows[data.quantity][(rows.end <= other.start) | (rows.start >= other.end)]
        if len(rest) and rest.max() < event.level:
            detail = f"The highest level is at the time of {entry.label}, which is void."
            remedy = (
                "If the void event was another sound, exclude its time. If it was this one, "
                "logged twice, give both the same times."
            )
            doubt = Doubt("other sound", detail, float(rest.max()), event.level, remedy=remedy)
            known = known.widened(doubt)
    return known


def typed_bounds(typed: float, recorded: float | None) -> Bounds:
    """The bounds of a typed level, where the record may show another for the same seconds."""
    known = Bounds.exactly(typed)
    if recorded is None or abs(recorded - typed) <= _MISREAD:
        return known
    detail = f"A level is typed as {tenths(typed)} dB(A) where the record has {tenths(recorded)}."
    remedy = (
        "Leave the event's level out, so that it is measured from the record. If another meter "
        "gave it, judge the sheet without this record."
    )
    least, most = sorted((typed, recorded))
    return known.widened(Doubt("typed level", detail, least, most, remedy=remedy))


def with_bounds(figure: Figure, events: Sequence[Observation]) -> Figure:
    """A figure that states no bounds, with those that its events allow.

    It is taken to move no further than its most doubtful event, as a maximum or a mean does.
    """
    value, levels = figure.value, [each.level for each in events]
    if figure.states_bounds or value is None:
        return figure

    def moved(others: list[float]) -> float:
        shifts = [round(other - level, 9) for other, level in zip(others, levels, strict=True)]
        shift = max(shifts, key=abs, default=0)
        in_decibels = figure.unit.startswith("dB")
        return value + (shift if in_decibels or not shift else math.copysign(math.inf, shift))

    found = Bounds.combined([each.bounds for each in events], moved)
    return replace(figure, least=found.least, most=found.most, doubts=tuple(found.doubts))


def beyond_bounds(event: Observation, figures: Sequence[Figure]) -> list[Check]:
    """An event's checks, less those for which the figures' bounds speak.

    One that only forbids a pass stays, since it cannot stand in the way of a sure fail.
    """
    weighed = {doubt.name for figure in figures for doubt in figure.doubts}
    weighed &= {doubt.name for doubt in event.bounds.doubts}
    return [
        check
        for check in event.checks
        if check.status != "failed" or check.effect == "no-pass" or check.name not in weighed
    ]
