"""Whether two descriptions are of the same instrument."""

import re

from railnoised.model.measurements.reading import Identity
from railnoised.steps.equipment.entry import Equipment

Described = Equipment | Identity


def same_serial(one: Described, other: Described) -> bool:
    return bool(_plain(one.serial)) and _plain(one.serial) == _plain(other.serial)


def differ(one: Described, other: Described) -> bool:
    """Whether two entries, or two of a record's identities, give another make, model or serial.

    Entries also differ by their class.
    """
    if len({e.accuracy_class for e in (one, other) if isinstance(e, Equipment)} - {None}) > 1:
        return True
    names = [(one.maker, other.maker), (one.model, other.model)]
    if same_serial(one, other):  # a driver and a file may word one meter's name differently
        return not all(_alike(*pair) for pair in names)
    pairs = [(_plain(a), _plain(b)) for a, b in (*names, (one.serial, other.serial))]
    return any(a and b and a != b for a, b in pairs)


def contradicts(stated: Described, logged: Described) -> bool:
    """Whether the record is of another meter. People shorten names, so those count loosely."""
    if _plain(stated.serial) and _plain(logged.serial):
        return not same_serial(stated, logged)
    if not logged.maker:  # a generic driver names itself, not the meter
        return False
    if stated.model and logged.model:
        return not _alike(stated.model, logged.model)
    initials = {_plain(each.maker)[:1] for each in (stated, logged)}  # "B&K" is Brüel & Kjær
    return len(initials) > 1 and not _alike(stated.maker, logged.maker)


def _alike(one: str, other: str) -> bool:
    return _plain(one) in _plain(other) or _plain(other) in _plain(one)


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold()).lstrip("0")
