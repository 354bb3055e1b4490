"""One instrument on the overview: its level in large figures, its health and its recent trace."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal

from railnoised.model.formatting import BAD, DOUBTFUL, GOOD
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.series import Series
from railnoised.tui.panels.readout import Readout
from railnoised.tui.plotting.time_plot import TimePlot
from railnoised.tui.quantities import broadband
from railnoised.tui.state.station_state import StationState
from railnoised.tui.styles import badge, plain
from railnoised.tui.times import age

_PRESENT = 10  # seconds for which a row stands for now
_ALARMING = Flag.OVERLOAD | Flag.IMPLAUSIBLE


class InstrumentCard(Horizontal):
    """One instrument's level, health and recent trace."""

    def __init__(self, instrument: str) -> None:
        super().__init__(classes="card")
        self.instrument = instrument
        self.trace, self._readout = TimePlot(), Readout()
        self._title = self._subtitle = Text()

    def compose(self) -> ComposeResult:
        yield self._readout
        yield self.trace

    def show(self, station: StationState, row: Series | None) -> None:
        told = station.instrument_status(self.instrument)
        late = station.is_late(self.instrument, float(row.end[-1])) if row else False
        waited = station.now - float(row.end[-1]) if row else 0.0
        old = ""
        if row and (abs(waited) > _PRESENT or not station.live):
            old = f"{age(abs(waited))} {'ago' if waited >= 0 else 'ahead'}"
        names = broadband(row.values) if row else []
        limits = station.standing_limits(self.instrument, names[0]) if names else []
        self._readout.show(row, limits, old, told.get("problem") or "")

        state, color = _state(station, told, late)
        flags = Flag(int(row.flags[-1])) if row else Flag.NONE
        words = [Text(state, color) if color != BAD else badge(state.upper(), BAD)]
        for flag in flags:
            name = flag.names[0].replace("_", " ")
            words.append(badge(name.upper(), BAD) if flag & _ALARMING else Text(name, DOUBTFUL))
        title = Text("  ").join([plain(self.instrument, "bold"), *words])
        subtitle = plain(told.get("identity") or "", "dim")
        if (title, subtitle) != (self._title, self._subtitle):
            self._title, self._subtitle = title, subtitle
            self.border_title, self.border_subtitle = title, subtitle or None
            self.set_class(color == BAD, "-trouble")


def _state(station: StationState, told: Mapping[str, Any], late: bool) -> tuple[str, str]:
    if not station.live:
        return "last reading", "dim"
    state = told.get("state", "logging")
    if state == "logging":
        return ("no new data", BAD) if late else (state, GOOD)
    return state, DOUBTFUL if state == "starting" else BAD
