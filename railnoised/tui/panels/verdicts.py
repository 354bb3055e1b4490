"""Every night, shift and event with its verdict."""

import math
from collections.abc import Hashable, Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from railnoised.operations.watch import Watch
from railnoised.tui.finding_text import details
from railnoised.tui.formatting import BAD, DOUBTFUL, allowed, day, moment, plain, tenths
from railnoised.tui.panel import Panel
from railnoised.tui.panels.watches import NO_WATCHES
from railnoised.tui.plotting.layers import Bars, Limit
from railnoised.tui.plotting.plot import Plot
from railnoised.tui.state.watch_history import HistoryPage, finished_until, judged_before
from railnoised.tui.state.watch_state import VERDICT_COLOURS, WatchState
from railnoised.tui.widgets.item_table import WIDE, Column, ItemTable
from railnoised.tui.widgets.line_view import LineView
from railnoised.tui.widgets.modal_page import ModalPage

_FIGURE = 12
_COLUMNS = (
    Column("From", 16),
    Column("Watch", 10, wide=30),
    Column("Figure", _FIGURE, right=True, wide=22),
    Column("Limit", 6, right=True, wide=8),
    Column("Verdict", 12),
    Column("Remarks"),
)


class Verdicts(Panel):
    TITLE = "Verdicts"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "details", "details", priority=True),
        Binding("p", "plot", "plot"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._heading = LineView(id="heading")
        self._listing = ItemTable(_COLUMNS, self._cells, _identity)
        self._details, self._trend = Static(), Plot(id="trend")
        self._watches: list[Watch] = []
        self._past: list[list[WatchState]] = []
        self._asked: object = None
        self._complete = False

    def compose(self) -> ComposeResult:
        yield Static(Text(NO_WATCHES), classes="empty")
        yield self._heading
        yield self._listing
        yield self._trend
        yield VerticalScroll(self._details, classes="card preview", can_focus=False)

    def tick(self) -> None:
        situation = self._dashboard.situation
        self.set_class(not situation.contents.watches, "-empty")
        # What is still running is the watch's to judge; all before it is judged once.
        key = ([_revision(each) for each in situation.followed], situation.contents.last_mark)
        if situation.followed and key != self._asked:
            watches = [each.watch for each in situation.followed]
            if watches != self._watches:
                self._watches, self._past = watches, [[] for _ in watches]
            self._asked = key
            self._judge(situation.followed, [finished_until(each) for each in situation.followed])
        self._show()

    def on_data_table_row_highlighted(self) -> None:
        if chosen := self._listing.chosen:
            self._details.update(details(chosen, self._dashboard.situation.contents.zone))
            self.query_one(".preview").border_title = plain(chosen.title, "bold")
            self._show_trend(chosen)

    def action_details(self) -> None:
        if chosen := self._listing.chosen:
            zone = self._dashboard.situation.contents.zone
            self.app.push_screen(ModalPage(chosen.title, details(chosen, zone)))

    async def action_plot(self) -> None:
        if (chosen := self._listing.chosen) and (finding := chosen.finding) and chosen.span:
            await self._dashboard.plot(finding.instrument, chosen.span, finding.quantity)

    def _judge(self, followed: Sequence[WatchState], ends: list[float]) -> None:
        """A long record takes a while, so each watch is judged backwards, the newest first."""
        asked, end = self._asked, max(ends)
        self._complete = end == -math.inf
        if self._complete:
            return
        turn = ends.index(end)
        whole = end == finished_until(followed[turn])

        def show(stretch: HistoryPage) -> None:
            if self._asked is asked:
                # Until it is judged again, what is older stays as it was.
                kept = [
                    row
                    for row in self._past[turn]
                    if _start(row) < stretch.start or (not whole and end <= _start(row))
                ]
                self._past[turn] = kept + stretch.found
                self._judge(followed, [*ends[:turn], stretch.start, *ends[turn + 1 :]])
                self._show()

        self.load(partial(judged_before, followed[turn], end, self._dashboard.registry), show)

    def _show(self) -> None:
        running = [each for each in self._dashboard.situation.followed if each.outlook]
        past = [row for rows in self._past for row in rows]
        self._listing.show(sorted([*running, *past], key=_start, reverse=True))
        verdicts = [each.finding.verdict for each in past if each.finding]
        counts = [
            Text(f"{verdicts.count(verdict)} {verdict}", colour)
            for verdict, colour in VERDICT_COLOURS.items()
            if verdict in verdicts
        ]
        counts += [Text(f"{len(running)} running")] * bool(running)
        simulated = any(each.finding and each.finding.simulated for each in self._listing.items)
        counts += [Text("from simulated data", DOUBTFUL)] * simulated
        counts += [Text("none yet", "dim")] * (self._complete and not self._listing.items)
        counts += [Text("judging the rest…", "dim")] * (not self._complete)
        self._heading.draw([Text("  ").join([Text(" Verdicts", "bold"), *counts])])

    def _show_trend(self, chosen: WatchState) -> None:
        """The chosen watch's figures, oldest first."""
        rows = [row for row in self._listing.items[::-1] if row.watch == chosen.watch and row.span]
        limit = chosen.finding and chosen.finding.figure
        colours = dict.fromkeys(row.state[1] for row in rows)
        zone = self._dashboard.situation.contents.zone
        self._trend.show(
            *(
                Bars(range(len(rows)), [_height(row, colour) for row in rows], colour=colour)
                for colour in colours
            ),
            *([Limit(limit.limit, f"{limit.label} limit {limit.limit:g}")] if limit else []),
            title=chosen.watch.label,
            x_ticks={at: day(_start(row), zone) for at, row in enumerate(rows)},
        )

    def _cells(self, row: WatchState) -> list[Text]:
        word, colour = row.state
        finding, figure = row.finding, row.finding and row.finding.figure
        situation, wide = self._dashboard.situation, self.app.size.width >= WIDE
        zone = situation.contents.zone
        value = " " + "→" * bool(row.outlook) + tenths(row.value)
        label = plain(figure.label if figure else "", "dim")
        if not wide:
            label.truncate(_FIGURE - len(value), overflow="ellipsis")
        failed = [check.name for check in row.failures]
        remarks = [plain(", ".join(failed) or row.problem, colour)]
        remarks.append(Text("provisional" * bool(finding and finding.provisional), "dim"))
        return [
            Text(moment(_start(row), zone, seconds=False) if row.span else ""),
            plain(row.watch.label if wide else situation.short_name(row.watch)),
            Text.assemble(label, value) if figure else Text(),
            Text(allowed(figure) if figure else ""),
            Text.assemble((word, f"bold {colour}" if colour == BAD else colour)),
            Text("; ").join(filter(None, remarks)),
        ]


def _revision(followed: WatchState) -> object:
    """What has to change for a watch's past to be judged again."""
    if followed.about_events:
        return followed.watch, followed.span, followed.state
    # A watch without hours has a window that slides, so it is enough to catch up hourly.
    end = finished_until(followed)
    return followed.watch, end // 3600 if math.isfinite(end) else None


def _start(row: WatchState) -> float:
    return row.span.start if row.span else float("inf")


def _height(row: WatchState, colour: str) -> float:
    return row.value if row.value is not None and row.state[1] == colour else float("nan")


def _identity(row: WatchState) -> Hashable:
    return row.watch.label, _start(row), row.finding and row.finding.subject
