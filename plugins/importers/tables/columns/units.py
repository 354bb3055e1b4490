"""Units that stand in a column's cells or in a column of their own, not in its heading."""

import re

from railnoised import InputError
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.syntax.cells import Cells
from railnoised_plugins.importers.tables.syntax.headings import Meaning, compact
from railnoised_plugins.importers.tables.syntax.numbers import is_number, unit_in, weighting_in


class Units:
    """The check that no unit changes, since a column is understood from its first rows."""

    def __init__(self, header: Header, values: dict[int, Meaning], label: str) -> None:
        self._header, self._label = header, label
        self._inside = [k for k in values if any(map(unit_in, header.sample(k)))]
        apart = {header.unit_column(k) for k in values}
        self._apart = [k for k in apart if k is not None]
        self._first: dict[int, str] = {}

    def check(self, cells: Cells) -> None:
        for column in self._inside:
            for shape, rows, _ in cells.columns(column).shapes():
                if is_number(shape):
                    self._compare(column, unit_in(shape), int(cells.line[rows][0]))
        for column in self._apart:
            texts, which = cells.texts(column)
            for number, text in enumerate(texts):
                if unit := weighting_in(text):
                    self._compare(column, unit, int(cells.line[which == number][0]))

    def _compare(self, column: int, unit: str, line: int) -> None:
        unit = re.sub("^db$", "", compact(unit))
        if unit and self._first.setdefault(column, unit) != unit:
            raise InputError(
                f"The unit in the column '{self._header.name(column)}' of {self._label} changes "
                f"on line {line}; save each part as a file of its own."
            )
