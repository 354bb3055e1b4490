"""The markers that the meter's operator set, as marks."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from railnoised import Entry
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.syntax.cells import Cells, Column, Floats, Indices
from railnoised_plugins.importers.tables.syntax.headings import Role
from railnoised_plugins.importers.tables.syntax.numbers import is_number, read_numbers

_OFF = re.compile(
    r"[-/., ]*|off|ok|none|nan|n/a|normal"
    r"|no?|nein|non|nee|nej|nie|n[aã]o|ei|f|false|falsch|faux|falso|onwaar|falsk|fa[lł]sz",
    re.IGNORECASE,
)
_EXCLUDING = re.compile(r"\b(exclu|pause|invalid)", re.IGNORECASE)

_Marker = tuple[str, str]  # a mark's kind and its note


@lru_cache(maxsize=256)
def is_on(text: str) -> bool:
    if is_number(text):
        return bool(read_numbers(Column.of([text]))[0])
    return not _OFF.fullmatch(text)


class Markers:
    """The markers of a table. Each combination gets a number, and runs of them become marks."""

    def __init__(self, header: Header) -> None:
        self.columns = header.having(Role.EXCLUDE, Role.MARKER_TEXT, Role.MARKER_SWITCH)
        self._headings = header.headings
        self._numbers: dict[frozenset[_Marker], int] = {frozenset(): 0}
        self._spans: dict[_Marker, list[list[float]]] = {}

    def read(self, cells: Cells) -> Indices:
        result = np.zeros(len(cells), np.intp)
        for column in self.columns:
            texts, which = cells.texts(column)
            added = [self._markers(column, text) for text in texts]
            if any(added):
                before = list(self._numbers)
                pairs, pair_of_row = np.unique(result * len(texts) + which, return_inverse=True)
                joined = (before[pair // len(texts)] | added[pair % len(texts)] for pair in pairs)
                numbers = [self._numbers.setdefault(each, len(self._numbers)) for each in joined]
                result = np.array(numbers)[pair_of_row]
        return result

    def follow(self, numbers: Indices, start: Floats, end: Floats) -> None:
        """Take the next rows in time order."""
        if not numbers.any():
            return
        known = list(self._numbers)
        breaks = np.flatnonzero((np.diff(numbers) != 0) | (start[1:] - end[:-1] > 0.001))
        for first, last in zip(np.r_[0, breaks + 1], np.r_[breaks, len(start) - 1], strict=True):
            for marker in sorted(known[numbers[first]]):
                spans = self._spans.setdefault(marker, [])
                if spans and start[first] - spans[-1][1] <= 0.001:
                    spans[-1][1] = float(end[last])
                else:
                    spans.append([float(start[first]), float(end[last])])

    def marks(self, channel: str | None) -> Iterator[Entry]:
        """The marks of the rows that were followed since the last call."""
        own = channel and f".{channel}"
        for (kind, note), spans in self._spans.items():
            yield from (Entry(kind, start, end, note=note, instrument=own) for start, end in spans)
        self._spans = {}

    def _markers(self, column: int, text: str) -> frozenset[_Marker]:
        role = self.columns[column].role
        if not is_on(text):
            return frozenset()
        names = text.split(";") if role is Role.MARKER_TEXT else [self._headings[column]]
        return frozenset(
            ("exclude" if role is Role.EXCLUDE or _EXCLUDING.search(name) else "note", name)
            for name in filter(None, map(str.strip, names))
        )
