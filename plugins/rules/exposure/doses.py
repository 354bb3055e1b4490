"""A shift's dose by the FRA's settings, beside OSHA's, NIOSH's and the instrument's own."""

import math

import numpy as np

from railnoised import Outlook, duration_text
from railnoised.acoustics.dose import DoseSettings
from railnoised.steps import Measured, exceeds

FRA = DoseSettings(criterion=90, exchange_rate=5, threshold=80)  # 49 CFR 227 App. A, 227.103(c)
OSHA = DoseSettings(criterion=90, exchange_rate=5, threshold=90)
NIOSH = DoseSettings(criterion=85, exchange_rate=3, threshold=80)

# One horn in the first minutes sets a rate that means little.
_ALARMING_DOSE = 10.0


def dose_of(data: Measured, settings: DoseSettings) -> float:
    return settings.dose(data.rows[data.quantity], data.rows.seconds)


def instrument_dose(data: Measured) -> float | None:
    """What the instrument's own counter gained. It may have been reset, or not have begun at 0."""
    counter = data.rows.having("dose")["dose"]
    if not len(counter):
        return None
    gains = np.diff(counter)
    # A counter that stands this low in the first row was started with the shift.
    first = counter[0] if counter[0] < 0.1 else 0
    return float(first + np.where(gains < 0, counter[1:], gains).sum())


def outlook(data: Measured, loud_seconds: float, failed: bool, now: float) -> Outlook:
    dose = dose_of(data, FRA)
    rate = dose / data.seconds if data.seconds else 0.0
    left = max(0.0, data.span.end - now)
    projected = FRA.twa(dose + rate * left)

    def time_to(target: float) -> str:
        if dose >= target:
            return "reached"
        seconds = (target - dose) / rate if rate else math.inf
        return duration_text(seconds) if seconds <= left else "not this shift"

    twa = "under 80 dB(A) throughout" if projected is None else f"{projected:.1f} dB(A)"
    lines = [("Dose", f"{dose:.1f}%"), ("Projected TWA" if left else "TWA", twa)]
    if left:
        lines += [("To action level", time_to(50)), ("To limit", time_to(100))]
    lines.append(("Over 115 dB(A)", f"{loud_seconds:g} s of 5"))
    over = projected is not None and exceeds(projected, FRA.criterion) and dose >= _ALARMING_DOSE
    return Outlook(used=dose / 100, projected=projected, heading_over=over or failed, lines=lines)
