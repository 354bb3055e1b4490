"""The drop-off with distance, fitted to measurements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railnoised import InputError
from railnoised_plugins.analyses.shared.spectrum import Spectrum, check_lined_up
from railnoised_plugins.analyses.shared.values import Floats

PER_DOUBLING = 20 * math.log10(2)
"""The drop-off when k is 1."""


@dataclass(frozen=True, eq=False)
class DropOff:
    """The line `at_one_metre` - 20 k log10(r) through `levels`, with its rms `residual` in dB.

    `bands` holds a fit for each band, by its center, if spectra were measured.
    """

    distances: Floats
    levels: Floats
    k: float
    at_one_metre: float
    residual: float
    bands: dict[float, "DropOff"]

    @property
    def per_doubling(self) -> float:
        return self.k * PER_DOUBLING


def fit_drop_off(measured: Sequence[tuple[float, float | Spectrum]]) -> DropOff:
    """Fit by least squares to A-weighted levels or spectra, at meters straight from the horn."""
    distances = np.array([distance for distance, _ in measured], dtype=np.float64)
    if not ((distances >= 1) & (distances <= 10_000)).all():
        raise InputError("A measurement must be 1 m to 10 km from the horn; check the distances.")
    if len(distances) < 2 or distances.max() < 1.1 * distances.min():
        raise InputError("A drop-off needs levels at two or more distances, well apart.")
    spectra = [(f"that at {at:g} m", each) for at, each in measured if isinstance(each, Spectrum)]
    if 0 < len(spectra) < len(measured):
        raise InputError(
            "Measured levels and spectra cannot be mixed; give all as one or the other."
        )
    check_lined_up(spectra)
    bands = {
        float(hz): _line(distances, np.array([each.levels[band] for _, each in spectra]), {})
        for band, hz in enumerate(spectra[0][1].hz if spectra else ())
    }
    levels = [each.overall if isinstance(each, Spectrum) else each for _, each in measured]
    fit = _line(distances, np.array(levels, dtype=np.float64), bands)
    if not fit.k > 0.01:
        raise InputError("The measured levels do not fall with distance; check which is which.")
    return fit


def _line(distances: Floats, levels: Floats, bands: dict[float, DropOff]) -> DropOff:
    spreading = -20 * np.log10(distances)
    k, at_one_metre = np.polyfit(spreading, levels, 1)
    residual = np.sqrt(np.mean((at_one_metre + k * spreading - levels) ** 2))
    return DropOff(distances, levels, float(k), float(at_one_metre), float(residual), bands)
