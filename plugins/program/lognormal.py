"""The statistics of a group of doses, which are taken as lognormal."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

_NORMAL = statistics.NormalDist()
_Z95 = _NORMAL.inv_cdf(0.95)


@dataclass(frozen=True)
class Lognormal:
    """A lognormal distribution fitted to `n` values: their logarithms' mean and deviation."""

    n: int
    mean: float
    deviation: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Self | None:
        """None for fewer than two values, or if one is zero and so has no logarithm."""
        if len(values) < 2 or min(values) <= 0:
            return None
        logarithms = [math.log(each) for each in values]
        return cls(len(values), statistics.fmean(logarithms), statistics.stdev(logarithms))

    @property
    def gm(self) -> float:
        return math.exp(self.mean)

    @property
    def gsd(self) -> float:
        return math.exp(self.deviation)

    @property
    def p95(self) -> float:
        return math.exp(self.mean + _Z95 * self.deviation)

    @property
    def utl(self) -> float:
        """The upper tolerance limit: with 95% confidence, 95% of all values are under it."""
        return math.exp(self.mean + tolerance_factor(self.n) * self.deviation)

    def share_over(self, limit: float) -> float | None:
        """None if the values are all alike, which says nothing of their spread."""
        if not self.deviation:
            return None
        return _NORMAL.cdf((self.mean - math.log(limit)) / self.deviation)


def tolerance_factor(n: int) -> float:
    """The one-sided factor K for 95% coverage with 95% confidence."""
    from scipy.special import nctdtrit

    return float(nctdtrit(n - 1, _Z95 * math.sqrt(n), 0.95)) / math.sqrt(n)
