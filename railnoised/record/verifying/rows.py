"""Checking one instrument's rows against the seals of their stretches."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from railnoised.model.formatting import plural
from railnoised.model.span import Span
from railnoised.record import seals
from railnoised.record.connection import snapshot
from railnoised.record.reads import Digested, Range
from railnoised.record.rows.block import FIXED_COLUMNS, Block
from railnoised.record.rows.row_table import RowTable
from railnoised.record.schema import quoted
from railnoised.record.seals import STRETCH_COLUMNS, Stretch
from railnoised.record.verifying.outcome import Outcome, Part
from railnoised.record.verifying.ownership import (
    NOBODY,
    bearing_on,
    holes,
    joined,
    ranges_by_owner,
    within,
    without,
)

_MOST_SUSPECTS = 100  # on each side of a break, since other instruments may log on for months
_CELLS = 75_000  # in a batch
_CELLS_WITH_ROLLUPS = 1_100_000  # whose check has a high price for each batch
_MOST_HELD_ROWS = 200_000


class RowCheck:
    """A check of the rows that exist when it starts, one transaction for each batch of stretches.

    With `ranges`, only the stretches that bear on those timestamps are checked. Without `types`,
    a value need only be read as the number that was sealed. `digests` are of rows that have
    just been read: where one matches the seal, those rows are not read again.
    """

    def __init__(
        self,
        table: RowTable,
        outcome: Outcome,
        ranges: Iterable[Range] | None = None,
        *,
        types: bool = True,
        digests: Iterable[Digested] = (),
    ) -> None:
        self._digests = set(digests)
        self._ranges, self._types = None if ranges is None else joined(ranges), types
        self._connection, self._outcome = table.connection, outcome
        self._instrument = table.instrument
        self._seals: dict[int, list[tuple[int, str]]] = defaultdict(list)
        with snapshot(self._connection):
            self._table = RowTable.load(self._connection, table.instrument)
            (self._newest,) = self._connection.execute("SELECT max(id) FROM stretches").fetchone()
            found = self._connection.execute(
                f"SELECT {STRETCH_COLUMNS} FROM stretches WHERE instrument = ? ORDER BY id",
                [table.instrument],
            )
            self._stretches = [each for each in map(Stretch._make, found) if self._is_sound(each)]
            for stretch, seal, digest in self._connection.execute(
                "SELECT first_id, seals.id, digest FROM seals JOIN stretches "
                "ON stretches.id = first_id WHERE subject = 'stretches' AND instrument = ?",
                [table.instrument],
            ):
                self._seals[stretch].append((seal, digest))

    def run(
        self, beside: Callable[[RowTable, Span], None] | None = None, done: set[int] | None = None
    ) -> Iterator[int]:
        """Yields the number of rows that each step has dealt with.

        `beside` is called while the table holds the rows of a span, to use them too. `done` has
        the ids of stretches that need no second check, and gains those that are checked here.
        """
        ranges, chosen, near = self._ranges, self._stretches, self._stretches
        if ranges is not None:
            chosen = bearing_on(ranges, chosen)
            first = min((each.first_t for each in chosen), default=0)
            last = max((each.last_t for each in chosen), default=-1)
            near = [each for each in near if each.first_t <= last and first <= each.last_t]
        owned = ranges_by_owner(near)
        gaps = owned[NOBODY]
        if ranges is not None:
            gaps = [part for gap in gaps for part in within(ranges, *gap)]
        if done is not None:
            chosen = [each for each in chosen if each.id not in done]
            done.update(each.id for each in chosen)
        intact = {each.id for each in chosen if self._was_read_intact(each, owned[each.id])}
        self._outcome.intact_rows += sum(each.rows for each in chosen if each.id in intact)
        chosen = [each for each in chosen if each.id not in intact]
        table, empty = self._table, set[Range]()
        table.prepare()
        for batch in self._batches(chosen, _CELLS_WITH_ROLLUPS if beside else _CELLS):
            first, last, rows = batch[0].first_t, batch[-1].last_t, sum(s.rows for s in batch)
            # Later stretches may have filled gaps in these.
            most = min(2 * rows, _MOST_HELD_ROWS)
            with snapshot(self._connection), table.holding(first, last, most) as held:
                for stretch in batch:
                    self._check(stretch, owned[stretch.id])
                if held:
                    empty.update(gap for gap in within(gaps, first, last) if not table.count(*gap))
                    if beside:
                        beside(table, Span(first / 1000, last / 1000))
            yield from (each.rows for each in batch)
        gaps = [gap for gap in gaps if gap not in empty]
        for gap in gaps:
            if not table.count(*gap):
                continue
            with snapshot(self._connection):
                for first, last in without([gap], self._written_since(NOBODY)):
                    self._check_empty(first, last)

    def suspects(self) -> dict[str, list[Range]]:
        """By instrument, the stretches that could have been taken out of a break in the ranges.

        An entry can be given other times or another instrument, but its seal fixes its id.
        """
        found: dict[str, list[Range]] = defaultdict(list)
        for ids in holes(self._ranges or [], self._stretches):
            for order in ("ASC", "DESC"):
                for instrument, first, last in self._connection.execute(
                    "SELECT instrument, CAST(first_t AS INTEGER), CAST(last_t AS INTEGER) "
                    f"FROM stretches WHERE id BETWEEN ? AND ? ORDER BY id {order} LIMIT ?",
                    [*ids, _MOST_SUSPECTS],
                ).fetchall():
                    found[instrument].append((min(first, last), max(first, last)))
        return found

    def _was_read_intact(self, stretch: Stretch, owned: list[Range]) -> bool:
        _, _, first, last, rows, sealed = stretch
        kept = {Digested(first, last, rows, each) for _, each in self._seals.get(stretch.id, ())}
        return bool(sealed and kept) and owned == [(first, last)] and kept <= self._digests

    def _batches(self, chosen: list[Stretch], cells: int) -> Iterator[list[Stretch]]:
        """Stretches that follow one another in the record and in time, to be read together."""
        follows = {one.id: other for one, other in pairwise(self._stretches)}
        most, rows = cells // (len(FIXED_COLUMNS) + len(self._table.quantities)), 0
        batch: list[Stretch] = []
        for each in chosen:
            if batch and not (
                follows.get(batch[-1].id) is each
                and batch[-1].first_t <= batch[-1].last_t < each.first_t <= each.last_t
                and rows + each.rows <= most
            ):
                yield batch
                batch, rows = [], 0
            batch.append(each)
            rows += each.rows
        if batch:
            yield batch

    def _is_sound(self, stretch: Stretch) -> bool:
        _, _, first, last, rows, sealed = stretch
        sound = type(first) is type(last) is type(rows) is int and sealed in (0, 1)
        if not (sound := sound and max(abs(first), abs(last)) < 2**62 and 0 < rows < 2**62):
            message = f"Stretch {stretch.id} of {self._instrument} has been changed."
            self._outcome.damage.append(Part("rows", message, self._instrument))
        return sound

    def _written_since(self, owner: int) -> list[Range]:
        """Where a writer may have added rows meanwhile: in the last stretch, and in new ones."""
        last = self._stretches[-1].id if self._stretches else None
        return self._connection.execute(
            "SELECT first_t, last_t FROM stretches "
            "WHERE (id = ? OR id > ?) AND +id > ? AND instrument = ?",
            [last, self._newest or 0, owner, self._instrument],
        ).fetchall()

    def _check(self, stretch: Stretch, owned: list[Range]) -> None:
        span = Span(stretch.first_t / 1000, stretch.last_t / 1000)
        what = f"{self._instrument}, {self._outcome.when(span)}: the rows"
        with self._outcome.reading("rows", what, self._instrument, span):
            self._report(
                stretch, self._fault(stretch, without(owned, self._written_since(stretch.id)))
            )

    def _report(self, stretch: Stretch, fault: str | None) -> None:
        if stretch.sealed and not fault:
            self._outcome.intact_rows += stretch.rows
            return
        span = self._span(stretch.first_t, stretch.last_t)
        detail = fault or plural(stretch.rows, "row")
        message = f"{self._instrument}, {self._outcome.when(span)}: {detail}"
        found = self._outcome.damage if fault else self._outcome.unsealed
        found.append(Part("rows", message, self._instrument, span))

    def _fault(self, stretch: Stretch, ranges: list[Range]) -> str | None:
        sealed_by = self._seals.get(stretch.id, [])
        since = f" since seal {sealed_by[0][0]}." if sealed_by else "."
        if extra := sum(self._table.count(*each) for each in ranges) - stretch.rows:
            return f"{plural(abs(extra), 'row')} {'inserted' if extra > 0 else 'deleted'}{since}"
        if self._types and not all(self._table.is_well_formed(*each) for each in ranges):
            return f"rows changed to values that a record cannot hold{since}"
        if not sealed_by:
            # A writer seals a stretch before it begins the instrument's next one.
            is_open = not stretch.sealed and stretch is self._stretches[-1]
            return None if is_open else "the seal of these rows is missing."
        if not stretch.sealed:
            return f"the stretch has been reopened{since}"
        parts = [self._table.read(*each).cells for each in ranges]
        cells = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        digest = seals.stretch_digest(stretch, Block(self._table.quantities, cells))
        return None if all(digest == kept for _, kept in sealed_by) else f"rows changed{since}"

    def _check_empty(self, first_t: int, last_t: int) -> None:
        count, first, last = self._connection.execute(
            f"SELECT count(*), min(t), max(t) FROM {quoted(self._table.table)} "
            "WHERE t BETWEEN ? AND ?",
            [first_t, last_t],
        ).fetchone()
        if count:
            span = self._span(first, last)
            message = (
                f"{self._instrument}, {self._outcome.when(span)}: {plural(count, 'row')} in no "
                "stretch, which another program must have inserted."
            )
            self._outcome.damage.append(Part("rows", message, self._instrument, span))

    def _span(self, first_t: int, last_t: int) -> Span:
        """Up to the end of the last row, if that is still there."""
        (duration,) = self._connection.execute(
            f"SELECT total(duration) FROM {quoted(self._table.table)} WHERE t = ?", [last_t]
        ).fetchone()
        return Span(first_t / 1000, (last_t + duration) / 1000)
