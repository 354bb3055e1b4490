"""Reading a log sheet."""

import time
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, field_validator

from railnoised.model.errors import InputError, suggestion
from railnoised.model.sheet import Entry, Sheet
from railnoised.model.times import parse_time
from railnoised.operations.toml_file import read_toml
from railnoised.plugin.options import Options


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
        return "no reason given" * given if isinstance(given, bool) else given


def read_sheet(path: Path, zone: tzinfo) -> Sheet:
    """A sheet whose times without an offset are in this zone."""
    given = _File.parse(read_toml(path, repeated="log"), str(path))
    log = (
        _entry(keys, f"{path}, entry {number}", zone) for number, keys in enumerate(given.log, 1)
    )
    return Sheet(given.about, given.facts, tuple(log))


def _entry(keys: dict[str, Any], origin: str, zone: tzinfo) -> Entry:
    if "kind" not in keys:
        for key in (each for each in keys if suggestion(each, ["kind"]).endswith("?")):
            raise InputError(f"{origin}: unknown key '{key}'; did you mean 'kind'?")
    given = _Entry.parse(keys, origin)
    start, end = (_time(getattr(given, key), zone, f"{origin}, {key}") for key in ("start", "end"))
    return Entry(
        given.kind.strip().lower(),
        start,
        end,
        level=given.level,
        note=given.note,
        void=given.void,
        instrument=given.instrument,
        author=given.author,
        facts=given.model_extra or {},
        origin=origin,
    )


def _time(given: object, zone: tzinfo, where: str) -> float | None:
    if given is None:
        return None
    # A sheet must mean the same on the day that it is read again, so "12:08" and "-8h" will not do.
    dated = isinstance(given, str) and given.strip()[:4].isdigit()
    if not isinstance(given, datetime | date | str) or (isinstance(given, str) and not dated):
        raise InputError(f"{where}: {given} needs its date; write it as 2025-03-22T22:00:00.")
    try:
        return parse_time(given, zone, time.time())
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
