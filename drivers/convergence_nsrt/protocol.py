"""The NSRT's commands. A reply is bare data: no header, length or checksum."""

import math
import struct
from datetime import UTC, datetime, timedelta
from enum import IntEnum

from railnoised import InstrumentError

HEADER = struct.Struct("<III")
READ = 0x8000_0000
ACK = b"\x06"
WEIGHTINGS = "CAZ"
TIME_CONSTANTS = {"fast": 0.125, "slow": 1.0}
EPOCH = datetime(1904, 1, 1, tzinfo=UTC)


class Item(IntEnum):
    LEVEL = 0x10
    LEQ = 0x11
    TEMPERATURE = 0x12
    WEIGHTING = 0x20
    SAMPLE_RATE = 0x21
    TIME_CONSTANT = 0x22
    MODEL = 0x31
    SERIAL = 0x32
    FIRMWARE = 0x33
    CALIBRATED = 0x34
    MADE = 0x35
    LABEL = 0x36

    @property
    def layout(self) -> struct.Struct:
        return struct.Struct("<" + _FORMATS.get(self, "f"))


_TEXTS = (Item.MODEL, Item.SERIAL, Item.FIRMWARE, Item.LABEL)
_FORMATS = {Item.WEIGHTING: "B", Item.SAMPLE_RATE: "H", Item.CALIBRATED: "Q", Item.MADE: "Q"}
_FORMATS |= dict.fromkeys(_TEXTS, "32s")


def read_command(item: Item) -> bytes:
    return HEADER.pack(READ | item, 0, item.layout.size)


def write_command(item: Item, value: float) -> bytes:
    return HEADER.pack(item, 0, item.layout.size) + item.layout.pack(value)


def out_of_step(item: Item, reply: bytes) -> InstrumentError:
    what = item.name.lower().replace("_", " ")
    return InstrumentError(
        f"The reply {reply.hex(' ')} cannot be the meter's {what}; "
        "check that this is an NSRT _Dev and that nothing else has its port open."
    )


def text(item: Item, reply: bytes) -> str:
    found = reply.partition(b"\0")[0].decode("latin-1")
    if not (found.isascii() and found.isprintable()):
        raise out_of_step(item, reply)
    if item is Item.MODEL and not found.startswith("NSRT"):
        raise out_of_step(item, reply)
    return found


def number(item: Item, reply: bytes) -> float:
    """A setting must be one that exists. A measurement may be NaN or infinite."""
    value: float = item.layout.unpack(reply)[0]
    if (
        (item is Item.WEIGHTING and value >= len(WEIGHTINGS))
        or (item is Item.SAMPLE_RATE and value not in (32000, 48000))
        or (item is Item.TIME_CONSTANT and not (math.isfinite(value) and value > 0))
    ):
        raise out_of_step(item, reply)
    return value


def date(seconds: float) -> str | None:
    """The ISO date of a time in seconds since 1904, if it is one at which the meter existed."""
    if not 3e9 < seconds < 1e10:
        return None
    return (EPOCH + timedelta(seconds=seconds)).date().isoformat()
