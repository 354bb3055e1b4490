"""Third-octave filters on a stream, each octave at half the sample rate of the one above."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from railnoised.acoustics.bands import Band, third_octaves
from railnoised.acoustics.dsp import filters
from railnoised.acoustics.dsp.block_filter import BlockFilter, Samples
from railnoised.acoustics.dsp.state_space import System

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
    bands: range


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
        stages.append(_Stage(joint, range(len(lower), len(bands))))
        bands, rate = lower, rate / 2
    return stages


class FilterBank:
    def __init__(self, rate: int) -> None:
        self.bands = measurable_bands(rate)
        self._stages = _stages(rate)
        self._states = [stage.filter.at_rest() for stage in self._stages]
        self._phases = [0] * len(self._stages)
        self._squares = [0.0] * len(self.bands)
        self._counts = [0] * len(self.bands)

    def feed(self, samples: Samples) -> None:
        for index, stage in enumerate(self._stages):
            count = len(samples)
            rows = stage.filter.rows(samples, self._states[index])
            for number, band in enumerate(stage.bands):
                filtered = stage.filter.output(rows, number, count)
                self._squares[band] += float(filtered @ filtered)
                self._counts[band] += count
            if stage.bands.start:
                phase = self._phases[index]
                samples = stage.filter.halved(rows, phase, count)
                self._phases[index] = (phase + count) % 2

    def read(self) -> list[float]:
        """Each band's mean square since the last call; NaN if too brief to hold a sample."""
        means = [s / n if n else np.nan for s, n in zip(self._squares, self._counts, strict=True)]
        self._squares, self._counts = [0.0] * len(means), [0] * len(means)
        return means
