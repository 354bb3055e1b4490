"""Arrays in which NaN means "no value", and their way to and from JSON."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Mask = NDArray[np.bool_]

MISSING = "\N{EN DASH}"


def plain(value: float | None, decimals: int = 2) -> float | None:
    """A number for JSON, which has no NaN or infinity."""
    if value is None or not math.isfinite(value):
        return None
    return round(float(value), decimals) + 0.0


def whole(hertz: float) -> float:
    """A nominal frequency for JSON: 500, but 31.5."""
    return int(hertz) if hertz == int(hertz) else float(hertz)


def floats(values: Iterable[float | None]) -> Floats:
    return np.array([np.nan if value is None else value for value in values], dtype=np.float64)


def text(value: float | None, decimals: int = 1) -> str:
    """A number for a table."""
    number = plain(value, decimals)
    return MISSING if number is None else f"{number:.{decimals}f}"


def hertz_label(hertz: float) -> str:
    return f"{hertz / 1000:g}k" if hertz >= 1000 else f"{hertz:g}"
