"""The span that an extract, or the record that follows an archive, is about.

Such a record has a few rows outside that span, such as the tones of its calibrations. They are no
nights or shifts of their own.
"""

from typing import Any

from railnoised.record.reader import Record

Edges = tuple[float | None, float | None]


def described(record: Record, edges: Edges) -> dict[str, Any]:
    """What the copy's event keeps under `scope`."""
    return {"edges": edges, "outside": _outside(record, edges)}


def completed(record: Record, start: float | None, end: float | None) -> Edges:
    """The record's own edges fill in for those not given, unless that would leave no time."""
    first, last = _own_edges(record) if None in (start, end) else (None, None)
    if start is None and (end is None or first is None or first < end):
        start = first
    if end is None and (start is None or last is None or start < last):
        end = last
    return start, end


def _own_edges(record: Record) -> Edges:
    """The default `--from` and `--to`. They lapse once other rows are added beyond them."""
    for event in record.events(kinds=["extract", "archive"], newest_first=True):
        match event.data.get("scope"):
            case {"edges": [float() | None as start, float() | None as end], "outside": outside}:
                return (start, end) if outside == _outside(record, (start, end)) else (None, None)
    return None, None


def _outside(record: Record, edges: Edges) -> int:
    start, end = edges
    beyond = [] if start is None else [(-(2**62), round(start * 1000) - 1)]
    beyond += [] if end is None else [(round(end * 1000), 2**62)]
    tables = [record._table(name) for name in record.instruments()]
    return sum(table.count(*each) for table in tables for each in beyond)
