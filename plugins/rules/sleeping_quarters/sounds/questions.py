"""What may be wrong in a night's `sound` entries, and how else they could be read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from railnoised import Span, duration_text, listing, plural
from railnoised.steps import SoundEntry
from railnoised_plugins.rules.sleeping_quarters.sounds import overlaps
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import Removal
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS, MOST_LEFT_OUT

LEEWAY = 1.0  # dB by which a stated level may be wrong


@dataclass(frozen=True)
class Question:
    """One thing that may be wrong, with the `louder` and the `quieter` reading that it allows."""

    name: str
    detail: str
    remedy: str
    louder: Removal | None = None
    quieter: Removal | None = None
    decisive: bool = False


def questions(stated: Removal, period: Span, excluded: Sequence[Span]) -> Iterator[Question]:
    """Those of a removal that has been applied. `excluded` are the log's `exclude` entries."""
    sounds = stated.sounds
    if any(map(overlaps.has_level, sounds)):
        yield Question(
            "sound levels",
            f"The levels given for sounds may be {LEEWAY:g} dB too high or too low.",
            "Measure again with heating, cooling and the occupants' own sounds switched off.",
            Removal(sounds, -LEEWAY),
            Removal(sounds, LEEWAY),
        )
    yield from _contradictions(stated)
    yield from _replaced_time(stated, period, excluded)
    yield from _railroad_time(stated, excluded)
    yield from _proposals(stated)


def notes(stated: Removal) -> list[str]:
    """A level that cannot be right makes the figure wrong, even where the verdict stands."""
    return [each.detail for each in _contradictions(stated) if each.decisive]


def _contradictions(stated: Removal) -> Iterator[Question]:
    wrong = stated.contradicted.values()
    if steady := [each for each in wrong if not overlaps.replaces(each)]:
        yield Question(
            "steady sounds",
            f"The record is too quiet for the steady level that is given in {_labels(steady)}.",
            "Correct the level or the times of each.",
            Removal(stated.sounds, supported=frozenset(["level"])),
            decisive=True,
        )
    if varying := [each for each in wrong if overlaps.replaces(each)]:
        yield Question(
            "residuals",
            f"The sound before, during and after stays over the residual in {_labels(varying)}.",
            "Give each the level that the room would have had without that sound.",
            Removal(stated.sounds, supported=frozenset(["residual"])),
        )


def _replaced_time(stated: Removal, period: Span, excluded: Sequence[Span]) -> Iterator[Question]:
    """A residual is no measurement, so it cannot stand for most of a night."""
    if not (replacing := [each for each in stated.sounds if overlaps.replaces(each)]):
        return
    own = [span for span, _ in overlaps.unshielded(stated.sounds, overlaps.is_unsteady)]
    if (seconds := _most_in_eight_hours([*own, *excluded], period)) > MOST_LEFT_OUT + 1e-3:
        yield Question(
            "replaced time",
            f"{duration_text(seconds)} of eight hours is left out or counts at a residual level.",
            "Measure again, undisturbed.",
            stated.without(replacing),
        )


def _railroad_time(stated: Removal, excluded: Sequence[Span]) -> Iterator[Question]:
    """Of time that the log gives both to the railroad and to something else, either may be loud."""
    if overlaps.any_shared(stated.sounds):
        yield Question(
            "shared time",
            "Another sound is counted for the time that it shares with the railroad's.",
            "Give each of the railroad's sounds an end, and stop the other sound's entry where "
            "the railroad's drowned it out.",
            quieter=stated.without([each for each in stated.sounds if each.cause == "railroad"]),
        )
    trains = overlaps.railroad_time(stated.sounds) if excluded else []
    if any(span.overlap(train) for span in excluded for train in trains):
        yield Question(
            "excluded trains",
            "An exclusion takes out time that is logged as the railroad's.",
            "Shorten the exclusion, or make it a `sound` entry, which leaves trains in.",
            Removal(stated.sounds, trains_restored=True),
        )


def _proposals(stated: Removal) -> Iterator[Question]:
    proposed = [each for each in stated.sounds if not each.confirmed]
    others = [each for each in proposed if each.cause != "railroad"]
    # A proposal that a sound is the railroad's only keeps a varying one from being taken out.
    shielding = any(map(overlaps.is_unsteady, stated.sounds))
    trains = [each for each in proposed if each.cause == "railroad" and shielding]
    if others or trains:
        yield Question(
            "proposals",
            f"Nobody has confirmed {plural(len(proposed), 'proposed sound')}.",
            "Confirm or reject the proposed sounds in the dashboard's Sounds tab, or in the sheet "
            "that `railnoised attribute` writes.",
            stated.without(others),
            stated.without(trains),
        )


def _labels(sounds: Sequence[SoundEntry]) -> str:
    return listing([each.entry.label for each in sounds], 3, separator="; ")


def _most_in_eight_hours(spans: Sequence[Span], period: Span) -> float:
    """The most time that some spans, which may overlap, cover in any eight hours of a period."""
    if not (inside := sorted(part for span in spans if (part := span.overlap(period)))):
        return 0
    start, end = np.array(inside).T
    end = np.maximum.accumulate(end)
    start = np.maximum(start, np.r_[start[0], end[:-1]])
    knots, sums = np.column_stack([start, end]).ravel(), np.cumsum(np.r_[0, end - start])
    covered = np.interp(start + EIGHT_HOURS, knots, np.repeat(sums, 2)[1:-1]) - sums[:-1]
    return float(covered.max())
