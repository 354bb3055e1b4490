"""One journal for all the collectors of a database, which they take turns to hold."""

import json
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from railnoised import Event
from railnoised_plugins.collector.stores.journal import Journal
from railnoised_plugins.collector.stores.postgres_connection import Database, away, connect, psycopg
from railnoised_plugins.collector.stores.store import StoreUnavailable

_CLAIM = f"SELECT pg_try_advisory_lock({int.from_bytes(b'RNSA')})"
# The server ends the session of a collector that is frozen or cut off, which frees the lock.
_TIMEOUTS = "SET idle_session_timeout = '30s'; SET idle_in_transaction_session_timeout = '30s'"


class SharedJournal(Journal):
    """A journal whose master copy is in PostgreSQL, held by means of an advisory lock.

    Outputs follow a temporary record, so they can also tell of a database that is down.
    """

    def __init__(self, address: str, database: Database) -> None:
        self._address, self._database = address, database
        self._folder = tempfile.TemporaryDirectory(prefix="railnoised-alerts-")
        self._shared = 0
        self._unsaved: dict[str, Any] = {}
        super().__init__(Path(self._folder.name, "alerts.db"))

    @classmethod
    def claim(cls, address: str) -> Self | None:
        try:
            database = _claimed(address)
            return cls(address, database) if database else None
        except psycopg.Error as error:
            raise away(error) from None

    def save(self, key: str, cursor: Any) -> None:
        with self._lock:
            super().save(key, cursor)
            self._unsaved[key] = cursor
            with suppress(StoreUnavailable):  # `renew` tries again
                self._share()

    def renew(self) -> bool:
        with self._lock, suppress(StoreUnavailable):
            self._share()
            return True
        try:
            if not (database := _claimed(self._address)):
                return False
            with self._lock:
                self._database = database
                query = "SELECT count(*) FROM alert_log"
                if database.execute(query).fetchall() != [(self._shared,)]:
                    database.close()
                    return False  # another collector has had a turn meanwhile
                self._share()
        except psycopg.Error as error:
            raise away(error) from None
        return True

    def close(self) -> None:
        with self._lock:
            with suppress(StoreUnavailable):
                self._share()
            self._database.close()
            super().close()
        self._folder.cleanup()

    def _begin(self) -> None:
        found = self._database.execute("SELECT event FROM alert_log ORDER BY number").fetchall()
        self.add([Event(**json.loads(text)) for (text,) in found])
        self._shared = len(found)
        for key, text in self._database.execute("SELECT output, cursor FROM alert_cursors"):
            self._writer.save_state(key, json.loads(text))
        super()._begin()

    def _share(self) -> None:
        """Store what is new in the database. Even with nothing new, this keeps the session."""
        events = self._writer.record.events(after=self._shared)
        try:
            with self._database.transaction(), self._database.cursor() as cursor:
                cursor.executemany(
                    "INSERT INTO alert_log VALUES (%s, %s)",
                    [(event.id, json.dumps(asdict(event))) for event in events],
                )
                cursor.executemany(
                    "INSERT INTO alert_cursors VALUES (%s, %s) "
                    "ON CONFLICT (output) DO UPDATE SET cursor = excluded.cursor",
                    [(key, json.dumps(value)) for key, value in self._unsaved.items()],
                )
        except psycopg.Error as error:
            self._database.close()
            raise away(error) from None
        self._shared += len(events)
        self._unsaved = {}


def _claimed(address: str) -> Database | None:
    database = connect(address, create=False)
    if database.execute(_CLAIM).fetchall() == [(True,)]:
        database.execute(_TIMEOUTS)
        return database
    database.close()
    return None
