"""Extech HD600: a title, and then a date, a time, a spot reading and its unit on each line."""

import re
from dataclasses import replace
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter


class Extech(TableImporter):
    """Extech HD600 logs."""

    signature = r"HD600 DATA LOGGER"
    dialect = Dialect(
        identity=Identity(maker="Extech", model="HD600"), stamp="start", day_first=True
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        """The timestamps have whole seconds, so only the title shows a faster rate."""
        titles = " ".join(" ".join(row) for row in sheets[0].head.values())
        rates = {float(each) for each in re.findall(r"SamplingRate: ?(\d+\.?\d*)", titles)}
        is_fast = len(rates) == 1 and 0 < max(rates) < 1
        return replace(self.dialect, interval=max(rates) if is_fast else None)
