"""An instrument's levels, reduced to what a page can show without hiding a gap or a peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railnoised.model.measurements.flags import NEVER_COUNTED, Flag
from railnoised.model.measurements.series import Floats
from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.summaries.left_out import plottable
from railnoised.record.reader import Record

_MOST_STEPS = 600
_LONGEST_FROM_ROWS = 2 * DAY
# From five minutes up these lie on the record's roll-ups.
_WIDTHS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


@dataclass(frozen=True)
class Trace:
    """Levels ready to plot.

    One value between each pair of edges, NaN for none. `width` is None for the rows as such.

    `patchy` is where data is missing in pieces too small to place.
    """

    edges: Floats
    value: Floats
    low: Floats
    high: Floats
    overloaded: Floats
    width: float | None
    gaps: list[Span]
    patchy: list[Span]
    uncounted: list[Span]
    flagged_tones: Sequence[Span] = ()


def read_trace(
    record: Record, instrument: str, quantity: str, span: Span, tones: Sequence[Span] = ()
) -> Trace:
    """Calibration `tones` are treated like the rows that are flagged as a tone."""
    days = np.ceil(span.seconds / _MOST_STEPS / DAY)
    width = next((w for w in _WIDTHS if span.seconds / w <= _MOST_STEPS), float(days) * DAY)
    grid = np.arange(span.start // width + 1, np.ceil(span.end / width)) * width
    edges = np.r_[span.start, grid, span.end]
    if span.seconds <= _LONGEST_FROM_ROWS:
        stored = record.series(instrument, span, [quantity]).having(quantity)
        flagged, gaps = stored.flagged(NEVER_COUNTED), stored.gaps(span)
        rows = stored.take(~flagged).without(tones)
        heard = (part for tone in tones for part in stored.during(tone).spans())
        uncounted = merged([*stored.take(flagged).spans(), *heard])
        if len(gaps) + len(uncounted) <= _MOST_STEPS:
            few = len(rows) <= _MOST_STEPS
            cuts = (
                np.r_[span, rows.start, rows.end] if few else np.r_[edges, np.ravel(rows.spans())]
            )
            edges = np.unique(cuts.round(3))
            totals = rows.split(edges).totals(quantity).grouped(edges)
            flagged_tones = stored.take(stored.flagged(Flag.CALIBRATION)).spans()
            step = None if few else width
            return Trace(edges, *_columns(totals, edges), step, gaps, [], uncounted, flagged_tones)
    totals = record.totals(instrument, edges, [quantity])[quantity]
    filled = totals.on(edges).seconds / np.diff(edges)
    if tones:  # they are not levels, but they are not missing data either
        totals = record.totals(instrument, edges, [quantity], tones)[quantity]
    gaps, patchy = (
        merged(map(Span, edges[:-1][where], edges[1:][where]))
        for where in (filled == 0, (filled > 0) & (filled < 0.99))
    )
    return Trace(edges, *_columns(totals, edges), width, gaps, patchy, [])


def _columns(totals: Totals, edges: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    totals = plottable(totals.on(edges))
    overloaded = np.where(totals.flags & int(Flag.OVERLOAD), totals.high, np.nan)
    return totals.values, totals.low, totals.high, overloaded
