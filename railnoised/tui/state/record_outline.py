"""What a record holds, in outline. It is read again every few seconds."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.operations.field_log.validation import unconfirmed_tones
from railnoised.operations.judging.watch import Watch, stored_watches
from railnoised.operations.present import LEEWAY, extent_ahead, extent_so_far
from railnoised.record.reader import Record
from railnoised.tui.workers import file_number

_TONES_OFFERED = DAY


@dataclass(frozen=True)
class RecordOutline:
    """A summary of what a record holds.

    Only instruments that have rows are here. `last_run` is the latest start, reload or stop.

    `extents` leave out the rows that are dated in the future, whose span is `ahead`, unless the
    record has no others.

    `origin` differs between two records that have had the same path.
    """

    origin: Hashable
    name: str
    zone: ZoneInfo
    quantities: Mapping[str, Mapping[str, Quantity]]
    extents: Mapping[str, Span]
    ahead: Span | None
    watches: Sequence[Watch]
    last_run: Event | None
    last_mark: int
    last_event: int
    tones: Sequence[Event]
    collected: bool = False

    @property
    def extent(self) -> Span | None:
        spans = self.extents.values()
        return Span(min(s.start for s in spans), max(s.end for s in spans)) if spans else None


def read_outline(record: Record, now: float, before: RecordOutline | None = None) -> RecordOutline:
    """What comes of marks and events is kept from `before`, unless there are new ones."""
    with record.snapshot():
        found = {name: extent_so_far(record, name, now) for name in record.instruments()}
        whole, ahead = record.extent(), None
        if not any(found.values()):
            found = {name: record.extent(name) for name in found}
        elif whole and all(whole.end > each.end for each in found.values() if each):
            ahead = extent_ahead(record, now)
        extents = {name: extent for name, extent in found.items() if extent}
        quantities = {name: record.quantities(name) for name in extents}
        last_event = max((e.id or 0 for e in record.events(limit=1, newest_first=True)), default=0)
        origin = file_number(record.path)
        if before and (before.origin != origin or before.last_event > last_event):
            before = None
        last_mark = record._last_mark()
        if before and (before.last_mark, before.last_event) == (last_mark, last_event):
            return replace(before, quantities=quantities, extents=extents, ahead=ahead)
        runs = record.events(kinds=["start", "reload", "stop"], limit=1, newest_first=True)
        end = max((extent.end for extent in extents.values()), default=0)
        return RecordOutline(
            origin=origin,
            name=record.name,
            zone=record.zone,
            quantities=quantities,
            extents=extents,
            ahead=ahead,
            watches=stored_watches(record),
            last_run=runs[0] if runs else None,
            last_mark=last_mark,
            last_event=last_event,
            tones=unconfirmed_tones(record, Span(end - _TONES_OFFERED, max(end, now) + LEEWAY)),
            collected=record.state("collector") is not None,
        )
