"""Every eight-hour window of a period, from running sums."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railnoised import Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured

Floats = NDArray[np.float64]
EIGHT_HOURS = 8 * 3600.0


@dataclass(frozen=True)
class Window:
    """`energy` is in units of one second at 0 dB; `measured` and `removed` are seconds."""

    span: Span
    energy: float
    measured: float
    removed: float

    @property
    def level(self) -> float | None:
        """The Leq of what was measured."""
        return float(to_level(self.energy / self.measured)) if self.measured > 1e-6 else None

    @property
    def lower_bound(self) -> float | None:
        """The Leq if every gap had been silent."""
        counted = max(EIGHT_HOURS - self.removed, self.measured)
        return None if self.level is None else float(to_level(self.energy / counted))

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
            return np.maximum(np.interp(ends, knots, sums) - np.interp(starts, knots, sums), 0)

        return cls(
            starts,
            ends,
            within(rows.start, rows.end, to_energy(rows[data.quantity]) * rows.seconds),
            within(rows.start, rows.end, rows.seconds),
            within(removed[:, 0], removed[:, 1], removed[:, 1] - removed[:, 0]),
        )

    def __getitem__(self, index: int) -> Window:
        span = Span(float(self.start[index]), float(self.end[index]))
        sums = (self.energy, self.measured, self.removed)
        return Window(span, *(float(each[index]) for each in sums))

    def notable(self) -> list[Window]:
        """The loudest by level, the loudest by lower bound, and the least covered."""
        # Where most of a window is left out, the little that remains is no eight-hour level.
        fair = self.removed <= max(EIGHT_HOURS / 2, self.removed.min() + 1e-6)
        divisors = (self.measured, np.maximum(EIGHT_HOURS - self.removed, self.measured))
        scores = [self.energy / np.maximum(each, 1e-6) for each in divisors]
        scores.append(1 / (self.measured + self.removed + 1))
        return [self[_first_highest(score * fair)] for score in scores]


def _first_highest(scores: Floats) -> int:
    return int(np.argmax(scores >= scores.max() * (1 - 1e-9)))


def _candidates(data: Measured, removed: Floats) -> Floats:
    """Sums change slope only where an edge of the window meets that of a row or an exclusion."""
    first, last = data.span.start, max(data.span.start, data.span.end - EIGHT_HOURS)
    if last == first:
        return np.array([first])
    edges = np.unique(np.r_[data.rows.start, data.rows.end, removed.ravel()])
    starts = np.unique(np.clip(np.r_[first, last, edges, edges - EIGHT_HOURS], first, last))

    def excluded(times: Floats) -> NDArray[np.bool_]:
        after, before = (np.searchsorted(removed.ravel(), times + d) % 2 for d in (1e-3, -1e-3))
        return np.asarray(after & before == 1)

    # A window that ran on into an excluded day would judge a night by its last hours alone.
    clear = ~excluded(starts) & ~excluded(starts + EIGHT_HOURS)
    return starts[clear] if clear.any() else starts
