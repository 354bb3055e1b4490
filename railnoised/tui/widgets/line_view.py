"""A widget that shows ready-made lines, and sends the terminal only those that changed."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget


class LineView(Widget):
    """A widget that shows lines of text.

    Lines are never parsed as markup. A subclass makes them in `lines`; others call `draw`.
    """

    ALLOW_SELECT = False

    def __init__(self, **widget: Any) -> None:
        super().__init__(**widget)
        self._given: Sequence[Text | Strip] = ()
        self._strips: list[Strip] = []

    def lines(self, width: int, height: int) -> Sequence[Text | Strip]:
        return self._given

    def draw(self, lines: Sequence[Text | Strip]) -> None:
        if lines != self._given:
            self._given = lines
            self.redraw()

    def redraw(self) -> None:
        width, height = self.size
        if not width or not height:
            return
        strips = [self._strip(line, width) for line in self.lines(width, height)[:height]]
        strips += [Strip.blank(width, Style())] * (height - len(strips))
        before, self._strips = self._strips, strips
        if len(before) != height or before[0].cell_length != width:
            self.refresh()
            return
        # Textual sends a line from the widget's left edge, so only an unchanged end can be spared.
        changed = [
            Region(0, y, width - _same_ending(old, new), 1)
            for y, (old, new) in enumerate(zip(before, strips, strict=True))
            if old != new
        ]
        if changed:
            self.refresh(*changed)

    def on_resize(self) -> None:
        # What cannot be drawn raises again when it is next shown, where the fault is reported.
        with suppress(Exception):
            self.redraw()

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width, Style())

    def _strip(self, line: Text | Strip, width: int) -> Strip:
        if isinstance(line, Text):
            line = line.copy()
            line.truncate(width, overflow="ellipsis")
            segments = Text.assemble(line).render(self.app.console)
            line = Strip(Segment(text, style or Style()) for text, style, _ in segments)
        return line.adjust_cell_length(width, Style())


def _same_ending(old: Strip, new: Strip) -> int:
    """How many cells at the end of two lines are alike, or fewer."""
    cells = 0
    for before, after in zip(reversed(old), reversed(new), strict=False):
        if before != after:
            if before.style == after.style and before.text.endswith(" "):
                cells += min(len(s.text) - len(s.text.rstrip(" ")) for s in (before, after))
            break
        cells += cell_len(before.text)
    return min(cells, new.cell_length - 1)
