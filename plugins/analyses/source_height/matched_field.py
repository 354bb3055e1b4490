"""Heights by matching a source and its image to the measured field (Coulson 1996, section 5)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from railnoised_plugins.analyses.shared.values import Complexes, Floats
from railnoised_plugins.analyses.source_height.field import Field, smoothed
from railnoised_plugins.analyses.source_height.geometry import Geometry
from railnoised_plugins.analyses.source_height.setup import Setup

_STEP = 0.01
# In radians of k y h / r. Several sources have the field of one at their rms height only while
# this is small (section 2.2). At this limit, two equal ones read about 3% low.
_WIDEST_PHASE = 1.2
# A misfit within these bounds is put down to noise if the coherence is low enough to explain it.
_NOISE_MISFIT = (0.02, 0.3)
# Arrays this small stay in the cache, and are not mapped afresh from the system for each step.
_BLOCK_LINES = 24


def matched_heights(field: Field, geometry: Geometry, setup: Setup) -> tuple[Floats, Floats]:
    """The height for the 200 Hz around each line, and the misfit of one source to the whole array.

    The misfit is the rms of what the model leaves unexplained over the rms of what was measured.
    Where it is more than noise explains, there are several sources. The upper microphones then
    favor one of them, so the height is fitted to the lower microphones alone.
    """
    trials = np.arange(0, setup.max_height + 1.5 * _STEP, _STEP)
    wavenumber = (2 * np.pi * field.centroid / setup.sound_speed).astype(np.float32)
    phase_per_meter = np.outer(wavenumber, trials / np.hypot(setup.distance, trials))
    # Noise shrinks every transfer function alike, which the lower microphones take for height.
    # Several sources lose coherence too, but only in dips, so the best nearby value is used.
    nearby = np.abs(np.log2(field.hertz / field.hertz[:, None])) <= 0.5
    shared = np.sqrt(np.where(field.heard, (field.coherence * nearby).max(axis=1), 1))

    whole = np.zeros(phase_per_meter.shape, dtype=np.float32)
    lower = np.zeros_like(whole)
    lines = np.arange(len(wavenumber))
    lower_best, growing = np.zeros_like(lines), np.ones(len(lines), dtype=bool)
    blocks = np.split(wavenumber, range(_BLOCK_LINES, len(wavenumber), _BLOCK_LINES))
    by_block = (_models(block, trials, geometry, setup) for block in blocks)
    models = map(np.concatenate, zip(*by_block, strict=True))
    for height, measured, model in zip(
        geometry.microphones[1:], field.transfer, models, strict=True
    ):
        whole += _error(model, measured, field)
        # Going up the array, each fit tells whether the next microphone is still low enough.
        growing &= height * phase_per_meter[lines, lower_best] <= _WIDEST_PHASE
        lower += _error(model, measured / shared, field)
        # Past half a turn, a second height would fit as well as the first.
        unambiguous = np.where(height * phase_per_meter <= np.pi, smoothed(lower), np.inf)
        lower_best = np.where(growing, unambiguous.argmin(axis=1), lower_best)

    in_band = smoothed(whole)
    energy = smoothed((np.abs(field.transfer) ** 2).sum(axis=0) * field.heard)
    misfit = np.sqrt(in_band.min(axis=1) / np.maximum(energy, 1e-30))
    # Noise leaves a bias, and a scatter that shrinks as the recording gets longer.
    from_noise = 2 * (1 - shared) + 3 * np.sqrt((1 - shared) / field.averages)
    one_source = misfit <= np.clip(from_noise, *_NOISE_MISFIT)
    whole_best = in_band.argmin(axis=1)
    best = np.where(one_source, whole_best, lower_best)
    # A best fit at the top of the search is not a minimum, and the source may be above it.
    found = field.heard & (np.maximum(best, whole_best) < len(trials) - 1)
    # A source too high for even the lowest pair would be folded down to a wrong height.
    found &= one_source | (geometry.microphones[1] * phase_per_meter[lines, whole_best] <= np.pi)
    return np.where(found, trials[best], np.nan), np.where(field.heard, misfit, np.nan)


def _models(
    wavenumber: NDArray[np.float32], trials: Floats, geometry: Geometry, setup: Setup
) -> Iterator[NDArray[np.complex64]]:
    """One source's transfer function, by line and trial height, to each microphone going up."""

    def pressure(microphone: float, distance: float) -> NDArray[np.complex64]:
        direct = _wave(wavenumber, np.hypot(distance, trials - microphone), distance)
        image = _wave(wavenumber, np.hypot(distance, trials + microphone), distance)
        return direct + np.complex64(setup.reflection) * image

    # The model is normalized as the measurement is: by the lowest microphone's auto-spectrum.
    lowest = [pressure(geometry.microphones[0], distance) for distance in geometry.ranges]
    shares = geometry.dwell.tolist()
    auto = sum(share * np.abs(each) ** 2 for share, each in zip(shares, lowest, strict=True))
    factors = [share * each.conj() / auto for share, each in zip(shares, lowest, strict=True)]
    for microphone in geometry.microphones[1:]:
        places = zip(geometry.ranges, factors, strict=True)
        yield np.asarray(sum(pressure(microphone, at) * factor for at, factor in places))


def _error(model: NDArray[np.complex64], measured: Complexes, field: Field) -> NDArray[np.float32]:
    difference = model - measured[:, None].astype(np.complex64)
    return np.asarray((difference.real**2 + difference.imag**2) * field.heard[:, None])


def _wave(wavenumber: NDArray[np.float32], paths: Floats, less: float) -> NDArray[np.complex64]:
    """exp(ikr) / r by line and trial. With a common path taken off, single precision will do."""
    phase = np.outer(wavenumber, (paths - less).astype(np.float32))
    wave = np.empty(phase.shape, dtype=np.complex64)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    wave *= (1 / paths).astype(np.float32)
    return wave
