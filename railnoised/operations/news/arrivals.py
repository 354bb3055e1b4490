"""Which times have gained rows. The last row stored need not be the present."""

from railnoised.model.names import applies_to
from railnoised.model.span import Span
from railnoised.record.reader import Record
from railnoised.record.seals import Stretch

_MOST_OPEN = 500


class Arrivals:
    """A follower of a record's stretches, from its first call on."""

    def __init__(self, instrument: str | None) -> None:
        self._instrument = instrument
        self._begun = False
        self._newest: Stretch | None = None
        self._open: dict[int, int] = {}

    def since_last_call(self, record: Record) -> list[tuple[str, Span]]:
        """Each instrument with a span that touches all of its new rows."""
        with record.snapshot():
            after = self._newest.id if self._newest else 0
            if not self._begun:
                (last,) = record._connection.execute("SELECT max(id) FROM stretches").fetchone()
                after = max((last or 0) - _MOST_OPEN, 0)
            elif self._newest:
                same = record.stretches(after=after - 1, limit=1)
                if not same or same[0].first_t != self._newest.first_t:  # another record
                    after, self._newest, self._open = 0, None, {}
            growing = [s for n in self._open for s in record.stretches(after=n - 1, limit=1)]
            later = record.stretches(after=after)
        found = []
        for stretch in [*growing, *later]:
            first_t = self._open.pop(stretch.id, stretch.first_t)
            if not stretch.sealed:
                self._open[stretch.id] = stretch.last_t + 1
            wanted = self._begun and applies_to(self._instrument, stretch.instrument)
            if wanted and first_t <= stretch.last_t:
                span = Span(first_t / 1000, (stretch.last_t + 1) / 1000)
                found.append((stretch.instrument, span))
        self._begun, self._newest = True, later[-1] if later else self._newest
        return found
