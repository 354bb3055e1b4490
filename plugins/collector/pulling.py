"""Copying a station's span from PostgreSQL into a record."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from railnoised import InputError, Merger, Quantity, RecordWriter, Series, Span, suggestion
from railnoised_plugins.collector.stores.mirror import Mirror
from railnoised_plugins.collector.stores.postgres_connection import Database
from railnoised_plugins.collector.stores.postgres_store import read_stations
from railnoised_plugins.collector.sync_state import CollectedStation
from railnoised_plugins.mqtt.protocol import ranges
from railnoised_plugins.mqtt.protocol.logs import LOGS
from railnoised_plugins.mqtt.protocol.rows import Declared

_PAGE = 20_000
_ALL_TIME = Span(-1e10, 1e10)
_ALERT_REACH = 25 * 3600  # an overload that began before a span may explain a gap in it
_LASTING = ["start", "reload", "stop", "clock-step", "source-fault", "unsealed-marks"]
_LASTING += ["mark-account"]
_ROW = "round(extract(epoch FROM time) * 1000)::bigint, duration, seconds, flags, layout_id, cells"
# A row that the span's start cuts is copied whole.
_ROWS = f"""
SELECT {_ROW} FROM readings
WHERE instrument_id = %(id)s AND time < to_timestamp(%(end)s) AND time >= coalesce(
    (SELECT max(time) FROM readings
     WHERE instrument_id = %(id)s AND time <= to_timestamp(%(start)s)),
    to_timestamp(%(start)s)
) AND time + duration * interval '1 s' > to_timestamp(%(start)s)
ORDER BY time"""
_DISPLACED = f"""
SELECT origin, {_ROW} FROM displaced
WHERE instrument_id = %(id)s AND time >= to_timestamp(%(start)s) AND time < to_timestamp(%(end)s)
ORDER BY origin, kind, number"""
_IN_ORDER = "ORDER BY log, max(time) OVER (PARTITION BY origin, log), origin, number"
# Marks, identities, imports and a few events bear on a span from outside it, so all are copied.
_ENTRIES = f"""
SELECT origin, log, entry FROM entries
WHERE station_id = %(id)s AND (
    log NOT IN ('events', 'seals') OR fields ->> 'kind' = ANY(%(kinds)s)
    OR time < to_timestamp(%(end)s)
    AND greatest(extract(epoch FROM time), (fields ->> 'end')::numeric) >= %(start)s
    OR fields ->> 'kind' IN ('alert', 'alert-cleared')
    AND time >= to_timestamp(%(start)s - {_ALERT_REACH})
    AND time < to_timestamp(%(end)s + {_ALERT_REACH})
)
{_IN_ORDER}"""
# These say what was heard in the rows beside the span.
_HEARD = f"""
SELECT origin, log, entry FROM entries
WHERE station_id = %(id)s AND log = 'events' AND fields ->> 'kind' IN ('passage', 'tone')
AND time < to_timestamp(%(end)s)
AND greatest(extract(epoch FROM time), (fields ->> 'end')::numeric) >= %(start)s
{_IN_ORDER}"""


def find_station(database: Database, name: str) -> tuple[int, CollectedStation]:
    stations = read_stations(database)
    for number, station in stations.items():
        if station.name == name:
            return number, station
    # A fleet can have thousands of names, so only near ones are offered.
    known = {station.name.lower(): station.name for station in stations.values()}
    near = [known[each] for each in get_close_matches(name.lower(), known, 1)]
    hint = suggestion(name, near) if near else "`railnoised fleet` lists them."
    raise InputError(f"There is no station '{name}'; {hint}")


def pull(
    database: Database,
    number: int,
    station: CollectedStation,
    span: Span,
    path: Path,
    progress: Callable[[float], None],
) -> int:
    """All or nothing, and harmless to repeat. Returns the number of rows in the span.

    An edge that is not given is infinite.
    """
    asked, span = span, span.overlap(_ALL_TIME) or span
    edges = {"start": span.start, "end": span.end}
    database.read_only = True
    with database.transaction():
        database.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        query = "SELECT id, name FROM instruments WHERE station_id = %s ORDER BY id"
        instruments = database.execute(query, [number]).fetchall()
        probe = f"{_ROWS} LIMIT 1"
        if not any(database.execute(probe, {"id": i, **edges}).fetchone() for i, _ in instruments):
            raise InputError(f"{station.name} has no rows in that span; check --from and --to.")
        layouts = _layouts(database)
        with RecordWriter(path) as writer, writer.transaction():
            merger = Merger(writer)
            kept, held = merger.span_kept(), writer.record.extent()
            _claim(writer, station)
            mirror, count = Mirror(writer), 0
            for place, (key, name) in enumerate(instruments):
                progress(place / len(instruments))
                for page in _pages(database, _ROWS, {"id": key, **edges}):
                    count += len(page)
                    mirror.add_rows(name, _series(page, layouts))
                aside = database.execute(_DISPLACED, {"id": key, **edges})
                for _, found in groupby(aside, key=lambda row: row[0]):
                    rows = _series([row[1:] for row in found], layouts)
                    mirror.add_displaced(name, rows, once=True)
            given = {"id": number, "kinds": _LASTING, **edges}
            _add_entries(mirror, station, _pages(database, _ENTRIES, given))
            beside, added = set[Span](), 0
            for key, name in instruments:
                for near in merger.spans_measured(name, span):
                    for page in _pages(database, _ROWS, {"id": key, **near._asdict()}):
                        beside.add(near)
                        added += merger.add_rows(name, _series(page, layouts)).stored
            for near in sorted(beside):
                heard = _pages(database, _HEARD, {"id": number, **near._asdict()})
                _add_entries(mirror, station, heard)
            # Without this, the roster's other stays would be judged as stays without data.
            roster = not held and any(mark.kind == "occupied" for mark in writer.record.marks())
            if added or roster or kept:
                before = kept or held or asked
                whole = Span(min(before.start, asked.start), max(before.end, asked.end))
                if whole != (merger.span_kept() or (-math.inf, math.inf)):
                    merger.keep_to(whole, f"Pulled from {station.name}.")
    return count


def _add_entries(mirror: Mirror, station: CollectedStation, pages: Iterable[list[Any]]) -> None:
    for page in pages:
        for (origin, log), found in groupby(page, key=lambda row: row[:2]):
            entries = [LOGS[log].model_validate(json.loads(row[2])) for row in found]
            if ready := [e for e in entries if not _is_early(station, origin, log, e.id)]:
                mirror.add_entries(origin, ready, once=True)


def _is_early(station: CollectedStation, origin: str, log: str, number: int) -> bool:
    """Marks and identities replace earlier ones, so none may be copied before those are."""
    status = station.standing.status
    if log not in ("marks", "identities") or (status and origin != status.origin):
        return False
    return not ranges.follows(station.have.get(log, []), number)


def _claim(writer: RecordWriter, station: CollectedStation) -> None:
    record, status = writer.record, station.standing.status
    if record.instruments() and record.name != station.name:
        raise InputError(f"{record.path} is the record of '{record.name}'; give another file.")
    writer.describe(station.name, status.timezone if status else "UTC")


def _layouts(database: Database) -> dict[int, list[Quantity]]:
    return {
        number: [Declared.model_validate(each).quantity(each["name"]) for each in quantities]
        for number, quantities in database.execute("SELECT id, quantities FROM layouts")
    }


def _pages(database: Database, query: str, given: dict[str, Any]) -> Iterator[list[Any]]:
    with database.cursor("pulling", binary=True) as cursor:
        cursor.execute(query.encode(), given)
        while page := cursor.fetchmany(_PAGE):
            yield page


def _series(rows: Sequence[Sequence[Any]], layouts: dict[int, list[Quantity]]) -> Series:
    t, duration, seconds, flags, layout, cells = zip(*rows, strict=True)
    values: dict[str, Any] = {}
    declared: dict[str, Quantity] = {}
    for number in dict.fromkeys(layout):
        (places,) = (np.array(layout) == number).nonzero()
        table = np.array([cells[place] for place in places], dtype=np.float64)
        for quantity, column in zip(layouts[number], table.T, strict=True):
            if declared.setdefault(quantity.name, quantity).unit != quantity.unit:
                raise InputError(
                    f"The unit of {quantity.name} changes within that span; pull the times before "
                    "and after the change into separate records."
                )
            values.setdefault(quantity.name, np.full(len(rows), np.nan))[places] = column
    start = np.array(t) / 1000
    return Series.of(
        start, duration, values, flags=flags, seconds=seconds, declared=declared.values()
    )
