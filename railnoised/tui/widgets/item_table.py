"""A table with a cursor, whose rows stand for things."""

from collections.abc import Callable, Hashable, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from railnoised.tui.widgets.line_view import LineView

Item = TypeVar("Item")
WIDE = 120
_WHEEL = 3


class Column(NamedTuple):
    """One column of an `ItemTable`.

    A column without a width takes what the others leave. `wide` is its width in a wide terminal.
    """

    label: str
    width: int | None = None
    right: bool = False
    wide: int | None = None


class ItemTable(LineView, Generic[Item], can_focus=True):
    """A table with a cursor and one row for each item, which stays quick however many there are.

    `cells` is called only for the rows in sight, and what it gives is cut to fit. The cursor stays
    with the item that `identify` gives the same key. When the cursor moves or the items change,
    the table posts `ItemTable.Chosen`.
    """

    DEFAULT_CSS = "ItemTable { width: 1fr; height: 1fr; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", "move(0, -1)", show=False),
        Binding("pagedown", "move(0, 1)", show=False),
        Binding("home,ctrl+home", "move(-1_000_000_000)", show=False),
        Binding("end,ctrl+end", "move(1_000_000_000)", show=False),
    ]

    class Chosen(Message):
        """The message that another item may be under the cursor."""

    def __init__(
        self,
        columns: Sequence[Column],
        cells: Callable[[Item], Sequence[Text]],
        identify: Callable[[Item], Hashable],
    ) -> None:
        super().__init__()
        self.columns = columns
        self.items: Sequence[Item] = ()
        self._cells, self._identify = cells, identify
        self._cursor = self._top = 0

    @property
    def chosen(self) -> Item | None:
        return self.items[self._cursor] if self.items else None

    def show(self, items: Sequence[Item], choose: Hashable = None) -> None:
        """Replace the items, and go to the one whose key is `choose`.

        Without that, a cursor in the first row stays there, where the newest item usually is.
        """
        before = self.chosen
        if choose is None and before is not None and self._cursor:
            choose = self._identify(before)
        keys = () if choose is None else map(self._identify, items)
        row = next((at for at, key in enumerate(keys) if key == choose), self._cursor)
        changed, self.items = items != self.items, items
        self._top += row - self._cursor
        self._go_to(row)
        if changed or self.chosen != before:
            self.post_message(self.Chosen())

    def action_move(self, rows: int, pages: int = 0) -> None:
        """Move the cursor down, or up."""
        jump, before = pages * max(self.size.height - 1, 1), self._cursor
        self._top += jump
        self._go_to(self._cursor + rows + jump)
        if self._cursor != before:
            self.post_message(self.Chosen())

    def lines(self, width: int, height: int) -> Sequence[Text]:
        room, count = max(height - 1, 1), len(self.items)
        top = min(max(self._top, self._cursor - room + 1), self._cursor, count - room)
        self._top = top = max(top, 0)
        columns = self._fitted(width - 1)
        lines = [_row([Text(each.label) for each in columns], columns, "dim underline")]
        thumb = max(room * room // max(count, 1), 1)
        above = round((room - thumb) * top / max(count - room, 1))
        for at, item in enumerate(self.items[top : top + room]):
            style = "reverse" if top + at == self._cursor else ""
            line = _row(self._cells(item), columns, style)
            if count > room and 0 <= at - above < thumb:
                line.truncate(width - 1, pad=True)
                line.append("█", "bright_black")
            lines.append(line)
        return lines

    def _go_to(self, row: int) -> None:
        self._cursor = max(min(row, len(self.items) - 1), 0)
        self.redraw()

    def _fitted(self, width: int) -> list[Column]:
        columns = list(self.columns)
        if self.app.size.width >= WIDE:
            columns = [each._replace(width=each.wide or each.width) for each in columns]
        spare = width - sum((each.width or 0) + 2 for each in columns)
        return [each._replace(width=each.width or max(spare, 8)) for each in columns]

    async def _on_click(self, event: events.Click) -> None:
        if 0 < event.y <= len(self.items) - self._top:
            self.action_move(self._top + event.y - 1 - self._cursor)

    def _on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.action_move(-_WHEEL)

    def _on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.action_move(_WHEEL)


def _row(cells: Sequence[Text], columns: Sequence[Column], style: str) -> Text:
    line = Text()
    for text, column in zip(cells, columns, strict=True):
        cell = text.copy()
        cell.truncate(column.width or 0, overflow="ellipsis")
        cell.align("right" if column.right else "left", column.width or 0)
        line += Text.assemble(" ", cell, " ")
    # Under the cursor, a cell's own color would become a patch of background.
    return Text(line.plain, style) if style else line
