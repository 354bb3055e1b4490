"""Adding rows to one instrument, with the stretches and roll-ups that go with them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.record import seals
from railnoised.record.rows import rollups
from railnoised.record.rows.block import Block
from railnoised.record.rows.misfit import Misfit
from railnoised.record.rows.row_table import RowTable
from railnoised.record.seals import STRETCH_COLUMNS, Stretch

# A run this long is sealed and rolled up from memory instead of being read back later.
_BULK_ROWS = 2000
_STRETCH_ROWS = 100_000
_DATES = Span(-2208988800, 253402214400)
_LONGEST = 366 * DAY


@dataclass(frozen=True)
class Sorted:
    """Rows divided into those that are new, already stored, or in conflict with stored ones."""

    new: Block
    repeated: Block
    conflicting: Block


class Appender:
    """The writer of one instrument's rows.

    It remembers the end of the table, so it must be discarded after a rollback.
    """

    def __init__(self, table: RowTable) -> None:
        self.table = table
        self._connection = table.connection
        extent = table.extent()
        self._end = round(extent.end * 1000) if extent else -(2**62)
        self._due = {int(s.start) for s in rollups.due(table) if s.seconds == rollups.BUCKET}
        found = self._connection.execute(
            f"SELECT {STRETCH_COLUMNS} FROM stretches WHERE instrument = ? AND NOT sealed",
            [table.instrument],
        ).fetchone()
        self._open = Stretch(*found) if found else None

    def scaled(self, series: Series) -> Block:
        """The rows as this table stores them, with columns added to it if need be."""
        self._check_times(series)
        self._check_quantities(series)
        return Block.of(series, self.table.quantities)

    def sort(self, series: Series) -> Sorted:
        """Scale the rows and set them against what is stored."""
        block = self.scaled(series)
        if (block.cells[1] <= 0).any() or (block.t[1:] < block.end[:-1]).any():
            raise Misfit(
                f"The rows for {self.table.instrument} overlap, are out of order or have no "
                "length.",
                rows=_out_of_line(series),
            )
        nothing = block.take(slice(0))
        if not len(block) or block.t[0] >= self._end:
            return Sorted(block, nothing, nothing)
        stored = self.table.touching(Span(block.t[0] / 1000, block.end[-1] / 1000))
        if not len(stored):
            return Sorted(block, nothing, nothing)
        # The first stored row that ends after each new one starts is the only one it can equal.
        near = np.minimum(np.searchsorted(stored.end, block.t, side="right"), len(stored) - 1)
        taken = (stored.t[near] < block.end) & (stored.end[near] > block.t)
        same = (stored.cells[:, near] == block.cells).all(axis=0)
        return Sorted(block.take(~taken), block.take(same), block.take(taken & ~same))

    def append(self, block: Block) -> None:
        """Store rows that `sort` found to be new."""
        breaks = set(range(_STRETCH_ROWS, len(block), _STRETCH_ROWS))
        if len(block) > 1 and block.t[0] < self._end:
            # A stretch never spans an older row.
            older = self.table.read(int(block.t[0]), int(block.t[-1]), []).t
            breaks.update(np.searchsorted(block.t, older).tolist())
        edges = [0, *sorted(breaks), len(block)]
        for first, stop in pairwise(edges):
            if stop > first:
                self._append_run(block.take(slice(first, stop)))

    def seal(self) -> None:
        if stretch := self._open:
            block = self.table.read(stretch.first_t, stretch.last_t)
            seals.seal_stretch(self._connection, stretch, block)
            self._open = None

    def roll_up(self, before: float) -> None:
        """Refresh the buckets that are due and end by this time."""
        ready = {start for start in self._due if start + rollups.BUCKET <= before}
        rollups.refresh(self.table, [Span(start, start + rollups.BUCKET) for start in ready])
        self._due -= ready

    def _check_times(self, series: Series) -> None:
        # NaN fails every comparison, and would otherwise be stored as some huge integer.
        dated = (series.start >= _DATES.start) & (series.end <= _DATES.end)
        lengths = (series.end <= series.start + _LONGEST) & (series.seconds <= _LONGEST)
        if not (possible := dated & lengths & (series.seconds >= 0)).all():
            raise Misfit(
                f"A row for {self.table.instrument} has an impossible time or length; rows must "
                "lie between the years 1900 and 9999, and last at most a year.",
                rows=~possible,
            )

    def _check_quantities(self, series: Series) -> None:
        known = self.table.quantities
        if changed := [
            name
            for name, declared in series.declared.items()
            if name in known and known[name].unit != declared.unit and len(series.having(name))
        ]:
            name = changed[0]
            raise Misfit(
                f"{self.table.instrument} stores {name} in {known[name].unit}, not "
                f"{series.declared[name].unit}; use another name for the quantity or the "
                "instrument.",
                names=changed,
            )
        fresh = [name for name in series.values if name not in known and len(series.having(name))]
        if fresh:
            self.table.add_quantities([series.quantity(name) for name in fresh])

    def _append_run(self, run: Block) -> None:
        first_t, last_t = int(run.t[0]), int(run.t[-1])
        bulk = len(run) >= _BULK_ROWS
        if bulk or not self._continues(first_t):
            self.seal()
        self.table.insert(run)
        self._end = max(self._end, int(run.end[-1]))
        if self._open:
            self._open = self._open._replace(last_t=last_t, rows=self._open.rows + len(run))
            self._connection.execute(
                'UPDATE stretches SET last_t = ?, "rows" = ? WHERE id = ?',
                [last_t, self._open.rows, self._open.id],
            )
        else:
            cells = (self.table.instrument, first_t, last_t, len(run))
            added = self._connection.execute(
                f"INSERT INTO stretches ({STRETCH_COLUMNS}) VALUES (NULL, ?, ?, ?, ?, 0)", cells
            )
            self._open = Stretch(added.lastrowid or 0, *cells, False)
        self._mark_due(run)
        if bulk:
            seals.seal_stretch(self._connection, self._open, run)
            self._open = None
            self._roll_up_inside(run)

    def _continues(self, first_t: int) -> bool:
        stretch = self._open
        if not stretch or first_t <= stretch.last_t or stretch.rows >= _STRETCH_ROWS:
            return False
        return not self.table.count(stretch.last_t + 1, first_t)

    def _mark_due(self, run: Block) -> None:
        if fresh := rollups.buckets_of(run.t, run.end) - self._due:
            rollups.mark_due(self.table, fresh)
            self._due |= fresh

    def _roll_up_inside(self, run: Block) -> None:
        """The buckets between a run's first and last have no rows but its own."""
        outer = rollups.whole_buckets(Span(run.t[0] / 1000, run.end[-1] / 1000))
        inner = Span(float(outer.start + rollups.BUCKET), float(outer.end - rollups.BUCKET))
        if 0 < inner.seconds <= _LONGEST:
            rollups.store(self.table, run.series(), inner)
            self._due = {start for start in self._due if not inner.start <= start < inner.end}


def _out_of_line(series: Series) -> NDArray[np.bool_]:
    """The rows that have no length, or that begin before an earlier one has ended."""
    start, end = np.rint(series.start * 1000), np.rint(series.end * 1000)
    return np.asarray((end <= start) | (start < np.r_[-np.inf, np.maximum.accumulate(end)[:-1]]))
