"""A small form, filled in from the keyboard."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.suggester import SuggestFromList
from textual.widgets import Input, Static

from railnoised.model.formatting import explained
from railnoised.model.text import printable
from railnoised.tui.widgets.footer import Keys


class Field(NamedTuple):
    """One labeled line of a form."""

    label: str
    text: str = ""
    hint: str = ""
    choices: Sequence[str] = ()


class Form(ModalScreen[None]):
    """A dialog of fields. Enter calls `submit`, which dismisses it or has it show an error."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "store", priority=True),
        Binding("enter", "close", "close", priority=True),
        Binding("tab,down", "next_field", "next field"),
        Binding("up", "app.focus_previous", show=False),
        Binding("escape", "dismiss", "cancel"),
    ]

    def __init__(
        self,
        title: str,
        fields: Sequence[Field],
        submit: Callable[["Form"], object],
        *,
        about: str = "",
        first: str = "",
    ) -> None:
        super().__init__()
        self._heading, self._about, self._submit = title, about, submit
        self._fields = {
            field.label: Input(
                printable(field.text),
                placeholder=printable(field.hint),
                suggester=SuggestFromList(map(printable, field.choices)),
                compact=True,
                select_on_focus=False,
            )
            for field in fields
        }
        self._first = first
        self._message = Static(classes="complaint")
        self._waiting = False

    @property
    def texts(self) -> dict[str, str]:
        return {label: field.value.strip() for label, field in self._fields.items()}

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog", can_focus=not self._fields) as dialog:
            dialog.border_title = Text(printable(self._heading))
            if self._about:
                lines = map(printable, self._about.split("\n"))
                yield Static(Text("\n".join(lines)), classes="about")
            for label, field in self._fields.items():
                field.cursor_blink = False
                yield Horizontal(Static(Text(printable(label)), classes="label"), field)
            yield self._message
        yield Keys()

    def on_mount(self) -> None:
        if self._first:
            self.set_focus(self._fields[self._first])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Without fields there is nothing to store."""
        return action not in (("close",) if self._fields else ("submit", "next_field"))

    def action_next_field(self) -> None:
        self.focus_next()

    def action_close(self) -> None:
        self.action_submit()

    def wait(self) -> None:
        """What was submitted is being stored, so a second Enter does nothing."""
        self._waiting = True
        self._message.update(Text("Storing… It is too late to cancel.", "not bold default"))

    def show_error(self, problem: str) -> None:
        self._waiting = False
        self._message.update(Text(printable(problem)))

    def action_submit(self) -> None:
        if not self._waiting:
            try:
                self._submit(self)
            except Exception as error:
                self.show_error(explained(error))
