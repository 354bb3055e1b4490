"""The one way in which a selection of a record gets into another."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.operations.copying.selection import Selection
from railnoised.operations.copying.source import Source
from railnoised.record.copies.bearing import touch
from railnoised.record.copies.merger import Merger
from railnoised.record.reader import ImportedFile, StoredIdentity
from railnoised.record.verifying import inherited
from railnoised.record.verifying.outcome import Part
from railnoised.record.writer import RecordWriter

Advance = Callable[[float], None]

_EVENTS_AT_ONCE = 5000


class Editor:
    """What a copy changes or leaves out on the way. This one changes nothing."""

    def name(self, name: str) -> str:
        """Of an instrument."""
        return name

    def marks(self, marks: list[Entry]) -> list[Entry]:
        return marks

    def event(self, event: Event) -> Event | None:
        return event

    def identities(self, identities: list[StoredIdentity]) -> list[StoredIdentity]:
        return identities

    def imports(self, files: list[ImportedFile]) -> list[ImportedFile]:
        return files


@dataclass
class Copied:
    """The counts of what a copy added, and what was wrong with its source."""

    rows: int = 0
    repeated: int = 0
    conflicting: int = 0
    marks: int = 0
    events: int = 0
    has_clips: bool = False
    damage: list[Part] = field(default_factory=list)
    unsealed: list[Part] = field(default_factory=list)
    harmless: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def check(self, source: Source, asked: Span) -> None:
        outcome, self.harmless = source.checked(asked)
        self.damage, self.unsealed = outcome.damage, outcome.unsealed


def copy(
    source: Source,
    selection: Selection,
    writer: RecordWriter,
    advance: Advance = lambda _: None,
    editor: Editor | None = None,
) -> Copied:
    """For use inside a transaction. What the record holds already is skipped."""
    editor, copied = editor or Editor(), Copied()
    merger, record = Merger(writer), writer.record
    for place, (instrument, spans) in enumerate(selection.rows.items()):
        name, extent = editor.name(instrument), source.extent(instrument)
        merger.declare(name, source.quantities(instrument).values())
        for rows in _rows(source, instrument, spans):
            stored, repeated, conflicting = merger.add_rows(name, rows)
            copied.rows += stored
            copied.repeated += repeated
            copied.conflicting += conflicting
            whole = extent and extent.overlap(Span(spans[0].start, spans[-1].end))
            share = min((rows.end[-1] - whole.start) / whole.seconds, 1) if whole else 0
            advance((place + max(share, 0)) / len(selection.rows))
        aside = source.displaced(instrument)
        inside = np.searchsorted(np.ravel(spans), aside.start, side="right") % 2 == 1
        merger.add_displaced(name, aside.take(inside))
    identities = [each for each in source.identities() if selection.concerns(each.instrument)]
    merger.add_identities([each[1:] for each in editor.identities(identities)])
    files = [
        file
        for file in source.imports()
        if selection.concerns(file.instrument)
        and touch(file.span or selection.reach, selection.reach)
    ]
    merger.add_imports([each[1:] for each in editor.imports(files)])
    before = record._last_mark()
    merger.add_marks(editor.marks(selection.marks))
    copied.marks = record._last_mark() - before
    # The faults of earlier sources come with this one's own, if they bear on what is copied.
    read = source.events(selection.events_after or 0 if selection.only_later_events else 0)
    wanted = (
        e
        for e in read
        if (e.kind != inherited.KIND or selection.only_later_events) and selection.has_event(e)
    )
    events = filter(None, map(editor.event, wanted))
    # Events that are alike may straddle two batches, and a new record has no repeats to skip.
    merger = Merger(writer, once=bool(record.events(limit=1)))
    while batch := list(islice(events, _EVENTS_AT_ONCE)):
        copied.events += merger.add_events([_without_scope(event) for event in batch])
        copied.has_clips |= any(event.kind == "clip" for event in batch)
        advance(1)
    return copied


def keep_faults(copied: Copied, writer: RecordWriter, editor: Editor | None = None) -> None:
    """Seal the source's faults into the copy, where `verify` and `evaluate` find them again."""
    # Marks without a seal have an event of their own, which names them.
    now, last_mark = time.time(), writer.record._last_mark()
    events = [
        *(inherited.fault_event(part, now) for part in copied.damage),
        *(inherited.fault_event(part, now, harmless=True) for part in copied.harmless),
        *(
            inherited.fault_event(part, now, unsealed_at_mark=last_mark)
            for part in copied.unsealed
            if part.table != "marks"
        ),
    ]
    for event in events:
        writer.add_event((editor or Editor()).event(event) or event)


def origin(source: Source) -> dict[str, Any]:
    """What names a source in the event of a copy."""
    seal = source.seal
    return {
        "source": source.record.path.name,
        "station": source.name,
        "seal": seal and seal.id,
        "chain": seal and seal.chain,
    }


def _rows(source: Source, instrument: str, spans: list[Span]) -> Iterator[Series]:
    """Each row once, though a long one may touch two spans."""
    done = -np.inf
    for span in spans:
        floor = done
        for piece in source.rows(instrument, span):
            if len(rows := piece.take(piece.start > floor)):
                done = max(done, rows.start[-1])
                yield rows


def _without_scope(event: Event) -> Event:
    """The span that an earlier copy was about says nothing of this one."""
    if event.kind not in ("extract", "archive"):
        return event
    return replace(event, data={key: value for key, value in event.data.items() if key != "scope"})
