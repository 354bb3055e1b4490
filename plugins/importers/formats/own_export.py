"""What `railnoised export` writes, as CSV or JSON."""

import re
from dataclasses import replace
from pathlib import Path

from railnoised import InputError, find_quantity
from railnoised_plugins.importers.tables import Dialect, TableImporter
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.syntax.headings import Meaning, Role

_FIXED = {"time": Role.START, "duration": Role.DURATION, "seconds": Role.MEASURED}
_FIXED |= {"flags": Role.FLAGS}


class OwnExport(TableImporter):
    """The CSV and JSON of `railnoised export`."""

    signature = (
        r"\A\W*time\W+duration\W+seconds\W.*\bflags\W*$"
        r'|\A[\s\[]*\{(?=[^}]*"time"\s*:)(?=[^}]*"duration"\s*:)(?=[^}]*"seconds"\s*:)'
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        dialect = Dialect(verbatim=True, roles=_FIXED)
        meanings, unknown = {}, []
        for name in next(iter(sheets[0].head.values()), []):
            try:
                meanings[name] = Meaning(Role.VALUE, find_quantity(name).name)
            except InputError:
                if re.fullmatch(r"[A-Za-z][\w.]*", name) and not dialect.meaning(name):
                    meanings[name] = Meaning(Role.VALUE, name)
                    unknown.append(name)
        note = f"An export does not say how {', '.join(unknown)} combines; the mean was assumed."
        return replace(dialect, meanings=meanings, notes=(note,) if unknown else ())
