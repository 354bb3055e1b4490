"""Starting a record afresh, once a copy of it has been put aside.

The file stays where it is, and its contents are replaced in one transaction. So a crash leaves
either the old record or the new one, and no reader is left holding another file.
"""

import json
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.copying import selection
from railnoised.operations.copying.copy import Copied, Editor, copy, keep_faults
from railnoised.operations.copying.selection import Selection
from railnoised.operations.copying.source import Source, one_commit
from railnoised.record.copies import scope
from railnoised.record.copies.bearing import with_amendments
from railnoised.record.copies.merger import Merger
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.record.seals import Seal
from railnoised.record.writer import RecordWriter

DELIVERED = "delivered_seal"
"""The key under which an output's cursor may name the newest seal that it has caught up with."""

_OUTPUT, _FOLLOWER = "output:", "rows of output:"


@dataclass
class Successor:
    """The record that will follow an archived one. It lacks what was written after `seal`."""

    writer: RecordWriter
    seal: Seal
    archive: str
    start: float | None
    kept: Copied


def refuse_unless_archivable(record: Record) -> None:
    if record.state("collector") is not None:
        raise InputError(
            f"{record.path} is a collector's record, which would be filled again; use `railnoised "
            "extract`, or give the collector another folder."
        )


@contextmanager
def prepared(
    path: Path, chain: str, archive: str, outputs: Collection[str] | None = None
) -> Iterator[Successor]:
    """The bulk of the work, which needs no pause in logging.

    `chain` is the archive's newest chain value. `outputs` are those in use, if that is known.
    """
    real = path.resolve()
    with tempfile.TemporaryDirectory(prefix=f".{real.name}.importing-", dir=real.parent) as folder:
        with Record(path) as old:  # SQLite copies over a record only from pages of its own size
            (page_size,) = old._connection.execute("PRAGMA page_size").fetchone()
        writer = RecordWriter(Path(folder, real.name), _page_size=page_size)
        try:
            with one_commit(path) as record, writer.transaction():
                successor = _begun(record, writer, chain, archive, outputs)
            yield successor
        finally:
            writer.close(finish=False)


def take_over(successor: Successor, old: RecordWriter) -> dict[str, Any]:
    """Add what has been written meanwhile, and make the successor the record."""
    new, seal, kept = successor.writer, successor.seal, successor.kept
    with new.transaction():
        source = Source(old.record)
        late = _written_after(source, seal.id)
        kept.rows += copy(source, late, new).rows
        keep_faults(kept, new)
        for key, text in old._connection.execute("SELECT key, value FROM state").fetchall():
            if key.startswith(_FOLLOWER):
                new.save_state(key, _follower(old.record, json.loads(text), new))
            elif not key.startswith(_OUTPUT):  # those count the old record's entries
                new.save_state(key, json.loads(text))
        data = {"source": successor.archive, "seal": seal.id, "chain": seal.chain}
        data["scope"] = scope.described(new.record, (successor.start, None))
        message = f"The earlier record is {successor.archive}, whose chain value is {seal.chain}."
        new.describe(source.name, source.zone.key)
        new.add_event(Event("archive", time.time(), message, data=data))
        new.roll_up()
        new.seal()
    old._become(new)
    return {"rows": kept.rows, "start": successor.start, "notes": kept.notes}


