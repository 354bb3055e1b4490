"""The axes around a canvas."""

from collections.abc import Iterable, Mapping

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.strip import Strip

from railnoised.tui.plotting.axes import YScale
from railnoised.tui.plotting.canvas import Canvas

GUTTER = 5
"""The columns left of a canvas that the numbers and the axis take."""


def framed(canvas: Canvas, scale: YScale, marked: Mapping[int, str] = {}) -> list[Strip]:
    """The canvas with its scale. `marked` are rows with a label that must stand out."""
    labels = scale.labels(canvas.height)
    strips = []
    for row, strip in zip(reversed(range(canvas.height)), canvas.strips(), strict=True):
        label = marked.get(row) or labels.get(row, "")
        label = label if len(label) < GUTTER else ""
        style = Style.parse("bold red" if row in marked else "dim")
        gutter = Segment(f"{label:>{GUTTER - 1}}{'┤' if label else '│'}", style)
        strips.append(Strip([gutter, *strip], GUTTER + canvas.width))
    return strips


def axis_line(columns: int, ticked: Iterable[int]) -> Canvas:
    """The line under a plot, gutter included."""
    line = Canvas(GUTTER + columns, 1)
    line.write(GUTTER - 1, 0, "└" + "─" * columns, "dim")
    for column in ticked:
        line.write(GUTTER + column, 0, "┬", "dim")
    return line


def tick_labels(ticks: Mapping[int, str], columns: int) -> tuple[Text, list[int]]:
    """The labels centered under their columns, and the columns whose labels found room."""
    text, ticked = "", []
    for column, label in sorted(ticks.items()):
        start = GUTTER + column - (cell_len(label) - 1) // 2
        start = min(start, GUTTER + columns - cell_len(label))
        if 0 <= column < columns and start > cell_len(text):
            text += " " * (start - cell_len(text)) + label
            ticked.append(column)
    return Text(text, "dim"), ticked
