"""Proposing whose noise each sound was, from the evidence in a record.

Whatever is in doubt gets no proposal, and so counts against the railroad.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from railnoised import Entry, Evidence, InputError, Span
from railnoised.steps import passages
from railnoised_plugins.rules.sleeping_quarters.attribution import notes
from railnoised_plugins.rules.sleeping_quarters.attribution.choice import (
    CONTACT,
    check_outside,
    having,
    meters,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.day import (
    AFTER,
    BEFORE,
    Day,
    Heard,
    day_at,
    weigh,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.reading import Reader
from railnoised_plugins.rules.sleeping_quarters.attribution.settled import Settled

__all__ = ["Proposals", "meters", "propose"]


@dataclass(frozen=True)
class Proposals:
    """Unconfirmed `sound` entries in time order, with notes on the evidence.

    `wall_loss` is in dB, or None if it was not learned.
    """

    entries: list[Entry]
    notes: list[str]
    wall_loss: float | None = None


def propose(
    evidence: Evidence, span: Span, instrument: str, outside: str | None = None
) -> Proposals:
    """The proposals that touch a span, each of them whole, less what the log already settles."""
    days = list(_days(evidence, span, instrument, outside))
    claims = [claim for day in days for claim in day.claims if claim.span.overlap(span)]
    return Proposals(
        [claim.entry(instrument) for claim in sorted(claims, key=lambda each: each.span)],
        list(notes.notes(days, span, instrument, outside, evidence.zone)),
        notes.wall_loss(days),
    )


def _days(evidence: Evidence, span: Span, instrument: str, outside: str | None) -> Iterator[Day]:
    if not (record := evidence.record):
        raise InputError("Sounds can only be attributed from a record or a meter's file.")
    if outside is not None:
        check_outside(record, instrument, outside)
    bedside = Reader(evidence, instrument)
    outdoors = None if outside is None else Reader(evidence, outside)
    contacts = {name: Reader(evidence, name, contact=True) for name in having(record, CONTACT)}
    extent, reached = record.extent(instrument), span.start
    if not extent:
        return
    last = extent.end if evidence.now is None else min(extent.end, evidence.now)
    while (row := record.next_row(instrument, reached)) is not None:
        if (reached := max(row, reached)) >= min(span.end, last):
            return
        day = day_at(reached, evidence.zone)
        reached, read = day.end, Span(day.start - BEFORE, min(day.end + AFTER, last))
        if (inside := bedside.trace(read)).has_data:
            heard = Heard(
                inside,
                outdoors.trace(read) if outdoors else None,
                {name: each.trace(read) for name, each in contacts.items()},
                passages(evidence, read),
            )
            yield weigh(day, heard, Settled.of(evidence, instrument, read), evidence.zone)
