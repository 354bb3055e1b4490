"""The equipment that a record's marks state for today, and when its certificates run out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.formatting import plural
from railnoised.model.names import parent_of
from railnoised.model.sheet import Entry, Sheet
from railnoised.model.times import local_time
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.steps.equipment.entry import ROLES, Equipment
from railnoised.steps.equipment.identity import differ
from railnoised.steps.equipment.inventory import Inventory

_WARNING_DAYS = 31


@dataclass(frozen=True)
class InUse:
    """A meter or a calibrator in use, with the days that its certificate has left."""

    equipment: Equipment
    days_left: int | None

    @property
    def subject(self) -> str:
        """Its role, and its instrument if its mark names one."""
        return " of ".join(filter(None, (self.equipment.role, self.equipment.entry.instrument)))

    @property
    def warning(self) -> str | None:
        """From a month before the certificate lapses."""
        if self.days_left is None or self.days_left > _WARNING_DAYS:
            return None
        stated = self.equipment
        name = " of ".join(filter(None, (stated.name, stated.entry.instrument)))
        return (
            f"The certificate of the {name} {'was' if self.days_left < 0 else 'is'} valid through "
            f"{stated.valid_through}, and later results are not firm. Have it calibrated, and "
            "state the new date in a new equipment mark."
        )

    def as_json(self) -> dict[str, Any]:
        stated = self.equipment
        return {
            "role": stated.role,
            "instrument": stated.entry.instrument,
            "description": str(stated),
            "mark": stated.entry.id,
            "certified": stated.certified and stated.certified.isoformat(),
            "valid_through": stated.valid_through and stated.valid_through.isoformat(),
            "days_left": self.days_left,
            "warning": self.warning,
        }


def in_use(record: Record, marks: Iterable[Entry], now: float) -> list[InUse]:
    """What these marks state now for the meters that the station has."""
    if not (stated := tuple(mark for mark in marks if mark.kind == "equipment")):
        return []
    evidence = Evidence(sheet=Sheet(log=stated), record=record, zone=record.zone)
    found: dict[tuple[int | None, str], InUse] = {}
    for instrument in _meters(record):
        inventory = Inventory(evidence, instrument)
        for each in (each for role in ROLES for each in inventory.at(role, now)):
            left = (each.valid_through - inventory.day(now)).days if each.valid_through else None
            found[each.entry.id, str(each)] = InUse(each, left)
    return list(found.values())


def dated(record: Record, mark: Entry, now: float) -> Entry:
    """A new equipment mark, which starts now if it cannot have applied all along.

    Another device replaces the one stated before, and must not take over its past measurements.
    """
    if mark.start is not None or mark.amends is not None:
        return mark
    new = Equipment.of(mark)
    earlier = [
        old
        for old in (Equipment.of(each) for each in record.marks() if _is_stated(each))
        if old.role == new.role and old.entry.instrument == mark.instrument
    ]
    if any(old.entry.start is not None or differ(old, new) for old in earlier):
        return replace(mark, start=now // 1)
    return mark


def described_equipment(mark: Entry, zone: tzinfo) -> str | None:
    """An equipment mark in words, with when it applies. None if it is no valid one."""
    try:
        stated = Equipment.of(mark)
    except InputError:
        return None
    parts = [
        str(stated),
        stated.valid_through and f"valid through {stated.valid_through}",
        f"for {mark.instrument or 'every instrument'}",
        "at all times" if mark.start is None else f"from {local_time(mark.start, zone)}",
        mark.span and f"until {local_time(mark.span.end, zone)}",
    ]
    return ", ".join(str(part) for part in parts if part)


def time_left(days: int) -> str:
    return f"lapsed {plural(-days, 'day')} ago" if days < 0 else f"{plural(days, 'day')} left"


def _is_stated(mark: Entry) -> bool:
    return mark.kind == "equipment" and not mark.void


def _meters(record: Record) -> list[str]:
    """The instruments with levels, or with no rows yet, less those that have left the station."""
    starts = record.events(kinds=["start", "reload"], limit=1, newest_first=True)
    present = starts[0].data.get("instruments", {}) if starts else {}
    logged = [name for name in record.instruments() if not present or parent_of(name) in present]
    waiting = [name for name in present if name not in map(parent_of, logged)]
    meters = [n for n in logged if any(q.unit == "dB" for q in record.quantities(n).values())]
    return [*meters, *waiting] or [""]
