"""What the record knows besides the rows that count: loud gaps, displaced and misdated rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from railnoised.model.finding import Check
from railnoised.model.measurements.flags import NEVER_COUNTED, Flag
from railnoised.model.measurements.series import Series
from railnoised.model.names import parent_of
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.steps.measuring.measured import Measured

if TYPE_CHECKING:
    from railnoised.steps.measuring.meter import Meter

A_LEVELS = ("LAeq", "LAS", "LAF", "LASmax", "LAFmax")
_ALERT_DELAY = 5
_LONGEST_ALERT = DAY
_HOLES_READ_APART = 50


def rows_in_gaps(meter: "Meter", data: Measured, others: Sequence[str] = A_LEVELS) -> Series:
    """The rows that count as gaps because they lack a usable `data.quantity`."""
    asked = meter.asked(data.span)
    if not asked.seconds or data.coverage >= 1:
        return Series.joined([])
    # Only the holes are read again: a polled meter's coverage is often just under 1 without any.
    holes = data.rows.gaps(asked)
    if len(holes) > _HOLES_READ_APART:
        holes = [Span(holes[0].start, holes[-1].end)]
    found, names = [], list(dict.fromkeys([data.quantity, *others]))
    for piece in chain.from_iterable(
        meter.record.pieces(meter.instrument, hole, names) for hole in holes
    ):
        lacking = np.isnan(piece[data.quantity]) | piece.flagged(Flag.IMPLAUSIBLE)
        rows = piece.take(lacking & ~piece.flagged(Flag.CALIBRATION)).without(data.removed)
        absurd = rows.flagged(Flag.IMPLAUSIBLE)
        found.append(replace(rows, values={n: np.where(absurd, np.nan, rows[n]) for n in names}))
    # An overload in place of any value leaves no row, only the daemon's alert.
    for gap in _gaps_in_overload_alerts(meter, asked) if holes else ():
        blank = Series.of([gap.start], gap.seconds, {data.quantity: np.nan}, flags=Flag.OVERLOAD)
        found.append(blank.without(data.removed))
    return Series.joined(sorted(filter(len, found), key=lambda part: part.start[0]))


def displaced_rows(rows: Sequence[Series], tones: Sequence[Span]) -> Series:
    """Displaced rows in time order, without a calibrator's. Unlike other rows, they may overlap."""
    found = Series.joined(rows)
    kept = ~found.flagged(NEVER_COUNTED)
    for tone in tones:
        kept &= (found.end <= tone.start) | (found.start >= tone.end)
    found = found.take(kept)
    return found.take(np.argsort(found.start, kind="stable"))


def misdated_spans(record: Record, instrument: str) -> list[tuple[Span, float]]:
    """The stretches that were logged before a step of the clock, and how far it was behind.

    A step tells of the time since the daemon started. Steps that undo each other prove nothing
    against the rows before them, and none tells of an instrument that the daemon did not read.
    """
    if not record.events(None, ["clock-step"], limit=1):
        return []
    found: list[tuple[Span, float]] = []
    since, first, live = ALL_TIME.start, 0, True
    for event in record.events(None, ["start", "reload", "clock-step"]):
        read = parent_of(instrument) in event.data.get("instruments", [parent_of(instrument)])
        if event.kind == "start":
            since, first, live = event.time, len(found), read
        elif event.kind == "reload":
            live = live or read
        if event.kind != "clock-step" or not live:
            continue
        step = float(event.data.get("seconds", 0))
        before = event.time - min(step, 0)
        found.append((Span(since, before), 0))
        found[first:] = [(span, behind + step) for span, behind in found[first:]]
        since = before + step
    return found


def unused_rows(meter: "Meter", data: Measured, others: Sequence[str]) -> Series:
    """The rows that count as gaps. Their `data.quantity` is the first of `others` they have."""
    rows = rows_in_gaps(meter, data, others)
    levels = np.full(len(rows), np.nan)
    for name in others:
        levels = np.where(np.isnan(levels), rows[name], levels)
    return replace(rows, values={data.quantity: levels})


def _gaps_in_overload_alerts(meter: "Meter", span: Span) -> Iterator[Span]:
    record, source = meter.record, parent_of(meter.instrument)
    reach = Span(span.start - _LONGEST_ALERT, span.end + _ALERT_DELAY)
    changes = [
        event
        for event in record.events(reach, ["alert", "alert-cleared", "start", "stop"])
        if event.kind in ("start", "stop")
        or (event.instrument == source and event.data.get("type") == "overload")
    ]
    changes.sort(key=lambda event: event.time)
    for event, end in zip(changes, [*(each.time for each in changes[1:]), span.end], strict=False):
        if event.kind == "alert" and (part := span.overlap(Span(event.time - _ALERT_DELAY, end))):
            yield from record.series(meter.instrument, part, []).gaps(part)


def unused_checks(rows: Series, quantity: str, *, too_loud: bool) -> list[Check]:
    """A check of `unused_rows`, for a rule that does not use `bounds`."""
    if seconds := float(rows.seconds[rows.flagged(Flag.OVERLOAD)].sum()):
        detail = f"{duration_text(seconds)} with no usable {quantity} overloaded the meter."
    elif too_loud:
        detail = (
            f"{duration_text(float(rows.seconds.sum()))} has no {quantity}, and its other levels, "
            f"up to {np.nanmax(rows[quantity]):.1f} dB(A), could break the limit."
        )
    else:
        return []
    remedy = "Measure again, or exclude that time if its sound does not count."
    return [Check("loud gaps", "failed", detail, effect="no-pass", remedy=remedy)]
