"""Which time the history shows: zooming, panning and the cursor."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

import numpy as np

from railnoised.model.measurements.series import Floats
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.tui.plotting.timeline import STEPS, step_for

_MINUTE, _YEAR = 60, 366 * DAY
_WIDE_SECONDS = 0
"""The step of the closest zoom, where a second may take several columns."""


@dataclass(frozen=True)
class TimeWindow:
    """The periods that History shows, in whole local minutes, hours or days.

    `before` is how many of them lie to the left of the cursor.
    """

    columns: int
    zone: tzinfo
    zoom: int
    cursor: float
    before: int

    @classmethod
    def around(cls, span: Span, columns: int, zone: tzinfo) -> "TimeWindow":
        """The closest window that holds a span, with the cursor in its middle."""
        zoom = step_for(span.seconds, columns - 2) if span.seconds > _MINUTE else _WIDE_SECONDS
        window = cls(columns, zone, zoom, (span.start + span.end) / 2, 0)
        return replace(window, before=window.count // 2)

    @property
    def step(self) -> int:
        return max(self.zoom, 1)

    @property
    def count(self) -> int:
        return self.columns if self.zoom else self.columns // max(self.columns // _MINUTE, 1)

    @property
    def period(self) -> Span:
        """The period under the cursor."""
        offset = datetime.fromtimestamp(self.cursor, self.zone).utcoffset()
        shift = offset.total_seconds() if offset else 0
        start = (self.cursor + shift) // self.step * self.step - shift
        return Span(start, start + self.step)

    @property
    def edges(self) -> Floats:
        counts = np.arange(self.count + 1, dtype=np.float64) - self.before
        return np.asarray(self.period.start + counts * self.step)

    def zoomed(self, levels: int, longest: float) -> "TimeWindow":
        """Out by so many levels, or in, about the cursor. It stops at a year or at `longest`."""
        widest = step_for(max(_YEAR, longest), self.columns)
        closest = [_WIDE_SECONDS] if self.columns >= 2 * _MINUTE else []
        ladder = closest + [step for step in STEPS if step <= widest]
        level = max(sum(step <= self.zoom for step in ladder) - 1, 0) + levels
        return self._reshaped(self.columns, ladder[min(max(level, 0), len(ladder) - 1)])

    def resized(self, columns: int) -> "TimeWindow":
        return self._reshaped(columns, self.zoom)

    def moved(self, periods: int) -> "TimeWindow":
        """The cursor moved. At an edge it takes the window along."""
        before = min(max(self.before + periods, 0), self.count - 1)
        return replace(self, cursor=self.cursor + periods * self.step, before=before)

    def panned(self, periods: int) -> "TimeWindow":
        return replace(self, cursor=self.cursor + periods * self.step)

    def at_end(self, end: float) -> "TimeWindow":
        """With the cursor on the last moment before `end`, at the right edge."""
        return replace(self, cursor=end - 0.001, before=self.count - 1)

    def within(self, span: Span) -> "TimeWindow":
        """With the cursor inside a span, and no columns wasted beyond its end."""
        inside = replace(self, cursor=min(max(self.cursor, span.start), span.end - 0.001))
        after = int((span.end - 0.001 - inside.period.start) // self.step)
        return replace(inside, before=max(self.before, self.count - 1 - after))

    def _reshaped(self, columns: int, zoom: int) -> "TimeWindow":
        """Changed, with the cursor as far across the plot as it was."""
        window = replace(self, columns=columns, zoom=zoom)
        across = self.before / max(self.count - 1, 1)
        return replace(window, before=round(across * (window.count - 1)))
