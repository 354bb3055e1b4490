"""Stretches of time, in Unix seconds."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Span(NamedTuple):
    """A stretch of time from `start` up to but not including `end`."""

    start: float
    end: float

    @property
    def seconds(self) -> float:
        return self.end - self.start

    def overlap(self, other: "Span") -> "Span | None":
        shared = Span(max(self.start, other.start), min(self.end, other.end))
        return shared if shared.seconds > 0 else None

    def without(self, others: Iterable["Span"]) -> list["Span"]:
        """The parts that none of the others covers, in order."""
        holes = merged(part for each in others if (part := self.overlap(each)))
        edges = [self.start, *(edge for hole in holes for edge in hole), self.end]
        return [part for part in map(Span, edges[::2], edges[1::2]) if part.seconds > 0]

    def pieces(self, seconds: float) -> Iterator["Span"]:
        """The span cut at every multiple of `seconds`, to read it in bounded memory."""
        start = self.start
        while start < self.end:
            end = min((start // seconds + 1) * seconds, self.end)
            yield Span(start, end)
            start = end


def merged(spans: Iterable[Span], within: Span | None = None) -> list[Span]:
    """The same time as spans that are in order and do not touch."""
    result: list[Span] = []
    for given in sorted(spans):
        if not (span := given.overlap(within or given)):
            continue
        if result and span.start <= result[-1].end:
            result[-1] = Span(result[-1].start, max(result[-1].end, span.end))
        else:
            result.append(span)
    return result


def apart(one: Span, other: Span) -> float:
    """The seconds between two spans, or 0 if they touch."""
    return max(0.0, one.start - other.end, other.start - one.end)
