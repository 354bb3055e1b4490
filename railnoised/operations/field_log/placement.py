"""Whether `sound` and `occupied` entries fit the data, be they marks or a sheet's entries."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

from railnoised.model.errors import suggestion
from railnoised.model.names import applies_to, parent_of
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.model.times import DAY, HOUR
from railnoised.operations.field_log.sounds import is_railroad
from railnoised.operations.present import extent_so_far
from railnoised.plugin.rule import Evidence
from railnoised.record.reader import Record
from railnoised.steps.log_validation import ADJOINING, refuse_outside

KINDS = ("sound", "occupied")

_LEVELS = {"LAeq", "LAS", "LAF"}
_FARTHEST_ROSTER = 366 * DAY


class Placement:
    """The instruments and the time that a record has, read once for any number of entries.

    `typed` are the spans of a sheet's own measurements.
    """

    def __init__(self, record: Record | None, zone: tzinfo, typed: Sequence[Span] = ()) -> None:
        self._zone, self._now = zone, time.time()
        self._logged: list[str] = []
        self._meters: list[str] = []
        self._known: list[str] = []
        spans = list(typed)
        if record:
            self._logged, self._known = record.instruments(), known_instruments(record)
            self._meters = [n for n in self._logged if _LEVELS & record.quantities(n).keys()]
            extent = extent_so_far(record, None, self._now) or record.extent()
            spans += [extent] if extent else []
        starts, ends = [each.start for each in spans], [each.end for each in spans]
        self._data = Span(min(starts), max(ends)) if spans else None

    def on_its_meter(self, entry: Entry) -> Entry:
        """A level that is taken out was heard at one microphone, so the entry must name it."""
        if name := entry.instrument:
            if any(applies_to(name, meter) for meter in self._meters):
                return entry
            if name not in self._known:
                hint = suggestion(name, self._meters or self._known)
                raise entry.error(f"names the unknown instrument '{name}'; {hint}")
            if any(applies_to(name, each) for each in self._logged):
                raise entry.error(
                    f"names {name}, which measures no sound level; name the meter in the room, or "
                    "no instrument."
                )
            return entry
        if not _takes_out_a_level(entry) or not self._meters:
            return entry
        if len(self._meters) > 1:
            raise entry.error(
                f"has a {'residual' if entry.level is None else 'level'}, which is that of one "
                f"meter; choose one of {', '.join(self._meters)} with --instrument."
            )
        return replace(entry, instrument=self._meters[0])

    def is_outside(self, entry: Entry) -> bool:
        if entry.void or not self._data or not (span := times(entry)):
            return False
        # A running daemon has rows that are not written yet, and will have more.
        ahead = _FARTHEST_ROSTER if entry.kind == "occupied" else DAY
        coming = Span(self._now - HOUR, self._now + ahead)
        return apart(span, coming) > 0 and apart(span, self._data) > ADJOINING

    def refuse_outside(self, entry: Entry, otherwise: str) -> None:
        if self._data and self.is_outside(entry):
            refuse_outside(entry, [self._data], self._zone, otherwise)

    def refuse_misdated(self, entries: Sequence[Entry], otherwise: str) -> None:
        """A roster, a list of trains or a set of proposals may well cover more than the data."""
        lists: dict[tuple[str, bool], list[Entry]] = {}
        for entry in (each for each in entries if not each.void):
            if entry.kind == "occupied" or is_railroad(entry) or "pattern" in entry.facts:
                lists.setdefault((entry.kind, "pattern" in entry.facts), []).append(entry)
            else:
                self.refuse_outside(entry, otherwise)
        for listed in lists.values():
            if all(map(self.is_outside, listed)):
                self.refuse_outside(listed[0], otherwise)


def with_sheet_placed(evidence: Evidence) -> Evidence:
    """Check the sheet's own `sound` and `occupied` entries as `mark` has checked the marks."""
    log, record = evidence.sheet.log, evidence.record
    if not (own := [e for e in log if e.kind in KINDS and e.id is None and not e.void]):
        return evidence
    typed = [span for e in log if e.kind == "event" and e.level is not None and (span := times(e))]
    # A typed level with a start alone lasts for some hours.
    typed = [each if each.seconds else Span(each.start, each.start + DAY) for each in typed]
    placement = Placement(record, evidence.zone, typed)
    # The sheet of a whole month serves for a copy of one night.
    if not (record and record.events(kinds=["extract", "archive"], limit=1)):
        placement.refuse_misdated(own, "void it")
    elif evidence.instrument:
        return evidence  # it may lack the sheet's other meters too
    if not record:
        return evidence
    placed = {}
    for entry in own:
        if evidence.instrument and not entry.instrument and _takes_out_a_level(entry):
            placed[id(entry)] = replace(entry, instrument=evidence.instrument)
        else:
            placed[id(entry)] = placement.on_its_meter(entry)
    log = tuple(placed.get(id(entry), entry) for entry in log)
    return replace(evidence, sheet=replace(evidence.sheet, log=log))


def known_instruments(record: Record) -> list[str]:
    """With the parents of channels, and those that are set up but have no rows yet."""
    starts = record.events(kinds=["start", "reload"], limit=1, newest_first=True)
    names = [*record.instruments(), *(n for e in starts for n in e.data.get("instruments", ()))]
    return list(dict.fromkeys([*names, *map(parent_of, names)]))


def _takes_out_a_level(entry: Entry) -> bool:
    stated = entry.level is not None or "residual" in entry.facts
    return entry.kind == "sound" and stated and not is_railroad(entry)
