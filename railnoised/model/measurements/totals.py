"""Partial results that add up, so that rows and roll-ups combine by the same arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.model.measurements.quantity import Combine, Quantity

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Totals:
    """One quantity over consecutive periods that have data. `total` is complex for directions."""

    quantity: Quantity
    start: Floats
    seconds: Floats
    flags: NDArray[np.int64]
    total: NDArray[Any]
    low: Floats
    high: Floats

    @classmethod
    def of(
        cls,
        quantity: Quantity,
        start: Floats,
        seconds: Floats,
        flags: NDArray[np.int64],
        values: Floats,
    ) -> "Totals":
        total: NDArray[Any]
        match quantity.combine:
            case Combine.ENERGY_MEAN:
                # An absurd level must not overflow the sum that it is part of.
                total = to_energy(np.minimum(values, 1000)) * seconds
            case Combine.DOSE_MEAN:
                doubled = np.exp2(np.minimum(values, 1000) / quantity.exchange_rate)
                total = np.where(values == 0, 0, doubled * seconds)
            case Combine.MEAN:
                total = values * seconds
            case Combine.VECTOR_MEAN:
                total = np.exp(1j * np.radians(values)) * seconds
            case _:
                total = values
        return cls(quantity, start, seconds, flags, total, values, values)

    @classmethod
    def joined(cls, quantity: Quantity, parts: Sequence["Totals"]) -> "Totals":
        """The parts together, in time order."""
        if not parts:
            nothing = np.empty(0)
            return cls.of(quantity, nothing, nothing, np.empty(0, np.int64), nothing)
        columns = zip(*(part._columns() for part in parts), strict=True)
        whole = cls(quantity, *(np.concatenate(column) for column in columns))
        return whole.take(np.argsort(whole.start, kind="stable"))

    def take(self, rows: NDArray[Any]) -> "Totals":
        return Totals(self.quantity, *(column[rows] for column in self._columns()))

    def grouped(self, edges: Floats) -> "Totals":
        """One total for each period between ascending edges that has data, starting at its edge."""
        bounds = np.searchsorted(self.start, edges - 1e-4)
        filled = bounds[1:] > bounds[:-1]
        firsts, stop = bounds[:-1][filled], bounds[-1]

        def reduced(operation: np.ufunc, column: NDArray[Any]) -> NDArray[Any]:
            return operation.reduceat(column[:stop], firsts)

        if self.quantity.combine is Combine.LAST:
            total = self.total[bounds[1:][filled] - 1]
        else:
            total = reduced(np.add, self.total)
        return Totals(
            self.quantity,
            edges[:-1][filled],
            reduced(np.add, self.seconds),
            reduced(np.bitwise_or, self.flags),
            total,
            reduced(np.minimum, self.low),
            reduced(np.maximum, self.high),
        )

    def on(self, edges: Floats) -> "Totals":
        """One total for every period between the edges that these totals were grouped by.

        A period with no data has no seconds and no flags, and its values are NaN.
        """
        filled, count = np.searchsorted(edges, self.start), len(edges) - 1

        def spread(column: NDArray[Any], empty: float) -> NDArray[Any]:
            whole = np.full(count, empty, np.result_type(column, empty))
            whole[filled] = column
            return whole

        return Totals(
            self.quantity,
            edges[:-1],
            spread(self.seconds, 0),
            spread(self.flags, 0),
            *(spread(column, np.nan) for column in (self.total, self.low, self.high)),
        )

    @property
    def values(self) -> Floats:
        """Each period's value, combined the quantity's own way."""
        match self.quantity.combine:
            case Combine.ENERGY_MEAN:
                return to_level(self.total / self.seconds)
            case Combine.DOSE_MEAN:
                mean = np.where(self.total == 0, 1, self.total / self.seconds)
                return np.asarray(self.quantity.exchange_rate * np.log2(mean))
            case Combine.MEAN:
                return np.asarray(self.total / self.seconds)
            case Combine.VECTOR_MEAN:
                return np.asarray(np.round(np.degrees(np.angle(self.total)), 9) % 360)
            case Combine.MAXIMUM:
                return self.high
            case Combine.MINIMUM:
                return self.low
            case _:
                return np.asarray(self.total)

    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.start, self.seconds, self.flags, self.total, self.low, self.high
