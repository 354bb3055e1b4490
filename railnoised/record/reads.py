"""What has been read from a record, so that just that can be checked against its seals."""

from collections import defaultdict
from dataclasses import dataclass, field

from railnoised.model.span import Span

Range = tuple[int, int]
"""Timestamps from the first to the last, both included."""


def timestamps(span: Span) -> Range:
    return round(span.start * 1000), round(span.end * 1000) - 1


@dataclass
class Reads:
    """The parts of a record that were asked for. A part where nothing was found counts too.

    Both are by instrument. The log tables are not noted: an entry's own time may be what was
    changed, so they are always checked as a whole.
    """

    rows: dict[str, list[Range]] = field(default_factory=lambda: defaultdict(list))
    rollups: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))

    def add(self, other: "Reads") -> None:
        for instrument, ranges in other.rows.items():
            self.rows[instrument] += ranges
        for instrument, spans in other.rollups.items():
            self.rollups[instrument] += spans
