"""The sound field along the array: spectra, and transfer functions from the lowest microphone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railnoised.acoustics.bands import third_octaves
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.acoustics.weighting import weighting
from railnoised_plugins.analyses.shared.values import Complexes, Floats, Mask

BANDS = third_octaves(125, 10_000)
NOMINAL = np.array([band.nominal for band in BANDS])
RESOLUTION = 50.0

_BLOCK_SECONDS = 1.0
_TAPERED_SHARE = 0.1
# Anti-aliasing filters differ between channels above this share of the sample rate.
_USABLE_SHARE = 0.46
# Noise as loud as the signal gives 0.25.
_LEAST_COHERENCE = 0.2
# Noise alone hardly ever reaches this over the number of averages.
_CHANCE = 3
# Higher up, a tall vehicle loses coherence without any noise.
_NOISE_RANGE = (200, 2500)


@dataclass(frozen=True)
class Field:
    """Spectral lines 50 Hz apart. Rows are the microphones above the lowest, going up.

    `centroid` is where each line's energy lies, which for a tone is not its middle. `power` and
    `levels` (for `BANDS`) are A-weighted, at the lowest microphone. `averages` is the number of
    independent values in a line.
    """

    hertz: Floats
    centroid: Floats
    power: Floats
    transfer: Complexes
    coherence: Floats
    levels: Floats
    averages: float

    @property
    def heard(self) -> Mask:
        """The lines in which the microphones hear the same sound, not just their own noise."""
        return np.asarray(self.coherence >= max(_LEAST_COHERENCE, _CHANCE / self.averages))

    @property
    def snr(self) -> float:
        """The sound that the microphones share over the noise that they do not, in dB."""
        lines = (self.hertz >= _NOISE_RANGE[0]) & (self.hertz <= _NOISE_RANGE[1])
        share = np.average(np.sqrt(self.coherence[lines]), weights=self.power[lines])
        share = np.clip(share, 1e-2, 1 - 1e-6)
        return float(to_level(share / (1 - share)))

    def band_means(self, values: Floats) -> Floats:
        """The mean of each band's lines that have a value; NaN for a band with none."""
        means = np.full(len(BANDS), np.nan)
        for index, band in enumerate(BANDS):
            # The lowest bands are narrower than a line.
            lines = np.abs(self.hertz - band.nominal) <= RESOLUTION / 2
            lines |= (self.hertz >= band.lower) & (self.hertz < band.upper)
            lines &= np.isfinite(values)
            if lines.any() and np.isfinite(self.levels[index]):
                means[index] = values[lines].mean()
        return means


def measure(samples: NDArray[np.floating], rate: float, order: list[int], gains: Floats) -> Field:
    """`order` lists the channels from the lowest up, and `gains` calibrates them in that order.

    Lines are sums over a long transform. Short transforms would leak more, and would lose
    coherence over the delays between microphones.
    """
    blocks = int(np.ceil(len(samples) / (_BLOCK_SECONDS * rate)))
    length = len(samples) // blocks
    ramp = np.minimum(np.arange(length) + 0.5, np.arange(length, 0, -1) - 0.5) / length
    taper = np.sin(np.pi / 2 * np.minimum(ramp / _TAPERED_SHARE, 1)) ** 2
    size = max(1 << (length - 1).bit_length(), 16_384)
    top = min(BANDS[-1].upper, _USABLE_SHARE * rate)
    bins = np.arange(size // 2 + 1, dtype=np.float64) * rate / size
    bins = bins[bins < top + RESOLUTION]
    auto = np.zeros((len(order), len(bins)))
    cross = np.zeros(auto.shape, dtype=np.complex128)
    for start in range(0, blocks * length, length):
        spectra = np.empty_like(cross)
        for row, channel in enumerate(order):
            block = samples[start : start + length, channel].astype(np.float64)
            spectra[row] = np.fft.rfft((block - block.mean()) * taper, size)[: len(bins)]
        spectra *= gains[:, None]
        auto += np.abs(spectra) ** 2
        # The report's waves are exp(+ikr), the conjugate of the transform's.
        cross += spectra.conj() * spectra[0]

    hertz = np.arange(2 * RESOLUTION, top, RESOLUTION)
    edges = np.searchsorted(bins, np.append(hertz, hertz[-1] + RESOLUTION) - RESOLUTION / 2)
    weighted = auto[0] * to_energy(weighting("A", bins)) * 2 / (size * blocks * (taper**2).sum())
    line_auto = np.add.reduceat(auto[:, : edges[-1]], edges[:-1], axis=1) + 1e-300
    line_cross = np.add.reduceat(cross[1:, : edges[-1]], edges[:-1], axis=1)
    transfer = line_cross / line_auto[0]
    averages = RESOLUTION * blocks * length / rate * (taper**2).mean() ** 2 / (taper**4).mean()
    return Field(
        hertz=hertz,
        centroid=np.add.reduceat((auto[0] * bins)[: edges[-1]], edges[:-1]) / line_auto[0],
        power=np.add.reduceat(weighted[: edges[-1]], edges[:-1]),
        transfer=transfer,
        coherence=_coherence(np.abs(transfer) * np.abs(line_cross) / line_auto[1:], averages),
        levels=_band_levels(bins, weighted, top),
        averages=averages,
    )


def smoothed(values: NDArray[np.floating]) -> Floats:
    """Along the first axis, the mean over the 200 Hz around each line."""
    padded = np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1), mode="reflect")
    total = (padded[:-4] + padded[4:]) / 2 + padded[1:-3] + padded[2:-2] + padded[3:-1]
    return np.asarray(total / 4, dtype=np.float64)


def _coherence(by_microphone: Floats, averages: float) -> Floats:
    """The best microphone's, since any one may stand in a null, less what chance gives."""
    unbiased = (by_microphone - 1 / averages) / (1 - 1 / averages)
    return np.asarray(np.clip(smoothed(unbiased.T).max(axis=1), 0, 1))


def _band_levels(bins: Floats, power: Floats, top: float) -> Floats:
    half = (bins[1] - bins[0]) / 2
    levels = np.full(len(BANDS), np.nan)
    for index, band in enumerate(BANDS):
        if band.upper <= top:
            inside = np.minimum(bins + half, band.upper) - np.maximum(bins - half, band.lower)
            levels[index] = to_level((power * np.maximum(inside, 0)).sum() / (2 * half))
    return levels
