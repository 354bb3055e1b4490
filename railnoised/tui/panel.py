"""The base of every tab, built-in or from a plugin."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, TypeVar, cast

from textual.widget import Widget

from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.record.reader import Record
from railnoised.tui.host import Host
from railnoised.tui.widgets.form import Field, Form

Result = TypeVar("Result")


class Panel(Widget):
    """A tab of the dashboard: a Textual widget, so `compose` and `BINDINGS` work as usual.

    The digits and `b c e n q t w x ? ! [ ]` belong to the dashboard. Pass other people's text
    through `railnoised.printable` and show it as `rich.text.Text`, never as markup.
    """

    DEFAULT_CSS = "Panel { width: 1fr; height: 1fr; }"

    TITLE: ClassVar[str] = ""
    """The name on the tab. Keep it to one short word."""

    @classmethod
    def wanted(cls, record: Record) -> bool:
        """Whether this record has anything for the tab. Asked now and then, in a thread."""
        return True

    def tick(self) -> None:
        """Called when the tab is opened, after a mark is stored, and each second while open."""

    def load(
        self, read: Callable[[Record], Result], show: Callable[[Result], object], lane: str = ""
    ) -> None:
        """Run `read` in a thread, then `show` with its result. A fault is shown, never fatal.

        Loads of one `lane` run one at a time, and only the newest of those that wait is kept.
        """
        self._dashboard.run_job((type(self), lane), read, show)

    def add_mark(self, mark: Entry) -> None:
        """Store a mark under the name of whoever is at the keyboard, with or without a daemon."""
        self._dashboard.field_log.store(mark)

    def add_marks(
        self,
        make: Callable[[Record, Mapping[str, str]], Sequence[Entry]],
        *,
        title: str = "",
        about: str = "",
        fields: Mapping[str, str] = {},
    ) -> None:
        """Check and store all the marks that `make(record, texts)` gives in a thread, or none.

        With a `title`, a form first says `about` and asks for the `fields` and the author, and
        `texts` is what was typed. An `InputError` keeps it open. Without one, only a failure is
        announced.
        """
        if title:
            self._dashboard.field_log.ask_for_all(make, title, about, fields)
        else:
            self._dashboard.field_log.store_all(make)

    async def open_plot(
        self, instrument: str | None, span: Span, quantity: str | None = None
    ) -> None:
        """Go to the History tab, and show this span there."""
        await self._dashboard.plot(instrument, span, quantity)

    def ask(
        self,
        title: str,
        fields: Mapping[str, str],
        accept: Callable[[dict[str, str]], object],
        *,
        about: str = "",
    ) -> None:
        """Open a form of labels and their values. An `InputError` from `accept` keeps it open.

        `about` is shown above the fields. With no fields, the form is only a page to read.
        """

        def submit(form: Form) -> None:
            accept(form.texts)
            form.dismiss()

        lines = [Field(*each) for each in fields.items()]
        self.app.push_screen(Form(title, lines, submit, about=about))

    @property
    def _dashboard(self) -> Host:
        return cast("Host", self.app)
