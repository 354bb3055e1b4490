"""JSON as a table: a list of objects, or an object of lists that run side by side."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from railnoised import InputError
from railnoised_plugins.importers.tables.files import limits
from railnoised_plugins.importers.tables.files.sheets import (
    CHUNK_CHARACTERS,
    Chunks,
    Table,
    gathered,
)

_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
BEGINNING = re.compile(r'\s*(\[\s*)?\{\s*"')


class JsonSheet(Table):
    """A table of JSON objects, which are read one at a time."""

    def __init__(self, path: Path, encoding: str) -> None:
        self._path, self._encoding, self.label = path, encoding, path.name
        self._done = 0

    def chunks(self) -> Chunks:
        size = self._path.stat().st_size
        for cells in gathered(self, self._rows()):
            yield cells, min(self._done / size, 1)

    def _rows(self) -> Iterator[list[str]]:
        names: dict[str, None] = {}
        objects = self._objects()
        first = list(islice(objects, 2))
        rows = _unpacked(first[0], self.label) if len(first) == 1 else chain(first, objects)
        for number, row in enumerate(rows, 1):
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
            raise InputError(
                f"{self.label} is not valid JSON at '{text[:40]}', or has an object of over "
                f"{limits.LINE_CHARACTERS:,} characters there; export it again, or as CSV."
            )


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "" if value is None else str(value)


def _unpacked(whole: dict[str, Any], label: str) -> Iterator[dict[str, Any]]:
    """The rows that a lone object holds, or the object itself."""
    lists = {key: value for key, value in whole.items() if isinstance(value, list) and value}
    tables = [each for each in lists.values() if all(isinstance(row, dict) for row in each)]
    if len(tables) == 1:
        yield from tables[0]
    elif len(lists) > 1 and not tables:
        if len({len(each) for each in lists.values()}) > 1:
            raise InputError(f"The lists in {label} differ in length; save it as a CSV table.")
        rows = zip(*lists.values(), strict=True)
        yield from (dict(zip(lists, row, strict=True)) for row in rows)
    elif tables or any(isinstance(value, dict) for value in whole.values()):
        raise InputError(f"The JSON in {label} is of a shape that is not read; save it as CSV.")
    else:
        yield whole
