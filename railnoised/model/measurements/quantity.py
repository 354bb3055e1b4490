"""What can be measured, in which unit, and how it combines over time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from railnoised.model.errors import InputError, suggestion


class Combine(StrEnum):
    """The way that a quantity's rows make one value for a longer time."""

    ENERGY_MEAN = "energy mean"
    MAXIMUM = "maximum"
    MINIMUM = "minimum"
    MEAN = "mean"
    VECTOR_MEAN = "vector mean"
    SUM = "sum"
    LAST = "last"
    DOSE_MEAN = "dose mean"
    """The steady level that gives the same dose. A value of 0 is time without dose."""


# Quantities share a table, a CSV header and a JSON object with these.
_RESERVED = {"t", "time", "start", "end", "duration", "measured", "seconds", "flags", "coverage"}
_RESERVED |= {"instrument", "rowid", "oid"}


@dataclass(frozen=True)
class Quantity:
    """A column of the record. A value outside `plausible` is kept, and its row is flagged."""

    name: str
    unit: str
    combine: Combine
    decimals: int = 2
    plausible: tuple[float, float] = (-1e9, 1e9)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]{0,47}", self.name):
            raise InputError(
                f"{self.name!r} cannot name a quantity: use a letter, then letters, digits, _ or ."
            )
        if self.name.lower() in _RESERVED:
            raise InputError(f"'{self.name}' is reserved, so give the quantity another name.")
        if not 0 <= self.decimals <= 6:
            raise InputError(f"The quantity '{self.name}' must keep 0 to 6 decimals.")

    @property
    def exchange_rate(self) -> float:
        """The decibels that double the dose of a `DOSE_MEAN`: 5, or the 3 of `LavgQ3`."""
        return _OTHER_RATES.get(self.name, 5)


_OTHER_RATES = {f"LavgQ{rate}": rate for rate in (3, 4, 6)}
_OTHERS = {
    each.name: each
    for each in (
        *(Quantity(n, "dB", Combine.DOSE_MEAN, 2, (-100, 200)) for n in ("Lavg", *_OTHER_RATES)),
        Quantity("dose", "%", Combine.LAST, 3, (0, 1e7)),
        Quantity("twa", "dB", Combine.LAST, 2, (-100, 200)),
        Quantity("wind_speed", "m/s", Combine.MEAN, 3, (0, 120)),
        Quantity("wind_gust", "m/s", Combine.MAXIMUM, 3, (0, 120)),
        Quantity("wind_direction", "degrees", Combine.VECTOR_MEAN, 1, (0, 360)),
        Quantity("temperature", "degC", Combine.MEAN, 2, (-90, 90)),
        Quantity("humidity", "%", Combine.MEAN, 2, (0, 105)),
        Quantity("pressure", "hPa", Combine.MEAN, 2, (300, 1200)),
        Quantity("hvac_running", "", Combine.MEAN, 3, (0, 1)),
        Quantity("rain", "mm", Combine.SUM, 3, (0, 1000)),
    )
}
_LEVEL = re.compile(r"L[ABCZ](?P<detector>eq|Ieq|peak|[FSI](max|min)?)(_\d+(\.\d+)?)?")
_COMMON_LEVELS = ("LAeq", "LCeq", "LZeq", "LAF", "LAS", "LAFmax", "LASmax", "LCpeak")


@lru_cache(maxsize=1024)
def standard_quantity(name: str) -> Quantity | None:
    """The quantity that a conventional name such as `LAFmax` or `LZeq_31.5` stands for."""
    if not (level := _LEVEL.fullmatch(name)):
        return _OTHERS.get(name)
    if level["detector"].endswith(("max", "peak")):
        combine = Combine.MAXIMUM
    else:
        combine = Combine.MINIMUM if level["detector"].endswith("min") else Combine.ENERGY_MEAN
    return Quantity(name, "dB", combine, 2, (-100, 200))


def find_quantity(name: str, declared: Mapping[str, Quantity] | None = None) -> Quantity:
    """A declared or standard quantity, or an error that suggests one."""
    if found := (declared or {}).get(name) or standard_quantity(name):
        return found
    known = [*_COMMON_LEVELS, *_OTHERS, *(declared or {})]
    raise InputError(f"'{name}' is not a standard or declared quantity; {suggestion(name, known)}")
