"""Reading a log sheet."""

import time
from collections.abc import Container, Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, field_validator

from railnoised.model.errors import InputError, suggestion
from railnoised.model.sheet import Entry, Sheet
from railnoised.model.times import parse_time
from railnoised.operations.toml_file import read_toml
from railnoised.plugin.options import Options

_FORM = "write it as 2025-03-22T22:00:00"
_SAME_LEVEL = 0.051  # a mark has two decimals, and its copy may have one


class _File(Options):
    about: dict[str, Any] = Field(default_factory=dict)
    facts: dict[str, Any] = Field(default_factory=dict)
    log: list[dict[str, Any]] = Field(default_factory=list)


class _Entry(Options):
    model_config = ConfigDict(extra="allow")

    kind: str
    start: Any = None
    end: Any = None
    level: Annotated[float, Field(ge=-100, le=200)] | None = None
    note: str = ""
    void: str = ""
    instrument: str | None = None
    author: str = ""

    @field_validator("level", mode="before")
    @classmethod
    def _not_a_truth(cls, given: object) -> object:
        if isinstance(given, bool):
            raise ValueError("it should be a number of decibels")
        return given

    @field_validator("void", mode="before")
    @classmethod
    def _reason(cls, given: object) -> object:
        if isinstance(given, bool):
            return "no reason given" * given
        if isinstance(given, str) and given.strip().lower() in ("false", "no"):
            raise ValueError("any text voids the entry; give the reason, or remove the key")
        return given.strip() if isinstance(given, str) else given


def read_sheet(path: Path, zone: tzinfo) -> Sheet:
    """A sheet whose times without an offset are in this zone."""
    given = _File.parse(read_toml(path, repeated="log"), str(path))
    log = (
        _entry(keys, f"{path}, entry {number}", zone) for number, keys in enumerate(given.log, 1)
    )
    return Sheet(given.about, given.facts, tuple(log))


def with_marks(log: Sequence[Entry], marks: Sequence[Entry], facts: Container[str]) -> list[Entry]:
    """The record's marks and a sheet's entries as one log, for a rule that has these facts.

    A sheet written from the marks repeats them, and no entry may count twice. It may add to a mark
    or void it, but it cannot change its level or bring it back from being void.
    """
    alone, entries = [], list(log)
    for mark in marks:
        repeats = [place for place, entry in enumerate(entries) if _repeats(entry, mark)]
        agreeing = [place for place in repeats if not _levels_differ(entries[place], mark)]
        for place in agreeing or repeats:
            entries[place] = _completed(entries[place], mark, facts)
        if not repeats:
            alone.append(mark)
    return [*alone, *entries]


def _repeats(entry: Entry, mark: Entry) -> bool:
    own = mark.instrument in (entry.instrument or mark.instrument, None)
    same = (mark.kind, mark.start, mark.end) == (entry.kind, entry.start, entry.end)
    if mark.start is None or not (own and same):
        return False
    if mark.kind in ("weather", "note"):
        return bool(entry.void) or (mark.facts, mark.note) == (entry.facts, entry.note)
    # Another level may replace a void reading, or be that of another microphone position.
    other_facts = any(entry.facts.get(key, value) != value for key, value in mark.facts.items())
    return not (_levels_differ(entry, mark) and (mark.void or other_facts))


def _levels_differ(entry: Entry, mark: Entry) -> bool:
    if entry.level is None or mark.level is None:
        return False
    return abs(entry.level - mark.level) > _SAME_LEVEL


def _completed(entry: Entry, mark: Entry, facts: Container[str]) -> Entry:
    if _levels_differ(entry, mark) and not entry.void:
        raise entry.error(
            f"has the level {entry.level:g}, but {mark.label} at the same time has {mark.level:g}; "
            "correct the sheet, or amend the mark."
        )
    known = {key: value for key, value in mark.facts.items() if key in facts}
    return replace(
        entry,
        level=mark.level if entry.level is None else entry.level,
        note=entry.note or mark.note,
        void=entry.void or mark.void,
        instrument=entry.instrument or mark.instrument,
        facts={**(known if mark.kind in ("event", "background") else {}), **entry.facts},
    )


def _entry(keys: dict[str, Any], origin: str, zone: tzinfo) -> Entry:
    if "kind" not in keys:
        for key in (each for each in keys if suggestion(each, ["kind"]).endswith("?")):
            raise InputError(f"{origin}: unknown key '{key}'; did you mean 'kind'?")
    given = _Entry.parse(keys, origin)
    start, end = (_time(getattr(given, key), zone, f"{origin}, {key}") for key in ("start", "end"))
    kind = given.kind.strip().lower()
    if kind != "note" and end is None and _is_day(given.start):  # it would be taken as midnight
        raise InputError(f"{origin}, start: {given.start} needs its time; {_FORM}.")
    return Entry(
        kind,
        start,
        end,
        level=given.level,
        note=given.note,
        void=given.void,
        instrument=(given.instrument or "").strip() or None,
        author=given.author,
        facts=given.model_extra or {},
        origin=origin,
    )


def _is_day(given: object) -> bool:
    return (
        len(given.strip()) <= len("2025-03-22") if isinstance(given, str) else type(given) is date
    )


def _time(given: object, zone: tzinfo, where: str) -> float | None:
    if given is None:
        return None
    # A sheet must mean the same on the day that it is read again, so "12:08" and "-8h" will not do.
    dated = isinstance(given, str) and given.strip()[:4].isdigit()
    if not isinstance(given, datetime | date | str) or (isinstance(given, str) and not dated):
        raise InputError(f"{where}: {given} needs its date; {_FORM}.")
    try:
        return parse_time(given, zone, time.time())
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
