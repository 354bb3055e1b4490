"""A sound level meter for a stream of samples."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import cast

import numpy as np
from threadpoolctl import ThreadpoolController

from railnoised.acoustics.decibels import to_level
from railnoised.acoustics.dsp import filters
from railnoised.acoustics.dsp.block_filter import BlockFilter, Samples
from railnoised.acoustics.dsp.detectors import TimeWeightings, clipped, peak_square
from railnoised.acoustics.dsp.equalizer import Equalizer
from railnoised.acoustics.dsp.filter_bank import FilterBank, bands_left_out, measurable_bands

__all__ = ["FLOOR", "RATES", "Levels", "Meter", "Samples", "bands_left_out"]

RATES = range(16_000, 192_001)
FLOOR = -100.0
"""The level given for no signal at all, and the lowest that a record takes."""

_BROADBAND = ("LAeq", "LCeq", "LZeq", "LAF", "LAS", "LAFmax", "LASmax", "LCpeak")


@dataclass(frozen=True)
class Levels:
    """One period's levels by quantity name. LAF and LAS are those at its end.

    `silent` is digital silence: every sample the same, which no working microphone gives.
    """

    values: dict[str, float]
    overload: bool
    silent: bool


class Meter:
    """A meter for one channel: `feed` it blocks of any size, and `read` it after each period.

    `full_scale` is the level in dB of a sample value of 1.0, and samples from `ceiling` up count
    as clipped. Fast and Slow start from zero. `response` is the microphone's own, as pairs of Hz
    and dB with rising frequencies; it is subtracted from every level, relative to 1 kHz.
    """

    def __init__(
        self,
        rate: int,
        full_scale: float,
        *,
        bands: bool = False,
        ceiling: float = 0.9999,
        response: Sequence[tuple[float, float]] | None = None,
    ) -> None:
        if rate not in RATES:
            raise ValueError(f"The rate must be from {RATES[0]} to {RATES[-1]} Hz, not {rate}.")
        self.full_scale = full_scale
        self._ceiling = ceiling
        with _one_thread():
            self._filter = _weightings(rate)
            self._bank = FilterBank(rate) if bands else None
        self._state = self._filter.at_rest()
        self._offset: float | None = None
        self._names = [*_BROADBAND, *(b.quantity() for b in measurable_bands(rate) if bands)]
        # Samples wait here for the period's end, so the way they came changes not one digit.
        self._buffer = np.empty(rate * 5 // 4, np.float32)
        self._waiting = 0
        self._equalizer = Equalizer(rate, response, len(self._buffer)) if response else None
        self._averages = TimeWeightings(rate, len(self._buffer))
        self._begin_period()

    def feed(self, samples: Samples) -> None:
        while len(samples):
            room = self._buffer[self._waiting : self._waiting + len(samples)]
            room[:], samples = samples[: len(room)], samples[len(room) :]
            self._waiting += len(room)
            if self._waiting == len(self._buffer):
                self._measure()

    def read(self) -> Levels:
        """The levels of what was fed since the last call, which must be something."""
        self._measure()
        if not self._count:
            raise ValueError("The meter was fed nothing since it was last read.")
        z, c, a = self._squares / self._count
        squares = [a, c, z, *self._averages.now, *self._averages.highest, self._peak]
        bands = self._bank.read() if self._bank else []
        levels = np.maximum(to_level(squares + bands) + self.full_scale, FLOOR).tolist()
        values = dict(zip(self._names, levels, strict=True))
        found = Levels(values, self._overload, self._lowest == self._highest and self._count > 1)
        self._begin_period()
        return found

    def settle(self) -> None:
        """Drop what was fed since the last read, and go on as if that sound had always been."""
        self._measure()
        if self._count:
            self._averages.now = np.full(2, self._squares[2] / self._count)
            self.read()

    def _begin_period(self) -> None:
        self._count = 0
        self._squares = np.zeros(3)
        self._peak = 0.0
        self._lowest, self._highest = np.inf, -np.inf
        self._overload = False
        self._averages.highest = self._averages.now

    def _measure(self) -> None:
        samples, self._waiting = self._buffer[: self._waiting], 0
        if not (count := len(samples)):
            return
        self._count += count
        lowest, highest = float(samples.min()), float(samples.max())
        self._lowest, self._highest = min(self._lowest, lowest), max(self._highest, highest)
        self._overload |= clipped(samples, max(highest, -lowest), self._ceiling)
        if self._offset is None:
            # A converter's offset would strike the filters as a step at the start.
            self._offset = float(samples.mean())
        samples -= self._offset
        if self._equalizer:
            samples = self._equalizer.filter(samples)
        with _one_thread():
            rows = self._filter.rows(samples, self._state)
            z, c, a = (self._filter.output(rows, number, count) for number in range(3))
            self._squares += [z @ z, c @ c, a @ a]
            self._peak = max(self._peak, peak_square(c))
            self._averages.feed(a)
            if self._bank:
                self._bank.feed(samples)


@lru_cache(maxsize=8)
def _weightings(rate: int) -> BlockFilter:
    return BlockFilter(filters.weightings(rate))


def _one_thread() -> AbstractContextManager[object]:
    """These products are too small to share out: more BLAS threads would only spin."""
    return cast(AbstractContextManager[object], _thread_pools().limit(limits=1, user_api="blas"))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
