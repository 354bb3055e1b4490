"""An instrument's newest row, in large figures."""

import math
from collections.abc import Sequence
from itertools import zip_longest

from rich.text import Text

from railnoised.model.formatting import BAD, DOUBTFUL, GOOD
from railnoised.model.measurements.series import Series
from railnoised.tui.plotting.layers import Limit
from railnoised.tui.quantities import amount, broadband, factor, is_share, unit
from railnoised.tui.styles import plain
from railnoised.tui.widgets.big_digits import large_figures
from railnoised.tui.widgets.line_view import LineView

_COLUMN = 19
_MOST_FIGURES = 5
_LINES_FOR_DOUBLE = 8
_FIRST_DETAILS = ("dose", "wind_gust", "wind_direction", "LAFmax", "LCpeak")
_SHORT_NAMES = {
    "wind_speed": "wind",
    "wind_gust": "gust",
    "wind_direction": "from",
    "temperature": "air",
    "humidity": "humid",
    "hvac_running": "running",
}


class Readout(LineView):
    """An instrument's newest row in large figures. An old row is gray and gives its age."""

    def __init__(self) -> None:
        super().__init__()
        self._row: Series | None = None
        self._limits: Sequence[Limit] = ()
        self._old = self._problem = ""

    def show(self, row: Series | None, limits: Sequence[Limit], old: str, problem: str) -> None:
        self._row, self._limits, self._old, self._problem = row, limits, old, problem
        self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        row, old = self._row, Text(self._old, "bold")
        problem = [*filter(None, plain(self._problem, BAD).wrap(self.app.console, width))]
        if not row or not (names := broadband(row.values)):
            return problem or [Text("Only bands; see History." if row else "No data yet.", "dim")]
        number, color, caption = self._headline(row, names[0])
        details = _details(row, names[1:], "dim" if old else "")
        fits = len(number) <= _MOST_FIGURES

        if height >= _LINES_FOR_DOUBLE:
            figures = [Text(line, color) for line in large_figures(number, double=fits)]
            return [*figures, caption + " " + old, *(problem or [Text()]), *_pairs(details)]
        left = large_figures(number) if fits else ["", number]
        if problem and height - len(problem) < len(left):
            # Why it is silent matters more than how loud it was.
            return [*problem, Text.assemble((f"last {number} ", "dim"), caption, " ", old)]
        lines = [
            Text.assemble((f"{figure:>{_COLUMN - 2}}  ", color), words)
            for figure, words in zip_longest(
                left, filter(None, [caption, old, *details]), fillvalue=""
            )
        ]
        return [*lines[: height - len(problem)], *problem]

    def _headline(self, row: Series, name: str) -> tuple[str, str, Text]:
        """The number, its style and its caption."""
        quantity, value = row.quantity(name), float(row[name][-1])
        over = any(value * factor(quantity) > limit.y for limit in self._limits)
        caption = Text.assemble((unit(quantity), "bold"), f" {_SHORT_NAMES.get(name, name)}")
        if is_share(quantity) and not math.isnan(value):
            caption += Text(" (ON)", "bold") if value >= 0.5 else Text(" (OFF)", "dim")
        if name == "wind_speed" and not self._old and not math.isnan(value):
            word, style = ("OVER", f"bold {BAD}") if over else ("under", GOOD)
            caption += Text(f" {word} {self._limits[0].y:g}", style)
        return (
            amount(value, quantity),
            "dim" if self._old else DOUBTFUL if over else "bold",
            caption,
        )


def _details(row: Series, names: Sequence[str], style: str) -> list[Text]:
    found = []
    for name in sorted(names, key=lambda each: (*_FIRST_DETAILS, each).index(each)):
        if not math.isnan(value := float(row[name][-1])):
            quantity = row.quantity(name)
            label = (f"{_SHORT_NAMES.get(name, name):<6} ", "dim")
            shown = (f"{amount(value, quantity):>5} ", style)
            found.append(Text.assemble(label, shown, (unit(quantity), "dim")))
    return found


def _pairs(details: list[Text]) -> list[Text]:
    """Two to a line, where both fit."""
    lines = []
    while details:
        line, *details = details
        if details and max(line.cell_len, details[0].cell_len) < _COLUMN:
            line.pad_right(_COLUMN - line.cell_len)
            line += details.pop(0)
        lines.append(line)
    return lines
