"""The edges and the level of one run of a steady sound, to the second."""

import numpy as np

from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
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
    return int(votes.argmax()) + 1 if len(votes) and votes.max() > 0 else 0


def added_energy(inside: Trace, first: int, stop: int, top: float, floor: float) -> float:
    """The mean energy that a run adds to its floor, given the `low` energies of both.

    Seconds that hold another sound are left out, by the same measure in the run and beside it, so
    that faint traffic is not taken for part of the run.
    """
    headroom = top * (energy(_HEADROOM) - 1)
    during = inside.seconds[first:stop]
    before = inside.seconds[max(first - _SIDE, 0) : max(first - _RAMP, 0)]
    beside = np.concatenate([before, inside.seconds[stop + _RAMP : stop + _SIDE]])
    over, under = _usual(during, top + headroom), _usual(beside, floor + headroom)
    return (over if over > 0 else top) - float(np.fmax(under, floor))


def _usual(seconds: Floats, most: float) -> float:
    """A middling block's mean, without its louder seconds, so that a faint train moves nothing."""
    blocks = seconds[: len(seconds) // BLOCK * BLOCK].reshape(-1, BLOCK)
    kept = blocks <= most
    counts = kept.sum(axis=1)
    return quantile(np.where(kept, blocks, 0).sum(axis=1)[counts > 0] / counts[counts > 0], 0.45)


def low_energy(inside: Trace, first: int, stop: int, share: float = 0.25) -> float:
    """The energy of whatever is steady in these blocks, or NaN without data."""
    return energy(quantile(inside.low[max(first, 0) : max(stop, 0)], share))
