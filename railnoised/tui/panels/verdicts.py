"""Every night, shift and event with its verdict."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import ClassVar

from rich.cells import cell_len
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from railnoised.model.finding import Finding
from railnoised.model.formatting import BAD, COLORS, DOUBTFUL, bounds_text, limit_text, number_text
from railnoised.operations.judging.watch import Watch, WatchState
from railnoised.operations.judging.watch_history import HistoryPage, finished_until, judged_before
from railnoised.operations.judging.watch_names import LONGEST_NAME
from railnoised.tui.finding_text import (
    causes_line,
    details,
    is_provisional_verdict,
    standing,
    title_of,
)
from railnoised.tui.panel import Panel
from railnoised.tui.panels.watches import NO_WATCHES
from railnoised.tui.plotting.layers import Bars, Limit
from railnoised.tui.plotting.plot import Plot
from railnoised.tui.styles import plain
from railnoised.tui.times import day, moment
from railnoised.tui.widgets.item_table import WIDE, Column, ItemTable
from railnoised.tui.widgets.line_view import LineView
from railnoised.tui.widgets.modal_page import ModalPage

_FIGURE = 12
_LABELS = ("From", "Watch", "Figure", "Limit", "Verdict", "Remarks")
_LEAST_REMARKS = 8
_LEAST_NAME, _LONGEST_TITLE = 10, 44


class CausesLine(LineView):
    """The chosen finding's causes, for a terminal that is too short for the preview."""

    _finding: Finding | None = None

    def show(self, finding: Finding | None) -> None:
        self._finding = finding
        self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        if not (finding := self._finding) or not finding.causes:
            return []
        name = plain(f" {finding.period_name or 'causes'}: ", "dim")
        return [Text.assemble(name, causes_line(finding, width - name.cell_len))]


