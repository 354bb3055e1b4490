"""Sets of item numbers, kept as runs."""

from collections.abc import Iterable, Mapping

Ranges = list[tuple[int, int]]
"""The first and last number of each run, ascending. Runs do not touch."""

Holdings = dict[str, Ranges]
"""The numbers held of each stream."""


def union(*sets: Iterable[tuple[int, int]]) -> Ranges:
    result: Ranges = []
    for first, last in sorted(run for runs in sets for run in runs if run[0] <= run[1]):
        if result and first <= result[-1][1] + 1:
            result[-1] = (result[-1][0], max(result[-1][1], last))
        else:
            result.append((first, last))
    return result


def without(ranges: Iterable[tuple[int, int]], removed: Iterable[tuple[int, int]]) -> Ranges:
    result: Ranges = []
    holes = union(removed)[::-1]
    for first, last in union(ranges):
        while holes and holes[-1][0] <= last:
            low, high = holes[-1]
            if low > first:
                result.append((first, low - 1))
            first = max(first, high + 1)
            if high > last:
                break
            holes.pop()
        if first <= last:
            result.append((first, last))
    return result


def holds(ranges: Ranges, number: int) -> bool:
    return any(first <= number <= last for first, last in ranges)


def follows(ranges: Ranges, number: int) -> bool:
    """Whether every number before this one is in the set."""
    return not without([(1, number - 1)], ranges)


def lacking(wanted: Mapping[str, Ranges], held: Mapping[str, Ranges]) -> Holdings:
    """What is wanted and not held, leaving out the streams that are whole."""
    found = {stream: without(runs, held.get(stream, [])) for stream, runs in wanted.items()}
    return {stream: runs for stream, runs in found.items() if runs}


def up_to(counts: Mapping[str, int]) -> Holdings:
    return {stream: [(1, count)] for stream, count in counts.items() if count}


def size(holdings: Mapping[str, Ranges]) -> int:
    return sum(last - first + 1 for runs in holdings.values() for first, last in runs)
