"""Which meter and which calibrator an instrument had at each moment."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from railnoised.model.measurements.reading import Identity
from railnoised.model.span import Span
from railnoised.plugin.rule import Evidence
from railnoised.steps.equipment.entry import Equipment, Role
from railnoised.steps.equipment.identity import Described, contradicts, differ, same_serial


class MeterChange(NamedTuple):
    """The replacement of a meter, as the record or the log shows it."""

    time: float
    old: Described
    new: Described


class Inventory:
    """One instrument's `equipment` entries, and the identities that the record has for it."""

    def __init__(self, evidence: Evidence, instrument: str | None) -> None:
        self._evidence, self._instrument = evidence, instrument
        self._stated = [Equipment.of(each) for each in evidence.entries("equipment", instrument)]

    def day(self, time: float) -> date:
        return datetime.fromtimestamp(time, self._evidence.zone).date()

    def at(self, role: Role, time: float | None) -> list[Equipment]:
        """What was in force. There are several if nothing tells which of them was used.

        An entry for the instrument outranks one for all, and a later start an earlier one.
        """
        stated = [each for each in self._stated if each.role == role]
        if time is not None:
            begun = [each for each in stated if _covers(each, time)]
            best = max(map(self._rank, begun), default=None)
            chosen = [each for each in begun if self._rank(each) == best]
        else:
            chosen = stated
        devices: list[list[Equipment]] = []
        for each in chosen:
            if known := next((d for d in devices if all(_one(each, other) for other in d)), None):
                known.append(each)
            else:
                devices.append([each])
        found = []
        for entries in devices:
            # A certificate belongs to its serial number, whichever entry gives it.
            more = [e for e in stated if any(same_serial(e, o) and _one(e, o) for o in entries)]
            found.append(_joined([*entries, *more], None if time is None else self.day(time)))
        if role == "meter" and time is not None and (logged := self.identity(time)):
            return [each for each in found if not contradicts(each, logged)] or found
        return found

    def identity(self, time: float) -> Identity | None:
        """What the record says the meter was."""
        return next((each for at, each in reversed(self._identities) if at <= time), None)

    def parts(self, span: Span) -> list[Span]:
        """The span, cut wherever an entry starts or ends or the record has a new identity."""
        edges = {edge for each in self._stated for edge in (each.entry.start, each.entry.end)}
        edges |= {at for at, _ in self._identities}
        inside = sorted(at for at in edges if at is not None and span.start < at < span.end)
        return [Span(*pair) for pair in pairwise([span.start, *inside, span.end])]

    @cached_property
    def changes(self) -> list[MeterChange]:
        """Each replacement of the meter, in time order."""
        meters = [each for each in self._stated if each.role == "meter"]
        edges = {edge for each in meters for edge in (_start(each), each.entry.end)}
        history = []
        for at in sorted(at for at in edges if at is not None):
            if begun := [each for each in meters if _covers(each, at)]:
                history.append((at, max(begun, key=self._rank)))
        stated = list(_changes(history))
        logged = [c for c in _changes(self._identities) if not self._is_stated(c, stated)]
        return sorted([*logged, *stated], key=lambda change: change.time)

    def _is_stated(self, logged: MeterChange, stated: Sequence[MeterChange]) -> bool:
        """The record dates a meter by its first row. The log may know that it came earlier."""
        record, old, new = self._evidence.record, logged.old, logged.new
        assert record, "only a record has identities"
        return any(
            each.time <= logged.time
            and contradicts(each.new, old)
            and not contradicts(each.new, new)
            and (record.next_row(self._instrument or "", each.time) or math.inf) >= logged.time
            for each in stated
        )

    @cached_property
    def _identities(self) -> list[tuple[float, Identity]]:
        record = self._evidence.record
        stored = record.identities(self._instrument) if record and self._instrument else []
        # A dock or a hub that names itself is not the meter, if its channel has a name of its own.
        stored = [each for each in stored if each.instrument == self._instrument] or stored
        return sorted(((each.time, each.identity) for each in stored), key=lambda pair: pair[0])

    def _rank(self, stated: Equipment) -> tuple[int, float]:
        # A channel's name is longer than its parent's.
        return len(stated.entry.instrument or "") if self._instrument else 0, _start(stated)


def _start(stated: Equipment) -> float:
    return -math.inf if stated.entry.start is None else stated.entry.start


def _covers(stated: Equipment, time: float) -> bool:
    return _start(stated) <= time and (not stated.entry.span or time < stated.entry.span.end)


def _one(one: Equipment, other: Equipment) -> bool:
    """Whether two entries can be about one device."""
    names = {one.entry.instrument, other.entry.instrument} - {None}
    return len(names) < 2 and not differ(one, other)


def _joined(entries: Sequence[Equipment], day: date | None) -> Equipment:
    """One device with its last certificate up to that day, or else the first one after it."""
    dates = [each.certified for each in entries if each.certified]
    past = [each for each in dates if day is None or each <= day]
    certified = max(past) if past else min(dates, default=None)
    current = [each for each in entries if each.certified == certified]
    levels = {v for e in entries if e.certified in (certified, None) for v in e.levels}
    both = [*current, *entries]
    return replace(
        current[0],
        accuracy_class=next((e.accuracy_class for e in both if e.accuracy_class is not None), None),
        levels=tuple(sorted(levels or {level for each in entries for level in each.levels})),
        maker=next((each.maker for each in both if each.maker), ""),
        model=next((each.model for each in both if each.model), ""),
        serial=next((each.serial for each in both if each.serial), ""),
    )


def _changes(history: Sequence[tuple[float, Described]]) -> Iterator[MeterChange]:
    # A file that names no meter must not hide a change between the files around it.
    since: list[Described] = []
    for at, new in history:
        if old := next((each for each in reversed(since) if differ(each, new)), None):
            yield MeterChange(at, old, new)
            since = []
        since = [*(each for each in since if each != new), new]
