"""The SHA-256 chain over everything that is finished."""

import hashlib
import sqlite3
import struct
import time
from functools import lru_cache
from typing import Any, NamedTuple

from railnoised.record.rows.block import Block
from railnoised.record.schema import LOG_TABLES, quoted

FOUND_UNSEALED = "unsealed-marks"
"""The kind of event that names marks found without a seal, by `made`, which a copy keeps."""

_LOG_ROWS_PER_SEAL = 10_000
_INTEGER, _REAL = struct.Struct("<cq").pack, struct.Struct("<cd").pack


class Stretch(NamedTuple):
    """A run of one instrument's rows in the order written; `t` is in Unix milliseconds."""

    id: int
    instrument: str
    first_t: int
    last_t: int
    rows: int
    sealed: bool


class Seal(NamedTuple):
    """One link of the hash chain, which covers a stretch or a range of one table's entries."""

    id: int
    time: float
    subject: str
    first_id: int
    last_id: int
    digest: str
    chain: str

    def follows(self, previous_chain: str) -> str:
        """The chain value that this seal should have."""
        line = f"{previous_chain} {self.id} {self.time:.3f} {self.subject} "
        line += f"{self.first_id} {self.last_id} {self.digest}"
        return hashlib.sha256(line.encode()).hexdigest()


STRETCH_COLUMNS = ", ".join(map(quoted, Stretch._fields))
SEAL_COLUMNS = ", ".join(map(quoted, Seal._fields))


def stretch_digest(stretch: Stretch, block: Block) -> str:
    return block.digest(f"{stretch.instrument} {stretch.first_t} {stretch.last_t} {stretch.rows}")


def log_digest(connection: sqlite3.Connection, table: str, first_id: int, last_id: int) -> str:
    # A seal covers every column that the table has, each under its name.
    cursor = connection.execute(
        f"SELECT * FROM {table} WHERE id BETWEEN ? AND ? ORDER BY id", [first_id, last_id]
    )
    columns = _in_order(cursor.description)
    digest = hashlib.sha256()
    for row in cursor:
        # NULLs are skipped, so that a later format can add a column without breaking seals.
        parts: list[bytes] = []
        for at, name in columns:
            # Binary, because no two languages agree on how to write a float or escape a string.
            if (kind := type(cell := row[at])) is str:
                content = cell.encode()
                parts += name, _INTEGER(b"t", len(content)), content
            elif kind is float:
                parts += name, _REAL(b"r", cell)
            elif kind is int:
                parts += name, _INTEGER(b"i", cell)
            elif cell is not None:
                parts += name, _INTEGER(b"b", len(cell)), cell
        digest.update(b"".join(parts) + b"\n")
    return digest.hexdigest()


@lru_cache(maxsize=32)
def _in_order(description: tuple[tuple[Any, ...], ...]) -> list[tuple[int, bytes]]:
    """Each column's position and heading, in the order of their names."""
    named = sorted((column[0], at) for at, column in enumerate(description))
    return [(at, f"{name}\n".encode()) for name, at in named]


def newest(connection: sqlite3.Connection) -> Seal | None:
    query = f"SELECT {SEAL_COLUMNS} FROM seals ORDER BY id DESC LIMIT 1"
    found = connection.execute(query).fetchone()
    return Seal(*found) if found else None


def sealed_through(connection: sqlite3.Connection, table: str) -> int:
    """The id of the last sealed entry of a log table."""
    query = "SELECT max(last_id) FROM seals WHERE subject = ? AND subject != 'stretches'"
    return int(connection.execute(query, [table]).fetchone()[0] or 0)


def unsealed_marks(connection: sqlite3.Connection) -> list[tuple[int, float]]:
    """The id of each, and when it claims to have been made."""
    query = "SELECT id, CAST(made AS REAL) FROM marks WHERE id > ? ORDER BY id"
    return connection.execute(query, [sealed_through(connection, "marks")]).fetchall()


def seal_stretch(connection: sqlite3.Connection, stretch: Stretch, block: Block) -> None:
    connection.execute("UPDATE stretches SET sealed = 1 WHERE id = ?", [stretch.id])
    _extend_chain(connection, "stretches", stretch.id, stretch.id, stretch_digest(stretch, block))


def seal_logs(connection: sqlite3.Connection) -> None:
    for table in LOG_TABLES:
        newest_id = connection.execute(f"SELECT max(id) FROM {table}").fetchone()[0] or 0
        unsealed = range(sealed_through(connection, table) + 1, newest_id + 1, _LOG_ROWS_PER_SEAL)
        for first in unsealed:
            last = min(first + _LOG_ROWS_PER_SEAL - 1, newest_id)
            _extend_chain(
                connection, table, first, last, log_digest(connection, table, first, last)
            )


def _extend_chain(
    connection: sqlite3.Connection, subject: str, first_id: int, last_id: int, digest: str
) -> None:
    previous = newest(connection)
    number, chain = (previous.id + 1, previous.chain) if previous else (1, "")
    seal = Seal(number, round(time.time(), 3), subject, first_id, last_id, digest, "")
    connection.execute(
        f"INSERT INTO seals ({SEAL_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)",
        seal._replace(chain=seal.follows(chain)),
    )
