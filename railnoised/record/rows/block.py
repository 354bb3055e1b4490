"""Rows as they are stored: scaled integers, converted to and from a `Series`."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.series import Series

Integers = NDArray[np.int64]

MISSING = -(2**53)
"""Stands for NULL in an integer array."""

_LARGEST = 2.0**52
FIXED_COLUMNS = ("t", "duration", "measured_minus_duration", "flags")


@dataclass(frozen=True, eq=False)
class Block:
    """Rows as scaled integers.

    `cells` has one line for each column of the table: the fixed ones, then `quantities`.
    """

    quantities: Mapping[str, Quantity]
    cells: Integers

    @classmethod
    def of(cls, series: Series, quantities: Mapping[str, Quantity]) -> "Block":
        """Scale a series, flag implausible rows and drop those that have no value at all."""
        cells = np.empty((len(FIXED_COLUMNS) + len(quantities), len(series)), dtype=np.int64)
        cells[0] = np.rint(series.start * 1000)
        cells[1] = np.rint(series.end * 1000) - cells[0]
        # As a difference, a polled meter's jitter takes one byte and an exact second none.
        cells[2] = np.maximum(np.rint(series.seconds * 1000), 1) - cells[1]
        cells[3] = series.flags
        values = np.array([series[name] for name in quantities]).reshape(-1, len(series))
        limits = np.array([(*each.plausible, 10.0**each.decimals) for each in quantities.values()])
        low, high, scale = limits.reshape(-1, 3).T[:, :, None]
        missing = np.isnan(values)
        cells[3, ((values < low) | (values > high)).any(axis=0)] |= int(Flag.IMPLAUSIBLE)
        # In place, since copies of a whole shift would set a station's peak of memory.
        values = values.astype(np.float64, copy=False)
        np.clip(values, -_LARGEST / scale, _LARGEST / scale, out=values)
        values *= scale
        values[missing] = MISSING
        cells[4:] = np.rint(values, out=values)
        empty = missing.all(axis=0)
        return cls(quantities, cells[:, ~empty] if empty.any() else cells)

    def __len__(self) -> int:
        return int(self.cells.shape[1])

    @property
    def t(self) -> Integers:
        return np.asarray(self.cells[0])

    @property
    def end(self) -> Integers:
        return np.asarray(self.cells[0] + self.cells[1])

    def take(self, rows: slice | NDArray[Any]) -> "Block":
        return Block(self.quantities, self.cells[:, rows])

    def between(self, first_t: int, last_t: int) -> "Block":
        """The rows whose `t` is from the first to the last, both included."""
        return self.take(slice(self.t.searchsorted(first_t), self.t.searchsorted(last_t, "right")))

    def only(self, names: Iterable[str]) -> "Block":
        """A copy with those of these quantities that it has."""
        lines = {name: at for at, name in enumerate(self.quantities, len(FIXED_COLUMNS))}
        kept = {name: self.quantities[name] for name in names if name in lines}
        return Block(kept, self.cells[[*range(len(FIXED_COLUMNS)), *(lines[n] for n in kept)]])

    def series(self) -> Series:
        _, duration, difference, flags = self.cells[:4]
        values = {
            name: np.where(column == MISSING, np.nan, column / 10.0**quantity.decimals)
            for (name, quantity), column in zip(
                self.quantities.items(), self.cells[4:], strict=True
            )
        }
        seconds = (duration + difference) / 1000
        return Series(self.t / 1000, self.end / 1000, seconds, flags, values, self.quantities)

    def digest(self, heading: str) -> str:
        """SHA-256 of the rows. Empty columns are skipped, since a table may gain some later."""
        digest = hashlib.sha256(f"{heading}\n".encode())
        columns = dict(zip((*FIXED_COLUMNS, *self.quantities), self.cells, strict=True))
        for name, column in sorted(columns.items()):
            if len(column) and (column[0] != MISSING or (column != MISSING).any()):
                digest.update(f"{name}\n".encode())
                digest.update(np.ascontiguousarray(column, dtype="<i8").data)
        return digest.hexdigest()
