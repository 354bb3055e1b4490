"""The GM1356's HID reports: eight bytes each way, without a checksum."""

from dataclasses import dataclass
from typing import Self

READ, SET, ACKNOWLEDGED = 0xB3, 0x56, 0xC4
RANGES = ("30-130", "30-80", "50-100", "60-110", "80-130")
_FAST, _MAXIMUM, _C = 0x40, 0x20, 0x10


@dataclass(frozen=True)
class Settings:
    """What the meter's settings byte says."""

    weighting: str = "A"
    time_weighting: str = "fast"
    range: str = RANGES[0]
    holds_maximum: bool = False

    @classmethod
    def of(cls, byte: int) -> Self:
        weighting, time_weighting = "C" if byte & _C else "A", "fast" if byte & _FAST else "slow"
        return cls(weighting, time_weighting, RANGES[byte & 0x0F], bool(byte & _MAXIMUM))

    @property
    def byte(self) -> int:
        return (
            RANGES.index(self.range)
            | (_C if self.weighting == "C" else 0)
            | (_FAST if self.time_weighting == "fast" else 0)
            | (_MAXIMUM if self.holds_maximum else 0)
        )


def report(*start: int) -> bytes:
    return bytes(start).ljust(8, b"\0")


def parse(data: bytes) -> tuple[float, Settings] | None:
    """The level and the settings, or None for a report that is no reading, such as a late C4."""
    tenths = int.from_bytes(data[:2])
    if len(data) != 8 or not 0 < tenths < 0x600 or data[2] & 0x0F >= len(RANGES):
        return None
    return tenths / 10, Settings.of(data[2])
