"""When a reading was really taken, going by when it and its neighbors arrived."""

from collections import deque
from typing import NamedTuple

from railnoised.daemon.alignment.row_builder import Sample
from railnoised.model.measurements.flags import Flag

_OVERDUE = 0.75  # later than this is not jitter: a reading is missing, or a backlog is coming
_CREEP = 0.02  # how fast the estimate follows readings that keep coming later
_BACKLOG_PAUSE = 0.45
_LONGEST_BACKLOG = 5.0
_SPOT_STALL = 1.2


class Dated(NamedTuple):
    """A reading with its best known start and length. `follows` says none is missing before it."""

    sample: Sample
    start: float
    length: float
    follows: bool


class Pacer:
    """An estimator of when the readings of one stream were taken.

    Delays only ever make readings late. So the promptest arrivals give the instrument's phase, and
    only the last reading of a burst is fresh.
    """

    def __init__(self, began: float) -> None:
        self._began = began
        self._waiting: list[Sample] = []
        self._gaps: deque[float] = deque(maxlen=9)
        self._pace = 0.0
        self._arrival: float | None = None
        self._end: float | None = None
        self._stalled = False
        self._hurried_at = 0.0

    def add(self, sample: Sample) -> None:
        gap = None if self._arrival is None else sample.arrival - self._arrival
        # What a stall leaves queued says nothing about the instrument's pace.
        if sample.duration is None and gap is not None and not self._stalled:
            self._stalled = bool(self._gaps) and gap > self._pace + _SPOT_STALL
            self._gaps.append(gap)
            gaps = sorted(self._gaps)[:-1] or [gap]
            self._pace = sum(gaps) / len(gaps)
        if not self._waiting or (gap or 0) < self._length(sample) / 2:
            self._hurried_at = sample.arrival
        self._arrival = sample.arrival
        self._waiting.append(sample)

    @property
    def waiting(self) -> list[Sample]:
        return self._waiting

    def catching_up(self, now: float) -> bool:
        """Whether readings are still owed, and may be on their way."""
        if not self._waiting or self._end is None or now - self._hurried_at >= _BACKLOG_PAUSE:
            return False
        covered = sum(map(self._length, self._waiting))
        owed = self._waiting[-1].arrival - self._end - covered
        return covered > 0 and owed > _OVERDUE and now - self._waiting[0].arrival < _LONGEST_BACKLOG

    def take(self) -> list[Dated]:
        samples, self._waiting = self._waiting, []
        lengths = [self._length(sample) for sample in samples]
        ends = [sample.arrival for sample in samples]
        for index in reversed(range(len(samples) - 1)):
            ends[index] = min(ends[index], ends[index + 1] - lengths[index + 1])
        self._stalled = False
        dated, creep = [], _CREEP + max(self._pace - 1.03, 0)
        for sample, length, latest in zip(samples, lengths, ends, strict=True):
            end, follows = max(latest, self._began), False
            if length and self._end is not None and end - self._end - length <= _OVERDUE:
                end, follows, creep = min(end, self._end + length + creep), True, 0
            self._end = end
            if sample.duration is None and sample.arrival - latest > _OVERDUE:
                sample.flags |= int(Flag.ESTIMATED)  # its time rests on the usual pace
            # A spot reading stands for the time on both sides of it.
            start = end - (length / 2 if sample.duration is None else length)
            dated.append(Dated(sample, start, length, follows))
        return dated

    def _length(self, sample: Sample) -> float:
        """The time that a reading accounts for; 0 for a spot reading that is taken as it comes."""
        if sample.duration is not None:
            return sample.duration
        if 0.7 <= self._pace <= 1.3:
            return 1.0
        return self._pace if self._stalled and self._pace < 1 else 0.0
