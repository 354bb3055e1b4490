"""Is everything logging, how loud is it, and will tonight pass?"""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll

from railnoised.model.finding import Outlook
from railnoised.model.formatting import DOUBTFUL, limit_text, number_text
from railnoised.model.measurements.series import Series
from railnoised.model.names import parent_of
from railnoised.operations.judging.watch import WatchState
from railnoised.operations.judging.watch_names import LONGEST_NAME
from railnoised.operations.present import current_row
from railnoised.record.reader import Record
from railnoised.tui.finding_text import caveats, standing, state_badge, vacancy, why_no_finding
from railnoised.tui.panel import Panel
from railnoised.tui.panels.instrument_card import InstrumentCard
from railnoised.tui.plotting.timeline import Timeline, read_timeline, step_for
from railnoised.tui.quantities import broadband
from railnoised.tui.state.station_state import StationState
from railnoised.tui.styles import gauge, plain
from railnoised.tui.widgets.line_view import LineView

_WIDTH_FOR_QUALIFIERS, _WIDTH_FOR_RULES = 105, 135
_LEAST_CARD = 5  # as in the style sheet
_TRACE_SECONDS = 600
_LEAST_TRACE_STEP = 5  # a trace is sent whole each time that it moves


class WatchLines(LineView):
    """A line for each watch."""

    def __init__(self) -> None:
        super().__init__(classes="card")
        self._station: StationState | None = None
        self._states: Sequence[WatchState] = ()

    def show(self, station: StationState) -> None:
        if station.watch_states is not self._states:
            self._station, self._states = station, station.watch_states
            self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        if not (station := self._station):
            return []
        watches, wide = [each.watch for each in self._states], width >= _WIDTH_FOR_RULES
        titled = wide and all(len(each.title) <= width // 3 for each in watches)
        names = [each.title if titled else each.short_name for each in watches]
        columns = [
            [state_badge(each, narrow=not wide) for each in self._states],
            [plain(name, "bold") for name in names],
            [_figures(each) for each in self._states],
        ]
        for column, most in zip(
            columns, (width, max(width // 3, LONGEST_NAME + 1), width), strict=True
        ):
            widest = max((cell.cell_len for cell in column), default=0)
            for cell in column:
                cell.truncate(min(widest, most), overflow="ellipsis", pad=True)
        lines = []
        for each, *cells in zip(self._states, *columns, strict=True):
            line = Text("  ").join(cells)
            if not each.finding:
                line = Text("  ").join([*cells[:2], plain(why_no_finding(each))])
            elif each.outlook:
                line += _budget(each, each.outlook, width - line.cell_len, width)
            else:
                if each.about_events and each.span:
                    local = datetime.fromtimestamp(each.span.start, station.outline.zone)
                    line += Text(f"  {local:%H:%M}", "dim")
                words = (Text(caveats(each, narrow=not wide), DOUBTFUL), vacancy(each))
                line = Text("  ").join([line, *filter(None, words)])
            lines.append(line)
        return lines


def _budget(state: WatchState, outlook: Outlook, room: int, width: int) -> Text:
    words = Text(f" {outlook.used:4.0%} used")
    if words.cell_len >= room:
        return Text()  # a figure that is cut short would read as another
    if width >= _WIDTH_FOR_QUALIFIERS:
        words += Text(f"  {caveats(state, narrow=width < _WIDTH_FOR_RULES):<22}", DOUBTFUL)
    if (cells := room - words.cell_len - 2) < 4:
        return Text(" ") + words
    return Text("  ") + gauge(outlook.used, cells, standing(state)[1], state.elapsed) + words


def _figures(state: WatchState) -> Text:
    finding = state.finding
    if not finding or not finding.figure:
        return plain(finding.subject if finding else "")
    figure = finding.figure
    return Text.assemble(
        plain(figure.label + (" heading for" if state.projecting else "")),
        (f" {number_text(figure, state.value)}", "bold"),
        plain(f" {figure.unit}" if not figure.unit.startswith("dB") else ""),
        f", limit {limit_text(figure, compact=True)}",
    )


class Overview(Panel):
    """The first tab, with a line for each watch and a card for each instrument."""

    TITLE = "Overview"

    def __init__(self) -> None:
        super().__init__()
        self._watches, self._list = WatchLines(), VerticalScroll()
        self._cards: dict[str, InstrumentCard] = {}
        self._traced: object = None

    def compose(self) -> ComposeResult:
        self._watches.border_title = Text("Watches", "bold")
        self._watches.display = False
        yield self._watches
        yield self._list

    def tick(self) -> None:
        station = self._dashboard.station
        self._watches.display = bool(station.outline.watches)
        self._watches.styles.height = len(station.outline.watches) + 2
        self._watches.show(station)
        self._add_cards()
        # Cards that cannot all have their least height would each be given the whole screen.
        room = self._list.size.height or self.app.size.height - len(station.outline.watches) - 5
        self._list.set_class(len(self._cards) * _LEAST_CARD > room, "-crowded")
        # Of a station with hundreds of channels, only those in sight are read.
        shown = [name for name, card in self._cards.items() if card.region.overlaps(self.region)]
        stored = [name for name in shown if name in station.outline.extents]
        self.load(partial(_newest, stored, station.now), partial(self._show_rows, shown))
        self._load_traces(stored)

    def on_time_plot_resized(self) -> None:
        self.tick()

    def _add_cards(self) -> None:
        station = self._dashboard.station
        stored = list(station.outline.extents)
        parents = {parent_of(name) for name in stored}
        listed = station.status["instruments"] if station.status and station.running else ()
        awaited = [each["name"] for each in listed if each["name"] not in parents]
        for name in self._cards.keys() - {*stored, *awaited}:
            self._cards.pop(name).remove()
        if new := {n: InstrumentCard(n) for n in (*stored, *awaited) if n not in self._cards}:
            self._cards |= new
            self._list.mount_all(new.values())
            self.call_after_refresh(self.tick)

    def _show_rows(self, shown: Sequence[str], rows: Mapping[str, Series]) -> None:
        for name in self._cards.keys() & shown:
            self._cards[name].show(self._dashboard.station, rows.get(name))

    def _load_traces(self, instruments: Sequence[str]) -> None:
        station = self._dashboard.station
        wanted = {}
        for instrument in instruments:
            columns = self._cards[instrument].trace.columns
            names = broadband(station.outline.quantities[instrument])
            if columns and names:
                step = max(step_for(_TRACE_SECONDS * 0.9, columns), _LEAST_TRACE_STEP)
                whole = math.floor if station.live else math.ceil
                end = whole(station.end_for(instrument) / step) * step
                wanted[instrument] = (names[0], end, step, columns)
        limits = {each: station.standing_limits(each, trace[0]) for each, trace in wanted.items()}
        if (wanted, limits, station.outline.last_mark) == self._traced:
            return
        self._traced = (wanted, limits, station.outline.last_mark)

        def read(record: Record) -> list[Timeline]:
            return [
                read_timeline(record, instrument, name, edges, end if station.live else None)
                for instrument, (name, end, step, columns) in wanted.items()
                for edges in [end + step * np.arange(-columns, 1.0)]
            ]

        def show(timelines: list[Timeline]) -> None:
            for each in timelines:
                if card := self._cards.get(each.instrument):
                    card.trace.show(each, station.outline.zone, limits[each.instrument])

        self.load(read, show, "traces")


def _newest(instruments: Sequence[str], now: float, record: Record) -> dict[str, Series]:
    return {instrument: current_row(record, instrument, now) for instrument in instruments}
