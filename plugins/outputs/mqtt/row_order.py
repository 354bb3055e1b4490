"""Numbering each instrument's rows in the order in which they were written."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from railnoised import InputError, Record, Series

_PAGE = 2000
_BOOKMARKS = 8


@dataclass
class _Stretches:
    """One instrument's stretches. Years of them must fit in a small daemon, hence the arrays."""

    ids: "array[int]" = field(default_factory=lambda: array("q"))
    rows_before: "array[int]" = field(default_factory=lambda: array("q"))
    count: int = 0
    is_open: bool = False
    highest_t: int = -(2**62)
    fillers: dict[int, tuple[int, int]] = field(default_factory=dict)
    """By id, the first and last `t` of each stretch that may lie in a hole of an earlier one."""
    bookmarks: dict[int, int] = field(default_factory=dict)
    """The `t` of the rows, by number, at which recent reads ended."""


class RowOrder:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._instruments: dict[str, _Stretches] = {}
        self._newest = 0

    def counts(self) -> dict[str, int]:
        """How many rows each instrument has now."""
        with self._record.snapshot():
            self._refresh()
        return {name: known.count for name, known in self._instruments.items()}

    def read(self, instrument: str, first: int, most: int) -> Series:
        """Rows from a number on, for as long as they run forward in time."""
        parts: list[Series] = []
        with self._record.snapshot():
            self._refresh()
            known = self._instruments[instrument]
            while most > 0 and first <= known.count:
                part = self._from_one_stretch(known, first, most)
                if parts and part.start[0] < parts[-1].start[-1]:
                    break
                parts.append(part)
                known.bookmarks.pop(first - 1, None)
                first, most = first + len(part), most - len(part)
                known.bookmarks[first - 1] = round(part.start[-1] * 1000)
        for number in list(known.bookmarks)[:-_BOOKMARKS]:
            del known.bookmarks[number]
        return Series.joined(parts)

    def _refresh(self) -> None:
        for known in self._instruments.values():
            if known.is_open:
                self._note(known, self._record.stretches(after=known.ids[-1] - 1, limit=1)[0])
        while page := self._record.stretches(after=self._newest, limit=_PAGE):
            for stretch in page:
                known = self._instruments.setdefault(stretch.instrument, _Stretches())
                known.ids.append(stretch.id)
                known.rows_before.append(known.count)
                if stretch.first_t < known.highest_t:
                    known.fillers[stretch.id] = (stretch.first_t, stretch.last_t)
                self._note(known, stretch)
            self._newest = page[-1].id

    @staticmethod
    def _note(known: _Stretches, last: tuple[int, str, int, int, int, bool]) -> None:
        number, _, first_t, last_t, rows, sealed = last
        known.count = known.rows_before[-1] + rows
        known.is_open = not sealed
        known.highest_t = max(known.highest_t, last_t)
        if number in known.fillers:
            known.fillers[number] = (first_t, last_t)

    def _from_one_stretch(self, known: _Stretches, first: int, most: int) -> Series:
        place = bisect_right(known.rows_before, first - 1) - 1
        skip = first - 1 - known.rows_before[place]
        after_t = known.bookmarks.get(first - 1) if skip else None
        skip = skip if after_t is None else 0
        for page in self._own_rows(known, known.ids[place], after_t, min(skip + most, _PAGE)):
            if len(page) > skip:
                return page.take(slice(skip, skip + most))
            skip -= len(page)
        raise InputError(f"Rows are missing from {self._record.path}; run `railnoised verify`.")

    def _own_rows(
        self, known: _Stretches, number: int, after_t: int | None, size: int
    ) -> Iterator[Series]:
        """A stretch's rows in pages, without those that later ones have put into its holes."""
        (stretch,) = self._record.stretches(after=number - 1, limit=1)
        later = [
            (first_t, last_t)
            for filler, (first_t, last_t) in known.fillers.items()
            if filler > number and first_t < stretch.last_t and last_t > stretch.first_t
        ]
        while len(page := self._record.stretch_rows(stretch, after_t, size)):
            t = np.rint(page.start * 1000)
            own = np.ones(len(page), dtype=bool)
            for first_t, last_t in later:
                own &= (t < first_t) | (t > last_t)
            yield page.take(own) if later else page
            after_t, size = int(t[-1]), _PAGE
