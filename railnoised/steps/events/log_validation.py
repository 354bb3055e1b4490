"""Slips in a log of events that would otherwise change a result in silence."""

from collections.abc import Sequence

from railnoised.model.errors import suggestion
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import local_time, span_text
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.proximity import apart, times
from railnoised.steps.periods.period_events import ADJOINING


def refuse_slips(evidence: Evidence) -> None:
    """Refuse an entry of the sheet that could have no effect. `mark` has checked the marks."""
    for entry in evidence.sheet.log:
        if entry.id is not None or entry.void:
            continue
        # In TOML, a line added at the end of the file belongs to the last entry.
        if entry.kind in ("calibration", "exclude") and entry.facts:
            raise entry.error(
                f"has '{min(entry.facts)}', which means nothing there; move it under [facts] or "
                "into an event."
            )
        if entry.kind in ("calibration", "background", "exclude"):
            _refuse_stranger(evidence, entry)
        if entry.kind == "exclude":
            _refuse_stray(evidence, entry)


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


def _refuse_stranger(evidence: Evidence, entry: Entry) -> None:
    # With --instrument, one sheet may serve several meters' files in turn.
    if not (entry.instrument and evidence.record) or evidence.instrument:
        return
    events = evidence.sheet.entries("event")
    names = {*evidence.record.instruments(), *(e.instrument for e in events if e.instrument)}
    known = names | {name.partition(".")[0] for name in names}
    if entry.instrument not in known and any(event.level is None for event in events):
        raise entry.error(
            f"names the unknown instrument '{entry.instrument}'; "
            f"{suggestion(entry.instrument, known)}"
        )


def _refuse_stray(evidence: Evidence, exclusion: Entry) -> None:
    spans = [own for e in evidence.sheet.log if e.kind != "exclude" and (own := times(e))]
    if extent := evidence.record.extent() if evidence.record else None:
        spans.append(extent)
    if not spans:
        raise exclusion.error("cannot be placed, since the events have no times; give them.")
    if evidence.start is not None and evidence.end is not None:
        spans.append(Span(evidence.start, evidence.end))  # a yard's period may outlast its events
    whole = Span(min(each.start for each in spans), max(each.end for each in spans))
    if exclusion.span and apart(exclusion.span, whole) > ADJOINING:
        raise exclusion.error(
            f"starts at {local_time(exclusion.span.start, evidence.zone)}, outside the data, which "
            f"runs from {span_text(*whole, evidence.zone)}; check its date and zone, or void it."
        )
