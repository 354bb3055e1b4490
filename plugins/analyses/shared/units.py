"""Quantities as people type them, such as `100ft` or `50mph`. A bare length is in meters."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import BeforeValidator

from railnoised import InputError

FOOT = 0.3048
# The same as `railnoised.steps.MS_PER_MPH`, whose package is slow to import for one number.
MPH = 0.44704

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)")


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, such as length.

    `units` maps each spelling, in lower case, to its size in the unit of a bare number.
    """

    name: str
    units: Mapping[str, float]
    examples: str
    needs_unit: bool = False

    def parse(self, text: str) -> float:
        found = _QUANTITY.fullmatch(text.strip().lower().replace("\N{MINUS SIGN}", "-"))
        bare = found and not found[2] and not (self.needs_unit and float(found[1]))
        if found and (bare or found[2] in self.units):
            value = float(found[1]) * self.units.get(found[2], 1.0)
            if math.isfinite(value):
                return value
        raise InputError(f"'{text.strip()}' is not {self.name}; write it as {self.examples}.")

    def parse_list(self, text: str) -> tuple[float, ...]:
        return tuple(self.parse(each) for each in text.split(","))

    def parse_range(self, text: str) -> tuple[float, float]:
        """Both ends of `762-7773`, in order. One value is both ends."""
        ends = [self.parse(each) for each in re.split(r"(?<=\S)\s*-", text.strip(), maxsplit=1)]
        return min(ends), max(ends)

    def validate(self, given: object) -> object:
        """For pydantic, which also gets numbers from TOML and from Python."""
        try:
            return self.parse(given) if isinstance(given, str) else given
        except InputError:
            raise ValueError(f"write {self.name} as {self.examples}") from None


LENGTH = Dimension(
    "a length",
    {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "mi": 5280 * FOOT, "yd": 3 * FOOT}
    | dict.fromkeys(("ft", "feet", "'"), FOOT)
    | dict.fromkeys(("in", '"'), FOOT / 12),
    "30m or 100ft",
)
SPEED = Dimension(
    "a speed",
    {"m/s": 1, "mph": MPH, "ft/s": FOOT, "kn": 1852 / 3600}
    | dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6),
    "50mph, 80km/h or 22m/s",
    # Somebody who types 50 for a train does not mean meters per second.
    needs_unit=True,
)
SOUND_SPEED = replace(SPEED, examples="344 or 344m/s", needs_unit=False)
TIME = Dimension("a time", {"s": 1, "ms": 0.001, "min": 60}, "3.45s")
ANGLE = Dimension("an angle", {"deg": 1, "°": 1, "rad": 180 / math.pi}, "30 or 30deg")
FREQUENCY = Dimension("a frequency", {"hz": 1, "k": 1000, "khz": 1000}, "500, 500Hz or 1.25kHz")
DECIBELS = Dimension(
    "a level",
    dict.fromkeys(["db", *(f"db{each}" for c in "abcz" for each in (c, f"({c})"))], 1),
    "96 or 96dB",
)


def listed(given: object) -> object:
    """For pydantic: a string with commas, or one number, stands for a list."""
    if isinstance(given, str):
        return given.split(",")
    return [given] if isinstance(given, int | float) else given


Metres = Annotated[float, BeforeValidator(LENGTH.validate)]
MetresPerSecond = Annotated[float, BeforeValidator(SPEED.validate)]
SoundSpeed = Annotated[float, BeforeValidator(SOUND_SPEED.validate)]
Duration = Annotated[float, BeforeValidator(TIME.validate)]
Degrees = Annotated[float, BeforeValidator(ANGLE.validate)]
Decibels = Annotated[float, BeforeValidator(DECIBELS.validate)]
