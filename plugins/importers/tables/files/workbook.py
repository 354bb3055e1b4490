"""The sheets of an xlsx workbook."""

import html
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from railnoised import InputError
from railnoised_plugins.importers.tables.files import limits
from railnoised_plugins.importers.tables.files.sheets import Chunks, Table, gathered

ZIP_MARK = b"PK\x03\x04"
_PREVIEW_BYTES = 64 * 1024
_FORMAT_ROWS = 100
_HALF_A_MILLISECOND = timedelta(microseconds=500)


def preview(path: Path) -> str:
    """A line `sheet:NAME` for each sheet, then the first texts, without loading the workbook."""
    with zipfile.ZipFile(path) as archive:

        def start_of(name: str) -> str:
            with archive.open(name) as part:
                return part.read(_PREVIEW_BYTES).decode(errors="replace")

        names = archive.namelist()
        if "xl/workbook.xml" not in names:
            return ""
        sheets = re.findall(r'sheet [^<>]*?name="([^"]*)"', start_of("xl/workbook.xml"))
        parts = [name for name in names if re.search(r"(sharedStrings|/sheet[1-9])\.xml$", name)]
        texts = [re.findall(r"[<:]t(?: [^<>]*)?>([^<]+)<", start_of(name)) for name in parts[:10]]
    lines = [*(f"sheet:{name}" for name in sheets), *map("\t".join, texts)]
    return html.unescape("\n".join(lines))


@contextmanager
def open_workbook(path: Path) -> Iterator[list[Table]]:
    from openpyxl import load_workbook

    # Given an open file, openpyxl does not insist on the name's ending.
    with path.open("rb") as file:
        with _explained(path.name):
            with zipfile.ZipFile(file) as archive:
                _check_size(path.name, archive.infolist())
                _check_width(path.name, archive)
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets: list[Table] = [_Worksheet(path, each, book.epoch) for each in book.worksheets]
        try:
            yield sheets
        finally:
            book.close()


@contextmanager
def _explained(label: str) -> Iterator[None]:
    """Damage shows as almost any exception, from the zip, the XML or openpyxl."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{label} is damaged or is not an xlsx workbook ({type(error).__name__}: {error}); "
            "export it again."
        ) from None


def _check_size(label: str, parts: list[zipfile.ZipInfo]) -> None:
    """The stated sizes can be trusted: zipfile unpacks no more than they say."""
    unpacked = sum(part.file_size for part in parts)
    held = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
    packing = unpacked / max(sum(part.compress_size for part in parts), 1)
    if unpacked > limits.WORKBOOK_BYTES:
        limit = f"{limits.WORKBOOK_BYTES // 10**6:,} MB"
    elif held > limits.WORKBOOK_PART_BYTES:
        limit = f"{limits.WORKBOOK_PART_BYTES // 10**6} MB besides its sheets"
    elif unpacked > 10**7 and packing > limits.WORKBOOK_PACKING:
        limit = f"{limits.WORKBOOK_PACKING} times its packed size"
    else:
        return
    raise InputError(
        f"{label} unpacks to {unpacked // 10**6:,} MB, and the limit is {limit}; "
        "export the log as CSV instead."
    )


def _check_width(label: str, archive: zipfile.ZipFile) -> None:
    for name in (each for each in archive.namelist() if re.search(r"worksheets/.*xml$", each)):
        tags = 0
        with archive.open(name) as part:
            while (piece := part.read(_PREVIEW_BYTES)) and b"</sheetData>" not in piece:
                tags = 0 if b"row>" in piece or b"<row " in piece else tags + piece.count(b"<")
                if tags > limits.WORKBOOK_ROW_TAGS:
                    raise InputError(
                        f"A row of {label} is wider than the limit of {limits.COLUMNS:,} columns; "
                        "export fewer."
                    )


class _Worksheet(Table):
    """One sheet of an xlsx workbook."""

    def __init__(self, path: Path, sheet: Any, epoch: datetime) -> None:
        self.name, self.label = sheet.title, f"{path.name} (sheet {sheet.title})"
        self.serial_of_1970 = (datetime(1970, 1, 1) - epoch).days
        self._sheet, self._stated_rows = sheet, sheet.max_row or limits.WORKBOOK_ROWS
        sheet.reset_dimensions()  # some programs state them wrongly, which would hide rows

    @cached_property
    def _percent_columns(self) -> set[int]:
        """A cell that shows 85% holds 0.85. Formats are slow to read, so the first rows decide."""
        last: dict[int, bool] = {}
        for row in self._sheet.iter_rows(max_row=_FORMAT_ROWS):
            if len(row) > limits.COLUMNS:
                break  # the sheet is about to be refused
            for column, cell in enumerate(row):
                if isinstance(cell.value, int | float):
                    last[column] = is_percent(cell.number_format)
        return {column for column, percent in last.items() if percent}

    def chunks(self) -> Chunks:
        rows = self._sheet.iter_rows(values_only=True)
        with _explained(self.label):
            percents = self._percent_columns
        pieces = gathered(self, (map(cell_text, _in_percent(row, percents)) for row in rows))
        while True:
            with _explained(self.label):
                cells = next(pieces, None)
            if cells is None:
                return
            if cells.line[-1] > limits.WORKBOOK_ROWS:
                raise InputError(
                    f"{self.label} has more than the limit of {limits.WORKBOOK_ROWS:,} rows; "
                    "export the log as CSV instead."
                )
            yield cells, min(int(cells.line[-1]) / self._stated_rows, 1)


def _in_percent(row: Sequence[object], columns: set[int]) -> Iterable[object]:
    if not columns:
        return row
    return (
        f"{value * 100:.10g}%" if column in columns and isinstance(value, int | float) else value
        for column, value in enumerate(row)
    )


def is_percent(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("_x0000_", "")
    if isinstance(value, datetime):
        return (value + _HALF_A_MILLISECOND).isoformat(" ", "milliseconds").removesuffix(".000")
    if isinstance(value, time):
        return value.isoformat("milliseconds").removesuffix(".000")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)
