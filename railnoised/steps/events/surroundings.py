"""What the record shows immediately before and after an event, whatever was marked."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railnoised.acoustics.decibels import rounded
from railnoised.model.errors import InputError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.steps.measuring.meter import Meter

NEAR = 900.0
"""Seconds. A background that is further from its source was not taken immediately beside it."""

_QUIET_SECONDS = 3.0
_STALLED_SECONDS = 10.0
_FALL = 1.0
_WANDER = 1.5  # a steady source's level varies by this much
_INSIDE = 10.0
_LONGEST_GAP = 10.0
_FIRST_LOOK = 90.0


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """A description of how a source may sound outside the events that are logged for it.

    Events up to `pause` seconds apart are one train or test. The source may hold its level for
    `holds` seconds beyond them. On `lingers` of the two sides, a quieter sound that goes on may
    be the source's own, as a train's cars or an idling engine are. With `void`, so may an
    event that is void, as cars whose brakes squealed are.
    """

    pause: float = 60.0
    holds: float = NEAR
    lingers: int = 2
    void: bool = True


class Side(NamedTuple):
    """The level to which the sound fell on one side of a source.

    It is `quiet` if that is far enough under the event. If not, it `ends` when the record does not
    show it to last for the whole 15 minutes.
    """

    level: float
    quiet: bool
    ends: bool = True


def whole_source(own: Span, others: Iterable[Span], pause: float) -> Span:
    """An event's time, extended over all that follow one another within `pause` seconds."""
    spans = list(others)
    start, end = own
    for other in sorted(spans):
        if other.start <= end + pause:
            end = max(end, other.end)
    for other in sorted(spans, key=lambda span: -span.end):
        if other.end >= start - pause:
            start = min(start, other.start)
    return Span(start, end)


def sides(
    meter: Meter, source: Span, logged: Sequence[Span], highest: float, holds: float
) -> list[Side | None]:
    """The sound before and after a source, or None where the record does not show it.

    A background may be `highest` dB at most. The `logged` events are passed over.
    """
    found = []
    for edge, way in ((source.start, -1), (source.end, 1)):
        side = None
        for reach in (_FIRST_LOOK, NEAR):
            ends = edge - way * min(_INSIDE, source.seconds), edge + way * reach
            try:
                data = meter.measure(Span(min(ends), max(ends)))
            except InputError:  # the rows out there are too long to show it
                break
            side = _Outward(data.rows, data.quantity, edge, way).side(logged, highest, holds)
            if side and side.quiet:
                break
        found.append(side)
    return found


class _Outward:
    """The rows on one side of a source, nearest first, as far as the first long gap."""

    def __init__(self, rows: Series, name: str, edge: float, way: int) -> None:
        middles = ((rows.start + rows.end) / 2)[::way]
        levels, lengths = rows[name][::way], (rows.end - rows.start)[::way]
        distances = (middles - edge) * way
        outside = distances > 0
        self._source = float(levels[~outside].min()) if (~outside).any() else math.inf
        breaks = np.diff(distances[outside], prepend=0) > _LONGEST_GAP
        kept = np.flatnonzero(outside)[: breaks.argmax() if breaks.any() else None]
        self._middles, self._levels, self._lengths = middles[kept], levels[kept], lengths[kept]
        self._overloaded = rows.flagged(Flag.OVERLOAD)[::way][kept]
        self._reach = float(distances[kept].max(initial=0))

    def side(self, logged: Sequence[Span], highest: float, holds: float) -> Side | None:
        """Follow the level for as long as it is the source's own, or is still falling."""
        # An overloaded row may have been any louder, so it is never quiet.
        quiet = (rounded(self._levels) <= highest + 1e-9) & ~self._overloaded
        passed_over = np.zeros(len(quiet), dtype=bool)
        for span in logged:
            passed_over |= (self._middles >= span.start) & (self._middles < span.end)
        lowest, held, run = math.inf, 0.0, 0.0
        stalled: list[tuple[float, float]] = []
        for row, (level, seconds) in enumerate(zip(self._levels, self._lengths, strict=True)):
            run = run + seconds if quiet[row] else 0
            if run >= _QUIET_SECONDS - 0.05:
                return Side(self._settled(row, quiet), quiet=True)
            if passed_over[row]:
                lowest = math.inf
            elif quiet[row] or level < lowest - _FALL:
                lowest = min(lowest, level)
            elif level >= self._source - _WANDER and held < holds:
                held += seconds
            else:
                stalled.append((level, seconds))
                if sum(each for _, each in stalled) >= _STALLED_SECONDS:
                    break
        # A record that stops soon after the event has shown as much as it can.
        if sum(each for _, each in stalled) < _STALLED_SECONDS / 2:
            return None
        ends = bool(quiet.any()) or self._reach < NEAR - _LONGEST_GAP
        return Side(float(np.median([level for level, _ in stalled])), quiet=False, ends=ends)

    def _settled(self, row: int, quiet: np.ndarray) -> float:
        """The usual level of the quiet that has begun by this row, once the source has faded."""
        soon = np.abs(self._middles - self._middles[row]) <= 30
        return float(np.median(self._levels[soon & quiet]))
