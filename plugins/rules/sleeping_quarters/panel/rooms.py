"""Which meters of a record stand at a bedside, and when people sleep there."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from railnoised import Evidence, InputError, Record, Span
from railnoised.steps import Hours, Meter

LEVELS = ("LAeq", "LAS", "LAF")
_RULE = "sleeping-quarters"
_NOON_TO_NOON = "12:00-12:00"
_SHORTEST_SLEEP = 6 * 3600


@dataclass(frozen=True)
class Room:
    """A bedside meter, the meter outside if there is one, and the `hours` of its watches."""

    instrument: str
    outside: str | None = None
    hours: tuple[str, ...] = ()

    def days(self, evidence: Evidence) -> list[Span]:
        """Pieces that cover all of the rows, the newest first."""
        return self._periods(evidence, _NOON_TO_NOON)[::-1]

    def sleeps(self, evidence: Evidence) -> list[Span]:
        """The times of occupancy, or else the watches' periods, or else whole days, in order."""
        occupied = {each.span for each in evidence.entries("occupied", self.instrument)}
        daily = (self._periods(evidence, each) for each in self.hours or [_NOON_TO_NOON])
        return sorted(set(filter(None, occupied)) or {span for each in daily for span in each})

    def _periods(self, evidence: Evidence, hours: str) -> list[Span]:
        meter = Meter(replace(evidence, instrument=self.instrument), *LEVELS)
        try:
            return [span for span, count in meter.periods(hours) if count == 1]
        except InputError:  # the first of them is still to come
            return []


def is_about_quarters(record: Record) -> bool:
    """Whether a watch or a mark says so; or, where nothing says otherwise, a night was logged."""
    watches = _watches(record)
    if any(watch["rule"] == _RULE for watch in watches):
        return True
    kinds = {mark.kind for mark in record.marks()}
    if kinds & {"sound", "occupied"}:
        return True
    if watches or "shift" in kinds:
        return False
    extents = (record.extent(name) for name in level_meters(record))
    return any(extent and extent.seconds >= _SHORTEST_SLEEP for extent in extents)


def room_of(evidence: Evidence, chosen: tuple[str, str | None] | None) -> Room | None:
    """The two meters that were `chosen`, or else those that the record makes likely."""
    # The dashboard imports this module as it starts, only to ask whether it has a tab.
    from railnoised_plugins.rules.sleeping_quarters.attribution import meters

    assert evidence.record
    if not (known := level_meters(evidence.record)):
        return None
    watches = [each for each in _watches(evidence.record) if each["rule"] == _RULE]
    try:
        instrument, outside = chosen or meters(evidence)
    except InputError:
        watched = (each for each in watched_meters(evidence.record) if each in known)
        instrument, outside = meters(replace(evidence, instrument=next(watched, known[0])))
    own = (
        each.get("facts", {}) for each in watches if each.get("instrument") in (None, instrument)
    )
    hours = (TypeAdapter(Hours).validate_python(each["hours"]) for each in own if each.get("hours"))
    return Room(instrument, outside, tuple(hours))


def watched_meters(record: Record) -> list[str]:
    named = (each.get("instrument") for each in _watches(record) if each["rule"] == _RULE)
    return list(dict.fromkeys(filter(None, named)))


def level_name(record: Record, instrument: str) -> str:
    return Evidence(record=record, instrument=instrument).choose(*LEVELS)[1]


def level_meters(record: Record) -> list[str]:
    return [name for name in record.instruments() if record.quantities(name).keys() & LEVELS]


def _watches(record: Record) -> list[Mapping[str, Any]]:
    latest = record.events(kinds=["start", "reload"], limit=1, newest_first=True)
    return [watch for event in latest for watch in event.data.get("watches", ())]
