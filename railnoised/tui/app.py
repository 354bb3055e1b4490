"""The dashboard: it keeps its view of the station fresh, and hands the screen to one tab."""

import asyncio
import gc
import sys
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.actions import ActionParseResult
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.dom import DOMNode
from textual.screen import Screen

from railnoised.model.formatting import explained
from railnoised.model.span import Span
from railnoised.operations.judging.watch import WatchState, follow_all
from railnoised.plugin.registry import Registry
from railnoised.record.cached_reader import MarkKeepingRecord
from railnoised.record.reader import Record
from railnoised.tui.marks.controller import FieldLog
from railnoised.tui.panel import Panel
from railnoised.tui.panels.history import History
from railnoised.tui.panels.loudest import Loudest
from railnoised.tui.plotting.lanes import Found
from railnoised.tui.shell import tabs
from railnoised.tui.shell.fault_isolation import failed_panel
from railnoised.tui.shell.header import Header
from railnoised.tui.shell.help import help_text
from railnoised.tui.shell.tab_stack import TabStack
from railnoised.tui.state.record_outline import RecordOutline, read_outline
from railnoised.tui.state.station_state import StationState, ask_daemon
from railnoised.tui.styles import plain
from railnoised.tui.widgets.footer import Keys
from railnoised.tui.widgets.modal_page import ModalPage
from railnoised.tui.widgets.typeahead import TypeaheadApp
from railnoised.tui.workers import Background, Load

# How often each is done, in ticks of a second.
_OUTLINE, _WATCHES, _PLUGIN_TABS = 2, 10, 30
_WATCH_SHARE, _LONGEST_DELAY = 0.01, 20  # of a core, and in ticks
_PLUGINS_WAIT = 3  # at most, for the first results: importing them would delay those
_EVENT_SETTLES = 3  # a rule judges an event only a moment after its end


