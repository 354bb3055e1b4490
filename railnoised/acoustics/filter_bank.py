"""Third-octave filters on a stream, each octave at half the sample rate of the one above."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from railnoised.acoustics import filters
from railnoised.acoustics.bands import Band, third_octaves
from railnoised.acoustics.block_filter import BLOCK, BlockFilter, Samples
from railnoised.acoustics.state_space import Matrix, System

# Below this rate, in Hz, one more stage would cost more in calls than it saves in arithmetic.
_LOWEST_RATE = 500


def measurable_bands(rate: int) -> list[Band]:
    """The third octaves from 20 Hz to 20 kHz that lie wholly below half the sample rate."""
    return [band for band in third_octaves() if band.upper < rate / 2]


def bands_left_out(rate: int) -> str | None:
    """A sentence about the bands that this rate cannot hold, if there are any."""
    if not (missing := third_octaves()[len(measurable_bands(rate)) :]):
        return None
    return (
        f"The third octaves from {missing[0].nominal:g} Hz up are left out: they reach beyond "
        f"half the sample rate of {rate} Hz."
    )


@dataclass(frozen=True)
class _Stage:
    filter: BlockFilter
    bands: slice
    to_bands: Samples
    to_next: tuple[Samples, ...]
    """What gives the next stage's input from the even samples, and from the odd ones."""


@lru_cache(maxsize=8)
def _stages(full_rate: int) -> list[_Stage]:
    stages: list[_Stage] = []
    bands, rate = measurable_bands(full_rate), float(full_rate)
    while bands:
        limit = rate * filters.HALVING_PASSBAND if rate / 2 >= _LOWEST_RATE else 0
        lower = [band for band in bands if band.upper <= limit]
        own = [filters.band_pass(band, rate) for band in bands[len(lower) :]]
        halving = [filters.before_halving()] if lower else []
        joint = BlockFilter(System.side_by_side(own + halving))
        to_bands = joint.outputs[: len(own)]
        to_next = tuple(joint.outputs[-1, :, phase::2].copy() for phase in (0, 1) if lower)
        stages.append(_Stage(joint, slice(len(lower), len(bands)), to_bands, to_next))
        bands, rate = lower, rate / 2
    return stages


class FilterBank:
    def __init__(self, rate: int) -> None:
        self.bands = measurable_bands(rate)
        self._stages = _stages(rate)
        self._states = [stage.filter.at_rest() for stage in self._stages]
        self._phases = [0] * len(self._stages)
        self._squares = np.zeros(len(self.bands))
        self._counts = np.zeros(len(self.bands))

    def feed(self, samples: Samples) -> None:
        for index, stage in enumerate(self._stages):
            count = len(samples)
            rows = stage.filter.rows(samples, self._states[index])
            filtered = (rows @ stage.to_bands).reshape(-1, len(rows) * BLOCK)[:, :count]
            self._squares[stage.bands] += np.vecdot(filtered, filtered)
            self._counts[stage.bands] += count
            if stage.to_next:
                phase = self._phases[index]
                samples = (rows @ stage.to_next[phase]).ravel()[: (count + 1 - phase) // 2]
                self._phases[index] = (phase + count) % 2

    def read(self) -> Matrix:
        """Each band's mean square since the last call; NaN if too brief to hold a sample."""
        means = self._squares / np.where(self._counts, self._counts, np.nan)
        self._squares[:] = self._counts[:] = 0
        return means
