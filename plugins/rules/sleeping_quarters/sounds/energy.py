"""The energy of rows, from which sounds are taken one after another."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from railnoised import Span
from railnoised.acoustics.decibels import percentile_level, to_energy, to_level
from railnoised.steps import Measured

Floats = NDArray[np.float64]
_SLIVER = 1e-3
# A steady sound wavers, so a loud second gives up what a quiet one lacked, but no more than this.
WAVERING = 2.0
# Typed times are rough, so a sound need not be there for quite all of its span.
_STEADY_PERCENT = 80
_AROUND = 600  # seconds either side of a sound that show the level without it


class Energy:
    """`left` is the mean energy of each row that has not been taken yet."""

    def __init__(self, data: Measured) -> None:
        rows, stored = data.rows, data.long_rows
        self.left = to_energy(rows[data.quantity])
        self._seconds, self._start, self._end = rows.seconds, rows.start, rows.end
        if len(stored):
            # The parts of a long row have its level, and must keep one level between them.
            source = (np.searchsorted(stored.start, rows.start + _SLIVER) - 1).clip(0)
            cut = (rows.start > stored.start[source] - _SLIVER) & (rows.start < stored.end[source])
            self._start = np.where(cut, stored.start[source], rows.start)
            self._end = np.where(cut, stored.end[source], rows.end)

    def most_steady(self, span: Span) -> float:
        """The highest level that a steady sound can have had, given what is left in its span."""
        rows, share = self._touching(span)
        if not len(share):
            return np.inf
        held, seconds = self.left[rows] / share, self._seconds[rows] * share
        return float(to_level(percentile_level(held, _STEADY_PERCENT, seconds))) + WAVERING

    def usual(self, span: Span) -> float:
        """The level of a span without the seconds that stand out from it."""
        rows, share = self._touching(span)
        if not len(share):
            return np.inf
        held, seconds = self.left[rows] / share, self._seconds[rows] * share
        plain = held <= percentile_level(held, 50, seconds) * to_energy(WAVERING)
        return float(to_level(np.average(held[plain], weights=seconds[plain])))

    def undisturbed(self, spans: Iterable[Span]) -> NDArray[np.intp]:
        """The numbers of the rows that none of these spans touches."""
        free = np.ones(len(self.left), dtype=bool)
        for span in spans:
            free[self._touching(span)[0]] = False
        return np.flatnonzero(free)

    def lasting(self, span: Span, undisturbed: NDArray[np.intp], level: float) -> float | None:
        """The background before, during and after a span, if that is well over a level."""
        own = self.within(span)
        if own.start == own.stop or not len(undisturbed):
            return None
        reach = max(1, round(_AROUND / self._seconds[own].mean()))
        at = int(np.searchsorted(undisturbed, own.start))
        before, after = undisturbed[max(at - reach, 0) : at], undisturbed[at : at + reach]
        quietest = np.inf
        for rows in (before, after, own):
            if len(held := self.left[rows]):
                quietest = min(quietest, percentile_level(held, 90, self._seconds[rows]))
                if quietest <= to_energy(level + WAVERING):
                    return None
        return float(to_level(quietest))

    def subtract(self, span: Span, level: float) -> None:
        """Take the energy of a steady sound."""
        rows, share = self._touching(span)
        held, energy = self.left[rows] / share, float(to_energy(level))
        ceiling = _ceiling(held, self._seconds[rows] * share, energy)
        most = min(ceiling, float(to_energy(level + WAVERING)))
        self.left[rows] = (held - np.minimum(held, most)) * share

    def lower(self, span: Span, level: float) -> None:
        """Bring the rows that lie in a span down to this mean, the loudest first."""
        rows = self.within(span)
        held = self.left[rows]
        self.left[rows] = np.minimum(
            held, _ceiling(held, self._seconds[rows], float(to_energy(level)))
        )

    def silence_edges(self, span: Span) -> None:
        """Take all the energy of the rows that lie only partly in a span."""
        rows, share = self._touching(span)
        self.left[rows] *= share > 1 - _SLIVER

    def within(self, span: Span) -> slice:
        """The rows that lie wholly in a span. Of any other, nobody knows which part was loud."""
        first = int(np.searchsorted(self._start, span.start - _SLIVER))
        return slice(first, max(first, int(np.searchsorted(self._end, span.end + _SLIVER))))

    def _touching(self, span: Span) -> tuple[slice, Floats]:
        """The rows that a span touches, and the share of each that it covers."""
        first = int(np.searchsorted(self._end, span.start + _SLIVER))
        rows = slice(first, max(first, int(np.searchsorted(self._start, span.end - _SLIVER))))
        start, end = self._start[rows], self._end[rows]
        covered = np.minimum(end, span.end) - np.maximum(start, span.start)
        return rows, np.maximum(covered, 1e-9) / (end - start)


def _ceiling(energies: Floats, seconds: Floats, mean: float) -> float:
    """The energy at which to cut these off, so that their mean is the one given."""
    if not len(energies):
        return np.inf
    order = np.argsort(energies)
    energies, seconds = energies[order], seconds[order]
    under = np.cumsum(energies * seconds) - energies * seconds
    over = np.cumsum(seconds[::-1])[::-1]
    wanted = mean * seconds.sum()
    first = int(np.searchsorted(under + energies * over, wanted))
    return float((wanted - under[first]) / over[first]) if first < len(energies) else np.inf
