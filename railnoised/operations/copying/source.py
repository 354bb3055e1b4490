"""The record that is copied from, which may be damaged or altered."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from railnoised.model.errors import InputError
from railnoised.model.formatting import plural
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import parse_zone
from railnoised.operations.copying.salvage import Row, readable
from railnoised.record import seals
from railnoised.record.connection import open_for_salvage, snapshot
from railnoised.record.lock import is_locked
from railnoised.record.reader import ImportedFile, Record, StoredIdentity
from railnoised.record.reads import Range, Reads, timestamps
from railnoised.record.rows.block import FIXED_COLUMNS, MISSING, Block
from railnoised.record.rows.row_table import ALL_TIME, RowTable
from railnoised.record.schema import LOG_COLUMNS, quoted
from railnoised.record.seals import Seal
from railnoised.record.verifying import verify_reads
from railnoised.record.verifying.inherited import check_inherited
from railnoised.record.verifying.outcome import Outcome, Part
from railnoised.record.verifying.structure import check_schema

Item = TypeVar("Item")

_ROWS_AT_ONCE = 50_000
_FAULTS = (sqlite3.DatabaseError, InputError, ValueError, TypeError, OverflowError)


class Source:
    """A reader that passes over what cannot be read, and notes that in `lost`.

    `checked` then tells whether all that it has given matches the seals.
    """

    def __init__(self, record: Record) -> None:
        self.record, self._connection = record, record._connection
        self.lost: dict[Part, None] = {}
        self._reads = Reads()
        described = self._entries("station", lambda _, __, name, zone: (name, parse_zone(zone)))
        self.name, self.zone = ([(record.path.stem, parse_zone("UTC")), *described])[-1]
        self._when = Outcome(self.zone).when

    @cached_property
    def tables(self) -> dict[str, RowTable]:
        found = self._entries("instruments", lambda _, name, *__: self.record._table(name))
        return {table.instrument: table for table in found}

    def quantities(self, instrument: str) -> dict[str, Quantity]:
        return self.tables[instrument].quantities

    def extent(self, instrument: str) -> Span | None:
        try:
            return self.tables[instrument].extent()
        except _FAULTS:
            return ALL_TIME

    def rows(self, instrument: str, span: Span) -> Iterator[Series]:
        """The whole rows that lie at least partly in a span."""
        table, (first, last) = self.tables[instrument], timestamps(span)
        with suppress(*_FAULTS):
            first, last = table.timestamps_touching(span)
        self._reads.rows[instrument].append((first, last))
        with suppress(*_FAULTS):
            while len(block := table.read(first, last, limit=_ROWS_AT_ONCE)):
                if block.t[0] < first or block.t[-1] > last:
                    raise ValueError("a damaged page")
                yield self._sound(table, block)
                first = int(block.t[-1]) + 1
            return
        yield from self._salvaged(table, (first, last))

    def neighbors(self, instrument: str, span: Span) -> list[Span]:
        """The first instant of the rows just before a span and just after it."""
        table = quoted(self.tables[instrument].table)
        with suppress(*_FAULTS):
            found = self._connection.execute(
                f"SELECT (SELECT max(t) FROM {table} WHERE t < ?), "
                f"(SELECT min(t) FROM {table} WHERE t > ?)",
                timestamps(span),
            ).fetchone()
            return [Span(t / 1000, (t + 1) / 1000) for t in found if t is not None]
        return []

    def displaced(self, instrument: str) -> Series:
        """In the order written."""
        return self._displaced.get(instrument) or Series.joined([])

    @cached_property
    def marks(self) -> list[Entry]:
        names = ["id", *LOG_COLUMNS["marks"].replace('"', "").split(", ")]

        def mark(*cells: Any) -> Entry:
            given = dict(zip(names, cells, strict=True))
            _numbers(given["made"], given["start"] or 0, given["end"] or 0)
            author = given["author"] if given["author"].strip() else "unknown"
            given.update(facts={**json.loads(given["facts"])}, author=author)
            return Entry(**given)

        return list(self._entries("marks", mark))

    def events(self, after: int = 0) -> Iterator[Event]:
        def event(number: int, at: Any, end: Any, kind: str, name: str, *texts: str) -> Event:
            _numbers(at, end or 0)
            data = {**json.loads(texts[1])}
            return Event(kind, at, texts[0], end=end, instrument=name, data=data, id=number)

        yield from self._entries("events", event, after)
        if made := self._unsealed_marks:  # a writer would say the same when it sealed them
            message = f"The source of a copy had {plural(len(made), 'mark')} without a seal."
            yield Event(seals.FOUND_UNSEALED, made[0], message, data={"made": made})

    def setups(self) -> list[Event]:
        """The events that say what the daemon read in its station file."""
        with suppress(*_FAULTS):
            return self.record.events(kinds=["start", "reload"])
        return []

    @cached_property
    def doubted_marks(self) -> list[Entry]:
        """Those that another program may have added. They make any verdict provisional."""
        made = list(self._unsealed_marks)
        with suppress(*_FAULTS):
            for event in self.record.events(kinds=[seals.FOUND_UNSEALED]):
                made += event.data.get("made", ())
        amended = {mark.amends for mark in self.marks}
        return [mark for mark in self.marks if mark.made in made and mark.id not in amended]

    @cached_property
    def _unsealed_marks(self) -> list[float]:
        with suppress(*_FAULTS):
            found = seals.unsealed_marks(self._connection)
            return [made for _, made in found if abs(made) < ALL_TIME.end]
        return []

    def identities(self) -> list[StoredIdentity]:
        def identity(number: int, at: float, instrument: str, *texts: str) -> StoredIdentity:
            _numbers(at)
            maker, model, serial, firmware, settings = texts
            known = Identity(maker=maker, model=model, serial=serial, firmware=firmware)
            known = replace(known, settings={**json.loads(settings)})
            return StoredIdentity(number, at, instrument, known)

        return list(self._entries("identities", identity))

    def imports(self) -> list[ImportedFile]:
        def file(*cells: Any) -> ImportedFile:
            *described, start, end, notes = cells
            span = None if start is None else Span(float(start), float(end))
            return ImportedFile._make([*described, span, list(json.loads(notes))])

        return list(self._entries("imports", file))

    @cached_property
    def seal(self) -> Seal | None:
        with suppress(*_FAULTS):
            return self.record.newest_seal()
        return None

    def checked(self, asked: Span) -> tuple[Outcome, list[Part]]:
        """The faults that bear on what was read, and the damage that changes no verdict."""
        running = is_locked(self.record.path)
        outcome = verify_reads(self.record, self._reads, asked)
        inherited = Outcome(self.zone)
        check_inherited(self._connection, inherited, self._reads)
        if running:  # its newest rows need no seal yet
            outcome.unsealed = [part for part in outcome.unsealed if part.table == "marks"]
        outcome.unsealed = list(dict.fromkeys([*outcome.unsealed, *inherited.unsealed]))
        outcome.damage = list(dict.fromkeys([*self.lost, *outcome.damage, *inherited.damage]))
        others = Outcome(self.zone)
        with others.reading("schema", "The schema"):
            check_schema(self._connection, others)
        check_inherited(self._connection, others, None)
        harmless = [p for p in others.damage if p.kind == "schema" and p not in outcome.damage]
        return outcome, harmless

    @cached_property
    def _displaced(self) -> dict[str, Series]:
        def row(_: int, name: str, at: float, length: float, *cells: Any) -> tuple[str, Series]:
            seconds, flags, values = cells
            known = self.tables[name].quantities if name in self.tables else {}
            given = {key: value for key, value in dict(json.loads(values)).items() if key in known}
            _numbers(at, length, seconds)
            return name, Series.of(
                [at], length, given, flags=flags, seconds=seconds, declared=known.values()
            )

        found: dict[str, list[Series]] = {}
        for name, each in self._entries("displaced", row):
            found.setdefault(name, []).append(each)
        return {name: Series.joined(rows) for name, rows in found.items()}

    def _entries(self, table: str, make: Callable[..., Item], after: int = 0) -> Iterator[Item]:
        def lose(ids: Range) -> None:
            which = f"{ids[0]} to {ids[1]}" if ids[1] < 2**62 else f"from {ids[0]} on"
            message = f"{table}, entries {which}: lost, since they cannot be read."
            self.lost[Part("entries", message, table=table)] = None

        select = (
            f"SELECT id, {LOG_COLUMNS[table]} FROM {table} "
            "WHERE id BETWEEN :first AND :last ORDER BY id LIMIT :size"
        )
        for rows in readable(self._connection, select, (after + 1, 2**62), lose):
            for row in rows:
                try:
                    item = make(*row)
                except (*_FAULTS, AttributeError):
                    lose((row[0], row[0]))
                else:
                    yield item

    def _salvaged(self, table: RowTable, keys: Range) -> Iterator[Series]:
        columns = ", ".join(map(quoted, (*FIXED_COLUMNS, *table.quantities)))
        select = (
            f"SELECT {columns} FROM {quoted(table.table)} "
            "WHERE t BETWEEN :first AND :last ORDER BY t LIMIT :size"
        )
        end = keys[0]

        def lose(lost: Range) -> None:
            self._lose(table, max(lost[0], min(end, lost[1])), lost[1] + 1)

        for rows in readable(self._connection, select, keys, lose):
            whole = []
            for row in rows:
                if _is_whole(row):
                    whole.append([MISSING if cell is None else cell for cell in row])
                    end = row[0] + row[1]
                else:
                    self._lose(table, row[0], row[0] + 1000)
            if whole:
                yield self._sound(table, Block(table.quantities, np.array(whole, np.int64).T))

    def _sound(self, table: RowTable, block: Block) -> Series:
        """Without the rows that no record can hold, as a garbled page gives."""
        t, duration, difference, _ = block.cells[:4]
        longest = 366 * 86_400_000
        sound = (t >= -2_208_988_800_000) & (t < 253_370_000_000_000) & (duration > 0)
        sound &= (duration <= longest) & (difference >= -duration)
        sound &= difference <= longest - duration
        for first in t[~sound].tolist():
            self._lose(table, first, first + 1000)
        return block.take(sound).series()

    def _lose(self, table: RowTable, first_t: int, end_t: int) -> None:
        with suppress(*_FAULTS):  # damage at either end of a table has no row beyond it
            first, last = self._connection.execute(
                "SELECT min(first_t), max(last_t) + 1000 FROM stretches WHERE instrument = ?",
                [table.instrument],
            ).fetchone()
            if first_t < last and first < end_t:
                first_t, end_t = max(first_t, first), min(end_t, last)
        span = Span(first_t / 1000, end_t / 1000)
        message = f"{table.instrument}, {self._when(span)}: lost, since the rows cannot be read."
        self.lost[Part("rows", message, table.instrument, span)] = None


@contextmanager
def one_commit(path: Path) -> Iterator[Record]:
    """A record as it stands now, so that what is checked is what was copied."""
    with closing(open_for_salvage(path)) as connection, snapshot(connection):
        yield Record(path, _connection=connection)


def _is_whole(row: Row) -> bool:
    return all(type(cell) is int for cell in row[:4]) and all(
        cell is None or type(cell) is int for cell in row[4:]
    )


def _numbers(*cells: Any) -> None:
    if not all(abs(cell) < ALL_TIME.end for cell in cells):
        raise ValueError("not a time")
