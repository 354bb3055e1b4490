"""Making the rows of a table ready to store as marks."""

import time
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import tzinfo

from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.operations.field_log.store import content
from railnoised.operations.field_log.validation import (
    prepared,
    refuse_empty,
    refuse_outside,
    refuse_overlapping,
)
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record

_MOST_NAMED = 10


def prepared_rows(
    record: Record, rows: Sequence[Entry], registry: Registry, zone: tzinfo
) -> list[Entry]:
    """The rows that the record lacks. One refusal names every bad row, to mend them at once."""
    stored, now = record.marks(amended=True), time.time()
    known = set(map(content, stored))
    undated = {content(replace(each, start=None, end=None)) for each in stored}
    fresh: dict[Hashable, Entry] = {}
    problems = []
    for row in rows:
        try:
            if row.start is None and row.kind != "equipment":
                raise row.error("has no start; give one.")
            refuse_empty(row)
            mark = prepared(record, row, registry, overlaps=False)
            # Equipment that was stored "from now on" has a start that its row lacks.
            always = content(replace(mark, start=None)) if row.start is None else None
            if (key := content(mark)) not in known and always not in undated:
                refuse_outside(record, mark, zone, now)
                fresh.setdefault(key, mark)
        except InputError as error:
            named = str(error).startswith(row.origin)
            problems.append(str(error) if named else f"{row.origin}: {error}")
    if problems:
        more = len(problems) - _MOST_NAMED
        ending = f"{more:,} more rows have errors, and nothing" if more > 0 else "Nothing"
        raise InputError(" ".join([*problems[:_MOST_NAMED], f"{ending} was stored."]))
    refuse_overlapping(record, list(fresh.values()))
    return list(fresh.values())
