"""Where a shift is heading."""

import math

from railnoised import Outlook, duration_text
from railnoised.steps import Measured, exceeds
from railnoised_plugins.rules.exposure.ceiling import Limits
from railnoised_plugins.rules.exposure.doses import FRA, dose_of

# One horn in the first minutes sets a rate that means little.
_ALARMING_DOSE = 10.0


def outlook(data: Measured, ceiling: Limits, now: float) -> Outlook:
    dose = dose_of(data)
    rate = dose / data.seconds if data.seconds else 0.0
    left = max(0.0, data.span.end - now)
    projected = FRA.twa(dose + rate * left)

    def time_to(target: float) -> str:
        if dose >= target:
            return "reached"
        seconds = (target - dose) / rate if rate else math.inf
        return duration_text(seconds) if seconds <= left else "not this shift"

    no_dose = "under 80 dB(A) throughout" if data.seconds else "no data"
    twa = no_dose if projected is None else f"{projected:.1f} dB(A)"
    lines = [("Dose", f"{dose:.1f}%"), ("Projected TWA" if left else "TWA", twa)]
    if left:
        lines += [("To action level", time_to(50)), ("To limit", time_to(100))]
    lines.append(("Over 115 dB(A)", f"{ceiling.seconds.value or 0:g} s of 5"))
    over = projected is not None and exceeds(projected, FRA.criterion) and dose >= _ALARMING_DOSE
    return Outlook(
        used=dose / 100, projected=projected, heading_over=over or ceiling.broken, lines=lines
    )
