"""Lutron's frames: 16 bytes that hold one display, without a checksum."""

import re
from typing import Literal, NamedTuple

# A level in dB on the upper display, or a dose in percent on the lower. Neither is negative.
_FRAME = re.compile(rb"\x024(117|203)0([0-3])(\d{8})\r")
_LENGTH = 16


class Display(NamedTuple):
    kind: Literal["level", "dose"]
    value: float


class Decoder:
    """A decoder of the stream. It drops a frame with any other unit or with anything but digits."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Display]:
        data = self._rest + data
        self._rest = data[1 - _LENGTH :]  # too short to hold a frame again
        displays = (
            Display("level" if unit == b"117" else "dose", int(digits) / 10 ** int(decimals))
            for unit, decimals, digits in _FRAME.findall(data)
        )
        # What is sent out of range is not documented, and no such meter shows 0 or 999.9 dB.
        return [each for each in displays if each.kind == "dose" or 10 <= each.value <= 150]
