"""The edges and the level of one run of a steady sound, to the second."""

import numpy as np

from railnoised_plugins.rules.sleeping_quarters.attribution.trace import (
    Floats,
    Trace,
    energy,
    quantile,
)

_HEADROOM = 2.0  # dB above a steady level, beyond which a second holds some other sound too
_SIDE, _RAMP = 240, 30


def edge(seconds: Floats, threshold: float) -> int:
    """How many of these seconds, counted from inside a run outward, still belong to it."""
    # A snore after the end is one loud second among quiet ones, and so does not move the edge.
    votes = np.cumsum(np.where(seconds >= threshold, 1, -3))
    return int(np.r_[0, votes].argmax())


def added_energy(inside: Trace, first: int, stop: int, top: float, floor: float) -> float:
    """The mean energy that a run adds to its floor, given the `low` energies of both.

    Seconds that hold another sound are left out, by the same measure in the run and beside it, so
    that faint traffic is not taken for part of the run.
    """
    headroom = top * (energy(_HEADROOM) - 1)
    during = inside.seconds[first:stop]
    beside = np.r_[
        inside.seconds[max(first - _SIDE, 0) : max(first - _RAMP, 0)],
        inside.seconds[stop + _RAMP : stop + _SIDE],
    ]
    during, beside = during[during <= top + headroom], beside[beside <= floor + headroom]
    if not len(during):
        return top - floor
    under = max(float(beside.mean()), floor) if len(beside) else floor
    return float(during.mean()) - under


def low_energy(inside: Trace, first: int, stop: int, share: float = 0.25) -> float:
    """The energy of whatever is steady in these blocks, or NaN without data."""
    return energy(quantile(inside.low[max(first, 0) : max(stop, 0)], share))
