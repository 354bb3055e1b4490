"""Any quantity over any time, from a minute to a year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from railnoised.acoustics.bands import band_of
from railnoised.model.measurements.totals import Totals
from railnoised.model.span import Span
from railnoised.model.times import parse_time
from railnoised.operations.summaries.left_out import left_out
from railnoised.record.reader import Record
from railnoised.tui.panel import Panel
from railnoised.tui.panels.history_captions import heading, readout, show_spectrum
from railnoised.tui.plotting.frame import GUTTER
from railnoised.tui.plotting.lanes import Found
from railnoised.tui.plotting.plot import Plot
from railnoised.tui.plotting.time_plot import TimePlot
from railnoised.tui.plotting.time_window import TimeWindow
from railnoised.tui.plotting.timeline import Timeline, read_timeline
from railnoised.tui.quantities import broadband
from railnoised.tui.widgets.line_view import LineView

_FIRST_SPAN = 8 * 3600
_LINES_FOR_SPECTRUM = 32
# A plot that moves is sent whole, so a large one moves less often.
_CELLS_A_SECOND = 800
_LONGEST_PAUSE = 30


class History(Panel):
    """The tab that plots any quantity over any time."""

    TITLE = "History"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1)", "move", key_display="←→"),
        Binding("right", "move(1)", show=False),
        Binding("shift+left", "move(-10)", show=False),
        Binding("shift+right", "move(10)", show=False),
        Binding("plus,equals_sign,up", "zoom(-1)", "zoom", key_display="+-"),
        Binding("minus,down", "zoom(1)", show=False),
        Binding("space", "pick", "pick"),
        Binding("a", "assign", show=False),
        Binding("escape", "drop_pick", show=False),
        Binding("i", "next_instrument", "instrument"),
        Binding("m", "next_quantity", "measure"),
        Binding("s", "spectrum", "spectrum"),
        Binding("end", "present", "now"),
        Binding("g", "ask_time", "go to"),
        Binding("home", "first", show=False),
        Binding("pageup", "pan(-1)", show=False),
        Binding("pagedown", "pan(1)", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.instrument = self.quantity = ""
        self.window: TimeWindow | None = None
        self._following = True
        self._anchor: Span | None = None  # where picking began, until it is finished
        self._picked: Span | None = None
        self._spectrum_wanted: bool | None = None
        self._brought: tuple[str, Sequence[Found]] = ("", ())  # a finding's sounds
        self._loaded: object = None
        self._timeline: tuple[object, Timeline] | None = None
        self._heading, self._readout = LineView(id="heading"), LineView(id="readout")
        self._plot, self._spectrum = TimePlot(), Plot(id="spectrum")

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._plot, self._readout, self._spectrum)

    @property
    def picked(self) -> Span | None:
        if not self._anchor or not self.window:
            return self._picked
        edges = (*self._anchor, *self.window.period)
        return Span(min(edges), max(edges))

    @property
    def pointed_at(self) -> Span | None:
        """The time that a new mark is about: what is picked, or the cursor once it has moved."""
        return self.picked or (self.window.period if self.window and not self._following else None)

    def go_to(
        self,
        instrument: str | None,
        span: Span,
        name: str | None,
        sounds: Sequence[Found] = (),
    ) -> None:
        station = self._dashboard.station
        self._choose(instrument or self.instrument, name)
        self._brought = (self.instrument, sounds)
        self.window = TimeWindow.around(span, self._columns, station.outline.zone)
        self._following = False
        self.action_drop_pick()

    def forget_sounds(self) -> None:
        """A new mark may have rejected a sound that a finding brought along."""
        self._brought = ("", ())

    def tick(self) -> None:
        station = self._dashboard.station
        outline = station.outline
        self._choose(self.instrument, self.quantity)
        if not self.instrument:
            self._heading.draw([Text(" There are no rows to plot yet.", "dim")])
            return
        logged = Span(outline.extents[self.instrument].start, station.end_for(self.instrument))
        recent = Span(max(logged.start, logged.end - _FIRST_SPAN), logged.end)
        window = self.window or TimeWindow.around(recent, self._columns, outline.zone)
        window = window.resized(self._columns)
        self.window = window = (window.at_end(logged.end) if self._following else window).within(
            logged
        )
        self._spectrum.display = self._has_bands and self._shows_spectrum

        pause = max(self.app.size.area / _CELLS_A_SECOND, min(window.step, _LONGEST_PAUSE))
        brought = self._brought[1] if self._brought[0] == self.instrument else ()
        sounds = tuple(dict.fromkeys([*station.sounds(self.instrument), *brought]))
        # A sound that goes on grows with each turn of its watch, which is no reason to read again.
        revision = (min(logged.end, window.edges[-1]) // pause, outline.last_mark, len(sounds))
        view = (window.zoom, window.columns, window.before, self._following or window.period)
        limits = station.limits(self.instrument, self.quantity)
        shown = (self.instrument, self.quantity, self.picked, self._spectrum.display, limits)
        if (key := (view, shown, revision)) != self._loaded:
            self._loaded = key
            asked = (self.instrument, self.quantity, window, logged.end, sounds, revision)
            self.load(partial(self._read, *asked), partial(self._show, window))

    def on_resize(self) -> None:
        self.tick()

    def on_click(self, event: events.Click) -> None:
        at = self._plot.time_at(event.screen_x - self._plot.region.x)
        if self.window and at is not None and event.widget is self._plot:
            self.action_move(round((at - self.window.period.start) / self.window.step))

    def on_mouse_scroll_up(self) -> None:
        self.action_zoom(-1)

    def on_mouse_scroll_down(self) -> None:
        self.action_zoom(1)

    def action_move(self, periods: int) -> None:
        self._leave_present(self.window and self.window.moved(periods))

    def action_pan(self, way: int) -> None:
        self._leave_present(self.window and self.window.panned(way * (self.window.count // 2)))

    def action_first(self) -> None:
        self._leave_present(self.window and replace(self.window, cursor=0, before=0))

    def action_present(self) -> None:
        self._following = True
        self.tick()

    def action_zoom(self, levels: int) -> None:
        if self.window:
            extent = self._dashboard.station.outline.extents[self.instrument]
            self.window = self.window.zoomed(levels, extent.seconds)
            self.tick()

    def action_ask_time(self) -> None:
        def go(texts: Mapping[str, str]) -> None:
            station = self._dashboard.station
            at = parse_time(texts["time"], station.outline.zone, station.now)
            if window := self.window:
                self._leave_present(replace(window, cursor=at, before=window.count // 2))

        self.ask("Go to a time, such as 03:15, 2025-03-22 22:00 or -2d", {"time": ""}, go)

    def action_pick(self) -> None:
        if self.window:
            self._picked = self.picked
            self._anchor = None if self._anchor else self.window.period
            self._leave_present(self.window)

    def action_assign(self) -> None:
        self._dashboard.field_log.assign(self.instrument or None, self.picked)

    def action_drop_pick(self) -> None:
        self._anchor = self._picked = None
        self.tick()

    def action_next_instrument(self) -> None:
        self._choose(_after(self.instrument, list(self._dashboard.station.outline.extents)), None)
        self.tick()

    def action_next_quantity(self) -> None:
        known = self._dashboard.station.outline.quantities.get(self.instrument, {})
        self.quantity = _after(self.quantity, broadband(known) or list(known))
        self.tick()

    def action_spectrum(self) -> None:
        self._spectrum_wanted = not self._shows_spectrum
        self.tick()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "spectrum" or self._has_bands

    @property
    def _columns(self) -> int:
        return max(self.app.size.width - GUTTER - 1, 4)

    @property
    def _has_bands(self) -> bool:
        return any(
            map(band_of, self._dashboard.station.outline.quantities.get(self.instrument, ()))
        )

    @property
    def _shows_spectrum(self) -> bool:
        if self._spectrum_wanted is None:
            return self.app.size.height >= _LINES_FOR_SPECTRUM
        return self._spectrum_wanted

    def _choose(self, instrument: str, name: str | None) -> None:
        """This instrument and quantity, or the first that the record has."""
        quantities = self._dashboard.station.outline.quantities
        instrument = instrument if instrument in quantities else next(iter(quantities), "")
        known = quantities.get(instrument, {})
        self.quantity = name if name and name in known else (*broadband(known), *known, "")[0]
        if instrument != self.instrument:
            self.instrument = instrument
            self.refresh_bindings()

    def _leave_present(self, window: TimeWindow | None) -> None:
        if window:
            self.window, self._following = window, False
            self.tick()

    def _read(
        self,
        instrument: str,
        name: str,
        window: TimeWindow,
        end: float,
        sounds: Sequence[Found],
        revision: object,
        record: Record,
    ) -> Timeline:
        """Runs in the background. Moving the cursor reads nothing again."""
        key = (instrument, name, window.edges[0], window.edges[-1], revision)
        if not self._timeline or self._timeline[0] != key:
            timeline = read_timeline(record, instrument, name, window.edges, end, sounds)
            self._timeline = (key, timeline)
        return self._timeline[1]

    def _show(self, window: TimeWindow, timeline: Timeline) -> None:
        station = self._dashboard.station
        limits = station.limits(timeline.instrument, timeline.quantity.name)
        live = self._following and station.live
        self._heading.draw([heading(timeline, window, limits, live, self.app.size.width)])
        self._plot.cursor, self._plot.picked = window.cursor, (picked := self.picked)
        self._plot.show(timeline, window.zone, limits)

        span = picked or window.period
        name, known = timeline.quantity.name, station.outline.quantities[timeline.instrument]
        names = None if self._spectrum.display or band_of(name) else broadband(known)

        def read(record: Record) -> dict[str, Totals]:
            plotted = span.overlap(timeline.span) == span
            tones = timeline.tones if plotted else left_out(record, timeline.instrument, span).tones
            return record.totals(timeline.instrument, span, names, tones)

        def show(totals: dict[str, Totals]) -> None:
            width = self.app.size.width - 1
            self._readout.draw(readout(timeline, span, totals, window.zone, bool(picked), width))
            show_spectrum(self._spectrum, totals, "in the span" if picked else "at the cursor")

        self.load(read, show, "cursor")


def _after(current: str, choices: list[str]) -> str:
    return choices[(choices.index(current) + 1) % len(choices)] if current in choices else current
