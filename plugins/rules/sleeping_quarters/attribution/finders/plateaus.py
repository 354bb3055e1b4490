"""Finding each time that the level rose to a steady value, stayed there and fell again."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railnoised_plugins.rules.sleeping_quarters.attribution.finders.steady import (
    added_energy,
    low_energy,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Mask,
    Trace,
    around,
    decibels,
    energy,
    leading,
    quantile,
    stretches,
)

LONGEST = 3 * 3600 // BLOCK
_STEADY = 1.2  # dB between the highest and the lowest of five blocks
_SAME = 1.0
_DROP = 1.5
_SIDE, _RAMP = 12, 2  # blocks
_SHARP = 3


@dataclass(frozen=True, eq=False)
class Plateau:
    """A stretch of blocks in which the sound never fell under one steady `level`, in dB.

    `held` marks its blocks that were at that level, with nothing louder on top. `floors` are the
    energies before and after it, NaN where there is no data. `sharp` says of each end whether it
    was a switch, as opposed to a swell or an edge that a louder sound hid. `wander` is the
    median change from one held block to the next but one, in dB.
    """

    inside: Trace
    first: int
    stop: int
    level: float
    held: Mask
    floors: tuple[float, float]
    sharp: tuple[bool, bool]
    wander: float

    @property
    def seconds(self) -> int:
        return (self.stop - self.first) * BLOCK

    @cached_property
    def floor(self) -> float:
        return float(np.fmin(*self.floors))

    @cached_property
    def added(self) -> float:
        """The level of the sound itself, with the floor taken off as energy."""
        return decibels(energy(self.level) - self.floor)

    @cached_property
    def own_level(self) -> float:
        """The same as `added`, but as the energy mean of its seconds, which is to be subtracted."""
        first, stop = (self.first + 1) * BLOCK, (self.stop - 1) * BLOCK
        return decibels(added_energy(self.inside, first, stop, energy(self.level), self.floor))

    @cached_property
    def flutter(self) -> float:
        """The usual spread of the quieter seconds within a held block, in dB."""
        ranked = self.inside.ranked[self.first : self.stop][self.held]
        return decibels(quantile(ranked[:, 4] / ranked[:, 1], 0.5))


def plateaus(inside: Trace) -> list[Plateau]:
    """In time order. One may lie on top of another, as a furnace does on an idling engine."""
    low, found = inside.low, list[Plateau]()
    reach = max(2, math.ceil(inside.step / BLOCK))
    steady = around(np.maximum, low, reach) - around(np.minimum, low, reach) <= _STEADY
    seen = np.zeros(len(low), dtype=bool)
    for first, stop in stretches(steady & (low > inside.quiet + 2 * _DROP)):
        if seen[(first + stop) // 2]:
            continue
        level = quantile(low[first - min(first, reach) : stop + reach], 0.5)
        middle = first + int(np.abs(low[first:stop] - level).argmin())
        first = middle - leading(low[max(middle - LONGEST, 0) : middle][::-1] >= level - _DROP)
        stop = middle + leading(low[middle : middle + LONGEST] >= level - _DROP)
        held = low[first:stop] <= level + _SAME
        seen[first:stop] |= held
        if stop - first < LONGEST:
            found.append(_plateau(inside, first, stop, held))
    return sorted((each for each in found if each.floor > 0), key=lambda each: each.first)


def _plateau(inside: Trace, first: int, stop: int, held: Mask) -> Plateau:
    low = inside.low
    level = quantile(low[first:stop][held], 0.5)
    ramp = max(_RAMP, math.ceil(inside.step / BLOCK))
    floors = (
        low_energy(inside, first - ramp - _SIDE, first - ramp),
        low_energy(inside, stop + ramp, stop + ramp + _SIDE),
    )
    beside = (
        low_energy(inside, first - ramp - 1, first - ramp + 1, 0),
        low_energy(inside, stop + ramp - 1, stop + ramp + 1, 0),
    )
    before, after = (
        bool(near <= (energy(level) + 2 * floor) / 3 and end[:_SHARP].all())
        for near, floor, end in zip(beside, floors, (held, held[::-1]), strict=True)
    )
    even = low[first:stop][held]
    wander = quantile(np.abs(even[2:] - even[:-2]), 0.5)
    return Plateau(inside, first, stop, level, held, floors, (before, after), wander)
