"""Every station in one PostgreSQL database, which several collectors can fill at once.

Each transaction takes its locks in one order (rows, entries, stations), so none deadlocks.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from railnoised import InputError
from railnoised_plugins.collector.delivery import Delivery, RowRun
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.journal import Journal
from railnoised_plugins.collector.stores.postgres_catalog import Catalog
from railnoised_plugins.collector.stores.postgres_connection import Database, away, connect, psycopg
from railnoised_plugins.collector.stores.postgres_journal import SharedJournal
from railnoised_plugins.collector.stores.store import LEVELS, Outcome, Recent, StoreUnavailable
from railnoised_plugins.collector.sync_state import CollectedStation, SyncState
from railnoised_plugins.mqtt.protocol import ranges, topics
from railnoised_plugins.mqtt.protocol.encoding import compact
from railnoised_plugins.mqtt.protocol.ranges import Holdings

_ARRIVING = """
CREATE TEMPORARY TABLE arriving (
    instrument_id integer, layout_id integer, origin text, kind text, number bigint,
    t bigint, duration float8, seconds float8, flags integer, cells float8[],
    time timestamptz GENERATED ALWAYS AS
        ((timestamp 'epoch' + t * interval '1 ms') AT TIME ZONE 'UTC') STORED
) ON COMMIT DELETE ROWS"""
_ADD_ROWS = """
INSERT INTO readings
SELECT time, duration, seconds, instrument_id, layout_id, flags, cells FROM arriving
WHERE kind = 'readings' ORDER BY instrument_id, t
ON CONFLICT DO NOTHING"""
_ADD_DISPLACED = """
INSERT INTO displaced
SELECT time, duration, seconds, instrument_id, layout_id, flags, cells, origin, kind, number
FROM arriving AS new
WHERE kind = 'displaced' OR (
    SELECT (old.duration, old.seconds, old.flags) != (new.duration, new.seconds, new.flags)
        OR (old.layout_id, old.cells) != (new.layout_id, new.cells)
        AND named_cells(old.layout_id, old.cells) != named_cells(new.layout_id, new.cells)
    FROM readings AS old WHERE old.instrument_id = new.instrument_id AND old.time = new.time
)
ORDER BY instrument_id, origin, kind, number
ON CONFLICT DO NOTHING"""
_NEW_ENTRIES = """
unnest(%s::integer[], %s::text[], %s::text[], %s::bigint[], %s::float8[], %s::text[], %s::text[])
AS new (station_id, origin, log, number, time, entry, fields)"""
_ADD_ENTRIES = f"""
INSERT INTO entries
SELECT station_id, origin, log, number, to_timestamp(time), entry, fields::jsonb
FROM {_NEW_ENTRIES} ORDER BY station_id, origin, log, number
ON CONFLICT DO NOTHING"""
_REUSED = f"""
SELECT DISTINCT station_id, origin
FROM {_NEW_ENTRIES} JOIN entries AS old USING (station_id, origin, log, number)
WHERE old.time != to_timestamp(new.time)"""
_ADD_NUMBERS = """
INSERT INTO streams
SELECT * FROM unnest(%s::integer[], %s::text[], %s::text[], %s::text[]::int8multirange[])
ON CONFLICT (station_id, origin, stream) DO UPDATE SET have = streams.have + excluded.have"""
_NOTE_CONTACT = """
UPDATE stations SET contact = greatest(contact, to_timestamp(heard))
FROM unnest(%s::integer[], %s::float8[]) AS new (id, heard)
WHERE stations.id = new.id AND heard > 0"""
_PRESENT_STREAMS = """
SELECT id, stream, have FROM stations JOIN streams ON station_id = id
WHERE origin = standing #>> '{status,origin}'"""
_LEVELS = """
SELECT DISTINCT ON (s.name) s.name, level, extract(epoch FROM time)::float8 + duration AS ends
FROM stations AS s JOIN instruments AS i ON station_id = s.id,
LATERAL (
    SELECT * FROM readings WHERE instrument_id = i.id AND time >= to_timestamp(%(since)s)
    ORDER BY time DESC LIMIT 1
) AS newest JOIN layouts AS l ON l.id = layout_id,
LATERAL (
    SELECT cells[array_position(names, name)] AS level, place
    FROM unnest(%(levels)s::text[]) WITH ORDINALITY AS wanted (name, place)
) AS found
WHERE s.name = ANY (%(names)s) AND level IS NOT NULL
ORDER BY s.name, ends DESC, place, level DESC"""
_RESULTS = """
SELECT name, fields -> 'data' FROM entries JOIN stations ON id = station_id
WHERE name = ANY (%(names)s) AND log = 'events' AND fields ->> 'kind' = 'result'
    AND time >= to_timestamp(%(since)s)
ORDER BY time, number"""


