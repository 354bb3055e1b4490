"""Taking out of a night's levels the sounds that are not the railroad's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from railnoised import Combine, Quantity, Series, Span
from railnoised.acoustics.decibels import to_level
from railnoised.steps import Measured, SoundEntry
from railnoised_plugins.rules.sleeping_quarters.sounds.energy import Energy, Floats
from railnoised_plugins.rules.sleeping_quarters.sounds.log import label

NOT_THE_RAILROADS = ("hvac", "other")
STEADY = "steady"
_TAKEN = {name: Quantity(name, "", Combine.MEAN) for name in (*NOT_THE_RAILROADS, STEADY)}
TRAIN_REACH = 300  # seconds for which a train may be heard, either side of a dispatcher's time


@dataclass(frozen=True)
class Removal:
    """A way to apply some sounds: with `shift` decibels more taken out, if it is not 0.

    A `supported` one subtracts no more than the rows can have held. One that keeps the
    `railroad_alone` silences all but what is confirmed as the railroad's and as nothing else.
    """

    sounds: Sequence[SoundEntry] = ()
    shift: float = 0
    supported: bool = False
    railroad_alone: bool = False
    contradicted: dict[int, SoundEntry] = field(default_factory=dict, init=False, compare=False)
    """The steady sounds, of those applied so far, that are louder than their rows allow."""

    @property
    def exclusions(self) -> list[tuple[Span, SoundEntry]]:
        return list(_unshielded(self.sounds, _excludes))

    def applied(self, data: Measured) -> Measured:
        """The data less these sounds.

        Its rows gain the energy that each cause lost, and as `STEADY` the part that was subtracted.
        """
        reach = Span(data.span.start - TRAIN_REACH, data.span.end + TRAIN_REACH)
        sounds = [s for s in self.sounds if s.span.start < reach.end and s.span.end > reach.start]
        if not (sounds or self.railroad_alone):
            return data
        energy, levels = Energy(data), data.rows[data.quantity]
        whole, taken = energy.left.copy(), {name: np.zeros(len(levels)) for name in _TAKEN}
        for cause in NOT_THE_RAILROADS:
            taken[cause] += _loss(energy, self._subtract, sounds, cause)
        taken[STEADY] = whole - energy.left
        for cause in NOT_THE_RAILROADS:
            taken[cause] += _loss(energy, self._lower, sounds, cause)
        if self.railroad_alone:
            self._keep_railroad(energy, sounds)
        # Nothing is quieter than 0 dB, and rows that lost nothing keep their exact levels.
        levels = np.where(
            energy.left < whole, np.minimum(to_level(energy.left).clip(0), levels), levels
        )
        values = {**data.rows.values, data.quantity: levels, **taken}
        rows = replace(data.rows, values=values, declared={**data.rows.declared, **_TAKEN})
        return _less_exclusions(replace(data, rows=rows), sounds)

    def _subtract(self, energy: Energy, sounds: Sequence[SoundEntry], cause: str) -> None:
        # Two entries may be of one furnace, so where they overlap only the louder counts.
        steady = [s for s in sounds if s.cause == cause and s.level is not None]
        for span, heard in _stretches(steady):
            sound = max(heard, key=lambda each: each.level or 0)
            level, most = sound.level or 0, energy.most_steady(span)
            if level > most:
                self.contradicted[id(sound)] = sound
                level = most - 2 if self.supported else level
            energy.subtract(span, level + self.shift)

    def _lower(self, energy: Energy, sounds: Sequence[SoundEntry], cause: str) -> None:
        for span, sound in _unshielded(sounds, lambda s: s.residual is not None):
            if sound.cause == cause:
                energy.lower(span, (sound.residual or 0) - self.shift)
                if self.shift > 0:  # the sound may have been all that such a row held
                    energy.silence_edges(span)

    def _keep_railroad(self, energy: Energy, sounds: Sequence[SoundEntry]) -> None:
        def is_sure(sound: SoundEntry) -> bool:
            return sound.cause == "railroad" and sound.confirmed

        kept = np.zeros(len(energy.left))
        for span, heard in _stretches([s for s in sounds if is_sure(s) or _is_unsteady(s)]):
            if all(map(is_sure, heard)):
                levels = [np.inf if each.level is None else each.level for each in heard]
                energy.lower(span, max(levels) - self.shift)
                kept[energy.within(span)] = 1
        energy.left *= kept


def _loss(
    energy: Energy,
    take: Callable[[Energy, Sequence[SoundEntry], str], None],
    sounds: Sequence[SoundEntry],
    cause: str,
) -> Floats:
    before = energy.left.copy()
    take(energy, sounds, cause)
    return before - energy.left


def _is_unsteady(sound: SoundEntry) -> bool:
    return sound.cause != "railroad" and sound.level is None


def _excludes(sound: SoundEntry) -> bool:
    return _is_unsteady(sound) and sound.residual is None


def _unshielded(
    sounds: Sequence[SoundEntry], wanted: Callable[[SoundEntry], bool]
) -> Iterator[tuple[Span, SoundEntry]]:
    """The time of the sounds wanted that no railroad sound shares.

    Of two that overlap, it goes to the one that leaves more.
    """
    if not (chosen := [each for each in sounds if wanted(each)]):
        return
    trains = [
        s
        if s.span.seconds
        else replace(s, span=Span(s.span.end - TRAIN_REACH, s.span.end + TRAIN_REACH))
        for s in sounds
        if s.cause == "railroad"
    ]
    for span, heard in _stretches([*chosen, *trains]):
        if all(each.cause != "railroad" for each in heard):
            yield span, max(heard, key=lambda each: each.residual or 0)


def _stretches(sounds: Sequence[SoundEntry]) -> Iterator[tuple[Span, list[SoundEntry]]]:
    """The time that these cover, cut wherever one starts or ends, with those heard in each part."""
    waiting, heard = sorted(sounds, key=lambda each: each.span, reverse=True), list[SoundEntry]()
    for start, end in pairwise(sorted({edge for each in sounds for edge in each.span})):
        while waiting and waiting[-1].span.start <= start:
            heard.append(waiting.pop())
        if heard := [each for each in heard if each.span.end > start]:
            yield Span(start, end), list(heard)


def _less_exclusions(data: Measured, sounds: Sequence[SoundEntry]) -> Measured:
    removed = [
        (part, label(sound))
        for span, sound in _unshielded(sounds, _excludes)
        if (part := span.overlap(data.span))
    ]
    if not (spans := [span for span, _ in removed]):
        return data
    excluded = Series.joined([data.excluded, *(data.rows.during(span) for span in spans)])
    # The sound that went out with a part of a typed level is unknown.
    typed = [] if data.instrument else list(map(Span, data.rows.start, data.rows.end))
    return replace(
        data.with_rows(data.rows.without(spans)),
        left_out=sorted([*data.left_out, *removed]),
        excluded=excluded.take(np.argsort(excluded.start, kind="stable")),
        unused=data.unused.without(spans),
        beside_tones=data.beside_tones.without(spans),
        unsubtracted=[*data.unsubtracted, *(t for t in typed if any(map(t.overlap, spans)))],
    )
