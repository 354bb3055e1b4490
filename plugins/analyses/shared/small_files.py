"""Small files of numbers, as people and spreadsheets save them."""

import csv
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from railnoised import InputError, text_encoding

_LARGEST = 50_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    """The cells of one line, without empty ones at either end."""

    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """The rows that are not blank or comments. Decimal commas are left in the cells."""
    lines = [
        (number, line)
        for number, line in enumerate(_text(path).splitlines(), 1)
        if line.strip() and not line.lstrip().startswith(("#", "sep="))
    ]
    # Titles and notes may hold any punctuation, so only lines that are mostly digits vote.
    data = [line for _, line in lines if len(re.findall(r"\d", line)) > sum(map(str.isalpha, line))]
    delimiter = _delimiter(data or [line for _, line in lines])
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}, cannot be read ({error}).") from None
        filled = [index for index, cell in enumerate(cells) if cell.strip()]
        if filled:
            rows.append(Row(number, [cell.strip() for cell in cells[filled[0] : filled[-1] + 1]]))
    return rows


def read_json(path: Path, made_by: str) -> Any:
    try:
        return json.loads(_text(path))
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not JSON; make it with `{made_by}`.") from None


def _delimiter(lines: list[str]) -> str:
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line.strip() for line in lines) > len(lines):
            return delimiter
    # In `500 82,6` the comma is a decimal one.
    spaced = sum(bool(re.search(r"\d +[-\d]", line)) and '"' not in line for line in lines)
    return " " if 2 * spaced > len(lines) else ","


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_LARGEST + 1)
    if len(content) > _LARGEST:
        raise InputError(
            f"{path} is larger than {_LARGEST // 10**6} MB; check that it is the right file."
        )
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook; save the sheet as CSV.")
    # Only numbers are read, so a heading in some code page may come out garbled.
    decoded = content.decode(text_encoding(content), errors="replace")
    return re.sub("[\xa0\u202f\ufffd]", " ", decoded).rstrip("\x1a\0")
