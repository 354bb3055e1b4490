"""Storing the pass-bys of 67-column files in a record."""

import time
from collections.abc import Iterable
from pathlib import Path

from railnoised import Event, InputError, Record, RecordWriter
from railnoised.commands import store
from railnoised_plugins.analyses.pass_bys.columns import as_line
from railnoised_plugins.analyses.pass_bys.log import read_pass_bys, stored_events
from railnoised_plugins.analyses.pass_bys.pass_by import KIND, PassBy


def import_pass_bys(path: Path, pass_bys: Iterable[PassBy]) -> int:
    """Store those that the record does not have yet, and count them."""
    try:
        writer = RecordWriter(path)
    except InputError:
        if not path.is_file():
            raise
        # A daemon may hold it. That takes one at a time, and a second run finishes a broken one.
        with Record(path) as record:
            events = _new_events(record, pass_bys)
        for event in events:
            store(path, event)
        return len(events)
    with writer, writer.transaction():
        events = _new_events(writer.record, pass_bys)
        for event in events:
            writer.add_event(event)
    return len(events)


def _new_events(record: Record, pass_bys: Iterable[PassBy]) -> list[Event]:
    # A line is known both as it was stored and as the operator has since corrected it.
    held = [PassBy.from_event(event, curves=False) for event in stored_events(record)]
    held += read_pass_bys(record)
    known = {as_line(each) for each in held if None not in (each.vehicle_class, each.result.level)}
    new = {line: each for each in pass_bys if (line := as_line(each)) not in known}
    now = time.time()
    return [
        Event(KIND, now, f"Pass-by from {each.origin['file']}", data=each.event_data())
        for each in new.values()
    ]
