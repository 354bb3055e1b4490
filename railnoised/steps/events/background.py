"""Whether an event stands far enough above the background on both sides of it."""

from collections.abc import Sequence

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Check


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
            f"{float(rounded(background)):.1f} dB(A) is {abs(margin):.1f} dB "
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
