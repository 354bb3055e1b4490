"""Larson Davis G4: a workbook, or one CSV file for each of its sheets."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from railnoised import Identity, ImportOptions
from railnoised_plugins.importers.tables import Dialect, Table
from railnoised_plugins.importers.tables.importer import Log, TableImporter, find_logs, summary_in
from railnoised_plugins.importers.tables.syntax.headings import Role

_SETTINGS = re.compile(r"Preamp|Microphone|Detector|\w+ Weight$|(Pre-|Post-)?Calibration")


class LarsonDavis(TableImporter):
    """Larson Davis G4 workbooks and CSV files."""

    signature = (
        r"^sheet:Session Log$|\A\W*(Record #\W+)?Record Type\W+Date"
        r"|\A\W*(SoundExpert|Spartan) \w+ (Summary|Session Log|Settings)"
    )
    dialect = Dialect(
        stamp="start",
        day_first=False,
        rewrites={r"peak \(max\)": "peak", "^OBA OVLD$": "overload"},
        roles={"recordtype": Role.RECORD_TYPE, "runduration": Role.DURATION}
        | {"runtime": Role.MEASURED, "pause": Role.IGNORE},
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        about: dict[str, list[str]] = {}
        for sheet in (each for each in sheets if each.name in ("Summary", "Settings")):
            for name, *values in sheet.head.values():
                about.setdefault(name, [value for value in values if value])
        model, serial, *_ = [*about.get("Meter", []), "", ""]
        if not about and (named := re.match(r"(\d{3}[A-Z]*|LxT\w*?)[ _]0*(\d+)-\d", path.name)):
            model, serial = named.groups()  # all that a sheet saved as CSV tells of its meter
        identity = Identity(
            maker="Larson Davis",
            model=model or " ".join(about.get("Model", [])),
            serial=serial or " ".join(about.get("Serial Number", [])),
            firmware=" ".join(about.get("Firmware Version", [])),
            settings={
                name: " ".join(values)
                for name, values in about.items()
                if values and _SETTINGS.match(name)
            },
        )
        return replace(self.dialect, identity=identity)

    def logs(
        self, sheets: list[Table], dialect: Dialect, options: ImportOptions
    ) -> Iterator[Log | str]:
        named = {sheet.name: sheet for sheet in sheets}
        if history := named.get("Time History") or named.get(""):
            yield from find_logs([history], dialect, options)
        elif history := named.get("Measurement History"):
            # With one row it only repeats the summary.
            yield from (log for log in find_logs([history], dialect, options) if log[1].samples[1:])

    def explain(self, sheets: list[Table], dialect: Dialect, options: ImportOptions) -> str:
        return summary_in(sheets) or "Export the meter's Time History."
