"""A read-only view of a record."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from railnoised.model.errors import InputError
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.measurements.totals import Totals
from railnoised.model.names import parent_of
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import parse_zone
from railnoised.record import seals
from railnoised.record.connection import open_for_reading, snapshot
from railnoised.record.marks import entries
from railnoised.record.read_ahead import ReadAhead
from railnoised.record.reads import Reads
from railnoised.record.rows import rollups
from railnoised.record.rows.row_table import ALL_TIME, RowTable, instrument_names
from railnoised.record.schema import LOG_COLUMNS
from railnoised.record.seals import SEAL_COLUMNS, STRETCH_COLUMNS, Seal, Stretch


class StoredIdentity(NamedTuple):
    """An instrument's identity, with the time at which it was stored."""

    id: int
    time: float
    instrument: str
    identity: Identity


class ImportedFile(NamedTuple):
    """A file that was imported, with notes on what was assumed or skipped."""

    id: int
    time: float
    name: str
    sha256: str
    format: str
    instrument: str
    span: Span | None
    notes: list[str]


class Record:
    """A record that is open for reading. Use one for each thread.

    Each call sees the latest commit and holds no transaction open.

    Where a method takes `after`, it gives the entries with a higher id, for following the record.
    """

    def __init__(self, path: Path | str, *, _connection: sqlite3.Connection | None = None) -> None:
        self.path = Path(path)
        self._connection = _connection or open_for_reading(self.path)
        self._reads: Reads | None = None
        self._ahead: ReadAhead | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Make several calls see the same commit. Keep it short: it makes the log grow."""
        with snapshot(self._connection):
            yield

    @contextmanager
    def _noting(self, *, ahead: bool = False) -> Iterator[Reads]:
        """Note what is read meanwhile, so that it can be checked against the seals.

        `ahead` does part of that check's work along the way, which pays if it is sure to follow.
        """
        outer, outer_ahead, reads = self._reads, self._ahead, Reads()
        self._reads, self._ahead = reads, ReadAhead(reads) if ahead else None
        try:
            yield reads
        finally:
            self._reads, self._ahead = outer, outer_ahead
            if outer:
                outer.add(reads)

    @property
    def name(self) -> str:
        return self._station()[0]

    @property
    def zone(self) -> ZoneInfo:
        return parse_zone(self._station()[1])

    def instruments(self) -> list[str]:
        return instrument_names(self._connection)

    def quantities(self, instrument: str) -> dict[str, Quantity]:
        return self._table(instrument).quantities

    def extent(self, instrument: str | None = None) -> Span | None:
        """From the first row to the last, of one instrument or of all."""
        names = [instrument] if instrument else self.instruments()
        if self._reads:
            for name in names:
                self._reads.rows.setdefault(name, [])
        spans = [span for name in names if (span := self._table(name).extent())]
        return Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None

    def series(
        self, instrument: str, span: Span | None = None, names: Iterable[str] | None = None
    ) -> Series:
        """The rows in a span, flagged ones too. A row that an edge cuts gives its share."""
        rows = self.whole_rows(instrument, span or ALL_TIME, names)
        return rows.during(span) if span else rows

    def whole_rows(self, instrument: str, span: Span, names: Iterable[str] | None = None) -> Series:
        """The rows that lie at least partly in a span, as they are stored."""
        table = self._table(instrument)
        if self._ahead:
            return self._ahead.read(table, *table.timestamps_touching(span), names).series()
        return table.touching(span, names).series()

    def next_row(self, instrument: str, time: float) -> float | None:
        """The start of the first row that ends after this time."""
        found = self._table(instrument).touching(Span(time, ALL_TIME.end), [], limit=1)
        return float(found.t[0] / 1000) if len(found) else None

    def pieces(
        self, instrument: str, span: Span | None = None, names: Sequence[str] | None = None
    ) -> Iterator[Series]:
        """The same as `series`, a day or less at a time. Only the span's own edges cut rows."""
        table, done = self._table(instrument), -(2**62)
        for day in table.days(span or ALL_TIME):
            block = table.touching(day, names)
            if len(block := block.take(block.t > done)):
                done = int(block.t[-1])
                yield block.series().during(span or ALL_TIME)

    def latest(self, instrument: str, count: int = 1) -> Series:
        """The rows with the highest timestamps."""
        return self._table(instrument).newest(count).series()

    def totals(
        self,
        instrument: str,
        edges: ArrayLike,
        names: Iterable[str] | None = None,
        without: Iterable[Span] = (),
    ) -> dict[str, Totals]:
        """Each quantity combined between ascending edges, less flagged tones and `without`.

        Long spans are fast when the edges lie on multiples of five minutes.
        """
        with self.snapshot():
            table = self._table(instrument)
            known = table.quantities
            wanted = [name for name in (known if names is None else names) if name in known]
            edges = np.asarray(edges, dtype=np.float64)
            if self._reads and wanted:
                self._reads.rows.setdefault(instrument, [])
                if span := ALL_TIME.overlap(Span(float(edges[0]), float(edges[-1]))):
                    self._reads.rollups[instrument].append(span)
            return rollups.summarise(table, wanted, edges, without)

    def displaced(
        self, instrument: str, span: Span | None = None, *, skip: int = 0, limit: int = -1
    ) -> list[Series]:
        """Rows kept aside because their seconds already had one. They are part of no result."""
        found = self._connection.execute(
            'SELECT time, duration, seconds, flags, "values" FROM displaced '
            "WHERE instrument = ? AND time >= ? AND time < ? ORDER BY id LIMIT ? OFFSET ?",
            [instrument, *(span or ALL_TIME), limit, skip],
        ).fetchall()
        declared = self.quantities(instrument).values() if found else ()
        return [
            Series.of([at], length, json.loads(v), flags=flags, seconds=seconds, declared=declared)
            for at, length, seconds, flags, v in found
        ]

    def events(
        self,
        span: Span | None = None,
        kinds: Sequence[str] = (),
        *,
        instrument: str | None = None,
        after: int = 0,
        limit: int | None = None,
        newest_first: bool = False,
    ) -> list[Event]:
        """Events in the order stored. With `instrument`, its own and those of the whole station."""
        conditions = ["id > ?"] if after else []
        given: list[Any] = [after] if after else []
        if span:
            conditions.append('time < ? AND ifnull("end", time) >= ?')
            given += [span.end, span.start]
        if kinds:
            # With `after`, the ids are the narrower search; the plus keeps SQLite on them.
            column = "+kind" if after else "kind"
            conditions.append(f"{column} IN ({', '.join('?' * len(kinds))})")
            given += kinds
        if instrument:
            # A fault of NAME is also one of its channel NAME.CHANNEL.
            conditions.append("(instrument IS NULL OR instrument IN (?, ?))")
            given += [instrument, parent_of(instrument)]
        found = self._connection.execute(
            f"{_select('events')} WHERE {' AND '.join(conditions) or 1} "
            f"ORDER BY id {'DESC' if newest_first else ''} LIMIT ?",
            [*given, -1 if limit is None else limit],
        )
        return [
            Event(kind, at, message, end=end, instrument=source, data=json.loads(data), id=number)
            for number, at, end, kind, source, message, data in found.fetchall()
        ]

    def marks(self, *, amended: bool = False, after: int = 0, limit: int = -1) -> list[Entry]:
        """The marks that apply; with `amended`, also those that a later one has replaced."""
        query = (
            f"{_select('marks')} AS mark WHERE id > ? AND "
            "(? OR NOT EXISTS (SELECT 1 FROM marks WHERE amends = mark.id)) ORDER BY id LIMIT ?"
        )
        with closing(self._connection.execute(query, [after, amended, limit])) as rows:
            try:
                whole = not after and limit < 0
                return self._all_marks(rows, amended) if whole else entries(rows)
            except (ValueError, TypeError) as error:
                raise InputError(
                    f"A mark in {self.path} cannot be read ({error}); run `railnoised verify`."
                ) from None

    def amendable(self, number: int) -> Entry:
        """The mark with this id, unless a later one has replaced it."""
        marks = self.marks(amended=True, after=number - 1, limit=1) if 0 < number < 2**63 else []
        if not marks or marks[0].id != number:
            raise InputError(f"There is no mark {number}; `railnoised marks` lists them.")
        query = "SELECT id FROM marks WHERE amends = ?"
        for (later,) in self._connection.execute(query, [number]).fetchall():
            raise InputError(f"Mark {number} was amended by mark {later}; amend that one.")
        return marks[0]

    def identities(self, instrument: str | None = None, *, after: int = 0) -> list[StoredIdentity]:
        """Identities in the order stored. A channel's include those of its instrument."""
        found = self._connection.execute(
            f"{_select('identities')} WHERE id > :after "
            "AND (:name IS NULL OR instrument IN (:name, :parent)) ORDER BY id",
            {"after": after, "name": instrument, "parent": parent_of(instrument or "")},
        )
        return [
            StoredIdentity(
                number,
                at,
                name,
                Identity(
                    maker=maker,
                    model=model,
                    serial=serial,
                    firmware=firmware,
                    settings=json.loads(settings),
                ),
            )
            for number, at, name, maker, model, serial, firmware, settings in found.fetchall()
        ]

    def imports(self) -> list[ImportedFile]:
        found = self._connection.execute(f"{_select('imports')} ORDER BY id").fetchall()
        return [
            ImportedFile._make(
                [*cells, None if start is None else Span(start, end), json.loads(notes)]
            )
            for *cells, start, end, notes in found
        ]

    def stretches(self, *, after: int = 0, limit: int = -1) -> list[Stretch]:
        """Runs of rows in the order written. One that is not sealed may still grow at its end."""
        query = f"SELECT {STRETCH_COLUMNS} FROM stretches WHERE id > ? ORDER BY id LIMIT ?"
        return [Stretch(*row) for row in self._connection.execute(query, [after, limit]).fetchall()]

    def stretch_rows(
        self, stretch: Stretch, after_t: int | None = None, limit: int = 2**62
    ) -> Series:
        """A stretch's rows, with any that were later put into its gaps."""
        first = stretch.first_t if after_t is None else max(stretch.first_t, after_t + 1)
        return self._table(stretch.instrument).read(first, stretch.last_t, limit=limit).series()

    def seals(self, *, after: int = 0, limit: int = -1) -> list[Seal]:
        query = f"SELECT {SEAL_COLUMNS} FROM seals WHERE id > ? ORDER BY id LIMIT ?"
        return [Seal(*row) for row in self._connection.execute(query, [after, limit]).fetchall()]

    def newest_seal(self) -> Seal | None:
        return seals.newest(self._connection)

    def damage(self) -> list[str]:
        """What SQLite finds wrong with the file's structure. This reads all of it."""
        found = self._connection.execute("PRAGMA quick_check(5)").fetchall()
        return [problem for (problem,) in found if problem != "ok"]

    def state(self, key: str) -> Any:
        found = self._connection.execute("SELECT value FROM state WHERE key = ?", [key]).fetchall()
        return json.loads(found[0][0]) if found else None

    def _table(self, instrument: str) -> RowTable:
        table = RowTable.load(self._connection, instrument)
        table.reads = self._reads
        return table

    def _all_marks(self, rows: sqlite3.Cursor, amended: bool) -> list[Entry]:
        return entries(rows)

    def _last_sealed_mark(self) -> int:
        return seals.sealed_through(self._connection, "marks")

    def _last_mark(self) -> int:
        return int(self._connection.execute("SELECT max(id) FROM marks").fetchone()[0] or 0)

    def _station(self) -> tuple[str, str]:
        query = "SELECT name, timezone FROM station ORDER BY id DESC LIMIT 1"
        return self._connection.execute(query).fetchone() or (self.path.stem, "UTC")


def _select(table: str) -> str:
    return f"SELECT id, {LOG_COLUMNS[table]} FROM {table}"
