"""The plotting widget."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rich.text import Text
from textual.strip import Strip

from railnoised.model.measurements.series import Floats
from railnoised.model.text import printable
from railnoised.tui.plotting.axes import YScale, number_ticks
from railnoised.tui.plotting.canvas import Canvas
from railnoised.tui.plotting.frame import GUTTER, axis_line, framed, tick_labels
from railnoised.tui.plotting.layers import Bars, Limit, Line
from railnoised.tui.widgets.line_view import LineView

Layer = Line | Bars | Limit


class Plot(LineView):
    """Lines, bars and limits on axes with round numbers. It fills the space that it is given."""

    DEFAULT_CSS = "Plot { width: 1fr; height: 1fr; }"

    def __init__(self, **widget: Any) -> None:
        super().__init__(**widget)
        self.show()

    def show(
        self,
        *layers: Layer,
        title: str = "",
        x_ticks: Mapping[float, str] | None = None,
        y_range: tuple[float, float] | None = None,
    ) -> None:
        """Replace what is shown. Labels of `x_ticks` that would collide are left out."""
        self._layers_shown, self._heading = layers, title
        self._x_ticks, self._y_range = x_ticks, y_range
        self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text | Strip]:
        legend = self._legend()
        heading = [legend] if legend else []
        columns, rows = width - GUTTER, height - 2 - len(heading)
        data = [each for each in self._layers_shown if not isinstance(each, Limit)]
        across, up = (_finite([getattr(each, axis) for each in data]) for axis in "xy")
        if columns < 4 or rows < 1 or not len(across) or not len(up):
            return heading
        limits = [each for each in self._layers_shown if isinstance(each, Limit)]
        up = np.append(up, exact := [limit.y for limit in limits])
        # The lowest bar keeps some height, so that it can be told from none.
        footing = np.ptp(up) / 5 * any(isinstance(each, Bars) for each in data)
        low, high = self._y_range or (max(up.min() - footing, min(up.min(), 0)), up.max())
        scale = YScale.holding(low, high, rows, exact)
        left, per_column = _x_scale(data, across, columns)

        canvas = Canvas(columns, rows)
        for limit in limits:
            canvas.write(0, int(scale.position(limit.y) // 1), "╌" * columns, limit.colour)
        for layer in data:
            x, y = (_floats(layer.x) - left) / per_column, scale.position(layer.y)
            if isinstance(layer, Bars):
                canvas.bars(_by_column(x, y, columns), layer.colour)
            else:
                (canvas.line if layer.joined else canvas.dots)(x, y, layer.colour)

        ticks = self._x_ticks
        if ticks is None:
            ticks = number_ticks(left, left + per_column * columns, columns)
        placed = {int((at - left) / per_column // 1): printable(each) for at, each in ticks.items()}
        labels, ticked = tick_labels(placed, columns)
        return [*heading, *framed(canvas, scale), *axis_line(columns, ticked).strips(), labels]

    def _legend(self) -> Text:
        parts = [Text(printable(self._heading), "bold")] if self._heading else []
        for layer in self._layers_shown:
            sample = "█" if isinstance(layer, Bars) else "╌" if isinstance(layer, Limit) else "•"
            if layer.label:
                parts.append(Text.assemble((sample, layer.colour), f" {printable(layer.label)}"))
        return Text(" " if parts else "") + Text("  ").join(parts)


def _floats(given: Any) -> Floats:
    return np.atleast_1d(np.asarray(given, dtype=np.float64))


def _finite(columns: list[Any]) -> Floats:
    values: Floats = np.concatenate([np.empty(0), *map(_floats, columns)])
    return values[np.isfinite(values)]


def _x_scale(data: list[Line | Bars], across: Floats, columns: int) -> tuple[float, float]:
    """The value at the left edge, and the width of a column. Bars get whole columns each."""
    low, high = float(across.min()), float(across.max())
    if bars := [_floats(each.x) for each in data if isinstance(each, Bars)]:
        step = float(np.diff(bars[0]).min()) if len(bars[0]) > 1 else 1.0
        per_bar = columns / ((high - low) / step + 1)
        return low - step / 2, step / (min(int(per_bar), 8) or per_bar)
    return (low, (high - low) / (columns - 0.5)) if high > low else (low - 1, 2 / columns)


def _by_column(x: Floats, y: Floats, columns: int) -> Floats:
    """The height of the bar in each column; where bars share one, of the highest."""
    width = round(float(np.diff(x).min())) if len(x) > 1 else 8
    heights = np.full(columns, np.nan)
    for centre, height in zip(x.tolist(), y.tolist(), strict=True):
        first = max(round(centre - width / 2), 0) if width else int(centre)
        covered = slice(first, first + max(width - (width > 2), 1))
        heights[covered] = np.fmax(heights[covered], height)
    return heights
