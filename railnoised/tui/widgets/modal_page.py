"""Something longer to read, over the dashboard."""

from typing import ClassVar

from rich.console import RenderableType
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from railnoised.tui.styles import plain
from railnoised.tui.widgets.footer import Keys


class ModalPage(ModalScreen[None]):
    """A page of text shown over the open tab."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,enter", "dismiss", "close"),
        Binding("q,question_mark", "dismiss", show=False),
        Binding("j", "scroll(1)", "scroll", key_display="↑↓"),
        Binding("k", "scroll(-1)", show=False),
    ]

    def __init__(self, title: str, content: RenderableType) -> None:
        super().__init__()
        self._heading, self._content = title, content

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title = plain(self._heading)
            yield Static(self._content)
        yield Keys()

    def action_scroll(self, lines: int) -> None:
        self.query_one(VerticalScroll).scroll_relative(y=lines)
