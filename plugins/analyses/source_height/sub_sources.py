"""One equivalent source, and two sub-sources that stand for it (Coulson 1996, section 2.5)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from railnoised.acoustics.decibels import to_level
from railnoised_plugins.analyses.shared.values import Floats

SUB_SOURCES = (0.0, 1.52)
TRUCK_SUB_SOURCES = (0.0, 3.66)


def equivalent_height(heights: ArrayLike, strengths: ArrayLike) -> Floats:
    """The root mean square of heights along the first axis, weighted by energy."""
    energy = np.asarray(strengths, dtype=np.float64)
    return np.asarray(np.sqrt((np.square(heights) * energy).sum(axis=0) / energy.sum(axis=0)))


def sub_source_ratios(heights: Floats, sub_sources: Sequence[float]) -> Floats:
    """The upper sub-source's energy over the lower's; NaN unless the height is between them."""
    lower, upper = sub_sources
    between = np.where((heights > lower) & (heights < upper), heights, np.nan)
    return np.asarray((between**2 - lower**2) / (upper**2 - between**2))


def sub_source_levels(levels: Floats, ratios: Floats) -> tuple[Floats, Floats]:
    """The spectra of the lower and the upper sub-source, which add up to `levels`."""
    lower = levels - to_level(1 + ratios)
    return lower, lower + to_level(ratios)


def source_strengths(
    levels: Floats, heights: Floats, distance: float, travel: float, reflection: complex
) -> Floats:
    """Equation 2.16, Q = C0 (4 pi r0)^2 / 4, in dB re (20 uPa m)^2.

    Its 4 is the gain of hard ground, |1 + reflection|^2. For a source that moves `travel` meters,
    1 / r0^2 is the mean along its path.
    """
    nearest = np.hypot(distance, heights)
    half = travel / 2
    squared = nearest * half / np.arctan(half / nearest) if travel else nearest**2
    return np.asarray(levels + to_level((4 * np.pi) ** 2 * squared / abs(1 + reflection) ** 2))
