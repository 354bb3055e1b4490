"""Svantek: CSV converted from the meter's file, and the tables of SvanPC++."""

import re
from dataclasses import replace
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter
from railnoised_plugins.importers.tables.syntax.headings import Role


class Svantek(TableImporter):
    """Svantek CSV files and SvanPC++ tables."""

    signature = r"\((TH|SR|Ch\d, ?P\d)\) ?\[dB\]|\bP\d \([ACZ], (Lin|Fast|Slow|Imp)"
    dialect = Dialect(
        day_first=True,
        # The converter puts another level under LAV.
        rewrites={r"^LAV\(SR\)": "misplaced", r"\((TH|SR|SPL|Ch\d, ?P\d)\)": " "},
        roles={"measuretime": Role.DURATION, "elapsedtime": Role.DURATION}
        | {"elapsedtimehhmmss": Role.DURATION},
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        top = [cell for row in list(sheets[0].head.values())[:8] for cell in row[:3]]
        serial, model = (
            re.search(rf"{key}: *([\w-]+)", "\n".join(top)) for key in ("Serial", "Meter")
        )
        identity = Identity(
            maker="Svantek", model=model[1] if model else "", serial=serial[1] if serial else ""
        )
        ignored = _shifted_columns(list(sheets[0].head.values()))
        note = "Some profiles have their values under the wrong headings, and were not read."
        return replace(
            self.dialect,
            identity=identity,
            # SvanPC++ numbers its rows, and timestamps either edge as its user chooses.
            stamp=None if "No." in top else "start",
            ignored=ignored,
            notes=(note,) if ignored else (),
        )


def _shifted_columns(rows: list[list[str]]) -> frozenset[int]:
    """The converter misplaces the later profiles of a summary, which puts 0.0 under a level."""
    for at, profiles in enumerate(rows[:8]):
        if "measure_time" in profiles and len(rows) > at + 3:
            columns = {
                column: (profile[:2], value)
                for column, (profile, name, value) in enumerate(
                    zip(profiles, rows[at + 1], rows[at + 3], strict=False)
                )
                if re.match(r"P\d", profile) and re.match(r"L[ABCZ]", name)
            }
            shifted = {
                profile for profile, value in columns.values() if value in ("0", "0.0", "0,0")
            }
            return frozenset(k for k, (profile, _) in columns.items() if profile in shifted)
    return frozenset()
