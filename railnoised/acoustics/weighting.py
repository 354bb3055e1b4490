"""The frequency weightings, by their formulas: A, C and Z of IEC 61672-1, and B of ANSI S1.4."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["HIGH_CORNER", "LOW_CORNERS", "weighting"]

# In Hz. Each weighting is first-order high-pass filters at its corners, then two first-order
# low-pass filters at the high corner.
LOW_CORNERS = {
    "A": (20.598997, 20.598997, 107.65265, 737.86223),
    "B": (20.598997, 20.598997, 158.48932),
    "C": (20.598997, 20.598997),
}
HIGH_CORNER = 12194.217


def weighting(curve: str, frequencies: ArrayLike) -> NDArray[np.float64]:
    """The decibels that the curve A, B, C or Z adds at each frequency in Hz; 0 at 1 kHz.

    The standards' tables are this at the bands' exact centers, not at the nominal ones.
    """
    hertz = np.asarray(frequencies, dtype=np.float64)
    if curve == "Z":
        return np.zeros_like(hertz)
    if curve not in LOW_CORNERS:
        raise ValueError(f"{curve!r} is not a frequency weighting; choose from A, B, C, Z.")
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(_power(curve, hertz) / _power(curve, np.asarray(1000.0))))


def _power(curve: str, hertz: NDArray[np.float64]) -> NDArray[np.float64]:
    power = (1 + (hertz / HIGH_CORNER) ** 2) ** -2
    for corner in LOW_CORNERS[curve]:
        power = power * hertz**2 / (hertz**2 + corner**2)
    return power
