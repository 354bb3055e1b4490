"""The kinds of sound, and which of them has the time that several share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from railnoised import Span
from railnoised.steps import SoundEntry

TRAIN_REACH = 300  # seconds for which a train may be heard, either side of a dispatcher's time


def is_surely_railroad(sound: SoundEntry) -> bool:
    return sound.cause == "railroad" and sound.confirmed


def is_unsteady(sound: SoundEntry) -> bool:
    """Whether it takes out all that was heard in its span: it `excludes` or it `replaces`."""
    return sound.cause != "railroad" and sound.level is None


def excludes(sound: SoundEntry) -> bool:
    return is_unsteady(sound) and sound.residual is None


def replaces(sound: SoundEntry) -> bool:
    return sound.residual is not None


def has_level(sound: SoundEntry) -> bool:
    return sound.cause != "railroad" and not excludes(sound)


def unshielded(
    sounds: Sequence[SoundEntry], wanted: Callable[[SoundEntry], bool]
) -> Iterator[tuple[Span, SoundEntry]]:
    """The time of the sounds wanted that no railroad sound shares.

    Of two that overlap, it goes to the one that leaves more.
    """
    if not (chosen := [each for each in sounds if wanted(each)]):
        return
    trains = [_placed(each) for each in sounds if each.cause == "railroad"]
    for span, heard in stretches([*chosen, *trains]):
        if all(each.cause != "railroad" for each in heard):
            yield span, max(heard, key=lambda each: each.residual or 0)


def railroad_time(sounds: Sequence[SoundEntry]) -> list[Span]:
    """The time that is confirmed as the railroad's, in order and without overlaps."""
    return [span for span, _ in stretches([_placed(s) for s in sounds if is_surely_railroad(s)])]


def any_shared(sounds: Sequence[SoundEntry]) -> bool:
    """Whether the railroad's confirmed time keeps any of a varying sound from being taken out."""
    both = [_placed(each) for each in sounds if is_surely_railroad(each) or is_unsteady(each)]
    return any(len(set(map(is_unsteady, heard))) > 1 for _, heard in stretches(both))


def stretches(sounds: Sequence[SoundEntry]) -> Iterator[tuple[Span, list[SoundEntry]]]:
    """The time that these cover, cut wherever one starts or ends, with those heard in each part."""
    waiting, heard = sorted(sounds, key=lambda each: each.span, reverse=True), list[SoundEntry]()
    for start, end in pairwise(sorted({edge for each in sounds for edge in each.span})):
        while waiting and waiting[-1].span.start <= start:
            heard.append(waiting.pop())
        if heard := [each for each in heard if each.span.end > start]:
            yield Span(start, end), list(heard)


def _placed(sound: SoundEntry) -> SoundEntry:
    """A train of which only the time is known may have been heard for some minutes around it."""
    start, end = sound.span
    return (
        sound if end > start else replace(sound, span=Span(start - TRAIN_REACH, end + TRAIN_REACH))
    )
