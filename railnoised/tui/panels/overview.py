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
from railnoised.model.series import Series
from railnoised.record.reader import Record
from railnoised.tui.formatting import DOUBTFUL, allowed, broadband, gauge, plain, tenths
from railnoised.tui.panel import Panel
from railnoised.tui.panels.instrument_card import InstrumentCard
from railnoised.tui.plotting.timeline import Timeline, read_timeline, step_for
from railnoised.tui.state.station_state import StationState
from railnoised.tui.state.watch_state import WatchState
from railnoised.tui.widgets.line_view import LineView

_WIDTH_FOR_QUALIFIERS, _WIDTH_FOR_RULES = 105, 135
_TRACE_SECONDS = 600
_LEAST_TRACE_STEP = 5  # a trace is sent whole each time that it moves


class WatchLines(LineView):
    """A line for each watch."""

    def __init__(self) -> None:
        super().__init__(classes="card")
        self._situation: StationState | None = None
        self._followed: Sequence[WatchState] = ()

    def show(self, situation: StationState) -> None:
        if situation.followed is not self._followed:
            self._situation, self._followed = situation, situation.followed
            self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        if not (situation := self._situation):
            return []
        watches, wide = [each.watch for each in self._followed], width >= _WIDTH_FOR_RULES
        columns = [
            [each.badge for each in self._followed],
            [plain(w.label if wide else situation.short_name(w), "bold") for w in watches],
            [_figures(each) for each in self._followed],
        ]
        for column, most in zip(columns, (width, width // 4, width), strict=True):
            widest = max((cell.cell_len for cell in column), default=0)
            for cell in column:
                cell.truncate(min(widest, most), overflow="ellipsis", pad=True)
        lines = []
        for each, *cells in zip(self._followed, *columns, strict=True):
            line = Text("  ").join(cells)
            if not each.finding:
                line = Text("  ").join([*cells[:2], plain(each.excuse)])
            elif each.outlook:
                line += _budget(each, each.outlook, width - line.cell_len, width)
            else:
                if each.about_events and each.span:
                    local = datetime.fromtimestamp(each.span.start, situation.contents.zone)
                    line += Text(f"  {local:%H:%M}", "dim")
                line += Text(f"  {each.qualifiers}", DOUBTFUL)
            lines.append(line)
        return lines


def _budget(followed: WatchState, outlook: Outlook, room: int, width: int) -> Text:
    words = Text(f" {outlook.used:4.0%} used")
    if words.cell_len >= room:
        return Text()  # a figure that is cut short would read as another
    if width >= _WIDTH_FOR_QUALIFIERS:
        words += Text(f"  {followed.qualifiers:<22}", DOUBTFUL)
    if (cells := room - words.cell_len - 2) < 4:
        return Text(" ") + words
    return Text("  ") + gauge(outlook.used, cells, followed.state[1], followed.elapsed) + words


def _figures(followed: WatchState) -> Text:
    finding = followed.finding
    if not finding or not finding.figure:
        return plain(finding.subject if finding else "")
    figure = finding.figure
    return Text.assemble(
        plain(figure.label + " heading for" * bool(followed.outlook)),
        (f" {tenths(followed.value)}", "bold"),
        plain(f" {figure.unit}" * (not figure.unit.startswith("dB"))),
        f", limit {allowed(figure)}",
    )


class Overview(Panel):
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
        situation = self._dashboard.situation
        self._watches.display = bool(situation.contents.watches)
        self._watches.styles.height = len(situation.contents.watches) + 2
        self._watches.show(situation)
        self._add_cards()
        # Of a station with hundreds of channels, only those in sight are read.
        shown = [name for name, card in self._cards.items() if card.region.overlaps(self.region)]
        stored = [name for name in shown if name in situation.contents.extents]
        self.load(partial(_newest, stored), partial(self._show_rows, shown))
        self._load_traces(stored)

    def on_time_plot_resized(self) -> None:
        self.tick()

    def _add_cards(self) -> None:
        situation = self._dashboard.situation
        stored = list(situation.contents.extents)
        parents = {name.partition(".")[0] for name in stored}
        listed = situation.status["instruments"] if situation.status and situation.running else ()
        awaited = [each["name"] for each in listed if each["name"] not in parents]
        for name in self._cards.keys() - {*stored, *awaited}:
            self._cards.pop(name).remove()
        if new := {n: InstrumentCard(n) for n in (*stored, *awaited) if n not in self._cards}:
            self._cards |= new
            self._list.mount_all(new.values())
            self.call_after_refresh(self.tick)

    def _show_rows(self, shown: Sequence[str], rows: Mapping[str, Series]) -> None:
        for name in self._cards.keys() & shown:
            self._cards[name].show(self._dashboard.situation, rows.get(name))

    def _load_traces(self, instruments: Sequence[str]) -> None:
        situation = self._dashboard.situation
        wanted = {}
        for instrument in instruments:
            columns = self._cards[instrument].trace.columns
            names = broadband(situation.contents.quantities[instrument])
            if columns and names:
                step = max(step_for(_TRACE_SECONDS * 0.9, columns), _LEAST_TRACE_STEP)
                whole = math.floor if situation.live else math.ceil
                end = whole(situation.end_for(instrument) / step) * step
                wanted[instrument] = (names[0], end, step, columns)
        limits = {each: situation.standing_limits(each, trace[0]) for each, trace in wanted.items()}
        if (wanted, limits, situation.contents.last_mark) == self._traced:
            return
        self._traced = (wanted, limits, situation.contents.last_mark)

        def read(record: Record) -> list[Timeline]:
            return [
                read_timeline(record, instrument, name, edges, end if situation.live else None)
                for instrument, (name, end, step, columns) in wanted.items()
                for edges in [end + step * np.arange(-columns, 1.0)]
            ]

        def show(timelines: list[Timeline]) -> None:
            for each in timelines:
                if card := self._cards.get(each.instrument):
                    card.trace.show(each, situation.contents.zone, limits[each.instrument])

        self.load(read, show, "traces")


def _newest(instruments: Sequence[str], record: Record) -> dict[str, Series]:
    return {instrument: record.latest(instrument) for instrument in instruments}
