"""A table with a cursor, whose rows stand for things."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

from rich.text import Text
from textual.widgets import DataTable

Item = TypeVar("Item")
WIDE = 120


class Column(NamedTuple):
    """One column of an item table.

    A column without a width takes what the others leave. `wide` is for a wide terminal.
    """

    label: str
    width: int | None = None
    right: bool = False
    wide: int | None = None


class ItemTable(DataTable[Text], Generic[Item]):
    """A table with one row for each item.

    Cells are cut to fit, so it never scrolls sideways. The cursor stays on its item.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        cells: Callable[[Item], Sequence[Text]],
        identify: Callable[[Item], Hashable],
    ) -> None:
        super().__init__(cursor_type="row", cursor_foreground_priority="css")
        self._layout_of, self._cells, self._identify = columns, cells, identify
        self.items: Sequence[Item] = ()
        self._drawn: object = None

    @property
    def chosen(self) -> Item | None:
        return self.items[self.cursor_row] if 0 <= self.cursor_row < len(self.items) else None

    def show(self, items: Sequence[Item]) -> None:
        # At the top, the cursor stays with the newest.
        was = self._identify(self.chosen) if self.chosen is not None and self.cursor_row else None
        self.items, rows = items, [self._cells(item) for item in items]
        if (rows, self.app.size.width) == self._drawn:
            return
        self._drawn = (rows, self.app.size.width)
        columns = list(self._layout_of)
        if self.app.size.width >= WIDE:
            columns = [each._replace(width=each.wide or each.width) for each in columns]
        spare = self.app.size.width - 1 - sum((each.width or 0) + 2 for each in columns)
        columns = [each._replace(width=each.width or max(spare, 8)) for each in columns]
        scrolled = self.scroll_y
        self.clear(columns=True)
        for column in columns:
            self.add_column(_fitted(Text(column.label), column), width=column.width)
        self.add_rows([list(map(_fitted, row, columns)) for row in rows])
        keys = [self._identify(item) for item in items]
        if was in keys:
            self.scroll_y = scrolled
            self.move_cursor(row=keys.index(was))

    def on_resize(self) -> None:
        self.show(self.items)


def _fitted(text: Text, column: Column) -> Text:
    cell = text.copy()
    cell.truncate(column.width or 0, overflow="ellipsis")
    cell.align("right" if column.right else "left", column.width or 0)
    return cell