class PostgresStore:
    name = "PostgreSQL"

    def __init__(self, address: str, options: CollectorOptions) -> None:
        self._address, self._options = address, options
        self._writer: _BatchWriter | None = None
        self._reader: Database | None = None

    def prepare(self) -> None:
        given = [self._options.grace, self._options.retired]
        try:
            self._connected().database.execute(
                "UPDATE settings SET grace = %s, retired = %s", given
            )
        except psycopg.Error as error:
            raise away(error) from None

    def keep(self, deliveries: Sequence[Delivery], now: float) -> Outcome:
        try:
            return self._connected().keep(deliveries, now)
        except (psycopg.DataError, psycopg.errors.ProgramLimitExceeded) as error:
            if len(deliveries) == 1:
                return Outcome(problems={deliveries[0].station: str(error).partition("\n")[0]})
        except psycopg.Error as error:
            self.close()
            raise away(error) from None
        except (StoreUnavailable, InputError):
            raise
        except Exception as error:
            if len(deliveries) == 1:
                reason = str(error) or type(error).__name__
                return Outcome(problems={deliveries[0].station: reason})
        # One station's bad data must cost the others nothing.
        outcome = Outcome()
        for part in [self.keep([delivery], now) for delivery in deliveries]:
            outcome.requests |= part.requests
            outcome.problems |= part.problems
        return outcome

    def stations(self) -> list[CollectedStation]:
        with self._reading() as database:
            return list(read_stations(database).values())

    def recent(self, names: Sequence[str], since: float) -> dict[str, Recent]:
        given = {"names": list(names), "since": since, "levels": list(LEVELS)}
        with self._reading() as database:
            levels = {name: (level, end) for name, level, end in database.execute(_LEVELS, given)}
            found = {name: Recent(levels.get(name), []) for name in names}
            for name, data in database.execute(_RESULTS, given):
                found[name].results.append(data)
        return found

    def journal(self) -> Journal | None:
        return SharedJournal.claim(self._address)

    def close(self) -> None:
        if self._writer:
            self._writer.database.close()
        if self._reader:
            self._reader.close()
        self._writer = self._reader = None

    @contextmanager
    def _reading(self) -> Iterator[Database]:
        try:
            self._reader = self._reader or connect(self._address, create=False)
            yield self._reader
        except psycopg.Error as error:
            self.close()
            raise away(error) from None

    def _connected(self) -> "_BatchWriter":
        if not self._writer:
            self._writer = _BatchWriter(connect(self._address, create=True), self._options.patience)
        return self._writer


def read_stations(database: Database) -> dict[int, CollectedStation]:
    have: dict[int, Holdings] = defaultdict(dict)
    for number, stream, runs in database.execute(_PRESENT_STREAMS):
        have[number][stream] = _ranges(runs)
    found = database.execute("SELECT id, name, contact, standing FROM stations ORDER BY name")
    return {
        number: CollectedStation(
            name, contact and contact.timestamp(), SyncState.model_validate(standing), have[number]
        )
        for number, name, contact, standing in found
    }


