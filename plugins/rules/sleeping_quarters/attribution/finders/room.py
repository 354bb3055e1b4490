"""The room's own sounds, such as television and snoring: those that did not rise outside."""

from collections.abc import Iterator, Sequence

import numpy as np

from railnoised.acoustics.decibels import to_energy, to_level
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import ROOM, Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.following import (
    is_followed,
    is_shaken,
    is_stirred,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Floats,
    Mask,
    Trace,
    around,
    block_means,
    decibels,
    energy,
    median_of_three,
    moving_mean,
    quantile,
    stretches,
    without_rises,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.wall import Wall

_EXCESS = 3.0  # dB over all that the floor and the outside can explain
_RAISED = 1.0  # the same, within a spell of such sounds
_FLUTTER = 0.5  # a margin on the level of a steady sound
_JAGGED, _HALTING = 1.5, 4.0  # dB from one second to the next
_PAUSE, _LASTING = 30, 60  # blocks
_SWING = 1.5  # how far under its level a furnace may be in one second
_BREATH, _IDLING, _PASSING, _SETTLED = 4, 15, 45, 90  # blocks, on each side of a moment
_FAINTEST = 72.0  # the least SEL that is worth a proposal: 27 dB over eight hours
_CHANGE, _AUDIBLE, _NOTABLE = 4.0, 40.0, 45.0


def room_sounds(
    inside: Trace, wall: Wall, steady: Floats, furnaces: Sequence[float], barred: Mask, trains: Mask
) -> Iterator[Claim]:
    """`steady` is the energy that levels take out, and `barred` seconds may not be claimed."""
    sound = np.maximum(inside.seconds - steady, 0)
    explained = _explained(inside, wall, steady, furnaces)
    open_ = ~np.isnan(sound + explained) & ~barred
    excess = np.where(open_ & (sound > explained), sound - explained, 0)
    shaken = is_shaken(wall.outside, block_means(excess))
    open_ &= ~np.repeat(shaken, BLOCK)
    usable, shared = open_ & ~trains, open_ & trains
    own = _is_own(inside, wall, np.where(usable, sound, 0), explained, steady)
    taken = np.where(np.repeat(own, BLOCK) & usable, excess, 0)
    # Under a furnace, its flutter hides what else there was.
    kept = np.maximum(sound - taken, np.minimum(explained, steady / 10))
    for first, stop in stretches(own, _PAUSE):
        spell = slice(first * BLOCK, stop * BLOCK)
        if np.nansum(taken[spell]) < energy(_FAINTEST) or not usable[spell].any():
            continue
        # What passed outside and was louder than the room stays as it was measured.
        means = block_means(kept[spell])
        lasting = without_rises(means, _PASSING)
        passing = means > 2 * (taken[spell][usable[spell]].mean() + lasting)
        free = usable[spell] & ~np.repeat(passing, BLOCK)
        shared[spell] |= usable[spell] & ~free
        # A fainter train gets a part of its own, or it would be spread over the whole spell.
        faint = block_means(wall.through[spell]) > np.maximum(4 * lasting, energy(_NOTABLE))
        faint = around(np.logical_or, without_rises(faint.astype(float), 3) > 0, 1)
        for a, b in stretches(faint):
            faint[a:b] = passing[a:b].mean() < 0.5
        faint = np.repeat(faint, BLOCK)
        for a, b in [*stretches(free & ~faint), *stretches(free & faint)]:
            if taken[spell][a:b].sum() >= energy(_FAINTEST):
                parts = _even_parts(kept, spell.start + a, spell.start + b)
                yield from filter(None, (_claim(inside, wall, each, taken, kept) for each in parts))
    for first, stop in stretches(shared):
        if claim := _under_passing(inside, slice(first, stop), sound, excess, taken):
            yield claim


def _under_passing(
    inside: Trace, part: slice, sound: Floats, excess: Floats, taken: Floats
) -> Claim | None:
    """A sound of the room that was heard before and after a train, and shows above it too.

    It gets a level and no residual, so that the train keeps its peak.
    """
    reach = 12 * BLOCK
    sides = taken[max(part.start - reach, 0) : part.start], taken[part.stop : part.stop + reach]
    beside = min(each.sum() for each in sides) / reach
    amount = min(beside * energy(-_RAISED), excess[part].mean(), quantile(sound[part], 0.15))
    if amount * (part.stop - part.start) < energy(_FAINTEST):
        return None
    reason = (
        f"A sound of the room went on before and after what passed outside. At least "
        f"{decibels(amount):.0f} dB of this time is more than came through the wall."
    )
    return Claim(inside.span(part.start, part.stop), ROOM, reason, level=decibels(amount))


def _explained(inside: Trace, wall: Wall, steady: Floats, furnaces: Sequence[float]) -> Floats:
    """The energy in each second that is not the room's to claim.

    It is the quiet of the room, what passed outside, and as much of the level in the room's pauses
    as a steady sound outside can account for.
    """
    quiet, running, outside = energy(inside.quiet + _FLUTTER), block_means(steady), wall.outside
    middle = outside.ranked[:, BLOCK // 2]
    # A steady sound is as far above its own lowest seconds indoors as it is outside.
    above = without_rises(middle, _BREATH) / without_rises(outside.ranked[:, 0], _BREATH)
    lowest = without_rises(np.maximum(inside.ranked[:, 0] - running * energy(-_SWING), 0), _BREATH)
    pauses = lowest * np.maximum(above, 1) * energy(_FLUTTER)
    there = around(np.fmax, without_rises(middle, _IDLING), 1)
    # What has gone on outside for half an hour is no louder indoors than the quietest pause in it.
    plain = np.where(around(np.maximum, running, _BREATH) > 0, np.inf, pauses)
    old = without_rises(plain, _SETTLED) + wall.rumble_gain * (
        there - without_rises(there, _SETTLED)
    )
    most = np.fmin(quiet + wall.rumble_gain * there, old)
    held = _held(inside, wall, running, furnaces)
    most = np.where(held > most * energy(_RAISED), held * energy(_EXCESS), most)
    floor = np.maximum(np.minimum(pauses, most), quiet)
    # `through` holds that steady sound too, at the loss of passing sound.
    twice = without_rises(np.sort(wall.through.reshape(-1, BLOCK))[:, BLOCK // 2], _IDLING)
    passing = np.maximum(wall.through - np.repeat(twice * energy(_FLUTTER), BLOCK), 0)
    return np.asarray(np.repeat(floor, BLOCK) + passing)


def _held(inside: Trace, wall: Wall, running: Floats, furnaces: Sequence[float]) -> Floats:
    """The energy that the pauses keep coming back to, if it is not the furnace's, or else 0.

    It may be an engine that the outside meter does not hear.
    """
    low, spread = inside.low, median_of_three(inside.ranked[:, 3] / inside.ranked[:, 0])
    reach = round(6 * max(inside.step, 1))  # in longer rows, anything looks more even
    held = around(np.fmax, low, reach) - around(np.fmin, low, reach) < 2.5
    held &= ~is_stirred(wall.outside, _IDLING)  # a train, which the outside meter did hear
    held &= around(np.fmax, spread, 2) < energy(2)
    for level in furnaces:
        held &= np.abs(low - level - 0.5) > 2
    drowned = running > to_energy(low) / 3
    amount = around(np.maximum, np.where(held & ~drowned, to_energy(low), 0), 8)
    # Under a furnace, it is taken to go on as it was before.
    return amount[np.maximum.accumulate(np.where(drowned, 0, np.arange(len(low))))]


def _is_own(inside: Trace, wall: Wall, sound: Floats, explained: Floats, steady: Floats) -> Mask:
    """The blocks with a sound of the room.

    Either it is too loud to have come from outside, even from behind the building, or it is more
    jagged than the sound outside, and goes on for longer than a train does.
    """
    # A furnace's own flutter is no sound of the room.
    excess = np.where(sound > explained * energy(_EXCESS) + steady / 2, sound - explained, 0)
    heard, expected, running = (block_means(each) for each in (sound, explained, steady))
    found = block_means(excess) > expected / 2
    outside = around(np.maximum, wall.outside.ranked[:, -1], 1)
    own: Mask = found & (excess.reshape(-1, BLOCK).max(axis=1) > outside * wall.shielded_gain)
    levels = to_level(inside.seconds), to_level(wall.outside.seconds)
    here, there = (
        block_means(np.abs(np.diff(level, prepend=np.nan))) * each.step
        for level, each in zip(levels, (inside, wall.outside), strict=True)
    )
    # What is loud and smooth for half a minute may be a train that the outside meter missed.
    smooth = around(np.logical_and, found & (heard > 4 * running), 1)
    smooth &= moving_mean(here, 1) < _JAGGED
    own &= ~around(np.logical_or, smooth, 3)
    raised = found | (heard > expected * energy(_RAISED) + running / 4)
    jagged = (found & (here > _JAGGED)) | (raised & (here > 2 * there + _JAGGED / 3))
    jagged &= own | ~is_followed(*levels)
    # A spell goes on under a train or a furnace that drowns it.
    active, halting = jagged | own, found & (here > 2 * there + _HALTING)
    drowned = (heard < running) | (expected > 10 * without_rises(expected, _PASSING))
    for first, stop in stretches(active | drowned, _PAUSE // 2):
        (places,) = active[first:stop].nonzero()
        if not len(places):
            continue
        spell = slice(first + places[0], first + places[-1] + 1)
        is_dense = len(places) > 0.3 * (~drowned[spell]).sum()
        is_long = len(places) > _LASTING / 2 and spell.stop - spell.start >= _LASTING
        # No train falls silent every few seconds, as a snorer does.
        is_halting = halting[spell].sum() >= _LASTING / 4
        if is_dense and (is_long or is_halting):
            own[spell] |= around(np.logical_or, jagged[spell], 2) & raised[spell]
            own[spell] |= heard[spell] < running[spell]
    return own


def _even_parts(kept: Floats, first: int, stop: int) -> Iterator[slice]:
    """Cut where the residual changes for good, so that one figure fits all of each part."""
    size = 12 * BLOCK
    count = (stop - first) // size
    levels = to_level(np.sort(kept[first : first + count * size].reshape(-1, size))[:, size // 2])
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
        f"A sound of {level:.0f} dB rose indoors and not outside. With {outside:.0f} dB outside, "
        f"the room would have been at about {residual:.0f} dB without it."
    )
    # Rounded up, so that the rounding leans against the railroad too.
    residual = float(np.ceil(max(residual, 0) * 10) / 10)
    return Claim(inside.span(part.start, part.stop), ROOM, reason, residual=residual)
