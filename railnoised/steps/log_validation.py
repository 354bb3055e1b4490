"""Mistakes in a log that would otherwise change a result unnoticed."""

from collections.abc import Sequence
from datetime import tzinfo

from railnoised.model.errors import suggestion
from railnoised.model.names import parent_of
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.model.times import local_time, span_text
from railnoised.plugin.rule import Evidence

ADJOINING = 300  # seconds; the time spent setting up, just outside the data, may be excluded


def refuse_ineffective_entries(evidence: Evidence) -> None:
    """Refuse an entry of the sheet that could have no effect. `mark` has checked the marks."""
    for entry in evidence.sheet.log:
        if entry.id is not None or entry.void:
            continue
        # In TOML, a line added at the end of the file belongs to the last entry.
        stray = entry.facts.keys() - ({"adjusted"} if entry.kind == "calibration" else set())
        if entry.kind in ("calibration", "exclude") and stray:
            raise entry.error(
                f"has '{min(stray)}', which means nothing there; move it under [facts] or "
                "into an event."
            )
        if entry.kind in ("calibration", "background", "exclude", "equipment"):
            _refuse_unknown_instrument(evidence, entry)
        if entry.kind == "exclude":
            _refuse_misplaced_exclusion(evidence, entry)


def refuse_outside(
    entry: Entry, data: Sequence[Span], zone: tzinfo, otherwise: str = "void it"
) -> None:
    """Refuse an entry that lies outside all the data, since its date or zone must be wrong."""
    if entry.start is None:
        raise entry.error("has no level and no times; give one or the other.")
    if not data:
        raise entry.error("cannot be placed, since the events have no times; give them.")
    whole = Span(min(each.start for each in data), max(each.end for each in data))
    if apart(entry.span or Span(entry.start, entry.start + 1), whole) > ADJOINING:
        raise entry.error(
            f"starts at {local_time(entry.start, zone)}, outside the data, which runs from "
            f"{span_text(*whole, zone)}; check its date and zone, or {otherwise}."
        )


def refuse_repeats(test: Sequence[Entry]) -> None:
    """Refuse an event that is written twice, since a test counts its events."""
    seen: dict[tuple[object, ...], Entry] = {}
    for event in test:
        key = event.start, event.end, event.level, event.instrument
        earlier = seen.setdefault(key, event)
        if earlier is not event and event.level is not None and event.start is not None:
            stated = earlier.facts.keys() & event.facts.keys()
            if all(earlier.facts[each] == event.facts[each] for each in stated):
                raise event.error(
                    f"repeats {earlier.label}; no sound may count twice, so void one or correct "
                    "its time."
                )


def _refuse_unknown_instrument(evidence: Evidence, entry: Entry) -> None:
    # With --instrument, one sheet may serve several meters' files in turn.
    if not (entry.instrument and evidence.record) or evidence.instrument:
        return
    events = evidence.sheet.entries("event")
    names = {*evidence.record.instruments(), *(e.instrument for e in events if e.instrument)}
    known = names | {parent_of(name) for name in names}
    if entry.instrument not in known and any(event.level is None for event in events):
        raise entry.error(
            f"names the unknown instrument '{entry.instrument}'; "
            f"{suggestion(entry.instrument, known)}"
        )


def _refuse_misplaced_exclusion(evidence: Evidence, exclusion: Entry) -> None:
    unmeasured = ("exclude", "equipment", "sound", "occupied")
    dated = (each for each in evidence.sheet.log if each.kind not in unmeasured)
    spans = [own for each in dated if (own := times(each))]
    if extent := evidence.record.extent() if evidence.record else None:
        spans.append(extent)
    if spans and evidence.start is not None and evidence.end is not None:
        spans.append(Span(evidence.start, evidence.end))  # a yard's period may outlast its events
    refuse_outside(exclusion, spans, evidence.zone)
