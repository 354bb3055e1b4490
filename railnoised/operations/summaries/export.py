"""Rows as CSV, JSON or a workbook, in bounded memory."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from functools import cache
from pathlib import Path
from typing import TextIO

import numpy as np

from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Quantity, find_quantity
from railnoised.model.measurements.series import Floats, Series
from railnoised.model.span import Span
from railnoised.model.times import DAY, iso_time
from railnoised.operations.summaries.left_out import left_out
from railnoised.operations.summaries.levels import combined, edges_for
from railnoised.operations.workbook import Workbook
from railnoised.plugin.rule import Evidence

_ROWS_AT_ONCE = 10_000
_UNITS = "_units"  # no quantity's name can begin so
_MOST_PERIODS = 40_000_000
_EXCLUDED = 1 << 30  # a flag of exports alone, which is never stored


def exported_rows(evidence: Evidence, instrument: str, every: float | None) -> Iterator[Series]:
    """The stored rows; or periods with data, combined as `levels` combines them."""
    record, span = evidence.record, evidence.span(instrument)
    assert record, "a span needs a record"
    if every is None:
        for piece in record.pieces(instrument, span):
            for first in range(0, len(piece), _ROWS_AT_ONCE):
                yield piece.take(slice(first, first + _ROWS_AT_ONCE))
        return
    edges, without = (
        edges_for(evidence, instrument, every, _MOST_PERIODS),
        left_out(evidence, instrument, span).spans,
    )
    for first in range(0, len(edges) - 1, _ROWS_AT_ONCE):
        part = edges[first : first + _ROWS_AT_ONCE + 1]
        levels = combined(record, instrument, part, without)
        flags = np.array(levels.flags, dtype=np.int64)
        rows = Series(part[:-1], part[1:], levels.seconds, flags, levels.columns)
        yield rows.take(levels.seconds > 0)


def with_marks(pieces: Iterable[Series], evidence: Evidence, instrument: str) -> Iterator[Series]:
    """The rows, flagged where an exclusion or a calibration tone touches them."""
    found = left_out(evidence, instrument, evidence.span(instrument))
    for rows in pieces:
        flags, whole = rows.flags.astype(np.int64), Span(rows.start[0], rows.end[-1])
        for flag, spans in ((_EXCLUDED, found.excluded), (int(Flag.CALIBRATION), found.tones)):
            for span in filter(whole.overlap, spans):
                flags[(rows.start < span.end) & (rows.end > span.start)] |= flag
        yield replace(rows, flags=flags)


def write_workbook(
    path: Path, pieces: Iterable[Series], quantities: Mapping[str, Quantity], zone: tzinfo
) -> int:
    """The columns of the CSV. Excel's times have no offset, so that has a column of its own."""
    units = _units(quantities)

    def lines() -> Iterator[list[object]]:
        last = [units] if units else []
        for rows in pieces:
            numbers = zip(*_numbers(rows, quantities, "nan"), strict=True)
            for at, own, flags in zip(rows.start, numbers, rows.flags.tolist(), strict=True):
                time = datetime.fromtimestamp(at, zone)
                offset = (time.utcoffset() or timedelta()) / timedelta(hours=1)
                yield [time, *map(float, own), offset, " ".join(_names(flags)), *last]
                last = [""] if units else []

    book, numeric = Workbook(), ["duration", "seconds", *quantities, "_utc_offset_hours"]
    widths = {"time": 21, **{name: len(name) + 6 for name in numeric}, "flags": 36}
    widths |= {_UNITS: 60} if units else {}
    count = book.add_table("Rows", list(widths), lines(), list(widths.values()))
    book.save(path)
    return count


def write_csv(
    out: TextIO, pieces: Iterable[Series], quantities: Mapping[str, Quantity], zone: tzinfo
) -> int:
    """Every cell begins with a plain word or a number, so none needs quoting or is a formula."""
    units = _units(quantities)
    headings = ["time", "duration", "seconds", *quantities, "flags"]
    out.write(",".join([*headings, _UNITS] if units else headings) + "\n")
    count = 0
    for rows in pieces:
        flags = [" ".join(_names(each)) for each in rows.flags.tolist()]
        columns = [_times(rows.start, zone), *_numbers(rows, quantities, ""), flags]
        if units:
            columns.append(["" if count else units, *[""] * (len(rows) - 1)])
        out.writelines(",".join(cells) + "\n" for cells in zip(*columns, strict=True))
        count += len(rows)
    return count


def write_json(
    out: TextIO, pieces: Iterable[Series], quantities: Mapping[str, Quantity], zone: tzinfo
) -> int:
    """One list, with one object to a line."""
    numbers = "".join(f'"{name}": %s, ' for name in ("duration", "seconds", *quantities))
    shape = f'{{"time": "%s", {numbers}"flags": %s}}'
    units, count = _units(quantities), 0
    for rows in pieces:
        flags = [json.dumps(_names(each)) for each in rows.flags.tolist()]
        columns = [_times(rows.start, zone), *_numbers(rows, quantities, "null"), flags]
        for cells in zip(*columns, strict=True):
            line = shape % cells
            if units and not count:
                line = f'{line[:-1]}, "{_UNITS}": {json.dumps(units)}}}'
            out.write((",\n" if count else "[\n") + line)
            count += 1
    out.write("\n]\n" if count else "[]\n")
    return count


def _units(quantities: Mapping[str, Quantity]) -> str:
    """What the names do not tell, as in `battery [V] (mean 2 0.0 30.0)`."""

    def escaped(unit: str) -> str:
        return re.sub(r'[][,;"\x00-\x1f]|%(?=\w\w)', lambda found: f"%{ord(found[0]):02X}", unit)

    return " ".join(
        f"{name} [{escaped(each.unit)}] ({each.combine} {each.decimals} "
        f"{float(each.plausible[0])} {float(each.plausible[1])})"
        for name, each in quantities.items()
        if not _is_standard(each)
    )


def _is_standard(quantity: Quantity) -> bool:
    try:
        known = find_quantity(quantity.name)
    except InputError:
        return False
    return (known.unit, known.combine) == (quantity.unit, quantity.combine)


@cache
def _names(flags: int) -> list[str]:
    return Flag(flags & ~_EXCLUDED).names + (["excluded"] if flags & _EXCLUDED else [])


def _times(starts: Floats, zone: tzinfo) -> list[str]:
    if not len(starts):
        return []
    first, last = (datetime.fromtimestamp(at, zone).utcoffset() for at in starts[[0, -1]])
    if first is None or first != last or (starts % 1).any() or starts[-1] - starts[0] > DAY:
        return [iso_time(at, zone) for at in starts.tolist()]
    local = (starts + first.total_seconds()).astype("datetime64[s]").astype(str).tolist()
    offset = iso_time(starts[0], zone)[19:]
    return [each + offset for each in local]


def _numbers(rows: Series, quantities: Mapping[str, Quantity], missing: str) -> list[list[str]]:
    def texts(column: Floats, decimals: int, trim: bool = False) -> list[str]:
        values, which = np.unique(column, return_inverse=True)
        shown = [f"{value:.{decimals}f}" if np.isfinite(value) else missing for value in values]
        shown = [each.rstrip("0").rstrip(".") for each in shown] if trim else shown
        return [shown[index] for index in which.tolist()]

    lengths = [texts(each, 3, trim=True) for each in (rows.end - rows.start, rows.seconds)]
    return lengths + [texts(rows[name], each.decimals) for name, each in quantities.items()]
