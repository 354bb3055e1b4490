"""The parts of a document. Every text is plain text: nothing in it is read as markup."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Literal

from railnoised.model.text import printable
from railnoised.report.palette import Tone

MISSING = "\N{EN DASH}"
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}<>]? ?\d[\d,]*(\.\d+)?( ?(%|dB|dB\(A\)))?")


@dataclass(frozen=True)
class Heading:
    """The heading of a section or a subsection."""

    text: str
    level: Literal[1, 2] = 1


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of plain text. `small` is for footnotes and sources."""

    text: str
    _: KW_ONLY
    small: bool = False


@dataclass(frozen=True)
class Fields:
    """Labels with their values, one to a line."""

    pairs: Sequence[tuple[str, object]]


class Particulars(Fields):
    """The fields of page one, which are set as large as its text."""


@dataclass(frozen=True)
class Table:
    """A table with a row of headings.

    A column of numbers is set to the right. None and NaN are shown as a dash. In a spreadsheet,
    numbers, dates and booleans keep their types, and a string is always text.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __post_init__(self) -> None:
        for row in self.rows:
            if len(row) != len(self.columns):
                raise ValueError(f"A row has {len(row)} cells for {len(self.columns)} columns.")


@dataclass(frozen=True)
class Cell:
    """A cell that reads as `text` on a page, and is the number or date `value` in a spreadsheet."""

    text: str
    value: object

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Signature:
    """Lines for a name, a signature and a date, under what the signer attests."""

    statement: str = ""


@dataclass(frozen=True)
class Toned:
    """A cell in a color that backs up its words."""

    text: str
    tone: Tone

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Digest:
    """A cell of hexadecimal digits, set in fixed width to be read out or typed."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Banner:
    """The verdict, with what qualifies it in capitals beside it."""

    word: str
    tone: Tone
    qualifiers: Sequence[str]
    lines: Sequence[str]


@dataclass(frozen=True)
class Steps:
    """The steps of a calculation, or other points in a list."""

    lines: Sequence[str]
    numbered: bool = True


@dataclass(frozen=True)
class PageBreak:
    """The end of a page. With `fit`, a PDF shrinks all since the last break onto one page.

    A browser cannot do that, so it lets the text run on over a `soft` one.
    """

    fit: bool = False
    soft: bool = False


@dataclass(frozen=True)
class Photo:
    """An image file's bytes, with its size in pixels."""

    data: bytes
    format: Literal["jpeg", "png"]
    width: int
    height: int
    caption: str


@dataclass(frozen=True)
class Photos:
    """A row of photos, with room for `across` of them."""

    photos: Sequence[Photo]
    across: int


@dataclass(frozen=True)
class Blank:
    """An empty frame to be filled in by hand."""

    label: str


@dataclass(frozen=True)
class Day:
    """One day of a calendar.

    `depth` runs from 0 for the palest shade of the tone to 1 for the deepest.
    """

    text: str
    mark: str
    tone: Tone
    depth: float


@dataclass(frozen=True)
class Calendar:
    """A heat map of days. However many there are, it takes a quarter of a page at most."""

    days: Mapping[date, Day]
    caption: str = ""


def shown(value: object) -> str:
    """A value as text. Line breaks are kept, and other control characters are spelled out."""
    if isinstance(value, float):
        value = f"{value:g}" if math.isfinite(value) else None
    if value is None:
        return MISSING
    return "\n".join(map(printable, re.split(r"\r\n?|\n", str(value).replace("\t", " "))))


def numeric_columns(table: Table) -> list[bool]:
    def numeric(column: int) -> bool:
        texts = {shown(row[column]) for row in table.rows} - {"", MISSING}
        return bool(texts) and all(map(_NUMBER.fullmatch, texts))

    return [numeric(column) for column in range(len(table.columns))]
