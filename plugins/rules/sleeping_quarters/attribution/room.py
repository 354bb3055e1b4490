"""The room's own sounds, such as television and snoring: those that did not rise outside."""

from collections.abc import Iterator, Sequence

import numpy as np

from railnoised.acoustics.decibels import to_energy, to_level
from railnoised_plugins.rules.sleeping_quarters.attribution.claim import ROOM, Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.trace import (
    BLOCK,
    Floats,
    Mask,
    Trace,
    around,
    block_means,
    decibels,
    energy,
    quantile,
    stretches,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.wall import Wall

_EXCESS = 3.0  # dB over all that the floor and the outside can explain
_JAGGED = 1.5  # dB from one second to the next
_PAUSE, _LASTING = 30, 60  # blocks
_FAINTEST = 68.0  # the least SEL that is worth a proposal: 23 dB over eight hours
_CHANGE, _AUDIBLE = 6.0, 40.0


def room_sounds(
    inside: Trace, wall: Wall, steady: Floats, furnaces: Sequence[float], barred: Mask
) -> Iterator[Claim]:
    """`steady` is the energy that levels take out, and `barred` seconds may not be claimed."""
    sound = np.maximum(inside.seconds - steady, 0)
    explained = np.repeat(_floor(inside, wall, steady, furnaces), BLOCK) + wall.through
    # A furnace's own flutter is no sound of the room.
    beyond = sound > explained * energy(_EXCESS) + steady / 2
    excess = np.where(beyond, sound - explained, 0)
    usable = ~np.isnan(sound + explained) & ~barred
    own = _is_own(inside, wall, np.where(usable, excess, 0), explained)
    taken = np.where(np.repeat(own, BLOCK) & (sound > explained), sound - explained, 0)
    kept = sound - taken
    for first, stop in stretches(own, _PAUSE):
        spell = slice(first * BLOCK, stop * BLOCK)
        if not usable[spell].any():
            continue
        # What came from outside and was louder than the room stays as it was measured.
        passing = block_means(kept[spell]) > 2 * max(
            taken[spell][usable[spell]].mean(), quantile(kept[spell], 0.5)
        )
        free = usable[spell] & ~np.repeat(passing, BLOCK)
        for a, b in stretches(free):
            for part in _even_parts(kept, spell.start + a, spell.start + b):
                if claim := _claim(inside, wall, part, taken, kept):
                    yield claim


def _floor(inside: Trace, wall: Wall, steady: Floats, furnaces: Sequence[float]) -> Floats:
    """The steady energy in each block that is not the room's to claim.

    It is the quiet of the room, and as much of the level in the room's pauses as a steady sound
    outside can account for.
    """
    quiet, running = energy(inside.quiet), block_means(steady)
    pauses = np.maximum(to_energy(inside.low) - running, quiet)
    outside = around(np.fmax, to_energy(wall.outside.low), 1)
    # A level that the pauses keep coming back to may be an engine that the outside meter hardly
    # hears, unless it is that of the furnace.
    held = around(np.fmax, inside.low, 6) - around(np.fmin, inside.low, 6) < 2.5
    for level in furnaces:
        held &= np.abs(to_level(pauses) - level - 0.5) > 2
    gain = np.where(around(np.logical_or, held, 6), wall.shielded_gain, wall.rumble_gain)
    # `through` has the outside's steady sound already, at the loss of passing sound.
    counted = np.sort(wall.through.reshape(-1, BLOCK), axis=1)[:, 0]
    return np.asarray(np.maximum(np.minimum(pauses, quiet + gain * outside) - counted, quiet))


def _is_own(inside: Trace, wall: Wall, excess: Floats, explained: Floats) -> Mask:
    """The blocks with a sound of the room.

    Either it is too loud to have come from outside, even from behind the building, or it is jagged
    and goes on for longer than a train does.
    """
    extra = block_means(excess)
    found = extra > block_means(explained) / 2
    outside = around(np.maximum, wall.outside.ranked[:, -1], 1)
    loudest = excess.reshape(-1, BLOCK).max(axis=1)
    own: Mask = found & (loudest > outside * wall.shielded_gain)
    jumps = np.abs(np.diff(to_level(inside.seconds), prepend=np.nan))
    jagged = found & (block_means(jumps) * inside.step > _JAGGED)
    for first, stop in stretches(jagged | own, _PAUSE // 2):
        if stop - first >= _LASTING and (jagged | own)[first:stop].mean() > 0.3:
            own[first:stop] |= around(np.logical_or, jagged[first:stop], 1) & found[first:stop]
    return own


def _even_parts(kept: Floats, first: int, stop: int) -> Iterator[slice]:
    """Cut where the residual changes for good, so that one figure fits all of each part."""
    size = 12 * BLOCK
    count = (stop - first) // size
    levels = to_level(np.median(kept[first : first + count * size].reshape(-1, size), axis=1))
    levels = np.maximum(levels, _AUDIBLE - _CHANGE)
    begun = 0
    for place in range(1, count - 2):
        if (np.abs(levels[place : place + 3] - levels[begun:place].mean()) > _CHANGE).all():
            yield slice(first + begun * size, first + place * size)
            begun = place
    yield slice(first + begun * size, stop)


def _claim(inside: Trace, wall: Wall, part: slice, taken: Floats, kept: Floats) -> Claim | None:
    active = np.flatnonzero(taken[part] > 0)
    if taken[part].sum() < energy(_FAINTEST):
        return None
    part = slice(part.start + int(active[0]), part.start + int(active[-1]) + 1)
    level, residual = decibels(taken[part].mean()), decibels(kept[part].mean())
    if level < residual - _EXCESS:
        return None
    outside = decibels(wall.outside.seconds[part].mean())
    reason = (
        f"The room averaged {decibels(inside.seconds[part].mean()):.0f} dB with {outside:.0f} dB "
        f"outside, and the wall takes off about {wall.loss:.0f} dB."
    )
    # Rounded up, so that the rounding leans against the railroad too.
    residual = float(np.ceil(max(residual, 0) * 10) / 10)
    return Claim(inside.span(part.start, part.stop), ROOM, reason, residual=residual)
