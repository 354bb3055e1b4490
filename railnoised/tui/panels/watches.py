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
from railnoised.model.span import Span
from railnoised.record.reader import Record
from railnoised.tui.finding_text import details, status_word
from railnoised.tui.formatting import DOUBTFUL, allowed, gauge, plain, tenths
from railnoised.tui.panel import Panel
from railnoised.tui.plotting.time_plot import TimePlot
from railnoised.tui.plotting.timeline import Timeline, read_timeline, step_for
from railnoised.tui.state.watch_state import WatchState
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
_LEAST_PLOT = 3
_AROUND_EVENT = 20


class WatchSummary(LineView):
    followed: WatchState | None = None

    def lines(self, width: int, height: int) -> Sequence[Text]:
        return self.needed(width)

    def needed(self, width: int) -> list[Text]:
        followed = self.followed
        if not followed or not (finding := followed.finding):
            words = followed.excuse if followed else ""
            return plain(words).wrap(self.app.console, width)[:]
        left, right = _headline(followed, finding), _outlook(followed, finding)
        lines = []
        for at in range(max(len(left), len(right))):
            cell = left[at] if at < len(left) else Text()
            cell.truncate(_LEFT, overflow="ellipsis", pad=True)
            lines.append(Text.assemble(cell, *right[at : at + 1]))
        if outlook := followed.outlook:
            label = Text.assemble((f"{outlook.used:.0%}", "bold"), " of budget used")
            label.truncate(_LEFT, pad=True)
            pace = Text(f" ┃ {followed.elapsed:.0%} of the time", "dim")
            room = max(width - _LEFT - pace.cell_len, 1)
            bar = gauge(outlook.used, room, followed.state[1], followed.elapsed)
            lines.append(Text.assemble(label, bar, pace))
        for check in followed.failures:
            gaps = followed.outlook and check.name == "coverage"
            detail = "The gaps so far already rule out a pass." if gaps else check.detail
            lines.append(Text.assemble(status_word(check), plain(f" {check.name}: {detail}")))
        if unchecked := [check.name for check in finding.checks if check.status == "unchecked"]:
            lines.append(
                Text.assemble(("unchecked ", DOUBTFUL), plain(", ".join(unchecked), "dim"))
            )
        return lines


def _headline(followed: WatchState, finding: Finding) -> list[Text]:
    if not (figure := finding.figure):
        return []
    return [
        *(Text(line, followed.state[1]) for line in large_figures(tenths(followed.value))),
        plain(figure.label + " at this rate" * bool(followed.outlook), "bold"),
        plain(f"limit {allowed(figure)} {figure.unit}", "dim"),
    ]


def _outlook(followed: WatchState, finding: Finding) -> list[Text]:
    """What the rule says of a running night; of a finished one, how its limits were met."""
    if followed.outlook:
        pairs = list(followed.outlook.lines)
    else:
        pairs = [(check.name, check.detail) for check in finding.checks if check.status == "ok"]
        del pairs[_MOST_CHECKS_MET:]
    widest = max((len(label) for label, _ in pairs), default=0)
    return [
        Text.assemble(plain(f"{label:<{widest}}  ", "dim"), plain(text)) for label, text in pairs
    ]


class WatchCard(Vertical, can_focus=True):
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
        followed = self.summary.followed
        return bool(followed and followed.span and followed.finding and followed.finding.quantity)

    def take(self, spare: int) -> None:
        """Be as high as the summary needs, and so many lines more if there is a plot."""
        self.styles.height = self.least_height + spare * self.has_plot
        self.plot.display = self.has_plot and spare >= _LEAST_PLOT

    def show(self, followed: WatchState) -> None:
        self.summary.followed, finding = followed, followed.finding
        height = len(self.summary.needed(max(self.size.width, 20)))
        self.summary.styles.height, self.least_height = height, height + self._trim
        self.summary.redraw()
        words = [followed.badge, plain(followed.watch.label, "bold")]
        title = Text("  ").join([*words, Text(followed.qualifiers, DOUBTFUL)])
        title.rstrip()
        subtitle = finding.subject if finding else ""
        if (title, subtitle) != self._titled:
            self._titled = (title, subtitle)
            self.border_title, self.border_subtitle = title, plain(subtitle) or None


class Watches(Panel):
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
        situation = self._dashboard.situation
        self.set_class(not situation.contents.watches, "-empty")
        if len(self._cards) != len(situation.followed):
            self._list.remove_children()
            self._cards = [WatchCard() for _ in situation.followed]
            self._list.mount_all(self._cards)
            self.call_after_refresh(self._take_focus)
            return
        if (situation.followed, self.size) != self._shown:
            self._shown = (situation.followed, self.size)
            for card, followed in zip(self._cards, situation.followed, strict=True):
                card.show(followed)
            spare = max(self.size.height - sum(card.least_height for card in self._cards), 0)
            for card in self._cards:
                card.take(spare // max(sum(each.has_plot for each in self._cards), 1))
        self._load_plots()

    def on_time_plot_resized(self) -> None:
        self.tick()

    def action_details(self) -> None:
        if chosen := self._chosen():
            zone = self._dashboard.situation.contents.zone
            self.app.push_screen(ModalPage(chosen.title, details(chosen, zone)))

    async def action_plot(self) -> None:
        if (chosen := self._chosen()) and (finding := chosen.finding) and chosen.span:
            await self._dashboard.plot(finding.instrument, chosen.span, finding.quantity)

    def _take_focus(self) -> None:
        if self.display and self._cards:
            self.can_focus = False
            self._cards[0].focus()
            self.tick()

    def _chosen(self) -> WatchState | None:
        return next((card.summary.followed for card in self._cards if card.has_focus), None)

    def _load_plots(self) -> None:
        situation = self._dashboard.situation
        wanted = {}
        for card in self._cards:
            followed = card.summary.followed
            finding, span = (followed.finding, followed.span) if followed else (None, None)
            if followed and finding and span and finding.instrument and finding.quantity:
                margin = _AROUND_EVENT * followed.about_events
                span = Span(span.start - margin, span.end + margin)
                wanted[card] = (finding.instrument, finding.quantity, span, card.plot.columns)
        # The rows after a new event are wanted as they come.
        ends = [min(each[2].end, situation.present) for each in wanted.values()]
        brief = [each[2].seconds < 10 * _PLOT_EVERY for each in wanted.values()]
        turns = [end // (5 if b else _PLOT_EVERY) for end, b in zip(ends, brief, strict=True)]
        key = (wanted, turns, situation.present // _PLOT_EVERY, situation.contents.last_mark)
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
                until = self._dashboard.situation.end_for(instrument)
                timelines[card] = read_timeline(record, instrument, name, edges, until)
        return timelines

    def _show_plots(self, timelines: dict[WatchCard, Timeline]) -> None:
        situation = self._dashboard.situation
        for card, timeline in timelines.items():
            own = filter(None, [card.summary.followed])
            limits = situation.limits(timeline.instrument, timeline.quantity.name, own)
            card.plot.show(timeline, situation.contents.zone, limits)
