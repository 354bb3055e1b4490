"""The lines at the top of every tab."""

from collections.abc import Sequence
from datetime import datetime

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widget import Widget

from railnoised.tui.shell import health
from railnoised.tui.state.station_state import StationState
from railnoised.tui.styles import plain
from railnoised.tui.widgets.line_view import LineView

_MOST_NOTICES = 3
_WIDE = 100


class TabBar(LineView):
    """The line of tab numbers and names."""

    def __init__(self) -> None:
        super().__init__()
        self._titles: Sequence[str] = ()
        self._open = 0
        self._ends: list[int] = []

    def show(self, titles: Sequence[str], open_tab: int) -> None:
        self._titles, self._open = titles, open_tab
        self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        # Where the names do not all fit, the closed tabs' are cut short.
        for longest in (20, 4, 0):
            line, self._ends = Text(" "), []
            for index, title in enumerate(self._titles):
                if index == self._open:
                    line += plain(f" {index + 1} {title} ", "bold reverse")
                else:
                    line += Text.assemble(
                        (f" {index + 1} ", "bold cyan"), plain(title[:longest]), " "
                    )
                self._ends.append(line.cell_len)
            if line.cell_len <= width:
                break
        return [line]

    async def on_click(self, event: events.Click) -> None:
        await self.app.run_action(f"open({sum(end <= event.x for end in self._ends)})")


class Header(Widget):
    """The top of the screen: health, clock, tab bar and notices."""

    def __init__(self) -> None:
        super().__init__()
        self.tabs = TabBar()
        self._health, self._clock = LineView(id="health"), LineView(id="clock")
        self._notices = LineView(id="notices")

    def compose(self) -> ComposeResult:
        yield Horizontal(self._health, self._clock)
        yield self.tabs
        yield self._notices

    def show(self, station: StationState, faults: Sequence[str]) -> None:
        local = datetime.fromtimestamp(station.now, station.outline.zone)
        weekday = f" {local:%a}" if self.app.size.width >= _WIDE else ""
        clock = f"{weekday} {local:%H:%M:%S %Z} "
        self._clock.styles.width = len(clock)
        self._clock.draw([Text(clock)])
        self._health.draw([health.summary(station, self.app.size.width - len(clock))])
        notices = self.all_notices(station, faults)
        if (hidden := len(notices) - _MOST_NOTICES) > 0:
            notices[_MOST_NOTICES - 1 :] = [
                Text(f" and {hidden + 1} more; press ! for all", "bold")
            ]
        self._notices.styles.height = len(notices)
        self._notices.draw(notices)

    @staticmethod
    def all_notices(station: StationState, faults: Sequence[str]) -> list[Text]:
        return health.notices(station) + [health.notice("FAULT", "red", each) for each in faults]
