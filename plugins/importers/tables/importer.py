"""The importer that a format's declarations complete."""

import re
import zipfile
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from railnoised import Entry, Imported, Importer, ImportOptions, listing
from railnoised_plugins.importers.tables.columns.candidates import unknown_level
from railnoised_plugins.importers.tables.columns.dosimeter import is_summary
from railnoised_plugins.importers.tables.columns.header import Header, find_header
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.entries import read_marks
from railnoised_plugins.importers.tables.files import json_table, old_workbook, workbook
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.files.text import TextSheet, decoded, encoding_of
from railnoised_plugins.importers.tables.hints import (
    Unsettled,
    all_needed,
    interval_option,
    start_option,
)
from railnoised_plugins.importers.tables.reader import LogReader
from railnoised_plugins.importers.tables.summaries import summaries
from railnoised_plugins.importers.tables.syntax.headings import Role, compact
from railnoised_plugins.importers.tables.syntax.numbers import is_number

_SUMMARY_FIGURES = {"laeq": "LAeq", "leq": "Leq", "lafmax": "LAFmax", "lasmax": "LASmax"}
_SUMMARY_FIGURES |= {"lsmax": "LSmax", "lfmax": "LFmax", "lzeq": "LZeq"}
_SUMMARY_FIGURES |= {"lavg": "Lavg", "twa": "TWA", "twa8": "TWA", "dose": "dose"}

Log = tuple[Table, Header]


@lru_cache(maxsize=1)
def preview(path: Path, head: bytes) -> str:
    """The text that a format is recognized by, from a text file or a workbook alike."""
    if head.startswith(old_workbook.OLD_OFFICE_MARK):
        return old_workbook.preview(path)
    if not head.startswith(workbook.ZIP_MARK):
        return decoded(head)
    try:
        return workbook.preview(path)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return "sheet:"  # reading it will explain the damage


class TableImporter(Importer):
    """An importer of tables. A format gives its `signature` and its `dialect`."""

    signature: str
    """A pattern that is found in the format's `preview`, whatever the case."""
    dialect = Dialect()

    def recognises(self, path: Path, head: bytes) -> float:
        found = re.search(self.signature, preview(path, head), re.IGNORECASE | re.MULTILINE)
        return 0.9 if found else 0.0

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        """The dialect with what this file says about itself."""
        return self.dialect

    def logs(
        self, sheets: list[Table], dialect: Dialect, options: ImportOptions
    ) -> Iterator[Log | str]:
        """The sheets to read, in time order, and notes about the others."""
        found = find_logs(sheets, dialect, options)
        if found:
            yield (best := max(found, key=lambda log: len(log[1].samples)))
            if others := [sheet.name for sheet, _ in found if sheet is not best[0]]:
                yield (
                    f"Only the sheet {best[0].name} was read; to import {listing(others)}, save "
                    "each as a file of its own."
                )

    def open(self, path: Path) -> AbstractContextManager[list[Table]]:
        with path.open("rb") as file:
            head = file.read(4096)
        if head.startswith(workbook.ZIP_MARK):
            return workbook.open_workbook(path)
        if head.startswith(old_workbook.OLD_OFFICE_MARK):
            return old_workbook.open_old_workbook(path)
        if json_table.BEGINNING.match(decoded(head)):
            return nullcontext([json_table.JsonSheet(path, encoding_of(head))])
        return nullcontext([TextSheet(path)])

    def read(self, path: Path, options: ImportOptions) -> Iterator[Imported]:
        try:
            yield from self._read(path, options)
        except Unsettled as need:
            raise all_needed(need, options, lambda each: deque(self._read(path, each), 0)) from None

    def _read(self, path: Path, options: ImportOptions) -> Iterator[Imported]:
        with self.open(path) as sheets:
            dialect = self.dialect_of(path, sheets)
            if dialect.identity:
                yield dialect.identity
            found = list(self.logs(sheets, dialect, options))
            logs = [each for each in found if not isinstance(each, str)]
            notes = [each for each in found if isinstance(each, str)]
            for number, log in enumerate(logs):

                def progress(share: float, number: int = number) -> None:
                    options.progress((number + share) / len(logs))

                reader = LogReader(*log, dialect, replace(options, progress=progress), sheets)
                for item in reader.read():
                    if not isinstance(item, str):
                        yield item
                    elif item not in notes:
                        notes.append(item)
            if logs:
                yield from notes
            else:
                yield from [*summaries(sheets, options)] or [self.explain(sheets, dialect, options)]

    def read_marks(self, path: Path, kind: str, options: ImportOptions) -> list[Entry]:
        """An entry of this kind for each row of a table, for `mark --table`."""
        with self.open(path) as sheets:
            return read_marks(sheets, kind, options)

    def explain(self, sheets: list[Table], dialect: Dialect, options: ImportOptions) -> str:
        """Why a file has no log. What an option could mend is raised instead."""
        if summary := summary_in(sheets):
            return summary
        for sheet in sheets:
            header = find_header(sheet, dialect, options)
            if header and is_summary(header):
                return _summary(zip(header.headings, header.samples[0], strict=False))
            if header and len(header.samples) > 1 and (header.headings[1:] or any(header.meanings)):
                raise _unrecognized(sheet, header)
        return "No table of times and levels was found; export the meter's log or time history."


def find_logs(sheets: list[Table], dialect: Dialect, options: ImportOptions) -> list[Log]:
    headers = ((sheet, find_header(sheet, dialect, options)) for sheet in sheets)
    return [
        (sheet, each) for sheet, each in headers if each and each.is_log and not is_summary(each)
    ]


def summary_in(sheets: list[Table]) -> str:
    """A sentence about overall levels that stand beside their names, if there are any."""
    return _summary(row for sheet in sheets[:1] for row in sheet.head.values())


def _summary(rows: Iterable[Sequence[str]]) -> str:
    figures: dict[str, str] = {}
    for row in rows:
        if name := _SUMMARY_FIGURES.get(compact(row[0])):
            for value in list(filter(is_number, row[1:]))[:1]:
                if not value.startswith("-99"):
                    figures.setdefault(name, value.removesuffix("dB").strip(" %"))
    # Larson Davis repeats some figures in a table by weighting, whose first column is A.
    figures = {k: v for k, v in figures.items() if f"LA{k[1:]}" not in figures}
    if not figures:
        return ""
    levels = ", ".join(f"{k} {v}{'%' if k == 'dose' else ' dB'}" for k, v in figures.items())
    return f"It has only a summary ({levels}); export the meter's log or time history."


def _unrecognized(sheet: Table, header: Header) -> Unsettled:
    if not header.having(Role.VALUE):
        return unknown_level(header, sheet.label)
    if header.start:
        return interval_option(
            f"The rows of {sheet.label} have no timestamps; give their length, such as 1s, with "
            "--interval."
        )
    names = listing((f"'{header.name(k)[:80]}'" for k in range(len(header.headings))), 8)
    return start_option(
        f"{sheet.label} has no timestamps among its columns {names}. Name them with --column "
        "HEADING=time, or give the time of the first row with --start."
    )
