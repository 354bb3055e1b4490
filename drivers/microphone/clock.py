"""Ties a sound card's samples to UTC.

A block arrives some time after its last sample was taken, and never before. So the promptest
blocks tell the time, and the clock's pace is steered until they arrive just as they end.
"""

import math
from dataclasses import dataclass

from railnoised.acoustics.meter import Samples

# Blocks this close to their time, in seconds, show that nothing before them was lost.
_TOLERANCE = 0.1
# Lateness that stays the same over two such stretches is a loss, not a backlog being caught up.
# Giving up a time that was known costs a second or two, so that takes more to believe.
_STEADY_SECONDS, _STEADY_SECONDS_ONCE_KNOWN = 1, 2
_MOST_HELD_SECONDS = 120

_STEER_SECONDS = 10
_MOST_ERROR = 0.01
_PHASE_GAIN, _PACE_GAIN = 0.3, 0.05
_MOST_SKEW = 0.005


@dataclass(frozen=True, slots=True)
class Block:
    """Samples with a column for each input, as the card delivered them."""

    samples: Samples
    arrived: float
    after_loss: bool = False


@dataclass(frozen=True, slots=True)
class Sound:
    """Samples from `start` up to `end` in Unix seconds. Unless `unbroken`, a gap lies before."""

    samples: Samples
    start: float
    end: float
    unbroken: bool = True

    def index(self, time: float) -> int:
        """How many of the samples were taken before this time."""
        share = (time - self.start) / (self.end - self.start)
        return min(max(round(share * len(self.samples)), 0), len(self.samples))

    def time(self, index: int) -> float:
        return self.start + (self.end - self.start) * index / len(self.samples)


class SampleClock:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._skew = 0.0
        self._period = 1 / rate
        self._next: float | None = None
        """The time of the first held sample, when it is known."""
        self._held: list[tuple[Block, int]] = []
        """Blocks whose time is in doubt, each with the count of held samples up to its end."""
        self._least_late = math.inf
        self._since_steering = 0

    def place(self, block: Block) -> list[Sound]:
        """The blocks whose time is certain now. Those whose time cannot be known are dropped."""
        count = self._held[-1][1] if self._held else 0
        if block.after_loss or count > _MOST_HELD_SECONDS * self._rate:
            self._next, self._held, count = None, [], 0
        count += len(block.samples)
        self._held.append((block, count))
        if self._next is not None:
            late = self._origin(block, count) - self._next
            if abs(late) <= _TOLERANCE:
                sounds = self._release(self._next, unbroken=True)
                self._steer(late, count)
                return sounds
            if late < 0:  # the wall clock went back
                self._next = None
        return self._lock()

    def _origin(self, block: Block, count: int) -> float:
        """When the first held sample was taken, if this block came with no delay."""
        return block.arrived - count * self._period

    def _lock(self) -> list[Sound]:
        """Find the time again, once the blocks come as fast as they are made."""
        seconds = _STEADY_SECONDS if self._next is None else _STEADY_SECONDS_ONCE_KNOWN
        stretch = seconds * self._rate
        middle = self._held[-1][1] - stretch
        if middle < stretch:
            return []
        earlier = [each for each in self._held if middle - stretch < each[1] <= middle]
        later = [each for each in self._held if each[1] > middle]
        one, other = (min(self._origin(*each) for each in part) for part in (earlier, later))
        if abs(one - other) > _TOLERANCE / 2:
            return []
        origin, steady = min(one, other), earlier + later
        # What came before the first prompt block may be from either side of the loss.
        prompt = next(
            n for n, each in enumerate(steady) if self._origin(*each) < origin + _TOLERANCE
        )
        self._held = steady[prompt:]
        block, count = self._held[0]
        self._least_late, self._since_steering = math.inf, 0
        return self._release(origin + (count - len(block.samples)) * self._period, unbroken=False)

    def _release(self, start: float, *, unbroken: bool) -> list[Sound]:
        sounds = []
        for block, _ in self._held:
            end = start + len(block.samples) * self._period
            sounds.append(Sound(block.samples, start, end, unbroken))
            start, unbroken = end, True
        self._next, self._held = start, []
        return sounds

    def _steer(self, late: float, count: int) -> None:
        self._least_late = min(self._least_late, late)
        self._since_steering += count
        if self._since_steering >= _STEER_SECONDS * self._rate:
            error = _within(self._least_late, _MOST_ERROR) / _STEER_SECONDS
            self._skew = _within(self._skew + _PACE_GAIN * error, _MOST_SKEW)
            self._period = (1 + self._skew + _PHASE_GAIN * error) / self._rate
            self._least_late, self._since_steering = math.inf, 0


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
