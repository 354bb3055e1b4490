"""Levels by octave or third-octave band."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railnoised import InputError, listing
from railnoised.acoustics.bands import Band
from railnoised.acoustics.decibels import energy_sum
from railnoised.acoustics.weighting import weighting
from railnoised_plugins.analyses.shared.values import Floats, plain, whole

CURVES = ("A", "B", "C", "Z")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Levels by band, made with `Spectrum.of`. `hz` are nominal centers in ascending order."""

    hz: Floats
    levels: Floats

    @classmethod
    def of(cls, hz: Iterable[float], levels: Iterable[float]) -> "Spectrum":
        """Centers may be nominal or exact, in base ten or two, and in any order."""
        bands, values = [band_at(each).nominal for each in hz], list(levels)
        if len(bands) != len(values) or not bands:
            raise InputError(
                f"The bands do not line up: {len(bands)} frequencies but {len(values)} levels; "
                "give one level for each band."
            )
        if twice := [each for each in bands if bands.count(each) > 1]:
            raise InputError(f"The {twice[0]:g} Hz band is given twice; give each band once.")
        order = np.argsort(bands)
        return cls(np.array(bands)[order], np.array(list(map(checked_level, values)))[order])

    @property
    def overall(self) -> float:
        return energy_sum(self.levels)

    def weighted(self, to: str, *, given: str = "Z") -> "Spectrum":
        """The spectrum with the weighting `to`, of levels that have the weighting `given`."""
        if to not in CURVES or given not in CURVES:
            raise InputError("A frequency weighting is one of A, B, C and Z.")
        exact = [band_at(each).centre for each in self.hz]
        return Spectrum(self.hz, self.levels + weighting(to, exact) - weighting(given, exact))

    def between(self, lowest: float, highest: float) -> "Spectrum":
        """The bands whose nominal centers lie in a range, with its ends."""
        inside = (self.hz >= lowest) & (self.hz <= highest)
        if not inside.any():
            raise InputError(
                f"No band lies from {lowest:g} to {highest:g} Hz; the spectrum runs from "
                f"{self.hz[0]:g} to {self.hz[-1]:g} Hz."
            )
        return Spectrum(self.hz[inside], self.levels[inside])

    def as_json(self) -> list[dict[str, Any]]:
        pairs = zip(self.hz, self.levels, strict=True)
        return [{"hz": whole(hz), "level": plain(level)} for hz, level in pairs]


def band_at(hertz: float) -> Band:
    if 0.9 <= hertz <= 110_000:
        band = Band(round(10 * math.log10(hertz)))
        if math.isclose(hertz, band.centre, rel_tol=0.03):
            return band
    raise InputError(
        f"{hertz:g} Hz is not the center of an octave or third-octave band; use centers such as "
        "400, 500 and 630."
    )


def checked_level(level: float) -> float:
    if not -100 <= level <= 200:
        raise InputError(
            f"{level:g} dB is not a possible sound level; give one from -100 to 200 dB."
        )
    return float(level)


def check_lined_up(spectra: Sequence[tuple[str, Spectrum]]) -> None:
    """Refuse spectra, each with its name, unless they have the same bands."""
    every = {float(hz) for _, spectrum in spectra for hz in spectrum.hz}
    for name, spectrum in spectra:
        if lacking := [f"{hz:g} Hz" for hz in sorted(every - set(spectrum.hz.tolist()))]:
            raise InputError(
                f"The bands do not line up: {name} lacks {listing(lacking, 6)}; give "
                "each the same bands, of the same width."
            )
