"""Five-minute totals that make long spans fast. They are derived, and can be rebuilt.

The buckets inside a long row get none, or that row would cost in proportion to its length. The
first of them stays due for good and stands for them all, so they are always read from the row.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from railnoised.model.measurements.flags import NEVER_COUNTED
from railnoised.model.measurements.quantity import Combine, Quantity
from railnoised.model.measurements.series import INSTANT, Floats, Series
from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY, HOUR
from railnoised.record.rows.block import Integers
from railnoised.record.rows.row_table import ALL_TIME, RowTable
from railnoised.record.schema import quoted

BUCKET = 300
_LONG_RUN = 24 * BUCKET
_LONG_ROW = HOUR


def whole_buckets(span: Span) -> Span:
    """The smallest run of buckets that holds a span."""
    return Span(span.start // BUCKET * BUCKET, -(-span.end // BUCKET) * BUCKET)


def buckets_of(t: Integers, end: Integers) -> set[int]:
    """The start of every bucket that rows make due, given their edges in milliseconds."""
    first, last = t // (BUCKET * 1000), (end - 1) // (BUCKET * 1000)
    numbers = set(first[np.diff(first, prepend=first[:1] - 1) != 0].tolist())
    for row in np.flatnonzero(last > first):
        if inside := _inside(t[row] / 1000, end[row] / 1000):
            numbers.update((int(inside.start // BUCKET), int(last[row])))
        else:
            numbers.update(range(first[row] + 1, last[row] + 1))
    return {number * BUCKET for number in numbers}


def _inside(start: float, end: float) -> Span | None:
    """The buckets that lie wholly in a row, if it is a long one."""
    if end - start <= _LONG_ROW + INSTANT:
        return None
    return Span(float(-(-start // BUCKET) * BUCKET), float(end // BUCKET * BUCKET))


def totals_of(rows: Series, edges: Floats, without: Iterable[Span] = ()) -> dict[str, Totals]:
    """Each quantity's totals between edges, from the rows that count."""
    if (unwanted := rows.flagged(NEVER_COUNTED)).any():
        rows = rows.take(~unwanted)
    rows = rows.without(without).split(edges)
    return {name: rows.totals(name).grouped(edges) for name in rows.values}


def computed(rows: Series, buckets: Span, skipped: Iterable[Span] = ()) -> dict[str, Totals]:
    """The totals of each bucket, but for the runs of buckets that are `skipped`."""
    skipped = merged(skipped, buckets)
    bounds = np.r_[buckets.start, np.ravel(skipped), buckets.end].reshape(-1, 2)
    edges = np.concatenate([np.arange(start, end + 1, BUCKET) for start, end in bounds])
    return totals_of(rows, edges.astype(np.float64), skipped)


def store(table: RowTable, rows: Series, buckets: Span) -> None:
    """Replace the roll-ups of whole buckets, given every row that touches them."""
    long = rows.take(rows.end - rows.start > _LONG_ROW)
    insides = [inside for inside in map(_inside, long.start, long.end) if inside]
    for name, totals in computed(rows, buckets, insides).items():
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
    mark_due(table, (int(inside.start) for inside in insides))


def mark_due(table: RowTable, starts: Iterable[int]) -> None:
    table.connection.executemany(
        "INSERT OR IGNORE INTO rollups_due (instrument, time) VALUES (?, ?)",
        [(table.instrument, start) for start in starts],
    )


def due(table: RowTable, within: Span = ALL_TIME) -> list[Span]:
    """The buckets whose roll-ups cannot be used: single ones, and the insides of long rows."""
    found = table.connection.execute(
        "SELECT time, t, duration FROM rollups_due AS due "
        f"LEFT JOIN {quoted(table.table)} ON t = "
        f"(SELECT max(t) FROM {quoted(table.table)} WHERE t <= due.time * 1000) "
        "WHERE instrument = ? AND time > ? AND time < ?",
        [table.instrument, table.timestamps_touching(within)[0] / 1000 - BUCKET, within.end],
    )
    spans = []
    for start, t, duration in found.fetchall():
        inside = _inside(t / 1000, (t + duration) / 1000) if isinstance(duration, int) else None
        spans.append(inside if inside and inside.start == start else Span(start, start + BUCKET))
    return spans


def refresh(table: RowTable, buckets: Iterable[Span]) -> None:
    for piece in _pieces(table, merged(buckets)):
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
        raw = merged([*cut, *map(whole_buckets, removed), *due(table, span)], whole_buckets(span))
        for name in names:
            parts[name].append(_rolled(table, name, span, edges, raw))
        starts, ends = [each.start for each in removed], [each.end for each in removed]
        for piece in _pieces(table, merged(raw, span)):
            own = removed[bisect_right(ends, piece.start) : bisect_left(starts, piece.end)]
            inner = edges[np.searchsorted(edges, piece.start, "right") :]
            local = np.r_[piece.start, inner[: np.searchsorted(inner, piece.end)], piece.end]
            rows = table.touching(piece, names).series()
            for name, totals in totals_of(rows, local, own).items():
                parts[name].append(totals)
    return {
        name: Totals.joined(table.quantities[name], parts[name]).grouped(edges) for name in names
    }


def _pieces(table: RowTable, spans: Iterable[Span]) -> Iterator[Span]:
    for span in spans:
        yield from table.days(span) if span.seconds > DAY else [span]
