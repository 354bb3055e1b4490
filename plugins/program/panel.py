"""The dashboard's tab, which lists shifts by person and job."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable, Static

from railnoised import Evidence, Record, Sheet, duration_text, local_time, plural, printable
from railnoised.steps import ShiftEntry
from railnoised.tui import Panel
from railnoised_plugins.program.answers import word
from railnoised_plugins.program.campaign import UNASSIGNED, Campaign
from railnoised_plugins.program.documents.wording import number
from railnoised_plugins.program.workday import Workday

_ORDERS = ("employee", "job", "time")
_HINT = "In the plot, Space picks a span, and a assigns it to a person or a task."
_WIDTHS = {"Start": 16, "TWA": 5, "85+": 3, "Verdict": 12}
_COLORS = {"pass": "green", "inconclusive": "yellow", "fail": "bold red"}


@dataclass(frozen=True)
class Row:
    """One sample, with its workday once that is judged."""

    entry: ShiftEntry
    workday: Workday | None = None

    @property
    def key(self) -> object:
        return self.entry.span, self.entry.person

    def place(self, order: str) -> tuple[object, ...]:
        person, job = self.entry.person, self.entry.job or ""
        first = {"employee": (person,), "job": (job.casefold(), person), "time": ()}[order]
        return (*first, self.entry.span.start)


class ShiftsPanel(Panel):
    """The tab that lists every shift with its TWA, and opens its plot."""

    TITLE = "Shifts"
    DEFAULT_CSS = """
    ShiftsPanel > #about-shifts { height: 1; padding-left: 1; }
    ShiftsPanel > #chosen-shift { height: 5; padding-left: 1; border-top: solid ansi_bright_black; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,p", "plot", "plot", priority=True),
        Binding("s", "sort", "sort"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._heading, self._details = Static(id="about-shifts"), Static(id="chosen-shift")
        self._table: DataTable[Text] = DataTable(
            cursor_type="row", cursor_foreground_priority="css"
        )
        self._rows: Sequence[Row] = ()
        self._order, self._state = _ORDERS[0], ""
        self._zone: tzinfo = UTC
        self._revision: object = None
        self._last_mark, self._last_end = 0, 0.0

    @classmethod
    def wanted(cls, record: Record) -> bool:
        return any(mark.kind == "shift" for mark in record.marks())

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._table, self._details)

    def tick(self) -> None:
        self.load(self._read_revision, self._take_revision)

    def on_resize(self) -> None:
        self._show(self._rows, self._state)

    def on_data_table_row_highlighted(self) -> None:
        self._describe()

    def action_sort(self) -> None:
        self._order = _ORDERS[(_ORDERS.index(self._order) + 1) % len(_ORDERS)]
        self._show(self._rows, self._state)

    async def action_plot(self) -> None:
        if not (row := self._chosen):
            return
        if row.entry.is_summary:
            self.notify("This shift is a dosimeter's summary, so it has no levels to plot.")
        else:
            finding = row.workday.finding if row.workday else None
            instrument = row.entry.entry.instrument or (finding.instrument if finding else None)
            await self.open_plot(instrument, row.entry.span, finding.quantity if finding else None)

    @property
    def _chosen(self) -> Row | None:
        at = self._table.cursor_row
        return self._rows[at] if 0 <= at < len(self._rows) else None

    def _read_revision(self, record: Record) -> object:
        """It changes with each mark and import, and each minute while a shift is being logged."""
        for mark in record.marks(amended=True, after=self._last_mark):
            self._last_mark = max(self._last_mark, mark.id or 0)
            if mark.kind == "shift":
                self._last_end = max(self._last_end, mark.end or 0)
        logged = extent.end if (extent := record.extent()) else 0
        return self._last_mark, len(record.imports()), min(logged, self._last_end + 60) // 60

    def _take_revision(self, revision: object) -> None:
        if revision == self._revision:
            return
        self._revision = revision

        def listed(found: tuple[list[Row], tzinfo]) -> None:
            rows, self._zone = found
            self._show(rows, "not judged yet")
            self.load(_judged, judged, "judging")

        def judged(found: tuple[list[Row], str]) -> None:
            if revision == self._revision:
                self._show(*found)

        self.load(lambda record: (_listed(record), record.zone), listed, "listing")

    def _show(self, rows: Sequence[Row], state: str) -> None:
        was = self._chosen.key if self._chosen else None
        self._rows, self._state = sorted(rows, key=lambda row: row.place(self._order)), state
        spare = max(self.app.size.width - 5 - sum(each + 2 for each in _WIDTHS.values()), 16)
        widths = {"Employee": min(spare - spare // 2, 40), "Job": min(spare // 2, 40), **_WIDTHS}
        self._table.clear(columns=True)
        for label, width in widths.items():
            self._table.add_column(label, width=width)
        for row in self._rows:
            cells = self._cells(row)
            for cell, width in zip(cells, widths.values(), strict=True):
                cell.truncate(width, overflow="ellipsis")
            self._table.add_row(*cells)
        keys = [row.key for row in self._rows]
        self._table.move_cursor(row=keys.index(was) if was in keys else 0)
        self._heading.update(Text.assemble((f"Shifts by {self._order}", "bold"), f"  {state}"))
        self._describe()

    def _cells(self, row: Row) -> list[Text]:
        start = Text(local_time(row.entry.span.start, self._zone)[:16])
        who = [Text(printable(row.entry.employee)), Text(printable(row.entry.job or ""))]
        if not (workday := row.workday):
            return [*who, start, Text(), Text(), Text()]
        reached, verdict = workday.action_level, workday.finding.verdict
        return [
            *(*who, start, Text(str(number(workday.twa) or "--").rjust(5))),
            Text("?" if reached is None else word(reached), "" if reached is False else "yellow"),
            Text(verdict.upper(), _COLORS[verdict]),
        ]

    def _describe(self) -> None:
        lines = [Text(printable(each)) for each in _details(self._chosen)]
        for line in lines:
            line.truncate(self.app.size.width - 2, overflow="ellipsis")
        self._details.update(Text("\n").join([*lines, Text(_HINT, "dim")]))


def _details(row: Row | None) -> list[str]:
    if not row:
        return []
    source = row.entry.entry.instrument or "the dosimeter"
    facts = [f"{duration_text(row.entry.span.seconds)} on {source}", row.entry.location]
    facts.append("summary only" if row.entry.is_summary else None)
    if not (workday := row.workday):
        return [", ".join(filter(None, facts))]
    if workday.valid:
        samples = f" in {len(workday.entries)} samples" if len(workday.entries) > 1 else ""
        facts.append(f"the day's dose {number(workday.number('dose'))}%{samples}")
    facts.append("provisional" if workday.finding.provisional else None)
    tasks = sorted(workday.finding.values["tasks"], key=lambda task: -task["dose"])
    lines = [
        ", ".join(filter(None, facts)),
        "; ".join(f"{each['task']}: {number(each['dose'])}%" for each in tasks if workday.valid),
        f"Repeat it. {' '.join(workday.doubts)}" if workday.must_repeat else "",
        *(each.detail for each in workday.finding.checks if each.name in UNASSIGNED),
    ]
    return list(filter(None, lines))[:3]


def _listed(record: Record) -> list[Row]:
    marks = Sheet(log=tuple(record.marks())).entries("shift")
    return [Row(each) for each in map(ShiftEntry.of, marks)]


def _judged(record: Record) -> tuple[list[Row], str]:
    sheet = Sheet(log=tuple(record.marks()))
    if not sheet.entries("shift"):
        return [], "none"
    campaign = Campaign.of(Evidence(sheet=sheet, record=record, zone=record.zone))
    rows = [Row(entry, workday) for workday in campaign.shifts for entry in workday.entries]
    counts = [
        plural(len(campaign.employees), "employee"),
        f"{sum(each.enrolled is True for each in campaign.employees)} to enroll",
        f"{plural(len(campaign.to_repeat), 'shift')} to repeat",
        *(["SIMULATED"] if campaign.simulated else []),
    ]
    return rows, ", ".join(counts)
