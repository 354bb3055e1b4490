"""NVSPL, the hourly files of the US National Park Service."""

from dataclasses import replace
from pathlib import Path

from railnoised import Identity, parse_zone
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter


class Nvspl(TableImporter):
    """National Park Service NVSPL files."""

    signature = r"\A\W*SiteID\W+STime\W"
    dialect = Dialect(
        stamp="start",
        interval=1,
        zero_is_unused=True,
        rewrites={
            "^H15p8$": "H16",
            r"^H(\d+)p(\d)$": r"H\1.\2",
            r"^H([\d.]+)$": r"LZeq \1 Hz",
            "^STime$": "time",
            "^db([AC])$": r"L\1eq",
            "^dbF$": "LZeq",
            "^WindSpeed$": "wind speed m/s",
            "^TempOut$": "temperature C",
        },
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        rows = [*sheets[0].head.values(), []]
        first = dict(zip(rows[0], rows[1], strict=False))
        in_utc = first.get("GPSTimeAdjustment", "").upper() in ("GMT", "UTC")
        return replace(
            self.dialect,
            identity=Identity(model="NVSPL", serial=first.get("SiteID", "")),
            zone=parse_zone("UTC") if in_utc else None,
        )
