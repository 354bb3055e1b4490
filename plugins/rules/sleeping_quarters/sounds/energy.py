"""The energy of rows, from which sounds are taken one after another."""

import numpy as np
from numpy.typing import NDArray

from railnoised import Span
from railnoised.acoustics.decibels import percentile_level, to_energy, to_level
from railnoised.steps import Measured

Floats = NDArray[np.float64]
_SLIVER = 1e-3
# A steady sound wavers, so a loud second gives up what a quiet one lacked, but no more than this.
_WAVERING = 2.0
# Typed times are rough, so a sound need not be there for quite all of its span.
_STEADY_PERCENT = 80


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
        held = percentile_level(
            self.left[rows] / share, _STEADY_PERCENT, self._seconds[rows] * share
        )
        return float(to_level(held)) + _WAVERING

    def subtract(self, span: Span, level: float) -> None:
        """Take the energy of a steady sound."""
        rows, share = self._touching(span)
        held, energy = self.left[rows] / share, float(to_energy(level))
        ceiling = _ceiling(held, self._seconds[rows] * share, energy)
        most = min(ceiling, float(to_energy(level + _WAVERING)))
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
