"""What a verification has found."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal

from railnoised.model.errors import InputError
from railnoised.model.span import Span
from railnoised.model.times import span_text
from railnoised.record.seals import Seal

Kind = Literal["file", "schema", "chain", "digest", "rows", "entries", "rollups"]

# These say nothing about the record, only about the machine that reads it.
_NOT_DAMAGE = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_PROTOCOL,
)


@dataclass(frozen=True)
class Part:
    """Rows of an instrument or entries of a table, and a sentence about them."""

    kind: Kind
    message: str
    instrument: str | None = None
    span: Span | None = None
    table: str | None = None
    ids: tuple[int, int] | None = None


@dataclass
class Outcome:
    """The result of verifying a record."""

    zone: tzinfo = UTC
    damage: list[Part] = field(default_factory=list)
    unsealed: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    intact_rows: int = 0
    intact_entries: int = 0
    newest_seal: Seal | None = None
    kept_seal: Seal | None = None
    """The seal whose chain value was kept elsewhere."""

    def add(self, other: "Outcome") -> None:
        """Take in what a check of other rows has found."""
        self.damage += other.damage
        self.unsealed += other.unsealed
        self.intact_rows += other.intact_rows

    def when(self, span: Span) -> str:
        try:
            return span_text(*span, self.zone)
        except (ValueError, OverflowError, OSError):
            return f"Unix time {span.start:g} to {span.end:g}"

    @contextmanager
    def reading(
        self, kind: Kind, what: str, instrument: str | None = None, span: Span | None = None
    ) -> Iterator[None]:
        """An altered record may hold anything anywhere. That is damage, and the rest goes on."""
        try:
            yield
        except (sqlite3.DatabaseError, InputError, ValueError, TypeError, OverflowError) as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _NOT_DAMAGE:
                raise
            cause = str(error).partition(";")[0]
            self.damage.append(Part(kind, f"{what} cannot be read ({cause}).", instrument, span))
