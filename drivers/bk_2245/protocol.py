"""WebXi's binary stream messages, and the sequences that they carry."""

import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from railnoised import InstrumentError

MAGIC = b"BK"
SEQUENCE_DATA, DATA_QUALITY, STATUS = 1, 2, 4
HEADER = struct.Struct("<2sHHHIQ")
"""Magic, length of the rest of the header, type, content version, reserved, time in ticks."""
CLIPPED, SETTLING, INVALID, OVERRUN = 2, 4, 8, 16
ANALOGUE_OVERLOAD, DIGITAL_OVERLOAD = 1, 2
UNDER_RANGE = 4

_THIRD_OCTAVES = (
    "12.5 16 20 25 31.5 40 50 63 80 100 125 160 200 250 315 400 500 630 800 1000 1250 1600 2000 "
    "2500 3150 4000 5000 6300 8000 10000 12500 16000 20000"
)
_BROADBAND = re.compile(r"L[ABCZ](eq|peak|[FS](max|min))")
_SPECTRUM = re.compile(r"CPB(L[ABCZ]eq)")


@dataclass(frozen=True)
class Sequence:
    quantities: tuple[str, ...]
    """One for a broadband level, and one per band for a spectrum."""
    quality_id: int | None


@dataclass(frozen=True)
class Data:
    ticks: int
    blocks: Mapping[int, tuple[int, ...]]
    """Hundredths of a dB by sequence id."""


@dataclass(frozen=True)
class Quality:
    flags: Mapping[int, int]
    """By quality id. They hold until the next message about that id."""


@dataclass(frozen=True)
class Status:
    kind: int
    value: int


Message = Data | Quality | Status


def ticks_per_second(family: object) -> int:
    """`TimeFamily` holds the exponents of 2, 3, 5 and 7, from its top byte down."""
    if not isinstance(family, int) or not 0 < family < 2**32:
        raise InstrumentError(f"The meter gives its TimeFamily as {family!a}, which is not valid.")
    twos, threes, fives, sevens = family.to_bytes(4, "big")
    return int(2**twos * 3**threes * 5**fives * 7**sevens)


def member(node: Any, *path: str) -> Any:
    """A part of a JSON tree, whose names ignore case. None if it is not there."""
    for name in path:
        children = node.items() if isinstance(node, dict) else ()
        node = next((child for key, child in children if key.lower() == name.lower()), None)
    return node


def logging_sequences(tree: Any) -> dict[int, Sequence]:
    """The levels in the group `Logging` whose names say what they are, and that LAeq can join."""
    group = member(tree, "SLM", "Logging")
    nodes = group if isinstance(group, dict) else {}
    laeq = next((node for node in nodes.values() if member(node, "Name") == "LAeq"), None)
    found: dict[int, Sequence] = {}
    for key, node in nodes.items():
        alike = all(member(node, k) == member(laeq, k) for k in ("StreamType", "PeriodTime"))
        if laeq and alike and key.isdecimal() and member(node, "DataType") == "Int16":
            quantities = _quantities(str(member(node, "Name")), member(node, "VectorLength"))
            quality = member(node, "QualityId")
            if quantities:
                found[int(key)] = Sequence(quantities, quality if type(quality) is int else None)
    return found


def _quantities(name: str, length: object) -> tuple[str, ...]:
    if _BROADBAND.fullmatch(name) and length in (None, 0, 1):
        return (name,)
    # Octaves are left out: their names would pass for third octaves.
    if (spectrum := _SPECTRUM.fullmatch(name)) and length == 33:
        return tuple(f"{spectrum[1]}_{band}" for band in _THIRD_OCTAVES.split())
    return ()


def parse(payload: bytes) -> Iterator[Message]:
    """The messages in one WebSocket message. Types that say nothing about levels are skipped."""
    while payload:
        try:
            magic, rest, kind, _, _, ticks = HEADER.unpack_from(payload)
            (length,) = struct.unpack_from("<I", payload, 4 + rest)
            content, payload = payload[8 + rest : 8 + rest + length], payload[8 + rest + length :]
            if magic != MAGIC or rest < HEADER.size - 4 or len(content) != length:
                raise ValueError
            message = _content(kind, ticks, content)
        except (struct.error, ValueError):
            raise InstrumentError("The meter's stream holds a message that is not WebXi.") from None
        if message:
            yield message


def _content(kind: int, ticks: int, content: bytes) -> Message | None:
    if kind == SEQUENCE_DATA:
        return Data(ticks, dict(_blocks(content)))
    if kind == DATA_QUALITY:
        (count,) = struct.unpack_from("<H", content)
        return Quality(dict(struct.unpack_from("<hh", content, 4 + 8 * n) for n in range(count)))
    if kind == STATUS:
        return Status(*struct.unpack_from("<4xh2xi", content))
    return None


def _blocks(content: bytes) -> Iterator[tuple[int, tuple[int, ...]]]:
    count, compression = struct.unpack_from("<Hb", content)
    offset = 4
    for _ in range(count):
        sequence, length = struct.unpack_from("<hI", content, offset)
        if compression or length % 2:
            raise ValueError
        if length:
            yield sequence, struct.unpack_from(f"<{length // 2}h", content, offset + 6)
        offset += 6 + length
