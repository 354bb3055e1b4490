"""A grid of styled cells, with finer bars and dots inside them."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from railnoised.model.measurements.series import Floats

Mask = NDArray[np.bool_]

_BLANK = ord(" ")
_EIGHTHS = np.array([ord(each) for each in " ▁▂▃▄▅▆▇█"], dtype=np.uint32)
_BRAILLE = 0x2800
_DOT_BITS = np.array([[0x40, 0x80], [0x04, 0x20], [0x02, 0x10], [0x01, 0x08]], dtype=np.uint32)


class Canvas:
    """A grid of character cells to draw on.

    Row 0 is at the bottom. Positions are in cells, with fractions. Later paint wins.
    """

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._glyphs = np.full((height, width), _BLANK, dtype=np.uint32)
        self._paints = np.zeros((height, width), dtype=np.int16)
        self._styles = {"none": 0}

    def fill(self, cells: Mask, glyph: str | None, style: str) -> None:
        """Paint some cells; with no glyph they keep theirs."""
        cells = np.broadcast_to(cells, self._glyphs.shape)
        if glyph:
            self._glyphs[cells] = ord(glyph)
        self._paints[cells] = self._paint(style)

    def bars(self, heights: Floats, style: str) -> Mask:
        """A bar in each column that is not NaN. Even the lowest shows: it is not a gap."""
        eighths = np.nan_to_num(np.maximum(np.rint(heights * 8), 1), posinf=self.height * 8)
        filled = (eighths - 8 * np.arange(self.height)[:, None]).clip(0, 8).astype(np.intp)
        cells: Mask = filled > 0
        self._glyphs[cells] = _EIGHTHS[filled[cells]]
        self._paints[cells] = self._paint(style)
        return cells

    def dots(self, x: Floats, y: Floats, style: str) -> None:
        inside = (x >= 0) & (x <= self.width) & (y >= 0) & (y <= self.height)
        across = (x[inside] * 2).astype(np.intp).clip(max=self.width * 2 - 1)
        up = (y[inside] * 4).astype(np.intp).clip(max=self.height * 4 - 1)
        cells = (up // 4, across // 2)
        earlier = self._glyphs[cells]
        self._glyphs[cells] = np.where(earlier & 0xFF00 == _BRAILLE, earlier, _BRAILLE)
        np.bitwise_or.at(self._glyphs, cells, _DOT_BITS[up % 4, across % 2])
        self._paints[cells] = self._paint(style)

    def line(self, x: Floats, y: Floats, style: str) -> None:
        """Join the points, but not across one that is missing."""
        self.dots(x, y, style)
        most = 4 * (self.width + self.height)
        across, up = np.diff(x), np.diff(y)
        joined = np.flatnonzero(np.isfinite(across + up))
        lengths = np.maximum(abs(across[joined]) * 2, abs(up[joined]) * 4)
        inner = lengths.clip(max=most - 2).astype(np.intp)  # the dots between each two points
        at = np.repeat(joined, inner)
        nth = np.arange(1, len(at) + 1) - np.repeat(np.cumsum(inner) - inner, inner)
        steps = np.repeat(inner + 1, inner)
        self.dots(nth * (across[at] / steps) + x[at], nth * (up[at] / steps) + y[at], style)

    def write(self, column: int, row: int, text: str, style: str) -> None:
        """Text of our own, one cell to a character, cut off at the edges."""
        for at, glyph in enumerate(text, column):
            if 0 <= at < self.width and 0 <= row < self.height:
                self._glyphs[row, at], self._paints[row, at] = ord(glyph), self._paint(style)

    def strips(self) -> list[Strip]:
        """The rows from the top down."""
        styles = [Style.parse(name) for name in self._styles]
        strips = []
        for glyphs, paints in zip(self._glyphs[::-1], self._paints[::-1], strict=True):
            text = glyphs.astype("<u4").tobytes().decode("utf-32-le")
            # A plain blank can take the style before it: fewer changes, fewer bytes to send.
            inked = np.where((glyphs != _BLANK) | (paints != 0), np.arange(self.width), 0)
            paints = paints[np.maximum.accumulate(inked)] if _invisible(styles) else paints
            starts = [0, *(np.flatnonzero(np.diff(paints)) + 1).tolist(), self.width]
            runs = pairwise(starts)
            strips.append(
                Strip([Segment(text[a:b], styles[paints[a]]) for a, b in runs], self.width)
            )
        return strips

    def _paint(self, style: str) -> int:
        return self._styles.setdefault(style, len(self._styles))


def _invisible(styles: list[Style]) -> bool:
    """Whether a blank looks the same in all of these styles."""
    return not any(style.reverse or style.underline or style.bgcolor for style in styles)
