"""Writing Excel workbooks, in which numbers and dates keep their types and text stays text."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import IO, Any

from railnoised.model.text import printable

MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_LONGEST_NAME = 31
_FIRST_YEAR = 1900
_LINE_POINTS, _TALLEST = 15, 409


def cell_text(text: str) -> str:
    """Line breaks are kept, and what a workbook cannot hold is spelled out."""
    kept = "\n".join(map(printable, re.split(r"\r\n?|\n", text.replace("\t", " "))))
    return re.sub("[\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], kept)


class Workbook:
    """A workbook that is written a row at a time, in bounded memory.

    Excel has no time zones, so a time is written as its own clock reads.
    """

    def __init__(self, title: str = "") -> None:
        import openpyxl

        self._book = openpyxl.Workbook(write_only=True)
        self._book.properties.creator = "railnoised"
        self._book.properties.title = cell_text(title)

    def add_table(
        self,
        name: str,
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        widths: Sequence[float],
    ) -> int:
        """Add a table and return its length. One too long for a sheet goes on in another."""
        from openpyxl.utils import get_column_letter

        def close(sheet: Any, length: int) -> None:
            if columns:
                sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{length}"

        sheet, length, count = self._sheet(name, columns, widths), 1, 0
        for row in rows:
            if length == MOST_ROWS:
                close(sheet, length)
                sheet, length = self._sheet(name, columns, widths), 1
            cells = list(zip(row, widths, strict=True))
            # Not every program fits a row to its wrapped text.
            if (lines := max((_lines(*each) for each in cells), default=1)) > 1:
                height = min(lines * _LINE_POINTS, _TALLEST)
                sheet.row_dimensions[length + bool(columns)].height = height
            sheet.append([_cell(sheet, *each) for each in cells])
            length, count = length + 1, count + 1
        close(sheet, length)
        return count

    def save(self, file: Path | IO[bytes]) -> None:
        self._book.save(file)

    def _sheet(self, name: str, columns: Sequence[str], widths: Sequence[float]) -> Any:
        from openpyxl.styles import Font, PatternFill
        from openpyxl.utils import get_column_letter

        sheet = self._book.create_sheet(self._free_name(name))
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        if columns:
            sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
            headings = [_text_cell(sheet, each) for each in columns]
            for each in headings:
                each.font = Font(name="Calibri", size=11, bold=True)
                each.fill = PatternFill("solid", fgColor="E4E9F0")
            sheet.append(headings)
        return sheet

    def _free_name(self, wanted: str) -> str:
        # Excel refuses these characters, and keeps the name History for itself.
        base = " ".join(re.sub(r"[\\/*?:\[\]']", " ", cell_text(wanted)).split()) or "Table"
        taken = {"history", *(each.casefold() for each in self._book.sheetnames)}
        name, number = base[:_LONGEST_NAME], 1
        while name.casefold() in taken:
            number += 1
            name = f"{base[: _LONGEST_NAME - 1 - len(str(number))]} {number}"
        return name


def _cell(sheet: Any, value: object, width: float) -> object:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date) and value.year >= _FIRST_YEAR:
        if not isinstance(value, datetime):
            return value
        from openpyxl.cell import WriteOnlyCell

        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))
        cell.number_format = "yyyy-mm-dd hh:mm:ss" + (".000" if value.microsecond else "")
        return cell
    if not (text := str(value)):
        return None
    return _text_cell(sheet, text, wrapped=_lines(text, width) > 1)


def _lines(value: object, width: float) -> int:
    if not isinstance(value, str):
        return 1
    return sum(
        1 if len(line) <= width else math.ceil(1.15 * len(line) / width)
        for line in value.split("\n")
    )


def _text_cell(sheet: Any, text: str, *, wrapped: bool = False) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment

    text = cell_text(text)
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - 1] + "\N{HORIZONTAL ELLIPSIS}"
    cell = WriteOnlyCell(sheet, text)
    cell.alignment = Alignment(horizontal="left", indent=1, wrap_text=wrapped)
    cell.data_type = "s"  # never a formula or an error value
    if text.lstrip().startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # nor after somebody edits the cell
    return cell
