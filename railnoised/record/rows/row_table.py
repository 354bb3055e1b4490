"""One instrument's table of rows: reading and inserting blocks quickly."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from railnoised.model.errors import InputError, suggestion
from railnoised.model.measurements.quantity import Combine, Quantity
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.record import schema
from railnoised.record.reads import Range, Reads
from railnoised.record.rows.block import FIXED_COLUMNS, MISSING, Block, Integers
from railnoised.record.rows.bulk import BulkConnection
from railnoised.record.rows.misfit import Misfit
from railnoised.record.schema import quoted

ALL_TIME = Span(-1e12, 1e12)
_CELLS_PER_READ = 80_000  # so that the work on them stays in the processor's cache
_FEW_ROWS = 600  # fewer are read sooner as strings
_UNGUARDED_ROWS = 20_000  # fewer gain less than it costs to prepare every statement again
_VALUES_PER_INSERT = 990  # the lowest limit that any SQLite has on parameters
_MOST_QUANTITIES = _VALUES_PER_INSERT - len(FIXED_COLUMNS)


def instrument_names(connection: sqlite3.Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT name FROM instruments ORDER BY id")]


@dataclass
class RowTable:
    """One instrument's table of rows, with its view and its quantities."""

    connection: sqlite3.Connection
    instrument: str
    table: str
    view: str
    quantities: dict[str, Quantity]
    quantity_ids: dict[str, int]
    reads: Reads | None = None
    """Where to note the timestamps that are read."""
    _held: tuple[Range, Block] | None = None

    @classmethod
    def load(cls, connection: sqlite3.Connection, instrument: str) -> "RowTable":
        names = connection.execute(
            "SELECT row_table, row_view FROM instruments WHERE name = ?", [instrument]
        ).fetchone()
        if not names:
            hint = suggestion(instrument, instrument_names(connection))
            raise InputError(f"There is no instrument '{instrument}'; {hint}")
        table = cls(connection, instrument, names[0], names[1], {}, {})
        for number, name, *described in connection.execute(
            "SELECT id, name, unit, combine, decimals, plausible_low, plausible_high "
            "FROM quantities WHERE instrument = ? ORDER BY id",
            [instrument],
        ):
            table.quantities[name] = _quantity(name, *described)
            table.quantity_ids[name] = number
        return table

    @classmethod
    def create(cls, connection: sqlite3.Connection, instrument: str) -> "RowTable":
        if not instrument.strip() or not instrument.isprintable() or len(instrument) > 100:
            raise InputError(
                f"{instrument!r} cannot name an instrument; use 1 to 100 printable characters."
            )
        taken = {name.lower() for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        view = re.sub(r"\W", "_", instrument)
        # SQLite keeps the first prefix to itself, and a view would hide its pragma functions.
        view = f"_{view}" if f"{view.lower()}_".startswith(("sqlite_", "pragma_", "raw_")) else view
        # SQL names ignore case and share one space with tables and triggers.
        while any(
            name == view.lower() or re.fullmatch(f"raw_{view.lower()}(_no_[a-z]+)?", name)
            for name in taken
        ):
            view += "_"
        schema.create_row_table(connection, f"raw_{view}")
        schema.replace_view(connection, view, f"raw_{view}", [])
        connection.execute(
            "INSERT INTO instruments (name, row_table, row_view) VALUES (?, ?, ?)",
            [instrument, f"raw_{view}", view],
        )
        return cls(connection, instrument, f"raw_{view}", view, {}, {})

    def add_quantities(self, quantities: Sequence[Quantity]) -> None:
        """Add all of these columns, or none."""
        columns = {name.lower(): name for name in (*FIXED_COLUMNS, *self.quantities)}
        for each in quantities:
            if twin := columns.get(each.name.lower()):
                raise Misfit(
                    f"'{each.name}' differs only in case from '{twin}', which {self.instrument} "
                    "already has; use one spelling."
                    if twin not in FIXED_COLUMNS
                    else f"'{each.name}' is reserved, so give the quantity another name.",
                    names=[each.name],
                )
            columns[each.name.lower()] = each.name
        if len(self.quantities) + len(quantities) > _MOST_QUANTITIES:
            raise Misfit(
                f"{self.instrument} cannot have more than {_MOST_QUANTITIES} quantities; "
                "put some in a channel or another instrument.",
                names=[e.name for e in quantities[_MOST_QUANTITIES - len(self.quantities) :]],
            )
        for each in quantities:
            schema.add_value_column(self.connection, self.table, each.name)
            described = (each.name, each.unit, each.combine, each.decimals, *each.plausible)
            added = self.connection.execute(
                f"INSERT INTO quantities ({schema.LOG_COLUMNS['quantities']}) "
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                [self.instrument, *described],
            )
            self.quantities[each.name] = each
            self.quantity_ids[each.name] = added.lastrowid or 0
        schema.replace_view(self.connection, self.view, self.table, self.quantities.values())

    def extent(self, until: float = ALL_TIME.end) -> Span | None:
        """From the start of the first row to the end of the last one that has begun by `until`."""
        table = quoted(self.table)
        first, last = self.connection.execute(
            f"SELECT (SELECT min(t) FROM {table}), "
            f"(SELECT t + duration FROM {table} WHERE t <= ? ORDER BY t DESC LIMIT 1)",
            [until * 1000],
        ).fetchone()
        return None if last is None else Span(first / 1000, last / 1000)

    def days(self, within: Span = ALL_TIME) -> Iterator[Span]:
        """The UTC days that rows touch, cut to a span. Empty decades cost nothing.

        The days that lie within one row come as one span.
        """
        start = within.start
        while start < within.end:
            ahead = self.touching(Span(start, within.end), [], limit=1)
            if not len(ahead):
                return
            start = max(start, float(ahead.t[0] / 1000 // DAY * DAY))
            end = max(start // DAY + 1, float(ahead.end[0] / 1000 // DAY)) * DAY
            day = Span(start, min(end, within.end))
            yield day
            start = day.end

    def prepare(self) -> None:
        """Call this before a transaction in which many rows will be read, to make that quicker."""
        if isinstance(self.connection, BulkConnection):
            self.connection.prepare(len(FIXED_COLUMNS) + len(self.quantities))

    @contextmanager
    def holding(self, first_t: int, last_t: int, most: int) -> Iterator[bool]:
        """Read these rows once for all that is asked about them meanwhile, within one snapshot.

        Gives False, and holds nothing, if there are over `most` or they cannot be read in bulk.
        """
        with suppress(sqlite3.DatabaseError):  # each later read then meets its own fault
            if (block := self.all_in_bulk(first_t, last_t, most)) is not None:
                self._held = (first_t, last_t), block
        try:
            yield self._held is not None
        finally:
            self._held = None

    def all_in_bulk(self, first_t: int, last_t: int, most: int) -> Block | None:
        """Every column, if the rows are well formed and about `most` at most. It is not noted."""
        columns = (*FIXED_COLUMNS, *self.quantities)
        size = _CELLS_PER_READ // len(columns)
        pieces: list[Integers] = []
        while len(pieces) * size <= most:
            if (cells := self._in_bulk(columns, first_t, last_t, size)) is None:
                break
            pieces.append(cells)
            if cells.shape[1] < size or cells[0, -1] == last_t:
                return Block(self.quantities, np.hstack(pieces) if len(pieces) > 1 else cells)
            first_t = int(cells[0, -1]) + 1
        return None

    def _from_held(self, first_t: int, last_t: int) -> Block | None:
        if not self._held:
            return None
        (first, last), block = self._held
        return block.between(first_t, last_t) if first <= first_t <= last_t <= last else None

    def count(self, first_t: int, last_t: int) -> int:
        if (held := self._from_held(first_t, last_t)) is not None:
            return len(held)
        query = f"SELECT count(*) FROM {quoted(self.table)} WHERE t BETWEEN ? AND ?"
        return int(self.connection.execute(query, [first_t, last_t]).fetchone()[0])

    def is_well_formed(self, first_t: int, last_t: int) -> bool:
        """Whether `read` gives these rows exactly, as it does with all that this program writes."""
        if self._from_held(first_t, last_t) is not None:
            return True
        names = map(quoted, (*FIXED_COLUMNS[1:], *self.quantities))
        # One flat list: a chain of ORs over hundreds of bands would be too deep for SQLite.
        faults = " ".join(f"WHEN {n} != ({n} | 0) OR {n} = {MISSING} THEN 1" for n in names)
        return not self.connection.execute(
            f"SELECT 1 FROM {quoted(self.table)} "
            f"WHERE t BETWEEN ? AND ? AND CASE {faults} END LIMIT 1",
            [first_t, last_t],
        ).fetchall()

    def touching(self, span: Span, names: Iterable[str] | None = None, limit: int = 2**62) -> Block:
        """The whole rows that lie at least partly in a span."""
        return self.read(*self.timestamps_touching(span), names, limit)

    def timestamps_touching(self, span: Span) -> tuple[int, int]:
        """The lowest and the highest `t` that such rows can have."""
        start, end = (round(min(max(edge, -1e12), 1e12) * 1000) for edge in span)
        straddling = self.connection.execute(
            f"SELECT t, duration FROM {quoted(self.table)} WHERE t < ? ORDER BY t DESC LIMIT 1",
            [start],
        ).fetchone()
        return straddling[0] if straddling and sum(straddling) > start else start, end - 1

    def newest(self, count: int) -> Block:
        (first,) = self.connection.execute(
            f"SELECT min(t) FROM (SELECT t FROM {quoted(self.table)} ORDER BY t DESC LIMIT ?)",
            [count],
        ).fetchone()
        return self.read(first or 0, 2**62, limit=count)

    def read(
        self, first_t: int, last_t: int, names: Iterable[str] | None = None, limit: int = 2**62
    ) -> Block:
        """Rows whose `t` is from the first to the last, both included."""
        if names is None and (held := self._from_held(first_t, last_t)) is not None:
            return held.take(slice(limit))
        wanted = self.quantities if names is None else names
        quantities = {name: self.quantities[name] for name in wanted if name in self.quantities}
        columns = (*FIXED_COLUMNS, *quantities)
        pieces = [np.empty((len(columns), 0), dtype=np.int64)]
        while limit > 0:
            size = min(limit, _CELLS_PER_READ // len(columns))
            many = min(size, (last_t - first_t) // 1000) >= _FEW_ROWS
            cells = self._in_bulk(columns, first_t, last_t, size) if many else None
            if cells is None:
                cells = self._as_strings(columns, first_t, last_t, size)
            else:
                self.note(first_t, int(cells[0, -1]) if cells.shape[1] == size else last_t)
            if count := cells.shape[1]:
                pieces.append(cells)
            if count < size:
                break
            first_t, limit = int(cells[0, -1]) + 1, limit - count
        return Block(quantities, pieces[1] if len(pieces) == 2 else np.concatenate(pieces, axis=1))

    def note(self, first_t: int, last_t: int) -> None:
        if self.reads:
            self.reads.note(self.instrument, (first_t, last_t))

    def _in_bulk(
        self, columns: tuple[str, ...], first_t: int, last_t: int, size: int
    ) -> Integers | None:
        """None unless the rows are well formed, and the connection can read them this way."""
        if not isinstance(self.connection, BulkConnection):
            return None
        query = (
            f"SELECT {', '.join(map(quoted, columns))} FROM main.{quoted(self.table)} "
            "WHERE t BETWEEN ? AND ? ORDER BY t LIMIT ?"
        )
        cells = self.connection.integers(query, [first_t, last_t, size], len(columns))
        if cells is None or (cells[: len(FIXED_COLUMNS)] == MISSING).any():
            return None
        t = cells[0]
        # A damaged page can give rows out of order, or from another time.
        ordered = not len(t) or (first_t <= t[0] and t[-1] <= last_t and (t[1:] > t[:-1]).all())
        return cells if ordered else None

    def _as_strings(
        self, columns: tuple[str, ...], first_t: int, last_t: int, size: int
    ) -> Integers:
        bounds = {"first": first_t, "last": last_t, "size": size}
        count, *texts = self.connection.execute(_select(self.table, columns), bounds).fetchone()
        # A full batch has told nothing of the rows after its own last one.
        self.note(first_t, int(texts[0].rpartition(",")[2]) if count == size else last_t)
        if not count:
            return np.empty((len(columns), 0), dtype=np.int64)
        try:
            cells = np.array([np.fromstring(text, dtype=np.int64, sep=",") for text in texts])
            cells = cells.reshape(len(texts), count)
        except ValueError:
            raise InputError(
                f"The rows of {self.instrument} hold something other than whole numbers; "
                "run `railnoised verify`."
            ) from None
        # SQLite does not promise the order of group_concat, though it keeps it.
        return cells if (np.diff(cells[0]) > 0).all() else cells[:, np.argsort(cells[0])]

    def insert(self, block: Block) -> None:
        present = (block.cells != MISSING).any(axis=1)
        names = (*FIXED_COLUMNS, *block.quantities)
        columns = tuple(name for name, used in zip(names, present, strict=True) if used)
        rows = block.cells[present].T
        if (rows == MISSING).any():
            rows, missing = rows.astype(object), rows == MISSING
            rows[missing] = None
        # Many rows to a statement are several times faster than one.
        size = max(1, _VALUES_PER_INSERT // len(columns))
        whole = len(rows) // size * size
        if whole:
            batches = rows[:whole].reshape(-1, size * len(columns))
            statement = _insert(self.table, columns, size)
            lifted = schema.replace_guard_lifted(self.connection, self.table)
            with lifted if whole >= _UNGUARDED_ROWS else nullcontext():
                self.connection.executemany(statement, (batch.tolist() for batch in batches))
        self.connection.executemany(_insert(self.table, columns, 1), rows[whole:].tolist())


@lru_cache(maxsize=2048)
def _quantity(
    name: str, unit: str, combine: str, decimals: int, low: float, high: float
) -> Quantity:
    return Quantity(name, unit, Combine(combine), decimals, (low, high))


@lru_cache(maxsize=512)
def _select(table: str, columns: tuple[str, ...]) -> str:
    # One string per column, parsed by numpy, is three times faster than a tuple per row.
    texts = ", ".join(
        f"group_concat({name})"
        if name in FIXED_COLUMNS
        else f"group_concat(ifnull({quoted(name)}, '{MISSING}'))"
        for name in columns
    )
    # Finding the last timestamp first is quicker than passing each row through a limited subquery.
    rows = f"{quoted(table)} WHERE t BETWEEN :first AND"
    last = f"SELECT t FROM {rows} :last ORDER BY t LIMIT 1 OFFSET :size - 1"
    return f"SELECT count(*), {texts} FROM {rows} ifnull(({last}), :last)"


@lru_cache(maxsize=512)
def _insert(table: str, columns: tuple[str, ...], rows: int) -> str:
    row = f"({', '.join('?' * len(columns))})"
    names = ", ".join(map(quoted, columns))
    return f"INSERT INTO {quoted(table)} ({names}) VALUES {', '.join([row] * rows)}"
