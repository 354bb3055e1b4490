"""Recording the gaps that nothing else explains."""

import math

from railnoised.daemon.alignment.row_builder import Row
from railnoised.model.measurements.reading import Event
from railnoised.model.span import Span

_USUAL_WITHIN = 10


class GapDetector:
    """A detector of gaps in one channel's rows, which it must be given in order."""

    def __init__(self, instrument: str) -> None:
        self.end = -math.inf
        self._instrument = instrument
        self._unbroken_since = -math.inf
        self._last_gap = math.inf

    def examine(self, row: Row, explained_at: float) -> Event | None:
        """The event for a gap before this row, unless an event at `explained_at` covers it."""
        start, self.end = self.end, row.end
        if row.start == start:
            return None
        gap, run = row.start - start, start - self._unbroken_since
        # Spot readings that come less often than each second leave gaps by nature.
        usual = row.spot and run < _USUAL_WITHIN and gap <= self._last_gap + 1
        self._unbroken_since, self._last_gap = row.start, gap
        if usual or explained_at >= start - 2:
            return None
        return gap_event(self._instrument, Span(start, row.start))


def gap_event(instrument: str, gap: Span) -> Event:
    message = f"{instrument} gave no reading for {gap.seconds:.0f} s."
    return Event("gap", gap.start, message, end=gap.end, instrument=instrument)
