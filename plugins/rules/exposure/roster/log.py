"""The part of a campaign's log that bears on one sample."""

import math
from dataclasses import replace

import numpy as np

from railnoised import Evidence, Span

_NEAR = 3600  # a tone or a sound's source may be logged just outside the time worn
_NEIGHBORS = 2


class InstrumentLog:
    """One instrument's entries, from which those around a span are picked quickly."""

    def __init__(self, evidence: Evidence, instrument: str | None) -> None:
        self._evidence = replace(evidence, instrument=instrument, start=None, end=None)
        has_rows = bool(evidence.record and instrument in evidence.record.instruments())
        names = None, instrument, instrument and instrument.partition(".")[0]
        self._entries = [
            entry
            for entry in evidence.sheet.log
            if entry.kind != "shift" and entry.instrument in names
            # Without rows, a tone that is to be measured must be another instrument's.
            if has_rows or entry.kind != "calibration" or entry.level is not None
        ]
        self._starts, self._ends = np.full((2, len(self._entries)), [[-math.inf], [math.inf]])
        for at, entry in enumerate(self._entries):
            if entry.start is not None and entry.kind != "equipment":
                self._starts[at] = entry.start
                self._ends[at] = math.inf if "duration" in entry.facts else entry.end or entry.start
        self._tones = np.array(
            [each.kind == "calibration" and not each.void for each in self._entries], dtype=bool
        )
        self._tone_starts = np.sort(self._starts[self._tones])

    def around(self, span: Span) -> Evidence:
        """The calibrations on either side count however far away they are."""
        start, end = span.start - _NEAR, span.end + _NEAR
        kept = (self._ends >= start) & (self._starts <= end)
        if len(tones := self._tone_starts):
            first, last = np.searchsorted(tones, [start, end])
            earliest = tones[max(first - _NEIGHBORS, 0)]
            latest = tones[min(last + _NEIGHBORS, len(tones)) - 1]
            kept |= self._tones & (self._starts >= earliest) & (self._starts <= latest)
        log = tuple(self._entries[at] for at in np.flatnonzero(kept))
        return replace(self._evidence, sheet=replace(self._evidence.sheet, log=log))
