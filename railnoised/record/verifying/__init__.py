"""Finding what has been changed in a record since it was sealed. Nothing here writes."""

import itertools
import os
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from threading import Event, Lock

from railnoised.model.errors import InputError
from railnoised.model.span import Span, merged
from railnoised.record.connection import DamagedRecord, open_for_reading
from railnoised.record.reader import Record
from railnoised.record.reads import Range, Reads, timestamps
from railnoised.record.rows.rollups import whole_buckets
from railnoised.record.rows.row_table import ALL_TIME, RowTable, instrument_names
from railnoised.record.schema import LOG_TABLES
from railnoised.record.verifying.chain import check_chain, check_stretches_exist
from railnoised.record.verifying.entries import check_entries
from railnoised.record.verifying.inherited import check_inherited
from railnoised.record.verifying.outcome import Outcome, Part
from railnoised.record.verifying.rows import RowCheck
from railnoised.record.verifying.structure import check_file, check_schema, check_tables
from railnoised.record.verifying.totals import RollupCheck

_MOST_THREADS = 4  # each may hold a day of rows

_Job = Callable[[sqlite3.Connection, Outcome], Iterator[int]]
"""A part of the work, which yields the number of rows that each of its steps has dealt with."""


def verify(
    path: Path, kept: str | None, advance: Callable[[float], None], span: Span | None = None
) -> Outcome:
    """`kept` is a chain value from outside the record. `advance` is told the share done.

    With a `span`, the rows outside it and the file's pages are not checked.
    """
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
        with outcome.reading("schema", "The schema"):
            check_schema(connection, outcome)
        _check_logs(connection, outcome, kept)
        check_inherited(connection, outcome, None)
        names, rows = [], 0
        with outcome.reading("rows", "The instruments and their stretches"):
            names = instrument_names(connection)
            (rows,) = connection.execute(
                'SELECT total("rows") FROM stretches WHERE last_t >= ? AND first_t <= ?',
                timestamps(span or ALL_TIME),
            ).fetchone()
    buckets = span and whole_buckets(span)
    jobs: list[_Job] = [partial(_instrument, name, buckets) for name in names]
    jobs.append(_tables if span else _file)

    def tell(done: int) -> None:
        advance(min(done / max(2 * rows, 1), 1))

    for found in _in_parallel(path, jobs, outcome, tell):
        outcome.add(found)
    # Beside damaged rows the roll-ups prove nothing, and rebuilding them would repair nothing.
    damaged = {part.instrument for part in outcome.damage if part.kind == "rows"}
    outcome.damage = sorted(
        (p for p in outcome.damage if p.kind != "rollups" or p.instrument not in damaged),
        key=lambda part: (part.kind != "file", part.kind == "rollups"),
    )
    return outcome


def verify_reads(record: Record, reads: Reads, asked: Span = ALL_TIME) -> Outcome:
    """Check the chain, the log tables and the rows that were read.

    Rows that are gone from either end of the record count too, as far as they lay in `asked`.
    """
    connection, outcome = record._connection, Outcome()
    with suppress(InputError, sqlite3.DatabaseError, TypeError):
        outcome.zone = record.zone
    sum(_tables(connection, outcome))
    _check_logs(connection, outcome, None)
    suspects: dict[str, list[Range]] = {}
    done: set[int] = set()
    for instrument, read in reads.rows.items():
        buckets = merged(map(whole_buckets, reads.rollups.get(instrument, ())))
        totals = RollupCheck(buckets)
        with outcome.reading("rows", f"The rows of {instrument}", instrument):
            table = RowTable.load(connection, instrument)
            start, end = table.extent() or (asked.end, asked.end)
            beyond = merged([Span(asked.start, start), Span(end, asked.end)], asked)
            ranges = [*read, *map(timestamps, [*buckets, *beyond])]
            # A value of another type that is read as the sealed number changes no result.
            digests = () if buckets else reads.digests.get(instrument, ())
            check = RowCheck(table, outcome, ranges, types=False, digests=digests)
            sum(check.run(totals.beside if buckets else None, done))
            if not outcome.damage:
                for name, own in check.suspects().items():
                    suspects.setdefault(name, []).extend(own)
        if buckets and not outcome.damage:
            sum(_rollups(instrument, totals, connection, outcome))
    if not outcome.damage:  # once, since instruments that are used together suspect one another
        outcome.damage += _moved_stretches(suspects, done, connection, outcome)
    check_inherited(connection, outcome, reads)
    return outcome


def _moved_stretches(
    suspects: dict[str, list[Range]], done: set[int], connection: sqlite3.Connection, like: Outcome
) -> list[Part]:
    """Damage to stretches that may once have held rows which were asked for."""
    found = Outcome(like.zone)
    for instrument, ranges in suspects.items():
        with found.reading("rows", f"The rows of {instrument}", instrument):
            check = RowCheck(RowTable.load(connection, instrument), found, ranges, types=False)
            sum(check.run(done=done))
    return found.damage


def _check_logs(connection: sqlite3.Connection, outcome: Outcome, kept: str | None) -> None:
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


def _file(connection: sqlite3.Connection, outcome: Outcome) -> Iterator[int]:
    with outcome.reading("file", "The file"):
        check_file(connection, outcome)
    yield 0


def _tables(connection: sqlite3.Connection, outcome: Outcome) -> Iterator[int]:
    with outcome.reading("file", "The file"):
        check_tables(connection, outcome)
    yield 0


def _instrument(
    instrument: str, buckets: Span | None, connection: sqlite3.Connection, outcome: Outcome
) -> Iterator[int]:
    totals, told = RollupCheck([buckets or ALL_TIME]), 0
    steps = _rows(instrument, buckets and [timestamps(buckets)], totals, connection, outcome)
    for rows in itertools.chain(steps, _rollups(instrument, totals, connection, outcome)):
        yield rows
        yield totals.rows - told
        told = totals.rows


def _rows(
    instrument: str,
    ranges: list[Range] | None,
    totals: RollupCheck,
    connection: sqlite3.Connection,
    outcome: Outcome,
) -> Iterator[int]:
    with outcome.reading("rows", f"The rows of {instrument}", instrument):
        check = RowCheck(RowTable.load(connection, instrument), outcome, ranges)
        yield from check.run(totals.beside)


def _rollups(
    instrument: str, totals: RollupCheck, connection: sqlite3.Connection, outcome: Outcome
) -> Iterator[int]:
    with outcome.reading("rollups", f"The roll-ups of {instrument}", instrument):
        yield from (0 for _ in totals.rest(RowTable.load(connection, instrument), outcome))


def _in_parallel(
    path: Path, jobs: list[_Job], like: Outcome, advance: Callable[[int], None]
) -> list[Outcome]:
    """Threads are enough, since the time goes to SQLite, numpy and hashlib, which free the GIL."""
    done, counting, stopped = 0, Lock(), Event()

    def work(job: _Job) -> Outcome:
        nonlocal done
        outcome = Outcome(like.zone)
        with closing(open_for_reading(path)) as connection:
            for rows in job(connection, outcome):
                with counting:
                    done += rows
                    advance(done)
                if stopped.is_set():
                    break
        return outcome

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        return list(pool.map(work, jobs))
    finally:
        stopped.set()  # after Ctrl-C
        pool.shutdown(cancel_futures=True)
