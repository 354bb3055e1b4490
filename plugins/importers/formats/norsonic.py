"""Norsonic Nor145 workbooks. Written from a description: no real file has been tried."""

from collections.abc import Iterator
from pathlib import Path

from railnoised import Identity, ImportOptions
from railnoised_plugins.importers.tables import Dialect, Table
from railnoised_plugins.importers.tables.importer import Log, TableImporter, find_logs, preview


class Norsonic(TableImporter):
    """Norsonic Nor145 workbooks (from a description; untried on real files)."""

    signature = r"^sheet:.*Global.*\n(sheet:.*\n)*sheet:.*Prof|^[\t;,]{2}Markers\W+L\w+ \[dB\]"
    dialect = Dialect(
        identity=Identity(maker="Norsonic"),
        stamp="start",
        day_first=True,
        notes=("This format is known only from a description; compare a level with the meter's.",),
    )

    def recognises(self, path: Path, head: bytes) -> float:
        # Sheet names are cut to 31 characters, which can cost them their last word.
        text = preview(path, head)
        cut = text.count("sheet:") > 2 and "\tMarkers\t" in text and "LAeq [dB]" in text
        return 0.8 if cut else super().recognises(path, head)

    def logs(
        self, sheets: list[Table], dialect: Dialect, options: ImportOptions
    ) -> Iterator[Log | str]:
        """Each measurement has a profile of its own, the only sheets with markers."""
        logs = find_logs(sheets, dialect, options)
        profiles = [log for log in logs if "Markers" in log[1].headings or "Prof" in log[0].name]
        yield from sorted(profiles, key=lambda log: log[1].sample(1)[:1])
