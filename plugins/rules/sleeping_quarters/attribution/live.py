"""A running day, for a watch that asks every few seconds.

The whole day is weighed every ten minutes. In between, only its last hours are weighed again.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from threading import Lock

import numpy as np

from railnoised import Entry, Span
from railnoised_plugins.rules.sleeping_quarters.attribution.day import Day
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import FURNACE
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import BLOCK, Floats
from railnoised_plugins.rules.sleeping_quarters.attribution.reading import Station

_REFRESH = 600
_UNSETTLED = 900  # how far back later rows may still change a claim
_TAIL = 3 * 3600
_MOST_KEPT = 8


@dataclass(frozen=True)
class _Memory:
    """A whole day's result, and what it rests on. `sample` is its levels just before `cut`."""

    day: Day
    now: float
    log: tuple[Entry, ...]
    cut: float
    sample: Floats


_memories: dict[Hashable, _Memory] = {}
_lock = Lock()


def running_day(station: Station, span: Span, read: Span, now: float) -> Day | None:
    key, log = (station.identity, span), station.evidence.sheet.log
    memory = _memories.get(key)
    is_fresh = memory and 0 <= now - memory.now < _REFRESH and memory.log == log
    if memory and is_fresh and (day := _continued(station, span, read, memory)):
        return day
    heard = station.heard(read)
    if not (day := station.weigh(span, heard)):
        return None
    cut = read.start + (read.seconds - _UNSETTLED) // BLOCK * BLOCK
    sample = heard.inside.seconds[heard.inside.indices(Span(cut - _REFRESH, cut))].copy()
    with _lock:
        _memories.pop(key, None)
        _memories[key] = _Memory(day, now, log, cut, sample)
        if len(_memories) > _MOST_KEPT:
            del _memories[next(iter(_memories))]
    return day


def _continued(station: Station, span: Span, read: Span, memory: _Memory) -> Day | None:
    """The remembered day with a new end, or None if its last hours are not enough for that."""
    cut, claims = memory.cut, memory.day.claims
    ongoing = [each.span.start for each in claims if each.span.end >= cut]
    start = min([cut - _TAIL, *((at - _UNSETTLED) // BLOCK * BLOCK for at in ongoing)])
    if start <= read.start or cut >= read.end:
        return None
    heard = station.heard(Span(start, read.end))
    # Another record may have taken this one's place.
    sample = heard.inside.seconds[heard.inside.indices(Span(cut - _REFRESH, cut))]
    if not np.array_equal(sample, memory.sample, equal_nan=True):
        return None
    if not (tail := station.weigh(span, heard)):
        return None
    had, has = (any(each.pattern == FURNACE for each in day.claims) for day in (memory.day, tail))
    if (had and not has) or (tail.loss is None) != (memory.day.loss is None):
        return None
    # A few hours may make a rhythm of what the whole day shows to be none.
    recent = [e for e in tail.claims if e.span.end >= cut and (had or e.pattern != FURNACE)]
    return replace(memory.day, claims=[*(each for each in claims if each.span.end < cut), *recent])
