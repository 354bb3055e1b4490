"""01dB Fusion CSV. Written from a description: no real file has been tried."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter


class Fusion(TableImporter):
    """01dB Fusion CSV files (from a description; untried on real files)."""

    signature = r"\A\W*(FUSION|DUO|CUBE)\W.*\n\W*Time\W"
    dialect = Dialect(
        notes=("This format is known only from a description; compare a level with the meter's.",)
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        """The first line names the meter and ends with the day; the rows have only the time."""
        model, serial, *rest = [*next(iter(sheets[0].head.values())), ""]
        day = None
        if found := re.search(r"(\d{4})/(\d\d)/(\d\d)", " ".join(rest)):
            with suppress(ValueError):
                day = date(*map(int, found.groups()))
        identity = Identity(maker="01dB", model=model, serial=serial)
        return replace(self.dialect, identity=identity, date=day)
