"""Putting one channel's readings on whole UTC seconds.

An instrument's own second starts at any phase, arrives with jitter and drifts against UTC. So a
reading follows on from the one before it for as long as that keeps it near its true time.
"""

import math
import statistics
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from railnoised.daemon.slot import Row, Sample, Slot
from railnoised.model.flags import Flag
from railnoised.model.quantity import Quantity

_SLIP = 0.8  # how far a row may be from its reading's true time, to stay in sequence
_WHOLE = 0.75  # an interval this long fills a second by itself
_GRACE = 0.3  # how long a second waits for stragglers
_QUIET = 0.1  # readings this close together may be a backlog that is still arriving


@dataclass
class _Stream:
    """The readings that share quantities: a weather station's wind, say, but not its rain."""

    end: int | None = None
    arrival: float | None = None
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=9))
    waiting: list[Sample] = field(default_factory=list)

    @property
    def once_a_second(self) -> bool:
        return bool(self.gaps) and 0.8 <= statistics.median(self.gaps) <= 1.25


class Aligner:
    """Not thread-safe, and good for one epoch of the clock."""

    def __init__(self, quantities: Mapping[str, Quantity]) -> None:
        self._quantities = quantities
        self._streams: dict[str, _Stream] = {}
        self._slots: dict[tuple[int, int], Slot] = {}
        self._closed_until = -(2**62)

    def add(self, sample: Sample, time: float | None = None) -> None:
        """`time` is the start of the reading, if its driver knows it."""
        duration = sample.duration
        whole = duration is not None and duration >= _WHOLE
        if time is not None:
            start = round(time) if whole else math.floor(time + (duration or 0) / 2)
            self._put(sample, start, start + _length(sample))
            return
        stream = self._stream(sample)
        gap = None if stream.arrival is None else sample.arrival - stream.arrival
        # What a stall leaves queued says nothing about the instrument's pace.
        if gap is not None and not (gap < _QUIET and stream.waiting):
            stream.gaps.append(gap)
        stream.arrival = sample.arrival
        if whole or (duration is None and stream.once_a_second):
            stream.waiting.append(sample)
            return
        self._place(stream)
        start = max(math.floor(sample.arrival - (duration or 0) / 2), self._closed_until)
        self._put(sample, start, start + 1)
        stream.end = start + 1

    def collect(self, now: float = math.inf) -> list[Row]:
        """The rows that are finished by now, in order. They cannot change any more."""
        for stream in self._streams.values():
            if stream.waiting and (
                now - stream.waiting[-1].arrival >= _QUIET or now - stream.waiting[0].arrival >= 1
            ):
                self._place(stream)
        slots: list[Slot] = []
        for _, slot in sorted(self._slots.items()):
            if slots and slot.start < slots[-1].end:  # streams of different pace
                slots[-1].end = max(slots[-1].end, slot.end)
                slots[-1].closes = max(slots[-1].closes, slot.closes)
                slots[-1].samples += slot.samples
            else:
                slots.append(slot)
        done = next((n for n, slot in enumerate(slots) if slot.closes > now), len(slots))
        self._slots = {(slot.start, slot.end): slot for slot in slots[done:]}
        if done:
            self._closed_until = max(self._closed_until, slots[done - 1].end)
        return [slot.row(self._quantities) for slot in slots[:done]]

    def _stream(self, sample: Sample) -> _Stream:
        known = (self._streams[name] for name in sample.values if name in self._streams)
        stream = next(known, None) or _Stream()
        for name in sample.values:
            self._streams.setdefault(name, stream)
        return stream

    def _place(self, stream: _Stream) -> None:
        samples, stream.waiting = stream.waiting, []
        # A backlog arrives all at once. Only its last reading is fresh; the others came before it.
        trues = [each.arrival - (each.duration or 0.5) for each in samples]
        for index in reversed(range(len(samples) - 1)):
            sample = samples[index]
            latest = trues[index + 1] - (sample.duration or 1)
            if trues[index] > latest + _SLIP and sample.duration is None:
                sample.flags |= int(Flag.ESTIMATED)
            trues[index] = min(trues[index], latest)
        for sample, true in zip(samples, trues, strict=True):
            free = self._closed_until if stream.end is None else max(stream.end, self._closed_until)
            in_sequence = stream.end is not None and abs(true - stream.end) <= _SLIP
            start = free if in_sequence else max(round(true), free)
            end = start + _length(sample)
            if start - true > _SLIP:
                # Its own seconds are taken, so it shares the next one with the reading after it.
                if end - start > 1:
                    end = max(start + 1, round(sample.arrival))
                    sample.flags |= int(Flag.ESTIMATED) * (end - start < _length(sample) - 1)
                self._put(sample, start, end, shared=end - start == 1)
                stream.end = start if end - start == 1 else end
            else:
                self._put(sample, start, end)
                stream.end = end

    def _put(self, sample: Sample, start: int, end: int, *, shared: bool = False) -> None:
        slot = self._slots.setdefault((start, end), Slot(start, end, end))
        slot.samples.append(sample)
        # The parts of a second have stopped coming before its end: the rest may be held up.
        unfinished = (sample.duration or 1) < _WHOLE and sample.arrival < end - 0.2
        wait = _SLIP if shared or unfinished else _GRACE
        slot.closes = max(end + wait, sample.arrival + _QUIET)


def _length(sample: Sample) -> int:
    """Whole seconds. One and a half is one, since the reading after a late one is short."""
    return max(1, math.floor((sample.duration or 0) + 1 - _WHOLE))
