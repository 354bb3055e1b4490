"""Joining a record's marks and a sheet's entries into one log."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace

from railnoised.model.sheet import Entry, rule_named, was_adjusted
from railnoised.operations.field_log import sounds
from railnoised.steps.periods.shift_entry import ShiftEntry, person


def with_marks(log: Sequence[Entry], marks: Sequence[Entry], facts: Container[str]) -> list[Entry]:
    """The record's marks and a sheet's entries as one log, for a rule that has these facts.

    A sheet written from the marks repeats them, and no entry may count twice. It may add to a mark
    or void it, but it cannot change its level or bring it back from being void.
    """
    stored, given = ([e for e in each if e.kind == "sound"] for each in (marks, log))
    heard, new = sounds.joined(stored, given)
    heard = sounds.without_corrected(heard, sounds.corrected(heard, given, new))
    kept, completed = set(map(id, new)), iter(heard)
    entries = [entry for entry in log if entry.kind != "sound" or id(entry) in kept]
    alone, places = [], defaultdict(list)
    for place, entry in enumerate(entries):
        places[entry.kind, entry.start, entry.end].append(place)
    for mark in marks:
        if mark.kind == "sound":
            alone.append(next(completed))
            continue
        same = places.get((mark.kind, mark.start, mark.end), ())
        repeats = [place for place in same if _repeats(entries[place], mark)]
        agreeing = [place for place in repeats if not _levels_differ(entries[place], mark)]
        for place in agreeing or repeats:
            entries[place] = _completed(entries[place], mark, facts)
        if not repeats:
            alone.append(mark)
    return [*alone, *entries]


def calls_off(entry: Entry, stay: Entry) -> bool:
    """Whether an `occupied` entry voids this `occupied` mark."""
    return bool(entry.void) and entry.span == stay.span and _repeats(entry, stay)


def _repeats(entry: Entry, mark: Entry) -> bool:
    if mark.start is None or mark.instrument not in (entry.instrument or mark.instrument, None):
        return False
    if mark.kind == "occupied":  # each room has its own roster, and two crews may share the hours
        other_crew = entry.note and mark.note and entry.note != mark.note
        any_room = bool(entry.void) and not entry.instrument
        return (any_room or entry.instrument == mark.instrument) and not other_crew
    if mark.kind == "equipment":  # a second statement adds to the first, or voids it
        return bool(entry.void) and entry.facts.get("role") == mark.facts.get("role")
    if mark.kind == "shift":  # a whole crew may work the same hours
        if entry.void and "employee" not in entry.facts:
            return entry.instrument == mark.instrument
        return person(entry.facts.get("employee")) == person(mark.facts.get("employee"))
    if rule_named(entry) and rule_named(mark) and rule_named(entry) != rule_named(mark):
        return False
    if mark.kind in ("weather", "note"):
        return bool(entry.void) or (mark.facts, mark.note) == (entry.facts, entry.note)
    # Another level may replace a void reading, or be that of another microphone position.
    other_facts = any(entry.facts.get(key, value) != value for key, value in mark.facts.items())
    return not (_levels_differ(entry, mark) and (mark.void or other_facts))


def _levels_differ(entry: Entry, mark: Entry) -> bool:
    if entry.level is None or mark.level is None:
        return False
    return abs(entry.level - mark.level) > sounds.SAME_LEVEL


def _completed(entry: Entry, mark: Entry, facts: Container[str]) -> Entry:
    if _levels_differ(entry, mark) and not entry.void:
        raise entry.error(
            f"has the level {entry.level:g}, but {mark.label} at the same time has {mark.level:g}; "
            "correct the sheet, or amend the mark."
        )
    known = {key: value for key, value in mark.facts.items() if key in facts or key == "rule"}
    if mark.kind not in ("event", "background"):
        known = {"adjusted": True} if mark.kind == "calibration" and was_adjusted(mark) else {}
    if mark.kind == "shift" and not (entry.void or mark.void):
        known = ShiftEntry.of(mark).facts
        for key, value in ShiftEntry.of(entry).facts.items():
            if key != "employee" and known.get(key, value) != value:
                raise entry.error(
                    f"differs in '{key}' from {mark.label}, which is the same shift; correct the "
                    "sheet, or amend the mark."
                )
    return replace(
        entry,
        level=mark.level if entry.level is None else entry.level,
        note=entry.note or mark.note,
        void=entry.void or mark.void,
        instrument=entry.instrument or mark.instrument,
        facts={**known, **entry.facts},
    )
