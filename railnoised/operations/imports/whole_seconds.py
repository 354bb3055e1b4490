"""Combining rows that are shorter than a second."""

from dataclasses import replace

import numpy as np

from railnoised.model.measurements.series import INSTANT, Series

# A logger's second may run a little short, and is still a second.
_SHORT = 0.9


class WholeSeconds:
    """A combiner of one instrument's rows, which holds back a second that may go on.

    A second that is only partly covered stays as short as its rows: no time is invented.
    """

    def __init__(self) -> None:
        self._held: Series | None = None

    def add(self, rows: Series) -> Series:
        if self._held is not None:
            rows, self._held = Series.joined([self._held, rows]), None
        short = rows.end - rows.start < _SHORT
        if not short.any():
            return rows
        cuts = np.unique(np.ceil(rows.start[short]))
        owners = np.searchsorted(rows.start, cuts - INSTANT) - 1
        parts = rows.split(cuts[short[owners]])
        short = short[np.searchsorted(rows.start, parts.start, side="right") - 1]
        second = np.floor(parts.start + INSTANT)
        continues = np.r_[False, short[1:] & short[:-1] & (second[1:] == second[:-1])]
        firsts = np.flatnonzero(~continues)
        if short[-1]:
            self._held = parts.take(slice(firsts[-1], None))
            parts, firsts = parts.take(slice(firsts[-1])), firsts[:-1]
        return _combined(parts, firsts)

    def finish(self) -> Series:
        held, self._held = self._held, None
        return Series.joined([]) if held is None else _combined(held, np.array([0]))


def _combined(rows: Series, firsts: np.ndarray) -> Series:
    """One row for each group of rows, given the index at which each group begins."""
    if len(firsts) == len(rows):
        return rows
    start = rows.start[firsts]
    edges = np.r_[start, np.inf]
    values = {name: rows.totals(name).grouped(edges).on(edges).values for name in rows.values}
    return replace(
        rows,
        start=start,
        end=np.maximum.reduceat(rows.end, firsts),
        seconds=np.add.reduceat(rows.seconds, firsts),
        flags=np.bitwise_or.reduceat(rows.flags, firsts),
        values=values,
    )
