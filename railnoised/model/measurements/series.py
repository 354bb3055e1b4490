"""Rows of one instrument as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Combine, Quantity, find_quantity
from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span, merged

Floats = NDArray[np.float64]

# Timestamps are stored to the millisecond; anything finer is rounding in a float.
INSTANT = 1e-4


@dataclass(frozen=True, eq=False)
class Series:
    """Rows in time order that do not overlap. Row i covers [start[i], end[i]) in Unix seconds.

    `seconds` is the time really measured in each row, and its weight in a mean: a polled meter's
    second may have lasted 1.002 s. A missing value is NaN and a missing row is a gap.
    """

    start: Floats
    end: Floats
    seconds: Floats
    flags: NDArray[np.int64]
    values: Mapping[str, Floats]
    declared: Mapping[str, Quantity] = field(default_factory=dict)
    channel: str | None = None
    displaced: bool = False
    """Set by an importer on rows whose time other rows have taken. These may overlap."""

    @classmethod
    def of(
        cls,
        start: ArrayLike,
        duration: ArrayLike,
        values: Mapping[str, ArrayLike],
        *,
        flags: ArrayLike = 0,
        seconds: ArrayLike | None = None,
        declared: Iterable[Quantity] = (),
        channel: str | None = None,
    ) -> "Series":
        """Build a series; a single number stands for the same one in every row."""
        starts = np.asarray(start, dtype=np.float64)

        def column(given: ArrayLike, dtype: type = np.float64) -> NDArray[Any]:
            return np.broadcast_to(np.asarray(given, dtype=dtype), starts.shape)

        return cls(
            starts,
            starts + column(duration),
            column(duration if seconds is None else seconds),
            column(flags, np.int64),
            {name: column(each) for name, each in values.items()},
            {each.name: each for each in declared},
            channel,
        )

    @classmethod
    def joined(cls, parts: Sequence["Series"]) -> "Series":
        """Several series, one after another."""
        if len(parts) < 2:
            return parts[0] if parts else cls.of([], [], {})
        names = dict.fromkeys(name for part in parts for name in part.values)
        return cls(
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.end for part in parts]),
            np.concatenate([part.seconds for part in parts]),
            np.concatenate([part.flags for part in parts]),
            {name: np.concatenate([part[name] for part in parts]) for name in names},
            {name: each for part in parts for name, each in part.declared.items()},
            parts[0].channel,
        )

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, name: str) -> Floats:
        """A quantity's values; all NaN if the series lacks it."""
        return self.values[name] if name in self.values else np.full(len(self), np.nan)

    @property
    def span(self) -> Span | None:
        return Span(float(self.start[0]), float(self.end[-1])) if len(self) else None

    def quantity(self, name: str) -> Quantity:
        return find_quantity(name, self.declared)

    def take(self, rows: slice | NDArray[Any]) -> "Series":
        """The rows picked by a slice, a mask or indices."""
        return replace(
            self,
            start=self.start[rows],
            end=self.end[rows],
            seconds=self.seconds[rows],
            flags=self.flags[rows],
            values={name: column[rows] for name, column in self.values.items()},
        )

    def having(self, name: str) -> "Series":
        """The rows that have a value for this quantity."""
        missing = np.isnan(self[name])
        return self.take(~missing) if missing.any() else self

    def flagged(self, flags: Flag) -> NDArray[np.bool_]:
        """A mask of the rows that carry any of these flags."""
        return np.asarray(self.flags & int(flags) != 0)

    def split(self, times: ArrayLike) -> "Series":
        """Cut rows at these ascending times. Each part takes its share of the row."""
        cuts = np.asarray(times, dtype=np.float64)
        if not len(self):
            return self
        rows = np.searchsorted(self.start, cuts - INSTANT) - 1
        inside = (rows >= 0) & (cuts < self.end[rows] - INSTANT)
        if not inside.any():
            return self
        rows, cuts = rows[inside], cuts[inside]
        parts = self.take(np.insert(np.arange(len(self)), rows, rows))
        start, end = np.insert(self.start, rows + 1, cuts), np.insert(self.end, rows, cuts)
        share = (end - start) / (parts.end - parts.start)
        values = {
            name: column * share if self.quantity(name).combine is Combine.SUM else column
            for name, column in parts.values.items()
        }
        return replace(parts, start=start, end=end, seconds=parts.seconds * share, values=values)

    def during(self, span: Span) -> "Series":
        """The part inside a span."""
        parts = self.split(span)
        first, last = np.searchsorted(parts.start, [span.start - INSTANT, span.end - INSTANT])
        return parts.take(slice(first, last))

    def without(self, spans: Iterable[Span]) -> "Series":
        """The part outside all of these spans."""
        edges = np.ravel(merged(spans))
        if not len(edges):
            return self
        parts = self.split(edges)
        return parts.take(np.searchsorted(edges, parts.start + INSTANT, side="right") % 2 == 0)

    def spans(self) -> list[Span]:
        """The unbroken stretches that the rows cover."""
        if not len(self):
            return []
        breaks = np.flatnonzero(self.start[1:] > self.end[:-1] + 10 * INSTANT)
        starts, ends = self.start[np.r_[0, breaks + 1]], self.end[np.r_[breaks, -1]]
        return [Span(*pair) for pair in zip(starts.tolist(), ends.tolist(), strict=True)]

    def gaps(self, span: Span) -> list[Span]:
        """The parts of a span that have no row."""
        edges = [span.start, *np.ravel(self.during(span).spans()).tolist(), span.end]
        holes = map(Span, edges[::2], edges[1::2])
        return [hole for hole in holes if hole.seconds > 10 * INSTANT]

    def totals(self, name: str) -> Totals:
        """Each row that has this quantity, as a total that can be added to others."""
        rows = replace(self, values={name: self[name]}).having(name)
        return Totals.of(self.quantity(name), rows.start, rows.seconds, rows.flags, rows[name])

    def combine(self, name: str) -> float | None:
        """One value for the whole series, combined the quantity's own way."""
        value = self.totals(name).grouped(np.array([-np.inf, np.inf])).values
        return float(value[0]) if len(value) else None
