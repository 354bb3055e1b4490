"""Proposing whose noise each sound was, from the evidence in a record.

Whatever is in doubt gets no proposal, and so counts against the railroad.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from railnoised import Entry, Evidence, Span
from railnoised_plugins.rules.sleeping_quarters.attribution import notes
from railnoised_plugins.rules.sleeping_quarters.attribution.choice import meters
from railnoised_plugins.rules.sleeping_quarters.attribution.day import AFTER, BEFORE, Day, day_at
from railnoised_plugins.rules.sleeping_quarters.attribution.live import running_day
from railnoised_plugins.rules.sleeping_quarters.attribution.reading import Station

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
    station, now = Station(evidence, instrument, outside), evidence.now
    if not (extent := station.record.extent(instrument)):
        return
    reached, last = span.start, extent.end if now is None else min(extent.end, now)
    while (row := station.record.next_row(instrument, reached)) is not None:
        if (reached := max(row, reached)) >= min(span.end, last):
            return
        noons = day_at(reached, evidence.zone)
        reached, read = noons.end, Span(noons.start - BEFORE, min(noons.end + AFTER, last))
        if now is None:
            day = station.weigh(noons, station.heard(read))
        else:
            day = running_day(station, noons, read, now)
        if day:
            yield day
