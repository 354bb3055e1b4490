"""What was wrong with the record that data was copied from, which a new seal must not hide."""

import json
import sqlite3
from typing import Any

from railnoised.model.measurements.reading import Event
from railnoised.model.span import Span
from railnoised.record.reads import Reads, timestamps
from railnoised.record.verifying.outcome import Outcome, Part
from railnoised.record.verifying.ownership import joined, within

KIND = "source-fault"
_PREFIX = "Copied from a record with this fault: "


def fault_event(part: Part, now: float, **data: Any) -> Event:
    """The event that keeps a fault of the source in a copy.

    `unsealed_at_mark` is for a part that only lacked its seal, and gives the copy's newest mark.
    `harmless` is for damage that changes no verdict, such as a missing trigger.
    """
    message = _PREFIX + part.message.removeprefix(_PREFIX)
    data |= {"kind": part.kind, "span": part.span if part.instrument else None}
    return Event(KIND, now, message, instrument=part.instrument, data=data)


def is_inherited(part: Part) -> bool:
    return part.table == KIND


def check_inherited(connection: sqlite3.Connection, outcome: Outcome, reads: Reads | None) -> None:
    """With `reads`, only the faults that bear on a verdict from those rows."""
    with outcome.reading("entries", "The faults of the record's sources"):
        (last_mark,) = connection.execute("SELECT ifnull(max(id), 0) FROM marks").fetchone()
        query = "SELECT instrument, message, data FROM events WHERE kind = ? ORDER BY id"
        for instrument, message, text in connection.execute(query, [KIND]).fetchall():
            data = dict(json.loads(text))
            span = Span(*data["span"]) if data.get("span") else None
            part = Part(data.get("kind", "entries"), message, instrument, span, table=KIND)
            if reads and (data.get("harmless") or not _was_read(part, reads)):
                continue
            if "unsealed_at_mark" not in data:
                outcome.damage.append(part)
            elif last_mark <= data["unsealed_at_mark"]:  # a later mark vouches for it
                outcome.unsealed.append(part)


def _was_read(part: Part, reads: Reads) -> bool:
    if part.instrument is None:
        return True
    if part.span is None:
        return part.instrument in reads.rows
    totals = map(timestamps, reads.rollups.get(part.instrument, ()))
    first, last = timestamps(part.span)
    return bool(within(joined([*reads.rows.get(part.instrument, ()), *totals]), first, last + 1))
