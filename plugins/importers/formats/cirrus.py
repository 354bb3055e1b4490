"""Cirrus NoiseTools: CSV with every cell quoted, in the computer's locale."""

from dataclasses import replace
from pathlib import Path

from railnoised import Identity
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter


class Cirrus(TableImporter):
    """Cirrus NoiseTools CSV files."""

    signature = (
        r'\A"Date"[;,]"Time"[;,].*(?-i:"L[ACZ]([FSI]Max|Peak|eqI)"|Hz3")'
        r'|\A"Type"[;,]"Value"\n"Time"'
    )
    dialect = Dialect(
        identity=Identity(maker="Cirrus Research"),
        stamp="start",
        rewrites={r"^([\d.,]+k?Hz)$": r"1/1 \1", r"Hz3$": "Hz"},
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        # Locales with a decimal comma put the day first; those with a point differ.
        return replace(self.dialect, day_first=sheets[0].separator == ";" or None)
