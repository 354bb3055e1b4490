"""Giving rows that were logged under an unset clock their true times."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from railnoised.model.formatting import plural
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.model.names import parent_of
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.copying.selection import RUN_EVENTS
from railnoised.operations.copying.source import Source
from railnoised.operations.field_log import accounts
from railnoised.record.copies.bearing import touch
from railnoised.record.reader import Record, StoredIdentity
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.record.verifying.outcome import Outcome, Part

_EARLIEST_CREDIBLE = 1e9  # a step to a time before 2001 has not set the clock


@dataclass
class _Setting:
    """A time in which the daemon ran on one setting of the clock, by that clock."""

    start: float
    first_event: int
    run: int
    instruments: set[str] | None
    end: float = ALL_TIME.end
    last_event: int = 2**62
    behind: float = 0.0
    left: list[str] = field(default_factory=list)
    """The instruments that have rows in it which keep their times."""

    @property
    def span(self) -> Span:
        return Span(math.floor(self.start), math.ceil(self.end))

    @property
    def shift(self) -> int:
        """Whole seconds, and never into those that were logged after the step."""
        return math.floor(self.behind + 0.001) if abs(self.behind) >= 1 else 0

    def read(self, instrument: str) -> bool:
        return self.instruments is None or parent_of(instrument) in self.instruments


class RedatedSource(Source):
    """A source whose rows and entries have the times that later steps of the clock imply.

    Two starts under an unset clock log the same seconds, and the record keeps the later rows as
    displaced. A row is moved only if it is certain which run logged it.
    """

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.moved = self.uncertain = 0
        self._settings = _settings_of([e for e in super().events() if e.kind in RUN_EVENTS])
        self._wrong = merged(each.span for each in self._settings if each.shift)
        self._placed = {name: self._place(name) for name in self.tables}

    @property
    def notes(self) -> list[str]:
        notes = [f"{plural(self.moved, 'row')} of the record can be re-dated."]
        if not self.moved:
            notes = ["No row was logged under an unset clock that a later step corrected."]
        if self.uncertain:
            notes.append(
                f"The times of {plural(self.uncertain, 'row')} are unchanged, since more than one "
                "run of the daemon may have logged them."
            )
        return notes

    def extent(self, instrument: str) -> Span | None:
        stored, moved = super().extent(instrument), self._placed[instrument][0].span
        spans = [each for each in (stored, moved) if each]
        return Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None

    def rows(self, instrument: str, span: Span) -> Iterator[Series]:
        """The moved rows come last, so that they take no second from another row."""
        moved, gone, _ = self._placed[instrument]
        for rows in super().rows(instrument, span):
            yield rows.take(~np.isin(rows.start, gone))
        yield moved.take((moved.end > span.start) & (moved.start < span.end))

    def displaced(self, instrument: str) -> Series:
        return self._placed[instrument][2]

    @cached_property
    def marks(self) -> list[Entry]:
        def moved(mark: Entry) -> Entry:
            # Times that came from the clock are wrong. A typed one is right, unless in 1970.
            by_clock = self._shift_at(mark.made or 0)
            if mark.start is None or not (shift := self._shift_at(mark.start)):
                return mark
            if mark.kind == "sound" and "pattern" in mark.facts:
                by_clock = shift  # it was found in the rows, so it goes where they go
            elif mark.kind in ("sound", "occupied") and together[mark.made] > 1:
                by_clock = 0  # the times of a table are all typed
            start, end = (
                t + shift if t is not None and (by_clock == shift or t < _EARLIEST_CREDIBLE) else t
                for t in (mark.start, mark.end)
            )
            if end is not None and start is not None and end < start:
                return mark
            return replace(mark, start=start, end=end)

        stored = super().marks
        together = Counter(mark.made for mark in stored)
        return [moved(mark) for mark in stored]

    def identities(self) -> list[StoredIdentity]:
        return [i._replace(time=i.time + self._shift_at(i.time)) for i in super().identities()]

    def events(self, after: int = 0) -> Iterator[Event]:
        # While any of a run's rows keep a wrong time, its steps must go on saying so.
        unfinished = {each.run for each in self._settings if each.left}
        corrected = {each.run for each in self._settings if each.shift} - unfinished
        for event in super().events(after):
            number = event.id or 0
            own = next((s for s in self._settings if s.first_event <= number <= s.last_event), None)
            if (
                not own
                or event.kind == accounts.KIND
                or (event.kind in RUN_EVENTS and own.run in unfinished)
            ):
                yield event
            elif event.kind == "clock-step" and own.run in corrected:
                at = own.end + own.behind
                message = f"{event.message} What was logged before has been re-dated."
                yield Event("redated", at, message, data=event.data, id=event.id)
            elif own.shift and not own.left and own.span.start <= event.time <= own.span.end:
                end = event.end
                if end is not None and end <= own.span.end:
                    end += own.shift
                yield replace(event, time=event.time + own.shift, end=end)
            else:
                yield event

    def checked(self, asked: Span) -> tuple[Outcome, list[Part]]:
        """A fault in rows that were moved goes with them."""
        outcome, harmless = super().checked(asked)
        for parts in outcome.damage, outcome.unsealed:
            parts += [
                replace(part, span=Span(part.span.start + each.shift, part.span.end + each.shift))
                for part in parts
                for each in self._settings
                if each.shift and part.instrument and part.span and touch(part.span, each.span)
            ]
        return outcome, harmless

    def _shift_at(self, at: float) -> int:
        found = [each for each in self._settings if each.span.start <= at <= each.span.end]
        return found[0].shift if len(found) == 1 and not found[0].left else 0

    def _place(self, instrument: str) -> tuple[Series, np.ndarray, Series]:
        """The moved rows, the times that stored ones have left, and those still displaced."""
        stored = [rows for span in self._wrong for rows in Source.rows(self, instrument, span)]
        aside = super().displaced(instrument)
        rows = Series.joined([*stored, aside])
        settings = [each for each in self._settings if each.read(instrument)]
        is_stored = np.arange(len(rows)) < len(rows) - len(aside)
        # The runs that had a second logged their rows for it in the order in which they ran.
        _, second, copies = np.unique(rows.start, return_inverse=True, return_counts=True)
        order = np.argsort(second, kind="stable")
        turn = np.empty(len(rows), dtype=int)
        turn[order] = np.arange(len(rows)) - np.searchsorted(second[order], second[order])
        runs, shift = np.zeros(len(rows), dtype=int), np.zeros(len(rows))
        inside = [
            (rows.start >= each.span.start) & (rows.start < each.span.end) for each in settings
        ]
        wrong = np.zeros(len(rows), dtype=bool)
        for each, own in zip(settings, inside, strict=True):
            shift[own & (turn == runs)] = each.shift
            wrong |= own & bool(each.shift)
            runs += own
        certain = wrong & (runs == copies[second])
        unset = rows.flagged(Flag.UNSYNCHRONISED)
        moves = certain & unset & (shift != 0)
        # A row with the right time gets the second that a moved one has given up.
        returns = certain & ~is_stored & (shift == 0)
        returns &= np.isin(rows.start, rows.start[moves & is_stored])
        left = wrong & ~moves & ~(certain & (shift == 0))
        for each, own in zip(settings, inside, strict=True):
            if each.shift and (left & own).any():
                each.left.append(instrument)
        self.moved += int(moves.sum())
        self.uncertain += int((wrong & ~certain & unset).sum())
        shift[~moves] = 0
        flags = np.where(moves, rows.flags | int(Flag.REDATED), rows.flags)
        placed = replace(rows, start=rows.start + shift, end=rows.end + shift, flags=flags)
        placed = placed.take(moves | returns)
        return (
            placed.take(np.argsort(placed.start, kind="stable")),
            rows.start[moves & is_stored],
            rows.take(~is_stored & ~moves & ~returns),
        )


def _settings_of(events: list[Event]) -> list[_Setting]:
    found: list[_Setting] = []
    running: _Setting | None = None
    for event in events:
        number, named = event.id or 0, event.data.get("instruments")
        if running and event.kind != "reload":
            running.last_event = number - (event.kind == "start")
        if event.kind == "start":
            if running:
                running.end = max(event.data.get("crashed_after", running.end), running.start)
            found.append(running := _Setting(event.time, number, number, named and set(named)))
        elif not running:
            continue
        elif event.kind == "reload" and running.instruments is not None:
            running.instruments |= set(named or ())
        elif event.kind == "stop":
            running.end, running = event.time, None
        elif event.kind == "clock-step":
            step = float(event.data.get("seconds", 0))
            running.end = event.time - min(step, 0)
            for each in found:
                each.behind += step if each.run == running.run else 0
            running = _Setting(running.end + step, number + 1, running.run, running.instruments)
            found.append(running)
    for each in found:
        if not _EARLIEST_CREDIBLE < each.start + each.behind < time.time() + DAY:
            each.behind = 0
    return found
