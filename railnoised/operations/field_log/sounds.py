"""Joining `sound` entries with the marks that they repeat, confirm or reject."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from railnoised.model.errors import InputError, suggestion
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.operations.field_log.store import content
from railnoised.steps.periods.sound_entry import SoundEntry

SAME_LEVEL = 0.051  # a mark has two decimals, and its copy may have one

_NO = ("false", "no", "off", "f", "n", "0")


def normalized(entry: Entry) -> Entry:
    """A `sound` entry, checked, with its facts in one spelling."""
    stated = SoundEntry.of(entry)
    facts = {key: getattr(stated, key) for key in entry.facts}
    same = facts == entry.facts and type(entry.facts.get("confirmed", True)) is bool  # 0 == False
    return entry if same else replace(entry, facts=facts)


def is_proposal(entry: Entry) -> bool:
    return _word(entry, "confirmed") in _NO


def is_railroad(entry: Entry) -> bool:
    return _word(entry, "cause") == "railroad"


def joined(marks: Sequence[Entry], entries: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The marks as the entries leave them, in the same order, and the entries that are new.

    A mark that gains nothing is returned itself.
    """
    found, places = list(marks), defaultdict(list)
    for place, mark in enumerate(marks):
        places[mark.start, mark.end or mark.start].append(place)
    new = {}
    # Rejections go first, since another entry may be meant to take the place of what they reject.
    for number, entry in sorted(enumerate(entries), key=lambda each: not each[1].void):
        meant = _meant(entry, found, places.get((entry.start, entry.end or entry.start), ()))
        for place in meant:
            found[place] = _completed(entry, found[place], marks[place].label)
        if not meant:
            new[number] = entry
    once: dict[object, Entry] = {}
    for number in sorted(new):
        once.setdefault(content(new[number]), new[number])
    return found, list(once.values())


def corrected(marks: Sequence[Entry], entries: Sequence[Entry], new: Sequence[Entry]) -> list[int]:
    """The places of the marks that no entry repeats, and that a `new` one seems to correct.

    That one overlaps it with the same pattern, or gives a proposal's very times another cause.
    """
    if not marks or not (new := [entry for entry in new if entry.span and not entry.void]):
        return []
    repeated = {(entry.span, _word(entry, "cause")) for entry in entries}
    recaused = {(entry.instrument, entry.span) for entry in new}
    spans: dict[tuple[str | None, str], list[Span]] = defaultdict(list)
    for entry in new:
        spans[entry.instrument, _word(entry, "pattern")] += filter(None, [entry.span])
    spans = {key: merged(own) for key, own in spans.items() if key[1]}

    def is_corrected(mark: Entry, span: Span, instrument: str | None) -> bool:
        if is_proposal(mark) and (instrument, span) in recaused:
            return True
        own = spans.get((instrument, _word(mark, "pattern")), [])
        at = bisect_right(own, span.start, key=lambda each: each.end)
        return at < len(own) and own[at].start < span.end

    return [
        place
        for place, mark in enumerate(marks)
        if "pattern" in mark.facts and not mark.void and (span := mark.span)
        if repeated.isdisjoint([(span, ""), (span, _word(mark, "cause"))])
        if any(is_corrected(mark, span, name) for name in {mark.instrument, None})
    ]


def without_corrected(marks: Sequence[Entry], places: Iterable[int]) -> list[Entry]:
    """Those that are proposals become void, or confirming their pattern would apply them too."""
    found = list(marks)
    for place in places:
        if is_proposal(found[place]):
            found[place] = replace(found[place], void="A corrected entry has taken its place.")
    return found


def with_patterns_confirmed(entries: Sequence[Entry], patterns: object) -> list[Entry]:
    """`patterns` is the fact `confirmed_patterns`, as it was written."""
    names = patterns.split(",") if isinstance(patterns, str) else patterns
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError("'confirmed_patterns' should be a list of names, such as [\"furnace\"].")
    wanted = set(map(_folded, names)) - {""}
    known = {_word(entry, "pattern") for entry in entries} - {""}
    for name in sorted(wanted - known):
        hint = suggestion(name, known) if known else "remove it."
        raise InputError(f"No sound has the pattern '{name}' of 'confirmed_patterns'; {hint}")
    return [
        replace(entry, facts={**entry.facts, "confirmed": True})
        if _word(entry, "pattern") in wanted and is_proposal(entry) and not entry.void
        else entry
        for entry in entries
    ]


