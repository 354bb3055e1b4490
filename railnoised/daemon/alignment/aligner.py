"""Putting one channel's readings on whole UTC seconds.

An instrument's own second starts at any phase, arrives with jitter and drifts against UTC. So a
reading follows on from the one before it for as long as that keeps it near its true time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from railnoised.daemon.alignment.pacing import Dated, Pacer
from railnoised.daemon.alignment.repeats import Repeats
from railnoised.daemon.alignment.row_builder import OpenRow, Row, Sample
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.span import Span

# How far a row may be before or after its reading's true time, to stay in sequence.
_BEFORE, _AFTER = 0.7, 0.8
_WHOLE = 0.75  # an interval this long fills a second by itself
_GRACE = 0.3  # how long a second waits for stragglers
_DUE_GRACE = 0.8  # and for a reading that is known to be due
_QUIET = 0.1  # readings this close together may be a backlog that is still arriving
_LONGEST_OPEN = 3.0
_HELD_UP = 1.0  # twice the usual time between two collections
_NEVER = -(2**62)

_OpenRows = dict[tuple[int, int], OpenRow]


@dataclass
class _Stream:
    """The readings that share quantities: a weather station's wind, say, but not its rain."""

    pacer: Pacer
    next_second: int = _NEVER
    dated_until: float = -math.inf
    skipped: int = 0
    backdated_until: tuple[float, int] = (-math.inf, _NEVER)
    """The true end of the last backdated reading, and the end of its row."""


