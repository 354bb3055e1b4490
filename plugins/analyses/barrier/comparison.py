"""The three models of a source, each carried to the receiver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railnoised import InputError
from railnoised.acoustics.decibels import to_level
from railnoised_plugins.analyses.barrier.propagation import Propagation
from railnoised_plugins.analyses.barrier.section import Section
from railnoised_plugins.analyses.barrier.sources import Sources
from railnoised_plugins.analyses.shared.spectrum import band_at
from railnoised_plugins.analyses.shared.values import Floats
from railnoised_plugins.analyses.source_height.sub_sources import SUB_SOURCES

# Paths 10 m apart in length go in and out of phase 70 times in the 10 kHz band.
_POINTS_IN_BAND = 256


@dataclass(frozen=True, eq=False)
class Outcome:
    """One model's decibels, by band and overall. `ground` is the gain over the free field."""

    ground: Floats
    insertion_loss: Floats
    overall_ground: float
    overall_insertion_loss: float

    @property
    def overall(self) -> float:
        """The level behind the barrier, over that in the free field."""
        return self.overall_ground - self.overall_insertion_loss


@dataclass(frozen=True, eq=False)
class Comparison:
    """The outcomes of the three models.

    `heights` are the equivalent ones. Overall figures leave out the bands in `left_out`.
    """

    hz: Floats
    heights: Floats
    distributed: Outcome
    single: Outcome
    two_sub_sources: Outcome
    left_out: Floats


def barrier(
    sources: Sources, section: Section | None = None, sub_sources: Sequence[float] = SUB_SOURCES
) -> Comparison:
    """Compare the sources as given with their single equivalent and with two sub-sources."""
    section = section or Section()
    if len(sub_sources) != 2 or not 0 <= sub_sources[0] < sub_sources[1]:
        raise InputError("Give the lower sub-source's height and then the upper's, such as 0,1.52.")
    single, two = sources.single(), sources.two(*sub_sources)
    # The models are compared over the same bands, unless the sub-sources can stand for none.
    shared = np.isfinite(two.energies[0])
    counted = shared if shared.any() else ~shared

    def outcome(model: Sources) -> Outcome:
        by_band = _at_receiver(model, section)
        free, ground, screened = to_level(np.column_stack([by_band, by_band[:, counted].sum(1)]))
        gain, loss = ground - free, ground - screened
        return Outcome(gain[:-1], loss[:-1], float(gain[-1]), float(loss[-1]))

    outcomes = outcome(sources), outcome(single), outcome(two)
    return Comparison(sources.hz, single.heights[0], *outcomes, sources.hz[~counted])


def _at_receiver(sources: Sources, section: Section) -> Floats:
    """Three rows of energy by band: in the free field, over the ground, and behind the barrier."""
    bands = [band_at(hz) for hz in sources.hz]
    octaves = len(bands) > 1 and all(band.number % 3 == 0 for band in bands)
    places = (np.arange(_POINTS_IN_BAND) + 0.5) / _POINTS_IN_BAND - 0.5
    spread = 10 ** (places * (0.3 if octaves else 0.1))
    energy = np.zeros((3, len(bands)))
    for (source, band), height in np.ndenumerate(sources.heights):
        paths = Propagation(section, float(height), bands[band].centre * spread)
        free = 1 / (section.receiver_distance**2 + (section.receiver_height - height) ** 2)
        heard = [np.mean(np.abs(p) ** 2) for p in (paths.over_ground(), paths.behind_barrier())]
        energy[:, band] += sources.energies[source, band] * np.array([free, *heard])
    return energy
