"""Putting one channel's readings on whole UTC seconds.

An instrument's own second starts at any phase, arrives with jitter and drifts against UTC. So a
reading follows on from the one before it for as long as that keeps it near its true time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from railnoised.daemon.alignment.pacing import Dated, Pacer
from railnoised.daemon.alignment.row_builder import OpenRow, Row, Sample
from railnoised.model.quantity import Quantity

# How far a row may be before or after its reading's true time, to stay in sequence.
_BEFORE, _AFTER = 0.7, 0.8
_WHOLE = 0.75  # an interval this long fills a second by itself
_GRACE = 0.3  # how long a second waits for stragglers
_PATIENCE = 0.8  # and for a reading that is known to be due
_QUIET = 0.1  # readings this close together may be a backlog that is still arriving
_LONGEST_OPEN = 3.0
_HELD_UP = 1.0  # twice the usual time between two collections
_NEVER = -(2**62)

_Slots = dict[tuple[int, int], OpenRow]


@dataclass
class _Stream:
    """The readings that share quantities: a weather station's wind, say, but not its rain."""

    pacer: Pacer
    next_second: int = _NEVER
    told_until: float = -math.inf
    skipped: int = 0


class Aligner:
    """Not thread-safe, and good for one epoch of the clock, which it is first shown at `began`."""

    def __init__(
        self, quantities: Mapping[str, Quantity], began: float, closed_until: int = _NEVER
    ) -> None:
        self.closed_until = closed_until
        """The end of the rows that are finished."""
        self._quantities, self._began = quantities, began
        self._looked = began
        self._streams: list[_Stream] = []
        self._stream_of: dict[str, _Stream] = {}
        self._slots: _Slots = {}
        self._past: _Slots = {}

    def add(self, sample: Sample, time: float | None = None) -> None:
        """`time` is the start of the reading, if its driver knows it."""
        stream = self._stream(sample)
        if time is None:
            stream.pacer.add(sample)
            return
        length = sample.duration or 0
        start, end = _nearest(time, length)
        repeats = length >= _WHOLE and time + length <= stream.told_until + 0.25
        if repeats or time + length < self.closed_until - 0.999:
            # It keeps its own seconds. The record stores it there, or aside if they are taken.
            closes = max(sample.arrival + _GRACE, end + _PATIENCE)
            self._past.setdefault((start, end), OpenRow(start, end, closes)).samples.append(sample)
            return
        self._place(stream, Dated(sample, time, length, time - stream.told_until < _WHOLE))
        stream.told_until = time + length

    def collect(self, now: float = math.inf) -> list[Row]:
        """The rows that are finished by now, which cannot change any more.

        They are in order and do not overlap, but for any at the end that a driver dated earlier.
        """
        looked, self._looked = self._looked, now
        if any(stream.pacer.catching_up(now) for stream in self._streams):
            return []
        for stream in self._streams:
            for dated in stream.pacer.take():
                self._place(stream, dated)
        if now - looked > _HELD_UP:
            # The rest of a second may be waiting in a port that its driver has not read yet.
            for slot in self._slots.values():
                if slot.unfinished:
                    slot.closes, slot.unfinished = max(slot.closes, now + _GRACE), False
        rows = [slot.row(self._quantities) for slot in _finished(self._slots, now)]
        if rows:
            self.closed_until = max(self.closed_until, rows[-1].end)
        for slot in _finished(self._past, now):
            rows.append(row := slot.row(self._quantities))
            row.seconds = min(row.seconds, row.end - row.start)  # it may have come twice
        return rows

    def _stream(self, sample: Sample) -> _Stream:
        known = self._stream_of
        stream = next((known[name] for name in sample.values if name in known), None)
        if not stream:
            self._streams.append(stream := _Stream(Pacer(self._began)))
        for name in sample.values.keys() - known.keys():
            known[name] = stream
        return stream

    def _place(self, stream: _Stream, dated: Dated) -> None:
        sample, true, length, follows = dated
        start, end = _nearest(true, length)
        if length < _WHOLE:
            start = max(start, self.closed_until)
            unfinished = length > 0 and true + 1.5 * length < start + 1
            self._put(sample, start, start + 1, unfinished=unfinished)
            stream.next_second = max(stream.next_second, start + 1)
            return
        seconds, free = end - start, max(stream.next_second, self.closed_until)
        start = free if follows and true - free <= _BEFORE else max(start, free)
        end = start + seconds
        if start - true > _AFTER:
            # Its own seconds are taken: a long row is cut short, a short one shares the next.
            end = max(start + 1, min(end, round(sample.arrival)))
            slot = self._put(sample, start, end, unfinished=seconds == 1)
            # If the reading before it came late, the time is there: it is the hole which that left.
            slot.owed, stream.skipped = slot.owed + min(stream.skipped, seconds - 1), 0
            stream.next_second = start if seconds == 1 else end
            return
        if true + length - end > _BEFORE and length > seconds + 0.01:
            end += 1  # the fractions of readings such as 1.5 s have added up
        self._put(sample, start, end, unfinished=False)
        stream.next_second, stream.skipped = end, start - free

    def _put(self, sample: Sample, start: int, end: int, *, unfinished: bool) -> OpenRow:
        slot = self._slots.setdefault((start, end), OpenRow(start, end, end))
        slot.samples.append(sample)
        slot.unfinished = unfinished
        wait = _GRACE + min(sample.duration or 0, _WHOLE) if unfinished else _QUIET
        quiet = min(sample.arrival + wait, slot.samples[0].arrival + _LONGEST_OPEN)
        slot.closes = max(end + (_PATIENCE if unfinished else _GRACE), quiet)
        return slot


def _nearest(start: float, length: float) -> tuple[int, int]:
    """A reading's own seconds. One and a half is one: the reading after a late one is short."""
    first = round(start) if length >= _WHOLE else math.floor(start + length / 2)
    return first, first + max(1, math.floor(length + 1 - _WHOLE))


def _finished(slots: _Slots, now: float) -> list[OpenRow]:
    """Take out the earliest slots that have closed, with those that overlap made one."""
    if not slots:
        return []
    ordered: list[OpenRow] = []
    for _, slot in sorted(slots.items()):
        if ordered and slot.start < ordered[-1].end:
            ordered[-1].end = max(ordered[-1].end, slot.end)
            ordered[-1].closes = max(ordered[-1].closes, slot.closes)
            ordered[-1].owed += slot.owed
            ordered[-1].samples += slot.samples
        else:
            ordered.append(slot)
    done = next((n for n, slot in enumerate(ordered) if slot.closes > now), len(ordered))
    slots.clear()
    slots.update(((slot.start, slot.end), slot) for slot in ordered[done:])
    return ordered[:done]
