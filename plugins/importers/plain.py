"""A table with a time column and level columns."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from railnoised import Imported, Importer, ImportOptions, InputError, Series, find_quantity


class PlainTable(Importer):
    """A table with a time column and level columns."""

    def recognises(self, path: Path, head: bytes) -> float:
        return 0.1 if b"\0" not in head and b"," in head else 0.0

    def read(self, path: Path, options: ImportOptions) -> Iterator[Imported]:
        zone = options.timezone or options.default_zone
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            headings, *rows = (row for row in csv.reader(file) if row)
        names = [
            "LAeq" if re.fullmatch(r"\s*leq db -a\s*", each, re.I) else each.strip()
            for each in headings
        ]
        try:
            moments = (datetime.fromisoformat(row[0]) for row in rows)
            start = np.array(
                [each.replace(tzinfo=each.tzinfo or zone).timestamp() for each in moments]
            )
            values = {
                find_quantity(name).name: [float(row[index] or "nan") for row in rows]
                for index, name in enumerate(names)
                if index
            }
        except (ValueError, IndexError) as error:
            raise InputError(f"{path.name} is not a table of times and levels: {error}.") from None
        finer = [replace(find_quantity(name), decimals=3) for name in values]
        step = options.interval or float(np.median(np.diff(start)))
        yield Series.of(start, step, values, declared=finer)
