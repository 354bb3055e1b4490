"""Checking that the roll-ups say what the rows say, since long spans are read from them."""

from collections.abc import Iterator

import numpy as np

from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.record.connection import snapshot
from railnoised.record.rows import rollups
from railnoised.record.rows.rollups import BUCKET
from railnoised.record.rows.row_table import RowTable
from railnoised.record.verifying.outcome import Outcome, Part

_LONGEST_AT_ONCE = 3 * DAY


class RollupCheck:
    """A check of one instrument's roll-ups in some spans, which are whole buckets and in order."""

    def __init__(self, spans: list[Span]) -> None:
        self.rows = 0
        """How many rows have been dealt with."""
        self._spans = spans
        self._done: list[Span] = []
        self._wrong: list[Span] = []

    def beside(self, table: RowTable, held: Span) -> None:
        """Check the buckets whose rows the table is holding, so that they are not read again."""
        inner = Span(-(-held.start // BUCKET) * BUCKET, held.end // BUCKET * BUCKET)
        if not 0 < inner.seconds <= _LONGEST_AT_ONCE:
            return
        for span in merged(self._spans, inner):
            # What cannot be read is left to `rest`, which tells of it once.
            with Outcome().reading("rollups", ""):
                self._compare(table, span)
                self._done.append(span)

    def rest(self, table: RowTable, outcome: Outcome) -> Iterator[None]:
        """Check the others, and report. Yields between transactions."""
        table.prepare()
        for whole in self._spans:
            edges = [whole.start, *(at for s in merged(self._done, whole) for at in s), whole.end]
            for within in map(Span, edges[::2], edges[1::2]):
                checked = within.start
                # The time before each day is taken with it, for roll-ups that have no rows at all.
                for end in [*(day.end for day in table.days(within)), within.end]:
                    if end > checked:
                        with snapshot(table.connection):
                            table = RowTable.load(table.connection, table.instrument)
                            self._compare(table, Span(checked, end))
                        checked = end
                        yield
        for span in merged(self._wrong):
            where = f"{table.instrument}, {outcome.when(span)}"
            message = f"{where}: the roll-ups disagree with the rows."
            outcome.damage.append(Part("rollups", message, table.instrument, span))

    def _compare(self, table: RowTable, span: Span) -> None:
        rows, starts = _disagreements(table, span)
        self._wrong += [Span(start, start + BUCKET) for start in starts]
        self.rows += rows


def _disagreements(table: RowTable, span: Span) -> tuple[int, set[float]]:
    rows = table.touching(span).series()
    buckets = rows.span and rollups.whole_buckets(rows.span).overlap(span)
    due = merged(rollups.due(table, span))
    expected = rollups.computed(rows, buckets, due) if buckets else {}
    starts: set[float] = set()
    for name, quantity in table.quantities.items():
        right = expected.get(name) or Totals.joined(quantity, [])
        starts |= _differing(rollups.stored(table, name, span), right)
    return len(rows), {at for at in starts if not any(s.start <= at < s.end for s in due)}


def _differing(stored: Totals, right: Totals) -> set[float]:
    shared, here, there = np.intersect1d(stored.start, right.start, return_indices=True)
    stored_part, right_part = stored.take(here), right.take(there)
    same = stored_part.flags == right_part.flags
    for column in ("seconds", "total", "low", "high"):
        # Another machine's powers and sums differ in their last digits.
        one, other = getattr(stored_part, column), getattr(right_part, column)
        same &= np.isclose(one, other, rtol=1e-9, atol=1e-9)
    unmatched = np.setxor1d(stored.start, right.start)
    return {*shared[~same].tolist(), *unmatched.tolist()}
