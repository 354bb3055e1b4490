"""One quantity over evenly spaced periods, with what happened meanwhile."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railnoised.model.quantity import Combine, Quantity
from railnoised.model.reading import Event
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.record.reader import Record
from railnoised.tui.plotting.canvas import Floats

STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * 60 for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 for hours in (1, 2, 3, 6, 12)),
    *(days * 86400 for days in (1, 2, 3, 5, 7, 14, 30)),
)
"""Seconds to a column. From five minutes up they come from the roll-ups, so any zoom is quick."""

EVENT_SIGNS = {"tone": "T", "alert": "!", "outage": "!", "clock-step": "!", "stall": "!"}
MARK_SIGNS = {
    "calibration": "C",
    "background": "B",
    "event": "E",
    "exclude": "X",
    "weather": "W",
    "note": "N",
}


@dataclass(frozen=True, eq=False)
class Timeline:
    """A period with no data has NaN. `highs` are the highest rows, where `values` are means."""

    instrument: str
    quantity: Quantity
    edges: Floats
    values: Floats
    highs: Floats
    coverage: Floats
    flags: NDArray[np.int64]
    marks: Sequence[Entry]
    events: Sequence[Event]
    logged: Span | None
    """The time in which a missing row is a gap: from the first row until now."""

    @property
    def span(self) -> Span:
        return Span(float(self.edges[0]), float(self.edges[-1]))

    def index(self, at: float) -> int:
        """The period that holds a time; out of range if none does."""
        return int(np.searchsorted(self.edges, at, side="right")) - 1


def step_for(seconds: float, columns: int) -> int:
    """The shortest step at which so many columns hold so much time."""
    return next((step for step in STEPS if step * columns >= seconds), STEPS[-1])


def read_timeline(
    record: Record, instrument: str, name: str, edges: Floats, until: float | None = None
) -> Timeline:
    """`until` is how far rows are expected, if that is beyond the last one."""
    totals = record.totals(instrument, edges, [name])[name]
    filled = np.searchsorted(edges, totals.start)
    values, highs, seconds = np.full((3, len(edges) - 1), np.nan)
    flags = np.zeros(len(values), dtype=np.int64)
    values[filled], seconds[filled], flags[filled] = totals.values, totals.seconds, totals.flags
    if totals.quantity.combine in (Combine.ENERGY_MEAN, Combine.MEAN):
        highs[filled] = totals.high

    extent = record.extent(instrument)
    logged = extent and Span(extent.start, max(extent.end, until or extent.end))
    expected = np.diff(edges.clip(*logged)) if logged else np.zeros(len(values))
    coverage = np.nan_to_num(seconds) / np.where(expected > 0, expected, np.nan)

    span = Span(float(edges[0]), float(edges[-1]))
    marks = marks_during(record.marks(), span, instrument)
    events = record.events(span, list(EVENT_SIGNS), instrument=instrument)
    quantity = totals.quantity
    return Timeline(
        instrument, quantity, edges, values, highs, coverage, flags, marks, events, logged
    )


def marks_during(marks: Iterable[Entry], span: Span, instrument: str) -> list[Entry]:
    """The marks that apply to an instrument and touch a span."""
    own = (None, instrument, instrument.partition(".")[0])
    return [
        mark
        for mark in marks
        if mark.instrument in own and not mark.void and touches(mark.start, mark.end, span)
    ]


def touches(start: float | None, end: float | None, span: Span) -> bool:
    """Whether an instant, or the time up to `end`, lies partly in a span."""
    if start is None or start >= span.end:
        return False
    return start >= span.start or (end is not None and end > span.start)


def exclusions(marks: Iterable[Entry]) -> list[Span]:
    return [mark.span for mark in marks if mark.kind == "exclude" and mark.span]
