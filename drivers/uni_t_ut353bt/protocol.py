"""The UT353BT's frames: AA BB, a length, the content and a sum of two bytes."""

import re
from typing import NamedTuple

WRITE, NOTIFY = "ff01", "ff02"
READ = b"\x5e"
TIME_WEIGHTINGS = {b"3": "slow", b"4": "fast"}

# 3B is sound, and 3D is dB(A). UNI-T's other meters send the same frame with other codes.
_READING = re.compile(rb"(?s)\xaa\xbb\x10\x01\x3b(.{6})dBA\x3d([34])(.)..")
_LEVEL = re.compile(rb" *\d{1,3}\.\d")


class Display(NamedTuple):
    """What the meter shows. `level` is None if that is not a number."""

    level: float | None
    time_weighting: str
    is_live: bool


def frame(content: bytes) -> bytes:
    start = b"\xaa\xbb" + bytes([len(content) + 2]) + content
    return start + sum(start).to_bytes(2)


SELECT = {"fast": frame(b"\x30\x43"), "slow": frame(b"\x30\x44")}


def parse(data: bytes) -> Display | None:
    """None for a notification that is damaged or no reading, as the first is said to be."""
    if not (match := _READING.fullmatch(data)) or frame(data[3:-2]) != data:
        return None
    level = float(match[1]) if _LEVEL.fullmatch(match[1]) else None
    return Display(level, TIME_WEIGHTINGS[match[2]], match[3] == b"\0")
