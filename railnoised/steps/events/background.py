"""How far an event stands above its backgrounds, and above the level just before it."""

from collections.abc import Sequence

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Check
from railnoised.model.formatting import tenths
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.steps.events.metric import Observation
from railnoised.steps.measuring.meter import Meter

_PLATEAU = 3.0
_JUST_BEFORE = 5.0


def background_check(
    events: Sequence[tuple[str, float, Sequence[float | None]]], under: float, citation: str
) -> Check:
    """Each event comes as its name, its level, and the backgrounds before and after it."""
    margins = [
        (float(rounded(rounded(level) - rounded(background))), background, name)
        for name, level, backgrounds in events
        for background in backgrounds
        if background is not None
    ]
    missing = [
        side
        for place, side in enumerate(("before", "after"))
        if any(backgrounds[place] is None for *_, backgrounds in events)
    ]
    if margins:
        margin, background, name = min(margins)
        event = "the event" if len(events) == 1 else f"the event of {name}"
        detail = (
            f"{tenths(background)} dB(A) is {abs(margin):.1f} dB "
            f"{'under' if margin >= 0 else 'over'} {event}; it must be {under:g} dB under."
        )
        if margin < under:
            remedy = "Measure again at a quieter time or place."
            return Check("background", "failed", detail, citation, remedy=remedy)
        if not missing:
            return Check("background", "ok", detail, citation)
    event = "the event" if len(events) == 1 else "every event"
    detail = f"No background is logged {' or '.join(missing)} {event}."
    if len(events) > 1 and margins:
        detail = f"Some events have no background {' or '.join(missing)} them."
    remedy = "Log a `background` entry before the events and another after them."
    return Check("background", "unchecked", detail, citation, remedy=remedy)


def level_before(rows: Series, name: str, peak: float) -> float | None:
    """The lowest level in the 5 s before the sound came within 3 dB of its row at time `peak`."""
    levels = rows[name]
    first = top = int(rows.end.searchsorted(peak, side="right"))
    if top == len(rows):
        return None
    while first and levels[first - 1] >= levels[top] - _PLATEAU:
        first -= 1
    earliest = int(rows.start.searchsorted(rows.start[first] - _JUST_BEFORE - 1e-3))
    if earliest < first:
        return float(levels[earliest:first].min())
    # Level for as far back as the rows go: that is no rise. With too few rows, nobody can tell.
    held = rows.start[top] - rows.start[first] >= _JUST_BEFORE
    return float(levels[first:top].min()) if held else None


def level_before_event(meter: Meter, event: Observation) -> float | None:
    """The level before a recorded event's peak or, if lower, before the observer heard it begin.

    A squeal may hold for many seconds before it swells to its peak, and is no fainter for that.
    """
    assert event.data and event.peak and event.entry.start is not None, "it was measured"
    span, peak, began = event.data.span, event.peak, event.entry.start
    rows = meter.measure(Span(span.start - _JUST_BEFORE - 1, span.end)).rows
    name = event.data.quantity
    found = [level_before(rows, name, (peak.start + peak.end) / 2)]
    if began < peak.end and len(lead_in := rows.during(Span(began - _JUST_BEFORE, began))):
        found.append(float(lead_in[name].min()))
    return min((each for each in found if each is not None), default=None)
