"""Decibel arithmetic."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["energy_mean", "energy_sum", "percentile_level", "rounded", "to_energy", "to_level"]

_NEPERS_PER_DECIBEL = np.log(10) / 10


def to_energy(levels: ArrayLike) -> NDArray[np.float64]:
    """Relative energy, 10^(L/10)."""
    return np.asarray(np.exp(np.asarray(levels, dtype=np.float64) * _NEPERS_PER_DECIBEL))


def to_level(energy: ArrayLike) -> NDArray[np.float64]:
    """10 log10(energy); no energy gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(np.asarray(energy, dtype=np.float64)))


def energy_sum(levels: ArrayLike) -> float:
    """The level of incoherent sounds heard together."""
    return float(to_level(to_energy(levels).sum()))


def energy_mean(levels: ArrayLike, seconds: ArrayLike | None = None) -> float:
    """The equivalent level, each level weighted by its duration."""
    weights = None if seconds is None else np.asarray(seconds, dtype=np.float64)
    return float(to_level(np.average(to_energy(levels), weights=weights)))


def rounded(value: ArrayLike, decimals: int = 1) -> NDArray[np.float64]:
    """Round halves away from zero, as a person does: 55.05 is 55.1 whatever its binary form."""
    number = np.asarray(value, dtype=np.float64)
    scale = 10.0**decimals
    return np.asarray(
        np.copysign(np.floor(np.abs(number) * scale + 0.5 + 1e-7) / scale, number) + 0.0
    )


def percentile_level(levels: ArrayLike, percent: float, seconds: ArrayLike | None = None) -> float:
    """The level exceeded `percent` of the time, without interpolation.

    Of n equal samples in ascending order it is the one at index floor(n (100 - percent) / 100).
    """
    samples = np.asarray(levels, dtype=np.float64)
    order = np.argsort(samples, kind="stable")
    weights = np.ones(len(samples)) if seconds is None else np.asarray(seconds, dtype=np.float64)
    elapsed = np.cumsum(weights[order])
    below = elapsed[-1] * (100 - percent) / 100
    index = int(np.searchsorted(elapsed, below + 1e-6, side="right"))
    return float(samples[order[min(index, len(samples) - 1)]])
