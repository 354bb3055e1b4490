"""Gaps that are not blank: rows that lack the quantity judged, yet tell of loud sound."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from railnoised.model.finding import Check
from railnoised.model.flags import Flag
from railnoised.model.names import parent_of
from railnoised.model.series import Series
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.meter import Meter

_ALERT_DELAY = 5
_LONGEST_ALERT = DAY
_HOLES_READ_APART = 50


def unused_rows(meter: Meter, data: Measured, others: Sequence[str]) -> Series:
    """The rows that count as gaps. Their `data.quantity` is the first of `others` they have."""
    start, end = meter.evidence.start, meter.evidence.end
    asked = data.span.overlap(Span(start or data.span.start, end or data.span.end))
    if not asked or data.coverage >= 1:
        return Series.joined([])
    # Only the holes are read again: a polled meter's coverage is often just under 1 without any.
    holes = data.rows.gaps(asked)
    if len(holes) > _HOLES_READ_APART:
        holes = [Span(holes[0].start, holes[-1].end)]
    found, names = [], [data.quantity, *others]
    for piece in chain.from_iterable(
        meter.record.pieces(meter.instrument, hole, names) for hole in holes
    ):
        lacking = np.isnan(piece[data.quantity]) | piece.flagged(Flag.IMPLAUSIBLE)
        rows = piece.take(lacking & ~piece.flagged(Flag.CALIBRATION)).without(data.removed)
        levels = np.full(len(rows), np.nan)
        for name in others:
            levels = np.where(np.isnan(levels), rows[name], levels)
        levels[rows.flagged(Flag.IMPLAUSIBLE)] = np.nan
        found.append(
            Series(rows.start, rows.end, rows.seconds, rows.flags, {data.quantity: levels})
        )
    # An overload in place of any value leaves no row, only the daemon's alert.
    for gap in _gaps_in_overload_alerts(meter, asked):
        blank = Series.of([gap.start], gap.seconds, {data.quantity: np.nan}, flags=Flag.OVERLOAD)
        found.append(blank.without(data.removed))
    return Series.joined(sorted(filter(len, found), key=lambda part: part.start[0]))


def _gaps_in_overload_alerts(meter: Meter, span: Span) -> Iterator[Span]:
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
    """A small gap is forgiven because nothing is known of it. These are known to be loud."""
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
