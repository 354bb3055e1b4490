"""How much of what the outside meter hears reaches the bed, learned from the two meters."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railnoised import Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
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

COARSEST = 10
"""The longest rows, in seconds, in which two meters can be compared."""

_WINDOW, _HOP = 12, 3  # blocks
_FOLLOWS = 0.9  # the correlation of a sound that both meters heard
_RISE_OUTSIDE, _RISE_INSIDE = 8.0, 3.0
_FEWEST_SOUNDS, _LOUDEST = 3, 10
_LEAST_LOSS = 5.0  # an open window takes off more
_MARGIN = 1.0
_RUMBLE = 10.0  # how much more easily an engine's low notes may pass a wall
_RUMBLE_MARGIN = 2.0
_STEADY, _LASTING = 2.5, 60  # dB within a minute, and blocks
_SHIELDING = 20.0  # the most that a building hides a source from a meter on its other side
_FLAT_BLOCKS, _FLAT, _LIVELY = 30, 0.6, 3.0


class NoWall(Enum):
    """A reason why nothing can be claimed by the outside meter."""

    NO_DATA = auto()
    COARSE = auto()
    FEW_SOUNDS = auto()
    SWAPPED = auto()
    NO_LOSS = auto()
    DEAF = auto()


@dataclass(frozen=True, eq=False)
class Wall:
    """The wall between two meters. Losses are in dB, and gains are shares of the energy.

    `loss` is the median of the `sounds` that both heard. `outside` is the outside meter's trace
    while it worked. `through` is the most that passing sound can have brought in each second.
    """

    loss: float
    sounds: int
    outside: Trace
    through: Floats
    rumble_gain: float

    def is_quiet(self, seconds: slice, level: float) -> bool | None:
        """Whether what came through was usually 10 dB under a level, or None if it is not known."""
        through = quantile(self.through[seconds], 0.5)
        return None if np.isnan(through) else through < energy(level - 10)

    def without_engine(self, seconds: slice, level: float) -> float:
        """A run's level, less what an engine that started or stopped meanwhile may have added."""
        first, stop, low = seconds.start // BLOCK, seconds.stop // BLOCK, self.outside.low
        beside = np.r_[low[max(first - 24, 0) : max(first - 3, 0)], low[stop + 3 : stop + 24]]
        rise = energy(quantile(low[first:stop], 0.4)) - energy(quantile(beside, 0.4))
        is_engine = quantile(low[first:stop], 0.4) > self.outside.quiet + 2 * _RISE_OUTSIDE
        added = rise * self.rumble_gain * energy(-_RUMBLE_MARGIN) if is_engine and rise > 0 else 0
        return decibels(energy(level) - min(added, energy(level - 6)))

    @property
    def shielded_gain(self) -> float:
        """The gain of a source on the side of the building that the outside meter cannot see."""
        return max(energy(_SHIELDING - self.loss), self.rumble_gain)

    @property
    def shielded_rumble_gain(self) -> float:
        """The same for an idling engine."""
        return max(energy(_SHIELDING + _RUMBLE - self.loss), self.rumble_gain)


def learn_wall(inside: Trace, outside: Trace, trains: Sequence[Span]) -> Wall | NoWall:
    """The two traces are on one clock."""
    if np.isnan(inside.seconds + outside.seconds).all():
        return NoWall.NO_DATA
    if (step := max(inside.step, outside.step)) > COARSEST:
        return NoWall.COARSE
    outside = _working(outside)
    indoors = block_means(inside.seconds)
    gains = _shared_gains(indoors, block_means(outside.seconds))
    heard = [slice(*each) for each in stretches(gains > 0)]
    if len(heard) < _FEWEST_SOUNDS:
        return NoWall.FEW_SOUNDS
    losses = -to_level([quantile(gains[each], 0.5) for each in heard])
    loss = float(np.median(losses))
    if loss < _LEAST_LOSS:
        return NoWall.SWAPPED if loss < -_LEAST_LOSS else NoWall.NO_LOSS
    if _misses_trains(inside, outside, trains):
        return NoWall.DEAF
    # Trains may pass on one side of the building, and far more cars on the other.
    loudest = np.argsort([indoors[each].sum() for each in heard])[-_LOUDEST:]
    least = min(quantile(losses, 0.25), quantile(losses[loudest], 0.25)) - _MARGIN
    # A sound that both meters followed came through at its own loss, however small that was.
    gain = np.repeat(np.clip(gains * energy(_MARGIN), energy(-least), 1), BLOCK)
    # Two meters never cut their rows at quite the same moment.
    beside = around(np.maximum, outside.seconds, round(step) + 1) / 2
    through = gain * np.maximum(outside.seconds, beside)
    rumble = _rumble_loss(inside, outside)
    rumble = loss - _RUMBLE if rumble is None else rumble - _RUMBLE_MARGIN
    return Wall(loss, len(heard), outside, through, energy(-min(rumble, least)))


