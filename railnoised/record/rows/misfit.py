"""Telling the values that a table cannot take from their neighbors, which it can."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from railnoised.model.errors import InputError
from railnoised.model.measurements.series import Series


class Misfit(InputError):
    """The error for some quantities, or some rows, of a series that cannot be stored."""

    def __init__(
        self, message: str, names: Collection[str] = (), rows: NDArray[np.bool_] | None = None
    ) -> None:
        super().__init__(message)
        self._names, self._rows = names, rows

    def divide(self, series: Series) -> tuple[Series, Series]:
        """The part of the series that is at fault, and the rest."""
        if self._rows is not None:
            return series.take(self._rows), series.take(~self._rows)
        others = [name for name in series.values if name not in self._names]
        return _only(series, self._names), _only(series, others)


def _only(series: Series, names: Collection[str]) -> Series:
    """These quantities, in the rows that have any of them."""
    values = {name: series[name] for name in names}
    filled = np.zeros(len(series), dtype=bool)
    for column in values.values():
        filled |= ~np.isnan(column)
    return replace(series, values=values).take(filled)
