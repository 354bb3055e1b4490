"""The loudest events."""

from functools import partial
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from railnoised.model.formatting import DOUBTFUL, tenths
from railnoised.model.measurements.flags import Flag
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text
from railnoised.record.reader import Record
from railnoised.tui.panel import Panel
from railnoised.tui.plotting.lanes import sound_name
from railnoised.tui.plotting.timeline import marks_during
from railnoised.tui.state.peaks import PEAK_LEVELS, Peak, loudest
from railnoised.tui.styles import plain
from railnoised.tui.times import moment
from railnoised.tui.widgets.item_table import Column, ItemTable
from railnoised.tui.widgets.line_view import LineView

_BAR = 14
_COLUMNS = (
    Column("Time", 19),
    Column("dB", 5, right=True),
    Column("", _BAR),
    Column("Lasted", 10, right=True),
    Column("Remarks"),
)
_PERIODS = {"last 24 hours": DAY, "last 7 days": 7 * DAY, "last 30 days": 30 * DAY}
_PERIODS["whole record"] = 10**10
_COUNT = 50
_READ_EVERY = 60

_Marks = dict[float, list[Entry]]  # by the time of the peak


class Loudest(Panel):
    """The tab that lists the loudest moments, without tones and exclusions."""

    TITLE = "Loudest"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,p", "plot", "plot", priority=True),
        Binding("i", "next_instrument", "instrument"),
        Binding("r", "next_period", "period"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.instrument = self._level = ""
        self._instrument_turns = self._period_turns = 0
        self._heading = LineView(id="heading")
        self._listing = ItemTable(_COLUMNS, self._cells, lambda peak: peak.time)
        self._marks: _Marks = {}
        self._range = (0.0, 1.0)
        self._asked: object = None

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self._listing

    @property
    def pointed_at(self) -> Span | None:
        return self._listing.chosen.span if self._listing.chosen else None

    def tick(self) -> None:
        outline = self._dashboard.station.outline
        meters = [
            (instrument, levels[0])
            for instrument, known in outline.quantities.items()
            if (levels := [name for name in PEAK_LEVELS if name in known])
        ]
        if not meters:
            self._heading.draw([Text(" No instrument has logged an A-weighted level yet.", "dim")])
            return
        instrument, name = meters[self._instrument_turns % len(meters)]
        label, seconds = list(_PERIODS.items())[self._period_turns % len(_PERIODS)]
        extent = outline.extents[instrument]
        span = Span(max(extent.start, extent.end - seconds), extent.end)
        if (key := (instrument, label, span.end // _READ_EVERY, outline.last_mark)) != self._asked:
            self._asked = key
            self.load(
                partial(_read, instrument, name, span), partial(self._show, instrument, name, label)
            )

    async def action_plot(self) -> None:
        if peak := self._listing.chosen:
            await self._dashboard.plot(self.instrument, Span(peak.time, peak.time + 1), self._level)

    def action_next_instrument(self) -> None:
        self._instrument_turns += 1
        self.tick()

    def action_next_period(self) -> None:
        self._period_turns += 1
        self.tick()

    def _show(
        self, instrument: str, name: str, label: str, found: tuple[list[Peak], _Marks]
    ) -> None:
        self.instrument, self._level, (peaks, self._marks) = instrument, name, found
        self._range = (peaks[-1].level - 3, peaks[0].level) if peaks else (0, 1)
        words = Text(f"  {label}, without tones and exclusions", "dim")
        if any(peak.flags & Flag.SIMULATED for peak in peaks):
            words += Text("  simulated", DOUBTFUL)
        self._heading.draw([Text.assemble(plain(f" {instrument} {name}", "bold"), words)])
        self._listing.show(peaks)

    def _cells(self, peak: Peak) -> list[Text]:
        (low, high), flags = self._range, peak.flags & ~Flag.SIMULATED
        marks = self._marks.get(peak.time, ())
        names = (_remark(mark) for mark in marks if mark.kind != "occupied")
        remarks = [plain(name, "magenta") for name in names]
        remarks += [Text(name.replace("_", " "), DOUBTFUL) for name in flags.names]
        return [
            Text(moment(peak.time, self._dashboard.station.outline.zone)),
            Text(tenths(peak.level), "bold"),
            Text.assemble(("━" * max(round(_BAR * (peak.level - low) / (high - low)), 1), "cyan")),
            Text(duration_text(peak.span.seconds)),
            Text(", ").join(remarks),
        ]


def _remark(mark: Entry) -> str:
    """A peak in a furnace run is seldom the furnace's."""
    if mark.kind != "sound":
        return mark.note or mark.kind
    return f"during {sound_name(mark)}" if mark.level is not None else sound_name(mark)


def _read(instrument: str, name: str, span: Span, record: Record) -> tuple[list[Peak], _Marks]:
    peaks = loudest(record, instrument, name, span, _COUNT)
    marks = marks_during(record.marks(), span, instrument)
    starts = np.array([mark.start for mark in marks])
    ends = np.array([mark.end or mark.start for mark in marks])

    def during(span: Span) -> list[Entry]:
        near = np.flatnonzero((starts < span.end) & (ends >= span.start))
        return marks_during((marks[at] for at in near), span, instrument)

    return peaks, {peak.time: during(peak.span) for peak in peaks}
