"""The regulations' arithmetic, on one level for each second. Silence is minus infinity."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

HOUR = 3600
EIGHT_HOURS = 8 * HOUR
SILENCE = -np.inf
MAY_BE_MISSING = 0.01
# A meter shows tenths of a decibel, and a figure is compared in tenths: half of one for each.
ROUNDING = 0.105


@dataclass(frozen=True)
class Truth:
    """What a perfect measurement gives, followed by what the two allowances would make of it.

    A margin is the distance to the nearest limit of the rule, and is negative for a fail.
    """

    figures: list
    margins: list

    @property
    def verdict(self):
        return "pass" if self.margins[0] >= 0 else "fail"

    def allows(self, verdict):
        if verdict == "pass":
            return max(self.margins) >= -ROUNDING
        return min(self.margins) <= ROUNDING

    def may_reach(self, level):
        return max(self.figures) >= level - ROUNDING

    def may_stay_under(self, level):
        return min(self.figures) <= level + ROUNDING


def energy(levels):
    return 10 ** (np.asarray(levels) / 10)


def decibels(energies):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energies)


def together(one, other):
    return decibels(energy(one) + energy(other))


def leq(levels, axis=None):
    return decibels(energy(levels).mean(axis))


def in_every_eight_hours(values):
    """The sum over each 480 minutes, wherever they start (49 CFR 228.309(h))."""
    running = np.concatenate([[0], np.cumsum(values)])
    return running[EIGHT_HOURS:] - running[:-EIGHT_HOURS]


def dose_rate(levels):
    """49 CFR 227 Appendix A: 1 at 90 dB(A), doubling every 5 dB, and nothing under 80."""
    return np.where(levels >= 80, 2 ** ((levels - 90) / 5), 0)


def level_of_rate(rate):
    return 90 + 1.661 * decibels(rate)


def twa(levels):
    return float(level_of_rate(dose_rate(levels).sum() / EIGHT_HOURS))


def too_loud(levels):
    """49 CFR 227.105(c) and (d), for continuous noise."""
    return levels.max() > 120 or (levels > 115).sum() > 5


def l90(levels):
    return np.sort(levels)[len(levels) // 10]


def adjusted_average(maxima, minutes):
    """40 CFR 201.26."""
    return leq(maxima) + decibels(len(maxima) / minutes)


def upper_confidence_limit(levels):
    """49 CFR 229.121(a)(1)."""
    count = len(levels)
    return np.mean(levels) + stdtrit(count - 1, 0.99) * np.std(levels, ddof=1) / count**0.5
