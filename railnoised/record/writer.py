"""The one connection that writes to a record."""

import json
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import iso_time, parse_zone
from railnoised.record import seals
from railnoised.record.appender import Appender
from railnoised.record.connection import PAGE_SIZE, open_for_writing
from railnoised.record.json_values import storable, to_json
from railnoised.record.lock import WriterLock
from railnoised.record.reader import Record
from railnoised.record.rows import rollups
from railnoised.record.rows.block import Block
from railnoised.record.rows.row_table import RowTable, instrument_names
from railnoised.record.schema import LOG_COLUMNS


class Appended(NamedTuple):
    """The counts of rows that were stored, were there already, or were kept aside."""

    stored: int
    repeated: int
    displaced: int


class RecordWriter:
    """A record that is open for writing. It is created if there is none.

    Each call commits, unless it is inside `transaction()`.

    `record` reads through the same connection, so it sees what is not yet committed.
    """

    def __init__(self, path: Path | str, *, _page_size: int = PAGE_SIZE) -> None:
        self.path = Path(path)
        self._lock = WriterLock(self.path)
        try:
            self._connection = open_for_writing(self.path, _page_size)
        except BaseException:
            self._lock.release()
            raise
        self._appenders: dict[str, Appender] = {}
        self._new_marks: set[int] = set()
        self.record = Record(self.path, _connection=self._connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close(finish=kind is None)

    def close(self, *, finish: bool = True) -> None:
        """Roll up and seal what is outstanding, unless told not to, and let go of the record."""
        try:
            if finish:
                with self.transaction():
                    self.roll_up()
                    self.seal()
        finally:
            self._connection.close()
            self._lock.release()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Inside another transaction, a failure undoes only this part."""
        nested = self._connection.in_transaction
        self._connection.execute("SAVEPOINT part" if nested else "BEGIN IMMEDIATE")
        try:
            yield
            # Marks are sealed as they are made, so that no crash leaves one without a seal.
            if self._new_marks and not nested:
                self._seal_logs()
            self._connection.execute("RELEASE part" if nested else "COMMIT")
        except BaseException:
            self._appenders.clear()
            if not nested:
                self._new_marks.clear()
            if self._connection.in_transaction:  # a full disk has rolled it back already
                self._connection.execute("ROLLBACK TO part" if nested else "ROLLBACK")
                if nested:
                    self._connection.execute("RELEASE part")
            raise

    def describe(self, name: str, timezone: str) -> None:
        """Name the station and its IANA zone."""
        parse_zone(timezone)
        known = self._connection.execute("SELECT name, timezone FROM station ORDER BY id DESC")
        if known.fetchall()[:1] != [(storable(name), timezone)]:
            self._add("station", time.time(), name, timezone)

    def append(self, instrument: str, rows: Series, *, displace: bool = False) -> Appended:
        """Store rows. Those that are there already are skipped, and different ones refused.

        With `displace`, every row for seconds already stored is kept in the table `displaced`.
        """
        if not len(rows):
            return Appended(0, 0, 0)
        with self._in_transaction():
            appender = self._appender(instrument)
            found = appender.sort(rows)
            if len(found.conflicting) and not displace:
                raise InputError(
                    f"{instrument} already has different data at "
                    f"{iso_time(found.conflicting.t[0] / 1000, self.record.zone)}, and stored rows "
                    "are never changed; use another instrument name."
                )
            appender.append(found.new)
            if not displace:
                return Appended(len(found.new), len(found.repeated), 0)
            for block in filter(len, (found.repeated, found.conflicting)):
                self._displace(instrument, block)
            return Appended(len(found.new), 0, len(found.repeated) + len(found.conflicting))

    def add_displaced(self, instrument: str, rows: Series) -> None:
        """Keep rows aside, as when copying those that another record has displaced."""
        with self._in_transaction():
            self._displace(instrument, self._appender(instrument).scaled(rows))

    def add_event(self, event: Event) -> int:
        start, end = float(event.time), event.end and float(event.end)
        if not math.isfinite(start):
            raise InputError(f"The event '{event.kind}' has no valid time.")
        data = to_json(event.data)
        return self._add("events", start, end, event.kind, event.instrument, event.message, data)

    def add_mark(self, mark: Entry) -> Entry:
        """Store a mark, and return it with its id."""
        if not mark.author.strip():
            raise InputError("A mark needs an author; give one with --author.")
        mark = replace(mark, made=time.time() if mark.made is None else mark.made)
        with self._in_transaction():
            if mark.amends is not None:
                self.record.amendable(mark.amends)
            number = self._add(
                "marks",
                *(mark.made, mark.author, mark.amends, mark.kind, mark.instrument),
                *(mark.start, mark.end, mark.level, mark.note, mark.void, to_json(mark.facts)),
            )
            self._new_marks.add(number)
        return replace(mark, id=number)

    def add_identity(
        self, instrument: str, identity: Identity, at: float, *, dated: bool = False
    ) -> bool:
        """Store an identity if it differs from the instrument's last one, and say if it did.

        A `dated` one may come out of order, so only the same one at the same time is skipped:
        another may yet be dated between it and the last.
        """
        texts = (identity.maker, identity.model, identity.serial, identity.firmware)
        cells = (*(storable(str(text)) for text in texts), to_json(identity.settings))

        def stored(which: str, *given: float) -> list[tuple[str, ...]]:
            query = "SELECT maker, model, serial, firmware, settings FROM identities"
            query += f" WHERE instrument = ? {which}"
            return self._connection.execute(query, [instrument, *given]).fetchall()

        if dated:
            changed = cells not in stored("AND time = ?", at)
        else:  # after a merge, the last one stored need not be the one in force
            last = stored("ORDER BY id DESC LIMIT 1")
            in_force = stored("AND time <= ? ORDER BY time DESC, id DESC LIMIT 1", at)
            changed = {*last, *in_force} != {cells}
        if changed:
            self._add("identities", at, instrument, *cells)
        return changed

    def add_import(
        self,
        name: str,
        sha256: str,
        file_format: str,
        instrument: str,
        span: Span | None,
        notes: Sequence[str] = (),
        *,
        at: float | None = None,
    ) -> None:
        start, end = span or (None, None)
        cells = (name, sha256, file_format, instrument, start, end, to_json(notes))
        self._add("imports", time.time() if at is None else at, *cells)

    def save_state(self, key: str, value: Any) -> None:
        """Keep a JSON value that is not evidence and may change, such as a cursor."""
        self._connection.execute(
            "REPLACE INTO state (key, value) VALUES (?, ?)", [key, json.dumps(value)]
        )

    def seal(self) -> None:
        """Put everything written so far into the chain."""
        with self._in_transaction():
            for appender in self._appenders_in("stretches WHERE NOT sealed"):
                appender.seal()
            self._seal_logs()

    def roll_up(self, before: float = math.inf) -> None:
        """Bring the roll-ups up to date, as far as this time."""
        with self._in_transaction():
            for appender in self._appenders_in("rollups_due"):
                appender.roll_up(before)

    def checkpoint(self) -> None:
        """Move the write-ahead log into the file as far as readers allow, without waiting."""
        self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def rebuild_rollups(self) -> None:
        """Make every roll-up again from the rows."""
        with self._in_transaction():
            self._connection.execute("DELETE FROM rollups")
            for instrument in instrument_names(self._connection):
                table = RowTable.load(self._connection, instrument)
                rollups.refresh(table, table.days())
            self._appenders.clear()

    def _become(self, other: "RecordWriter") -> None:
        """Replace all of this record with another, in one commit."""
        self._appenders.clear()
        other._connection.backup(self._connection)
        with suppress(sqlite3.Error):  # the file shrinks now, or else at a later checkpoint
            self.checkpoint()

    @contextmanager
    def _in_transaction(self) -> Iterator[None]:
        # A savepoint makes SQLite copy every page that is touched, which bulk imports would feel.
        if self._connection.in_transaction:
            yield
        else:
            with self.transaction():
                yield

    def _seal_logs(self) -> None:
        """A seal must not make a mark that another program inserted look like any other."""
        found = seals.unsealed_marks(self._connection)
        if made := [at for number, at in found if number not in self._new_marks]:
            message = "Marks were found without a seal, so another program may have added them."
            self.add_event(Event(seals.FOUND_UNSEALED, time.time(), message, data={"made": made}))
        seals.seal_logs(self._connection)
        self._new_marks.clear()

    def _appender(self, instrument: str) -> Appender:
        if instrument not in self._appenders:
            known = instrument in instrument_names(self._connection)
            table = (RowTable.load if known else RowTable.create)(self._connection, instrument)
            self._appenders[instrument] = Appender(table)
        return self._appenders[instrument]

    def _appenders_in(self, source: str) -> list[Appender]:
        names = self._connection.execute(f"SELECT DISTINCT instrument FROM {source}").fetchall()
        return [self._appender(name) for (name,) in names]

    def _displace(self, instrument: str, block: Block) -> None:
        rows = block.series()
        for row in range(len(rows)):
            values = {name: column[row] for name, column in rows.values.items()}
            present = to_json({name: v for name, v in values.items() if not math.isnan(v)})
            timing = (rows.start[row], block.cells[1, row] / 1000, rows.seconds[row])
            self._add("displaced", instrument, *timing, int(rows.flags[row]), present)

    def _add(self, table: str, *cells: Any) -> int:
        places = ", ".join("?" for _ in cells)
        statement = f"INSERT INTO {table} ({LOG_COLUMNS[table]}) VALUES ({places})"
        return self._connection.execute(statement, [storable(c) for c in cells]).lastrowid or 0
