"""Which stretch a row belongs to: the latest of those whose range holds its timestamp."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from railnoised.record.seals import Stretch

Range = tuple[int, int]
"""Timestamps from the first to the last, both included."""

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
