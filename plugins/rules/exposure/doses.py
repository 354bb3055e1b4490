"""A shift's dose by the FRA's settings, beside OSHA's and NIOSH's."""

from dataclasses import replace

import numpy as np

from railnoised import Check, Flag, duration_text
from railnoised.acoustics.decibels import rounded, to_energy
from railnoised.acoustics.dose import DoseSettings
from railnoised.steps import Measured, exceeds

FRA = DoseSettings(criterion=90, exchange_rate=5, threshold=80)  # 49 CFR 227 App. A, 227.103(c)
OSHA = DoseSettings(criterion=90, exchange_rate=5, threshold=90)
NIOSH = DoseSettings(criterion=85, exchange_rate=3, threshold=80)

LIMIT = 90.0  # 49 CFR 227.105(a), App. A; protectors are required from here: 227.115(d)
ACTION_LEVEL = 85.0  # 227.5, 227.107(a)
PEAK = 140.0  # App. A I.C
DERATING = {"earmuff": 0.8, "formable-plug": 0.6, "other-plug": 0.4}  # App. B I


def dose_of(data: Measured, settings: DoseSettings) -> float:
    return settings.dose(data.rows[data.quantity], data.rows.seconds)


def fails_by_floor(data: Measured) -> bool:
    """Whether a TWA over the limit would be within it if the under-range rows had been quiet."""
    in_range = replace(data, rows=data.rows.take(~data.rows.flagged(Flag.UNDER_RANGE)))
    return is_over(dose_of(data, FRA)) and not is_over(dose_of(in_range, FRA))


def resolution_checks(data: Measured) -> list[Check]:
    """A doubt, if the verdict depends on how the sound was spread within rows of over a second.

    At a 5 dB exchange rate a row's energy gives the least dose when it comes in a burst as loud
    as the row's maximum, and the most when it is spread as thinly as the threshold allows.
    """
    long = data.rows.end - data.rows.start > 1.01
    if not long.any():
        return []
    rows, exact = data.rows.take(long), dose_of(replace(data, rows=data.rows.take(~long)), FRA)
    levels = rows[data.quantity]
    bursts = np.maximum(np.nan_to_num(rows["LASmax"], nan=PEAK), levels)
    counted = np.maximum(to_energy(levels) - to_energy(FRA.threshold), 0)
    room = np.maximum(to_energy(bursts) - to_energy(FRA.threshold), 1)
    least = exact + FRA.dose(bursts, rows.seconds * counted / room)
    spread = np.maximum(levels, FRA.threshold)
    reached = rounded(bursts) >= FRA.threshold
    most = exact + FRA.dose(spread, rows.seconds * to_energy(levels - spread) * reached)
    if is_over(least) == is_over(most):
        return []
    detail = (
        f"Levels averaged over {duration_text(float((rows.end - rows.start).max()))} leave the "
        f"dose anywhere from {least:.0f}% to {most:.0f}%."
    )
    remedy = "Log LAS or LAeq every second."
    return [Check("resolution", "unchecked", detail, "handbook 6.1", remedy=remedy)]


def is_over(dose: float) -> bool:
    return exceeds(FRA.twa(dose) or 0, LIMIT)
