"""Rows that wait to be written, in bounded memory."""

from collections import deque
from collections.abc import Iterator

from railnoised.model.measurements.series import Series
from railnoised.model.span import Span

MOST_BYTES = 32 * 2**20
_ROWS_PER_PIECE = 600
_PIECE_OVERHEAD = 150  # bytes for each array


class RowBuffer:
    """A buffer of rows. When it is full the oldest are dropped, and `lost` says which."""

    def __init__(self, most_bytes: int | None = None) -> None:
        self.lost: dict[str, Span] = {}
        self._most_bytes = most_bytes or MOST_BYTES
        self._pieces: dict[str, deque[Series]] = {}
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def add(self, instrument: str, rows: Series) -> None:
        pieces = self._pieces.setdefault(instrument, deque())
        if pieces and len(pieces[-1]) < _ROWS_PER_PIECE and _continues(pieces[-1], rows):
            self._bytes -= _size(pieces[-1])
            rows = Series.joined([pieces.pop(), rows])
        pieces.append(rows)
        self._bytes += _size(rows)
        while self._bytes > self._most_bytes:
            name = min(self._pieces, key=lambda each: self._pieces[each][0].start[0])
            oldest = self._pieces[name][0]
            # The clock may have been set back, so the oldest rows need not be the earliest.
            edges = (float(oldest.start[0]), float(oldest.end[-1]), *self.lost.get(name, ()))
            self.lost[name] = Span(min(edges), max(edges))
            self.remove(name)

    def oldest(self) -> Iterator[tuple[str, Series]]:
        """Each instrument's first piece."""
        return ((name, pieces[0]) for name, pieces in self._pieces.items())

    def remove(self, instrument: str) -> None:
        """Drop an instrument's first piece."""
        self._bytes -= _size(self._pieces[instrument].popleft())
        if not self._pieces[instrument]:
            del self._pieces[instrument]


def _continues(earlier: Series, rows: Series) -> bool:
    """Joined rows share one description of each quantity, so a change of unit keeps them apart."""
    same = all(earlier.declared.get(name, each) == each for name, each in rows.declared.items())
    return same and bool(earlier.end[-1] <= rows.start[0])


def _size(rows: Series) -> int:
    return (len(rows.values) + 4) * (8 * len(rows) + _PIECE_OVERHEAD)
