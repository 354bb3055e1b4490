"""What the reader needs of a file, whether it is text or a workbook."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property

from railnoised import InputError
from railnoised_plugins.importers.tables.files import limits
from railnoised_plugins.importers.tables.syntax.cells import Cells

CHUNK_CHARACTERS = 1_000_000
_UNIT_SEPARATOR = "\x1f"
_AS_SPACES = str.maketrans('\x1f\n\r"', "   '")

Chunks = Generator[tuple[Cells, float], None, None]


class Table(ABC):
    """One table. `label` names it in messages; `name` is a workbook's name for it."""

    label: str
    name = ""
    separator = _UNIT_SEPARATOR
    serial_of_1970 = 25569
    doubts: Sequence[str] = ()
    """Sentences about the file itself, known once all of it has been read."""

    @abstractmethod
    def chunks(self) -> Chunks:
        """The rows in pieces of bounded size, each with the share of the sheet done after it."""

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows that are not blank, by line number."""
        rows: dict[int, list[str]] = {}
        with closing(self.chunks()) as chunks:
            for cells, _ in chunks:
                filled = cells.take(~cells.blank())
                for index in range(min(len(filled), limits.LINES_BEFORE_DATA - len(rows))):
                    rows[int(filled.line[index])] = filled.row(index)
                if rows:
                    break
        return rows


def checked(table: Table, cells: Cells) -> Cells:
    if len(cells) and cells.count.max() > limits.COLUMNS:
        raise InputError(
            f"Line {cells.line[cells.count.argmax()]} of {table.label} has "
            f"{cells.count.max():,} columns, and the limit is {limits.COLUMNS:,}; "
            "export fewer."
        )
    return cells


def gathered(table: Table, rows: Iterable[Iterable[str]]) -> Iterator[Cells]:
    """Rows that come one by one, as the same pieces that text gives."""
    lines: list[str] = []
    size, line = 0, 1
    for row in rows:
        lines.append(_UNIT_SEPARATOR.join([cell.translate(_AS_SPACES) for cell in row]) + "\n")
        size += len(lines[-1])
        # The first piece is small, since looking at a sheet's head reads no other.
        if size > CHUNK_CHARACTERS or (line == 1 and len(lines) == limits.LINES_BEFORE_DATA):
            yield checked(table, Cells.split("".join(lines), _UNIT_SEPARATOR, line))
            lines, size, line = [], 0, line + len(lines)
    if lines:
        yield checked(table, Cells.split("".join(lines), _UNIT_SEPARATOR, line))
