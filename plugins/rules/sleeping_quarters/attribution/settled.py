"""What the log's `sound` entries already settle, so that it is not proposed again."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from railnoised import Evidence, InputError, Span
from railnoised.steps import SoundEntry
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import (
    BEAMS,
    DISPATCHER,
    ROOM,
    Claim,
)

_SLIVER = 30
_SAME_EDGE = 60


class Settled:
    """One instrument's `sound` entries: those that stand, and the void ones, which are refusals."""

    def __init__(self, standing: list[SoundEntry], refused: list[SoundEntry]) -> None:
        self.standing, self.refused = standing, refused

    @classmethod
    def of(cls, evidence: Evidence, instrument: str, span: Span) -> "Settled":
        found = cls([], [])
        for entry in evidence.sheet.log:
            own = entry.instrument in (None, instrument, instrument.partition(".")[0])
            if entry.kind != "sound" or entry.start is None or not own:
                continue
            if entry.start > span.end or (entry.end or entry.start) < span.start:
                continue
            if not entry.void:
                found.standing.append(SoundEntry.of(entry))
                continue
            with suppress(InputError):  # it may be void for the very reason that it is wrong
                found.refused.append(SoundEntry.of(entry))
        return found

    @property
    def railroad(self) -> list[Span]:
        return [each.span for each in self.standing if each.cause == "railroad"]

    @property
    def reported(self) -> list[Span]:
        """The trains that people logged, whose times may be a little off."""
        return [
            each.span
            for each in self.standing
            if each.cause == "railroad" and each.pattern not in (BEAMS, DISPATCHER)
        ]

    @property
    def steady(self) -> list[SoundEntry]:
        """The sounds with a level, but for earlier proposals of the room's."""
        return [e for e in self.standing if e.level is not None and e.pattern != ROOM]

    @property
    def not_the_rooms(self) -> list[Span]:
        """The time that is accounted for, but for a steady sound or a train, which may share it."""
        decided = [*(each for each in self.standing if each.level is None), *self.refused]
        return [each.span for each in decided if each.cause != "railroad" and each.pattern != ROOM]

    def new_spells(self, claims: Iterable[Claim]) -> Iterator[Claim]:
        """Earlier proposals are taken off afterward, so that they do not reshape the rest."""
        taken = [each.span for each in (*self.standing, *self.refused) if each.pattern == ROOM]
        return _remainders(claims, taken)

    def new_trains(self, claims: Iterable[Claim]) -> Iterator[Claim]:
        decided = [
            *(each for each in self.standing if each.pattern in (BEAMS, DISPATCHER)),
            *(each for each in self.refused if each.cause == "railroad"),
        ]
        railroad = self.railroad
        for claim in claims:
            if not any(_share(claim.span, each.span) > 0.5 for each in decided) and not any(
                _share(claim.span, each) > 0.9 for each in railroad
            ):
                yield claim

    def new_runs(self, claims: Iterable[Claim]) -> Iterator[Claim]:
        """A run that was logged while it was still going on leaves the rest of it to propose."""
        refused = [each.span for each in self.refused if each.cause == "hvac"]
        railroad = self.reported
        taken = [
            each.span
            for each in self.standing
            if each.cause == "hvac"
            or (each.cause == "other" and each.residual is None and each.pattern != ROOM)
        ]

        def is_open(span: Span) -> bool:
            return not any(span.overlap(each) for each in refused) and not any(
                max(abs(start - span.start), abs(end - span.end)) <= _SAME_EDGE
                for start, end in railroad
            )

        return _remainders((each for each in claims if is_open(each.span)), taken)


def _remainders(claims: Iterable[Claim], taken: list[Span]) -> Iterator[Claim]:
    for claim in claims:
        for part in claim.span.without(taken):
            if part == claim.span or part.seconds >= _SLIVER:
                yield replace(claim, span=part)


def _share(span: Span, other: Span) -> float:
    shared = span.overlap(other)
    return shared.seconds / span.seconds if shared else 0
