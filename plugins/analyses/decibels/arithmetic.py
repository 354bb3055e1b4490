"""Combining and subtracting levels or spectra, as energy."""

from collections.abc import Sequence
from typing import TypeVar, cast

import numpy as np

from railnoised import InputError
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised_plugins.analyses.shared.spectrum import Spectrum, check_lined_up
from railnoised_plugins.analyses.shared.values import Floats

Levels = TypeVar("Levels", float, Spectrum)


def add(first: Levels, *others: Levels) -> Levels:
    """The level, or the spectrum, of sounds that are heard together."""
    total = to_level(_energies([first, *others]).sum(axis=0))
    return _like(first, total)


def subtract(total: Levels, part: Levels) -> Levels:
    """What is left of a total without a part of it, such as the background."""
    whole, taken = _energies([total, part])
    if (taken >= whole).any():
        where = f" at {total.hz[taken >= whole][0]:g} Hz" if isinstance(total, Spectrum) else ""
        raise InputError(f"Nothing is left{where}: the part must be quieter than the total.")
    return _like(total, to_level(whole - taken))


def _like(model: Levels, levels: Floats) -> Levels:
    result: object = Spectrum(model.hz, levels) if isinstance(model, Spectrum) else float(levels[0])
    return cast("Levels", result)


def _energies(terms: Sequence[float | Spectrum]) -> Floats:
    spectra = [(f"spectrum {n}", t) for n, t in enumerate(terms, 1) if isinstance(t, Spectrum)]
    if 0 < len(spectra) < len(terms):
        raise InputError("Levels and spectra cannot be mixed; give all as one or as the other.")
    check_lined_up(spectra)
    return to_energy(np.array([t.levels if isinstance(t, Spectrum) else [t] for t in terms]))
