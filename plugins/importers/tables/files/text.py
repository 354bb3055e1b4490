"""Delimited text, in the encodings and with the separators that people save it with."""

import codecs
import io
import re
from pathlib import Path

from railnoised import InputError, text_encoding
from railnoised_plugins.importers.tables.files import limits
from railnoised_plugins.importers.tables.files.sheets import (
    CHUNK_CHARACTERS,
    Chunks,
    Table,
    checked,
)
from railnoised_plugins.importers.tables.syntax.cells import Cells
from railnoised_plugins.importers.tables.syntax.numbers import is_number
from railnoised_plugins.importers.tables.syntax.timestamps import is_written_stamp

_HEAD_BYTES = 64 * 1024
_SEPARATORS = "\t;|,"  # the comma is last because it may be a decimal mark
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_LINES_IN_A_CELL = 50


def encoding_of(head: bytes) -> str:
    if (encoding := text_encoding(head)) != "utf-8":
        return encoding
    # A stray byte among sound characters does not make a file one of a code page.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "utf-8" if 4 * broken <= sound else _code_page(head)


def _code_page(head: bytes) -> str:
    """The choice changes only words: digits and separators are the same in every code page."""
    foreign = [line for line in head.splitlines() if re.search(rb"[\x80-\xff]{4}", line)]
    if foreign:
        from charset_normalizer import from_bytes

        if best := from_bytes(b"\n".join(foreign[:50]), cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "cp1252"


def decoded(head: bytes) -> str:
    """The start of a text file, or nothing if the file is not text."""
    text = head.decode(encoding_of(head), errors="replace")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4096])) > len(text[:4096]) / 50:
        return ""
    return re.sub("\r\n?", "\n", text.replace("\0", ""))


def _separator(text: str) -> str:
    """The one that sets most timestamps apart, else most numbers."""
    if stated := re.match(r'"?sep=([\t;|,])', text):
        return stated[1]
    lines = [line[:2000] for line in text.split("\n") if line.strip()]
    sample = "\n".join(lines[:: len(lines) // 40 + 1]) + "\n"

    def merit(separator: str) -> tuple[int, int, bool]:
        cells = Cells.split(sample, separator)
        rows = [row for index in range(len(cells)) if len(row := cells.row(index)) > 1]
        stamped = sum(any(map(is_written_stamp, row)) for row in rows)
        numeric = sum(sum(map(is_number, row)) > 1 for row in rows)
        return stamped, 0 if stamped else numeric, bool(rows)

    return max(_SEPARATORS, key=merit)


class TextSheet(Table):
    """A text file as a table."""

    def __init__(self, path: Path) -> None:
        self._path, self.label = path, path.name
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        self._encoding = encoding_of(head)
        self.separator = _separator(decoded(head))

    def chunks(self) -> Chunks:
        size, line = self._path.stat().st_size or 1, 1
        with (
            self._path.open("rb") as raw,
            io.TextIOWrapper(raw, self._encoding, errors="replace") as file,
        ):
            while text := file.read(CHUNK_CHARACTERS):
                text += file.readline(limits.LINE_CHARACTERS + 1)
                self._check_last_line(text, line)
                if '"' in text and text.count('"') % 2:  # a quoted cell may go on
                    for _ in range(_LINES_IN_A_CELL):
                        text += (more := file.readline(limits.LINE_CHARACTERS + 1))
                        self._check_last_line(text, line)
                        if more.count('"') % 2:
                            break
                whole = text.endswith("\n")
                cells = checked(
                    self, Cells.split(text if whole else f"{text}\n", self.separator, line)
                )
                if not whole and len(cells) > 2:
                    self._mind_cut_line(cells)
                yield cells, raw.tell() / size
                # Only quotes can make a row of several lines.
                line += text.count("\n") if '"' in text else len(cells)

    def _mind_cut_line(self, cells: Cells) -> None:
        """A last line without a line ending may have been cut off, even inside a number."""
        if cells.count[-1] < cells.count[-3:-1].min():
            cells.count[-1] = max(cells.count[-1] - 1, 1)
            return
        # Spreadsheets also write 50.0 as 50, so a short number is kept.
        *earlier, last = (cells.row(len(cells) - back)[-1] for back in (3, 2, 1))
        if is_number(last) and len(last) < min(map(len, earlier)):
            self.doubts = [
                f"The file ends in '{last}', with no line ending. If it was still being written "
                "or copied, that number is cut short."
            ]

    def _check_last_line(self, text: str, first_line: int) -> None:
        # No other line of a chunk can be too long, since a chunk is no longer than the limit.
        if len(text) - text.rfind("\n", 0, -1) - 2 > limits.LINE_CHARACTERS:
            line = first_line + text.count("\n", 0, -1)
            raise InputError(
                f"Line {line} of {self.label} is longer than the limit of "
                f"{limits.LINE_CHARACTERS:,} characters; check that the file is a table."
            )
