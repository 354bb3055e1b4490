"""The share of each UTC second for which a contact was active."""

import math
from collections.abc import Iterator

from railnoised import Flag, Reading

# A second that went unwatched for longer than this is a gap; for less, an estimate.
_MOST_UNWATCHED = 0.1


class _Spans:
    """Stretches of time in order. The last may still be open."""

    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []

    def add(self, start: float, end: float = math.inf) -> None:
        self._spans.append((start, end))

    def close(self, end: float) -> None:
        self._spans[-1] = (self._spans[-1][0], end)

    def take(self, start: float, end: float) -> float:
        """Seconds between these times. What lies before the end is forgotten."""
        seconds = sum(max(0.0, min(last, end) - max(first, start)) for first, last in self._spans)
        self._spans = [span for span in self._spans if span[1] > end]
        return seconds


class Shares:
    """The share of each second for which a contact was active.

    Times are monotonic, and `offset` turns them into Unix time.
    """

    def __init__(self, quantity: str, start: float, offset: float) -> None:
        self._quantity = quantity
        self._active = _Spans()
        self._unwatched = _Spans()
        self._is_active = False
        self._start = math.ceil(start + offset) - offset

    def switch(self, active: bool, at: float) -> None:
        if active and not self._is_active:
            self._active.add(at)
        elif self._is_active and not active:
            self._active.close(at)
        self._is_active = active

    def miss(self, start: float, end: float) -> None:
        self._unwatched.add(start, end)

    def until(self, now: float, offset: float) -> Iterator[Reading]:
        # Rounding finds the whole seconds again after a step of the wall clock.
        while (end := round(self._start + 1 + offset) - offset) <= now:
            start, self._start = self._start, end
            share = self._active.take(start, end) / (end - start)
            unwatched = self._unwatched.take(start, end)
            if unwatched <= _MOST_UNWATCHED:
                yield Reading(
                    {self._quantity: min(round(share, 6), 1.0)},
                    time=round(end + offset) - 1,
                    duration=1.0,
                    flags=Flag.ESTIMATED if unwatched else Flag.NONE,
                )
