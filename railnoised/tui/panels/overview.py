"""Is everything logging, how loud is it, and will tonight pass?"""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll

from railnoised.model.series import Series
from railnoised.record.reader import Record
from railnoised.tui.drawing import Drawing
from railnoised.tui.following import Followed
from railnoised.tui.panel import Panel
from railnoised.tui.panels.instrument_card import InstrumentCard
from railnoised.tui.timeline import Timeline, read_timeline, step_for
from railnoised.tui.wording import DOUBTFUL, broadband, gauge, plain, tenths

_WIDTH_FOR_QUALIFIERS, _WIDTH_FOR_RULES = 105, 135
_TRACE_SECONDS = 600
_LEAST_TRACE_STEP = 5  # a trace is sent whole each time that it moves


class WatchLines(Drawing):
    """A line for each watch."""

    def __init__(self) -> None:
        super().__init__(classes="card")
        self._followed: Sequence[Followed] = ()

    def show(self, followed: Sequence[Followed]) -> None:
        if followed is not self._followed:
            self._followed = followed
            self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Text]:
        columns = [
            [each.badge for each in self._followed],
            [_name(each, width >= _WIDTH_FOR_RULES) for each in self._followed],
            [_figures(each) for each in self._followed],
        ]
        for column in columns:
            widest = max((cell.cell_len for cell in column), default=0)
            for cell in column:
                cell.truncate(min(widest, width // 2), overflow="ellipsis", pad=True)
        lines = []
        for each, *cells in zip(self._followed, *columns, strict=True):
            line = Text("  ").join(cells)
            if not each.finding:
                line = Text("  ").join([*cells[:2], plain(each.problem or "Nothing to judge yet.")])
            elif outlook := each.outlook:
                words = Text(f" {outlook.used:4.0%} used")
                if width >= _WIDTH_FOR_QUALIFIERS:
                    words += Text(f"  {each.qualifiers:<22}", DOUBTFUL)
                if (room := width - line.cell_len - words.cell_len - 2) >= 4:
                    line += Text("  ") + gauge(outlook.used, room, each.state[1], each.elapsed)
                line += words
            else:
                line += Text(f"  {each.qualifiers}", DOUBTFUL)
            lines.append(line)
        return lines


def _name(followed: Followed, wide: bool) -> Text:
    watch = followed.watch
    return plain(watch.label if wide else watch.instrument or watch.rule, "bold")


def _figures(followed: Followed) -> Text:
    finding = followed.finding
    if not finding or not finding.figure:
        return plain(finding.subject if finding else "")
    figure = finding.figure
    return Text.assemble(
        plain(figure.label + " heading for" * bool(followed.outlook)),
        (f" {tenths(followed.value)}", "bold"),
        f", limit {figure.limit:g}",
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
        self._watches.show(situation.followed)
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
        limits = {each: situation.limits(each, trace[0]) for each, trace in wanted.items()}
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
