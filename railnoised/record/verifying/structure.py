"""Checking the file, and that its tables, views and triggers are as this program makes them."""

import sqlite3
from contextlib import closing

from railnoised.record import schema
from railnoised.record.connection import snapshot
from railnoised.record.rows.row_table import RowTable, instrument_names
from railnoised.record.verifying.outcome import Outcome, Part

_CONSEQUENCES = {
    "view": ", so other programs may be shown values other than those stored",
    "trigger": ", so the record is not guarded against changes",
}


def check_tables(connection: sqlite3.Connection, outcome: Outcome) -> None:
    """That reading the log tables gives what they hold, without reading the whole file."""
    found = _objects(connection)
    for table in schema.LOG_TABLES:
        if ("table", table) not in found:
            outcome.damage.append(Part("schema", f"The table {table} is missing.", table=table))
        elif sqlite3.sqlite_version_info >= (3, 33):  # older ones can only check the whole file
            check_file(connection, outcome, table)
    # A later entry would change the scale of rows whose own seal still matches.
    for instrument, name in connection.execute(
        "SELECT instrument, name FROM quantities GROUP BY instrument, name HAVING count(*) > 1"
    ).fetchall():
        message = f"The quantity {name} of {instrument} has been defined a second time."
        outcome.damage.append(Part("schema", message, instrument, table="quantities"))


def check_file(connection: sqlite3.Connection, outcome: Outcome, table: str | None = None) -> None:
    # Unlike quick_check, this finds an index that hides entries of its table.
    for (found,) in connection.execute(f"PRAGMA integrity_check({table or 5})").fetchall()[:5]:
        if found != "ok":
            problem = " ".join(found.removeprefix("*** in database main ***").split())
            outcome.damage.append(Part("file", f"SQLite finds the file malformed: {problem}."))


def check_schema(connection: sqlite3.Connection, outcome: Outcome) -> None:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as model:
        schema.migrate(model)
        with snapshot(connection):
            found = _objects(connection)
            with outcome.reading("schema", "The instruments and their quantities"):
                for instrument in instrument_names(connection):
                    _imitate(RowTable.load(connection, instrument), model)
        _compare(found, _objects(model), outcome)
        query = "SELECT id, name FROM flags ORDER BY id"
        if connection.execute(query).fetchall() != model.execute(query).fetchall():
            message = "The names of the flags have been changed."
            outcome.damage.append(Part("schema", message, table="flags"))


def _imitate(table: RowTable, model: sqlite3.Connection) -> None:
    schema.create_row_table(model, table.table)
    for name in table.quantities:
        schema.add_value_column(model, table.table, name)
    schema.replace_view(model, table.view, table.table, table.quantities.values())


def _objects(connection: sqlite3.Connection) -> dict[tuple[str, str], tuple[str, str]]:
    found = connection.execute("SELECT type, name, tbl_name, sql FROM sqlite_master").fetchall()
    return {
        (kind, name): (table, sql)
        for kind, name, table, sql in found
        # The bookkeeping of SQLite and of sqlite-utils differs between their versions.
        if kind == "trigger" or not (name.startswith("sqlite_") or table == "_sqlite_migrations")
    }


def _compare(
    found: dict[tuple[str, str], tuple[str, str]],
    expected: dict[tuple[str, str], tuple[str, str]],
    outcome: Outcome,
) -> None:
    for (kind, name), (table, sql) in expected.items():
        gone_with_its_table = table != name and ("table", table) not in found
        if found.get((kind, name)) != (table, sql) and not gone_with_its_table:
            fault = "has been redefined" if (kind, name) in found else "is missing"
            message = f"The {kind} {name} {fault}{_CONSEQUENCES.get(kind, '')}."
            outcome.damage.append(Part("schema", message, table=table))
    for kind, name in sorted(found.keys() - expected.keys()):
        if kind == "trigger":
            message = f"The trigger {name} has been added, and may alter what is written."
            outcome.damage.append(Part("schema", message, table=found[kind, name][0]))
        else:
            outcome.notes.append(f"The {kind} {name} is not part of a record, and was not checked.")
