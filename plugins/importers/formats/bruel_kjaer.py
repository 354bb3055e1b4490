"""Brüel & Kjær 2250 and 2270: logged data as text."""

import re
from dataclasses import replace
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter
from railnoised_plugins.importers.tables.syntax.headings import Meaning, Role
from railnoised_plugins.importers.tables.syntax.timestamps import is_written_stamp

# The other columns that hold only 0 and 1.
_NOT_MARKERS = re.compile(
    "(?i)Project Name|Sound|Comment|Note|Image|Attachment|Time|.*Overload.*|Underrange"
)


class BruelKjaer(TableImporter):
    """Brüel & Kjær 2250 logs exported as text."""

    signature = r"\A(?=.*Project Name).*Start Time"
    dialect = Dialect(
        identity=Identity(maker="Brüel & Kjær"),
        stamp="start",
        day_first=True,
        roles={"elapsedtime": Role.DURATION, "time": Role.IGNORE},
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        """Markers have the user's own names, so they are known by their values."""
        headings, *rows = sheets[0].head.values()
        rows = [row for row in rows if any(map(is_written_stamp, row[:5]))][:50]
        markers = {
            heading: Meaning(Role.MARKER_SWITCH)
            for column, heading in enumerate(headings)
            if rows
            and not _NOT_MARKERS.fullmatch(heading)
            and all(row[column] in ("0", "1") for row in rows if column < len(row))
        }
        return replace(self.dialect, meanings=markers)
