"""Reading a table past the pages that SQLite cannot read."""

import sqlite3
from collections.abc import Callable, Iterator
from typing import Any

from railnoised.record.connection import is_damage
from railnoised.record.reads import Range

Row = tuple[Any, ...]

_BATCH = 4096
# A search skips this share of the way that it has come, so it misses no page near the damage.
_STRIDE = 256


def readable(
    connection: sqlite3.Connection, select: str, keys: Range, lost: Callable[[Range], None]
) -> Iterator[list[Row]]:
    """The rows that can be read, in batches. `lost` is told each range of keys that cannot.

    `select` gives the integer key first, in order, and takes `:first`, `:last` and `:size`.
    """
    at, last = keys

    def read(first: int, size: int) -> list[Row] | None:
        try:
            found = connection.execute(select, {"first": first, "last": last, "size": size})
            rows = found.fetchall()
        except sqlite3.DatabaseError as error:
            # Without a code it is Python's own error, for a string that is not UTF-8.
            if hasattr(error, "sqlite_errorcode") and not _is_unreadable(error):
                raise
            return None
        return rows if all(first <= row[0] <= last for row in rows) else None

    size = _BATCH
    while at <= last:
        if rows := read(at, size):
            yield rows
            at, size = max(row[0] for row in rows) + 1, min(2 * size, _BATCH)
        elif rows is not None:
            return
        elif size > 1:
            size //= 2
        else:
            bad = good = at
            while good <= last and read(good, 1) is None:
                bad, good = good, min(good + 1 + (good - at) // _STRIDE, last + 1)
            while good - bad > 1:
                middle = (bad + good) // 2
                bad, good = (middle, good) if read(middle, 1) is None else (bad, middle)
            lost((at, bad))
            at = bad + 1


def _is_unreadable(error: sqlite3.Error) -> bool:
    """A failing card gives I/O errors, and a dropped table a plain one."""
    code = error.sqlite_errorcode & 0xFF
    return is_damage(error) or code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_ERROR)