class Dashboard(TypeaheadApp):
    """The Textual app. It only reads the record; marks go through the daemon if there is one."""

    CSS_PATH = "dashboard.tcss"
    ENABLE_COMMAND_PALETTE = False
    VERTICAL_BREAKPOINTS = [(0, "-short"), (36, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("t", "confirm_tone", "confirm tone"),
        Binding("c", "mark('calibration')", "calibrate"),
        Binding("b", "mark('background')", "background"),
        Binding("e", "mark('event')", "event"),
        Binding("x", "mark('exclude')", "exclude"),
        Binding("n", "mark('note')", "note"),
        Binding("w", "mark('weather')", "weather"),
        Binding("h", "mark('sound')", "heard"),
        Binding("o", "mark('occupied')", "occupied"),
        Binding("u", "mark('equipment')", "equipment", show=False),
        Binding("question_mark", "help", "help"),
        Binding("q", "quit", "quit"),
        Binding("ctrl+c", "quit", show=False, priority=True),
        Binding("exclamation_mark", "notices", show=False),
        Binding("left_square_bracket", "step(-1)", show=False),
        Binding("right_square_bracket", "step(1)", show=False),
        *(Binding(str(index + 1), f"open({index})", show=False) for index in range(9)),
    ]

    def __init__(
        self,
        path: Path,
        *,
        author: str,
        registry: Registry | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        with MarkKeepingRecord(path) as record:
            self.station = StationState(read_outline(record, clock()), clock())
        # The terminal's own 16 colors suit its background, and cost the fewest bytes.
        super().__init__(ansi_color=True)
        self.theme = "ansi-dark"
        self.animation_level = "none"
        self.registry = registry or Registry()
        self.background = Background(path)
        self.field_log = FieldLog(
            self, self.station, self.background, self.registry, author, self._marked
        )
        self._clock = clock
        self._ticks = self._follow_again = self._follow_due = 0
        self._looked = False
        self._taken = self.station.outline  # the last whose changes were acted on
        self._faults: dict[Hashable, str] = {}
        self._kinds = list(tabs.BUILT_IN)
        self._header, self._stack = Header(), TabStack(self._kinds[0])

    def run(self, **options: Any) -> None:
        gc.freeze()  # or each full collection goes through all that was imported
        # A key's answer gives up the interpreter many times, and waits this long behind a thread.
        sys.setswitchinterval(0.001)
        super().run(**options)

    def compose(self) -> ComposeResult:
        yield self._header
        yield self._stack
        yield Keys()

    async def on_mount(self) -> None:
        await self.action_open(0)
        self.tick()
        self.set_interval(1, self.tick)

    def on_unmount(self) -> None:
        self.background.close()

    def tick(self) -> None:
        self.station.now = self._clock()
        if self._ticks % _OUTLINE == 0:
            self._refresh_outline()
        if self._ticks >= self._follow_due or self._ticks == self._follow_again:
            self._follow()
        if self._ticks % _PLUGIN_TABS == _PLUGINS_WAIT:
            self._look_for_tabs()
        self._ticks += 1
        self._show()

    def _look_for_tabs(self) -> None:
        self._looked = True
        self.run_job("tabs", partial(tabs.offered, self.registry), self._add_tabs)

    def _marked(self) -> None:
        """A mark was stored from here: show it at once. The span picked for it has served."""
        for history in self._stack.query(History):
            history.action_drop_pick()
        self._refresh_outline()

    def _refresh_outline(self) -> None:
        read = partial(read_outline, now=self._clock(), before=self.station.outline)
        self.run_job("outline", read, self._take_outline)
        if not self.background.busy("status"):
            self.background.submit("status", Load(ask_daemon, self._take_status, self._lose_status))

    def run_job(
        self, lane: Hashable, read: Callable[[Record], Any], show: Callable[[Any], object]
    ) -> None:
        """Work in the background. A fault stays among the notices until its lane next succeeds."""

        def shown(result: Any) -> None:
            self._report(lane, None)
            show(result)

        self.background.submit(lane, Load(read, shown, partial(self._report, lane)))

    async def plot(
        self,
        instrument: str | None,
        span: Span,
        name: str | None = None,
        sounds: Sequence[Found] = (),
    ) -> None:
        """Open History on a span, with the sounds that a rule has found in it."""
        await self.action_open(self._kinds.index(History))
        self.query_one(History).go_to(instrument, span, name, sounds)

    async def action_open(self, index: int) -> None:
        if index < len(self._kinds):
            await self._stack.open(self._kinds[index])
            self._show_tabs()
            self.call_after_refresh(self._show)

    async def action_step(self, by: int) -> None:
        await self.action_open((self._kinds.index(self._stack.kind) + by) % len(self._kinds))

    def action_mark(self, kind: str) -> None:
        panel = self._stack.panel
        if isinstance(panel, History | Loudest):
            self.field_log.begin(kind, panel.instrument, panel.pointed_at)
        else:
            self.field_log.begin(kind)

    def action_confirm_tone(self) -> None:
        self.field_log.confirm(self.station.outline.tones[-1])

    def action_help(self) -> None:
        kind, active = self._stack.kind, self.screen.active_bindings.values()
        own = {
            self.get_key_display(each.binding): each.binding.tooltip or each.binding.description
            for each in active
            if each.node is self._stack.panel and each.binding.show and kind not in tabs.BUILT_IN
        }
        self.push_screen(ModalPage("Keys", help_text({kind.TITLE: own})))

    def action_notices(self) -> None:
        notices = self._header.all_notices(self.station, list(self._faults.values()))
        self.push_screen(ModalPage("Notices", Text("\n").join(notices) or Text("There are none.")))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "confirm_tone" or bool(self.station.outline.tones)

    async def run_action(
        self,
        action: "str | ActionParseResult",
        default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:
        """A tab's keys are run by the app, which must not end with them."""
        try:
            return await super().run_action(action, default_namespace, namespaces)
        except Exception as error:
            if not self._contain(error, default_namespace):
                raise
            return True

    def _handle_exception(self, error: Exception) -> None:
        # Textual has no public way to outlive a widget's exception.
        if self._contain(error):
            asyncio.get_running_loop().call_soon(self._exit_if_stopped, error, self.screen)
        else:
            super()._handle_exception(error)

    def _exit_if_stopped(self, error: Exception, screen: Screen[Any]) -> None:
        """Textual stops whatever caught an exception. A stopped screen would show old figures."""
        if not (self.is_running and screen.is_running):
            self.exit(return_code=1, message=plain(f"A tab failed. {explained(error)}"))

    def _contain(self, error: Exception, source: object = None) -> bool:
        if panel := failed_panel(error, source):
            panel.display = False
            self.call_later(self._stack.replace_broken, panel, explained(error))
        return panel is not None

    def _show_tabs(self) -> None:
        titles = [each.TITLE for each in self._kinds]
        self._header.tabs.show(titles, self._kinds.index(self._stack.kind))

    def _show(self) -> None:
        kind = self._stack.kind
        try:
            if (panel := self._stack.panel) and panel.is_mounted:
                panel.tick()
        except Exception as error:
            self._faults[kind] = f"{kind.TITLE}: {explained(error)}"
        else:
            self._faults.pop(kind, None)
        self._show_header()

    def _show_header(self) -> None:
        self._header.show(self.station, list(dict.fromkeys(self._faults.values())))

    def _report(self, key: Hashable, fault: str | None) -> None:
        if fault != self._faults.get(key):
            self._faults.pop(key, None)
            self._faults |= {key: fault} if fault else {}
            self._show_header()

    def _follow(self, *, reset: bool = False) -> None:
        station = self.station
        if station.status or station.unreachable:
            self._follow_due = self._ticks + _WATCHES
            watches, at, live = station.outline.watches, station.present, station.live
            lag, shown = station.stale_after, () if reset else station.watch_states

            def read(record: Record) -> tuple[list[WatchState], float]:
                began = time.thread_time()
                states = follow_all(watches, record, self.registry, at, live, lag, shown)
                # A first turn also loads the rules and checks the seals.
                return states, time.thread_time() - began if shown else 0

            self.run_job("watches", read, self._take_states)

    def _take_outline(self, outline: RecordOutline) -> None:
        before, self._taken, self.station.outline = self._taken, outline, outline
        if bool(before.tones) != bool(outline.tones):
            self.refresh_bindings()
        if before.origin != outline.origin:
            self.station.watch_states = ()
            self.call_later(self._stack.reset)
            self._follow()
        elif (before.last_mark, before.watches) != (outline.last_mark, outline.watches):
            for history in self._stack.query(History):
                history.forget_sounds()
            self._follow_again = self._ticks + _EVENT_SETTLES
            self._follow(reset=True)
            self._show()

    def _take_status(self, answer: Mapping[str, Any] | None, unreachable: str = "") -> None:
        station = self.station
        before = (station.status is None, station.running, station.unreachable)
        station.status, station.unreachable = answer, unreachable
        if before != (answer is None, station.running, unreachable):
            self._follow()
            self._show()

    def _lose_status(self, problem: str) -> None:
        self._take_status(self.station.status, problem)

    def _take_states(self, found: tuple[Sequence[WatchState], float]) -> None:
        self.station.watch_states, cost = found
        # Costly watches are judged less often, but bad news is never kept waiting.
        if not any(each.worse_since for each in self.station.watch_states):
            self._follow_due += min(max(round(cost / _WATCH_SHARE) - _WATCHES, 0), _LONGEST_DELAY)
        self._show()
        if not self._looked:
            self._look_for_tabs()

    def _add_tabs(self, found: tuple[list[type[Panel]], list[str]]) -> None:
        panels, faults = found
        self._kinds += [panel for panel in panels if panel not in self._kinds]
        self._show_tabs()
        self._report("plugins", " ".join(faults) or None)
