"""The sounds that wait for a person's word, found a day at a time and kept up to date."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from functools import cached_property
from itertools import product

import numpy as np

from railnoised import Entry, Evidence, InputError, Record, Sheet, Span
from railnoised.steps import SoundEntry
from railnoised_plugins.rules.sleeping_quarters.panel.rooms import (
    Room,
    level_meters,
    level_name,
    room_of,
    watched_meters,
)

_CONTEXT = 4 * 3600  # a day's proposals depend on the marks and rows around it
_FRESH_FOR = 60
_LONGEST_PAUSE = 60  # a snorer or a television may be quiet for this long, and go on


@dataclass(frozen=True, eq=False)
class Sound:
    """A proposal or an unconfirmed mark, with the Leq of all that was `heard` during it.

    One that is `going_on` lasts until the newest rows, so its end is not yet known.
    """

    stated: SoundEntry
    heard: float | None = None
    going_on: bool = False

    @property
    def entry(self) -> Entry:
        return self.stated.entry

    @property
    def span(self) -> Span:
        return self.stated.span

    @property
    def level(self) -> float | None:
        return self.heard if self.stated.level is None else self.stated.level

    @cached_property
    def pattern(self) -> tuple[str, str]:
        return self.stated.pattern or self.stated.name, self.stated.cause

    @property
    def key(self) -> Hashable:
        return self.span.start, self.pattern, self.entry.id

    def touches(self, span: Span) -> bool:
        start, end = self.span
        return start < span.end and (start >= span.start or end > span.start)


class Settled:
    """The sounds that some marks speak of, even if their cause or their times have changed."""

    def __init__(self, marks: Iterable[Entry]) -> None:
        self._keys: set[Hashable] = set()
        spans: dict[Hashable, list[Span]] = {}
        for mark in marks:
            self._keys.add(mark.amends)
            if mark.kind == "sound" and mark.start is not None:
                span = Span(mark.start, mark.end or mark.start)
                self._keys.add((mark.instrument, span))
                spans.setdefault(_kind(mark), []).append(span)
        self._spans = {kind: np.array(own).T for kind, own in spans.items()}

    def __contains__(self, sound: Sound) -> bool:
        entry, (start, end) = sound.entry, sound.span
        if entry.id:
            return entry.id in self._keys
        instrument, cause, pattern = _kind(entry)
        # A mark that was typed has no pattern, and may name no instrument.
        kinds = product((instrument, None), [cause], (pattern, ""))
        alike = (self._spans[kind] for kind in kinds if kind in self._spans)
        return (instrument, sound.span) in self._keys or any(
            ((starts < end) & (ends > start)).any() for starts, ends in alike
        )


def _kind(entry: Entry) -> tuple[str | None, str, str]:
    return entry.instrument, str(entry.facts.get("cause")), str(entry.facts.get("pattern", ""))


@dataclass(frozen=True)
class Day:
    """What was found in a day, given the marks and rows that its `basis` stands for."""

    basis: Hashable
    last_mark: int
    proposed: Sequence[Sound] = ()
    heard: Mapping[int | None, float | None] = field(default_factory=dict)
    notes: Sequence[str] = ()
    problem: str = ""


@dataclass(frozen=True)
class Backlog:
    """A room's unreviewed sounds, the newest first, as the record stood at `last_mark`."""

    room: Room | None = None
    meters: Sequence[str] = ()
    other_rooms: Sequence[str] = ()
    zone: tzinfo = UTC
    sounds: Sequence[Sound] = ()
    sleeps: Sequence[Span] = ()
    days: Mapping[Span, Day] = field(default_factory=dict)
    days_left: int = 0
    last_mark: int = 0
    newest: Entry | None = None
    """The last sound mark, if it was stored while the tab was open."""


