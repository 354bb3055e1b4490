"""A vehicle as point sources one above another, and the two simpler models of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railnoised import InputError
from railnoised.acoustics.decibels import to_energy
from railnoised_plugins.analyses.shared.spectrum import Spectrum, check_lined_up
from railnoised_plugins.analyses.shared.values import Floats
from railnoised_plugins.analyses.source_height.field import NOMINAL
from railnoised_plugins.analyses.source_height.sub_sources import equivalent_height

_LINE_POINTS = 12
_HIGHEST = 50


@dataclass(frozen=True, eq=False)
class Sources:
    """Incoherent sources. `heights` and `energies` have a row for each, and a column by band."""

    hz: Floats
    heights: Floats
    energies: Floats

    def __post_init__(self) -> None:
        if not ((self.heights >= 0) & (self.heights <= _HIGHEST)).all():
            raise InputError(f"A source must be 0 to {_HIGHEST} m high; check the heights.")

    @classmethod
    def of(cls, sources: Sequence[tuple[float, float | Spectrum]]) -> "Sources":
        """From heights with their A-weighted spectra. A level is spread evenly over the bands."""
        if not sources:
            raise InputError("There is no source; give --source or --measured.")
        spectra = [(f"that at {at:g} m", s) for at, s in sources if isinstance(s, Spectrum)]
        check_lined_up(spectra)
        hz = spectra[0][1].hz if spectra else NOMINAL
        even = np.full(len(hz), 1 / len(hz))
        energies = [
            to_energy(each.levels) if isinstance(each, Spectrum) else to_energy(each) * even
            for _, each in sources
        ]
        heights = np.array([np.full(len(hz), float(height)) for height, _ in sources])
        return cls(hz, heights, np.array(energies))

    @classmethod
    def measured(cls, spectrum: Spectrum, heights: Floats) -> "Sources":
        """For equivalent heights by band: an even line from the ground up, with the same rms."""
        steps = np.arange(_LINE_POINTS) + 0.5
        line = np.outer(steps / np.sqrt(np.mean(steps**2)), heights)
        return cls(spectrum.hz, line, np.ones_like(line) * to_energy(spectrum.levels) / len(steps))

    def single(self) -> "Sources":
        """All the energy at the equivalent height."""
        height = equivalent_height(self.heights, self.energies)
        return Sources(self.hz, height[None], self.energies.sum(axis=0)[None])

    def two(self, lower: float, upper: float) -> "Sources":
        """The energy shared between two heights; NaN where the equivalent one is outside them."""
        single = self.single()
        share = np.round((single.heights[0] ** 2 - lower**2) / (upper**2 - lower**2), 12)
        share[(share < 0) | (share > 1)] = np.nan
        heights = np.outer([lower, upper], np.ones(len(self.hz)))
        return Sources(self.hz, heights, single.energies * np.array([1 - share, share]))
