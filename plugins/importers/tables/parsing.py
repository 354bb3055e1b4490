"""The one pass over a sheet's cells, which turns them into rows for the spool."""

import re
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised import Flag, InputError
from railnoised_plugins.importers.tables.columns.counting import Stopwatch
from railnoised_plugins.importers.tables.columns.layout import Layout, StampColumns
from railnoised_plugins.importers.tables.columns.monitors import Monitors
from railnoised_plugins.importers.tables.columns.units import Units
from railnoised_plugins.importers.tables.columns.values import Values
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.marks import Markers, is_on
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.spool import Block, Spool, picked
from railnoised_plugins.importers.tables.syntax.cells import Cells, Floats
from railnoised_plugins.importers.tables.syntax.headings import Role
from railnoised_plugins.importers.tables.syntax.numbers import is_number, read_durations
from railnoised_plugins.importers.tables.syntax.timestamps import (
    BAD_DATE,
    DAY,
    UNDATED,
    Stamps,
    read_stamps,
)

NO_OFFSET = -(2**15)
STOP = 1 << 15
"""Among a spooled row's flags: the row only says when the meter stopped."""

_CELLS_AT_ONCE = 400_000
_LINES_EXAMINED = 1000
_NEAR_MIDNIGHT = 3700
_SWITCHES = {Role.OVERLOAD: Flag.OVERLOAD, Role.UNDER_RANGE: Flag.UNDER_RANGE}


