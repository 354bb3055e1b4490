"""Sentences on what evidence there was, and on what it could not tell."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from railnoised import Span, duration_text, listing, local_time, plural
from railnoised_plugins.rules.sleeping_quarters.attribution.day import Day
from railnoised_plugins.rules.sleeping_quarters.attribution.finders import cycling, trains, wall
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.wall import NoWall

_LONG_GAP = 600  # calibrations take less
_NO_WALL = {
    NoWall.NO_DATA: "it has no rows at the same time as {inside}",
    NoWall.COARSE: f"two meters cannot be compared in rows of over {wall.COARSEST} s",
    NoWall.FEW_SOUNDS: "too few sounds rose at both meters to learn the wall's loss. If trains did "
    "pass, check that the clocks agree and that it faces the tracks",
    NoWall.SWAPPED: "passing sounds were louder at {inside}, so the two meters seem to be swapped",
    NoWall.NO_LOSS: "passing sounds were about as loud at {inside}. Check that it is outdoors, on "
    "the side of the tracks, and that the windows are closed",
    NoWall.DEAF: "it did not hear trains that were plain at {inside}. Move it to the side of the "
    "tracks",
}


def wall_loss(days: Sequence[Day]) -> float | None:
    losses = [day.loss for day in days if day.loss is not None]
    return round(statistics.median(losses), 1) if losses else None


def notes(
    days: Sequence[Day], span: Span, inside: str, outside: str | None, zone: tzinfo
) -> Iterator[str]:
    if not days:
        yield f"The meter {inside} has no levels in this time, so nothing is proposed."
        return
    if (step := max(day.step for day in days)) > cycling.COARSEST:
        yield (
            f"The meter {inside} has rows of {duration_text(step)}, which are too coarse to tell "
            "one sound from another. Log every second."
        )
    if outside:
        yield from _outside(days, span, inside, outside)
    else:
        yield (
            "Without an outside meter, television, snoring and other sounds of the room cannot be "
            "told from the railroad's, and they count."
        )
    for name, count in Counter(name for day in days for name in day.silent_contacts).items():
        yield (
            f"The level did not rise by a steady amount when the contact {name} switched on"
            f"{_on(count, days)}, so it is not used."
        )
    if doubted := sorted({round(level) for day in days for level in day.doubted}, reverse=True):
        yield (
            f"A steady sound of {listing(map(str, doubted), 4)} dB came and went, but it could be "
            "a locomotive, so it counts. An outside meter or a contact on the furnace can tell."
        )
    unheard = [each.start for day in days for each in day.unheard]
    if unheard := [each for each in unheard if span.start <= each < span.end]:
        yield (
            f"No passing sound stood out within {duration_text(trains.OFF_BY)} of "
            f"{plural(len(unheard), 'logged train')}: "
            f"{listing(local_time(each, zone) for each in unheard)}."
        )


def _outside(days: Sequence[Day], span: Span, inside: str, outside: str) -> Iterator[str]:
    if (loss := wall_loss(days)) is not None:
        losses = [day.loss for day in days if day.loss is not None]
        least, most = min(losses), max(losses)
        spread = f" ({least:.0f} to {most:.0f} dB from day to day)" if most - least >= 2 else ""
        # A night's own count would give each night of a report a different note.
        sounds = plural(sum(day.sounds for day in days), "sound") if len(days) > 1 else "sounds"
        yield (
            f"The wall takes off about {loss:.0f} dB{spread}, as learned from {sounds} that both "
            "meters heard."
        )
    if abs(lag := max((day.lag for day in days if day.loss), key=abs, default=0)) >= 2:
        yield (
            f"The outside meter's clock is up to {duration_text(abs(lag))} "
            f"{'ahead' if lag > 0 else 'behind'}, which is allowed for."
        )
    for why, count in Counter(day.no_wall for day in days if day.no_wall).items():
        yield (
            f"Nothing is claimed by the meter {outside}{_on(count, days)}: "
            f"{_NO_WALL[why].format(inside=inside)}."
        )
    gaps = {part for day in days for gap in day.outside_gaps if (part := gap.overlap(span))}
    if (seconds := sum(each.seconds for each in gaps)) >= _LONG_GAP:
        yield (
            f"The meter {outside} has no usable level for {duration_text(seconds)}, in which no "
            "sound is claimed for the room."
        )


def _on(count: int, days: Sequence[Day]) -> str:
    return f" on {count} of {len(days)} days" if count < len(days) else ""
