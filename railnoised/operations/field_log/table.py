"""Making the rows of a table, or the entries of a sheet, ready to store as marks."""

import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import tzinfo
from difflib import get_close_matches

from railnoised.model.errors import InputError
from railnoised.model.formatting import listing, plural
from railnoised.model.sheet import Entry
from railnoised.operations.field_log import placement, sounds
from railnoised.operations.field_log.merging import calls_off
from railnoised.operations.field_log.store import content
from railnoised.operations.field_log.validation import (
    placed,
    prepared,
    refuse_empty,
    refuse_outside,
    refuse_overlapping,
)
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.steps.periods import sound_entry

_MOST_NAMED = 10
_ALIKE = 0.8  # "casue" is a slip for "cause", and "cars" is not
_KEYS = (*sound_entry.KEYS, "start", "end", "date", "level", "instrument", "void")

Warn = Callable[[str], None]


def prepared_rows(
    record: Record, rows: Sequence[Entry], registry: Registry, zone: tzinfo
) -> list[Entry]:
    """The rows that the record lacks. One refusal names every bad row, to mend them at once."""
    stored, now = record.marks(amended=True), time.time()
    known = set(map(content, stored))
    undated = {content(replace(e, start=None, end=None)) for e in stored if e.kind == "equipment"}
    fresh: dict[Hashable, Entry] = {}

    def take(row: Entry) -> None:
        refuse_empty(row)
        mark = prepared(record, row, registry, overlaps=False)
        # Equipment that was stored "from now on" has a start that its row lacks.
        always = content(replace(mark, start=None)) if row.start is None else None
        if (key := content(mark)) not in known and always not in undated:
            refuse_outside(record, mark, zone, now)
            fresh.setdefault(key, mark)

    _each(rows, take)
    refuse_overlapping(record, list(fresh.values()))
    return list(fresh.values())


def prepared_list(
    record: Record, rows: Sequence[Entry], zone: tzinfo, warn: Warn, patterns: object = None
) -> list[Entry]:
    """The same for `sound` or `occupied` rows. Those that add to a mark, or void it, amend it.

    `patterns` are those that a sheet confirms.
    """
    kind = rows[0].kind if rows else "sound"
    stored = [mark for mark in record.marks(amended=True) if mark.kind == kind]
    known, amended = set(map(content, stored)), {mark.amends for mark in stored}
    current = [mark for mark in stored if mark.id not in amended]
    place, ready = placement.Placement(record, zone), []
    # A row that only confirms or rejects a mark need not repeat its cause.
    times = {(mark.start, mark.end) for mark in current}

    def take(row: Entry) -> None:
        partial = kind == "sound" and "cause" not in row.facts and (row.start, row.end) in times
        ready.append(row if partial else placed(row, place))

    _each(rows, take)
    fresh = list({key: row for row in ready if (key := content(row)) not in known}.values())
    if kind == "sound":
        offered, (completed, fresh) = fresh, sounds.joined(current, fresh)
        _warn_of_void(offered, fresh, current, warn)
        places = sounds.corrected(completed, ready, fresh)
        _warn_of_corrected([current[at] for at in places], warn)
        completed = sounds.without_corrected(completed, places)
        if patterns is not None:
            every = sounds.with_patterns_confirmed([*completed, *fresh], patterns)
            completed, fresh = every[: len(current)], every[len(current) :]
            fresh = [row for row in fresh if content(row) not in known]
        _each(fresh, lambda row: "cause" in row.facts or placed(row, place))
    else:
        completed, fresh = _cancelled(current, fresh)
    changed = [
        replace(placed(new, place), id=None, made=None, amends=old.id, author=_author(new))
        for old, new in zip(current, completed, strict=True)
        if new is not old
    ]
    # A list that has grown is still the same list, so its stored rows vouch for its dates.
    vouching = [row for row in ready if not place.is_outside(row)]
    place.refuse_misdated([*fresh, *vouching], "import its data first")
    if outside := [row for row in fresh if place.is_outside(row)]:
        warn(
            f"The record has no data for {plural(len(outside), 'row')}; the first is "
            f"{outside[0].origin}."
        )
    return [*changed, *fresh]


