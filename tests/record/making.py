"""Rows to store, and other programs' ways into a record."""

import sqlite3
from contextlib import closing

import numpy as np

from railnoised import Series

NOON = 1742644800  # 2025-03-22T12:00:00Z


def seconds(first, count, level=50.0, **more):
    """One-second rows from `first` seconds after noon, each 0.01 dB above the one before."""
    offsets = first + np.arange(count)
    return Series.of(NOON + offsets, 1, {"LAeq": level + offsets % 1000 / 100, **more})


def files_in(folder):
    return sorted(each.name for each in folder.iterdir())


def sql(path, statement, *given):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement, given).fetchall()


def altered(path, script):
    """Run SQL with the triggers out of the way, then put them back so that they tell nothing."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        query = "SELECT name, tbl_name, sql FROM sqlite_master WHERE type = 'trigger'"
        triggers = connection.execute(query).fetchall()
        drops = "".join(f'DROP TRIGGER "{name}";' for name, _, _ in triggers)
        connection.executescript(f"BEGIN; {drops} {script};")
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        for _, table, statement in triggers:
            if table in tables:
                connection.execute(statement)
        connection.execute("COMMIT")
