"""BSWA's frames: 02, an address, a kind, text, 03, a check byte, CR and LF."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import xor

from railnoised import Flag

COMMAND, DATA, ACCEPTED, REFUSED = b"C", b"A", b"\x06", b"\x15"
WEIGHTINGS, DETECTORS = "ABCZ", "FSI"
MODES = ("SPL", "peak", "Leq", "maximum", "minimum")
NOW = {"1": Flag.OVERLOAD, "2": Flag.UNDER_RANGE}
IN_INTEGRATION = {"3": Flag.OVERLOAD, "4": Flag.UNDER_RANGE}

# The address, the check byte and a refusal's code may be any byte, even a delimiter.
_FRAME = re.compile(rb"(?s)\x02.(?:\x15.{4}|[AC\x06\x15][ -~]{0,400})\x03.\r\n")
_LONGEST_FRAME = 407
_PROFILE = r"([0-3]),([0-2]),([0-4]),(\d{3}\.\d)"
_PROFILES = re.compile(rf"{_PROFILE},{_PROFILE},{_PROFILE}(?:,([0-4]))?")


@dataclass(frozen=True)
class Frame:
    address: int
    kind: bytes
    text: bytes = b""

    def __bytes__(self) -> bytes:
        checked = bytes([2, self.address]) + self.kind + self.text + b"\x03"
        return checked + bytes([reduce(xor, checked)]) + b"\r\n"


class Decoder:
    """A decoder of the frames whose check byte is right."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Frame]:
        data, frames, place, used = self._rest + data, [], 0, 0
        while found := _FRAME.search(data, place):
            frame = Frame(found[0][1], found[0][2:3], found[0][3:-4])
            if bytes(frame) == found[0]:
                frames.append(frame)
                place = used = found.end()
            else:
                place = found.start() + 1
        self._rest = data[used:][-_LONGEST_FRAME:]
        return frames


@dataclass(frozen=True)
class Profile:
    weighting: str
    detector: str
    mode: str
    level: float

    @property
    def quantity(self) -> str | None:
        """None for an Leq under Impulse, which may be either LAeq or LAIeq."""
        if self.mode == "Leq":
            return None if self.detector == "I" else f"L{self.weighting}eq"
        if self.mode == "peak":
            return f"L{self.weighting}peak"
        # The manual's SPL is the highest level in the second.
        return f"L{self.weighting}{self.detector}{'min' if self.mode == 'minimum' else 'max'}"


@dataclass(frozen=True)
class Answer:
    """An answer to `TPR`. Firmware from before March 2020 sends no `status`."""

    profiles: tuple[Profile, ...]
    status: str | None


def parse_profiles(text: bytes) -> Answer | None:
    """None for the answer to any other command, each of which has another number of fields."""
    if not (found := _PROFILES.fullmatch(text.decode("latin-1"))):
        return None
    fields = (found.groups()[first : first + 4] for first in (0, 4, 8))
    profiles = (
        Profile(
            WEIGHTINGS[int(weighting)], DETECTORS[int(detector)], MODES[int(mode)], float(level)
        )
        for weighting, detector, mode, level in fields
    )
    return Answer(tuple(profiles), found[13])
