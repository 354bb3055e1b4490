"""Heights by matching a source and its image to the measured field (Coulson 1996, section 5)."""

import numpy as np
from numpy.typing import NDArray

from railnoised_plugins.analyses.shared.values import Floats
from railnoised_plugins.analyses.source_height.field import Field, smoothed
from railnoised_plugins.analyses.source_height.geometry import Geometry
from railnoised_plugins.analyses.source_height.setup import Setup

_STEP = 0.01


def matched_heights(field: Field, geometry: Geometry, setup: Setup) -> tuple[Floats, Floats]:
    """The best height for the 200 Hz around each line, and its misfit.

    The misfit is the rms of what the model leaves unexplained over the rms of what was measured.
    """
    trials = np.arange(0, setup.max_height + 1.5 * _STEP, _STEP)
    wavenumber = (2 * np.pi * field.centroid / setup.sound_speed).astype(np.float32)

    def pressure(microphone: float, distance: float) -> NDArray[np.complex64]:
        direct = _wave(wavenumber, np.hypot(distance, trials - microphone), distance)
        image = _wave(wavenumber, np.hypot(distance, trials + microphone), distance)
        return direct + np.complex64(setup.reflection) * image

    # The model is normalized as the measurement is: by the lowest microphone's auto-spectrum.
    lowest = [pressure(geometry.microphones[0], distance) for distance in geometry.ranges]
    shares = geometry.dwell.tolist()
    auto = sum(share * np.abs(each) ** 2 for share, each in zip(shares, lowest, strict=True))
    factors = [share * each.conj() / auto for share, each in zip(shares, lowest, strict=True)]
    error = np.zeros((len(wavenumber), len(trials)), dtype=np.float32)
    for microphone, measured in zip(geometry.microphones[1:], field.transfer, strict=True):
        difference = -measured[:, None].astype(np.complex64)
        for distance, factor in zip(geometry.ranges, factors, strict=True):
            difference = difference + pressure(microphone, distance) * factor
        error += difference.real**2 + difference.imag**2

    in_band = smoothed(error * field.heard[:, None])
    energy = smoothed((np.abs(field.transfer) ** 2).sum(axis=0) * field.heard)
    best = in_band.argmin(axis=1)
    misfit = np.sqrt(in_band.min(axis=1) / np.maximum(energy, 1e-30))
    # A best fit at the top of the search is no minimum.
    found = field.heard & (best < len(trials) - 1)
    return np.where(found, trials[best], np.nan), np.where(field.heard, misfit, np.nan)


def _wave(wavenumber: NDArray[np.float32], paths: Floats, less: float) -> NDArray[np.complex64]:
    """exp(ikr) / r by line and trial. With a common path taken off, single precision will do."""
    phase = np.outer(wavenumber, (paths - less).astype(np.float32))
    wave = np.empty(phase.shape, dtype=np.complex64)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    wave *= (1 / paths).astype(np.float32)
    return wave
