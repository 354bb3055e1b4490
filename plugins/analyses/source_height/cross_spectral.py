"""Heights from the real part of the cross-spectra (Coulson 1996, section 2)."""

import numpy as np
from numpy.typing import NDArray

from railnoised_plugins.analyses.shared.values import Floats, Mask
from railnoised_plugins.analyses.source_height.field import Field
from railnoised_plugins.analyses.source_height.geometry import Geometry
from railnoised_plugins.analyses.source_height.setup import Setup

LARGEST_VALID = 0.75
# A pair whose phase is much past half a turn no longer shows how widely sources are spread.
_WIDEST_PHASE = 3.3


def d_curves(field: Field, geometry: Geometry, setup: Setup) -> Floats:
    """D_m of equation 2.8: each transfer function over that of a source on the ground."""
    paths = np.hypot(geometry.microphones[:, None], geometry.ranges)
    wavenumber = 2 * np.pi * field.centroid / setup.sound_speed
    delays = np.exp(1j * wavenumber[:, None] * (paths[1:] - paths[0])[:, None, :])
    spreading = geometry.dwell / (paths * paths[0])
    on_ground = (delays * spreading[1:, None, :]).sum(axis=2) / spreading[0].sum()
    return np.asarray((field.transfer / on_ground).real)


def line_heights(curves: Floats, field: Field, geometry: Geometry, setup: Setup) -> Floats:
    """The height in each line from the highest valid pair, or the lowest; NaN if there is none."""
    above = geometry.microphones[1:]
    slant = np.hypot(
        above, np.average(geometry.ranges, weights=geometry.dwell / geometry.ranges**2)
    )
    phase_per_meter = np.outer(above / slant, 2 * np.pi * field.centroid / setup.sound_speed)
    # Over ground that shifts the phase, D_m is cos(phase) + skew sin(phase).
    skew = ((1 - setup.reflection) / (1 + setup.reflection)).imag
    phase = np.arctan(skew) + np.arccos(np.clip(curves / np.hypot(1, skew), -1, 1))

    valid = _before_first_zero(curves, phase, phase_per_meter, field.heard, setup.max_height)
    valid &= curves <= LARGEST_VALID
    if setup.method == "lowest-pair":
        pair = valid.argmax(axis=0)
    else:
        pair = len(above) - 1 - valid[::-1].argmax(axis=0)
    far_field = (phase / phase_per_meter)[pair, np.arange(len(pair))]
    if setup.method != "lowest-pair":
        # Noise shrinks every D_m alike, which is no sign of a spread.
        shared = np.sqrt(np.where(field.heard, field.coherence, 1))
        cosines = curves / np.hypot(1, skew) / shared
        far_field *= _spread_factor(cosines, phase_per_meter, pair, np.arctan(skew))
    # r is the range from the source itself. From the ground below it, 3 m would read 8% low.
    heights = far_field / np.sqrt(np.maximum(1 - (far_field / slant[pair]) ** 2, 1e-9))
    return np.where(valid.any(axis=0) & (heights <= setup.max_height), heights, np.nan)


def _spread_factor(
    cosines: Floats, phase_per_meter: Floats, pair: NDArray[np.intp], shift: float
) -> Floats:
    """What turns one pair's height into the rms height of several sources. For one source it is 1.

    D_m is the sources' mean cosine, which is above the cosine of their rms height, so a pair reads
    low. To second order in y^2, the excess is the variance of y^2 times the cosine's curvature.
    The next pair up has far more curvature, so the two pairs give both the mean and the variance.
    """
    lines, upper = np.arange(len(pair)), np.minimum(pair + 1, len(cosines) - 1)
    phase = shift + np.arccos(np.clip(cosines[pair, lines], -1, 1))
    phases = np.array([phase, phase * phase_per_meter[upper, lines] / phase_per_meter[pair, lines]])
    sine, cosine = np.sin(phases - shift), np.cos(phases - shift)
    slope, curvature = phases * sine, phases * (sine - phases * cosine)
    determinant = curvature[1] * slope[0] - curvature[0] * slope[1]
    solvable = (upper > pair) & (phases[1] < _WIDEST_PHASE) & (determinant > 1e-6)
    excess = np.where(solvable, cosines[upper, lines] - cosine[1], 0)
    growth = 2 * excess * curvature[0] / np.where(solvable, determinant, 1)
    return np.asarray(np.sqrt(np.maximum(1 + growth, 0.25)))


def _before_first_zero(
    curves: Floats, phase: Floats, phase_per_meter: Floats, heard: Mask, max_height: float
) -> Mask:
    """Where each cosine is in its first quarter, and so can be inverted.

    A curve is cut at its first zero crossing, or at that of a lower pair. It comes back only
    where it must be in its first quarter again, as when a low source takes over from a high one.
    """
    crossed = np.logical_or.accumulate((curves < 0) & heard, axis=0)
    cut = np.logical_or.accumulate(crossed, axis=1)
    cannot_wrap = phase_per_meter * max_height < 1.5 * np.pi
    usable = heard & ~crossed & (~cut | cannot_wrap)
    for pair in range(1, len(curves)):
        foretold = phase[pair - 1] * phase_per_meter[pair] / phase_per_meter[pair - 1]
        usable[pair] |= usable[pair - 1] & ~crossed[pair] & (foretold < np.pi / 2)
    return np.asarray(usable)
