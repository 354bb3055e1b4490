"""One instrument on the overview: its level in large figures, its health and its recent trace."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal

from railnoised.model.flags import Flag
from railnoised.model.series import Series
from railnoised.model.text import printable
from railnoised.tui.drawing import Drawing
from railnoised.tui.figures import large_figures
from railnoised.tui.layers import Limit
from railnoised.tui.situation import Situation
from railnoised.tui.time_plot import TimePlot
from railnoised.tui.wording import (
    BAD,
    DOUBTFUL,
    GOOD,
    age,
    amount,
    badge,
    broadband,
    factor,
    plain,
    unit,
)

_FIGURES_WIDTH = 18
_LINES_FOR_DOUBLE = 8
_PRESENT = 10  # seconds for which a row stands for now
_ALARMING = Flag.OVERLOAD | Flag.IMPLAUSIBLE
_FIRST_DETAILS = ("dose", "wind_gust", "wind_direction", "LAFmax", "LCpeak")
_SHORT_NAMES = {"wind_speed": "wind", "wind_gust": "gust", "wind_direction": "from"}
_SHORT_NAMES |= {"temperature": "air", "humidity": "humid"}


class Readout(Drawing):
    """The newest row. An old one is grey and says its age, so it cannot pass for the present."""

    def __init__(self) -> None:
        super().__init__()
        self._row: Series | None = None
        self._limits: Sequence[Limit] = ()
        self._old = self._problem = ""

    def show(self, row: Series | None, limits: Sequence[Limit], old: str, problem: str) -> None:
        self._row, self._limits, self._old, self._problem = row, limits, old, problem
        self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        row = self._row
        names = broadband(row.values) if row else []
        if not row or not names:
            words = self._problem or ("Only bands; see History." if row else "No data yet.")
            return plain(words, BAD if self._problem else "dim").wrap(self.app.console, width)[:]
        quantity, value = row.quantity(names[0]), float(row[names[0]][-1])
        over = any(value * factor(quantity) > limit.y for limit in self._limits)
        colour = "dim" if self._old else DOUBTFUL if over else "bold"
        number = amount(value, quantity)
        caption = Text.assemble(
            (unit(quantity), "bold"), f" {_SHORT_NAMES.get(names[0], names[0])}"
        )
        old = Text(self._old, "bold")
        if quantity.name == "wind_speed" and not old:
            limit = f"{self._limits[0].y:g}"
            caption += (
                Text(f" OVER {limit}", f"bold {BAD}") if over else Text(f" under {limit}", GOOD)
            )
        details = _details(row, names[1:], "dim" if self._old else "")
        problem = (
            plain(self._problem, BAD).wrap(self.app.console, width)[:] if self._problem else []
        )

        if height >= _LINES_FOR_DOUBLE:
            figures = [
                Text(line, colour) for line in large_figures(number, double=len(number) <= 5)
            ]
            return [
                *figures,
                Text(" ").join([caption, old]),
                *(problem or [Text()]),
                *_pairs(details),
            ]
        left = [*large_figures(number), *[""] * height] if len(number) <= 5 else ["", number]
        right = [caption, *[old] * bool(old), *details]
        lines = [
            Text.assemble((f"{figure:>{_FIGURES_WIDTH - 1}}  ", colour), words)
            for figure, words in zip_longest(left, right, fillvalue="")
        ]
        if (
            problem and height - len(problem) < 3
        ):  # why it is silent matters more than how loud it was
            return [*problem, Text.assemble("last ", (f"{number} ", "dim"), caption, " ", old)]
        return [*lines[: height - len(problem)], *problem]


def _details(row: Series, names: Sequence[str], style: str) -> list[Text]:
    found = []
    for name in sorted(names, key=lambda each: (*_FIRST_DETAILS, each).index(each)):
        if not np.isnan(value := float(row[name][-1])):
            quantity = row.quantity(name)
            label = Text(f"{_SHORT_NAMES.get(name, name):<6} ", "dim")
            shown = Text(f"{amount(value, quantity):>5} ", style)
            found.append(Text.assemble(label, shown, (unit(quantity), "dim")))
    return found


def _pairs(details: Sequence[Text]) -> list[Text]:
    for detail in details:
        detail.truncate(_FIGURES_WIDTH + 1, overflow="ellipsis", pad=True)
    return [Text().join(details[at : at + 2]) for at in range(0, len(details), 2)]


class InstrumentCard(Horizontal):
    def __init__(self, instrument: str) -> None:
        super().__init__(classes="card")
        self.instrument = instrument
        self.trace, self._readout = TimePlot(), Readout()
        self._title = self._subtitle = Text()

    def compose(self) -> ComposeResult:
        yield self._readout
        yield self.trace

    def show(self, situation: Situation, row: Series | None) -> None:
        told = situation.instrument_status(self.instrument)
        late = situation.is_late(self.instrument, float(row.end[-1])) if row else False
        waited = situation.now - float(row.end[-1]) if row else 0.0
        old = ""
        if row and (abs(waited) > _PRESENT or not situation.live):
            old = f"{age(abs(waited))} {'ago' if waited >= 0 else 'ahead'}"
        names = broadband(row.values) if row else []
        limits = situation.limits(self.instrument, names[0]) if names else []
        self._readout.show(row, limits, old, printable(told.get("problem") or ""))

        state, colour = _state(situation, told, late)
        flags = Flag(int(row.flags[-1])) if row else Flag.NONE
        words = [Text(state, colour) if colour != BAD else badge(state.upper(), BAD)]
        for flag in flags:
            name = flag.names[0].replace("_", " ")
            words.append(badge(name.upper(), BAD) if flag & _ALARMING else Text(name, DOUBTFUL))
        title = Text("  ").join([plain(self.instrument, "bold"), *words])
        subtitle = plain(told.get("identity") or "", "dim")
        if (title, subtitle) != (self._title, self._subtitle):
            self._title, self._subtitle = title, subtitle
            self.border_title, self.border_subtitle = title, subtitle or None
            self.set_class(colour == BAD, "-trouble")


def _state(situation: Situation, told: Mapping[str, Any], late: bool) -> tuple[str, str]:
    if not situation.live:
        return "last reading", "dim"
    state = told.get("state", "logging")
    if state == "logging":
        return ("no new data", BAD) if late else (state, GOOD)
    return state, DOUBTFUL if state == "starting" else BAD
