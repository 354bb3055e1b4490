"""The readings that fall on one second, and the row that they make."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Combine, Quantity
from railnoised.model.measurements.series import Series

# A fast clock or a late poll now and then gives a row a second too many; more is not credible.
_MOST_SURPLUS = 1.8


@dataclass(slots=True)
class Sample:
    """A checked reading. `duration` is None for a spot reading.

    `recalled` says that its driver dated it in the past, or gave its time before.
    """

    values: dict[str, float]
    duration: float | None
    flags: int
    arrival: float
    recalled: bool = False


@dataclass(slots=True)
class Row:
    """A finished row. `spot` says that it was made of spot readings alone.

    `recalled` says the same of recalled ones.
    """

    start: int
    end: int
    seconds: float
    flags: int
    values: dict[str, float]
    spot: bool = False
    recalled: bool = False


@dataclass(slots=True)
class OpenRow:
    """A row that takes more readings until `closes`.

    It may hold `owed` seconds more than its length.

    `unfinished` says that another reading is known to be due.
    """

    start: int
    end: int
    closes: float
    owed: int = 0
    unfinished: bool = False
    samples: list[Sample] = field(default_factory=list)

    def row(self, quantities: Mapping[str, Quantity]) -> Row:
        length = self.end - self.start
        first = self.samples[0]
        seconds, flags, values = first.duration or 0, first.flags, first.values
        if len(self.samples) > 1:
            parts: dict[str, list[tuple[float, float | None]]] = {}
            for sample in self.samples:
                flags |= sample.flags
                for name, value in sample.values.items():
                    parts.setdefault(name, []).append((value, sample.duration))
            seconds = max(sum(d or 0 for _, d in each) for each in parts.values())
            values = {n: _combined(quantities[n], each) for n, each in parts.items()}
        if seconds > length + _MOST_SURPLUS:
            flags |= int(Flag.ESTIMATED)
            if seconds > length + self.owed + _MOST_SURPLUS:
                seconds = length
        recalled = all(sample.recalled for sample in self.samples)
        return Row(self.start, self.end, seconds or length, flags, values, not seconds, recalled)


def _combined(quantity: Quantity, parts: Sequence[tuple[float, float | None]]) -> float:
    """As `Totals` combines rows; for a handful of numbers, arrays would be many times slower."""
    combine, values = quantity.combine, [value for value, _ in parts]
    if len(values) == 1 or combine is Combine.LAST:
        return values[-1]
    if combine is Combine.SUM:
        return math.fsum(values)
    if combine in (Combine.MAXIMUM, Combine.MINIMUM):
        return max(values) if combine is Combine.MAXIMUM else min(values)
    weights = [duration or 1.0 for _, duration in parts]
    pairs, total = list(zip(values, weights, strict=True)), sum(weights)
    if combine is Combine.MEAN:
        return sum(value * weight for value, weight in pairs) / total
    if combine is Combine.VECTOR_MEAN:
        heading = sum(cmath.rect(weight, math.radians(value)) for value, weight in pairs)
        return round(math.degrees(cmath.phase(heading)), 9) % 360
    if combine is Combine.DOSE_MEAN:
        rate = quantity.exchange_rate
        dose = sum(w * 2 ** (min(value, 1000) / rate) for value, w in pairs if value != 0)
        return rate * math.log2(dose / total) if dose else 0.0
    top = max(values)
    return top + 10 * math.log10(sum(w * 10 ** ((value - top) / 10) for value, w in pairs) / total)


def as_series(rows: Sequence[Row], quantities: Mapping[str, Quantity]) -> Series:
    """Rows that are in order and do not overlap."""
    names = list(dict.fromkeys(name for row in rows for name in row.values))
    cells = np.array(
        [
            [
                row.start,
                row.end,
                row.seconds,
                row.flags,
                *(row.values.get(n, math.nan) for n in names),
            ]
            for row in rows
        ],
        dtype=np.float64,
    ).T
    values = dict(zip(names, cells[4:], strict=True))
    declared = {name: quantities[name] for name in names}
    return Series(cells[0], cells[1], cells[2], cells[3].astype(np.int64), values, declared)