def _meant(entry: Entry, marks: Sequence[Entry], places: Iterable[int]) -> list[int]:
    """Of the marks with the entry's times, those that it is about."""
    meant = [place for place in places if _may_repeat(entry, marks[place])]
    likenesses: tuple[Callable[[Entry], bool], ...] = (
        lambda mark: mark.instrument == entry.instrument,
        lambda mark: bool(_levels(entry)) and not _levels_differ(entry, mark),
        lambda mark: bool(entry.note) and mark.note == entry.note,
        lambda mark: not mark.void,
    )
    for alike in likenesses if len(meant) > 1 else ():
        meant = [place for place in meant if alike(marks[place])] or meant
    return meant


def _may_repeat(entry: Entry, mark: Entry) -> bool:
    if entry.instrument and mark.instrument and entry.instrument != mark.instrument:
        return False
    if len({_word(entry, "cause"), _word(mark, "cause")} - {""}) > 1:
        return False
    if entry.void or is_proposal(entry):
        return True
    if mark.void and _levels_differ(entry, mark):
        return False
    # Two trains may meet, and a television may be on while someone snores.
    renamed = entry.note and mark.note and entry.note != mark.note
    same_level = _levels(entry) and _levels(mark) and not _levels_differ(entry, mark)
    return bool(not renamed or same_level or (is_proposal(mark) and not mark.void))


def _completed(entry: Entry, mark: Entry, label: str) -> Entry:
    if mark.void or _said(entry) == _said(mark):
        return mark
    if is_proposal(entry) and not is_proposal(mark) and not entry.void:
        normalized(replace(entry, facts={"cause": mark.facts.get("cause"), **entry.facts}))
        return mark  # it was confirmed after the sheet was written
    facts, level = {**mark.facts, **entry.facts}, mark.level
    if entry.void:
        facts = {**entry.facts, **mark.facts}
    elif _levels_differ(entry, mark):
        if not is_proposal(mark):
            raise entry.error(
                f"has {_levels_text(entry)}, but {label} at the same time has "
                f"{_levels_text(mark)}; correct it, or amend the mark."
            )
        level = entry.level
        if "residual" not in entry.facts:
            facts.pop("residual", None)
    elif level is None:
        level = entry.level
    if "confirmed" not in mark.facts and not is_proposal(entry):
        facts.pop("confirmed", None)
    whole = replace(entry, end=mark.end, level=level, note=entry.note or mark.note, facts=facts)
    # A mark that is for every meter stays so, unless it now has a level.
    named = entry.instrument if _levels(whole) and not entry.void else None
    whole = replace(whole, instrument=mark.instrument or named)
    whole = whole if whole.void else normalized(whole)
    return mark if content(whole) == content(mark) else whole


def _said(entry: Entry) -> tuple[object, ...]:
    return entry.instrument, entry.level, entry.note, entry.void, entry.facts


def _word(entry: Entry, key: str) -> str:
    return _folded(entry.facts.get(key, ""))


def _folded(text: object) -> str:
    return " ".join(str(text).casefold().split())


def _levels(entry: Entry) -> dict[str, Any]:
    given = {"level": entry.level, "residual": entry.facts.get("residual")}
    return {key: value for key, value in given.items() if value is not None}


def _levels_text(entry: Entry) -> str:
    return " and ".join(f"the {key} {value}" for key, value in _levels(entry).items())


def _levels_differ(entry: Entry, mark: Entry) -> bool:
    own, stored = _levels(entry), _levels(mark)
    if not own or not stored or own == stored:
        return False
    try:
        return own.keys() != stored.keys() or any(
            abs(float(own[key]) - float(stored[key])) > SAME_LEVEL for key in own
        )
    except (TypeError, ValueError):
        return True
