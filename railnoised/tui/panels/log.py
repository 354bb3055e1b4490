"""The field log, and what the daemon has noticed."""

from collections.abc import Hashable
from datetime import tzinfo
from functools import partial
from typing import ClassVar, NamedTuple

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from railnoised.model.formatting import BAD, DOUBTFUL, GOOD
from railnoised.model.measurements.reading import Event
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import duration_text
from railnoised.operations.field_log.sounds import is_proposal
from railnoised.record.reader import Record
from railnoised.tui.panel import Panel
from railnoised.tui.plotting.lanes import sound_name
from railnoised.tui.styles import plain
from railnoised.tui.times import moment
from railnoised.tui.widgets.item_table import Column, ItemTable
from railnoised.tui.widgets.line_view import LineView
from railnoised.tui.widgets.modal_page import ModalPage

_COLUMNS = (Column("Time", 19), Column("Kind", 11), Column("Who", 10), Column("What"))
# Events that are measurements, such as a beam's edges, are too many to list here.
_EVENT_KINDS = {
    "dim": "start stop reload",
    GOOD: "recovery alert-cleared",
    DOUBTFUL: "tone gap rejected undelivered battery audio-gap digital-silence clip-failed",
    BAD: "alert outage clock-step stall loss damage",
}
_EVENT_COLOURS = {kind: color for color, kinds in _EVENT_KINDS.items() for kind in kinds.split()}
_MOST_EVENTS = 300

_FILTERS = ("", "events hidden", "events and sounds hidden")

Row = Entry | Event


class _Listed(NamedTuple):
    """The rows in order, the mark that replaces each amended one, and what there is in words."""

    rows: list[Row]
    replaced: dict[int | None, int | None]
    counts: str


class Log(Panel):
    """The tab that lists marks and events."""

    TITLE = "Log"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "amend or read", priority=True),
        Binding("p", "plot", "plot"),
        Binding("f", "filter", "filter"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._heading = LineView(id="heading")
        self._listing: ItemTable[Row] = ItemTable(_COLUMNS, self._cells, _identity)
        self._filter = 0
        self._replaced: dict[int | None, int | None] = {}
        self._asked: object = None

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self._listing

    def tick(self) -> None:
        outline = self._dashboard.station.outline
        if (key := (outline.last_mark, outline.last_event, self._filter)) != self._asked:
            self._asked = key
            self.load(partial(_read, self._filter), self._show)

    def action_filter(self) -> None:
        self._filter = (self._filter + 1) % len(_FILTERS)
        self.tick()

    def action_open(self) -> None:
        row, dashboard = self._listing.chosen, self._dashboard
        if isinstance(row, Entry) and row.id not in self._replaced:
            dashboard.field_log.amend(row)
        elif row in dashboard.station.outline.tones and isinstance(row, Event):
            dashboard.field_log.confirm(row)
        elif row:
            table = Table.grid(padding=(0, 2))
            for column, cell in zip(_COLUMNS, self._cells(row), strict=True):
                table.add_row(Text(column.label, "dim"), cell)
            self.app.push_screen(ModalPage(row.kind, table))

    async def action_plot(self) -> None:
        if row := self._listing.chosen:
            start = _time(row)
            await self._dashboard.plot(row.instrument, Span(start, max(row.end or 0, start + 1)))

    def _show(self, found: _Listed) -> None:
        self._replaced = found.replaced
        self._heading.draw([Text.assemble((" Field log  ", "bold"), (found.counts, "dim"))])
        self._listing.show(found.rows)

    def _cells(self, row: Row) -> list[Text]:
        zone: tzinfo = self._dashboard.station.outline.zone
        when = Text(moment(_time(row), zone))
        if isinstance(row, Event):
            kind = plain(row.kind.removeprefix("alert-"), _EVENT_COLOURS[row.kind])
            return [when, kind, plain(row.instrument or "daemon", "dim"), plain(row.message)]
        later = self._replaced.get(row.id)
        words = [
            f"amended by #{later}" if later else "",
            f"VOID: {row.void}" if row.void else "",
            "proposed" if row.kind == "sound" and is_proposal(row) else "",
            sound_name(row) if row.kind == "sound" else row.note,
            f"{row.level:g} dB" if row.level is not None else "",
            duration_text(row.span.seconds) if row.span else "",
            f"on {row.instrument}" if row.instrument else "",
            *(f"{key}={value}" for key, value in row.facts.items()),
            f"amends #{row.amends}" if row.amends else "",
        ]
        style = "dim" if later or row.void else ""
        what = Text.assemble((f"#{row.id} ", "dim"), plain(", ".join(filter(None, words)), style))
        return [when, Text(row.kind, style or "magenta"), plain(row.author, style), what]


def _read(hidden: int, record: Record) -> _Listed:
    """`hidden` is the number of a filter."""
    marks = record.marks(amended=True)
    replaced: dict[int | None, int | None] = {m.amends: m.id for m in marks if m.amends}
    rows: list[Row] = [mark for mark in marks if hidden < 2 or mark.kind != "sound"]
    about = _FILTERS[hidden]
    if not hidden:
        events = record.events(kinds=list(_EVENT_COLOURS), limit=_MOST_EVENTS, newest_first=True)
        about = f"events: {'the latest ' if len(events) == _MOST_EVENTS else ''}{len(events)}"
        rows += events
    rows.sort(key=lambda row: (_time(row), row.id), reverse=True)
    return _Listed(rows, replaced, f"marks: {len(marks):,}  {about}")


def _time(row: Row) -> float:
    if isinstance(row, Event):
        return row.time
    return (row.made or 0) if row.start is None else row.start


def _identity(row: Row) -> Hashable:
    return isinstance(row, Event), row.id
