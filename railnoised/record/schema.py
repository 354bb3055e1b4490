"""The record's tables, and the migrations that lead to them.

`verify` compares a record's SQL with what is made here letter by letter, comments included, so
any change to it needs a new version.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import TYPE_CHECKING

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Quantity

if TYPE_CHECKING:
    from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"RNSD")
VERSION = 1

LOG_COLUMNS = {
    "station": "time, name, timezone",
    "instruments": "name, row_table, row_view",
    "quantities": "instrument, name, unit, combine, decimals, plausible_low, plausible_high",
    "identities": "time, instrument, maker, model, serial, firmware, settings",
    "events": 'time, "end", kind, instrument, message, data',
    "marks": 'made, author, amends, kind, instrument, start, "end", level, note, void, facts',
    "imports": 'time, name, sha256, format, instrument, start, "end", notes',
    "displaced": 'instrument, time, duration, seconds, flags, "values"',
}
"""The columns after `id`, in the order in which they are written and read."""

LOG_TABLES = tuple(LOG_COLUMNS)
"""Append-only tables keyed by `id`, which are sealed along with the rows."""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def migrate(connection: sqlite3.Connection) -> None:
    """Bring a new or older record up to `VERSION`, each step all or nothing."""
    from sqlite_utils import Database, Migrations  # slow to import, and seldom needed

    migrations = Migrations("railnoised")
    migrations(name="version-1")(_version_1)
    database = Database(connection, execute_plugins=False)
    with database.atomic():
        migrations.apply(database)


def _version_1(database: "Database") -> None:
    for statement in _statements(files(__package__).joinpath("schema_1.sql").read_text("utf-8")):
        database.conn.execute(statement)
    # The table is part of the format, so it does not name the flags that were added later.
    flags = [(flag.value, flag.names[0]) for flag in Flag if flag <= Flag.IMPLAUSIBLE]
    database.conn.executemany("INSERT INTO flags (id, name) VALUES (?, ?)", flags)
    unique = {"instruments": ["name"], "marks": ["amends"]}
    for table in (*LOG_TABLES, "flags", "seals"):
        _make_append_only(database.conn, table, "id", *unique.get(table, []))
    database.conn.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.conn.execute("PRAGMA user_version = 1")


def _statements(script: str) -> Iterator[str]:
    # executescript() would commit, and a half-made record must never be left behind.
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def _make_append_only(connection: sqlite3.Connection, table: str, *keys: str) -> None:
    name = quoted(table)
    # REPLACE deletes without firing a delete trigger, so it needs a guard of its own.
    taken = "WHEN " + " OR ".join(
        f"EXISTS (SELECT 1 FROM {name} WHERE {key} = new.{key})" for key in keys
    )
    for action, trigger, condition in (
        ("UPDATE", "update", ""),
        ("DELETE", "delete", ""),
        ("INSERT", "replace", taken),
    ):
        connection.execute(
            f"CREATE TRIGGER {quoted(f'{table}_no_{trigger}')} BEFORE {action} ON {name} "
            f"{condition} BEGIN SELECT RAISE(ABORT, 'the record is append-only'); END"
        )


@contextmanager
def replace_guard_lifted(connection: sqlite3.Connection, table: str) -> Iterator[None]:
    """For many plain INSERTs, which cannot replace a row and would pay double for the guard.

    The trigger is gone only inside the transaction, so no other connection and no crash ever
    finds it missing.
    """
    name = f"{table}_no_replace"
    query = "SELECT sql FROM sqlite_master WHERE type = 'trigger' AND name = ?"
    if not connection.in_transaction or not (found := connection.execute(query, [name]).fetchall()):
        yield
        return
    connection.execute(f"DROP TRIGGER {quoted(name)}")
    try:
        yield
    finally:
        try:
            if connection.in_transaction:  # else a rollback has brought it back
                connection.execute(found[0][0])
        except BaseException:
            connection.rollback()
            raise


def create_row_table(connection: sqlite3.Connection, table: str) -> None:
    connection.execute(
        f"""CREATE TABLE {quoted(table)} (
    t INTEGER PRIMARY KEY,  -- Unix milliseconds. The row covers [t, t + duration).
    duration INTEGER NOT NULL,  -- milliseconds
    measured_minus_duration INTEGER NOT NULL,  -- milliseconds; the sum is what was measured
    flags INTEGER NOT NULL)"""
    )
    _make_append_only(connection, table, "t")


def add_value_column(connection: sqlite3.Connection, table: str, name: str) -> None:
    connection.execute(f"ALTER TABLE {quoted(table)} ADD COLUMN {quoted(name)} INTEGER")


def replace_view(
    connection: sqlite3.Connection, view: str, table: str, quantities: Iterable[Quantity]
) -> None:
    values = "".join(
        f"\n    {quoted(each.name)} / {10.0**each.decimals} AS {quoted(each.name)},"
        for each in quantities
    )
    connection.execute(f"DROP VIEW IF EXISTS {quoted(view)}")
    connection.execute(
        f"""CREATE VIEW {quoted(view)} AS SELECT
    strftime('%Y-%m-%dT%H:%M:%fZ', t / 1000.0, 'unixepoch') AS time,
    duration / 1000.0 AS duration,
    (duration + measured_minus_duration) / 1000.0 AS seconds,{values}
    flags,
    t
FROM {quoted(table)}"""
    )
