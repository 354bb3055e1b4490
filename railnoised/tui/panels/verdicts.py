"""Every night and shift with its verdict."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from railnoised.operations.watching import Watch
from railnoised.record.reader import Record
from railnoised.tui.background import explained
from railnoised.tui.drawing import Drawing
from railnoised.tui.finding_text import details
from railnoised.tui.following import VERDICT_COLOURS, Followed
from railnoised.tui.layers import Bars, Limit
from railnoised.tui.listing import Column, Listing
from railnoised.tui.page import Page
from railnoised.tui.panel import Panel
from railnoised.tui.panels.watches import NO_WATCHES
from railnoised.tui.plot import Plot
from railnoised.tui.wording import BAD, DOUBTFUL, day, moment, plain, tenths

_COLUMNS = (
    Column("From", 16),
    Column("Instrument", 10),
    Column("Figure", 12, right=True),
    Column("Limit", 5, right=True),
    Column("Verdict", 12),
    Column("Remarks"),
)
_SHOWN_FIRST = 7 * 86400


class Verdicts(Panel):
    TITLE = "Verdicts"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "details", "details", priority=True),
        Binding("p", "plot", "plot"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._heading = Drawing(id="heading")
        self._listing = Listing(_COLUMNS, self._cells, _identity)
        self._details, self._trend = Static(), Plot(id="trend")
        self._past: Sequence[Followed] = ()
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
        ends = [(each.watch, _finished_until(each)) for each in situation.followed]
        # A watch without hours has a window that slides, so it is enough to catch up hourly.
        key = ([(watch, end and end // 3600) for watch, end in ends], situation.contents.last_mark)
        if ends and key != self._asked:
            self._asked, self._complete = key, False
            start = None if self._past else situation.present - _SHOWN_FIRST
            self._judge(ends, start)
        self._show()

    def on_data_table_row_highlighted(self) -> None:
        if chosen := self._listing.chosen:
            self._details.update(details(chosen, self._dashboard.situation.contents.zone))
            self.query_one(".preview").border_title = plain(chosen.title, "bold")
            self._show_trend(chosen)

    def action_details(self) -> None:
        if chosen := self._listing.chosen:
            zone = self._dashboard.situation.contents.zone
            self.app.push_screen(Page(chosen.title, details(chosen, zone)))

    async def action_plot(self) -> None:
        if (chosen := self._listing.chosen) and (finding := chosen.finding) and chosen.span:
            await self._dashboard.plot(finding.instrument, chosen.span, finding.quantity)

    def _judge(self, ends: Sequence[tuple[Watch, float | None]], start: float | None) -> None:
        """A long record takes a while, so its last week is shown first."""

        def show(past: list[Followed]) -> None:
            self._past, self._complete = past, start is None
            if start is not None and self._asked is asked:
                self._judge(ends, None)
            self._show()

        asked = self._asked
        self.load(partial(self._read, ends, start), show)

    def _read(
        self, ends: Sequence[tuple[Watch, float | None]], start: float | None, record: Record
    ) -> list[Followed]:
        past = []
        for watch, end in ends:
            try:
                extent = record.extent(watch.instrument) if watch.has_rows(record) else None
                if not extent or (end is not None and end <= extent.start):
                    continue
                findings = watch.history(record, self._dashboard.registry, start, end).findings
                # The first of a week may have been cut short by its start.
                past += [Followed(watch, 0, False, each) for each in findings[start is not None :]]
            except Exception as error:
                past += [Followed(watch, 0, False, problem=explained(error))] * (start is None)
        return past

    def _show(self) -> None:
        running = [each for each in self._dashboard.situation.followed if each.outlook]
        self._listing.show(sorted([*running, *self._past], key=_start, reverse=True))
        verdicts = [each.finding.verdict for each in self._past if each.finding]
        counts = [
            Text(f"{verdicts.count(verdict)} {verdict}", colour)
            for verdict, colour in VERDICT_COLOURS.items()
            if verdict in verdicts
        ]
        counts += [Text(f"{len(running)} running")] * bool(running)
        simulated = any(each.finding and each.finding.simulated for each in self._listing.items)
        counts += [Text("from simulated data", DOUBTFUL)] * simulated
        counts += [Text("judging the rest…", "dim")] * (not self._complete)
        self._heading.draw([Text("  ").join([Text(" Nights and shifts", "bold"), *counts])])

    def _show_trend(self, chosen: Followed) -> None:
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

    def _cells(self, row: Followed) -> list[Text]:
        word, colour = row.state
        finding, figure = row.finding, row.finding and row.finding.figure
        zone = self._dashboard.situation.contents.zone
        value = "→" * bool(row.outlook) + tenths(row.value)
        failed = [check.name for check in row.failures]
        remarks = [plain(", ".join(failed) or row.problem, colour)]
        remarks.append(Text("provisional" * bool(finding and finding.provisional), "dim"))
        return [
            Text(moment(_start(row), zone, seconds=False) if row.span else ""),
            plain((finding and finding.instrument) or row.watch.instrument or row.watch.rule),
            Text.assemble(plain(f"{figure.label} ", "dim"), value) if figure else Text(),
            Text(f"{figure.limit:g}" if figure else ""),
            Text.assemble((word, f"bold {colour}" if colour == BAD else colour)),
            Text("; ").join(filter(None, remarks)),
        ]


def _finished_until(followed: Followed) -> float | None:
    if not followed.span or not (followed.outlook or followed.live):
        return None
    return followed.span.start if followed.outlook else followed.span.end


def _start(row: Followed) -> float:
    return row.span.start if row.span else float("inf")


def _height(row: Followed, colour: str) -> float:
    return row.value if row.value is not None and row.state[1] == colour else float("nan")


def _identity(row: Followed) -> Hashable:
    return row.watch.label, _start(row)
