"""Putting on record the holes that nothing else explains."""

import math

from railnoised.daemon.alignment.row_builder import Row
from railnoised.model.reading import Event

_USUAL_WITHIN = 10


class GapDetector:
    """Follows one channel's rows, in order."""

    def __init__(self, instrument: str) -> None:
        self.end = -math.inf
        self._instrument = instrument
        self._unbroken_since = -math.inf
        self._last_hole = math.inf

    def examine(self, row: Row, explained_at: float) -> Event | None:
        """The event for a hole before this row, unless an event at `explained_at` covers it."""
        start, self.end = self.end, row.end
        if row.start == start:
            return None
        hole, run = row.start - start, start - self._unbroken_since
        # Spot readings that come less often than each second leave holes by nature.
        usual = row.spot and run < _USUAL_WITHIN and hole <= self._last_hole + 1
        self._unbroken_since, self._last_hole = row.start, hole
        if usual or explained_at >= start - 2:
            return None
        message = f"No reading of {self._instrument} fell on these {hole:.0f} s."
        return Event("gap", start, message, end=row.start, instrument=self._instrument)
