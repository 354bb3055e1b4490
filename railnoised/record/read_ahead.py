"""Reading rows once, for a rule and for the check of their seals."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from railnoised.record.reads import Digested, Range, Reads
from railnoised.record.rows.block import FIXED_COLUMNS, Block
from railnoised.record.rows.row_table import RowTable
from railnoised.record.seals import STRETCH_COLUMNS, Stretch, stretch_digest

_SHORTEST = 3_600_000  # a brief read must not push out the rows of a night
_LISTED_AHEAD = 14 * 86_400_000  # the stretches have no index of their times
_MOST_CELLS = 2_200_000


class ReadAhead:
    """A reader of whole stretches with all their columns, which their seals would need anyway.

    It leaves their digests in `reads`, and serves a rule from the latest of them.
    """

    def __init__(self, reads: Reads) -> None:
        self._reads = reads
        self._stretches: dict[str, tuple[Range, list[Stretch]]] = {}
        self._held: tuple[str, Range, Block] | None = None

    def read(
        self, table: RowTable, first_t: int, last_t: int, names: Iterable[str] | None
    ) -> Block:
        """The same as `table.read`."""
        wanted = list(table.quantities if names is None else names)
        if last_t - first_t >= _SHORTEST:
            self._hold(table, first_t, last_t)
        if not (held := self._held_of(table)):
            return table.read(first_t, last_t, wanted)
        (start, end), block = held
        first, last = max(first_t, start), min(last_t, end)
        if first > last:
            return table.read(first_t, last_t, wanted)
        self._reads.rows[table.instrument].append((first, last))
        parts = [block.between(first, last).only(wanted)]
        if first_t < first:
            parts.insert(0, table.read(first_t, first - 1, wanted))
        if last < last_t:
            parts.append(table.read(last + 1, last_t, wanted))
        if len(parts) == 1:
            return parts[0]
        return Block(parts[0].quantities, np.hstack([each.cells for each in parts]))

    def _held_of(self, table: RowTable) -> tuple[Range, Block] | None:
        if not self._held or self._held[0] != table.instrument:
            return None
        return self._held[1:] if self._held[2].quantities == table.quantities else None

    def _hold(self, table: RowTable, first_t: int, last_t: int) -> None:
        (start, end), every = self._stretches.get(table.instrument, ((0, -1), []))
        if not start <= first_t <= last_t <= end:
            listed = first_t, last_t + _LISTED_AHEAD
            self._stretches[table.instrument] = listed, (every := _apart(table, listed))
        first = bisect_left(every, first_t, key=lambda each: each.last_t)
        touched = every[first : bisect_right(every, last_t, key=lambda each: each.first_t)]
        most = _MOST_CELLS // (len(FIXED_COLUMNS) + len(table.quantities))
        if not touched or sum(each.rows for each in touched) > most:
            return
        start, end = touched[0].first_t, touched[-1].last_t
        parts, fresh = [], start
        # One night ends in the stretch in which the next begins.
        if (held := self._held_of(table)) and held[0][0] <= start <= held[0][1]:
            if end <= held[0][1]:
                return
            parts, fresh = [held[1].between(start, held[0][1]).cells], held[0][1] + 1
        if (block := table.all_in_bulk(fresh, end, most)) is None:
            return
        self._reads.forget(table.instrument, (fresh, end))
        for each in touched:
            own = block.between(each.first_t, each.last_t)
            if each.first_t >= fresh and len(own) == each.rows:
                digested = Digested(each.first_t, each.last_t, each.rows, stretch_digest(each, own))
                self._reads.remember(table.instrument, digested)
        if parts:
            block = Block(block.quantities, np.hstack([*parts, block.cells]))
        self._held = table.instrument, (start, end), block


def _apart(table: RowTable, touching: Range) -> list[Stretch]:
    """The sealed stretches in time order, less any that begins within an earlier one."""
    found = table.connection.execute(
        f"SELECT {STRETCH_COLUMNS} FROM stretches "
        "WHERE last_t >= ? AND first_t <= ? AND instrument = ? AND sealed = 1 "
        "AND typeof(first_t) = 'integer' AND typeof(last_t) = 'integer' AND first_t <= last_t "
        """AND typeof("rows") = 'integer' AND max(last_t, ~first_t) < 1 << 62 ORDER BY first_t""",
        [*touching, table.instrument],
    )
    every = list(map(Stretch._make, found))
    ends = accumulate((each.last_t for each in every), max, initial=-(2**63))
    return [each for each, end in zip(every, ends, strict=False) if each.first_t > end]
