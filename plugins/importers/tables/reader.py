"""Reading one sheet's log, from its cells to series."""

import re
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, tzinfo

import numpy as np

from railnoised import (
    Flag,
    Identity,
    Imported,
    ImportOptions,
    InputError,
    Quantity,
    Series,
    duration_text,
    listing,
    parse_time,
    parse_zone,
)
from railnoised_plugins.importers.tables.clock.date_order import DateEvidence, WallClock, midnight
from railnoised_plugins.importers.tables.clock.daylight import LocalTime, fixed_zone, offset_at
from railnoised_plugins.importers.tables.clock.durations import Lengths, Timed
from railnoised_plugins.importers.tables.clock.pace import Pace
from railnoised_plugins.importers.tables.clock.states import logs_changes, until_changed
from railnoised_plugins.importers.tables.columns.ambiguities import stamp_doubts
from railnoised_plugins.importers.tables.columns.candidates import unread_level
from railnoised_plugins.importers.tables.columns.choice import held_columns, own_columns
from railnoised_plugins.importers.tables.columns.dosimeter import Dosimeters, quantity_for
from railnoised_plugins.importers.tables.columns.header import Header, check_named_columns
from railnoised_plugins.importers.tables.columns.layout import lay_out, remarks_on
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.hints import (
    Unsettled,
    column_option,
    interval_option,
    start_option,
)
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.parsing import NO_OFFSET, STOP, Parser
from railnoised_plugins.importers.tables.spool import Block, Spool
from railnoised_plugins.importers.tables.syntax.cells import Column
from railnoised_plugins.importers.tables.syntax.headings import CONTACT, LAVG, Meaning, Role
from railnoised_plugins.importers.tables.syntax.numbers import read_durations
from railnoised_plugins.importers.tables.syntax.timestamps import DAY, UNDATED, Notation

_PARSING_SHARE = 0.3  # of the time that an import takes; storing takes the rest
_NAME_THE_TIMES = ", or name the times of day with --column HEADING=time"


