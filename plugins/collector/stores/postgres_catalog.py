"""What rows refer to in PostgreSQL: stations, instruments, layouts and partitions.

Each is made and committed at once, so that no collector waits for another's batch to get it.
"""

import hashlib
from datetime import UTC, datetime, timedelta
from typing import Any, LiteralString

import numpy as np
from psycopg import sql

from railnoised_plugins.collector.stores.postgres_connection import SCHEMA_LOCK, Database
from railnoised_plugins.mqtt.protocol.encoding import compact
from railnoised_plugins.mqtt.protocol.rows import Declared, Rows

_DAY_MS = 86_400_000


class Catalog:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._ids: dict[tuple[Any, ...], int] = {}
        self._days: set[int] = set()

    def station(self, name: str) -> int:
        return self._id(
            ("station", name),
            "SELECT id FROM stations WHERE name = %(name)s",
            "INSERT INTO stations (name) VALUES (%(name)s) ON CONFLICT DO NOTHING",
            {"name": name},
        )

    def instrument(self, station: int, name: str) -> int:
        return self._id(
            ("instrument", station, name),
            "SELECT id FROM instruments WHERE station_id = %(station)s AND name = %(name)s",
            "INSERT INTO instruments (station_id, name) VALUES (%(station)s, %(name)s) "
            "ON CONFLICT DO NOTHING",
            {"station": station, "name": name},
        )

    def layout(self, rows: Rows) -> int:
        quantities = rows.described()
        if known := self._ids.get(key := ("layout", *quantities)):
            return known
        text = compact([{"name": q.name, **Declared.of(q).model_dump()} for q in quantities])
        return self._id(
            key,
            "SELECT id FROM layouts WHERE digest = %(digest)s",
            "INSERT INTO layouts (digest, names, quantities) "
            "VALUES (%(digest)s, %(names)s, %(text)s) ON CONFLICT DO NOTHING",
            {
                "digest": hashlib.sha256(text.encode()).hexdigest(),
                "names": list(rows.values),
                "text": text,
            },
        )

    def make_room(self, rows: Rows) -> None:
        """See that each month which has rows has its partition."""
        days = {start // _DAY_MS for start in rows.starts} - self._days
        months = (
            np.unique(np.array(list(days), "datetime64[D]").astype("datetime64[M]")) if days else ()
        )
        for month in months:
            self._add_partition(datetime.fromisoformat(f"{month}-01").replace(tzinfo=UTC))
        self._days |= days

    def _add_partition(self, start: datetime) -> None:
        name, end = f"readings_{start:%Y_%m}", (start + timedelta(days=31)).replace(day=1)
        with self._database.transaction():
            self._database.execute(SCHEMA_LOCK)
            query = "SELECT 1 FROM pg_tables WHERE schemaname = 'railnoised' AND tablename = %s"
            if not self._database.execute(query, [name]).fetchone():
                # PARTITION OF would wait for every query that is running; ATTACH does not.
                statement = sql.SQL(
                    "CREATE TABLE {0} (LIKE readings); "
                    "ALTER TABLE readings ATTACH PARTITION {0} FOR VALUES FROM ({1}) TO ({2})"
                )
                self._database.execute(statement.format(sql.Identifier(name), start, end))

    def _id(
        self,
        key: tuple[Any, ...],
        select: LiteralString,
        insert: LiteralString,
        given: dict[str, Any],
    ) -> int:
        while key not in self._ids:
            if found := self._database.execute(select, given).fetchone():
                self._ids[key] = found[0]
            else:
                self._database.execute(insert, given)
        return self._ids[key]
