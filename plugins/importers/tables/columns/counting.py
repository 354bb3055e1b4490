"""Rows that count from a start, in a column of elapsed time or just by following each other."""

import re
from dataclasses import dataclass

import numpy as np

from railnoised import InputError
from railnoised_plugins.importers.tables.syntax.cells import Cells, Column, Floats
from railnoised_plugins.importers.tables.syntax.numbers import read_durations
from railnoised_plugins.importers.tables.syntax.timestamps import (
    BAD_DATE,
    UNDATED,
    Form,
    Notation,
    Stamps,
    read_stamps,
)

_WORDS = re.compile(r"[\s\"#]*(?!over|under)[a-z]{2,}[a-z ]{2}")


@dataclass(frozen=True, kw_only=True)
class Counting:
    """The way that a table counts time.

    `column` counts seconds, or else rows of one `interval`. It reads `zero` seconds at `start`, and
    goes back to 0 after `period`. Without it, each row follows the last by its length, which is in
    `lengths` or is the `interval`. If `restarts`, a row with a timestamp of its own is a new start.
    """

    start: str = ""
    restarts: bool = False
    column: int | None = None
    form: Form = Form(Notation.COUNTED, False, True, "s")  # noqa: RUF009
    zero: float = 0
    period: float = np.inf
    interval: float | None = None
    lengths: tuple[int, str] | None = None


class Stopwatch:
    """The source of timestamps for counted rows, which come piece by piece."""

    def __init__(self, counting: Counting, label: str) -> None:
        self._counting, self._label = counting, label
        self._elapsed, self._reading = 0.0, np.nan
        self._interruption = 0
        self._start = Stamps(np.array([UNDATED], np.int32), np.zeros(1), np.full(1, np.nan))
        if counting.start:
            self._start = read_stamps(Column.of([counting.start]), Notation.TEXT)
            self._start.clock -= counting.zero

    def stamps(self, cells: Cells, written: Stamps | None) -> Stamps:
        """`written` are the timestamps that some rows have."""
        counting, start = self._counting, self._start
        if counting.column is None:
            elapsed = self._counted(cells)
        else:
            column = cells.columns(counting.column)
            elapsed = self._unwrapped(
                read_stamps(column, counting.form.notation, unit=counting.form.unit).clock
            )
            elapsed *= counting.interval or 1
        latest = np.zeros(len(cells), np.intp)
        if written:
            own = (written.day != BAD_DATE) & ~np.isnan(written.clock + elapsed)
            days = np.r_[start.day, written.day[own]]
            dated = np.maximum.accumulate(np.arange(len(days)) * (days != UNDATED))
            start = Stamps(
                days[dated],
                np.r_[start.clock, (written.clock - elapsed)[own]],
                np.r_[start.offset, written.offset[own]],
            )
            latest = np.cumsum(own)
            self._start = Stamps(start.day[-1:], start.clock[-1:], start.offset[-1:])
        day = np.where(np.isnan(elapsed), BAD_DATE, start.day[latest]).astype(np.int32)
        return Stamps(day, start.clock[latest] + elapsed, start.offset[latest])

    def _unwrapped(self, readings: Floats) -> Floats:
        period, known = self._counting.period, ~np.isnan(readings)
        if np.isfinite(period) and known.any():
            steps = np.diff(np.r_[self._reading, readings[known]])
            self._reading = readings[known][-1]
            turns = self._elapsed + period * np.cumsum(steps < -period / 12)
            readings[known] += turns
            self._elapsed = turns[-1]
        return readings

    def _counted(self, cells: Cells) -> Floats:
        counting, blank = self._counting, cells.blank()
        text = np.zeros(len(cells), bool)
        for shape, rows, _ in cells.columns(0).shapes():
            text[rows] = bool(_WORDS.match(shape)) and not shape.startswith(("nan", "null"))
        counts = ~blank & ~text
        self._check_unbroken(cells, text, counts)
        lengths = np.full(len(cells), counting.interval or np.nan)
        if counting.lengths:
            own = read_durations(cells.columns(counting.lengths[0]), counting.lengths[1])
            lengths = np.where(np.isnan(own), lengths, own)
        if len(unknown := cells.line[counts & np.isnan(lengths)]):
            raise InputError(
                f"Line {unknown[0]} of {self._label} has neither a timestamp nor a length, so the "
                "times of later rows are unknown; fill in its length."
            )
        lengths[~counts] = 0
        ends = self._elapsed + np.cumsum(lengths)
        self._elapsed = ends[-1]
        return np.where(counts, (ends - lengths).round(6), np.nan)

    def _check_unbroken(self, cells: Cells, text: np.ndarray, counts: np.ndarray) -> None:
        """Words may end such a table. Rows after them could be of any time."""
        if not self._interruption and text.any():
            self._interruption = int(cells.line[text][0])
        if self._interruption and (cells.line[counts] > self._interruption).any():
            raise InputError(
                f"Line {self._interruption} of {self._label} interrupts rows that have no "
                "timestamps; save each recording as a file of its own."
            )
