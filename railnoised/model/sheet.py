"""The field log: typed into a sheet file, or kept in the record as marks."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

from railnoised.model.errors import InputError, suggestion
from railnoised.model.span import Span

KINDS = (
    "calibration",
    "background",
    "event",
    "exclude",
    "weather",
    "note",
    "equipment",
    "shift",
    "sound",
    "occupied",
)


@dataclass(frozen=True)
class Entry:
    """One line of the log. With a `level` it stands on its own; without, the record is measured.

    `facts` holds every other key, such as `wind_mph` or `built`. `void` is the reason why the
    entry is listed but not used. A mark also has an `id`, an `author`, the time when it was
    `made` and perhaps the id of the mark that it `amends`.
    """

    kind: str
    start: float | None = None
    end: float | None = None
    _: KW_ONLY
    level: float | None = None
    note: str = ""
    void: str = ""
    instrument: str | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    author: str = ""
    id: int | None = None
    made: float | None = None
    amends: int | None = None
    origin: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise self.error(f"is of an unknown kind; {suggestion(self.kind, KINDS)}")
        if self.start is None and self.end is not None:
            raise self.error("has an end but no start; give both.")
        if self.start is not None and self.end is not None and self.end < self.start:
            raise self.error("ends before it starts; check its times and dates.")
        if self.kind == "exclude" and not self.span and not self.void:
            raise self.error("excludes nothing; give a start and a later end.")
        if self.kind == "occupied" and not self.span and not self.void:
            raise self.error("covers no time; give a start and a later end.")
        if self.level is not None and not (math.isfinite(self.level) and -100 <= self.level <= 200):
            raise self.error(f"has a level of {self.level}, which is not a sound level in dB.")

    @property
    def span(self) -> Span | None:
        """The time covered, or None for an instant or an entry without times."""
        if self.start is None or self.end is None or self.end == self.start:
            return None
        return Span(self.start, self.end)

    @property
    def label(self) -> str:
        """How a message names this entry."""
        where = self.origin or ("The entry" if self.id is None else f"Mark {self.id}")
        return f"{where} ({self.kind})"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.label} {problem}")


@dataclass(frozen=True)
class Sheet:
    """A log sheet: free text for the report, the rule's facts and the log."""

    about: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    log: tuple[Entry, ...] = ()

    def entries(self, kind: str) -> list[Entry]:
        """The entries of one kind that are not void: by time if all have one, else as written."""
        return list(self._by_kind.get(kind, ()))

    def for_rule(self, name: str) -> "Sheet":
        """The sheet without the entries that name another rule."""
        log = tuple(entry for entry in self.log if rule_named(entry) in (None, name))
        return self if len(log) == len(self.log) else replace(self, log=log)

    def position(self, entry: Entry) -> int:
        """Where this very entry is written in the log, or -1. Two entries may well be equal."""
        return self._positions.get(id(entry), -1)

    @cached_property
    def _by_kind(self) -> dict[str, list[Entry]]:
        kinds: dict[str, list[Entry]] = {}
        for entry in self.log:
            if not entry.void:
                kinds.setdefault(entry.kind, []).append(entry)
        for found in kinds.values():
            if all(entry.start is not None for entry in found):
                found.sort(key=lambda entry: (entry.start, entry.end or 0, entry.level or 0))
        return kinds

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {id(entry): position for position, entry in enumerate(self.log)}


def rule_named(entry: Entry) -> object:
    """The only rule that an event or a background is for, or None if it is for any."""
    return entry.facts.get("rule") if entry.kind in ("event", "background") else None


def was_adjusted(calibration: Entry) -> bool:
    """Whether the meter was adjusted just before this reading, as a new `full_scale` implies."""
    return calibration.facts.get("adjusted") is True or "full_scale" in calibration.facts


def times(entry: Entry) -> Span | None:
    """The entry's span, which is empty for an instant."""
    return None if entry.start is None else Span(entry.start, entry.end or entry.start)
