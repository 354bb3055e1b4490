"""Randomness that depends only on the seed and the time, so any span can be made on its own."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class SeededRandom:
    """Random values for the consecutive seconds `t`. Each name is a stream of its own."""

    seed: int
    t: Integers

    def each_second(self, name: str) -> Floats:
        """From 0 to 1, new every second."""
        return self._uniform(name, self.t)

    def each_slot(self, name: str, seconds: int, low: float = 0, high: float = 1) -> Floats:
        """From `low` to `high`, held through each slot of so many seconds."""
        slots = self.t // seconds
        drawn = low + (high - low) * self._uniform(name, np.arange(slots[0], slots[-1] + 1))
        return np.asarray(drawn[slots - slots[0]])

    def drifting(self, name: str, seconds: int) -> Floats:
        """From -1 to 1, gliding to a new value every so many seconds."""
        knots = np.arange(self.t[0] // seconds, self.t[-1] // seconds + 2)
        return np.interp(self.t, knots * seconds, 2 * self._uniform(name, knots) - 1)

    def _uniform(self, name: str, counters: Integers) -> Floats:
        # SplitMix64's finalizer: a hash, so no value depends on those drawn before it.
        stream = zlib.crc32(f"{self.seed} {name}".encode()) << 32
        mixed = (counters.astype(np.uint64) + np.uint64(stream)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        return np.asarray((mixed >> np.uint64(11)) * 2.0**-53, dtype=np.float64)