def _working(outside: Trace) -> Trace:
    """The trace without the time when a meter that otherwise moves was stuck, or had gone dead."""
    top = around(np.maximum, outside.ranked[:, -1], _FLAT_BLOCKS // 2)
    swing = to_level(top / around(np.minimum, outside.ranked[:, 0], _FLAT_BLOCKS // 2))
    flat = swing < _FLAT
    if not flat.any() or not quantile(swing, 0.75) > _LIVELY or _is_noiseless(outside, flat):
        return outside
    dead = np.repeat(around(np.logical_or, flat, _FLAT_BLOCKS // 2), BLOCK)
    return Trace(outside.start, np.where(dead, np.nan, outside.seconds), outside.step)


def _is_noiseless(outside: Trace, flat: Mask) -> bool:
    """Whether the meter rests at the bottom of its range between sounds, all through its trace."""
    spells = stretches(flat)
    return len(spells) >= _FEWEST_SOUNDS and bool(np.ptp(outside.low[flat]) < _FLAT)


def _shared_gains(inside: Floats, outside: Floats) -> Floats:
    """For each block, the gain of a sound that both meters followed there, or else 0.

    It is the slope of one energy against the other, so a steady sound on either side leaves it
    alone. Wind and television are heard by one meter only, and give no slope.
    """
    gains = np.zeros(len(inside))
    if len(inside) < _WINDOW:
        return gains
    y, x = (sliding_window_view(each, _WINDOW)[::_HOP] for each in (inside, outside))
    rose = (x.max(axis=1) > x.min(axis=1) * energy(_RISE_OUTSIDE)) & (
        y.max(axis=1) > y.min(axis=1) * energy(_RISE_INSIDE)
    )
    firsts = np.flatnonzero(rose) * _HOP
    y, x = y[rose], x[rose]
    # In pressure as well as in energy, where one loud block would decide it alone.
    follows = (_correlation(x, y) > _FOLLOWS) & (_correlation(x**0.25, y**0.25) > _FOLLOWS)
    slopes = y.std(axis=1) / x.std(axis=1)
    for offset in range(_WINDOW):
        np.maximum.at(gains, firsts[follows] + offset, slopes[follows])
    return gains


def _correlation(x: Floats, y: Floats) -> Floats:
    x, y = (each - each.mean(axis=1, keepdims=True) for each in (x, y))
    return np.asarray((x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1)))


def _rumble_loss(inside: Trace, outside: Trace) -> float | None:
    """The loss of the lasting, steady sounds that both meters heard, such as an idling engine.

    Each is measured when the room was quietest, which is when nothing else was running.
    """
    there, here = (
        around(np.maximum, each.low, 3) - around(np.minimum, each.low, 3) < _STEADY
        for each in (outside, inside)
    )
    losses = []
    for first, stop in stretches(there & (outside.low > outside.quiet + _RISE_OUTSIDE), 12):
        both = first + np.flatnonzero((there & here)[first:stop])
        if len(both) < _LASTING:
            continue
        room = to_energy(inside.low[both]) - energy(inside.quiet)
        if quantile(room, 0.15) > energy(inside.quiet + _RISE_INSIDE):
            losses.append(-decibels(quantile(room / to_energy(outside.low[both]), 0.15)))
    return quantile(np.array(losses), 0.2) if losses else None


def _misses_trains(inside: Trace, outside: Trace, trains: Sequence[Span]) -> bool:
    """Whether most of the known trains that were plain indoors did not show outside."""
    missed = []
    for train in trains:
        during, wider = inside.indices(train), inside.indices(Span(train[0] - 600, train[1] + 600))
        rises = [
            decibels(quantile(each[during], 0.5) / quantile(each[wider], 0.25))
            for each in (inside.seconds, outside.seconds)
        ]
        if rises[0] > 10 and not np.isnan(rises[1]):
            missed.append(rises[1] < _RISE_INSIDE)
    return 2 * sum(missed) > len(missed)