def _begun(
    record: Record, writer: RecordWriter, chain: str, archive: str, outputs: Collection[str] | None
) -> Successor:
    refuse_unless_archivable(record)
    found = record._connection.execute("SELECT id FROM seals WHERE chain = ?", [chain]).fetchone()
    if not found:
        raise InputError(f"{archive} is not a copy of this record as it is now; archive it again.")
    (seal,) = record.seals(after=found[0] - 1, limit=1)
    source = Source(record)
    ends = [extent.end for name in source.tables if (extent := source.extent(name))]
    # The night or the workday in progress began within the last day.
    start = float((min(max(ends, default=0), time.time()) - DAY) // 3600 * 3600)
    span = Span(start, ALL_TIME.end)
    recent = selection.bearing_on(source, span)
    delivered = _delivered(record, seal, outputs)
    late = _written_after(source, min([seal.id, *delivered.values()]))
    notes = [
        f"What the output {name} has not delivered yet is kept too."
        for name, through in delivered.items()
        if any(
            spans and spans[0].start < start
            for spans in _written_after(source, through).rows.values()
        )
    ]
    if outputs is None:  # a running daemon has seen that they are delivering
        notes += [
            f"The output {key.removeprefix(_OUTPUT)} does not say how far it has come, so only "
            "the archive has any older data that it had yet to deliver."
            for key, text in record._connection.execute("SELECT key, value FROM state").fetchall()
            if key.startswith(_OUTPUT) and isinstance(cursor := json.loads(text), dict)
            if DELIVERED not in cursor
        ]
    rows = {name: merged([*spans, *late.rows[name]]) for name, spans in recent.rows.items()}
    marks = with_amendments(source.marks, [*recent.marks, *late.marks])
    chosen = Selection(rows, marks, recent.reach, late.events_after)
    writer.describe(source.name, source.zone.key)
    kept = copy(source, chosen, writer, editor=_LastRuns(record, start))
    Merger(writer).add_imports([each[1:] for each in source.imports()])  # none is imported again
    kept.check(source, span)
    # The archive is sealed, and keeps what was wrong with its own triggers and views.
    kept.harmless, kept.notes = [], notes
    if general := [part for part in kept.damage if not part.instrument]:
        raise InputError(
            f"The record is damaged, and a new one would take that over ({general[0].message}). "
            "Stop the daemon, and move the record away instead."
        )
    earlier = any((extent := source.extent(n)) and extent.start < start for n in source.tables)
    return Successor(writer, seal, archive, start if earlier else None, kept)


class _LastRuns(Editor):
    """The editor that leaves the starts and stops of long ago to the archive."""

    def __init__(self, record: Record, start: float) -> None:
        earlier = [e.id or 0 for e in record.events(kinds=["start"]) if e.time <= start - DAY]
        later = [e.id or 0 for e in record.events(kinds=["start"]) if e.time > start - DAY]
        self._first = max((n for n in earlier if n < min(later, default=2**62)), default=0)

    def event(self, event: Event) -> Event | None:
        old = event.kind in selection.RUN_EVENTS and (event.id or 0) < self._first
        return None if old else event


def _delivered(record: Record, seal: Seal, outputs: Collection[str] | None) -> dict[str, int]:
    """For each output, the seal after which something may still have to be sent."""
    found: dict[str, int] = {}
    for key, text in record._connection.execute("SELECT key, value FROM state").fetchall():
        name, cursor = key.removeprefix(_FOLLOWER).removeprefix(_OUTPUT), json.loads(text)
        if name == key or not isinstance(cursor, dict):
            continue
        if outputs is not None and name not in outputs:
            continue
        done = int(cursor.get(DELIVERED, seal.id))
        if key.startswith(_FOLLOWER):
            first = min([cursor["begun"] + 1, *map(int, cursor["unfinished"])])
            query = "SELECT min(id) - 1 FROM seals WHERE subject = 'stretches' AND first_id >= ?"
            (before,) = record._connection.execute(query, [first]).fetchone()
            done = seal.id if before is None else before
        found[name] = min(done, found.get(name, done))
    return found


def _written_after(source: Source, seal: int) -> Selection:
    connection = source.record._connection
    query = "SELECT subject, max(last_id) FROM seals WHERE id <= ? GROUP BY subject"
    sealed = dict(connection.execute(query, [seal]).fetchall())
    found = connection.execute(
        "SELECT instrument, first_t / 1000.0, (last_t + 1) / 1000.0 FROM stretches WHERE id NOT IN "
        "(SELECT first_id FROM seals WHERE subject = 'stretches' AND id <= ?) "
        "UNION ALL SELECT instrument, time, time + 0.001 FROM displaced WHERE id > ?",
        [seal, sealed.get("displaced", 0)],
    ).fetchall()
    rows = {n: merged(Span(a, b) for own, a, b in found if own == n) for n in source.tables}
    marks = [mark for mark in source.marks if (mark.id or 0) > sealed.get("marks", 0)]
    marks = with_amendments(source.marks, marks)
    return Selection(rows, marks, events_after=sealed.get("events", 0), only_later_events=True)


def _follower(old: Record, cursor: dict[str, Any], new: RecordWriter) -> dict[str, Any]:
    """The place among the new record's stretches from which `feed.rows()` misses nothing."""
    new.seal()
    unread: dict[str, int] = {}
    for each in old.stretches(
        after=min([cursor["begun"], *(int(k) - 1 for k in cursor["unfinished"])])
    ):
        read = each.first_t - 1 if each.id > cursor["begun"] else each.last_t
        read = cursor["unfinished"].get(str(each.id), read)
        if read < each.last_t:
            unread[each.instrument] = min(read, unread.get(each.instrument, read))
    stretches = new.record.stretches()
    return {
        "begun": len(stretches),
        "unfinished": {
            str(each.id): max(unread[each.instrument], each.first_t - 1)
            for each in stretches
            if each.last_t > unread.get(each.instrument, each.last_t)
        },
    }
