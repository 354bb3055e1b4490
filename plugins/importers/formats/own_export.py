"""What `railnoised export` writes, as CSV or JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from railnoised import InputError, find_quantity
from railnoised_plugins.importers.tables import limits
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import CHUNK_CHARACTERS, Chunks, Table
from railnoised_plugins.importers.tables.files.text import decoded, encoding_of
from railnoised_plugins.importers.tables.importer import TableImporter
from railnoised_plugins.importers.tables.syntax.headings import Meaning, Role

_FIXED = {"time": Role.START, "duration": Role.DURATION, "seconds": Role.MEASURED}
_FIXED |= {"flags": Role.FLAGS}
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")


class OwnExport(TableImporter):
    """The CSV and JSON of `railnoised export`."""

    signature = (
        r"\A\W*time\W+duration\W+seconds\W.*\bflags\W*$"
        r'|\A[\s\[]*\{(?=[^}]*"time"\s*:)(?=[^}]*"duration"\s*:)(?=[^}]*"seconds"\s*:)'
    )

    def open(self, path: Path) -> AbstractContextManager[list[Table]]:
        with path.open("rb") as file:
            head = file.read(4096)
        if decoded(head).lstrip().startswith(("[", "{")):
            return nullcontext([_JsonSheet(path, encoding_of(head))])
        return super().open(path)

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


class _JsonSheet(Table):
    """A list of objects as a table, read one object at a time."""

    def __init__(self, path: Path, encoding: str) -> None:
        self._path, self._encoding, self.label = path, encoding, path.name
        self._done = 0

    def chunks(self) -> Chunks:
        size = self._path.stat().st_size
        for cells in self.gathered(self._rows()):
            yield cells, min(self._done / size, 1)

    def _rows(self) -> Iterator[list[str]]:
        names: dict[str, None] = {}
        for number, row in enumerate(self._objects(), 1):
            if not names:
                yield list(names := dict.fromkeys(row))
            if extra := row.keys() - names.keys():
                raise InputError(
                    f"Row {number} of {self.label} has the key '{min(extra)}', which the first "
                    "lacks; give every row the same keys."
                )
            yield [_cell(row.get(name)) for name in names]

    def _objects(self) -> Iterator[dict[str, Any]]:
        decoder, text, self._done = json.JSONDecoder(), "", 0
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            while more := file.read(CHUNK_CHARACTERS):
                text, at, self._done = text + more, 0, self._done + len(more)
                while (gap := _BETWEEN_OBJECTS.match(text, at)) and (at := gap.end()) < len(text):
                    try:
                        row, end = decoder.raw_decode(text, at)
                    except (ValueError, RecursionError):
                        break
                    if not isinstance(row, dict):
                        break
                    yield row
                    at = end
                if len(text := text[at:]) > limits.LINE_CHARACTERS:
                    break
        if text:
            raise InputError(f"{self.label} is not valid JSON at '{text[:40]}'; export it again.")


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "" if value is None else str(value)
