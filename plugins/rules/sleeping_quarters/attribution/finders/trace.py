"""A meter's rows as one value for each second, and the arithmetic that all evidence shares."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised import Series, Span
from railnoised.acoustics.decibels import to_level

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

BLOCK = 10
"""The seconds in a block, which is long enough to hold a pause between snores or words."""

_DROPPED = 2


@dataclass(frozen=True, eq=False)
class Trace:
    """Sound energy, or a contact's state, in each second from `start`. NaN is no data.

    It is a whole number of blocks long. `step` is the usual length of the rows behind it.
    """

    start: float
    seconds: Floats
    step: float = 1.0

    @classmethod
    def of(cls, rows: Series, values: Floats, span: Span) -> "Trace":
        """Each second takes the value of the row that holds its middle.

        A polled meter drops the odd second, and so small a hole takes its higher neighbor's value.
        """
        count = math.ceil(span.seconds / BLOCK) * BLOCK
        seconds = np.full(count, np.nan)
        if not len(rows):
            return cls(span.start, seconds)
        first, stop = (
            np.clip(np.ceil(edge - span.start - 0.5), 0, count).astype(np.int64)
            for edge in (rows.start, rows.end)
        )
        lengths = stop - first
        row = np.repeat(np.arange(len(rows)), lengths)
        seconds[np.arange(len(row)) + (stop - np.cumsum(lengths))[row]] = values[row]
        holes = first[1:] - stop[:-1]
        for size in range(1, _DROPPED + 1):
            (before,) = ((holes >= size) & (holes <= _DROPPED)).nonzero()
            seconds[stop[before] + size - 1] = np.maximum(values[before], values[before + 1])
        step = float(np.median((rows.end - rows.start)[row[::BLOCK]])) if len(row) else 1.0
        return cls(span.start, seconds, round(step, 1))

    def __len__(self) -> int:
        return len(self.seconds)

    @cached_property
    def has_data(self) -> bool:
        return not np.isnan(self.seconds).all()

    @cached_property
    def ranked(self) -> Floats:
        """The seconds of each block, from the quietest to the loudest."""
        return np.sort(self.seconds.reshape(-1, BLOCK), axis=1)

    @cached_property
    def low(self) -> Floats:
        """The level under each block's passing sounds, in dB: that of whatever is steady."""
        return median_of_three(to_level(self.ranked[:, 1]))

    @cached_property
    def quiet(self) -> float:
        """The level of the quietest twentieth of the time, in dB."""
        return quantile(self.low, 0.05)

    def indices(self, span: Span) -> slice:
        """The seconds that a span touches."""
        first, stop = math.floor(span.start - self.start), math.ceil(span.end - self.start)
        return slice(min(max(first, 0), len(self)), min(max(stop, 0), len(self)))

    def mask(self, spans: Iterable[Span]) -> Mask:
        marked = np.zeros(len(self), dtype=bool)
        for each in spans:
            marked[self.indices(each)] = True
        return marked

    def span(self, first: int, stop: int) -> Span:
        return Span(self.start + int(first), self.start + int(stop))


def block_means(seconds: NDArray[Any]) -> Floats:
    """NaN for a block that lacks a second."""
    return np.asarray(seconds.reshape(-1, BLOCK) @ np.full(BLOCK, 1 / BLOCK))


def median_of_three(values: Floats) -> Floats:
    """Lone outliers are removed, and steps stay where they are."""
    before, after = np.r_[values[:1], values[:-1]], np.r_[values[1:], values[-1:]]
    middle = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), values))
    return np.where(np.isnan(middle), values, middle)


def around(operation: np.ufunc, values: NDArray[Any], reach: int) -> NDArray[Any]:
    """Each value combined with those up to `reach` places before and after it."""
    padded = np.concatenate([values[:1].repeat(reach), values, values[-1:].repeat(reach)])
    result, width, whole = padded, 1, 2 * reach + 1
    while width < whole:  # by doubling, which suits any operation that ignores repeats
        step = min(width, whole - width)
        result, width = operation(result[:-step], result[step:]), width + step
    return result


def without_rises(blocks: Floats, reach: int) -> Floats:
    """The blocks without any rise that is over within twice this many."""
    return around(np.fmax, around(np.fmin, blocks, reach), reach)


def moving_mean(values: Floats, reach: int) -> Floats:
    """The mean of each value and those up to `reach` places from it. NaN counts as 0."""
    padded = np.pad(np.nan_to_num(values, posinf=0, neginf=0), reach)
    return np.convolve(padded, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")


def quantile(values: Floats, share: float) -> float:
    """The value that this share of the known ones lies under, or NaN if none is known."""
    ranked = values.copy()
    ranked.sort()  # NaN goes last
    count = len(ranked)
    if count and math.isnan(ranked[-1]):
        count = int(ranked.searchsorted(np.nan))
    return float(ranked[int(share * count)]) if count else math.nan


def stretches(mask: Mask, bridge: float = 0) -> list[tuple[int, int]]:
    """The first index and the stop of each true stretch, joined over gaps of up to `bridge`."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    if bridge and len(edges) > 2:
        kept = np.ones(len(edges), dtype=bool)
        kept[1:-1] = (edges[2::2] - edges[1:-1:2] > bridge).repeat(2)
        edges = edges[kept]
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def leading(mask: Mask) -> int:
    """How many values are true before the first false one."""
    first = int(mask.argmin()) if len(mask) else 0
    return len(mask) if len(mask) and mask[first] else first


def energy(level: float) -> float:
    return float(10 ** (level / 10))


def decibels(amount: float) -> float:
    """The level of an energy. One that is not positive is minus infinity, and NaN stays NaN."""
    return -math.inf if amount <= 0 else 10 * math.log10(amount)
