"""What `railnoised export` writes, as CSV, JSON or a workbook."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from railnoised import Combine, InputError, Quantity, find_quantity
from railnoised_plugins.importers.tables import Dialect, TableImporter
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.syntax.headings import Meaning, Role

_FIXED = {"time": Role.START, "duration": Role.DURATION, "seconds": Role.MEASURED}
_FIXED |= {"flags": Role.FLAGS}
_UNITS = "_units"
_DECLARATION = re.compile(rf"([\w.]+) \[([^]]*)\] \(({'|'.join(Combine)}) (\d) (\S+) (\S+)\)")


class OwnExport(TableImporter):
    """The CSV, JSON and workbook of `railnoised export`."""

    signature = (
        r"\A\W*time\W+duration\W+seconds\W.*\bflags(\W+_units)?\W*$"
        r"|^time\tduration\tseconds\t.*\t_utc_offset_hours\tflags\b"
        r'|\A[\s\[]*\{(?=[^}]*"time"\s*:)(?=[^}]*"duration"\s*:)(?=[^}]*"seconds"\s*:)'
    )

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        dialect = Dialect(verbatim=True, roles=_FIXED)
        headings, *rows = [*sheets[0].head.values()] or [[]]
        declared = _declared(rows[0]) if rows and _UNITS in headings else {}
        meanings, unknown = dict.fromkeys((_UNITS, "_utc_offset_hours"), Meaning(Role.IGNORE)), []
        for name in headings:
            if name in declared:
                meanings[name] = Meaning(Role.VALUE, name, declared=declared[name])
                continue
            try:
                meanings[name] = Meaning(Role.VALUE, find_quantity(name).name)
            except InputError:
                if re.fullmatch(r"[A-Za-z][\w.]*", name) and not dialect.meaning(name):
                    meanings[name] = Meaning(Role.VALUE, name)
                    unknown.append(name)
        note = f"An export does not say how {', '.join(unknown)} combines; the mean was assumed."
        return replace(dialect, meanings=meanings, notes=(note,) if unknown else ())


def _declared(first_row: list[str]) -> dict[str, Quantity]:
    try:
        return {
            name: Quantity(
                name, unquote(unit), Combine(how), int(places), (float(low), float(high))
            )
            for name, unit, how, places, low, high in _DECLARATION.findall(" ".join(first_row))
        }
    except ValueError:
        raise InputError(f"The column {_UNITS} cannot be read; export the rows again.") from None
