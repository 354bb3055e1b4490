"""Turning the rows of the table `marks` into entries, which is slow for thousands of them."""

import hashlib
import json
import marshal
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from sys import intern
from typing import Any
from weakref import WeakValueDictionary

from railnoised.model.sheet import Entry

_IDS_PER_RUN = 500


def entries(rows: Iterable[tuple[Any, ...]]) -> list[Entry]:
    return [
        Entry(
            _shared(kind),
            start,
            end,
            level=level,
            note=_shared(note),
            void=void,
            instrument=_shared(source),
            facts={intern(key): _shared(each) for key, each in {**json.loads(facts)}.items()},
            author=_shared(author),
            id=number,
            made=made,
            amends=amends,
        )
        for number, made, author, amends, kind, source, start, end, level, note, void, facts in rows
    ]


def _shared(value: Any) -> Any:
    """Thousands of marks say the same few words."""
    return _first(value) if isinstance(value, str) and len(value) < 200 else value


@lru_cache(maxsize=256)
def _first(text: str) -> str:
    return text


class _Run(list[Entry]):
    """The entries of neighboring ids, as a list that can be referred to weakly."""


_runs: WeakValueDictionary[bytes, _Run] = WeakValueDictionary()


def kept_entries(rows: Iterable[tuple[Any, ...]], path: Path, amended: bool) -> list[Entry]:
    """The same as `entries`, with the objects of earlier calls wherever the rows are the same.

    They are found by their content, so a mark that was altered, or altered and then put back, is
    always given as it now stands.
    """
    runs = []
    for _, group in groupby(rows, lambda row: row[0] // _IDS_PER_RUN):
        own = list(group)
        key = hashlib.sha256(marshal.dumps(own, 2)).digest()  # version 2 goes by values alone
        if (run := _runs.get(key)) is None:
            run = _runs[key] = _Run(entries(own))
        runs.append(run)
    _in_use(path, amended)[:] = runs
    return [entry for run in runs for entry in run]


@lru_cache(maxsize=4)
def _in_use(path: Path, amended: bool) -> list[_Run]:
    """What keeps the runs of the latest calls alive."""
    return []
