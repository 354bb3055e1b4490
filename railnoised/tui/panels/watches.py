"""Each watch's night or shift in full."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.widgets import Static

from railnoised.model.finding import Finding
from railnoised.model.formatting import DOUBTFUL, limit_text, number_text
from railnoised.model.span import Span
from railnoised.operations.judging.watch import WatchState
from railnoised.record.reader import Record
from railnoised.tui.finding_text import (
    beside_headline,
    causes_line,
    caveats,
    details,
    standing,
    state_badge,
    status_word,
    title_of,
    vacancy,
    why_no_finding,
)
from railnoised.tui.panel import Panel
from railnoised.tui.plotting.time_plot import TimePlot
from railnoised.tui.plotting.timeline import Timeline, read_timeline, step_for
from railnoised.tui.styles import gauge, plain
from railnoised.tui.widgets.big_digits import large_figures
from railnoised.tui.widgets.line_view import LineView
from railnoised.tui.widgets.modal_page import ModalPage

NO_WATCHES = (
    "This record has no watches. Add a [[watch]] to the station file to follow a rule live, or "
    "judge the record with `railnoised evaluate`."
)
_LEFT = 22
_PLOT_EVERY = 60
_MOST_CHECKS_MET = 5
_TITLE_TRIM = 6
_LEAST_PLOT = 3
_AROUND_EVENT = 20


class WatchSummary(LineView):
    """A watch's figure, outlook and failed checks."""

    state: WatchState | None = None

    def lines(self, width: int, height: int) -> Sequence[Text]:
        return self.needed(width)

    def needed(self, width: int) -> list[Text]:
        state = self.state
        if not state or not (finding := state.finding):
            words = why_no_finding(state) if state else ""
            return plain(words).wrap(self.app.console, width)[:]
        left, right = _headline(state, finding), _outlook(state, finding)
        lines = []
        for at in range(max(len(left), len(right))):
            cell = left[at] if at < len(left) else Text()
            cell.truncate(_LEFT, overflow="ellipsis", pad=True)
            lines.append(Text.assemble(cell, *right[at : at + 1]))
        if outlook := state.outlook:
            label = Text.assemble((f"{outlook.used:.0%}", "bold"), " of budget used")
            label.truncate(_LEFT, pad=True)
            pace = plain(f" ┃ {state.elapsed:.0%} of the {finding.period_name or 'time'}", "dim")
            room = max(width - _LEFT - pace.cell_len, 1)
            bar = gauge(outlook.used, room, standing(state)[1], state.elapsed)
            lines.append(Text.assemble(label, bar, pace))
        if finding.causes:
            lines.append(Text.assemble(("causes ", "dim"), causes_line(finding, width - 7)))
        lines += map(plain, beside_headline(state))
        for check in state.failures:
            gaps = state.outlook and check.name == "coverage"
            detail = "The gaps so far already rule out a pass." if gaps else check.detail
            lines.append(Text.assemble(status_word(check), plain(f" {check.name}: {detail}")))
        if unchecked := [check.name for check in finding.checks if check.status == "unchecked"]:
            lines.append(
                Text.assemble(("unchecked ", DOUBTFUL), plain(", ".join(unchecked), "dim"))
            )
        return lines


def _headline(state: WatchState, finding: Finding) -> list[Text]:
    if not (figure := finding.figure):
        return []
    value = number_text(figure, state.value)
    return [
        *(Text(line, standing(state)[1]) for line in large_figures(value)),
        plain(figure.label + (" at this rate" if state.projecting else ""), "bold"),
        plain(f"limit {limit_text(figure)} {figure.unit}", "dim"),
    ]


def _outlook(state: WatchState, finding: Finding) -> list[Text]:
    """What the rule says of a running night; of a finished one, how its limits were met."""
    if state.outlook:
        pairs = list(state.outlook.lines)
    else:
        pairs = [(check.name, check.detail) for check in finding.checks if check.status == "ok"]
        del pairs[_MOST_CHECKS_MET:]
    widest = max((len(label) for label, _ in pairs), default=0)
    return [
        Text.assemble(plain(f"{label:<{widest}}  ", "dim"), plain(text)) for label, text in pairs
    ]


