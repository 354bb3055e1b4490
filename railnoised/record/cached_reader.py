"""Reading a growing record again and again, without doing all the work again."""

import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.record.marks import kept_entries
from railnoised.record.reader import Record
from railnoised.record.rows.block import Block, Integers
from railnoised.record.rows.row_table import RowTable

_MOST_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Memory:
    """One instrument's rows, kept from an earlier read. Each column is as narrow as it can be."""

    instrument: str
    quantities: Mapping[str, Quantity]
    columns: Sequence[NDArray[Any]]

    @classmethod
    def of(cls, instrument: str, rows: Block) -> "Memory":
        return cls(instrument, rows.quantities, [_narrowed(column) for column in rows.cells])

    @property
    def t(self) -> NDArray[Any]:
        return self.columns[0]


def _narrowed(column: Integers) -> NDArray[Any]:
    low, high = column.min(), column.max()
    kinds = (np.iinfo(each) for each in ("i1", "i2", "i4", "i8"))
    return column.astype(next(each.dtype for each in kinds if each.min <= low and high <= each.max))


class MarkKeepingRecord(Record):
    """A `Record` for those who ask for all marks again and again.

    The entries are shared within the process, so their facts must not be changed in place.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._latest: dict[bool, tuple[int, list[Entry]]] = {}

    def marks(self, *, amended: bool = False, after: int = 0, limit: int = -1) -> list[Entry]:
        if after or limit >= 0:
            return super().marks(amended=amended, after=after, limit=limit)
        # Any commit by another connection changes this number.
        (version,) = self._connection.execute("PRAGMA data_version").fetchone()
        if amended not in self._latest or self._latest[amended][0] != version:
            self._latest[amended] = version, super().marks(amended=amended)
        return list(self._latest[amended][1])

    def _all_marks(self, rows: sqlite3.Cursor, amended: bool) -> list[Entry]:
        return kept_entries(rows, self.path, amended)


class CachedRecord(MarkKeepingRecord):
    """A `Record` that reuses earlier rows. `longest` is its longest read, for the next to reuse."""

    def __init__(self, path: Path, memory: Memory | None) -> None:
        super().__init__(path)
        self._connection.execute("PRAGMA cache_size = -256")  # KiB; few pages are read twice
        self.longest: Memory | None = None
        self._memory = memory

    def whole_rows(self, instrument: str, span: Span, names: Iterable[str] | None = None) -> Series:
        with self.snapshot():
            table = self._table(instrument)
            wanted = list(table.quantities if names is None else names)
            first_t, last_t = table.timestamps_touching(span)
            table.note(first_t, last_t)
            block = self._cached(table, first_t, last_t, wanted)
            block = block or table.read(first_t, last_t, wanted)
        longest = len(self.longest.t) if self.longest else 0
        if len(block) > longest and block.cells.nbytes <= _MOST_BYTES:
            self.longest = Memory.of(instrument, block)
        rows = block.series()
        return replace(rows, flags=rows.flags.copy())  # the one array that it shares with the block

    def _cached(self, table: RowTable, first_t: int, last_t: int, names: list[str]) -> Block | None:
        if not self._memory or self._memory.instrument != table.instrument:
            return None
        known, t = self._memory, self._memory.t.astype(np.int64, copy=False)
        first, stop = np.searchsorted(t, [first_t, last_t + 1]).tolist()
        # Rows are never changed or deleted, so if none has filled a gap, they are the same rows.
        if stop <= first or table.count(first_t, int(t[stop - 1])) != stop - first:
            return None
        # The last is read again, since another record may have taken this one's place.
        last = stop - 1
        fresh = table.read(int(t[last]), last_t, names)
        same_columns = list(fresh.quantities.items()) == list(known.quantities.items())
        if not same_columns or fresh.cells[:, :1].tolist() != [[c[last]] for c in known.columns]:
            return None
        cells = np.empty((len(known.columns), last - first + len(fresh)), dtype=np.int64)
        for line, old, new in zip(cells, known.columns, fresh.cells, strict=True):
            np.concatenate([old[first:last], new], out=line)
        return Block(fresh.quantities, cells)
