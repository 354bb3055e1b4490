"""Tables that a person or a spreadsheet made."""

import re
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from railnoised import InputError
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.importer import TableImporter, preview

_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_WEIGHTING = re.compile(r"(?im)(?:^|freq\w*\W+)weight\w*[ \t:=]+(?:db\W?)?((?-i:[ABCZ]))\b")


class PlainTable(TableImporter):
    """Any text or xlsx table with a time column and levels or weather."""

    dialect = Dialect(repeats_quantities=False)

    def recognises(self, path: Path, head: bytes) -> float:
        # The last resort for all text, since it can best say what a file lacks.
        return 0.1 if head.startswith(_OLD_OFFICE_MARK) or preview(path, head) else 0.0

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        """A title line such as `Frequency weighting: C` settles what the headings leave open."""
        lines = [" ".join(row[:4]).lstrip("# ") for each in sheets for row in each.head.values()]
        stated = set(_WEIGHTING.findall("\n".join(lines)))
        return replace(self.dialect, weighting=stated.pop() if len(stated) == 1 else "")

    def open(self, path: Path) -> AbstractContextManager[list[Table]]:
        with path.open("rb") as file:
            if file.read(len(_OLD_OFFICE_MARK)) == _OLD_OFFICE_MARK:
                raise InputError(
                    f"{path.name} is an old or password-protected Office file; save it as xlsx "
                    "or CSV, without a password."
                )
        return super().open(path)
