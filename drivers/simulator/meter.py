"""What a sound level meter or a dosimeter makes of the yard's sources."""

import numpy as np

from railnoised.acoustics.bands import third_octaves
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.acoustics.dose import DoseSettings
from railnoised.acoustics.weighting import weighting
from railnoised_drivers.simulator.chance import Floats, Integers, SeededRandom
from railnoised_drivers.simulator.yard import Sources

RUN_IN = 8
"""Seconds that the slow time weighting needs before its first good value."""

DOSIMETER = DoseSettings(criterion=90, exchange_rate=5, threshold=80)

_BANDS = third_octaves(6.3, 20000)
_HERTZ = np.array([band.centre for band in _BANDS])
_A, _C = (to_energy(weighting(curve, _HERTZ)) for curve in "AC")


def _spectrum(peak: float, rise: float, fall: float) -> Floats:
    """Band energies with an A-weighted sum of 1, sloping in dB an octave either side of a peak."""
    octaves = np.log2(_HERTZ / peak)
    shape = to_energy(np.minimum(rise * octaves, -fall * octaves))
    return np.asarray(shape / (shape * _A).sum())


_SPECTRA = {
    "air": _spectrum(100, 3, 4),
    "engine": _spectrum(63, 7, 4.5),
    "wheels": _spectrum(630, 2, 7),
    "horn": _spectrum(400, 30, 6),
    "impact": _spectrum(250, 4, 4),
    "squeal": _spectrum(3150, 16, 18),
    "blower": _spectrum(160, 5, 3),
    "voice": _spectrum(500, 9, 6),
}


def levels(sources: Sources, chance: SeededRandom, gain: float, bands: bool) -> dict[str, Floats]:
    flutter = to_energy(gain + 1.2 * (chance.each_second("flutter") - 0.5))

    def heard(shares: Floats) -> Floats:
        parts = (energy * (_SPECTRA[name] * shares).sum() for name, energy in sources.items())
        return flutter * sum(parts)

    energy = heard(_A)
    impulsive = sources["impact"] * flutter / energy
    slow = sum(np.roll(energy, ago) * (1 - 1 / np.e) * np.e**-ago for ago in range(RUN_IN - 1))
    laeq, lceq, las = to_level(energy), to_level(heard(_C)), to_level(slow)
    crest = chance.each_second("crest")
    lafmax = laeq + 0.8 + 1.5 * crest + 5 * impulsive
    lasmax = np.maximum(las, np.roll(las, 1)) + 0.2 * crest
    values = {
        "LAeq": laeq,
        "LCeq": lceq,
        "LZeq": to_level(heard(np.ones(len(_BANDS)))),
        "LAF": laeq + 1.6 * (chance.each_second("spot") - 0.5),
        "LAS": las,
        "LAFmax": lafmax,
        "LASmax": lasmax,
        "LCpeak": lceq + 10 + 3 * crest + 9 * impulsive,
    }
    if bands:
        for band, only in zip(_BANDS, np.eye(len(_BANDS)), strict=True):
            name = band.quantity()
            values[name] = to_level(heard(only)) + 2 * (chance.each_second(name) - 0.5)
    return {name: np.round(column, 1)[RUN_IN:] for name, column in values.items()}


def running_dose(las: Floats, shift: Integers) -> dict[str, Floats]:
    """The dose and TWA so far, starting again wherever the shift's number changes."""
    shares = 100 * (las >= DOSIMETER.threshold) / DOSIMETER.permitted_seconds(las)
    shifts = np.split(shares, np.flatnonzero(np.diff(shift)) + 1)
    dose = np.concatenate([np.cumsum(each) for each in shifts])
    doublings = np.log2(np.where(dose > 0, dose, np.nan) / 100)
    twa = DOSIMETER.criterion + DOSIMETER.exchange_rate * doublings
    return {"dose": np.round(dose, 3), "twa": np.round(twa, 1)}
