"""What `railnoised.tui` promises a plugin."""

import asyncio
import inspect
from types import ModuleType
from typing import ClassVar

import pytest
from textual.app import App
from textual.widgets import Static

from railnoised import Entry, InputError, Record, Span, hookimpl
from railnoised.plugin.registry import Registry
from railnoised.tui import Bars, Limit, Line, Panel, Plot
from tests.support import ROOT
from tests.tui.bunkhouse import NOW, dashboard, logging_status, steady
from tests.tui.driving import press, settled


class Counter(Panel):
    TITLE = "Counts"
    BINDINGS: ClassVar = [("v", "vote", "vote"), ("a", "ask", "ask")]

    def compose(self):
        yield Plot()

    def tick(self):
        self.load(lambda record: len(record.marks()), self.show)

    def show(self, count):
        layers = Bars([1, 2, 3], [2, float("nan"), count]), Line([1, 3], [1, 9]), Limit(8, "most")
        self.query_one(Plot).show(*layers, title=f"{count} marks", x_ticks={2: "none"})

    def action_vote(self):
        for number in range(3):
            self.add_mark(Entry("note", NOW, note=f"vote {number}", author="forged"))

    def action_ask(self):
        def accept(texts):
            if texts["Colour"] == "red":
                raise InputError("Not red.")
            self.add_mark(Entry("note", NOW, note=texts["Colour"]))

        self.ask("Choose", {"Colour": "red"}, accept)


class Unwanted(Panel):
    TITLE = "Unwanted"

    @classmethod
    def wanted(cls, record):
        return "array" in record.instruments()


class Faulty(Panel):
    def tick(self):
        self.load(lambda record: 1 / 0, print)
        raise KeyError("tick")


def registry(**screens):
    class Plugin:
        @hookimpl
        def register_screens(self, register):
            for name, target in screens.items():
                register(name, target)

    return Registry([Plugin()])


async def test_a_plugins_tab_reads_plots_and_marks(record):
    plugins = registry(counter=Counter, unwanted=Unwanted)
    async with dashboard(record, status=logging_status(), registry=plugins) as pilot:
        screen = await press(pilot, "7")
        assert "7 Counts  8 Soun\n 4 marks  ╌ most" in screen
        assert "v vote  a ask" in screen
        assert "7 marks" in await press(pilot, "v")
        assert "Not red." in await press(pilot, "a", "enter")
        assert "8 marks" in await press(pilot, "backspace", "enter")
        assert "Watches ─" in await press(pilot, *["right_square_bracket"] * 2)
    with Record(record) as opened:
        marks = [(mark.note, mark.author) for mark in opened.marks(after=4)]
    assert marks == [(note, "tester") for note in ("vote 0", "vote 1", "vote 2", "re")]


async def test_a_tab_keeps_the_keys_that_the_first_release_left_free(record):
    class Earlier(Counter):
        BINDINGS: ClassVar = [(key, "vote") for key in "hou"]

    plugins = registry(earlier=Earlier)
    async with dashboard(record, status=logging_status(), registry=plugins) as pilot:
        await press(pilot, "7")
        assert "13 marks" in await press(pilot, *"hou")


async def test_the_example_in_the_docs(record):
    example = ModuleType("example")
    page = (ROOT / "docs/dashboard.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], vars(example))
    async with dashboard(record, registry=Registry([example])) as pilot:
        screen = await press(pilot, "7")
    assert "7 Humidity" in screen
    assert "-300" in screen
    assert "FAULT" not in screen


async def test_a_faulty_tab_costs_only_itself(record):
    plugins = registry(absent="no_such_module:Tab", faulty=Faulty)
    async with dashboard(record, (160, 50), status=logging_status(), registry=plugins) as pilot:
        await settled(pilot)
        screen = await press(pilot, "7")
        assert "The tab 'absent' was left out." in screen
        assert "faulty: KeyError: 'tick'" in screen
        assert "ZeroDivisionError" in screen
        assert "ON COURSE" in await press(pilot, "1")


def fail(*_):
    raise KeyError("[/oops]")


class FaultyChild(Static):
    def on_mount(self):
        fail()


class FaultyPicture(Static):
    def render(self):
        fail()


async def work(panel):
    fail()


FAULTS = {
    "constructor": {"__init__": fail},
    "compose": {"compose": fail},
    "compose gives no widget": {"compose": lambda self: ["oops"]},
    "mount": {"on_mount": fail},
    "handler": {"on_key": fail},
    "action": {"BINDINGS": [("v", "vote")], "action_vote": fail},
    "timer": {
        "on_mount": lambda self: self.set_timer(0.001, self.ring),
        "ring": lambda self: fail(),
    },
    "worker": {"on_mount": lambda self: self.run_worker(work(self))},
    "child": {"compose": lambda self: [FaultyChild()]},
    "render": {"compose": lambda self: [FaultyPicture()]},
    "markup": {"compose": lambda self: [Static("[/oops]")]},
    "style": {"DEFAULT_CSS": "Odd { oops: 1; }"},
}


@pytest.mark.parametrize("fault", FAULTS)
async def test_a_tab_that_breaks_is_closed_by_itself(tmp_path, fault):
    steady(tmp_path / "n.db", "meter", Span(NOW - 9, NOW), 50)
    plugins = registry(odd=type(Panel)("Odd", (Panel,), dict(FAULTS[fault])))
    async with dashboard(tmp_path / "n.db", registry=plugins) as pilot:
        for _ in range(2):
            screen = await press(pilot, "7", "v")
            assert "odd: " in screen
            assert "This tab has closed" in screen
        assert "Field log" in await press(pilot, "6")


def test_the_one_private_method_of_textual_that_is_overridden_exists():
    assert list(inspect.signature(App._handle_exception).parameters) == ["self", "error"]


async def test_a_fault_that_stops_the_screen_ends_the_dashboard(tmp_path):
    steady(tmp_path / "n.db", "meter", Span(NOW - 9, NOW), 50)
    plugins = registry(odd=type(Panel)("Odd", (Panel,), {"ring": lambda self: fail()}))
    async with dashboard(tmp_path / "n.db", registry=plugins) as pilot:
        await press(pilot, "7")
        pilot.app.screen.call_later(pilot.app.query_one("Odd").ring)
        async with asyncio.timeout(10):
            while pilot.app.return_code is None:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
    assert pilot.app.return_code == 1
