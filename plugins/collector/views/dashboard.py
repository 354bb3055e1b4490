"""The fleet's dashboard: a line for each station, the worst first."""

import asyncio
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult

from railnoised import InputError, plural, printable
from railnoised.tui import LineView, leave_with_terminal
from railnoised_plugins.collector.health import Health, read_fleet
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.store import Recent, Store
from railnoised_plugins.collector.views import lines
from railnoised_plugins.collector.views.visit import visit

_SHORTEST_PAUSE = 5.0
_PAUSE_PER_CPU_SECOND = 40  # so that reading takes at most a fortieth of a core
_OVERDUE = 15.0
_DETAIL_LINES = 2
_AROUND_TABLE = 4 + _DETAIL_LINES


def show_dashboard(store: Store, options: CollectorOptions) -> int:
    """Run it, and return the exit status."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "The dashboard needs a terminal; use `ssh -t`, or `railnoised fleet` in a script."
        )
    dashboard = FleetDashboard(store, options)
    leave_with_terminal(dashboard.exit)
    dashboard.run()
    return 2 if dashboard.return_code else 0  # Textual's 1 would here mean "fail"


class FleetDashboard(App[None]):
    """The Textual app. It only reads, and reads levels and nights only of the stations in view."""

    ENABLE_COMMAND_PALETTE = False
    CSS = "LineView { height: 1fr; }"

    def __init__(self, store: Store, options: CollectorOptions) -> None:
        super().__init__(ansi_color=True)
        self.theme = "ansi-dark"
        self._store, self._options = store, options
        self._view = LineView()
        self._fleet: list[Health] = []
        self._recent: dict[str, Recent] = {}
        self._in_view: list[str] = []
        self._chosen: str | None = None  # None keeps the cursor on the worst
        self._top = 0
        self._search, self._typing = "", False
        self._fault = self._notice = ""
        self._due = 0.0
        self._wanted = threading.Event()
        self._read_fleet()

    def compose(self) -> ComposeResult:
        yield self._view

    def on_mount(self) -> None:
        given = [asyncio.get_running_loop()]
        threading.Thread(target=self._keep_reading, args=given, daemon=True).start()
        self.set_interval(_SHORTEST_PAUSE, self._draw)

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def on_key(self, event: events.Key) -> None:
        event.prevent_default()
        listed, page = self._listed(), self._rows
        at = self._place(listed)
        moves = {"up": -1, "down": 1, "pageup": -page, "pagedown": page}
        moves |= {"home": -at, "end": len(listed)}
        self._notice = ""
        if event.key in moves and listed:
            at = min(max(at + moves[event.key], 0), len(listed) - 1)
            self._chosen = listed[at].station.name if at else None
        elif event.key == "enter" and listed:
            self._typing, self._chosen = False, listed[at].station.name
            with self.suspend():
                self._notice = visit(self._options, listed[at].station)
        elif event.key == "escape":
            self._search, self._typing = "", False
        elif self._typing and event.key == "backspace":
            self._search, self._chosen = self._search[:-1], None
        elif self._typing and event.is_printable:
            self._search, self._chosen = self._search + (event.character or ""), None
        elif event.key == "slash":
            self._search, self._typing = "", True
        elif event.key in ("q", "ctrl+c"):
            self.exit()
        self._draw()

    @property
    def _rows(self) -> int:
        return max(self.size.height - _AROUND_TABLE, 1)

    def _read_fleet(self) -> None:
        began = time.thread_time()
        fleet = read_fleet(self._store, self._options, time.time())
        self._fleet = sorted(fleet, key=lambda each: (each.rank, each.station.name))
        pause = _PAUSE_PER_CPU_SECOND * (time.thread_time() - began)
        self._due = time.monotonic() + max(pause, _SHORTEST_PAUSE)

    def _keep_reading(self, loop: asyncio.AbstractEventLoop) -> None:
        while True:
            self._wanted.wait(max(self._due - time.monotonic(), 0))
            self._wanted.clear()
            try:
                if time.monotonic() >= self._due:
                    self._read_fleet()
                    self._fault = ""
                since = time.time() - (lines.NIGHTS + 1) * 86400
                names = self._in_view
                self._recent = dict.fromkeys(names, Recent(None, [])) | self._store.recent(
                    names, since
                )
            except Exception as error:
                self._fault, self._due = str(error), time.monotonic() + _SHORTEST_PAUSE
            with suppress(RuntimeError):  # the dashboard has closed meanwhile
                loop.call_soon_threadsafe(self.call_later, self._draw)

    def _problem(self) -> str:
        overdue = time.monotonic() > self._due + _OVERDUE
        return self._fault or (f"{self._store.name} does not answer." if overdue else "")

    def _listed(self) -> list[Health]:
        words = self._search.casefold().split()
        if not words:
            return self._fleet
        texts = (" ".join([h.station.name, h.state, *h.concerns]).casefold() for h in self._fleet)
        found = [all(word in text for word in words) for text in texts]
        return [health for health, fits in zip(self._fleet, found, strict=True) if fits]

    def _place(self, listed: Sequence[Health]) -> int:
        return next((n for n, each in enumerate(listed) if each.station.name == self._chosen), 0)

    def _draw(self) -> None:
        listed, rows, width = self._listed(), self._rows, self.size.width
        at = self._place(listed)
        self._top = max(min(self._top, at, len(listed) - rows), at - rows + 1, 0)
        shown = listed[self._top :][:rows]
        if problem := self._problem():
            # What was read before says nothing of the present.
            shown = [
                replace(h, station=h.station._replace(fault=problem), now=time.time())
                for h in shown
            ]
        names = [each.station.name for each in shown]
        if names != self._in_view:
            self._in_view = names
            self._wanted.set()
        table = [lines.station_line(h, self._recent.get(h.station.name), width) for h in shown]
        if table:
            table[at - self._top].stylize("reverse")
            details = self._details(shown[at - self._top])
        else:
            details = Text("No station fits." if self._fleet else "There are no stations yet.")
        below = list(details.wrap(self.console, width))[:_DETAIL_LINES]
        self._view.draw(
            [
                self._headline(problem),
                lines.heading(width),
                *table,
                *[Text()] * (rows - len(table)),
                Text(f"── {lines.LEGEND} ".ljust(width, "─"), "dim"),
                *below,
                *[Text()] * (_DETAIL_LINES - len(below)),
                self._keys(at, len(listed)),
            ]
        )

    def _headline(self, problem: str) -> Text:
        if problem:
            return Text.assemble((" NOT UPDATED ", "bold reverse red"), f" {printable(problem)}")
        ranks = [each.rank for each in self._fleet]
        lost, well = ranks.count(0), ranks.count(4)
        return Text.assemble(
            (f" {plural(len(ranks), 'station')}", "bold"),
            (f"   {lost} not heard from", "bold red" if lost else "dim"),
            (
                f"   {len(ranks) - lost - well} with alerts",
                "yellow" if len(ranks) > lost + well else "dim",
            ),
            (f"   {well} well", "green" if well else "dim"),
        )

    def _details(self, health: Health) -> Text:
        if self._notice:
            return Text(printable(self._notice), "yellow")
        watches = [
            f"{health.title(watch)}: {health.standing(watch) or 'no finding'}"
            + (
                "."
                if watch.projected is None or health.doubt
                else f", heading for {watch.projected:.1f}."
            )
            for watch in health.watches
        ]
        backlog = [f"Backlog: {count:,}."] if (count := health.station.backlog) else []
        text = " ".join([*health.concerns, *watches, *backlog]) or "All is well."
        return Text.assemble((printable(health.station.name), "bold"), f": {printable(text)}")

    def _keys(self, at: int, count: int) -> Text:
        keys = {"enter": "open", "esc": "show all"}
        if not self._typing:
            keys = {"↑↓": "choose", "enter": "open", "/": "search"}
            keys |= {"esc": "show all", "q": "quit"} if self._search else {"q": "quit"}
        line = Text(f" /{printable(self._search)} " if self._typing or self._search else "", "bold")
        line = Text.assemble(line)
        for key, action in keys.items():
            line.append(f" {key}", "bold cyan").append(f" {action} ")
        return line.append(f"  {min(at + 1, count)} of {count}", "dim")
