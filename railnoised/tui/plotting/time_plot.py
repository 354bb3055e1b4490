"""A timeline as a plot: means as bars, the highest rows as dots above them, and gaps as gaps."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rich.text import Text
from textual.message import Message
from textual.strip import Strip

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Combine
from railnoised.model.span import Span
from railnoised.tui.plotting.axes import YScale, number, time_ticks
from railnoised.tui.plotting.canvas import Canvas, Mask
from railnoised.tui.plotting.frame import GUTTER, axis_line, framed, tick_labels
from railnoised.tui.plotting.lanes import lane_lines
from railnoised.tui.plotting.layers import Limit
from railnoised.tui.plotting.timeline import EVENT_SIGNS, MARK_SIGNS, Timeline
from railnoised.tui.quantities import factor, is_share
from railnoised.tui.widgets.line_view import LineView

_LEAST_ROWS, _ROWS_FOR_AXIS = 3, 6
_ROWS_FOR_A_LANE, _MOST_LANES = 3, 6
_WHOLE = 0.99  # a polled meter's seconds add up to a hair more or less than the clock's
_GAP = "\N{MULTIPLICATION SIGN}"
_LEAST_RANGE = {"dB": 20.0}

KEY = Text.assemble(
    *(("█", "cyan"), " mean  ", ("⠒", "dim"), " highest  ", ("█", "yellow"), " over limit  "),
    *(("▒", "dim"), " excluded  ", (_GAP, "bold red"), " gap  ", ("╌", "bold yellow"), " part gap"),
)


class TimePlot(LineView):
    """A plot of a timeline, with its limits, gaps, marks and cursor."""

    DEFAULT_CSS = "TimePlot { width: 1fr; height: 1fr; }"

    class Resized(Message):
        """The message that the plot now has room for a different number of periods."""

    def __init__(self, **widget: Any) -> None:
        super().__init__(**widget)
        self.timeline: Timeline | None = None
        self.zone: tzinfo = UTC
        self.limits: Sequence[Limit] = ()
        self.cursor: float | None = None
        self.picked: Span | None = None

    @property
    def columns(self) -> int:
        return max(self.size.width - GUTTER, 0)

    def show(self, timeline: Timeline, zone: tzinfo, limits: Sequence[Limit]) -> None:
        self.timeline, self.zone, self.limits = timeline, zone, limits
        self.redraw()

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def time_at(self, x: int) -> float | None:
        """The start of the period under a cell of the widget."""
        if not self.timeline or not 0 <= x - GUTTER < self.columns:
            return None
        return float(self.timeline.edges[self._periods(self.timeline)[x - GUTTER]])

    def lines(self, width: int, height: int) -> Sequence[Text | Strip]:
        timeline, columns = self.timeline, self.columns
        if not timeline or columns < 2 or height < _LEAST_ROWS:
            return []
        most = min((height - _LEAST_ROWS) // _ROWS_FOR_A_LANE, _MOST_LANES)
        lanes = lane_lines(timeline.lanes, self._periods(timeline), most)
        height -= len(lanes)
        rows = height - 2 if height >= _ROWS_FOR_AXIS else height
        scale = self._scale(timeline, rows)
        canvas = self._canvas(timeline, scale, rows)
        marked = {int(scale.position(each.y) // 1): number(each.y) for each in self.limits}
        if rows == height:
            gaps = timeline.coverage[self._periods(timeline)] == 0
            canvas.fill((np.arange(rows)[:, None] == 0) & gaps, _GAP, "red")
            return framed(canvas, scale, marked)
        ticks = time_ticks(timeline.span, columns, self.zone)
        placed = {self._column(timeline, at): label for at, label in ticks.items()}
        labels, ticked = tick_labels(placed, columns)
        axis = axis_line(columns, ticked)
        self._annotate(timeline, axis)
        return [*framed(canvas, scale, marked), *axis.strips(), labels, *lanes]

    def _scale(self, timeline: Timeline, rows: int) -> YScale:
        quantity = timeline.quantity
        found = np.r_[timeline.values, timeline.highs] * factor(quantity)
        found = np.r_[found[np.isfinite(found)], [limit.y for limit in self.limits]]
        low, high = (found.min(), found.max()) if len(found) else (0.0, 0.0)
        if quantity.unit == "dB":
            low, high = (low - 1) // 5 * 5, -(-high // 5) * 5  # so that the scale seldom jumps
        elif is_share(quantity):
            low, high = 0.0, 100.0
        else:
            low = min(low, 0.0)
        high = max(high, low + _LEAST_RANGE.get(quantity.unit, 1.0))
        return YScale.holding(low, high, rows, [limit.y for limit in self.limits])

    def _canvas(self, timeline: Timeline, scale: YScale, rows: int) -> Canvas:
        canvas, periods = Canvas(self.columns, rows), self._periods(timeline)
        values = timeline.values[periods] * factor(timeline.quantity)
        highs = timeline.highs[periods] * factor(timeline.quantity)
        tops = scale.position(values)
        for limit in self.limits:
            canvas.write(0, int(scale.position(limit.y) // 1), "╌" * self.columns, limit.colour)

        peaks, lefts = scale.position(highs), np.arange(self.columns, dtype=np.float64)
        for half in (0.25, 0.75):
            canvas.dots(lefts + half, peaks, "dim")
        if timeline.quantity.combine is Combine.VECTOR_MEAN:
            canvas.dots(lefts + 0.5, tops, "cyan")
            bars = np.zeros((rows, self.columns), dtype=np.bool_)
        else:
            # What did not run at all has no bar. A gap is told from that by its own sign.
            idle = is_share(timeline.quantity) & (values == 0)
            bars = canvas.bars(np.where(idle, np.nan, tops), "cyan")
        for limit in self.limits:
            canvas.fill(bars & (values > limit.y), None, "yellow")
        canvas.fill(bars & (timeline.flags[periods] & int(Flag.OVERLOAD) != 0), None, "red")

        for span in timeline.excluded:
            # A short exclusion is marked on the axis, and grays only a column that it mostly fills.
            excluded = bars & self._covered(timeline, span, 0.5)
            canvas.fill(excluded, None, "bright_black")
            canvas.fill(excluded & (np.arange(rows)[:, None] + 1 <= tops), "▒", "dim")
        if self.picked:
            within = self._covered(timeline, self.picked, 0)
            ends = within & ~(np.r_[False, within[:-1]] & np.r_[within[1:], False])
            canvas.fill(~bars & ends, "┃", "magenta")
            canvas.fill(bars & within, None, "magenta")
        if self.cursor is not None:
            under = periods == timeline.index(self.cursor)
            first = np.arange(self.columns) == np.argmax(under)
            canvas.fill(~bars & under & first, "│", "bold")
            canvas.fill(bars & under, None, "default")
        return canvas

    def _annotate(self, timeline: Timeline, axis: Canvas) -> None:
        def along(columns: Mask, glyph: str, style: str) -> None:
            axis.fill(np.r_[np.zeros(GUTTER, dtype=np.bool_), columns], glyph, style)

        def sign(at: float, glyph: str, style: str) -> None:
            if at < timeline.span.end:
                axis.write(GUTTER + max(self._column(timeline, at), 0), 0, glyph, style)

        coverage = timeline.coverage[self._periods(timeline)]
        along((coverage > 0) & (coverage < _WHOLE), "╌", "bold yellow")
        along(coverage == 0, _GAP, "red")
        for mark in timeline.marks:
            if mark.span:
                along(self._covered(timeline, mark.span, 0), "═", "magenta")
        if self.picked:
            along(self._covered(timeline, self.picked, 0), "━", "magenta")
        for event in timeline.events:
            sign(event.time, EVENT_SIGNS[event.kind], "bold yellow")
        for mark in timeline.marks:
            sign(mark.start or 0, MARK_SIGNS[mark.kind], "bold reverse magenta")
        if self.cursor is not None and self.cursor >= timeline.span.start:
            sign(float(timeline.edges[timeline.index(self.cursor)]), "▲", "bold")

    def _periods(self, timeline: Timeline) -> NDArray[np.intp]:
        """The period that each column shows."""
        return np.arange(self.columns) * len(timeline.values) // self.columns

    def _column(self, timeline: Timeline, at: float) -> int:
        """The first column of the period that holds a time."""
        return -(-timeline.index(at) * self.columns // len(timeline.values))

    def _covered(self, timeline: Timeline, span: Span, share: float) -> Mask:
        """The columns of which a span covers more than a share."""
        covered = np.diff(timeline.edges.clip(*span)) / np.diff(timeline.edges)
        return np.asarray(covered[self._periods(timeline)] > share)
