"""Finding what has been changed in a record since it was sealed. Nothing here writes."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.record.connection import DamagedRecord, open_for_reading
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import RowTable, instrument_names
from railnoised.record.schema import LOG_TABLES
from railnoised.record.verifying.chain import check_chain, check_stretches_exist
from railnoised.record.verifying.entries import check_entries
from railnoised.record.verifying.outcome import Outcome, Part
from railnoised.record.verifying.rows import RowCheck
from railnoised.record.verifying.structure import check_file, check_schema
from railnoised.record.verifying.totals import check_rollups


def verify(path: Path, kept: str | None, advance: Callable[[float], None]) -> Outcome:
    """`kept` is a chain value from outside the record. `advance` is told the share done."""
    outcome = Outcome()
    try:
        connection = open_for_reading(path)
    except DamagedRecord as error:
        outcome.damage.append(Part("file", str(error)))
        return outcome
    with closing(connection):
        # If the zone cannot be read, the checks below tell why.
        with suppress(InputError, sqlite3.DatabaseError, TypeError):
            outcome.zone = Record(path, _connection=connection).zone
        with outcome.reading("file", "The file"):
            check_file(connection, outcome)
        with outcome.reading("schema", "The schema"):
            check_schema(connection, outcome)
        with outcome.reading("chain", "The seals"):
            check_chain(connection, outcome, kept)
            check_stretches_exist(connection, outcome)
        if kept and not outcome.kept_seal:
            message = (
                "No seal has the chain value given: the record was cut short or sealed again, "
                "or the value is from another record or a later copy."
            )
            outcome.damage.append(Part("digest", message))
        for table in LOG_TABLES:
            with outcome.reading("entries", f"The table {table}"):
                check_entries(connection, outcome, table)
        with outcome.reading("rows", "The instruments and their stretches"):
            _check_instruments(connection, outcome, advance)
    return outcome


def _check_instruments(
    connection: sqlite3.Connection, outcome: Outcome, advance: Callable[[float], None]
) -> None:
    (rows,) = connection.execute('SELECT total("rows") FROM stretches').fetchone()
    done = 0
    for instrument in instrument_names(connection):
        with outcome.reading("rows", f"The rows of {instrument}", instrument):
            for step in _steps(RowTable.load(connection, instrument), outcome):
                done += step
                advance(min(done / max(2 * rows, 1), 1))


def _steps(table: RowTable, outcome: Outcome) -> Iterator[int]:
    known = len(outcome.damage)
    yield from RowCheck(table, outcome).run()
    # Beside damaged rows the roll-ups prove nothing, and rebuilding them would repair nothing.
    if len(outcome.damage) == known:
        with outcome.reading("rollups", f"The roll-ups of {table.instrument}", table.instrument):
            yield from check_rollups(table, outcome)
