"""The readings that fall on one second, and the row that they make."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from railnoised.model.flags import Flag
from railnoised.model.quantity import Combine, Quantity
from railnoised.model.series import Series

# A meter whose clock runs fast now and then gives two seconds in one; more is not credible.
_MOST_PER_SECOND = 2.1


@dataclass(slots=True)
class Sample:
    """A checked reading. `duration` is None for a spot reading."""

    values: dict[str, float]
    duration: float | None
    flags: int
    arrival: float


@dataclass(slots=True)
class Row:
    start: int
    end: int
    seconds: float
    flags: int
    values: dict[str, float]


@dataclass(slots=True)
class Slot:
    """Open to more readings until `closes`."""

    start: int
    end: int
    closes: float
    samples: list[Sample] = field(default_factory=list)

    def row(self, quantities: Mapping[str, Quantity]) -> Row:
        length = self.end - self.start
        if len(self.samples) == 1:
            (only,) = self.samples
            return Row(self.start, self.end, only.duration or length, only.flags, only.values)
        flags = 0
        parts: dict[str, list[tuple[float, float | None]]] = {}
        for sample in self.samples:
            flags |= sample.flags
            for name, value in sample.values.items():
                parts.setdefault(name, []).append((value, sample.duration))
        seconds = max(sum(d or 0 for _, d in each) for each in parts.values()) or length
        if seconds > _MOST_PER_SECOND * length:
            seconds, flags = length, flags | Flag.ESTIMATED
        values = {name: _combined(quantities[name].combine, each) for name, each in parts.items()}
        return Row(self.start, self.end, seconds, int(flags), values)


def _combined(combine: Combine, parts: Sequence[tuple[float, float | None]]) -> float:
    """As `Totals` combines rows; for a handful of numbers, arrays would be many times slower."""
    values = [value for value, _ in parts]
    if len(values) == 1 or combine is Combine.LAST:
        return values[-1]
    if combine in (Combine.MAXIMUM, Combine.MINIMUM, Combine.SUM):
        return {Combine.MAXIMUM: max, Combine.MINIMUM: min, Combine.SUM: math.fsum}[combine](values)  # type: ignore[no-any-return,operator]
    weights = [duration or 1.0 for _, duration in parts]
    pairs, total = list(zip(values, weights, strict=True)), sum(weights)
    if combine is Combine.MEAN:
        return sum(value * weight for value, weight in pairs) / total
    if combine is Combine.VECTOR_MEAN:
        heading = sum(cmath.rect(weight, math.radians(value)) for value, weight in pairs)
        return round(math.degrees(cmath.phase(heading)), 9) % 360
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
