"""What it would take for a period that is over the limit to pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from railnoised import Span
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured, SoundEntry, exceeds
from railnoised_plugins.rules.sleeping_quarters.breakdown.events import Events
from railnoised_plugins.rules.sleeping_quarters.breakdown.heard import Heard
from railnoised_plugins.rules.sleeping_quarters.night import Night
from railnoised_plugins.rules.sleeping_quarters.windows import Windows, loudest_of

_ROUNDS_DOWN = 0.0499


@dataclass(frozen=True)
class ToPass:
    """Either `decibels` less in all the sound that counts, or none of these `events`.

    With gaps, it takes `at_least` that. `events` is empty if none would be enough, and None if the
    data cannot tell. Of a period of days they are those of the `loudest_only` of its windows.
    """

    decibels: float
    at_least: bool = False
    events: Sequence[Span] | None = None
    loudest_only: bool = False

    @classmethod
    def of(
        cls, night: Night, sounds: Sequence[SoundEntry], limit: float, has_events: bool
    ) -> "ToPass":
        allowed = night.loudest.allowed(limit, silent_gaps=not night.complete)
        decibels = float(to_level(night.loudest.energy / allowed))
        if not (night.complete and has_events):
            return cls(decibels, at_least=not night.complete)
        days = not len(night.whole.rows)
        events = _events(night.judged if days else night.whole, sounds, night.vacant, limit)
        return cls(decibels, events=events, loudest_only=days)


def _events(
    data: Measured, sounds: Sequence[SoundEntry], vacant: Sequence[Span], limit: float
) -> list[Span]:
    """The fewest that bring the loudest window within the limit, and so on for the next loudest."""
    heard, rows = Heard.of(data), data.rows
    events, left = Events.of(heard, sounds), to_energy(rows[data.quantity])
    own = np.searchsorted(heard.rows.start, rows.start)
    event = np.searchsorted(events.first, own, side="right") - 1
    inside = own < np.r_[events.last, 0][event]
    spare = (left - events.background[own]).clip(0) * inside
    gone = np.zeros(len(events) + 1, dtype=bool)  # the last is for the rows before any event
    while True:
        levels = to_level(left - spare * gone[event])
        quieter = replace(data, rows=replace(rows, values={data.quantity: levels}))
        window, _ = loudest_of(Windows.of(quieter).notable(vacant), min_coverage=0)
        if window.level is None or not exceeds(window.level, limit):
            return [events.span(number) for number in np.flatnonzero(gone).tolist()]
        start, end = window.span
        share = (rows.end.clip(start, end) - rows.start.clip(start, end)) / (rows.end - rows.start)
        energies = spare * rows.seconds * share * ~gone[event]
        gains = np.bincount(event[inside], energies[inside], len(events))
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains)]
        excess = window.energy - window.allowed(limit + _ROUNDS_DOWN)
        needed = int(np.searchsorted(np.cumsum(gains[order]), excess)) + 1
        if needed > len(order):
            return []
        gone[order[:needed]] = True
