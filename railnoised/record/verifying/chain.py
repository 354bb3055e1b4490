"""Checking that each seal follows the one before it, and that what it seals is still there."""

import sqlite3
from collections.abc import Iterator

from railnoised.record.seals import SEAL_COLUMNS, Seal
from railnoised.record.verifying.outcome import Outcome, Part

_SEALS_PER_READ = 5000


def check_chain(connection: sqlite3.Connection, outcome: Outcome, kept: str | None) -> None:
    """`kept` is a chain value from outside the record, which one of the seals must have."""
    for seal in _seals(connection):
        previous = outcome.newest_seal
        number, chain = (previous.id + 1, previous.chain) if previous else (1, "")
        if seal.id > number:
            ids = number, seal.id - 1
            which = f"Seal {number} is" if ids[1] == number else f"Seals {number} to {ids[1]} are"
            outcome.damage.append(Part("chain", f"{which} missing.", table="seals", ids=ids))
        elif not _follows(seal, chain):
            message = f"Seal {seal.id} does not follow from the one before it: one was changed."
            outcome.damage.append(Part("chain", message, table="seals", ids=(seal.id, seal.id)))
        if seal.chain == kept:
            outcome.kept_seal = seal
        outcome.newest_seal = seal


def check_stretches_exist(connection: sqlite3.Connection, outcome: Outcome) -> None:
    lost = connection.execute(
        "SELECT id, first_id FROM seals WHERE subject = 'stretches' AND first_id NOT IN "
        "(SELECT id FROM stretches WHERE instrument IN (SELECT name FROM instruments))"
    )
    for seal, stretch in lost.fetchall():
        message = f"Stretch {stretch}, which seal {seal} covers, is missing or has no instrument."
        outcome.damage.append(Part("chain", message, table="seals", ids=(seal, seal)))


def _follows(seal: Seal, chain: str) -> bool:
    # The chain covers the time to the millisecond, so nothing may hide below that.
    whole = isinstance(seal.time, float) and seal.time == round(seal.time, 3)
    return whole and seal.chain == seal.follows(chain)


def _seals(connection: sqlite3.Connection) -> Iterator[Seal]:
    query, first = f"SELECT {SEAL_COLUMNS} FROM seals WHERE id >= ? ORDER BY id LIMIT ?", -(2**63)
    while True:
        found = connection.execute(query, [first, _SEALS_PER_READ]).fetchall()
        yield from map(Seal._make, found)
        if len(found) < _SEALS_PER_READ:
            return
        first = found[-1][0] + 1
