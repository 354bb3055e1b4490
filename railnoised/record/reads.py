"""What has been read from a record, so that just that can be checked against its seals."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from railnoised.model.span import Span

Range = tuple[int, int]
"""Timestamps from the first to the last, both included."""


def timestamps(span: Span) -> Range:
    return round(span.start * 1000), round(span.end * 1000) - 1


class Digested(NamedTuple):
    """A stretch whose rows have been read whole, with the digest that they gave."""

    first_t: int
    last_t: int
    rows: int
    digest: str


@dataclass
class Reads:
    """The parts of a record that were asked for. A part where nothing was found counts too.

    All are by instrument. The log tables are not noted: an entry's own time may be what was
    changed, so they are always checked as a whole.
    """

    rows: dict[str, list[Range]] = field(default_factory=lambda: defaultdict(list))
    rollups: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    digests: dict[str, list[Digested]] = field(default_factory=lambda: defaultdict(list))
    """In time order, and apart."""

    def note(self, instrument: str, read: Range) -> None:
        self.rows[instrument].append(read)
        self.forget(instrument, read)

    def remember(self, instrument: str, digested: Digested) -> None:
        insort(self.digests[instrument], digested)

    def forget(self, instrument: str, read: Range) -> None:
        """A digest says nothing of what a later read of those rows has given."""
        if known := self.digests.get(instrument):
            first = bisect_left(known, read[0], key=lambda each: each.last_t)
            del known[first : bisect_right(known, read[1], key=lambda each: each.first_t)]

    def add(self, other: "Reads") -> None:
        for instrument, ranges in other.rows.items():
            self.rows[instrument] += ranges
            for each in ranges:
                self.forget(instrument, each)
        for instrument, spans in other.rollups.items():
            self.rollups[instrument] += spans
