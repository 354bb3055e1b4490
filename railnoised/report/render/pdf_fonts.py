"""The PDF's fonts, and which of them sets each character."""

import itertools
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

REGULAR, BOLD, FIXED = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"

# PDF readers supply these fonts themselves. Each has the characters of a national encoding.
_EAST_ASIAN = {
    "HeiseiKakuGo-W5": "shift_jis",
    "STSong-Light": "gbk",
    "HYGothic-Medium": "cp949",
}


@cache
def load() -> dict[str, frozenset[str]]:
    """Register the fonts that matplotlib ships, and give the characters of each."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    characters = {}
    for name in (REGULAR, BOLD, FIXED):
        font = TTFont(name, folder / f"{name}.ttf")
        pdfmetrics.registerFont(font)
        characters[name] = frozenset(filter(_is_settable, map(chr, font.face.charToGlyph)))
    return characters


def _is_settable(character: str) -> bool:
    # ReportLab maps characters beyond 16 bits back to the wrong text, and it sets everything from
    # left to right, which would make another word of a Hebrew or Arabic one.
    return ord(character) < 0xFFFF and unicodedata.bidirectional(character) not in ("R", "AL")


def caveats(texts: Iterable[str]) -> list[str]:
    """What a reader must be told about the characters that are not in the embedded font."""
    embedded = load()[REGULAR] | {"\n"}
    odd = [text for text in texts if not embedded.issuperset(text)]
    found = []
    if any(_setting(each, REGULAR)[1] != each for each in set("".join(odd)) - embedded):
        found.append(
            "A character that this file cannot set is written as [U+ and its Unicode number], in "
            "the order in which it was typed."
        )
    borrowed = dict.fromkeys(
        piece for text in odd for name, piece in runs(text, REGULAR) if name in _EAST_ASIAN
    )
    if borrowed:
        listed = "; ".join(f"{piece} is {''.join(map(_code, piece))}" for piece in borrowed)
        found.append(f"Without East Asian fonts, a reader shows these as blanks: {listed}.")
    return found


def _code(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def runs(text: str, font: str) -> list[tuple[str, str]]:
    """One line as pairs of font and text. A character that no font has becomes its code point."""
    if load()[font].issuperset(text):
        return [(font, text)]
    settings = (_setting(character, font) for character in text)
    return [
        (name, "".join(piece for _, piece in group))
        for name, group in itertools.groupby(settings, key=lambda setting: setting[0])
    ]


def width(text: str, font: str, size: float) -> float:
    return sum(pdfmetrics.stringWidth(piece, name, size) for name, piece in runs(text, font))


def draw(canvas: Canvas, x: float, y: float, text: str, font: str, size: float) -> None:
    line = canvas.beginText(x, y)
    for name, piece in runs(text, font):
        line.setFont(name, size)
        line.textOut(piece)
    canvas.drawText(line)


def markup(text: str, font: str) -> str:
    """Plain text in the markup of a ReportLab paragraph."""
    return "<br/>".join(
        "".join(
            escape(piece) if name == font else f'<font name="{name}">{escape(piece)}</font>'
            for name, piece in runs(line, font)
        )
        for line in text.split("\n")
    )


@cache
def _setting(character: str, font: str) -> tuple[str, str]:
    for name in (font, REGULAR):
        if character in load()[name]:
            return name, character
    for name, encoding in _EAST_ASIAN.items():
        if character.encode(encoding, "ignore"):
            if name not in pdfmetrics.getRegisteredFontNames():
                pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name, character
    return font, _code(character)