class Parser:
    """The maker of spooled rows. `time` counts from the start of `day`; `offset` is in minutes."""

    def __init__(self, sheet: Table, layout: Layout, dialect: Dialect) -> None:
        self._sheet, self._layout, self._dialect = sheet, layout, dialect
        self.values = Values(layout.header, layout.values, dialect)
        self.markers = Markers(layout.header)
        self.monitors = Monitors(layout.header, sheet.label)
        counting = layout.stamp.counting
        self._stopwatch = counting and Stopwatch(counting, sheet.label)
        self.unreadable, self._foreign = Count(), Count()
        self.spilled = Count()
        self._units = Units(layout.header, layout.values, sheet.label)
        self._events, self._odd_lengths = Count(), Count()
        self._examined = 0
        self.remarks: list[list[str]] = []
        """The rows among the data that are something else, such as a footer."""
        fields: list[Any] = [("time", "f8"), ("values", "f8", (len(layout.values),))]
        fields += [("day", "i4"), ("line", "u4"), ("offset", "i2"), ("flags", "u2")]
        if layout.end:
            fields += [("end_time", "f8"), ("end_day", "i4"), ("end_offset", "i2")]
        if layout.end or layout.first(Role.DURATION) is not None:
            fields.append(("length", "f8"))
        if layout.first(Role.MEASURED) is not None:
            fields.append(("measured", "f8"))
        if self.markers.columns:
            fields.append(("markers", "i4"))
        if self.monitors.columns:
            fields.append(("monitor", "i4"))
        self._dtype = np.dtype(fields, align=True)

    def fill(self, spool: Spool, progress: Callable[[float], None]) -> None:
        size = max(_CELLS_AT_ONCE // len(self._layout.values), 1)
        ended = False
        with closing(self._sheet.chunks()) as chunks:
            for chunk, done in chunks:
                data = chunk.take(
                    slice(np.searchsorted(chunk.line, self._layout.header.line), None)
                )
                self._check_not_joined(data)
                for first in range(0, len(data), size):
                    if ended:
                        break
                    cells, ended = self._before_the_end(data.take(slice(first, first + size)))
                    if len(cells := self._wanted(cells)):
                        spool.append(self._parsed(cells))
                progress(done)

    def notes(self) -> list[str]:
        return [
            *self.unreadable.sentence("Skipped {n} unreadable row{s}"),
            *self._foreign.sentence("Skipped {n} row{s} of another kind of measurement"),
            *self._events.sentence("Skipped {n} row{s} with an event and no levels"),
            *self._odd_lengths.sentence("Went by the timestamps for {n} unreadable length{s}"),
            *self.values.notes(),
        ]

    def _check_not_joined(self, cells: Cells) -> None:
        """Reading stops at the end of the table, so a second file's rows would be lost."""
        if (title := self._dialect.begins_with) and len(cells):
            starts = cells.edges[cells.first] + 1
            if found := re.compile(title).search(cells.data, starts[0]):
                line = cells.line[np.searchsorted(starts, found.start(), side="right") - 1]
                raise InputError(
                    f"Line {line} of {self._sheet.label} begins another of the meter's files; "
                    "import them as separate files."
                )

    def _before_the_end(self, cells: Cells) -> tuple[Cells, bool]:
        if mark := self._dialect.ends_at:
            starts = np.frombuffer(cells.data, np.uint8)[cells.edges[cells.first] + 1]
            if len(found := np.flatnonzero(starts == ord(mark))):
                return cells.take(slice(found[0])), True
        return cells, False

    def _wanted(self, cells: Cells) -> Cells:
        for column, heading in enumerate(
            self._layout.header.headings if self._dialect.only else ()
        ):
            if pattern := self._dialect.only.get(heading):
                texts, which = cells.texts(column)
                fits = np.array([not t or bool(re.fullmatch(pattern, t)) for t in texts])[which]
                self._foreign.add(cells.line[~fits])
                cells = cells.take(fits)
        return cells

    def _parsed(self, cells: Cells) -> Block:
        layout, counting = self._layout, self._layout.stamp.counting
        if counting and self._stopwatch:
            written = self._stamps(cells, layout.stamp) if counting.restarts else None
            stamps = self._stopwatch.stamps(cells, written)
        else:
            stamps = self._stamps(cells, layout.stamp)
        readable = (stamps.day != BAD_DATE) & ~np.isnan(stamps.clock)
        spills = readable & self._spills(cells)
        self.spilled.add(cells.line[spills])
        readable &= ~spills
        if not readable.all():
            self._skip(cells, readable)
            cells = cells.take(readable)
        block = np.zeros(len(cells), self._dtype)
        if not len(cells):
            return block
        _store(block, "", stamps, readable)
        if layout.end:
            _store(block, "end_", self._stamps(cells, layout.end), slice(None))
        for role, name in ((Role.DURATION, "length"), (Role.MEASURED, "measured")):
            for column, meaning in list(layout.header.having(role).items())[:1]:
                block[name] = read_durations(cells.columns(column), meaning.time_unit)
        if "length" in (self._dtype.names or ()) and not layout.end:
            self._odd_lengths.add(cells.line[np.isnan(block["length"])])
        self._units.check(cells)
        block["line"] = cells.line
        block["values"] = self.values.read(cells).T
        block["flags"] = self._flags(cells) | self.values.range_flags(cells)
        if self.markers.columns:
            block["markers"] = self.markers.read(cells)
        if self.monitors.columns:
            block["monitor"] = self.monitors.read(cells)
        return self._without_events(block, cells)

    def _stamps(self, cells: Cells, where: StampColumns) -> Stamps:
        epoch = self._sheet.serial_of_1970
        stamps = read_stamps(
            cells.columns(where.column), where.form.notation, epoch, where.form.unit
        )
        if where.half_column is not None:
            texts, which = cells.texts(where.half_column)
            noons = [{"am": 0, "pm": DAY / 2}.get(text.lower(), np.nan) for text in texts]
            stamps.clock = stamps.clock % (DAY / 2) + np.array(noons)[which]
            stamps.day[np.isnan(stamps.clock)] = BAD_DATE
        if where.date_column is not None and where.date_form:
            dates = read_stamps(cells.columns(where.date_column), where.date_form.notation, epoch)
            stamps.day = np.where(stamps.day == UNDATED, dates.day, stamps.day)
            stamps.clock += np.nan_to_num(dates.clock) // DAY * DAY  # a serial's whole days
        elif where.form.dated:
            # Some programs write midnight as the bare date.
            bare = np.isnan(stamps.clock)
            if where.form.timed and bare.any():
                stamps.day[bare & ~_beside_midnight(stamps.clock)] = BAD_DATE  # as in a footer
            stamps.clock[bare] = 0
            stamps.day[(stamps.day == UNDATED) & (bare | (not where.few_dates))] = BAD_DATE
        return stamps

    def _spills(self, cells: Cells) -> NDArray[np.bool_]:
        """Rows that a decimal comma has split into more cells than there are headings."""
        width = len(self._layout.header.headings)
        spills = np.zeros(len(cells), bool)
        if self._sheet.separator == "," and (cells.count > width).any():
            for shape, rows, _ in cells.columns(width).shapes():
                spills[rows] = bool(re.fullmatch("0+ *", shape))
        return spills

    def _skip(self, cells: Cells, readable: NDArray[np.bool_]) -> None:
        skipped = ~readable & ~cells.blank()
        for index in np.flatnonzero(skipped)[: _LINES_EXAMINED - self._examined].tolist():
            self._examined += 1
            if cells.line[index] not in self._sheet.head:
                self.remarks.append(cells.row(index))
            if self._repeats_header(cells, index, bool(readable[index + 1 : index + 5].sum() > 1)):
                skipped[index] = False
        self.unreadable.add(cells.line[skipped])

    def _repeats_header(self, cells: Cells, index: int, rows_follow: bool) -> bool:
        """Files are often joined end to end, which is harmless while their columns agree."""
        row, known = cells.row(index), self._layout.header.meanings
        if any(map(is_number, row[:1])):
            return False
        meanings = [self._dialect.meaning(cell) for cell in row]
        levels = {k: m for k, m in enumerate(meanings) if m and m.quantity and not m.estimated}
        if not levels or not any(m and m.role in (Role.TIME, Role.START) for m in meanings):
            return False
        before = {k: m for k, m in enumerate(known) if m}
        if all(
            k in before and (before[k].quantity == m.quantity or before[k].doubt < 0)
            for k, m in levels.items()
        ):
            return True
        if rows_follow:
            raise InputError(
                f"Line {cells.line[index]} of {self._sheet.label} starts a table with other "
                "columns; save each table as a file of its own."
            )
        return False

    def _flags(self, cells: Cells) -> NDArray[np.int64]:
        flags = np.zeros(len(cells), np.int64)
        for column, meaning in self._layout.header.having(*_SWITCHES, Role.FLAGS).items():
            texts, which = cells.texts(column)
            if meaning.role is Role.FLAGS:
                flags |= np.array([self._named_flags(text) for text in texts])[which]
            else:
                pattern = self._dialect.under_range if meaning.role is Role.UNDER_RANGE else ""
                on = [is_on(text) and bool(re.match(pattern, text)) for text in texts]
                flags |= np.array(on)[which] * int(_SWITCHES[meaning.role])
        return flags

    def _named_flags(self, text: str) -> int:
        # An exclusion is a mark in the field log, which rows do not bring along.
        names = [name for name in text.upper().split() if name != "EXCLUDED"]
        if unknown := [name for name in names if name not in Flag.__members__]:
            raise InputError(
                f"{self._sheet.label} has the flag '{unknown[0].lower()}', which this version "
                "does not know; upgrade railnoised, or correct it."
            )
        return sum(int(Flag[name]) for name in set(names))

    def _without_events(self, block: Block, cells: Cells) -> Block:
        """Keep the events that end a row early, and drop the others."""
        if (column := self._layout.first(Role.RECORD_TYPE)) is None:
            return block
        texts, which = cells.texts(column)
        event = ~np.nan_to_num(block["values"]).any(axis=1) & np.array([*map(bool, texts)])[which]
        stop = event & np.array([text.lower() in ("stop", "pause") for text in texts])[which]
        block["flags"][stop], block["values"][stop] = STOP, np.nan
        self._events.add(block["line"][event & ~stop])
        return picked(block, stop | ~event)


def _beside_midnight(clock: Floats) -> NDArray[np.bool_]:
    """Where a bare date can be midnight: before a row with a time, or after one near midnight."""
    timed = np.flatnonzero(~np.isnan(clock))
    if not len(timed):
        return np.ones(len(clock), bool)
    near = np.minimum(clock[timed], DAY - clock[timed]) <= _NEAR_MIDNIGHT
    after = np.searchsorted(timed, np.arange(len(clock)))
    return np.asarray(np.r_[False, near][after] | (after < len(timed)))


def _store(block: Block, prefix: str, stamps: Stamps, rows: slice | NDArray[np.bool_]) -> None:
    offset: Floats = stamps.offset[rows]
    block[f"{prefix}time"] = stamps.clock[rows]
    block[f"{prefix}day"] = stamps.day[rows]
    block[f"{prefix}offset"] = np.where(np.isnan(offset), NO_OFFSET, offset / 60)
