"""Typed levels that each lasted a time, as rows, for the rules that add time up."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from railnoised.model.finding import Check, severity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.plugin.rule import Evidence
from railnoised.steps.measuring.calibration import Calibrations
from railnoised.steps.measuring.exclusions import exclusions
from railnoised.steps.measuring.measured import Measured


def typed_levels(
    evidence: Evidence,
    events: Sequence[tuple[Entry, float | None]],
    quantity: str,
    *,
    exchange_rate: float = 10 * math.log10(2),
) -> Measured:
    """Events, each with its duration if it has no end, adjusted for drift and less exclusions.

    Events without times are laid end to end from time zero. An exclusion with a level is
    subtracted from the event around it, at the exchange rate; one without takes its share.
    """
    spans = _spans(events)
    whole = Span(spans[0].start, spans[-1].end)
    timed = events[0][0].start is not None
    calibrations = Calibrations(evidence, evidence.instrument)
    removed = exclusions(evidence, evidence.instrument, whole) if timed else []
    levels = [
        _less_exclusions(evidence, entry, span, exchange_rate) + calibrations.adjustment(entry)
        for (entry, _), span in zip(events, spans, strict=True)
    ]
    rows = Series.of([s.start for s in spans], [s.seconds for s in spans], {quantity: levels})
    excluded = _excluded_rows(evidence, rows, quantity, [span for span, _ in removed], calibrations)
    rows = rows.without(span for span, _ in removed)
    seconds = float(rows.seconds.sum())
    unknown = [
        (entry.span, entry.label)
        for entry in evidence.entries("exclude", evidence.instrument)
        if timed and entry.level is None and entry.span and entry.span.overlap(whole)
    ]
    return Measured(
        span=whole,
        rows=rows,
        seconds=seconds,
        quantity=quantity,
        left_out=removed,
        notes=[
            f"{label} has no level, so its time is removed at the event's own level."
            for _, label in unknown
        ],
        unsubtracted=[span for span in spans if any(span.overlap(each) for each, _ in unknown)],
        excluded=excluded,
        long_rows=rows,
    )


def _excluded_rows(
    evidence: Evidence, rows: Series, quantity: str, removed: list[Span], calibrations: Calibrations
) -> Series:
    """The excluded parts of the rows, at the exclusion's level if it has one."""
    rows = rows.split(sorted({edge for span in removed for edge in span}))
    middle, levels = (rows.start + rows.end) / 2, rows[quantity].copy()
    inside = np.zeros(len(rows), dtype=bool)
    for entry in evidence.entries("exclude", evidence.instrument) if removed else ():
        if entry.span and (own := (middle > entry.span.start) & (middle < entry.span.end)).any():
            inside |= own
            if entry.level is not None:
                levels[own] = entry.level + calibrations.adjustment(entry)
    return replace(rows, values={quantity: levels}).take(inside)


def typed_calibration(
    evidence: Evidence, events: Sequence[tuple[Entry, float | None]], citation: str
) -> tuple[Check, list[str]]:
    """The calibration check of events that make one finding, and its steps."""
    calibrations = Calibrations(evidence, evidence.instrument)
    found = typed_subjects(calibrations, events)
    subjects: Sequence[Span | Entry] = [found] if isinstance(found, Span) else found
    checks = [calibrations.check(subject, citation) for subject in subjects]
    steps = dict.fromkeys(step for subject in subjects for step in calibrations.steps(subject))
    return max(checks, key=severity), list(steps)


def typed_subjects(
    calibrations: Calibrations, events: Sequence[tuple[Entry, float | None]]
) -> Span | list[Entry]:
    """What the calibrations must enclose: the events' time, or without times the events."""
    if any(entry.start is None for entry in [events[0][0], *calibrations.entries]):
        return [entry for entry, _ in events]
    spans = _spans(events)
    return Span(spans[0].start, spans[-1].end)


def _spans(events: Sequence[tuple[Entry, float | None]]) -> list[Span]:
    lengths = []
    for entry, duration in events:
        if entry.level is None:
            raise entry.error("has no level; give one, or a record to measure it from.")
        if not (length := entry.span.seconds if entry.span else duration):
            raise entry.error('has no length; give a start and an end, or duration = "2h".')
        if (entry.start is None) != (events[0][0].start is None):
            raise entry.error(
                "differs from the others in having a start; give every event a start, or none."
            )
        lengths.append(length)
    if events[0][0].start is None:
        return [Span(*pair) for pair in pairwise(accumulate(lengths, initial=0.0))]
    starts = [entry.start or 0 for entry, _ in events]
    spans = [Span(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    for (earlier, later), (entry, _) in zip(pairwise(spans), events[1:], strict=True):
        if later.start < earlier.end:
            raise entry.error("overlaps the event before it; no second may count twice.")
    return spans


def _less_exclusions(evidence: Evidence, event: Entry, span: Span, exchange_rate: float) -> float:
    level = event.level or 0
    seconds = span.seconds
    total = seconds * 2 ** (level / exchange_rate)
    done = -math.inf
    for entry in evidence.entries("exclude", evidence.instrument):
        if entry.level is not None and entry.span and (shared := entry.span.overlap(span)):
            if shared.start < done:
                raise entry.error(
                    "overlaps the exclusion before it; no sound may be subtracted twice."
                )
            done = shared.end
            seconds -= shared.seconds
            total -= shared.seconds * 2 ** (entry.level / exchange_rate)
            if total <= 0 or seconds <= 0:
                raise entry.error(f"takes away more sound than {event.label} holds; check both.")
    return exchange_rate * math.log2(total / seconds)