class Verdicts(Panel):
    """The tab that lists every night, shift and event with its verdict."""

    TITLE = "Verdicts"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "details", "details", priority=True),
        Binding("p", "plot", "plot"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._heading = LineView(id="heading")
        self._listing = ItemTable((), self._cells, _identity)
        self._details, self._trend = Static(), Plot(id="trend")
        self._causes = CausesLine(id="causes")
        self._watches: list[Watch] = []
        self._past: list[list[WatchState]] = []
        self._asked: object = None
        self._basis: object = None
        self._outdated: set[Hashable] = set()
        self._complete = False
        self._rest: Callable[[], None] | None = None

    def compose(self) -> ComposeResult:
        yield Static(Text(NO_WATCHES), classes="empty")
        yield self._heading
        yield self._listing
        yield self._causes
        yield self._trend
        yield VerticalScroll(self._details, classes="card preview", can_focus=False)

    def tick(self) -> None:
        station = self._dashboard.station
        self.set_class(not station.outline.watches, "-empty")
        # What is still running is the watch's to judge; all before it is judged once.
        basis = (station.outline.last_mark, list(station.outline.extents))
        key = ([_revision(each) for each in station.watch_states], basis)
        if basis != self._basis:
            self._basis = basis
            self._outdated = {_identity(row) for rows in self._past for row in rows}
            self._show_title()
        if station.watch_states and key != self._asked:
            watches = [each.watch for each in station.watch_states]
            if watches != self._watches:
                self._watches, self._past = watches, [[] for _ in watches]
            self._asked = key
            self._judge(
                station.watch_states, [finished_until(each) for each in station.watch_states]
            )
        elif self._rest:
            self._rest()
        self._show()

    def on_item_table_chosen(self) -> None:
        if chosen := self._listing.chosen:
            self._details.update(details(chosen, self._dashboard.station.outline.zone))
            self._show_title()
            self._show_trend(chosen)
            self._causes.show(chosen.finding)

    def on_resize(self) -> None:
        self._show()

    def action_details(self) -> None:
        if chosen := self._listing.chosen:
            zone = self._dashboard.station.outline.zone
            self.app.push_screen(ModalPage(self._title_of(chosen), details(chosen, zone)))

    async def action_plot(self) -> None:
        if (chosen := self._listing.chosen) and (finding := chosen.finding) and chosen.span:
            await self._dashboard.plot(
                finding.instrument, chosen.span, finding.quantity, finding.sounds
            )

    def _judge(self, states: Sequence[WatchState], ends: list[float]) -> None:
        """A long record takes a while, so each watch is judged backwards, the newest first."""
        asked, end, self._rest = self._asked, max(ends), None
        self._complete = end == -math.inf
        if self._complete:
            return
        turn = ends.index(end)
        whole = end == finished_until(states[turn])

        def show(page: HistoryPage) -> None:
            if self._asked is asked:
                # Until it is judged again, what is older stays as it was.
                kept = [
                    row
                    for row in self._past[turn]
                    if _start(row) < page.start or (not whole and end <= _start(row))
                ]
                self._past[turn] = kept + page.found
                self._outdated -= set(map(_identity, page.found))
                self._show_title()
                self._rest = partial(
                    self._judge, states, [*ends[:turn], page.start, *ends[turn + 1 :]]
                )
                if self.display:  # or else it waits, and leaves the processor to the open tab
                    self._rest()
                self._show()

        self.load(partial(judged_before, states[turn], end, self._dashboard.registry), show)

    def _is_outdated(self, row: WatchState) -> bool:
        """Whether it was judged before the newest mark or instrument, which may overturn it."""
        return not row.outlook and _identity(row) in self._outdated

    def _title_of(self, row: WatchState) -> str:
        return f"Out of date: {title_of(row)}" if self._is_outdated(row) else title_of(row)

    def _show_title(self) -> None:
        if chosen := self._listing.chosen:
            self.query_one(".preview").border_title = plain(self._title_of(chosen), "bold")

    def _show(self) -> None:
        running = [each for each in self._dashboard.station.watch_states if each.outlook]
        past = [row for rows in self._past for row in rows]
        self._listing.columns = self._columns()
        self._listing.show(sorted([*running, *past], key=_start, reverse=True))
        verdicts = [
            each.finding.verdict for each in past if each.finding and not self._is_outdated(each)
        ]
        counts = [
            Text(f"{verdicts.count(verdict)} {verdict}", color)
            for verdict, color in COLORS.items()
            if verdict in verdicts
        ]
        counts += [Text(f"{len(running)} running")] if running else []
        simulated = any(each.finding and each.finding.simulated for each in self._listing.items)
        counts += [Text("from simulated data", DOUBTFUL)] if simulated else []
        counts += [Text("none yet", "dim")] if self._complete and not self._listing.items else []
        counts += [Text("judging the rest…", "dim")] if not self._complete else []
        self._heading.draw([Text("  ").join([Text(" Verdicts", "bold"), *counts])])

    def _columns(self) -> list[Column]:
        """The watches' names are never cut so short that two read alike."""
        names = [self._name_of(each) for each in self._watches]
        room = min(max([_LEAST_NAME, *map(cell_len, names)]), _LONGEST_TITLE)
        room = room if self.app.size.width >= WIDE else min(room, LONGEST_NAME + 1)
        columns = [
            Column("From", 16),
            Column("Watch", room),
            Column("Figure", _FIGURE, right=True, wide=22),
            Column("Limit", 6, right=True, wide=8),
            Column("Verdict", 12),
            Column("Remarks"),
        ]
        # Long names take the room of the remarks, and then of the limit.
        for label in ("Remarks", "Limit"):
            if sum((each.width or _LEAST_REMARKS) + 2 for each in columns) >= self.app.size.width:
                columns = [each for each in columns if each.label != label]
        return columns

    def _name_of(self, watch: Watch) -> str:
        fit = all(cell_len(each.title) <= _LONGEST_TITLE for each in self._watches)
        return watch.title if fit and self.app.size.width >= WIDE else watch.short_name

    def _show_trend(self, chosen: WatchState) -> None:
        """The chosen watch's figures, oldest first."""
        rows = [row for row in self._listing.items[::-1] if row.watch == chosen.watch and row.span]
        limit = chosen.finding and chosen.finding.figure
        colors = dict.fromkeys(standing(row)[1] for row in rows)
        zone = self._dashboard.station.outline.zone
        self._trend.show(
            *(
                Bars(range(len(rows)), [_height(row, color) for row in rows], colour=color)
                for color in colors
            ),
            *(
                [Limit(limit.limit, f"{limit.label} limit {limit.limit:g}")]
                if limit and math.isfinite(limit.limit)
                else []
            ),
            title=chosen.watch.title,
            x_ticks={at: day(_start(row), zone) for at, row in enumerate(rows)},
        )

    def _cells(self, row: WatchState) -> list[Text]:
        word, color = standing(row)
        finding, figure = row.finding, row.finding.figure if row.finding else None
        station, wide = self._dashboard.station, self.app.size.width >= WIDE
        zone = station.outline.zone
        value = " " + ("→" if row.projecting else "") + number_text(figure, row.value)
        label = plain(figure.label if figure else "", "dim")
        if not wide:
            label.truncate(_FIGURE - len(value), overflow="ellipsis")
        failed = [check.name for check in row.failures]
        remarks = [plain(", ".join(failed) or row.problem, color)]
        provisional = bool(finding and finding.provisional)
        # A narrow terminal cuts the remarks short, so a pass or a fail says this itself.
        beside = not wide and is_provisional_verdict(row)
        remarks.append(Text("provisional" if provisional and not beside else "", "dim"))
        if figure and not row.outlook and wide and (bounds := bounds_text(figure)):
            remarks.append(Text(f"could be {bounds}", "dim"))
        cells = [
            Text(moment(_start(row), zone, seconds=False) if row.span else ""),
            plain(self._name_of(row.watch)),
            Text.assemble(label, value) if figure else Text(),
            Text(limit_text(figure, compact=True) if figure else ""),
            Text.assemble(
                (word, f"bold {color}" if color == BAD else color),
                (" prov." if beside else "", DOUBTFUL),
            ),
            Text("; ").join(filter(None, remarks)),
        ]
        if self._is_outdated(row):
            cells[2:] = [Text(), cells[3], Text("judging…", "dim"), Text()]
        shown = {each.label for each in self._listing.columns}
        return [cell for label, cell in zip(_LABELS, cells, strict=True) if label in shown]


def _revision(state: WatchState) -> object:
    """What has to change for a watch's past to be judged again."""
    if state.about_events:
        return state.watch, state.span, standing(state)
    # A watch without hours has a window that slides, so it is enough to catch up hourly.
    end = finished_until(state)
    return state.watch, end // 3600 if math.isfinite(end) else None


def _start(row: WatchState) -> float:
    return row.span.start if row.span else float("inf")


def _height(row: WatchState, color: str) -> float:
    return row.value if row.value is not None and standing(row)[1] == color else float("nan")


def _identity(row: WatchState) -> Hashable:
    return row.watch.title, _start(row), row.finding and row.finding.subject
