"""Tables that a person or a spreadsheet made."""

import re
from dataclasses import replace
from pathlib import Path

from railnoised_plugins.importers.tables import Dialect, Table
from railnoised_plugins.importers.tables.importer import TableImporter, preview

_WEIGHTING = re.compile(r"(?im)(?:^|freq\w*\W+)weight\w*[ \t:=]+(?:db\W?)?((?-i:[ABCZ]))\b")


class PlainTable(TableImporter):
    """Any table in text, JSON or a workbook, with a time column and levels or weather."""

    dialect = Dialect(repeats_quantities=False)

    def recognises(self, path: Path, head: bytes) -> float:
        # The last resort for all text, since it can best say what a file lacks.
        return 0.1 if preview(path, head) else 0.0

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        """A title line such as `Frequency weighting: C` settles what the headings leave open."""
        lines = [" ".join(row[:4]).lstrip("# ") for each in sheets for row in each.head.values()]
        stated = set(_WEIGHTING.findall("\n".join(lines)))
        return replace(self.dialect, weighting=stated.pop() if len(stated) == 1 else "")