class Aligner:
    """The builder of one channel's rows, for the epoch of the clock that starts at `began`.

    It is not thread-safe.
    """

    def __init__(
        self, quantities: Mapping[str, Quantity], began: float, closed_until: int = _NEVER
    ) -> None:
        self.closed_until = closed_until
        """The end of the rows that are finished."""
        self._quantities, self._began = quantities, began
        self._last_collected = began
        self._streams: list[_Stream] = []
        self._stream_of: dict[str, _Stream] = {}
        self._open: _OpenRows = {}
        self._backdated: _OpenRows = {}
        self._repeats = Repeats()

    def add(self, sample: Sample, time: float | None = None) -> None:
        """`time` is the start of the reading, if its driver knows it."""
        stream = self._stream(sample)
        if time is None:
            stream.pacer.add(sample)
            return
        length = sample.duration or 0
        start, end = _nearest(time, length)
        if length < _WHOLE and self._repeats.is_repeat(sample, time, start):
            return
        repeats = length >= _WHOLE and time + length <= stream.dated_until + 0.25
        follows = -min(length / 2, _WHOLE) < time - stream.dated_until < _WHOLE
        taken = sample.recalled and end <= self.closed_until and not follows
        if repeats or taken or time + length < self.closed_until - 0.999:
            # It keeps its own seconds. The record stores it there, or aside if they are taken.
            until, free = stream.backdated_until
            if (
                length >= _WHOLE
                and abs(time - until) < _WHOLE
                and -_AFTER <= time - free <= _BEFORE
            ):
                start, end = free, free + end - start  # in sequence, as it was the first time
            stream.backdated_until = (time + length, end)
            closes = max(sample.arrival + _GRACE, end + _DUE_GRACE)
            open_row = self._backdated.setdefault((start, end), OpenRow(start, end, closes))
            again = length >= _WHOLE and any(_alike(sample, s) for s in open_row.samples[:1])
            if not (sample.recalled and again):
                sample.recalled = True
                open_row.samples.append(sample)
            return
        self._place(stream, Dated(sample, time, length, time - stream.dated_until < _WHOLE))
        stream.dated_until = time + length

    def unfinished(self) -> list[Span]:
        """The seconds that readings have taken or may take, whose rows are not finished."""
        waiting = [sample for stream in self._streams for sample in stream.pacer.waiting]
        spans = [Span(*seconds) for seconds in (*self._open, *self._backdated)]
        if waiting:
            start = min(each.arrival for each in waiting) - sum(s.duration or 1 for s in waiting)
            spans.append(Span(math.floor(start), math.ceil(max(s.arrival for s in waiting))))
        return spans

    def collect(self, now: float = math.inf) -> list[Row]:
        """The rows that are finished by now, which cannot change any more.

        They are in order and do not overlap, but for any at the end that a driver dated earlier.
        """
        last_collected, self._last_collected = self._last_collected, now
        if any(stream.pacer.catching_up(now) for stream in self._streams):
            return []
        for stream in self._streams:
            for dated in stream.pacer.take():
                self._place(stream, dated)
        if now - last_collected > _HELD_UP:
            # The rest of a second may be waiting in a port that its driver has not read yet.
            for open_row in self._open.values():
                if open_row.unfinished:
                    open_row.closes, open_row.unfinished = max(open_row.closes, now + _GRACE), False
        rows = [open_row.row(self._quantities) for open_row in _finished(self._open, now)]
        if rows:
            self.closed_until = max(self.closed_until, rows[-1].end)
        for open_row in _finished(self._backdated, now):
            rows.append(row := open_row.row(self._quantities))
            row.seconds = min(row.seconds, row.end - row.start)  # it may have come twice
        self._repeats.forget(now, {start for start, _ in (*self._open, *self._backdated)})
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
        sample, true_start, length, follows = dated
        start, end = _nearest(true_start, length)
        if length < _WHOLE:
            start = max(start, self.closed_until)
            unfinished = length > 0 and true_start + 1.5 * length < start + 1
            self._put(sample, start, start + 1, unfinished=unfinished)
            stream.next_second = max(stream.next_second, start + 1)
            return
        seconds, free = end - start, max(stream.next_second, self.closed_until)
        start = free if follows and true_start - free <= _BEFORE else max(start, free)
        end = start + seconds
        if start - true_start > _AFTER:
            # Its own seconds are taken: a long row is cut short, a short one shares the next.
            end = max(start + 1, min(end, round(sample.arrival)))
            open_row = self._put(sample, start, end, unfinished=seconds == 1)
            # If the reading before it came late, the gap which that left accounts for the time.
            open_row.owed, stream.skipped = open_row.owed + min(stream.skipped, seconds - 1), 0
            stream.next_second = start if seconds == 1 else end
            return
        if true_start + length - end > _BEFORE and length > seconds + 0.01:
            end += 1  # the fractions of readings such as 1.5 s have added up
        self._put(sample, start, end, unfinished=False)
        stream.next_second, stream.skipped = end, start - free

    def _put(self, sample: Sample, start: int, end: int, *, unfinished: bool) -> OpenRow:
        open_row = self._open.setdefault((start, end), OpenRow(start, end, end))
        open_row.samples.append(sample)
        open_row.unfinished = unfinished
        wait = _GRACE + min(sample.duration or 0, _WHOLE) if unfinished else _QUIET
        quiet = min(sample.arrival + wait, open_row.samples[0].arrival + _LONGEST_OPEN)
        open_row.closes = max(end + (_DUE_GRACE if unfinished else _GRACE), quiet)
        return open_row


def _alike(one: Sample, other: Sample) -> bool:
    return (one.values, one.duration, one.flags) == (other.values, other.duration, other.flags)


def _nearest(start: float, length: float) -> tuple[int, int]:
    """A reading's own seconds. One and a half is one: the reading after a late one is short."""
    first = round(start) if length >= _WHOLE else math.floor(start + length / 2)
    return first, first + max(1, math.floor(length + 1 - _WHOLE))


def _finished(open_rows: _OpenRows, now: float) -> list[OpenRow]:
    """Take out the earliest rows that have closed, merging those that overlap."""
    if not open_rows:
        return []
    ordered: list[OpenRow] = []
    for _, open_row in sorted(open_rows.items()):
        if ordered and open_row.start < ordered[-1].end:
            ordered[-1].end = max(ordered[-1].end, open_row.end)
            ordered[-1].closes = max(ordered[-1].closes, open_row.closes)
            ordered[-1].owed += open_row.owed
            ordered[-1].samples += open_row.samples
        else:
            ordered.append(open_row)
    done = next((n for n, open_row in enumerate(ordered) if open_row.closes > now), len(ordered))
    open_rows.clear()
    open_rows.update(((open_row.start, open_row.end), open_row) for open_row in ordered[done:])
    return ordered[:done]
