"""The keys that an entry has by its kind, whichever rule reads it."""

from railnoised.model.errors import suggestion
from railnoised.model.sheet import Entry, rule_named
from railnoised.plugin.registry import Registry
from railnoised.steps.equipment.entry import Equipment
from railnoised.steps.periods.shift_entry import ShiftEntry
from railnoised.steps.periods.sound_entry import SoundEntry


def rule_facts(entry: Entry, registry: Registry) -> set[str]:
    """Check the entry's own keys, and return the others, which must be facts of a rule."""
    keys = set(entry.facts)
    if entry.kind in ("weather", "note"):
        return set()
    if entry.kind in ("equipment", "shift"):
        if not entry.void:
            (Equipment if entry.kind == "equipment" else ShiftEntry).of(entry)
        return set()
    if entry.kind == "sound":
        if not entry.void:
            SoundEntry.of(entry)
        return set()
    if entry.kind == "occupied":
        if not entry.void:
            refuse_stray_keys(entry)
        return set()
    if entry.kind == "calibration":
        if not isinstance(entry.facts.get("adjusted", False), bool):
            raise entry.error("needs true or false for 'adjusted'.")
        return keys - {"adjusted"}
    if (named := rule_named(entry)) is None:
        return keys
    if named not in (known := [offer.name for offer in registry.offers("rule")]):
        raise entry.error(f"names the unknown rule '{named}'; {suggestion(str(named), known)}")
    return keys - {"rule"}


def refuse_stray_keys(occupied: Entry) -> None:
    if occupied.level is not None:
        raise occupied.error(
            "has a level, but it only says when the quarters were in use; put the level in an "
            "event."
        )
    for key in sorted(occupied.facts):
        known = ("start", "end", "instrument", "note", "void")
        raise occupied.error(f"has the unknown key '{key}'; {suggestion(key, known)}")