def with_columns_noted(rows: Sequence[Entry], settings: Iterable[str], warn: Warn) -> list[Entry]:
    """A list of trains or a roster has columns of its own, such as a direction or a crew.

    Other sounds are taken out of a verdict, so no column of theirs may pass as a remark.
    """
    headings = {key for row in rows for key in row.facts}
    remarks = {
        key
        for key in headings - {*_KEYS, *settings}
        if not get_close_matches(key, _KEYS, 1, _ALIKE)
    }
    noted: dict[str, None] = {}

    def with_note(row: Entry) -> Entry:
        if row.kind != "occupied" and not (row.kind == "sound" and sounds.is_railroad(row)):
            return row
        if not (own := {key: row.facts[key] for key in sorted(row.facts) if key in remarks}):
            return row
        noted.update(dict.fromkeys(own))
        parts = [row.note, *(f"{key.replace('_', ' ')} {value}" for key, value in own.items())]
        facts = {key: value for key, value in row.facts.items() if key not in own}
        return replace(row, note=", ".join(filter(None, parts)), facts=facts)

    found = list(map(with_note, rows))
    if noted:
        warn(f"These columns are kept only as text in the notes: {listing(noted, 10)}.")
    return found


def _cancelled(stays: Sequence[Entry], rows: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The stays with those void that a row calls off, and the rows that are about none of them."""
    found, new = list(stays), []
    for row in rows:
        meant = [at for at, stay in enumerate(stays) if calls_off(row, stay)] if row.void else []
        for at in (each for each in meant if not found[each].void):
            found[at] = replace(found[at], void=row.void)
        new += [] if meant else [row]
    return found, new


def _warn_of_void(
    rows: Sequence[Entry], new: Sequence[Entry], marks: Sequence[Entry], warn: Warn
) -> None:
    """A row that confirms a rejected sound would otherwise pass for one that is stored."""
    void = {(m.start, m.end, m.facts.get("cause")): m for m in marks if m.void}
    live = {(m.start, m.end, m.facts.get("cause")) for m in (*marks, *new) if not m.void}
    confirming = (row for row in rows if not (row.void or sounds.is_proposal(row)))
    meant = ((row.start, row.end, row.facts.get("cause")) for row in confirming)
    if found := [void[key].id for key in meant if key in void and key not in live]:
        more = f", like {plural(len(found) - 1, 'other')}" if len(found) > 1 else ""
        warn(
            f"Mark {found[0]} is void and stays so{more}; to restore it, give "
            f'--amends {found[0]} --void "" --set confirmed=true.'
        )


def _warn_of_corrected(marks: Sequence[Entry], warn: Warn) -> None:
    def more(found: Sequence[object]) -> str:
        return f" The same goes for {plural(len(found) - 1, 'other')}." if len(found) > 1 else ""

    if found := [mark.id for mark in marks if sounds.is_proposal(mark)]:
        warn(f"Mark {found[0]} is a proposal that a row corrects, so it is now void.{more(found)}")
    if found := [mark.id for mark in marks if not sounds.is_proposal(mark)]:
        warn(
            f"Mark {found[0]} is confirmed and still applies, though a row of its pattern overlaps "
            f"it; if the row corrects it, give --amends {found[0]} --void REASON.{more(found)}"
        )


def _author(entry: Entry) -> str:
    """An amendment is not signed by whoever made the mark that it replaces."""
    return entry.author if entry.id is None else ""


def _each(rows: Iterable[Entry], check: Callable[[Entry], object]) -> None:
    problems = []
    for row in rows:
        try:
            if row.start is None and row.kind != "equipment":
                raise row.error("has no start; give one.")
            check(row)
        except InputError as error:
            named = str(error).startswith(row.origin)
            problems.append(str(error) if named else f"{row.origin}: {error}")
    if problems:
        more = len(problems) - _MOST_NAMED
        ending = f"{more:,} more rows have errors, and nothing" if more > 0 else "Nothing"
        raise InputError(" ".join([*problems[:_MOST_NAMED], f"{ending} was stored."]))
