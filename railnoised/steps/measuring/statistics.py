"""The ways in which rows make one figure: an energy mean, a maximum, an L90 and a dose."""

import math
from dataclasses import dataclass, replace

import numpy as np

from railnoised.acoustics.decibels import percentile_level, rounded, to_energy
from railnoised.acoustics.dose import DoseSettings
from railnoised.model.measurements.quantity import Combine
from railnoised.model.measurements.series import Floats, Series

_LOUDEST = 140.0  # the top of a dosimeter's range: 49 CFR 227.103(c)


class Statistic:
    """A way to make one figure of rows, for `bounds`. Each row has an amount, and silence has 0.

    `stand_ins` are the quantities that tell of a row which lacks the one judged, the best first.
    """

    stand_ins: tuple[str, ...] = ("LASmax", "LAS", "LAeq", "LAF", "LAFmax")

    def amounts(self, rows: Series, name: str) -> Floats:
        raise NotImplementedError

    def spread(self, rows: Series, name: str) -> tuple[Floats, Floats]:
        """The least and the most amounts of long rows, however the sound varied within them."""
        amounts = self.amounts(rows, name)
        return amounts, amounts

    def total(self, amounts: Floats) -> float:
        return float(amounts.sum())

    def beside(self, total: float, extras: list[float]) -> float:
        """A total with those of sounds that have no counted row."""
        return self.total(np.array([total, *extras]))

    def level(self, total: float, seconds: float) -> float:
        """The figure for a total over this many seconds."""
        return total


class Mean(Statistic):
    """The energy mean."""

    stand_ins = ("LAeq", "LAS", "LAF", "LASmax", "LAFmax")

    def amounts(self, rows: Series, name: str) -> Floats:
        return np.asarray(to_energy(rows[name]) * rows.seconds)

    def level(self, total: float, seconds: float) -> float:
        return 10 * math.log10(total / seconds) if total > 0 else -math.inf


class Maximum(Statistic):
    """The highest level."""

    stand_ins = ("LAFmax", "LASmax", "LAF", "LAS", "LAeq")

    def amounts(self, rows: Series, name: str) -> Floats:
        return np.asarray(to_energy(rows[name]))

    def spread(self, rows: Series, name: str) -> tuple[Floats, Floats]:
        amounts = self.amounts(rows, name)
        if rows.quantity(name).combine is Combine.MAXIMUM:
            return amounts, amounts
        return amounts, amounts * np.maximum(rows.seconds, 1)

    def total(self, amounts: Floats) -> float:
        return float(amounts.max(initial=0))

    def level(self, total: float, seconds: float) -> float:
        # Rounded, so that a level of 92.05 is still that after its trip through energy.
        return round(10 * math.log10(total), 9) if total > 0 else -math.inf


class L90(Maximum):
    """The level that nine samples in ten exceed."""

    def spread(self, rows: Series, name: str) -> tuple[Floats, Floats]:
        return Statistic.spread(self, rows, name)

    def total(self, amounts: Floats) -> float:
        return percentile_level(amounts, 90) if len(amounts) else 0.0

    def beside(self, total: float, extras: list[float]) -> float:
        """Samples are counted, not timed, so a missed one says nothing unless it has no bound."""
        return math.inf if math.inf in extras else total


@dataclass(frozen=True)
class Dose(Statistic):
    """The time-weighted average by a dosimeter's settings. Its amounts are doses in percent."""

    settings: DoseSettings

    def amounts(self, rows: Series, name: str) -> Floats:
        # A dosimeter's own average has had its threshold already, and 0 stands for no dose.
        settings = replace(self.settings, threshold=1) if _is_lavg(rows, name) else self.settings
        return _doses(settings, rows[name], rows.seconds)

    def spread(self, rows: Series, name: str) -> tuple[Floats, Floats]:
        """A row's energy gives the least dose when it comes in a burst as loud as the row's
        maximum, and the most when it is spread as thinly as the threshold allows.
        """
        if _is_lavg(rows, name):
            return super().spread(rows, name)
        levels, threshold = rows[name], self.settings.threshold
        highest = np.where(np.isnan(rows["LASmax"]), rows["LAFmax"], rows["LASmax"])
        bursts = np.maximum(np.nan_to_num(highest, nan=_LOUDEST), levels)
        counted = np.maximum(to_energy(levels) - to_energy(threshold), 0)
        room = np.maximum(to_energy(bursts) - to_energy(threshold), 1)
        thin = np.maximum(levels, threshold)
        reached = rounded(bursts) >= threshold
        most = _doses(self.settings, thin, rows.seconds * to_energy(levels - thin) * reached)
        if name == "LAS":  # an earlier release stored a dosimeter's Lavg under this name
            most = 100 * rows.seconds * reached / self.settings.permitted_seconds(levels)
        return _doses(self.settings, bursts, rows.seconds * counted / room), most

    def level(self, total: float, seconds: float) -> float:
        twa = self.settings.twa(total)
        return -math.inf if twa is None else twa


def _is_lavg(rows: Series, name: str) -> bool:
    return rows.quantity(name).combine is Combine.DOSE_MEAN


def _doses(settings: DoseSettings, levels: Floats, seconds: Floats) -> Floats:
    counted = rounded(levels) >= settings.threshold
    return np.where(counted, 100 * seconds / settings.permitted_seconds(levels), 0)
