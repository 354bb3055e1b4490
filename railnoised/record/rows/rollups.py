"""Five-minute totals that make long spans fast. They are derived, and can be rebuilt."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from railnoised.model.flags import NEVER_COUNTED
from railnoised.model.quantity import Combine, Quantity
from railnoised.model.series import INSTANT, Floats, Series
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.model.totals import Totals
from railnoised.record.rows.block import Integers
from railnoised.record.rows.row_table import RowTable

BUCKET = 300
_LONG_RUN = 24 * BUCKET


def whole_buckets(span: Span) -> Span:
    """The smallest run of buckets that holds a span."""
    return Span(span.start // BUCKET * BUCKET, -(-span.end // BUCKET) * BUCKET)


def buckets_of(t: Integers, end: Integers) -> set[int]:
    """The start of every bucket that rows touch, given their edges in milliseconds."""
    first, last = t // (BUCKET * 1000), (end - 1) // (BUCKET * 1000)
    numbers = set(first[np.diff(first, prepend=first[:1] - 1) != 0].tolist())
    for row in np.flatnonzero(last > first):
        numbers.update(range(first[row] + 1, last[row] + 1))
    return {number * BUCKET for number in numbers}


def totals_of(rows: Series, edges: Floats, without: Iterable[Span] = ()) -> dict[str, Totals]:
    """Each quantity's totals between edges, from the rows that count."""
    if (unwanted := rows.flagged(NEVER_COUNTED)).any():
        rows = rows.take(~unwanted)
    rows = rows.without(without).split(edges)
    return {name: rows.totals(name).grouped(edges) for name in rows.values}


def computed(rows: Series, buckets: Span) -> dict[str, Totals]:
    return totals_of(rows, np.arange(buckets.start, buckets.end + 1, BUCKET, dtype=np.float64))


def store(table: RowTable, rows: Series, buckets: Span) -> None:
    """Replace the roll-ups of whole buckets, given every row that touches them."""
    for name, totals in computed(rows, buckets).items():
        number = table.quantity_ids[name]
        cosine, sine = totals.total.real, totals.total.imag
        columns = (
            totals.start,
            totals.seconds,
            totals.flags,
            cosine,
            sine,
            totals.low,
            totals.high,
        )
        table.connection.execute(
            "DELETE FROM rollups WHERE quantity = ? AND time >= ? AND time < ?", [number, *buckets]
        )
        table.connection.executemany(
            "INSERT INTO rollups (quantity, time, seconds, flags, total, total_sine, low, high) "
            f"VALUES ({number}, ?, ?, ?, ?, ?, ?, ?)",
            zip(*(column.tolist() for column in columns), strict=True),
        )
    table.connection.execute(
        "DELETE FROM rollups_due WHERE instrument = ? AND time >= ? AND time < ?",
        [table.instrument, *buckets],
    )


def due(table: RowTable) -> list[Span]:
    """The buckets whose roll-ups cannot be used."""
    found = table.connection.execute(
        "SELECT time FROM rollups_due WHERE instrument = ?", [table.instrument]
    )
    return [Span(start, start + BUCKET) for (start,) in found]


def refresh(table: RowTable, buckets: Iterable[Span]) -> None:
    for piece in _pieces(merged(buckets)):
        store(table, table.touching(piece).series(), piece)


def stored(table: RowTable, name: str, span: Span) -> Totals:
    cursor = table.connection.execute(
        "SELECT time, seconds, flags, total, total_sine, low, high FROM rollups "
        "WHERE quantity = ? AND time >= ? AND time < ? ORDER BY time",
        [table.quantity_ids[name], *span],
    )
    return _as_totals(table.quantities[name], cursor)


def _summed(table: RowTable, name: str, run: Span) -> Iterator[tuple[float, ...]]:
    """A run of buckets as one, if it has any."""
    start, seconds, flags, *sums = table.connection.execute(
        "SELECT min(time), sum(seconds), group_concat(DISTINCT nullif(flags, 0)), sum(total), "
        "sum(total_sine), min(low), max(high) FROM rollups "
        "WHERE quantity = ? AND time >= ? AND time < ?",
        [table.quantity_ids[name], round(run.start), round(run.end)],
    ).fetchone()
    if start is not None:
        yield start, seconds, reduce(or_, map(int, (flags or "0").split(","))), *sums


def _as_totals(quantity: Quantity, rows: Iterable[tuple[float, ...]]) -> Totals:
    found = np.fromiter(rows, dtype=",".join(["f8"] * 7)).view(np.float64).reshape(-1, 7)
    start, seconds, flags, total, sine, low, high = found.T
    total = total + 1j * sine if sine.any() else total
    return Totals(quantity, start, seconds, flags.astype(np.int64), total, low, high)


def _rolled(table: RowTable, name: str, span: Span, edges: Floats, raw: list[Span]) -> Totals:
    """The roll-ups outside `raw`. SQLite adds up long runs faster than it hands them over."""

    def usable(starts: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.searchsorted(np.ravel(raw), starts + INSTANT, side="right") % 2 == 0)

    quantity = table.quantities[name]
    if quantity.combine is Combine.LAST or span.seconds < _LONG_RUN * (len(edges) + len(raw)):
        each = stored(table, name, span)
        return each.take(usable(each.start))
    bounds = np.unique(np.clip(np.r_[edges, np.ravel(raw)], *span))
    runs = np.column_stack([bounds[:-1], bounds[1:]])[usable(bounds[:-1])].tolist()
    return _as_totals(quantity, (row for run in runs for row in _summed(table, name, Span(*run))))


def summarise(
    table: RowTable, names: Sequence[str], edges: Floats, without: Iterable[Span]
) -> dict[str, Totals]:
    """Totals between edges: from roll-ups, but for the buckets that something cuts."""
    parts: dict[str, list[Totals]] = {name: [] for name in names}
    extent = table.extent()
    if span := extent and whole_buckets(extent).overlap(Span(float(edges[0]), float(edges[-1]))):
        removed = merged(without, span)
        cuts = edges[np.abs(edges - np.round(edges / BUCKET) * BUCKET) > INSTANT]
        cut = [Span(at, at + BUCKET) for at in np.unique(cuts // BUCKET * BUCKET).tolist()]
        raw = merged([*cut, *map(whole_buckets, removed), *due(table)], whole_buckets(span))
        for name in names:
            parts[name].append(_rolled(table, name, span, edges, raw))
        starts, ends = [each.start for each in removed], [each.end for each in removed]
        for piece in _pieces(merged(raw, span)):
            own = removed[bisect_right(ends, piece.start) : bisect_left(starts, piece.end)]
            inner = edges[np.searchsorted(edges, piece.start, "right") :]
            local = np.r_[piece.start, inner[: np.searchsorted(inner, piece.end)], piece.end]
            rows = table.touching(piece, names).series()
            for name, totals in totals_of(rows, local, own).items():
                parts[name].append(totals)
    return {
        name: Totals.joined(table.quantities[name], parts[name]).grouped(edges) for name in names
    }


def _pieces(spans: Iterable[Span]) -> Iterator[Span]:
    return (piece for span in spans for piece in span.pieces(DAY))
