"""The sheets of an Excel 97-2003 workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from railnoised import InputError
from railnoised_plugins.importers.tables.files import limits
from railnoised_plugins.importers.tables.files.sheets import Chunks, Table, gathered
from railnoised_plugins.importers.tables.files.workbook import cell_text, is_percent

OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def preview(path: Path) -> str:
    """A line `sheet:NAME` for each sheet, then the first rows of each."""
    try:
        with open_old_workbook(path) as sheets:
            rows = ["\t".join(row) for each in sheets[:10] for row in each.head.values()]
            return "\n".join([*(f"sheet:{each.name}" for each in sheets), *rows])
    except InputError:
        return "sheet:"  # reading it will explain the damage


@contextmanager
def open_old_workbook(path: Path) -> Iterator[list[Table]]:
    import xlrd

    if path.stat().st_size > limits.WORKBOOK_PART_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {limits.WORKBOOK_PART_BYTES // 10**6} MB for an xls "
            "workbook; save it as CSV."
        )
    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO()
        )
    except Exception as error:  # damage shows as almost any exception
        raise InputError(
            f"{path.name} is damaged, has a password or is not a workbook ({error}); save it as "
            "xlsx or CSV, without a password."
        ) from None
    with book:
        yield [_OldWorksheet(path, book, each) for each in book.sheets()]


class _OldWorksheet(Table):
    """One sheet of an xls workbook."""

    def __init__(self, path: Path, book: Any, sheet: Any) -> None:
        self.name, self.label = sheet.name, f"{path.name} (sheet {sheet.name})"
        self.serial_of_1970 = 24107 if book.datemode else 25569
        self._book, self._sheet = book, sheet
        formats = {key: each.format_str for key, each in book.format_map.items()}
        self._percents = {
            each.xf_index for each in book.xf_list if is_percent(formats.get(each.format_key))
        }

    def chunks(self) -> Chunks:
        for cells in gathered(self, (map(self._text, row) for row in self._sheet.get_rows())):
            yield cells, int(cells.line[-1]) / self._sheet.nrows

    def _text(self, cell: Any) -> str:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 10**6:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return cell_text(moment.time() if cell.value < 1 else moment)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            is_share = cell.xf_index in self._percents
            return f"{cell.value * 100:.10g}%" if is_share else f"{cell.value:.15g}"
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell_text(cell.value)
