"""A new, sealed record of a span, an instrument or an employee."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.model.names import applies_to
from railnoised.model.span import Span
from railnoised.operations.copying import selection
from railnoised.operations.copying.copy import Advance, Copied, Editor, copy, keep_faults, origin
from railnoised.operations.copying.employee import Employee
from railnoised.operations.copying.redating import RedatedSource
from railnoised.operations.copying.source import Source, one_commit
from railnoised.record.copies import scope
from railnoised.record.copies.backup import new_record
from railnoised.record.reader import Record
from railnoised.record.rows.row_table import ALL_TIME


def extract(
    path: Path,
    target: Path,
    edges_in: Callable[[tzinfo], scope.Edges],
    advance: Advance,
    *,
    instrument: str | None = None,
    employee: str | None = None,
    redate: bool = False,
) -> Copied:
    """`edges_in` gives `--from` and `--to`, given the station's zone."""
    with one_commit(path) as record, new_record(target, like=path) as writer:
        source = RedatedSource(record) if redate else Source(record)
        edges = edges_in(source.zone)
        span = Span(
            *(all_time if at is None else at for at, all_time in zip(edges, ALL_TIME, strict=True))
        )
        editor, name = Editor(), source.name
        selection.instruments_for(source, instrument)  # refuses an unknown one
        if employee is not None:
            editor = person = Employee(source, employee, span, instrument)
            chosen, name, edges = person.selection(), person.text(name), (None, None)
        elif span == ALL_TIME and instrument is None:
            chosen = selection.everything(source)
        else:
            chosen = selection.bearing_on(source, span, instrument)
        writer.describe(name, source.zone.key)
        copied = copy(source, chosen, writer, advance, editor)
        copied.check(source, span)
        if employee is None and span != ALL_TIME and not copied.damage:
            _refuse_empty(writer.record, span, instrument)
        copied.notes += source.notes if isinstance(source, RedatedSource) else []
        keep_faults(copied, writer, editor)
        if employee is None and not any(part.instrument is None for part in copied.damage):
            with suppress(sqlite3.DatabaseError):
                edges = scope.completed(record, *edges)
        data = origin(source) | {"instrument": instrument, "employee": employee, "redated": redate}
        data["scope"] = scope.described(writer.record, edges)
        message = f"Extracted from {path.name}, whose chain value was {data['chain']}."
        event = Event("extract", time.time(), message, data=data)
        writer.add_event(editor.event(event) or event)
    return copied


def _refuse_empty(copied: Record, span: Span, instrument: str | None) -> None:
    names = [name for name in copied.instruments() if applies_to(instrument, name)]
    starts = [copied.next_row(name, span.start) for name in names]
    starts += [m.start for m in copied.marks() if m.start is not None and m.start >= span.start]
    if not any(start is not None and start < span.end for start in starts):
        raise InputError("The record has no rows or marks in that span; check --from and --to.")
