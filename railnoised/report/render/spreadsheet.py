"""A document as a workbook or as CSV."""

import csv
import io
import math
from collections.abc import Iterator
from datetime import date, datetime
from numbers import Integral, Real

import numpy as np

from railnoised.model.text import spreadsheet_safe
from railnoised.operations.workbook import Workbook, cell_text
from railnoised.report.blocks import Banner, Cell, Fields, Heading, Paragraph, Steps, Table
from railnoised.report.content import Content

_WIDEST = 60
_TIME_WIDTH = 19


def as_xlsx(document: Content, footer: str) -> bytes:
    book = Workbook(document.title)
    for name, table in _tables(document):
        rows = [list(map(_value, row)) for row in table.rows]
        widths = [
            _width(heading, [row[at] for row in rows]) for at, heading in enumerate(table.columns)
        ]
        book.add_table(name, table.columns, rows, widths)
    book.add_table("About", (), _other_text(document, footer), (28, 100))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def as_csv(document: Content, footer: str) -> bytes:
    """A lone table is written bare. Several are set apart by an empty line and their names."""
    tables, file = list(_tables(document)), io.StringIO()
    writer = csv.writer(file)
    for at, (name, table) in enumerate(tables):
        if len(tables) > 1:
            writer.writerows([[], [_field(name)]] if at else [[_field(name)]])
        writer.writerows(map(_field, row) for row in (table.columns, *table.rows))
    if not tables:
        writer.writerows(map(_field, row) for row in _other_text(document, footer))
    # Without the byte order mark, Excel garbles every letter that is not ASCII.
    return file.getvalue().encode("utf-8-sig")


def _tables(document: Content) -> Iterator[tuple[str, Table]]:
    name = document.title
    for block in document.blocks:
        if isinstance(block, Heading):
            name = block.text
        elif isinstance(block, Table):
            yield name, block


def _other_text(document: Content, footer: str) -> Iterator[tuple[object, object]]:
    yield "Title", "\n".join(filter(None, (document.title, document.subtitle)))
    heading = ""
    for block in document.blocks:
        match block:
            case Heading():
                heading = block.text
            case Paragraph():
                yield heading, block.text
            case Fields():
                yield from ((label, _value(value)) for label, value in block.pairs)
            case Banner():
                yield " ".join((block.word, *block.qualifiers)), "\n".join(block.lines)
            case Steps():
                yield from ((heading, line) for line in block.lines)
    yield "Made by", footer


def _value(cell: object) -> object:
    value = cell.value if isinstance(cell, Cell) else cell
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, date) else str(value)


def _field(cell: object) -> object:
    value = _value(cell)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime):  # Excel reads a time with an offset as text
        return value.replace(tzinfo=None).isoformat(" ")
    return spreadsheet_safe(cell_text(value)) if isinstance(value, str) else value


def _width(heading: str, values: list[object]) -> float:
    lengths = [
        _TIME_WIDTH if isinstance(each, datetime) else len(str(each))
        for each in values
        if each is not None
    ]
    # A heading needs room for the filter's button.
    return max(min(max([4, *lengths]) + 4, _WIDEST), len(heading) + 6)
