"""Which stretch a row belongs to: the latest of those whose range holds its timestamp."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from railnoised.record.reads import Range
from railnoised.record.seals import Stretch

NOBODY = -(2**63)
_EVERY_TIMESTAMP = (-(2**63), 2**63)


def ranges_by_owner(stretches: Sequence[Stretch]) -> dict[int, list[Range]]:
    """Every possible timestamp, in order, under the id of its stretch or under `NOBODY`."""
    waiting = sorted(stretches, key=lambda each: each.first_t, reverse=True)
    edges = {*_EVERY_TIMESTAMP, *(s.first_t for s in waiting), *(s.last_t + 1 for s in waiting)}
    begun: list[tuple[int, int]] = []
    owned: dict[int, list[Range]] = defaultdict(list)
    for first, stop in pairwise(sorted(edges)):
        while waiting and waiting[-1].first_t <= first:
            stretch = waiting.pop()
            heapq.heappush(begun, (-stretch.id, stretch.last_t))
        while begun and begun[0][1] < first:
            heapq.heappop(begun)
        owned[-begun[0][0] if begun else NOBODY].append((first, stop - 1))
    return owned


def without(ranges: list[Range], removed: Iterable[Range]) -> list[Range]:
    for low, high in removed:
        ranges = [
            (first, last)
            for start, end in ranges
            for first, last in ((start, min(end, low - 1)), (max(start, high + 1), end))
            if first <= last
        ]
    return ranges


def joined(ranges: Iterable[Range]) -> list[Range]:
    """The same timestamps as ranges that are in order and apart."""
    found: list[Range] = []
    for first, last in sorted(each for each in ranges if each[0] <= each[1]):
        if found and first <= found[-1][1] + 1:
            found[-1] = (found[-1][0], max(found[-1][1], last))
        else:
            found.append((first, last))
    return found


def within(ranges: Sequence[Range], first: int, last: int) -> list[Range]:
    """The parts of `joined` ranges that lie from one timestamp to another."""
    found = []
    for at in range(bisect_left(ranges, first, key=lambda each: each[1]), len(ranges)):
        if ranges[at][0] > last or first > last:
            break
        found.append((max(ranges[at][0], first), min(ranges[at][1], last)))
    return found


def bearing_on(ranges: Sequence[Range], stretches: Sequence[Stretch]) -> list[Stretch]:
    """The stretches that hold rows in `joined` ranges."""
    return [each for each in stretches if within(ranges, *sorted((each.first_t, _end(each))))]


def holes(ranges: Sequence[Range], stretches: Sequence[Stretch]) -> list[tuple[int, int]]:
    """The ids on either side of each break in the rows that touches `joined` ranges.

    The stretches are in the order written. A break may lie before the first or after the last.
    """
    first, last = _EVERY_TIMESTAMP
    ends = [(first, first), *((each.id, _end(each)) for each in stretches)]
    starts = [*((each.id, each.first_t) for each in stretches), (last - 1, last)]
    return [
        (before, after)
        for (before, end), (after, start) in zip(ends, starts, strict=True)
        if within(ranges, end + 1, start - 1)
    ]


def _end(stretch: Stretch) -> int:
    """Its last row lasts about as long as the others do."""
    length = (stretch.last_t - stretch.first_t) // max(stretch.rows - 1, 1)
    return stretch.last_t + max(length - 1, 0)
