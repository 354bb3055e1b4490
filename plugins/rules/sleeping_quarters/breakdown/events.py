"""The events of a night: the sounds that stand out from the level around them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from railnoised import Series, Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Meter, SoundEntry
from railnoised_plugins.rules.sleeping_quarters.breakdown.heard import Heard
from railnoised_plugins.rules.sleeping_quarters.sounds.energy import Floats
from railnoised_plugins.rules.sleeping_quarters.sounds.overlaps import is_unsteady

Numbers = NDArray[np.intp]
_RISE = 6.0  # dB over the background
_LINGER = 3.0  # dB over the background at which an event that has risen goes on
_PAUSE = 10  # seconds of quiet that end an event
_BLOCK = 30
_REACH = 20  # blocks either way: a sound that lasts over 20 minutes is background
_LONGEST = 2 * _REACH * _BLOCK
_MAXIMA = ("LAFmax", "LASmax")
_NEAR = 120  # seconds between events within which one read of the record is cheaper than two


@dataclass(frozen=True)
class Events:
    """Events in time order, each from the row `first` up to the row `last`.

    `background` is the energy that each row would have had without them.
    """

    rows: Series
    first: Numbers
    last: Numbers
    background: Floats

    @classmethod
    def of(cls, heard: Heard, sounds: Sequence[SoundEntry]) -> "Events":
        rows, varying = heard.rows, heard.everything - heard.steady
        background = _background(rows, varying)
        # What is left of a steady sound wavers, and its peaks are no events.
        over = (varying - heard.steady) / np.maximum(background, 1e-9)
        raised = np.flatnonzero(over > to_energy(_LINGER))
        apart = rows.start[raised[1:]] - rows.end[raised[:-1]] >= _PAUSE
        first, last = _joined(raised, raised + 1, apart)
        risen = np.cumsum(np.r_[0, over > to_energy(_RISE)])
        first, last = (each[risen[last] > risen[first]] for each in (first, last))
        owner = _owners(rows.start[first], rows.end[last - 1], sounds)
        return cls(rows, *_joined(first, last, (np.diff(owner) != 0) | (owner[1:] < 0)), background)

    def __len__(self) -> int:
        return len(self.first)

    @property
    def start(self) -> Floats:
        return self.rows.start[self.first]

    @property
    def end(self) -> Floats:
        return self.rows.end[self.last - 1]

    def span(self, number: int) -> Span:
        first, last = self.first[number], self.last[number] - 1
        return Span(float(self.rows.start[first]), float(self.rows.end[last]))

    def exposure(self, energy: Floats) -> Floats:
        """The sum over each event of an energy that every row has."""
        return self._each(np.add, energy * self.rows.seconds)

    def maxima(self, meter: Meter, heard: Heard, quantity: str) -> tuple[str, Floats]:
        """Each event's highest level, from the meter's own maximum if it logs one, and its name."""
        highest = to_level(self._each(np.maximum, heard.everything))
        known = meter.record.quantities(meter.instrument)
        if not len(self) or not (name := next((n for n in _MAXIMA if n in known), None)):
            return quantity, highest
        start, end = self.start, self.end
        apart = start[1:] - end[:-1] > _NEAR
        spans = map(Span, start[np.r_[True, apart]].tolist(), end[np.r_[apart, True]].tolist())
        read = Series.joined([meter.record.series(meter.instrument, s, [name]) for s in spans])
        read = meter.calibrations.adjusted(read.having(name))
        middle = (read.start + read.end) / 2
        owner = (np.searchsorted(start, middle) - 1).clip(0)
        own = (middle > start[owner]) & (middle < end[owner])
        np.maximum.at(highest, owner[own], read[name][own])
        return name if own.any() else quantity, highest

    def _each(self, function: np.ufunc, amounts: Floats) -> Floats:
        edges = np.column_stack([self.first, self.last]).ravel()
        return np.asarray(function.reduceat(np.r_[amounts, 0], edges)[::2])


def _joined(first: Numbers, last: Numbers, apart: NDArray[np.bool_]) -> tuple[Numbers, Numbers]:
    """Runs of rows, each joined to the next unless they are `apart`."""
    return first[np.r_[True, apart][: len(first)]], last[np.r_[apart, True][: len(last)]]


def _owners(start: Floats, end: Floats, sounds: Sequence[SoundEntry]) -> Numbers:
    """For each piece, the number of the logged train or spell that it is part of, or else -1.

    A train goes before a spell, and a shorter sound before a longer. Long idling is neither.
    """
    whole = [
        each
        for each in sounds
        if is_unsteady(each) or (each.cause == "railroad" and 0 < each.span.seconds <= _LONGEST)
    ]
    whole.sort(key=lambda each: (each.cause == "railroad", -each.span.seconds))
    owner = np.full(len(start), -1)
    for number, sound in enumerate(whole):
        owner[(end > sound.span.start) & (start < sound.span.end)] = number
    return owner


def _background(rows: Series, energy: Floats) -> Floats:
    """The level with every brief peak cut off. The edges of a long sound stay where they are."""
    block = ((rows.start - rows.start[0]) // _BLOCK).astype(int)
    seconds = np.bincount(block, rows.seconds)
    means = np.bincount(block, energy * rows.seconds) / np.maximum(seconds, 1e-9)
    padded = np.pad(np.where(seconds > 0, means, np.inf), _REACH, constant_values=np.inf)
    floors = sliding_window_view(padded, 2 * _REACH + 1).min(axis=1)
    padded = np.pad(np.where(np.isinf(floors), 0, floors), _REACH + 1)
    return np.asarray(sliding_window_view(padded, 2 * _REACH + 3).max(axis=1)[block])
