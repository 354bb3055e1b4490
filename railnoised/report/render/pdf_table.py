"""Tables for the PDF, with columns as wide as their text needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, LongTable, Paragraph

from railnoised.report import palette
from railnoised.report.blocks import Digest, Fields, Table, Toned, numeric_columns, shown
from railnoised.report.render import pdf_fonts

WIDTH = 504.0
_SIZE, _LEADING, _PADDING = 7.5, 10.0, 4.0
_GUTTER, _AIR, _LONGEST_WORD = 6.0, 24.0, 130.0
_MOST_CHARACTERS, _MOST_LINES = 20_000, 500
_LOOK: list[Any] = [
    ("FONT", (0, 0), (-1, -1), pdf_fonts.REGULAR, _SIZE, _LEADING),
    ("TEXTCOLOR", (0, 0), (-1, -1), palette.INK),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("LINEBELOW", (0, 0), (-1, -1), 0.4, palette.RULE),
    *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
    *((f"{side}PADDING", (0, 0), (-1, -1), 2.5) for side in ("TOP", "BOTTOM")),
]


def fitted(value: object) -> str:
    """A value as text, cut short if it is very long: ReportLab's time grows with its square."""
    text = shown(value)
    if len(text) <= _MOST_CHARACTERS and text.count("\n") < _MOST_LINES:
        return text
    kept = "\n".join(text[:_MOST_CHARACTERS].split("\n")[:_MOST_LINES])
    return (
        f"{kept} [Cut short here. The HTML report has {len(text) - len(kept):,} more characters.]"
    )


def paragraph(
    text: object,
    size: float,
    font: str = pdf_fonts.REGULAR,
    colour: str = palette.INK,
    **style: Any,
) -> Paragraph:
    look = ParagraphStyle("", fontName=font, fontSize=size, leading=size * 4 / 3, **style)
    look.textColor = HexColor(colour)
    return Paragraph(pdf_fonts.markup(fitted(text), font), look)


def fields(block: Fields) -> Flowable:
    widths = [0.23 * WIDTH, 0.77 * WIDTH]
    rows = [
        [paragraph(label, _SIZE, colour=palette.MUTED), _cell(value, widths[1])]
        for label, value in block.pairs
    ]
    return _Table(rows, widths, style=_LOOK, spaceAfter=7)


def particulars(block: Fields, size: float) -> Flowable:
    def text(value: object) -> Paragraph:
        colour = palette.STRONG[value.tone] if isinstance(value, Toned) else palette.INK
        return paragraph(value, size, colour=colour)

    rows = [[paragraph(name, size, pdf_fonts.BOLD), text(value)] for name, value in block.pairs]
    return _Table(rows, [0.18 * WIDTH, 0.82 * WIDTH], style=_LOOK)


def table(block: Table) -> Flowable:
    numeric = numeric_columns(block)
    widths, gutter = _widths(block, numeric)
    numbers = [at for at, right in enumerate(numeric) if right]
    head = [
        paragraph(name, _SIZE, pdf_fonts.BOLD, alignment=2 if right else 0)
        for name, right in zip(block.columns, numeric, strict=True)
    ]
    rows = [list(map(_cell, row, widths)) for row in block.rows]
    look = [
        *_LOOK,
        ("BACKGROUND", (0, 0), (-1, 0), palette.PAPER),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        *(("ALIGN", (at, 0), (at, -1), "RIGHT") for at in numbers),
        *(("RIGHTPADDING", (at, 0), (at, -1), _PADDING + gutter) for at in numbers),
    ]
    return _Table([head, *rows], widths, style=look, repeatRows=1, hAlign="LEFT", spaceAfter=7)


class _Table(LongTable):
    """A table that avoids breaking a row across pages."""

    def split(self, availWidth: float, availHeight: float) -> list[Flowable]:
        """Between rows; inside one only if much of the page would otherwise stay empty."""
        self.splitInRow = 30 if availHeight > 300 else 0
        return super().split(availWidth, availHeight)


def _cell(value: object, width: float) -> Paragraph | str:
    if isinstance(value, Toned):
        return paragraph(value, _SIZE, pdf_fonts.BOLD, palette.STRONG[value.tone])
    if isinstance(value, Digest):
        return paragraph(value, _SIZE, pdf_fonts.FIXED)
    text = fitted(value)
    # A bare string is many times quicker to set than a paragraph.
    plain = pdf_fonts.runs(text, pdf_fonts.REGULAR) == [(pdf_fonts.REGULAR, text)]
    fits = plain and pdf_fonts.width(text, pdf_fonts.REGULAR, _SIZE) <= width - 2 * _PADDING
    return text if fits else paragraph(value, _SIZE)


def _widths(block: Table, numeric: list[bool]) -> tuple[list[float], float]:
    """The columns' widths, and the gutter after numbers, which a crowded table does without.

    Each column gets its longest word; short columns are then kept whole before long ones.
    """
    needs = [_needs(name, [row[at] for row in block.rows]) for at, name in enumerate(block.columns)]
    least, most = np.array(needs).T
    gutter = float(np.clip((WIDTH - least.sum() - _AIR) / max(1, sum(numeric)), 0, _GUTTER))
    least, most = (each + gutter * np.array(numeric) for each in (least, most))
    widths, spare = least.copy(), WIDTH - least.sum()
    if spare <= 0:
        return list(least * WIDTH / least.sum()), gutter
    for done, at in enumerate(np.argsort(most - least)):
        # Beside a column of sentences, one of citations may wrap.
        others = len(needs) - done + (1 if most.max() > WIDTH and most[at] < most.max() else 0)
        extra = min(most[at] - least[at], spare / others)
        widths[at] += extra
        spare -= extra
    # A small table stays small, so that the eye can follow its rows.
    return list(widths + min(spare / len(needs), _AIR)), gutter


def _needs(name: str, cells: Sequence[object]) -> tuple[float, float]:
    """The width of a column's longest word and of its longest line."""
    faces = {Toned: pdf_fonts.BOLD, Digest: pdf_fonts.FIXED}
    texts = {(fitted(cell), faces.get(type(cell), pdf_fonts.REGULAR)) for cell in cells}
    lines = {(line, font) for text, font in texts for line in text.split("\n")}
    lines |= {(line, pdf_fonts.BOLD) for line in fitted(name).split("\n")}
    words = {
        (word, font)
        for line, font in lines
        for word in (line.split(" ") if len(line) > 12 or line == name else [line])
    }
    word, line = (
        max((pdf_fonts.width(*each, _SIZE) for each in group), default=0) + 2 * _PADDING + 0.5
        for group in (words, lines)
    )
    return min(word, _LONGEST_WORD), line
