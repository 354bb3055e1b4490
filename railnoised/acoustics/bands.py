"""Octave and third-octave bands, on the base-ten series of IEC 61260-1."""

import math
import re
from dataclasses import dataclass

__all__ = ["Band", "band_of", "octaves", "third_octaves"]

_NOMINAL = (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)


@dataclass(frozen=True, order=True)
class Band:
    """The band centered on 10^(number/10) Hz, so 30 is 1 kHz. Frequencies are in Hz."""

    number: int
    per_octave: int = 3

    @property
    def centre(self) -> float:
        return float(10 ** (self.number / 10))

    @property
    def nominal(self) -> float:
        """The round center by which the band is known, such as 31.5."""
        decade, step = divmod(self.number, 10)
        return float(round(_NOMINAL[step] * 10.0**decade, 6))

    @property
    def lower(self) -> float:
        return float(self.centre / 10 ** (0.15 / self.per_octave))

    @property
    def upper(self) -> float:
        return float(self.centre * 10 ** (0.15 / self.per_octave))

    def quantity(self, level: str = "LZeq") -> str:
        """The name of a level in this band, such as `LZeq_31.5`."""
        return f"{level}_{self.nominal:g}"


def third_octaves(lowest: float = 20, highest: float = 20000) -> list[Band]:
    """The bands between two centers, nominal or exact, with both included."""
    return [Band(number) for number in range(_number(lowest), _number(highest) + 1)]


def octaves(lowest: float = 31.5, highest: float = 16000) -> list[Band]:
    """The octave bands between two centers, nominal or exact, with both included."""
    return [Band(band.number, 1) for band in third_octaves(lowest, highest) if band.number % 3 == 0]


def band_of(quantity: str, per_octave: int = 3) -> Band | None:
    """The band that a name such as `LZeq_31.5` stands for. A name does not tell its width."""
    named = re.fullmatch(r"L\w+_(\d+(\.\d+)?)", quantity)
    if not named or not float(named[1]):
        return None
    band = Band(_number(float(named[1])), per_octave)
    return band if math.isclose(float(named[1]), band.nominal, rel_tol=0.02) else None


def _number(frequency: float) -> int:
    return round(10 * math.log10(frequency))
