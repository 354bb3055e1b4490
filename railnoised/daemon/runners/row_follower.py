"""Following a record's rows in the order written, so that each is met once."""

from dataclasses import dataclass, field

import numpy as np

from railnoised.model.measurements.series import Series
from railnoised.record.reader import Record
from railnoised.record.seals import Stretch

_ROWS_PER_PIECE = 3600


@dataclass
class RowFollower:
    """A place among a record's stretches. Its fields are JSON.

    Every stretch up to the id `begun` is finished, but for those in `unfinished`, which gives the
    `t` up to which each has been read.
    """

    begun: int = 0
    unfinished: dict[str, int] = field(default_factory=dict)

    def advance(self, record: Record) -> tuple[str, Series] | None:
        """Move past the next rows, and give them with their instrument. None at the end."""
        with record.snapshot():
            for key in list(self.unfinished):
                (stretch,) = record.stretches(after=int(key) - 1, limit=1)
                if found := self._read(record, stretch):
                    return found
            while later := record.stretches(after=self.begun, limit=1):
                self.begun = later[0].id
                self.unfinished[str(self.begun)] = later[0].first_t - 1
                if found := self._read(record, later[0]):
                    return found
        return None

    def _read(self, record: Record, stretch: Stretch) -> tuple[str, Series] | None:
        key = str(stretch.id)
        while self.unfinished[key] < stretch.last_t:
            rows = record.stretch_rows(stretch, self.unfinished[key], _ROWS_PER_PIECE)
            t = np.rint(rows.start * 1000)
            self.unfinished[key] = int(t[-1]) if len(t) else stretch.last_t
            own = np.ones(len(t), dtype=bool)
            # Rows that were put into its gaps have their turn with their own stretches.
            for first, last in record._connection.execute(
                "SELECT first_t, last_t FROM stretches "
                "WHERE id > ? AND instrument = ? AND first_t BETWEEN ? AND ?",
                [stretch.id, stretch.instrument, stretch.first_t, self.unfinished[key]],
            ).fetchall():
                own &= (t < first) | (t > last)
            if own.any():
                return stretch.instrument, rows.take(own)
        if stretch.sealed:
            del self.unfinished[key]
        return None
