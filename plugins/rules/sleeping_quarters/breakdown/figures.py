"""The figures that show what made the eight hours that were judged."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from itertools import pairwise

import numpy as np

from railnoised import Span
from railnoised.acoustics.decibels import percentile_level, rounded, to_level
from railnoised.steps import Measured, Meter, SoundEntry
from railnoised_plugins.rules.sleeping_quarters.breakdown.events import Events
from railnoised_plugins.rules.sleeping_quarters.breakdown.heard import Heard
from railnoised_plugins.rules.sleeping_quarters.sounds.energy import Floats

THRESHOLDS = (45, 55, 65)
_LISTED = 5
_COARSEST = 10.1  # seconds; longer rows show neither events nor percentiles
_HOUR = 3600
_WATCH_ERROR = 60  # a dispatcher's time is to the minute


@dataclass(frozen=True)
class LoudEvent:
    """One event, with the cause of most of its energy and the entry that gives that cause."""

    span: Span
    lmax: float
    sel: float
    cause: str
    sound: SoundEntry | None


@dataclass(frozen=True)
class Hour:
    """The Leq of a clock hour, or of its part: of the sound that counts, and of all."""

    span: Span
    leq: float | None
    leq_all: float


@dataclass(frozen=True)
class Breakdown:
    """What made a window. A figure that its rows are too long to show is None, or empty.

    `causes` are mean energies, which add up to that of all the sound.
    """

    causes: dict[str, float] = field(default_factory=dict)
    hours: Sequence[Hour] = ()
    events: Sequence[LoudEvent] = ()
    maximum: str = ""
    counts: dict[int, int] | None = None
    l10: float | None = None
    l90: float | None = None

    @classmethod
    def of(
        cls, data: Measured, sounds: Sequence[SoundEntry], meter: Meter | None, zone: tzinfo
    ) -> "Breakdown":
        heard = Heard.of(data)
        rows, lengths = heard.rows, heard.rows.end - heard.rows.start
        if not len(rows):
            return cls()
        fine = rows.seconds[lengths > _COARSEST].sum() <= rows.seconds.sum() / 10
        events = Events.of(heard, sounds) if meter and fine else None
        sounds = [_placed(each, events) for each in sounds]
        parts = heard.by_cause(sounds)
        causes = {key: float(np.average(e, weights=rows.seconds)) for key, e in parts.items()}
        hours = _hours(heard, data.span, zone) if meter and lengths.max() <= _HOUR / 4 else []
        if not meter or events is None:
            return cls(causes, hours)
        name, maxima = events.maxima(meter, heard, data.quantity)
        levels = to_level(heard.everything)
        return cls(
            causes,
            hours,
            _loudest(events, heard, maxima, parts, sounds),
            name,
            {level: int((rounded(maxima) > level).sum()) for level in THRESHOLDS},
            percentile_level(levels, 10, rows.seconds),
            percentile_level(levels, 90, rows.seconds),
        )


def _placed(sound: SoundEntry, events: Events | None) -> SoundEntry:
    """A train of which only the time is known is the event at that time."""
    if sound.span.seconds or not events:
        return sound
    apart = np.maximum(events.start - sound.span.start, sound.span.start - events.end)
    nearest = int(np.argmin(apart))
    return replace(sound, span=events.span(nearest)) if apart[nearest] <= _WATCH_ERROR else sound


def _loudest(
    events: Events,
    heard: Heard,
    maxima: Floats,
    parts: dict[str, Floats],
    sounds: Sequence[SoundEntry],
) -> list[LoudEvent]:
    varying = heard.everything - heard.steady
    exposures = events.exposure(varying)
    # A train during a furnace's run is not the furnace's, however much of the energy that has.
    taken = np.maximum(sum(heard.taken.values()), 1e-9)
    unsteady = {name: each * heard.steady / taken for name, each in heard.taken.items()}
    shares = {key: events.exposure(each - unsteady.get(key, 0)) for key, each in parts.items()}
    found = []
    for number in np.argsort(-exposures, kind="stable")[:_LISTED].tolist():
        span, cause = events.span(number), max(shares, key=lambda key: shares[key][number])
        sound = _naming(span, [each for each in sounds if each.cause == cause])
        sel = float(to_level(exposures[number]))
        found.append(LoudEvent(span, float(maxima[number]), sel, cause, sound))
    return found


def _naming(event: Span, sounds: Sequence[SoundEntry]) -> SoundEntry | None:
    """The sound whose times are most like the event's: a train, not the idling around it."""
    shared = [(part.seconds, each) for each in sounds if (part := each.span.overlap(event))]
    likeness = [(both / (each.span.seconds + event.seconds - both), each) for both, each in shared]
    return max(likeness, key=lambda pair: pair[0])[1] if likeness else None


def _hours(heard: Heard, span: Span, zone: tzinfo) -> list[Hour]:
    local = datetime.fromtimestamp(span.start, zone)
    whole = local.replace(minute=0, second=0, microsecond=0).timestamp()
    edges = [span.start, *np.arange(whole + _HOUR, span.end, _HOUR).tolist(), span.end]
    rows, everything, found = heard.rows, heard.everything, []
    for start, end in pairwise(edges):
        own = slice(np.searchsorted(rows.end, start, "right"), np.searchsorted(rows.start, end))
        first, last = rows.start[own], rows.end[own]
        seconds = rows.seconds[own] * (last.clip(max=end) - first.clip(start)) / (last - first)
        if seconds.sum() > 1e-3:
            counted = seconds * (heard.counted[own] > 0)
            leq = _mean(heard.counted[own], counted) if counted.any() else None
            found.append(Hour(Span(start, end), leq, _mean(everything[own], seconds)))
    return found


def _mean(energy: Floats, seconds: Floats) -> float:
    return float(to_level(np.average(energy, weights=seconds)))
