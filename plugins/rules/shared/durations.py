"""Whether events were measured for long enough."""

from collections.abc import Sequence

from railnoised import Check, duration_text
from railnoised.steps import Observation

_SLACK = 0.05  # the seconds of a polled meter are not exactly one second long


def duration_check(
    events: Sequence[Observation], least: float, citation: str, *, unbroken: bool = False
) -> Check:
    """Gaps leave a level that can still fail, unless the time has to be `unbroken`."""
    known = [(each.seconds, each.name) for each in events if each.seconds is not None]
    seconds, name = min(known, default=(least, ""))
    which = f" ({name})" if len(events) > 1 else ""
    detail = f"Measured for {duration_text(seconds)}{which}; {duration_text(least)} is needed."
    if seconds >= least - _SLACK and len(events) > 1:
        detail = f"The shortest took {duration_text(seconds)}; {duration_text(least)} is needed."
    if seconds < least - _SLACK:
        remedy = f"Void what is too short, and measure again for {duration_text(least)}."
        return Check("duration", "failed", detail, citation, remedy=remedy)
    recorded = [(each.data.seconds, each.name) for each in events if each.data]
    if (shortest := min(recorded, default=(least, "")))[0] < least - _SLACK:
        which = f" ({shortest[1]})" if len(events) > 1 else ""
        detail = f"Gaps leave {duration_text(shortest[0])}{which} of the {least:g} s needed."
        remedy = f"Measure again for {duration_text(least)}, without gaps."
        if unbroken:
            return Check("duration", "failed", detail, citation, remedy=remedy)
        return Check("duration", "failed", detail, citation, effect="no-pass", remedy=remedy)
    if len(known) < len(events):
        detail = f"Nothing shows that each level was measured for {duration_text(least)}."
        remedy = "Give each event its start and end."
        return Check("duration", "unchecked", detail, citation, remedy=remedy)
    return Check("duration", "ok", detail, citation)