class WatchCard(Vertical, can_focus=True):
    """A watch's summary above its plot."""

    def __init__(self) -> None:
        super().__init__(classes="card")
        self.summary, self.plot = WatchSummary(), TimePlot()
        self.least_height = 0
        self._titled: object = None

    def compose(self) -> ComposeResult:
        yield self.summary
        yield self.plot

    @property
    def _trim(self) -> int:
        return self.styles.gutter.height + self.summary.styles.margin.height

    @property
    def has_plot(self) -> bool:
        state = self.summary.state
        return bool(state and state.span and state.finding and state.finding.quantity)

    def take(self, spare: int) -> None:
        """Be as high as the summary needs, and so many lines more if there is a plot."""
        self.styles.height = self.least_height + spare * self.has_plot
        self.plot.display = self.has_plot and spare >= _LEAST_PLOT

    def show(self, state: WatchState) -> None:
        self.summary.state, finding = state, state.finding
        height = len(self.summary.needed(max(self.size.width, 20)))
        self.summary.styles.height, self.least_height = height, height + self._trim
        self.summary.redraw()
        for name in (state.watch.title, state.watch.short_name):
            words = [state_badge(state), plain(name, "bold"), Text(caveats(state), DOUBTFUL)]
            title = Text("  ").join(filter(None, [*words, vacancy(state)]))
            if title.cell_len <= self.app.size.width - _TITLE_TRIM:
                break
        subtitle = finding.subject if finding else ""
        if (title, subtitle) != self._titled:
            self._titled = (title, subtitle)
            self.border_title, self.border_subtitle = title, plain(subtitle) or None


class Watches(Panel):
    """The tab with a card for each watch."""

    TITLE = "Watches"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next", "choose", key_display="↑↓", priority=True),
        Binding("up", "app.focus_previous", show=False, priority=True),
        Binding("enter", "details", "details"),
        Binding("p", "plot", "plot"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._list = VerticalScroll(can_focus=False)
        self._cards: list[WatchCard] = []
        self._shown: object = None
        self._plotted: object = None

    def compose(self) -> ComposeResult:
        yield Static(Text(NO_WATCHES), classes="empty")
        yield self._list

    def tick(self) -> None:
        station = self._dashboard.station
        self.set_class(not station.outline.watches, "-empty")
        if len(self._cards) != len(station.watch_states):
            self._list.remove_children()
            self._cards = [WatchCard() for _ in station.watch_states]
            self._list.mount_all(self._cards)
            self.call_after_refresh(self._take_focus)
            return
        if (station.watch_states, self.size) != self._shown:
            self._shown = (station.watch_states, self.size)
            for card, state in zip(self._cards, station.watch_states, strict=True):
                card.show(state)
            spare = max(self.size.height - sum(card.least_height for card in self._cards), 0)
            for card in self._cards:
                card.take(spare // max(sum(each.has_plot for each in self._cards), 1))
        self._load_plots()

    def on_time_plot_resized(self) -> None:
        self.tick()

    def action_details(self) -> None:
        if chosen := self._chosen():
            zone = self._dashboard.station.outline.zone
            self.app.push_screen(ModalPage(title_of(chosen), details(chosen, zone)))

    async def action_plot(self) -> None:
        if (chosen := self._chosen()) and (finding := chosen.finding) and chosen.span:
            await self._dashboard.plot(finding.instrument, chosen.span, finding.quantity)

    def _take_focus(self) -> None:
        if self.display and self._cards:
            self.can_focus = False
            self._cards[0].focus()
            self.tick()

    def _chosen(self) -> WatchState | None:
        return next((card.summary.state for card in self._cards if card.has_focus), None)

    def _load_plots(self) -> None:
        station = self._dashboard.station
        wanted = {}
        for card in self._cards:
            state = card.summary.state
            finding, span = (state.finding, state.span) if state else (None, None)
            if state and finding and span and finding.instrument and finding.quantity:
                margin = _AROUND_EVENT if state.about_events else 0
                span = Span(span.start - margin, span.end + margin)
                wanted[card] = (finding.instrument, finding.quantity, span, card.plot.columns)
        # The rows after a new event are wanted as they come.
        ends = [min(each[2].end, station.present) for each in wanted.values()]
        brief = [each[2].seconds < 10 * _PLOT_EVERY for each in wanted.values()]
        turns = [end // (5 if b else _PLOT_EVERY) for end, b in zip(ends, brief, strict=True)]
        key = (wanted, turns, station.present // _PLOT_EVERY, station.outline.last_mark)
        if key != self._plotted:
            self._plotted = key
            self.load(partial(self._read_plots, wanted), self._show_plots)

    def _read_plots(
        self, wanted: dict[WatchCard, tuple[str, str, Span, int]], record: Record
    ) -> dict[WatchCard, Timeline]:
        timelines = {}
        for card, (instrument, name, span, columns) in wanted.items():
            if columns and name in record.quantities(instrument):
                step = step_for(span.seconds, columns)
                edges = np.arange(span.start // step * step, span.end + step - 1e-3, step)
                until = self._dashboard.station.end_for(instrument)
                state = card.summary.state
                sounds = state.finding.sounds if state and state.finding else ()
                timelines[card] = read_timeline(record, instrument, name, edges, until, sounds)
        return timelines

    def _show_plots(self, timelines: dict[WatchCard, Timeline]) -> None:
        station = self._dashboard.station
        for card, timeline in timelines.items():
            own = filter(None, [card.summary.state])
            limits = station.limits(timeline.instrument, timeline.quantity.name, own)
            card.plot.show(timeline, station.outline.zone, limits)