class _BatchWriter:
    def __init__(self, database: Database, patience: float) -> None:
        self.database, self._patience = database, patience
        self._catalog = Catalog(database)
        self._has_table = False

    def keep(self, deliveries: Sequence[Delivery], now: float) -> Outcome:
        if not self._has_table:
            self.database.execute(_ARRIVING)
            self._has_table = True
        by_id = {self._catalog.station(each.station): each for each in deliveries}
        runs = [self._lines(number, run) for number, each in by_id.items() for run in each.runs]
        with self.database.transaction():
            self._add_rows(runs)
            reused = self._add_entries(by_id)
            self.database.execute(
                "SELECT FROM stations WHERE id = ANY (%s) ORDER BY id FOR NO KEY UPDATE",
                [list(by_id)],
            )
            self._add_numbers(by_id)
            contacts = [each.contact for each in by_id.values()]
            self.database.execute(_NOTE_CONTACT, [list(by_id), contacts])
            return Outcome(self._update_standings(by_id, reused, now))

    def _lines(self, station: int, run: RowRun) -> str:
        """Rows as COPY's text. Every field is a number or one of a few plain words."""
        if run.kind == topics.ROWS:
            self._catalog.make_room(run.rows)
        instrument = self._catalog.instrument(station, run.instrument)
        head = f"{instrument}\t{self._catalog.layout(run.rows)}\t{run.rows.origin}\t{run.kind}"
        return "".join(
            f"{head}\t{number}\t{t}\t{duration}\t{seconds}\t{flags}\t{{{str(list(cells))[1:-1]}}}\n"
            for number, (t, duration, seconds, flags, cells) in enumerate(
                run.rows.rows(), run.rows.first
            )
            if cells.count(None) < len(cells)
        ).replace("None", "NULL")

    def _add_rows(self, runs: list[str]) -> None:
        if text := "".join(runs):
            with self.database.cursor().copy("COPY arriving FROM STDIN") as copy:
                copy.write(text)
            if self.database.execute(_ADD_ROWS).rowcount < text.count("\n"):
                self.database.execute(_ADD_DISPLACED)

    def _add_entries(self, by_id: dict[int, Delivery]) -> dict[int, str]:
        """Returns the origins, by station, in which a number now stands for another entry."""
        entries = [
            (
                *(number, origin, log, entry.id, min(max(entry.time, -1e10), 1e11)),
                *(text := compact(dict(entry)), _jsonb(text)),
            )
            for number, delivery in by_id.items()
            for origin, log, entry in delivery.logged
        ]
        columns = _columns(entries)
        if not entries or self.database.execute(_ADD_ENTRIES, columns).rowcount == len(entries):
            return {}
        return dict(self.database.execute(_REUSED, columns).fetchall())

    def _add_numbers(self, by_id: dict[int, Delivery]) -> None:
        arrived: dict[tuple[int, str, str], ranges.Ranges] = defaultdict(list)
        for number, delivery in by_id.items():
            for run in delivery.runs:
                arrived[number, run.rows.origin, run.stream].append(run.numbers)
            for origin, log, entry in delivery.logged:
                arrived[number, origin, log].append((entry.id, entry.id))
        if arrived:
            rows = [(*key, _multirange(runs)) for key, runs in arrived.items()]
            self.database.execute(_ADD_NUMBERS, _columns(rows))

    def _update_standings(
        self, by_id: dict[int, Delivery], reused: dict[int, str], now: float
    ) -> dict[str, bytes]:
        changed = [
            number
            for number, each in by_id.items()
            if each.status or each.rejections or each.online is not None or number in reused
        ]
        if not changed:
            return {}
        have: dict[int, dict[str, Holdings]] = defaultdict(lambda: defaultdict(dict))
        query = "SELECT * FROM streams WHERE station_id = ANY (%s)"
        for number, origin, stream, runs in self.database.execute(query, [changed]):
            have[number][origin][stream] = _ranges(runs)
        requests, updates = {}, []
        query = "SELECT id, standing FROM stations WHERE id = ANY (%s)"
        for number, saved in self.database.execute(query, [changed]).fetchall():
            standing, delivery = SyncState.model_validate(saved), by_id[number]
            standing.reused = reused.get(number, standing.reused)
            if request := standing.update(delivery, have[number].__getitem__, now, self._patience):
                requests[delivery.station] = request
            updates.append((number, _jsonb(compact(standing.model_dump()))))
        self.database.execute(
            "UPDATE stations SET standing = new.standing::jsonb "
            "FROM unnest(%s::integer[], %s::text[]) AS new (id, standing) "
            "WHERE stations.id = new.id",
            _columns(updates),
        )
        return requests


def _columns(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _multirange(runs: ranges.Ranges) -> str:
    return "{" + ",".join(f"[{first},{last}]" for first, last in ranges.union(runs)) + "}"


def _ranges(multirange: Iterable[Any]) -> ranges.Ranges:
    return [(run.lower, run.upper - 1) for run in multirange]


_ESCAPES = re.compile(r"\\ud[89ab]..\\ud[c-f]..|\\(u0000|ud[89a-f]..)|\\.")


def _jsonb(text: str) -> str:
    """JSON that jsonb takes: it refuses NUL and half a surrogate pair."""
    return _ESCAPES.sub(lambda match: r"\ufffd" if match[1] else match[0], text)
