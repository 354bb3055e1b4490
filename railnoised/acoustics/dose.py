"""Noise dose and the time-weighted average, for any criterion and exchange rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railnoised.acoustics.decibels import rounded

__all__ = ["CRITERION_SECONDS", "DoseSettings"]

CRITERION_SECONDS = 8 * 3600


@dataclass(frozen=True)
class DoseSettings:
    """A dosimeter's three settings, in dB."""

    criterion: float
    exchange_rate: float
    threshold: float

    def permitted_seconds(self, levels: ArrayLike) -> NDArray[np.float64]:
        """How long each level takes to make a dose of 100%."""
        excess = np.asarray(levels, dtype=np.float64) - self.criterion
        return np.asarray(CRITERION_SECONDS / np.exp2(excess / self.exchange_rate))

    def dose(self, levels: ArrayLike, seconds: ArrayLike) -> float:
        """The dose in percent. Levels under the threshold add nothing."""
        shares = np.asarray(seconds, dtype=np.float64) / self.permitted_seconds(levels)
        return float(100 * shares[rounded(levels) >= self.threshold].sum())

    def twa(self, dose: float) -> float | None:
        """The steady 8-hour level that gives this dose, or None for no dose."""
        if dose <= 0:
            return None
        return self.criterion + self.exchange_rate * math.log2(dose / 100)
