"""Putting the outside meter on the bedside meter's clock."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railnoised.acoustics.decibels import to_level
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Floats,
    Trace,
    block_means,
)

_NEAR = 12  # seconds
_FAR = 4200 // BLOCK  # daylight saving time, and some drift
_CLEARER = 1.3


def clock_lag(inside: Trace, outside: Trace) -> int:
    """The seconds by which the outside clock is ahead: the shift at which the levels agree best."""
    far = _far_lag(inside, outside) * BLOCK
    here, there = (_rises(each) for each in (inside.seconds, shifted(outside, far).seconds))
    if len(here) <= 2 * _NEAR:
        return 0
    # Not a dot product, for which the BLAS library would start a thread on every core.
    fit = np.einsum(
        "ij,j->i", sliding_window_view(there, len(there) - 2 * _NEAR), here[_NEAR:-_NEAR]
    )
    return far + int(fit.argmax()) - _NEAR if fit.max() > 0 else far


def shifted(trace: Trace, lag: int) -> Trace:
    padded = np.pad(trace.seconds, abs(lag), constant_values=np.nan)
    return Trace(trace.start, padded[abs(lag) + lag :][: len(trace)], trace.step)


def _far_lag(inside: Trace, outside: Trace) -> int:
    """In blocks. It is 0 unless another shift stands out from all the rest and from no shift."""
    here, there = (_rises(block_means(each.seconds)) for each in (inside, outside))
    if (reach := min(_FAR, len(here) // 2)) < 2:
        return 0
    size = 1 << (len(here) + reach).bit_length()
    fit = np.fft.irfft(np.fft.rfft(there, size) * np.fft.rfft(here, size).conj())
    fit = np.r_[fit[-reach:], fit[: reach + 1]]
    # Two sounds that have nothing to do with each other fit at some shift, too.
    chance = max(5 * float(np.median(np.abs(fit))) / 0.6745, 0.15 * _norm(here) * _norm(there))
    return int(fit.argmax()) - reach if fit.max() > max(_CLEARER * fit[reach], chance) else 0


def _rises(energies: Floats) -> Floats:
    levels = to_level(energies)
    return np.nan_to_num(levels[3:] - levels[:-3], posinf=0, neginf=0)


def _norm(values: Floats) -> float:
    return float(np.sqrt((values * values).sum()))
