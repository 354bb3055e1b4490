"""Checking that the roll-ups say what the rows say, since long spans are read from them."""

from collections.abc import Iterator

import numpy as np

from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span, merged
from railnoised.record.connection import snapshot
from railnoised.record.rows import rollups
from railnoised.record.rows.row_table import RowTable
from railnoised.record.verifying.outcome import Outcome, Part


def check_rollups(table: RowTable, outcome: Outcome, within: Span) -> Iterator[int]:
    """Yields the number of rows that each step has dealt with. `within` is whole buckets."""
    wrong: list[Span] = []
    checked = within.start
    # The time before each day is taken with it, for roll-ups that have no rows at all.
    for end in [*(day.end for day in table.days(within)), within.end]:
        with snapshot(table.connection):
            table = RowTable.load(table.connection, table.instrument)
            rows, starts = _disagreements(table, Span(checked, end))
        wrong += [Span(start, start + rollups.BUCKET) for start in starts]
        checked = end
        yield rows
    for span in merged(wrong):
        message = f"{table.instrument}, {outcome.when(span)}: the roll-ups disagree with the rows."
        outcome.damage.append(Part("rollups", message, table.instrument, span))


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
