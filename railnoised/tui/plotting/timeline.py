"""One quantity over evenly spaced periods, with what happened meanwhile."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railnoised.model.measurements.quantity import Combine, Quantity
from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Floats
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry, Sheet
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.operations.present import extent_so_far
from railnoised.operations.summaries.left_out import left_out, plottable
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.tui.plotting.lanes import LANE_KINDS, Found, Heard, Lane, lanes_of, with_proposals

STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * 60 for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 for hours in (1, 2, 3, 6, 12)),
    *(days * DAY for days in (1, 2, 3, 5, 7, 14, 30)),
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
    "equipment": "Q",
    "shift": "S",
}


@dataclass(frozen=True, eq=False)
class Timeline:
    """One quantity over evenly spaced periods, with the marks and events in them.

    A period with no data has NaN. `highs` are the highest rows, where `values` are means.
    Sounds and times of occupancy are not among the `marks`, but are `heard` and in the `lanes`.
    """

    instrument: str
    quantity: Quantity
    edges: Floats
    values: Floats
    highs: Floats
    coverage: Floats
    flags: NDArray[np.int64]
    marks: Sequence[Entry]
    events: Sequence[Event]
    excluded: Sequence[Span]
    logged: Span | None
    """The time in which a missing row is a gap: from the first row until now."""
    tones: Sequence[Span] = ()
    heard: Sequence[Heard] = ()
    lanes: Sequence[Lane] = ()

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
    record: Record,
    instrument: str,
    name: str,
    edges: Floats,
    until: float | None = None,
    sounds: Iterable[Found] | None = None,
) -> Timeline:
    """`until` is how far rows are expected, if that is beyond the last one.

    With the `sounds` that rules have found, even none, it has lanes for those and the log's own.
    """
    span = Span(float(edges[0]), float(edges[-1]))
    log = tuple(record.marks())
    # The many sounds of a month bear on neither exclusions nor tones.
    others = Sheet(log=tuple(mark for mark in log if mark.kind not in LANE_KINDS))
    excluded, tones = left_out(Evidence(sheet=others, record=record), instrument, span)
    totals = plottable(record.totals(instrument, edges, [name], tones)[name].on(edges))
    values, quantity = totals.values, totals.quantity
    is_mean = quantity.combine in (Combine.ENERGY_MEAN, Combine.DOSE_MEAN, Combine.MEAN)
    highs = totals.high if is_mean else np.full(len(values), np.nan)

    now = time.time() if until is None else until
    extent = extent_so_far(record, instrument, now) or record.extent(instrument)
    logged = extent and Span(extent.start, max(extent.end, until or extent.end))
    expected = np.diff(edges.clip(*logged)) if logged else np.zeros(len(values))
    coverage = totals.seconds / np.where(expected > 0, expected, np.nan)

    marks, heard = marks_during(others.log, span, instrument), []
    if sounds is not None:
        marked = [
            Heard.of(mark)
            for mark in marks_during(log, span, instrument)
            if mark.kind in LANE_KINDS
        ]
        heard = with_proposals(marked, (each for each in sounds if touches(*each[0], span)))
    events = record.events(span, list(EVENT_SIGNS), instrument=instrument)
    return Timeline(
        instrument,
        quantity,
        edges,
        *(values, highs, coverage, totals.flags),
        marks=marks,
        events=events,
        excluded=excluded,
        logged=logged,
        tones=tones,
        heard=heard,
        lanes=lanes_of(heard, edges),
    )


def marks_during(marks: Iterable[Entry], span: Span, instrument: str) -> list[Entry]:
    """The marks that apply to an instrument and touch a span."""
    return [
        mark
        for mark in marks
        if touches(mark.start, mark.end, span)
        and applies_to(mark.instrument, instrument)
        and not mark.void
    ]


def touches(start: float | None, end: float | None, span: Span) -> bool:
    """Whether an instant, or the time up to `end`, lies partly in a span."""
    if start is None or start >= span.end:
        return False
    return start >= span.start or (end is not None and end > span.start)