class Finder:
    """The keeper of the backlog. It belongs to one thread, and each `step` is brief."""

    def __init__(self) -> None:
        self._marks: list[Entry] = []
        self._opened_at: int | None = None
        self._seen: object = None
        self._sheet = Sheet()
        self._replaced: dict[Hashable, int | None] = {}
        self._meters: list[str] = []
        self._rooms: list[str] = []
        self._room: Room | None = None
        self._sleeps: list[Span] = []
        self._stated: dict[int | None, SoundEntry] = {}
        self._open: list[SoundEntry] = []
        self._days: dict[Span, Day] = {}
        self._due: dict[Span, Hashable] = {}
        self._rows_end = 0.0

    def step(self, chosen: tuple[str, str | None] | None, record: Record) -> Backlog | None:
        """Take in what is new, or else go through one more day. None if there is nothing to do."""
        self._marks += record.marks(amended=True, after=self._last_mark)
        if self._opened_at is None:
            self._opened_at = self._last_mark
        extent = record.extent()
        seen = (chosen, self._last_mark, len(record.imports()), extent and extent.end // _FRESH_FOR)
        if seen != self._seen:
            self._survey(chosen, record)
            self._seen = seen
        elif self._due and self._room:
            day, basis = next(iter(self._due.items()))
            self._days[day] = self._examined(record, self._room, day, basis)
            del self._due[day]  # only now, so that a day that could not be read is tried again
        else:
            return None
        return self._backlog(record)

    @property
    def _last_mark(self) -> int:
        return (self._marks[-1].id or 0) if self._marks else 0

    def _evidence(self, record: Record) -> Evidence:
        return Evidence(sheet=self._sheet, record=record, zone=record.zone)

    def _survey(self, chosen: tuple[str, str | None] | None, record: Record) -> None:
        """Read the log, and list the days whose marks or rows have changed."""
        amended = {mark.amends for mark in self._marks}
        gone = (mark for mark in self._marks if mark.id in amended and mark.kind == "sound")
        self._replaced = {(mark.instrument, mark.span): mark.id for mark in gone}
        self._sheet = Sheet(log=tuple(mark for mark in self._marks if mark.id not in amended))
        evidence = self._evidence(record)
        self._meters, room = level_meters(record), room_of(evidence, chosen)
        self._rooms = [each for each in watched_meters(record) if each in self._meters]
        if room != self._room:
            self._room, self._days = room, {}
        marked = evidence.entries("sound", room.instrument if room else None)
        doubtful = (mark for mark in marked if mark.facts.get("confirmed", True) is not True)
        self._stated = {m.id: self._stated.get(m.id) or SoundEntry.of(m) for m in doubtful}
        self._open = [each for each in self._stated.values() if not each.confirmed]
        self._due = {}
        if room:
            self._sleeps = room.sleeps(evidence)
            self._rows_end = evidence.span(room.instrument).end
            self._due = self._changed(room.days(evidence), len(record.imports()))

    def _changed(self, days: Sequence[Span], imports: int) -> dict[Span, Hashable]:
        timed = [mark for mark in self._sheet.log if mark.start is not None]
        starts, ends, ids = (
            np.array([(mark.start, mark.end or mark.start, mark.id) for mark in timed])
            .reshape(-1, 3)
            .T
        )
        # A calibration adjusts levels far from its own time.
        tones = tuple(mark.id for mark in self._sheet.entries("calibration"))
        due: dict[Span, Hashable] = {}
        for day in days:
            near = _widened(day)
            own = ids[(starts < near.end) & (ends >= near.start)].tobytes()
            basis = (own, tones, imports, min(day.end + 3600, self._rows_end) // _FRESH_FOR)
            if day not in self._days or self._days[day].basis != basis:
                due[day] = basis
        return due

    def _examined(self, record: Record, room: Room, day: Span, basis: Hashable) -> Day:
        from railnoised_plugins.rules.sleeping_quarters.attribution import propose

        # Rows that came after the survey would hide that a sound is still going on.
        evidence = replace(self._evidence(record), instrument=room.instrument, now=self._rows_end)
        marked = [each for each in self._open if day.start <= each.span.start < day.end]
        try:
            found = propose(evidence, day, room.instrument, room.outside)
            fresh = [SoundEntry.of(self._with_its_past(each)) for each in found.entries]
            notes, problem = found.notes, ""
        except InputError as error:
            fresh, notes, problem = [], [], str(error)
        heard = _heard(record, room.instrument, [each.span for each in (*fresh, *marked)])
        proposed = [
            Sound(each, level, each.span.end > self._rows_end - _LONGEST_PAUSE)
            for each, level in zip(fresh, heard, strict=False)
        ]
        by_id = {
            each.entry.id: level for each, level in zip(marked, heard[len(fresh) :], strict=True)
        }
        return Day(basis, self._last_mark, proposed, by_id, notes, problem)

    def _with_its_past(self, proposal: Entry) -> Entry:
        """Word for word the same as a mark that was amended, it would not be stored again."""
        if not (number := self._replaced.get((proposal.instrument, proposal.span))):
            return proposal
        reason = f"{proposal.facts['reason']} Mark {number} said so too, and was amended."
        return replace(proposal, facts={**proposal.facts, "reason": reason})

    def _backlog(self, record: Record) -> Backlog:
        heard = {number: each for day in self._days.values() for number, each in day.heard.items()}
        sounds = [Sound(each, heard.get(each.entry.id)) for each in self._open]
        # Until a day is gone through again, what has been reviewed in it is only hidden.
        stale = [day.last_mark for span, day in self._days.items() if span in self._due]
        since = min(stale, default=self._last_mark)
        settled = Settled(mark for mark in self._marks if (mark.id or 0) > since)
        for span, day in self._days.items():
            sounds += [
                each for each in day.proposed if span not in self._due or each not in settled
            ]
        sounds.sort(key=lambda each: each.span.start, reverse=True)
        newest = next((mark for mark in reversed(self._marks) if mark.kind == "sound"), None)
        return Backlog(
            self._room,
            self._meters,
            [each for each in self._rooms if self._room and each != self._room.instrument],
            record.zone,
            sounds,
            self._sleeps,
            dict(self._days),
            len(self._due),
            since,
            newest if newest and (newest.id or 0) > (self._opened_at or 0) else None,
        )


def _widened(day: Span) -> Span:
    return Span(day.start - _CONTEXT, day.end + _CONTEXT)


def _heard(record: Record, instrument: str, spans: Sequence[Span]) -> list[float | None]:
    """The Leq of the rows in each span."""
    if not spans:
        return []
    name, (starts, ends) = level_name(record, instrument), np.array(spans).T
    rows = record.series(instrument, Span(starts.min(), ends.max() + 1), [name]).having(name)
    if not len(rows):
        return [None] * len(spans)
    first = np.searchsorted(rows.end, starts, side="right")
    stop = np.searchsorted(rows.start, ends)
    energy, seconds = (
        (total := np.r_[0, np.cumsum(each)])[stop] - total[first]
        for each in (10 ** (rows[name] / 10) * rows.seconds, rows.seconds)
    )
    return [
        float(10 * np.log10(e / s)) if e > 0 and s > 0 else None
        for e, s in zip(energy, seconds, strict=True)
    ]
