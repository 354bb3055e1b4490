"""Reading a log sheet."""

import time
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, field_validator

from railnoised.model.errors import InputError, closest
from railnoised.model.sheet import Entry, Sheet
from railnoised.model.times import parse_time
from railnoised.operations.toml_file import read_toml
from railnoised.plugin.options import Options
from railnoised.steps.facts import Number

_FORM = "write it as 2025-03-22T22:00:00"


class SheetKeys(Options):
    """A sheet's tables as written. Only a report reads `photo` and `sketch`."""

    about: dict[str, Any] = Field(default_factory=dict)
    facts: dict[str, Any] = Field(default_factory=dict)
    log: list[dict[str, Any]] = Field(default_factory=list)
    photo: list[dict[str, Any]] = Field(default_factory=list)
    sketch: list[dict[str, Any]] = Field(default_factory=list)


class _EntryKeys(Options):
    model_config = ConfigDict(extra="allow")

    kind: str
    start: Any = None
    end: Any = None
    level: Annotated[Number, Field(ge=-100, le=200)] | None = None
    note: str = ""
    void: str = ""
    instrument: str | None = None
    author: str = ""

    @field_validator("void", mode="before")
    @classmethod
    def _reason(cls, given: object) -> object:
        if isinstance(given, bool):
            return "no reason given" if given else ""
        if isinstance(given, str) and given.strip().lower() in ("false", "no"):
            raise ValueError("any text voids the entry; give the reason, or remove the key")
        return given.strip() if isinstance(given, str) else given


def read_keys(path: Path) -> SheetKeys:
    return SheetKeys.parse(read_toml(path, repeated=("log", "photo", "sketch")), str(path))


def read_sheet(path: Path, zone: tzinfo, keys: SheetKeys | None = None) -> Sheet:
    """A sheet whose times without an offset are in this zone. `keys` were read from it before."""
    given = keys or read_keys(path)
    log = (
        _entry(keys, f"{path}, entry {number}", zone) for number, keys in enumerate(given.log, 1)
    )
    return Sheet(given.about, given.facts, tuple(log))


def _entry(keys: dict[str, Any], origin: str, zone: tzinfo) -> Entry:
    if "kind" not in keys:
        for key in (each for each in keys if closest(each, ["kind"])):
            raise InputError(f"{origin}: unknown key '{key}'; did you mean 'kind'?")
    if str(keys.get("kind")).strip().lower() == "equipment" and isinstance(keys.get("level"), list):
        keys = {"levels" if key == "level" else key: value for key, value in keys.items()}
    given = _EntryKeys.parse(keys, origin)
    start, end = (_time(getattr(given, key), zone, f"{origin}, {key}") for key in ("start", "end"))
    kind = given.kind.strip().lower()
    # A day alone would be taken as midnight.
    if kind not in ("note", "equipment") and end is None and _is_day(given.start):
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
