"""Taking out of a night's levels the sounds that are not the railroad's."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from railnoised import Combine, Quantity, Series, Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured, SoundEntry
from railnoised_plugins.rules.sleeping_quarters.sounds.energy import WAVERING, Energy, Floats
from railnoised_plugins.rules.sleeping_quarters.sounds.log import label
from railnoised_plugins.rules.sleeping_quarters.sounds.overlaps import (
    TRAIN_REACH,
    excludes,
    is_surely_railroad,
    is_unsteady,
    railroad_time,
    replaces,
    stretches,
    unshielded,
)

NOT_THE_RAILROADS = ("hvac", "other")
STEADY = "steady"
_TAKEN = {name: Quantity(name, "", Combine.MEAN) for name in (*NOT_THE_RAILROADS, STEADY)}
Stated = Literal["level", "residual"]


@dataclass(frozen=True)
class Removal:
    """A way to apply some sounds: with `shift` decibels more taken out, if it is not 0.

    The `supported` kinds of figure give way to the record where it contradicts them. One that
    keeps the `railroad_alone` silences all but what is confirmed as the railroad's and as nothing
    else. With `trains_restored`, no `exclude` entry takes time that is confirmed as the railroad's.
    """

    sounds: Sequence[SoundEntry] = ()
    shift: float = 0
    supported: frozenset[Stated] = frozenset()
    railroad_alone: bool = False
    trains_restored: bool = False
    contradicted: dict[int, SoundEntry] = field(default_factory=dict, init=False, compare=False)
    """The sounds, of those applied so far, that take out more than their rows allow."""

    @property
    def exclusions(self) -> list[tuple[Span, SoundEntry]]:
        return list(unshielded(self.sounds, excludes))

    def without(self, sounds: Sequence[SoundEntry]) -> "Removal":
        dropped = set(map(id, sounds))
        return replace(self, sounds=[each for each in self.sounds if id(each) not in dropped])

    def applied(self, data: Measured) -> Measured:
        """The data less these sounds.

        Its rows gain the energy that each cause lost, and as `STEADY` the part that was subtracted.
        """
        reach = Span(data.span.start - TRAIN_REACH, data.span.end + TRAIN_REACH)
        sounds = [s for s in self.sounds if s.span.start < reach.end and s.span.end > reach.start]
        if not (sounds or self.railroad_alone):
            return data
        if self.trains_restored:
            data = _restored(data, railroad_time(sounds))
        energy, levels = Energy(data), data.rows[data.quantity]
        whole = energy.left.copy()
        taken = {cause: self._subtracted(energy, sounds, cause) for cause in NOT_THE_RAILROADS}
        if self.shift < 0:  # less than was really taken, so that overstating a level gains nothing
            taken = {cause: each * to_energy(self.shift) for cause, each in taken.items()}
            energy.left = whole - sum(taken.values())
        taken[STEADY] = whole - energy.left
        for cause in NOT_THE_RAILROADS:
            taken[cause] += self._lowered(energy, sounds, cause)
        if self.railroad_alone:
            self._keep_railroad(energy, sounds)
        # Nothing is quieter than 0 dB, and rows that lost nothing keep their exact levels.
        levels = np.where(
            energy.left < whole, np.minimum(to_level(energy.left).clip(0), levels), levels
        )
        values = {**data.rows.values, data.quantity: levels, **taken}
        rows = replace(data.rows, values=values, declared={**data.rows.declared, **_TAKEN})
        return _less_exclusions(replace(data, rows=rows), sounds)

    def _subtracted(self, energy: Energy, sounds: Sequence[SoundEntry], cause: str) -> Floats:
        """Take out a cause's steady sounds, and return what each row lost."""
        before = energy.left.copy()
        # Two entries may be of one furnace, so where they overlap only the louder counts.
        steady = [s for s in sounds if s.cause == cause and s.level is not None]
        for span, heard in stretches(steady):
            sound = max(heard, key=lambda each: each.level or 0)
            level = sound.level or 0
            if self._weighs("level") and level > (most := energy.most_steady(span)):
                self.contradicted[id(sound)] = sound
                level = most - WAVERING if "level" in self.supported else level
            level = min(level, energy.usual(span)) if self.shift < 0 else level + self.shift
            energy.subtract(span, level)
        return before - energy.left

    def _lowered(self, energy: Energy, sounds: Sequence[SoundEntry], cause: str) -> Floats:
        """The same for its sounds with a residual."""
        before = energy.left.copy()
        if not (own := [each for each in unshielded(sounds, replaces) if each[1].cause == cause]):
            return np.zeros(len(before))
        free = energy.undisturbed(each.span for each in sounds if is_unsteady(each))
        for span, sound in own:
            level = sound.residual or 0
            if self._weighs("residual") and (lasting := energy.lasting(span, free, level)):
                self.contradicted[id(sound)] = sound
                level = lasting if "residual" in self.supported else level
            energy.lower(span, level - self.shift)
            if self.shift > 0:  # the sound may have been all that such a row held
                energy.silence_edges(span)
        return before - energy.left

    def _weighs(self, kind: Stated) -> bool:
        """Whether to hold the figures against the record, which a mere shift has no need of."""
        return not self.shift or kind in self.supported

    def _keep_railroad(self, energy: Energy, sounds: Sequence[SoundEntry]) -> None:
        kept = np.zeros(len(energy.left))
        for span, heard in stretches(
            [s for s in sounds if is_surely_railroad(s) or is_unsteady(s)]
        ):
            if all(map(is_surely_railroad, heard)):
                levels = [np.inf if each.level is None else each.level for each in heard]
                energy.lower(span, max(levels) - self.shift)
                kept[energy.within(span)] = 1
        energy.left *= kept


def _restored(data: Measured, spans: Sequence[Span]) -> Measured:
    """The data with the rows that exclusions took from these spans."""
    back = [data.excluded.during(span) for span in spans]
    reasons = [each for each in data.left_out if each not in data.tones]
    left_out = [(part, why) for span, why in reasons for part in span.without(spans)]
    return replace(
        data.with_rows(data.rows, *back),
        excluded=data.excluded.without(spans),
        left_out=sorted([*data.tones, *left_out]),
    )


def _less_exclusions(data: Measured, sounds: Sequence[SoundEntry]) -> Measured:
    removed = [
        (part, label(sound))
        for span, sound in unshielded(sounds, excludes)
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
