"""Pass-bys as a record holds them: events, with the operator's marks applied."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from railnoised import Entry, Event, InputError, Record, RecordWriter, Span
from railnoised.commands import store
from railnoised_plugins.analyses.pass_bys.calibration import Sessions
from railnoised_plugins.analyses.pass_bys.columns import as_line
from railnoised_plugins.analyses.pass_bys.pass_by import KIND, Judgement, PassBy

_PAGE = 200


class Judgements:
    """The marks on pass-bys that apply. `update` reads only the new ones."""

    def __init__(self) -> None:
        self._marks: dict[int, dict[int, tuple[Entry, Judgement]]] = {}
        self._subjects: dict[int, int] = {}
        self._last = 0

    def update(self, record: Record) -> bool:
        """Say whether there were new marks."""
        marks = record.marks(amended=True, after=self._last)
        for mark in marks:
            self._last = mark.id or 0
            if mark.amends in self._subjects:
                del self._marks[self._subjects.pop(mark.amends)][mark.amends]
            if mark.kind == "note" and "pass_by" in mark.facts and not mark.void:
                try:
                    judgement = Judgement.parse(mark.facts, mark.label)
                except InputError:
                    continue  # a note made by hand, which only mentions a pass-by
                self._subjects[self._last] = judgement.pass_by
                self._marks.setdefault(judgement.pass_by, {})[self._last] = mark, judgement
        return bool(marks)

    def applied(self, pass_by: PassBy) -> PassBy:
        marks = self._marks.get(pass_by.id)
        return pass_by.judged(*marks[max(marks)]) if marks else pass_by


def read_pass_bys(record: Record, span: Span | None = None) -> list[PassBy]:
    """In the order stored, without their D_m curves. A span leaves out those with no time."""
    judgements = Judgements()
    judgements.update(record)
    stored = (PassBy.from_event(event, curves=False) for event in stored_events(record, span))
    sessions = Sessions(record)
    return [
        calibrated(judgements.applied(each), sessions)
        for each in stored
        if not span or (each.time is not None and each.time >= span.start)
    ]


def find_pass_by(record: Record, number: int) -> PassBy:
    found = record.events(kinds=[KIND], after=number - 1, limit=1) if 0 < number < 2**62 else []
    if not found or found[0].id != number:
        raise InputError(f"There is no pass-by {number}; `railnoised pass-bys list` shows them.")
    judgements = Judgements()
    judgements.update(record)
    return calibrated(judgements.applied(PassBy.from_event(found[0])), Sessions(record))


def calibrated(pass_by: PassBy, sessions: Sessions) -> PassBy:
    session = None if pass_by.time is None else sessions.around(pass_by.time, pass_by.origin)
    return pass_by.calibrated(session) if session else pass_by


def stored_events(record: Record, span: Span | None = None, after: int = 0) -> Iterator[Event]:
    while page := record.events(span, [KIND], after=after, limit=_PAGE):
        yield from page
        after = page[-1].id or 0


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
    held = [each for each in held if None not in (each.vehicle_class, each.result.level)]
    known = {as_line(each, include_misfit=whole) for each in held for whole in (False, True)}
    new = {line: each for each in pass_bys if (line := as_line(each)) not in known}
    now = time.time()
    return [
        Event(KIND, now, f"Pass-by from {each.origin['file']}", data=each.event_data())
        for each in new.values()
    ]
