"""Every eight-hour window of a period, from running sums."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from railnoised import Flag, Series, Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured

Floats = NDArray[np.float64]
EIGHT_HOURS = 8 * 3600.0
MOST_LEFT_OUT = EIGHT_HOURS / 2
_SLIVER = 0.01
_UNBOUNDED = 1e30
_STAND_INS = ("LAeq", "LAS", "LAF", "LASmax", "LAFmax")


@dataclass(frozen=True)
class Window:
    """One stretch of eight hours.

    `energy` is in units of one second at 0 dB; `measured` and `removed` are seconds.
    Where most of a window is left out, the little that remains is no eight-hour level. Such a
    window is `padded`: its left-out time counts as silence. It is judged as it stands only as a
    `last resort`, when the period has no `whole` window.

    `excluded` is the energy and the seconds of the rows that exclusions took out. `unseen`
    is about how much more energy it may hold, to tell which windows need their `bounds`.
    """

    span: Span
    energy: float
    measured: float
    removed: float
    kind: Literal["whole", "padded", "last resort"] = "whole"
    excluded: tuple[float, float] = (0, 0)
    unseen: float = 0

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
        """The Leq of what was measured, which no exclusion raises."""
        return self._level(self.averaged, self.measured)

    @property
    def lower_bound(self) -> float | None:
        """The Leq if every gap had been silent."""
        return self._level(self.counted, max(EIGHT_HOURS - self.removed, self.measured))

    @property
    def all_sound(self) -> float | None:
        """The Leq with nothing excluded."""
        energy, seconds = self.energy + self.excluded[0], self.measured + self.excluded[1]
        return float(to_level(energy / seconds)) if seconds > 1e-6 else None

    def allowed(self, limit: float, *, silent_gaps: bool = False) -> float:
        """The `energy` at which its level, or its lower bound, would be at a limit."""
        seconds, beside_excluded = self.averaged, self.measured
        if silent_gaps:
            seconds, beside_excluded = self.counted, max(EIGHT_HOURS - self.removed, self.measured)
        mean = float(to_energy(limit))
        return max(mean * seconds, mean * (beside_excluded + self.excluded[1]) - self.excluded[0])

    def _level(self, seconds: float, beside_excluded: float) -> float | None:
        if self.measured <= 1e-6:
            return None
        together = (self.energy + self.excluded[0]) / (beside_excluded + self.excluded[1])
        return float(to_level(min(self.energy / seconds, together)))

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
    excluded: tuple[Floats, Floats]
    unseen: Floats

    @classmethod
    def of(cls, data: Measured, starts: Floats | None = None) -> "Windows":
        removed = np.array(data.removed).reshape(-1, 2)
        starts = _candidates(data, removed) if starts is None else starts
        ends = np.minimum(starts + EIGHT_HOURS, data.span.end)

        def within(first: Floats, last: Floats, amounts: Floats) -> Floats:
            if not len(amounts):
                return np.zeros(len(starts))
            if len(starts) == 1 and ends[0] - starts[0] == data.span.seconds:
                return np.array([amounts.sum()])
            knots = np.column_stack([first, last]).ravel()
            sums = np.repeat(np.cumsum(np.r_[0, amounts]), 2)[1:-1]
            gained: Floats = np.interp(ends, knots, sums) - np.interp(starts, knots, sums)
            return gained.clip(0)

        def totals(rows: Series) -> tuple[Floats, Floats]:
            energies = to_energy(rows[data.quantity]) * rows.seconds
            return within(rows.start, rows.end, energies), within(
                rows.start, rows.end, rows.seconds
            )

        energy, measured = totals(data.rows)
        left_out = within(removed[:, 0], removed[:, 1], removed[:, 1] - removed[:, 0])
        unseen = _unseen(data, starts, ends, energy) if len(starts) > 1 else np.zeros(1)
        return cls(starts, ends, energy, measured, left_out, totals(data.excluded), unseen)

    def __getitem__(self, index: int) -> Window:
        span = Span(float(self.start[index]), float(self.end[index]))
        energy, measured, removed, *excluded = (
            float(each[index])
            for each in (self.energy, self.measured, self.removed, *self.excluded)
        )
        return Window(
            span,
            energy,
            measured,
            removed,
            excluded=(excluded[0], excluded[1]),
            unseen=float(self.unseen[index]),
        )

    def mean(self, seconds: Floats, extra: Floats | float = 0) -> Floats:
        """Each window's mean energy over so many seconds, or with its excluded rows if less."""
        energy = self.energy + extra
        together = (energy + self.excluded[0]) / np.maximum(seconds + self.excluded[1], 1e-6)
        return np.minimum(energy / np.maximum(seconds, 1e-6), together)

    def notable(self, vacant: Sequence[Span] = ()) -> list[Window]:
        """The windows that can decide a verdict: the loudest by each measure, and the least
        covered.

        One that ran on into a `vacant` day would judge a night by its last hours alone.
        """
        whole = self.removed <= MOST_LEFT_OUT + 1e-6
        for span in vacant:
            for edge in (self.start, self.end):
                whole &= (edge <= span.start + 1e-3) | (edge >= span.end - 1e-3)
        accounted = self.measured + self.removed
        fair = whole if whole.any() else self.removed <= self.removed.min() + 1e-6
        divisors = (self.measured, np.maximum(EIGHT_HOURS - self.removed, self.measured))
        found = [self._loudest(self.mean(divisor), fair) for divisor in divisors]
        if self.unseen.any():
            capped = self.mean(self.measured, self.unseen)
            plain = (self.energy + self.unseen) / np.maximum(self.measured, 1e-6)
            found += [self._loudest(each, fair) for each in (capped, plain)]
        if not whole.any():
            found = [replace(window, kind="last resort") for window in found]
        if not whole.all():
            heard = (self.energy + self.unseen) / np.maximum(accounted, 1e-6)
            scores = [self.energy / np.maximum(accounted, each) for each in (1e-6, EIGHT_HOURS)]
            found += [replace(self._loudest(s, ~whole), kind="padded") for s in (*scores, heard)]
        others = [np.argmin(accounted)]
        if self.removed.any():
            others += [np.argmax(self.energy), np.argmax(self.energy + self.excluded[0])]
        found += [
            self[n] if whole[n] else replace(self[n], kind="padded") for n in map(int, others)
        ]
        return list(dict.fromkeys(found))

    def _loudest(self, scores: Floats, among: NDArray[np.bool_]) -> Window:
        scores = np.where(among, scores, -1)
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


