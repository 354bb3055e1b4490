"""Sound at the bed that keeps time with a sound outside, and so counts however loud it is."""

import numpy as np
from numpy.typing import NDArray

from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    Floats,
    Mask,
    Trace,
    block_means,
    moving_mean,
    quantile,
    stretches,
    without_rises,
)

Places = NDArray[np.int64]

_FOLLOWS = 0.5  # a correlation from second to second
_STIRRED = 8.0  # dB by which a sound outside stands out
_FADED = 6.0
_SIDE, _TRAIN = 30, 90  # blocks


def is_followed(inside: Floats, outside: Floats) -> Mask:
    """The blocks in which these levels rose and fell together from second to second."""
    here, there = (np.r_[0, 0, 0, each[3:] - each[:-3]].clip(-10, 10) for each in (inside, outside))
    both, one, other = (
        moving_mean(block_means(each), 6) for each in (here * there, here * here, there * there)
    )
    return np.asarray(both > _FOLLOWS * np.sqrt(one * other))


def is_stirred(outside: Trace, reach: int) -> Mask:
    """The blocks of each sound outside that is over within twice this many."""
    return outside.low > without_rises(outside.low, reach) + _STIRRED


def is_shaken(outside: Trace, excess: Floats) -> Mask:
    """The blocks in which a sound indoors came and went with one outside, as a rattle does."""
    shaken = np.zeros(len(excess), dtype=bool)
    lasting = np.fmax(without_rises(outside.low, _SIDE), outside.quiet)
    for reach in (_TRAIN, len(excess) // 2):  # a train, and an engine that stays
        first, stop = np.array(stretches(is_stirred(outside, reach), 3), np.int64).reshape(-1, 2).T
        within, beside = _ends(excess, first, stop)
        chosen = within > np.maximum(4 * beside, _means(excess, first, stop) / 10)
        if reach > _TRAIN:  # an engine starts and stops, whereas traffic and wind creep up
            within, beside = _ends(lasting, first, stop)
            chosen &= within > beside + _STIRRED / 2
        for a, b in zip(first[chosen], stop[chosen], strict=True):
            shaken[a:b] |= _is_driven(outside.low[a:b], excess[a:b])
    return shaken


def _is_driven(outside: Floats, excess: Floats) -> bool:
    """A rattle lasts, and it fades when the sound outside does."""
    faded = excess[outside < quantile(outside, 0.5) - _FADED]
    goes_on = len(faded) >= 6 and quantile(faded, 0.5) > quantile(excess, 0.5) / 2 > 0
    return int(np.count_nonzero(excess)) >= 3 and not goes_on


def _ends(blocks: Floats, first: Places, stop: Places) -> tuple[Floats, Floats]:
    """For each stretch, the mean within its quieter end, and that beside its louder end."""
    within = np.minimum(stop - first, _SIDE)
    return (
        np.minimum(_means(blocks, first, first + within), _means(blocks, stop - within, stop)),
        np.maximum(_means(blocks, first - _SIDE, first), _means(blocks, stop, stop + _SIDE)),
    )


def _means(blocks: Floats, first: Places, stop: Places) -> Floats:
    sums = np.r_[0, np.cumsum(blocks)]
    first, stop = first.clip(0, len(blocks)), stop.clip(0, len(blocks))
    return np.asarray((sums[stop] - sums[first]) / np.maximum(stop - first, 1))
