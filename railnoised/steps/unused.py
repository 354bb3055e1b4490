"""Gaps that are not blank: rows that lack the quantity judged, yet tell of loud sound."""

from collections.abc import Sequence

import numpy as np

from railnoised.model.finding import Check
from railnoised.model.flags import Flag
from railnoised.model.series import Series
from railnoised.model.span import Span
from railnoised.model.times import duration_text
from railnoised.steps.measured import Measured
from railnoised.steps.meter import Meter


def unused_rows(meter: Meter, data: Measured, others: Sequence[str]) -> Series:
    """The rows that count as gaps. Their `data.quantity` is the first of `others` they have."""
    start, end = meter.evidence.start, meter.evidence.end
    asked = data.span.overlap(Span(start or data.span.start, end or data.span.end))
    if not asked or data.coverage >= 1:
        return Series.joined([])
    found = []
    for piece in meter.record.pieces(meter.instrument, asked, [data.quantity, *others]):
        lacking = np.isnan(piece[data.quantity]) | piece.flagged(Flag.IMPLAUSIBLE)
        rows = piece.take(lacking & ~piece.flagged(Flag.CALIBRATION)).without(data.removed)
        levels = np.full(len(rows), np.nan)
        for name in others:
            levels = np.where(np.isnan(levels), rows[name], levels)
        levels[rows.flagged(Flag.IMPLAUSIBLE)] = np.nan
        found.append(
            Series(rows.start, rows.end, rows.seconds, rows.flags, {data.quantity: levels})
        )
    return Series.joined(found)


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
