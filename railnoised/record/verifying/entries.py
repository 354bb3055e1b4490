"""Checking marks, events and the other log tables against their seals."""

import sqlite3
from itertools import pairwise

from railnoised.model.span import Span
from railnoised.record import seals
from railnoised.record.connection import snapshot
from railnoised.record.verifying.outcome import Outcome, Part

_TIME_COLUMNS = {"marks": "made", "instruments": "NULL", "quantities": "NULL"}
_LAST_ID = 2**63 - 1
_SEALS_PER_TRANSACTION = 500


def check_entries(connection: sqlite3.Connection, outcome: Outcome, table: str) -> None:
    with snapshot(connection):
        sealed = connection.execute(
            "SELECT id, first_id, last_id, digest FROM seals "
            "WHERE subject = ? AND subject != 'stretches' ORDER BY last_id",
            [table],
        ).fetchall()
        after = sealed[-1][2] + 1 if sealed else 1
        if part := _present(connection, outcome, table, (after, _LAST_ID)):
            outcome.unsealed.append(part)
    covered = -_LAST_ID
    every = sealed or [(None, 1, 0, None)]
    for at in range(0, len(every), _SEALS_PER_TRANSACTION):
        with snapshot(connection):
            for seal, first, last, digest in every[at : at + _SEALS_PER_TRANSACTION]:
                between, remark = (covered, first - 1), ": not covered by any seal."
                if covered != first and (
                    part := _present(connection, outcome, table, between, remark)
                ):
                    outcome.damage.append(part)
                covered = last + 1
                if seal is not None:
                    _check_seal(connection, outcome, table, seal, first, last, digest)


def _check_seal(
    connection: sqlite3.Connection,
    outcome: Outcome,
    table: str,
    seal: int,
    first: int,
    last: int,
    digest: str,
) -> None:
    with outcome.reading("entries", _named(table, first, last)):
        if seals.log_digest(connection, table, first, last) == digest:
            outcome.intact_entries += last - first + 1
        else:
            outcome.damage.append(_changed(connection, outcome, table, seal, first, last))


def _changed(
    connection: sqlite3.Connection, outcome: Outcome, table: str, seal: int, first: int, last: int
) -> Part:
    query = f"SELECT id FROM {table} WHERE id BETWEEN ? AND ? ORDER BY id"
    ids = [first - 1, *(n for (n,) in connection.execute(query, [first, last])), last + 1]
    missing = [_range(a + 1, b - 1) for a, b in pairwise(ids) if b > a + 1]
    fault = f"{', '.join(missing)} deleted" if missing else "changed"
    span = _extent(connection, table, (first, last))[1]
    when = f" ({outcome.when(span)})" if span else ""
    message = f"{_named(table, first, last)}{when}: {fault} since seal {seal}."
    return Part("entries", message, span=span, table=table, ids=(first, last))


def _present(
    connection: sqlite3.Connection,
    outcome: Outcome,
    table: str,
    within: tuple[int, int],
    remark: str = "",
) -> Part | None:
    ids, span = _extent(connection, table, within)
    if not ids:
        return None
    when = f" ({outcome.when(span)})" if span else ""
    return Part("entries", f"{_named(table, *ids)}{when}{remark}", span=span, table=table, ids=ids)


def _extent(
    connection: sqlite3.Connection, table: str, within: tuple[int, int]
) -> tuple[tuple[int, int] | None, Span | None]:
    """The ids that are there, and when those entries were made."""
    time = f"CAST({_TIME_COLUMNS.get(table, 'time')} AS REAL)"
    first, last, start, end = connection.execute(
        f"SELECT min(id), max(id), min({time}), max({time}) FROM {table} WHERE id BETWEEN ? AND ?",
        within,
    ).fetchone()
    return None if first is None else (first, last), None if start is None else Span(start, end)


def _named(table: str, first: int, last: int) -> str:
    return f"{table}, {'entry' if first == last else 'entries'} {_range(first, last)}"


def _range(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"