class LogReader:
    """The reader of one sheet's log. `sheets` are all that its file has."""

    def __init__(
        self,
        sheet: Table,
        header: Header,
        dialect: Dialect,
        options: ImportOptions,
        sheets: list[Table],
    ) -> None:
        self._label, self._dialect, self._options = sheet.label, dialect, options
        self._sheet, self._notes = sheet, list(dialect.notes)
        check_named_columns(header, options, sheet.label)
        self._dosimeters = None
        if any(each and each.quantity == LAVG for each in header.meanings):
            rows = (row for each in sheets for row in each.head.values())
            self._dosimeters = Dosimeters(rows, options, sheet.label)
            header = self._dosimeters.choose(header, self._notes)
        self._layout = lay_out(header, dialect, options, sheet.label, self._notes)
        self._notes += stamp_doubts(self._layout, options, sheet.label)
        self._parser = Parser(sheet, self._layout, dialect)
        self._stated_lengths = bool(self._layout.end or header.having(Role.DURATION))
        self._empty, self._beyond_range = Count(), Count()
        self._rows = self._done = 0
        self._loudest_displaced: tuple[float, str] | None = None

    def read(self) -> Iterator[Imported]:
        parser, progress = self._parser, self._options.progress
        self._check_dated()
        with Spool() as spool:
            parser.fill(spool, lambda share: progress(share * _PARSING_SHARE))
            self._check_readable(len(spool))
            if parser.values.uncalibrated:
                raise InputError(
                    f"The levels in {self._label} are all below 0 dB, as uncalibrated ones (dBFS) "
                    "are; export them as sound pressure levels."
                )
            if parser.values.quantities():
                yield from self._dosimeter()
                yield from self._meters(spool)
            else:
                header = self._layout.header
                names = listing(f"'{header.name(k)[:80]}'" for k in self._layout.values)
                self._notes = [f"No values were found under {names}.", *unread_level(header)]
        yield from [*self._notes, *parser.notes(), *self._sheet.doubts]
        yield from self._empty.sentence("Found no values in {n} row{s}")
        yield from self._beyond_range.sentence(
            "The levels are too low, since the meter was overloaded in {n} of those"
        )

    def _meters(self, spool: Spool) -> Iterator[Imported]:
        self._rows, survey = len(spool), DateEvidence.of(spool)
        given = self._options.day_first
        order = survey.day_first(given, self._usual_order(), self._label, self._notes)
        if order and not survey.midnights:
            self._note_year_last()
        for channel, own in self._parser.monitors.apart(spool, self._notes):
            yield from self._log(own, DateEvidence.of(own) if channel else survey, order, channel)

    def _log(
        self, spool: Spool, survey: DateEvidence, day_first: bool, channel: str | None
    ) -> Iterator[Imported]:
        """One meter's rows and marks."""
        yield self._put_in_utc(spool, survey, day_first)
        pace, quantities = Pace.of(spool), self._parser.values.quantities()
        places = list(quantities)
        alone = [each.name for each in quantities.values()] == [CONTACT]
        stated = self._stated_lengths or self._options.interval
        if alone and not stated and logs_changes(spool, places[0]):
            self._notes.append(
                "Each row was taken as a change of state that lasts until the next. The last row, "
                "and any that the same state follows, were left out."
            )
            for timed in until_changed(spool, places[0]):
                yield self._series(timed, quantities, channel)
            return
        held: dict[int, float] = {}  # the last value of each column that is held
        if not self._dialect.verbatim:
            # A maker's format is known to hold each row's level.
            doubts = [] if self._dialect.identity else self._notes
            places = own_columns(
                self._layout, places, spool, pace.step, self._label, self._notes, doubts
            )
            held = dict.fromkeys(held_columns(self._layout, places, spool, self._notes), np.nan)
        unread = {k for at, k in enumerate(self._layout.values) if at in quantities.keys() - places}
        read = {k: each for k, each in self._layout.values.items() if k not in unread}
        self._notes += remarks_on(replace(self._layout, values=read))
        lengths = self._lengths(pace, survey, list(read.values()))
        quantities = {place: quantities[place] for place in places}
        for timed in lengths.timed(spool):
            if not timed.displaced:
                _keep_changes(timed.block, held)
            rows = self._series(timed, quantities, channel)
            yield rows
            if rows.displaced and len(rows):
                self._note_displaced(rows)
            self._done += len(timed.block)
            self._options.progress(_PARSING_SHARE + (1 - _PARSING_SHARE) * self._done / self._rows)
        self._check_lengths(lengths, len(spool))
        self._notes += lengths.notes()
        if self._loudest_displaced:
            level, name = self._loudest_displaced
            self._notes.append(f"The loudest displaced row has an {name} of {level:.1f} dB.")
        self._loudest_displaced = None
        yield from self._parser.markers.marks(channel)

    def _note_displaced(self, rows: Series) -> None:
        for name in [each for each in rows.values if re.fullmatch(r"L[Aa][^_]*", each)][:1]:
            if len(levels := rows.having(name)[name]):
                self._loudest_displaced = max(
                    (levels.max(), name), self._loudest_displaced or (0, name)
                )

    def _dosimeter(self) -> Iterator[Identity]:
        """The meter with the settings of its Lavg, which a footer may state too."""
        if self._dosimeters:
            self._dosimeters.learn(self._parser.remarks)
            average = next(each for each in self._layout.values.values() if each.quantity == LAVG)
            settings = self._dosimeters.settings(average, self._notes)
            self._parser.values.rename(LAVG, quantity_for(settings))
            meter = self._dialect.identity or Identity()
            yield replace(meter, settings={**meter.settings, **settings})

    def _check_dated(self) -> None:
        stamp, options = self._layout.stamp, self._options
        if stamp.dated or options.start:
            return
        heading = self._layout.header.name(stamp.column)
        is_clock = stamp.form.unit.startswith("hh")
        if stamp.form.notation in (Notation.COUNTED, Notation.ELAPSED) and not is_clock:
            raise start_option(
                f"The column '{heading}' of {self._label} holds numbers, not dates; if they count "
                "elapsed time, give the time of the first row with --start."
            )
        if not (options.date or self._dialect.date):
            raise Unsettled(
                f"{self._label} has times of day but no date; give the first day with --date.",
                ["--date", "YYYY-MM-DD"],
                {"date": date(2001, 1, 15)},
            )

    def _check_readable(self, rows: int) -> None:
        unreadable, spilled = self._parser.unreadable, self._parser.spilled
        if spilled.times > rows / 10:
            raise InputError(
                f"Line {spilled.line} of {self._label} has more cells than there are headings; if "
                "the comma is both separator and decimal mark, save it with semicolons."
            )
        if unreadable.times > (max(rows, 20) if rows else 0):
            raise InputError(
                f"Most rows of {self._label} cannot be read, the first on line {unreadable.line}; "
                "write their timestamps as 2025-03-22 22:00:00."
            )

    def _put_in_utc(self, spool: Spool, survey: DateEvidence, order: bool) -> tzinfo:
        """Rewrite the spool's timestamps and sort it. Returns the zone used for the file."""
        options = self._options
        first = next(iter(spool))[0]
        if self._layout.stamp.dated and first["day"] == UNDATED:
            raise InputError(f"Line {first['line']} of {self._label} lacks its date; fill it in.")
        form = self._layout.stamp.form
        if form.notation is not Notation.COUNTED:
            survey.check_clock(self._label, self._notes)
        wraps = form.notation is not Notation.COUNTED or form.unit.startswith("hh")
        wall = WallClock(order, self._parser.unreadable, backwards=survey.forward < 0, wraps=wraps)
        spool.rewrite(wall)
        self._check_readable(len(spool))
        if survey.forward < 0:
            spool.reverse()
        zone = self._zone(int(first["offset"]), wall.earliest)
        shift = 0.0
        if not self._layout.stamp.dated:
            if options.start:  # the timestamps tell only how much time has passed
                shift = parse_time(options.start, zone, time.time()) - wall.earliest
                spool.sort(lambda block: _shifted(block, shift))
                return zone
            if day := options.date or self._dialect.date:
                shift = midnight(day) - wall.earliest // DAY * DAY
                spool.rewrite(lambda block: _shifted(block, shift))
        span = (wall.earliest + shift, wall.latest + shift)
        spool.sort(LocalTime(spool, zone, span, self._label, self._notes))
        return zone

    def _dates(self) -> list[str]:
        stamp = self._layout.stamp
        if stamp.counting and stamp.counting.start:
            return [stamp.counting.start]
        column = stamp.column if stamp.date_column is None else stamp.date_column
        return self._layout.header.sample(column)

    def _usual_order(self) -> bool | None:
        dotted = any(cell[:6].count(".") == 2 for cell in self._dates())
        return True if dotted else self._dialect.day_first

    def _note_year_last(self) -> None:
        if short := re.match(r"\d\d[-/]\d\d[-/]([0-2]\d|3[01])\b", self._dates()[0]):
            self._notes.append(
                f"The year of {short[0]} was taken as 20{short[1]}; if it comes first, write it "
                "with four digits."
            )

    def _zone(self, offset: int, moment: float) -> tzinfo:
        options, stamp = self._options, self._layout.stamp
        meaning = self._layout.header.meanings[stamp.column]
        stated = self._dialect.zone
        if meaning and meaning.utc_offset is not None:
            stated = fixed_zone(meaning.utc_offset)
        elif meaning and meaning.zone:
            stated = parse_zone(meaning.zone)
        if given := options.timezone:
            if stated and offset_at(stated, moment) != offset_at(given, moment):
                self._notes.append(
                    f"The file says {stated}, but its timestamps were read in {given}."
                )
            return given
        if stated or offset == NO_OFFSET or stamp.form.notation is Notation.UNIX:
            return stated or options.default_zone
        # The default zone, where it agrees with the timestamps, also knows its daylight saving.
        agrees = offset_at(options.default_zone, moment - offset * 60) == offset * 60
        return options.default_zone if agrees else fixed_zone(offset * 60)

    def _lengths(self, pace: Pace, survey: DateEvidence, read: list[Meaning]) -> Lengths:
        options, layout, counting = self._options, self._layout, self._layout.stamp.counting
        stated = options.interval or self._dialect.interval or (counting and counting.interval)
        stated = stated or _interval_in_headings(read, pace)
        crowded = self._is_crowded(pace, survey, stated)
        if stated and pace.step and stated > 1.5 * pace.step and not self._stated_lengths:
            self._notes.append(
                f"The timestamps are {duration_text(pace.step)} apart, so rows last that long and "
                f"not {duration_text(stated)}."
            )
        if not (stated or pace.step or self._stated_lengths):
            raise interval_option(
                f"{self._label} has only one timestamp, which does not give its row's length; "
                f"give --interval{'' if layout.stamp.form.timed else _NAME_THE_TIMES}."
            )
        edges = {Role.START: "start", Role.END: "end"}
        edge = options.stamp or edges.get(layout.stamp_role) or self._dialect.stamp
        if not edge and not layout.end:
            self._notes.append(
                "Each timestamp was taken as its row's start; if not, give --stamp end."
            )
        ends = edge == "end" and not layout.end
        shared_step = (pace.step or (stated or 0) * pace.rows) if crowded else None
        return Lengths(pace, stated, stamps_end=ends, shared_step=shared_step)

    def _is_crowded(self, pace: Pace, survey: DateEvidence, interval: float | None) -> bool:
        """Whether timestamps are too coarse for the rows, as when a spreadsheet drops seconds."""
        apart = "name the column that tells them apart with --column HEADING=monitor"
        in_order = abs(survey.forward) >= pace.rows / 2
        if in_order and pace.woven >= max(pace.rows / 4, 2) and not self._is_repeated_hour(pace):
            raise InputError(
                f"{self._label} has two or more logs for the same time, one after another. If they "
                f"come from several meters, {apart}. Otherwise save each as a file of its own."
            )
        if interval and pace.shared and interval < 0.75 * (pace.step or np.inf):
            return pace.shared >= 0.25 * pace.rows
        if pace.shared >= max(0.4 * pace.rows, 4) and not self._is_repeated_hour(pace):
            raise interval_option(
                f"Many rows of {self._label} share a timestamp with others. If they come from "
                f"several meters, {apart}. If a spreadsheet has dropped the seconds, give the "
                "length of a row, such as 1s, with --interval."
            )
        return False

    @staticmethod
    def _is_repeated_hour(pace: Pace) -> bool:
        """Whether the rows that go over the same time are those of the end of daylight saving."""
        one_hour = abs(pace.woven * (pace.step or 0) - 3600) <= 2 * (pace.step or 0)
        return one_hour and pace.rows > 2.2 * pace.woven

    def _check_lengths(self, lengths: Lengths, rows: int) -> None:
        if lengths.overlong.times > max(rows / 4, 1):
            column = (
                self._layout.end.column if self._layout.end else self._layout.first(Role.DURATION)
            )
            header = self._layout.header
            heading = header.name(column or 0)
            sentence = f"By the column '{heading}', the rows of {self._label} overlap each other"
            lengths_grow = (
                np.diff(read_durations(Column.of(header.sample(column or 0)))) >= 0
            ).all()
            if lengths_grow and len({*header.sample(column or 0)}) > 2 and not self._layout.end:
                raise column_option(f"{sentence}, as a running total does.", heading, "ignore")
            raise InputError(
                f"{sentence}. If they are several meters, name the column that tells them apart "
                "with --column HEADING=monitor. Otherwise export rows that do not overlap."
            )

    def _series(self, timed: Timed, quantities: dict[int, Quantity], channel: str | None) -> Series:
        block = timed.block
        meanings = list(self._layout.values.values())
        flags = block["flags"].astype(np.int64)
        values = {each.name: block["values"][:, place] for place, each in quantities.items()}
        for place, each in quantities.items():
            if meanings[place].estimated:
                flags[~np.isnan(values[each.name])] |= int(Flag.ESTIMATED)
        declared = {each.name: each for each in quantities.values()}
        rows = Series(
            timed.start, timed.end, timed.seconds, flags, values, declared, channel, timed.displaced
        )
        if self._parser.markers.columns and not timed.displaced:
            self._parser.markers.follow(block["markers"], rows.start, rows.end)
        if (empty := np.logical_and.reduce([np.isnan(each) for each in values.values()])).any():
            self._empty.add(block["line"][empty & (flags & STOP == 0)])
            self._beyond_range.add(block["line"][empty & rows.flagged(Flag.OVERLOAD)])
            return rows.take(~empty)
        return rows


def _interval_in_headings(read: list[Meaning], pace: Pace) -> float | None:
    """`LAeq,1s` says nothing of the other 59 seconds of a row that comes each minute."""
    stated = [each.interval for each in read if each.interval and (each.doubt >= 0 or each.vouched)]
    shortest = min(stated, default=None)
    if shortest and pace.step and shortest >= 0.9 * pace.step:
        return pace.step
    return shortest


def _keep_changes(block: Block, held: dict[int, float]) -> None:
    """A held value is its own row's only where it changes."""
    for place, last in held.items():
        values = block["values"][:, place]
        known = np.flatnonzero(~np.isnan(values))
        sequence = np.r_[last, values[known]]
        values[known[np.diff(sequence) == 0]] = np.nan
        held[place] = sequence[-1]


def _shifted(block: Block, seconds: float) -> Block:
    block["time"] += seconds
    return block
