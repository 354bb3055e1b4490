"""Where a quantity is kept in a sensor, and the maps of known sensors."""

import struct
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from railnoised_drivers.no_code.source import Source

Address = Annotated[int, Field(ge=0, le=255)]
_LAYOUTS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


class Register(Source):
    number: int = Field(alias="register", ge=0, le=0xFFFF)
    """The first register, as numbered on the wire: a manual's 40001 is 0."""

    function: Literal[3, 4] = 3
    """3 for a holding register, 4 for an input register."""

    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    """What it holds."""

    low_word_first: bool = False
    """The order of the two registers of a 32-bit value."""

    address: Address | None = None
    """The sensor's address, where several share the bus."""

    @property
    def count(self) -> int:
        return struct.calcsize(_LAYOUTS[self.type]) // 2

    def decode(self, words: Sequence[int]) -> float | None:
        ordered = reversed(words) if self.low_word_first else words
        (raw,) = struct.unpack(_LAYOUTS[self.type], struct.pack(f">{self.count}H", *ordered))
        return self.value(raw)


class Preset(NamedTuple):
    maker: str
    model: str
    baud: int
    address: int
    registers: Mapping[str, Mapping[str, Any]]
    pause: float = 0


# Only what the makers' own pages state. Look-alikes differ, some by a factor of ten.
PRESETS = {
    "dfrobot-sen0483": Preset(
        "DFRobot", "SEN0483", 9600, 2, {"wind_speed": {"register": 0, "scale": 0.1}}
    ),
    "dfrobot-sen0482": Preset(
        "DFRobot", "SEN0482", 9600, 2, {"wind_direction": {"register": 0, "scale": 0.1}}
    ),
    # The pause is not the maker's: one user's firmware reports that it needs over 200 ms.
    "dfrobot-sen0657": Preset(
        "DFRobot",
        "SEN0657",
        4800,
        1,
        {"wind_speed": {"register": 0x01F4, "scale": 0.1}},
        pause=0.25,
    ),
    # Its weightings are not stated, so its level gets a name that no rule will take for LAF.
    "sonbest-sm7901": Preset(
        "Sonbest", "SM7901", 9600, 1, {"noise_level": {"register": 0, "scale": 0.1, "unit": "dB"}}
    ),
}
