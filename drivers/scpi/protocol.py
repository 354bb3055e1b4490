"""SCPI replies, as pure functions of bytes."""

import re

from railnoised import Identity, InstrumentError
from railnoised_drivers.no_code.source import number

INFINITY = 9.9e37
"""SCPI's number for a result beyond the range. 9.91e37 stands for none at all."""

_UNIT = re.compile(r"(?<=[0-9. ])[A-Za-z%][A-Za-z%/()]*$")


def text(reply: bytes) -> str:
    words = reply.decode("ascii", "replace").strip()
    if not words.isascii() or not words.replace("\t", " ").isprintable():
        raise InstrumentError(f"The reply {reply[:80]!r} is not text; check the line's settings.")
    return words


def identity(reply: bytes) -> Identity:
    fields = [field.strip() for field in text(reply).split(",", 3)]
    if len(fields) < 4:
        return Identity(model=text(reply))
    return Identity(maker=fields[0], model=fields[1], serial=fields[2], firmware=fields[3])


def field(reply: bytes, place: int | None, query: str) -> float:
    """The number in a reply's field, counted from 1. With no place there must be only one."""
    fields = [each.strip() for each in re.split("[,;]", text(reply))]
    if place is None and len(fields) > 1:
        raise InstrumentError(
            f"The reply to {query} has several fields, {text(reply)[:80]!r}; choose one by 'field'."
        )
    chosen = fields[(place or 1) - 1 :]
    if not chosen or (value := number(_UNIT.sub("", chosen[0]))) is None:
        raise InstrumentError(
            f"The reply to {query} has no number in field {place or 1}: {text(reply)[:80]!r}."
        )
    return value
