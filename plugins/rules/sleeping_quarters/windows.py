"""Every eight-hour window of a period, from running sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from railnoised import Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured

Floats = NDArray[np.float64]
EIGHT_HOURS = 8 * 3600.0
MOST_LEFT_OUT = EIGHT_HOURS / 2


@dataclass(frozen=True)
class Window:
    """One stretch of eight hours.

    `energy` is in units of one second at 0 dB; `measured` and `removed` are seconds.
    Where most of a window is left out, the little that remains is no eight-hour level. Such a
    window is `padded`: its left-out time counts as silence. It is judged as it stands only as a
    `last resort`, when the period has no `whole` window.
    """

    span: Span
    energy: float
    measured: float
    removed: float
    kind: Literal["whole", "padded", "last resort"] = "whole"

    @property
    def averaged(self) -> float:
        """The seconds that the level is a mean of."""
        return self.measured + self.removed * (self.kind == "padded")

    @property
    def counted(self) -> float:
        """The same, with the gaps."""
        return max(EIGHT_HOURS - self.removed * (self.kind != "padded"), self.averaged)

    @property
    def level(self) -> float | None:
        """The Leq of what was measured."""
        return float(to_level(self.energy / self.averaged)) if self.measured > 1e-6 else None

    @property
    def lower_bound(self) -> float | None:
        """The Leq if every gap had been silent."""
        return None if self.level is None else float(to_level(self.energy / self.counted))

    @property
    def coverage(self) -> float:
        return min(1.0, (self.measured + self.removed) / EIGHT_HOURS)


@dataclass(frozen=True)
class Windows:
    """Windows by their starts. A period of eight hours or less has just one."""

    start: Floats
    end: Floats
    energy: Floats
    measured: Floats
    removed: Floats

    @classmethod
    def of(cls, data: Measured, starts: Floats | None = None) -> "Windows":
        rows, removed = data.rows, np.array(data.removed).reshape(-1, 2)
        starts = _candidates(data, removed) if starts is None else starts
        ends = np.minimum(starts + EIGHT_HOURS, data.span.end)

        def within(first: Floats, last: Floats, amounts: Floats) -> Floats:
            if not len(amounts):
                return np.zeros(len(starts))
            knots = np.column_stack([first, last]).ravel()
            sums = np.repeat(np.cumsum(np.r_[0, amounts]), 2)[1:-1]
            gained: Floats = np.interp(ends, knots, sums) - np.interp(starts, knots, sums)
            return gained.clip(0)

        return cls(
            starts,
            ends,
            within(rows.start, rows.end, to_energy(rows[data.quantity]) * rows.seconds),
            within(rows.start, rows.end, rows.seconds),
            within(removed[:, 0], removed[:, 1], removed[:, 1] - removed[:, 0]),
        )

    def __getitem__(self, index: int) -> Window:
        span = Span(float(self.start[index]), float(self.end[index]))
        energy, measured, removed = (
            float(each[index]) for each in (self.energy, self.measured, self.removed)
        )
        return Window(span, energy, measured, removed)

    def notable(self, vacant: Sequence[Span] = ()) -> list[Window]:
        """The windows that can decide a verdict: the loudest of each kind, and the least covered.

        One that ran on into a `vacant` day would judge a night by its last hours alone.
        """
        whole = self.removed <= MOST_LEFT_OUT + 1e-6
        for span in vacant:
            for edge in (self.start, self.end):
                whole &= (edge <= span.start + 1e-3) | (edge >= span.end - 1e-3)
        accounted = self.measured + self.removed
        fair = whole if whole.any() else self.removed <= self.removed.min() + 1e-6
        divisors = (self.measured, np.maximum(EIGHT_HOURS - self.removed, self.measured))
        found = [self._loudest(divisor, fair) for divisor in divisors]
        if not whole.any():
            found = [replace(window, kind="last resort") for window in found]
        if not whole.all():
            divisors = (accounted, np.maximum(EIGHT_HOURS, accounted))
            found += [replace(self._loudest(each, ~whole), kind="padded") for each in divisors]
        least = int(np.argmin(accounted))
        return [*found, self[least] if whole[least] else replace(self[least], kind="padded")]

    def _loudest(self, divisor: Floats, among: NDArray[np.bool_]) -> Window:
        scores = np.where(among, self.energy / np.maximum(divisor, 1e-6), -1)
        return self[int(np.argmax(scores >= scores.max() * (1 - 1e-9)))]


def loudest_of(notable: Sequence[Window], min_coverage: float) -> tuple[Window, float]:
    """The window to judge by, and the coverage of the least covered one."""
    coverage = min(window.coverage for window in notable)
    complete = coverage >= min_coverage - 1e-9

    def loudness(window: Window) -> float:
        level = window.level if complete else window.lower_bound
        return -np.inf if level is None else round(level, 7)

    least = min(window.removed for window in notable if window.kind != "padded")
    any_whole = any(window.kind == "whole" for window in notable)
    usable = [
        window
        for window in notable
        if window.kind != "last resort" or (not any_whole and window.removed <= least + 1e-6)
    ]
    usable.sort(key=lambda window: (window.kind == "padded", window.span))
    return max(usable, key=loudness), coverage


def _candidates(data: Measured, removed: Floats) -> Floats:
    """Sums change slope only where an edge of the window meets that of a row or an exclusion."""
    first, last = data.span.start, max(data.span.start, data.span.end - EIGHT_HOURS)
    if last == first:
        return np.array([first])
    edges = np.unique(np.r_[data.rows.start, data.rows.end, removed.ravel()])
    return np.unique(np.clip(np.r_[first, last, edges, edges - EIGHT_HOURS], first, last))
