"""Reading many whole numbers at once, without making a string or a Python object of each.

SQLite copies the rows into a table in memory, and numpy reads that table's pages, whose layout is
SQLite's file format (https://sqlite.org/fileformat2.html). Only pages that SQLite has just made are
read this way, never those of the record, so the values are the ones that any query gives.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

import numpy as np

from railnoised.record.rows.block import MISSING, Integers

_PAGE = 8192
_LEAF = 13
_MOST_COLUMNS = 126
"""With more, the size of a row's header would not fit in one byte."""

# By a value's type: NULL, integers of six sizes, a real, and the integers 0 and 1.
_BYTES = np.array([0, 1, 2, 3, 4, 6, 8, 8, 0, 0], dtype=np.uint8)
_NULL, _LONG, _REAL, _ZERO, _ONE = 0, 6, 7, 8, 9


class BulkConnection(sqlite3.Connection):
    """A connection for reading, with a database in memory that is attached when first needed."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._widths: set[int] | None = None  # the numbers of columns that it has a table for
        self._turn = Lock()  # threads that share a connection must not get one another's rows

    def prepare(self, columns: int) -> bool:
        """Whether `integers` can give this many columns."""
        if self._widths and columns in self._widths:
            return True
        # A rollback would take the new table away again. Some SQLites before 3.36 cannot serialize.
        if self.in_transaction or columns > _MOST_COLUMNS or not hasattr(self, "serialize"):
            return False
        try:
            if self._widths is None:
                self.execute("ATTACH ':memory:' AS bulk")
                self._widths = set()
                self.execute(f"PRAGMA bulk.page_size = {_PAGE}")
                self.execute("PRAGMA bulk.auto_vacuum = NONE")
            names = ", ".join(f"c{number}" for number in range(columns))
            self.execute(f"CREATE TABLE bulk.{_table(columns)} ({names})")
        except sqlite3.DatabaseError:
            return False
        self._widths.add(columns)
        return True

    def integers(self, query: str, given: Sequence[Any], columns: int) -> Integers | None:
        """A query's result, with one line for each column and `MISSING` for NULL.

        None if it holds anything else, or fails: an ordinary query then tells what is wrong.
        """
        if not self.prepare(columns):
            return None
        outer = self.in_transaction
        try:
            with self._turn, self._undone(outer):
                count = self.execute(f"INSERT INTO bulk.{_table(columns)} {query}", given).rowcount
                image = self.serialize(name="bulk") if count else b""
        except sqlite3.DatabaseError:
            if outer and not self.in_transaction:  # the caller's snapshot has ended with it
                raise
            return None
        return _decoded(image, count, columns) if count else np.empty((columns, 0), dtype=np.int64)

    @contextmanager
    def _undone(self, outer: bool) -> Iterator[None]:
        """Unlike DELETE, a rollback leaves no pages with old rows behind."""
        self.execute("SAVEPOINT bulk")
        try:
            yield
        finally:
            if not outer:
                self.rollback()
            elif self.in_transaction:
                self.execute("ROLLBACK TO bulk")
                self.execute("RELEASE bulk")


def _table(columns: int) -> str:
    return f'"bulk {columns}"'  # no table of a record has such a name


def _decoded(image: bytes, count: int, columns: int) -> Integers | None:
    data = np.frombuffer(image + bytes(8), dtype=np.uint8)
    at = _cells(data[: len(image)].reshape(-1, _PAGE))
    if len(at) != count:
        return None
    for _ in ("the row's size", "its number"):  # the last byte of each is under 128
        while (more := data[at] >= 128).any():
            at += more
        at += 1
    if (data[at] != columns + 1).any():  # the header is its own size, and a type for each column
        return None
    types = data.take(at + np.arange(1, columns + 1)[:, None])
    if types.max() > _ONE or (types == _REAL).any():
        return None
    at += columns + 1
    # The eight bytes from every position, as one number.
    numbers = np.ndarray(len(data) - 7, dtype=">i8", buffer=data, strides=(1,))
    cells = np.empty((columns, count), dtype=np.int64)
    for column, kind, lowest, highest in zip(cells, types, types.min(1), types.max(1), strict=True):
        size = _BYTES[lowest] if lowest == highest else _BYTES.take(kind)
        np.right_shift(numbers[at], 64 - 8 * size, out=column)
        at += size
        if highest >= _ZERO:
            np.copyto(column, kind == _ONE, where=kind >= _ZERO)
        if highest >= _LONG and ((column == MISSING) & (kind == _LONG)).any():
            return None
        if lowest == _NULL:
            column[kind == _NULL] = MISSING
    return cells


def _cells(pages: np.ndarray) -> Integers:
    """Where each row begins. No other table has any, and the first page counts as no leaf."""
    (leaves,) = np.nonzero(pages[:, 0] == _LEAF)
    counts = pages[leaves, 3].astype(np.int64) * 256 + pages[leaves, 4]
    pointers = pages[leaves, 8 : 8 + 2 * counts.max()].view(">u2")
    starts = pointers + leaves[:, None] * _PAGE
    return np.asarray(starts[np.arange(pointers.shape[1]) < counts[:, None]])
