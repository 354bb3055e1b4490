"""What comes out of an instrument's memory, and so may come late or twice."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railnoised.model.errors import InstrumentError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.times import DAY
from railnoised.operations.imports.whole_seconds import WholeSeconds

_CELLS_PER_PIECE = 100_000
_CELLS_PER_ITEM = 200  # about what the objects around the numbers take


class Recalled(NamedTuple):
    """Rows, a mark, a dated identity or an event, to be stored unless the record has it."""

    instrument: str
    item: Series | Entry | Identity | Event

    @property
    def cells(self) -> int:
        """Its size in memory, in numbers."""
        rows = self.item
        return _CELLS_PER_ITEM + (
            len(rows) * (len(rows.values) + 4) if isinstance(rows, Series) else 0
        )


def checked_block(rows: Series) -> Series:
    """A copy, as its driver may reuse the arrays. Rows shorter than a second are combined."""
    start, end, seconds = (np.array(a, dtype=float) for a in (rows.start, rows.end, rows.seconds))
    flags = np.array(rows.flags, dtype=np.int64) & sum(Flag)
    values = {name: np.array(column, dtype=float) for name, column in rows.values.items()}
    if any(each.shape != (start.size,) for each in (start, end, seconds, flags, *values.values())):
        raise InstrumentError("The driver gave a block whose columns differ in length.")
    lengths = np.rint(end * 1000) - np.rint(start * 1000) if np.isfinite([start, end]).all() else 0
    if not ((start > 0) & (lengths > 0) & (end <= start + DAY) & (seconds > 0)).all():
        raise InstrumentError("The driver gave a block with an impossible time or length.")
    if (seconds > 2 * (end - start) + 1).any():  # a fast clock adds a little, but never this much
        raise InstrumentError("The driver gave a block whose `seconds` do not fit its rows.")
    if (np.rint(start[1:] * 1000) < np.rint(end[:-1] * 1000)).any():
        raise InstrumentError("The driver gave a block whose rows overlap or are out of order.")
    copy = Series(start, end, seconds, flags, values, dict(rows.declared))
    cells = np.reshape(list(values.values()), (len(values), len(start)))
    copy = copy.take(np.flatnonzero(~np.isnan(cells).all(axis=0)))
    if not len(copy):
        return copy
    whole = WholeSeconds()
    parts = [part for part in (whole.add(copy), whole.finish()) if len(part)]
    return replace(Series.joined(parts), declared=copy.declared)


def pieces(rows: Series) -> Iterator[Series]:
    """Parts that are each written in a moment."""
    size = _CELLS_PER_PIECE // (len(rows.values) + 4)
    return (rows.take(slice(first, first + size)) for first in range(0, len(rows), size))