def decisive(notable: Sequence[Window]) -> list[Window]:
    """The few windows of many days that set the least, the most or the coverage."""

    def most(window: Window, seconds: float, excluded: float = 0) -> float:
        return (window.energy + window.unseen + excluded) / max(seconds, 1e-6)

    scores: list[Callable[[Window], float]] = [
        lambda window: window.energy,
        lambda window: -window.coverage,
        lambda window: most(window, window.averaged),
        lambda w: min(most(w, w.averaged), most(w, w.measured + w.excluded[1], w.excluded[0])),
    ]
    return [max(notable, key=score) for score in scores]


def _candidates(data: Measured, removed: Floats) -> Floats:
    """Sums change slope only where an edge of the window meets that of a row or an exclusion."""
    first, last = data.span.start, max(data.span.start, data.span.end - EIGHT_HOURS)
    if last == first:
        return np.array([first])
    slivers = data.long_rows.start + _SLIVER, data.long_rows.end - _SLIVER
    edges = np.unique(np.r_[data.rows.start, data.rows.end, removed.ravel()])
    touching = np.r_[slivers[0] - EIGHT_HOURS, slivers[1]]
    return np.unique(np.clip(np.r_[first, last, edges, edges - EIGHT_HOURS, touching], first, last))


def _unseen(data: Measured, starts: Floats, ends: Floats, energy: Floats) -> Floats:
    def touched(rows: Series, amounts: Floats) -> Floats:
        sums = np.cumsum(np.r_[0, amounts])
        after = np.searchsorted(rows.start, ends - _SLIVER / 2)
        first = np.searchsorted(np.maximum.accumulate(rows.end), starts + _SLIVER / 2)
        return np.asarray(sums[after] - sums[first]).clip(0)

    rows, name, found = data.rows, data.quantity, np.zeros(len(starts))
    if len(long := data.long_rows):
        # A long row's sound may all lie in whichever part of it a window holds.
        source = (np.searchsorted(long.start, rows.start + _SLIVER / 2) - 1).clip(0)
        cut = (rows.start >= long.start[source] - _SLIVER / 2) & (rows.start < long.end[source])
        again = cut & np.r_[False, cut[:-1] & (np.diff(source) == 0)]
        seconds = np.where(cut, long.seconds[source], rows.seconds) * ~again
        ends_of = np.where(cut, long.end[source], rows.end)
        found += (
            touched(replace(rows, end=ends_of), to_energy(rows[name]) * seconds) - energy
        ).clip(0)
    for each in filter(len, (data.unused, data.displaced_rows, data.beside_tones)):
        levels = np.full(len(each), np.nan)
        for other in (name, *_STAND_INS):
            levels = np.where(np.isnan(levels), each[other], levels)
        found += touched(each, np.nan_to_num(to_energy(levels)) * each.seconds)
    for each in (rows, data.unused, data.displaced_rows):
        if (clipped := each.flagged(Flag.OVERLOAD)).any():
            found += _UNBOUNDED * touched(each, clipped.astype(float))
    for span, _ in data.misdated:
        found += _UNBOUNDED * ((ends > span.start) & (starts < span.end))
    return found
