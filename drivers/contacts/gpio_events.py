"""The kernel's edge events, and the lines of text that stand for them in the emulated chip."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from railnoised_drivers.contacts.signs import Edge, Missed

_REPORT = re.compile(rb"(\d{1,20})(?: (\d{1,5}) ([01]) (\d{1,10}))?\n")


@dataclass(frozen=True)
class LineEvent:
    at: float
    line: int
    active: bool
    number: int
    """Counts the line's events from 1, including those that the kernel had no room for."""


class Sequencer:
    """A filter that names the contact of each event and notices dropped events."""

    def __init__(self, names: Mapping[int, str], start: float) -> None:
        self._names = names
        self._numbers = dict.fromkeys(names, 0)
        self.watched = start
        """Events up to this time have all been taken."""

    def take(self, event: LineEvent) -> Iterator[Edge | Missed]:
        if event.line not in self._names:
            return
        if (event.number - self._numbers[event.line]) % 2**32 != 1:
            yield Missed(min(self.watched, event.at), event.at)
        self._numbers[event.line] = event.number
        self.watched = max(self.watched, event.at)
        yield Edge(self._names[event.line], event.active, event.at)


def parse_report(line: bytes) -> LineEvent | float | None:
    """`NANOSECONDS LINE ACTIVE NUMBER` is an event, and `NANOSECONDS` alone is the time."""
    if not (found := _REPORT.fullmatch(line)):
        return None
    at = int(found[1]) / 1e9
    return LineEvent(at, int(found[2]), found[3] == b"1", int(found[4])) if found[2] else at
