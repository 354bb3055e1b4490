"""A shift's dose by the FRA's settings, beside OSHA's and NIOSH's."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railnoised import Check, Series, Span
from railnoised.acoustics.decibels import rounded
from railnoised.acoustics.dose import CRITERION_SECONDS, DoseSettings
from railnoised.steps import Bounds, Doubt, Measured, Meter, Period, bounds
from railnoised_plugins.rules.exposure.spans import merged

FRA = DoseSettings(criterion=90, exchange_rate=5, threshold=80)  # 49 CFR 227 App. A, 227.103(c)
OSHA = DoseSettings(criterion=90, exchange_rate=5, threshold=90)
NIOSH = DoseSettings(criterion=85, exchange_rate=3, threshold=80)

LIMIT = 90.0  # 49 CFR 227.105(a), App. A; protectors are required from here: 227.115(d)
ACTION_LEVEL = 85.0  # 227.5, 227.107(a)
PEAK = 140.0  # App. A I.C
DERATING = {"earmuff": 0.8, "formable-plug": 0.6, "other-plug": 0.4}  # App. B I
LAVG = "Lavg"
QUANTITIES = ("LAS", LAVG, "LAeq")
SETTINGS_CITATION = "49 CFR 227.103(c)"
NEGLIGIBLE_DOSE = 1.0

_DAY = 86400
_LONGEST_MEAL = 1800


def row_doses(rows: Series, name: str) -> np.ndarray:
    """Each row's dose in percent. An `Lavg` has had its threshold, and is 0 without dose."""
    threshold = 1 if name == LAVG else FRA.threshold
    counted = rounded(rows[name]) >= threshold
    return np.where(counted, 100 * rows.seconds / FRA.permitted_seconds(rows[name]), 0)


def dose_of(data: Measured) -> float:
    return float(row_doses(data.rows, data.quantity).sum())


def dose_by(data: Measured, settings: DoseSettings) -> float | None:
    """The dose by other settings, which an `Lavg` cannot give."""
    if not data.seconds or data.quantity == LAVG:
        return None
    return settings.dose(data.rows[data.quantity], data.rows.seconds)


def level_of(dose: float) -> float:
    """The TWA as a bound: minus infinity without dose."""
    twa = FRA.twa(dose) if dose > 1e-9 else None  # less is left over from a subtraction
    return -math.inf if twa is None else twa


def dose_at(level: float | None) -> float:
    return 0.0 if level is None else 100 * 2 ** ((level - FRA.criterion) / FRA.exchange_rate)


def dose_in(level: float, seconds: float) -> float:
    return float(100 * seconds / FRA.permitted_seconds(level))


def level_over(dose: float, seconds: float) -> float | None:
    """The steady level that gives this dose in this time."""
    return FRA.twa(dose * CRITERION_SECONDS / seconds) if seconds else None


def off_duty(data: Measured) -> float:
    """The excluded seconds that are no artifact: long breaks, and time that has no rows."""
    tones = {span for span, _ in data.tones}
    total = 0.0
    for span in merged(span for span, _ in data.left_out if span not in tones):
        heard = data.excluded.during(span).seconds.sum() + sum(
            part.seconds for tone in tones if (part := tone.overlap(span))
        )
        total += span.seconds - (0 if span.seconds > _LONGEST_MEAL else min(heard, span.seconds))
    return float(total)


def peak_of(data: Measured) -> float | None:
    peaks = (data.rows.combine(name) for name in ("LCpeak", "LZpeak"))
    return max((peak for peak in peaks if peak is not None), default=None)


def loud_spans(meter: Meter, within: Span) -> Iterator[Span]:
    """Where there may be dose, a day or less at a time. The roll-ups tell that cheaply."""
    record, start = meter.record, within.start
    names = [name for name in QUANTITIES if name in record.quantities(meter.instrument)]
    while (first := record.next_row(meter.instrument, start)) is not None:
        if (start := max(start, first)) >= within.end:
            return
        end = min(start + _DAY, within.end)
        edges = np.r_[start, np.arange(start // 300 * 300 + 300, end, 300), end]
        loud = np.concatenate(
            [
                totals.start[totals.high >= (1 if name == LAVG else FRA.threshold - 1)]
                for name, totals in record.totals(meter.instrument, edges, names).items()
            ]
        )
        if len(loud):
            yield Span(max(float(loud.min()), start), min(float(loud.max()) + 300, end))
        start = end


def in_each_quantity(meter: Meter, span: Span) -> Iterator[Measured]:
    """All the data of a span, each second once, even if the instrument changed its quantity."""
    yield (data := meter.measure(span))
    counted, known = list(data.rows.spans()), meter.record.quantities(meter.instrument)
    evidence = replace(meter.evidence, instrument=meter.instrument)
    for name in QUANTITIES if data.coverage < 1 else ():
        if name in known and name != data.quantity:
            other = Meter(evidence, name, also=["LASmax"]).unconfined().measure(span)
            yield (other := other.with_rows(other.rows.without(counted)))
            counted += other.rows.spans()


def typed_dose(period: Period) -> float:
    return dose_of(period.typed) if period.typed else 0.0


def twa_of(data: Measured, meter: Meter | None) -> tuple[Bounds, list[Check]]:
    """The TWA of the measured time, and for an `Lavg` the check of its settings."""
    twa = bounds(data, FRA, min_coverage=0)
    if not (meter and data.quantity == LAVG and len(data.rows)):
        return twa, []
    twa, settings = _with_settings(twa, meter, data)
    return twa, [settings]


def _with_settings(twa: Bounds, meter: Meter, data: Measured) -> tuple[Bounds, Check]:
    """What the settings that a dosimeter made its `Lavg` with do to the TWA, and their check."""
    known = sorted(meter.record.identities(meter.instrument), key=lambda each: each.time)
    rows = data.rows
    own = np.searchsorted([each.time for each in known], rows.start + 1e-3)
    settings = [{}, *(each.identity.settings for each in known)]
    used = [settings[number] for number in np.unique(own)]
    thresholds = np.array([each.get("threshold", FRA.threshold) for each in settings], float)[own]
    # Sound between the two thresholds, which one counts and the other does not, may fill a row.
    between = 100 * rows.seconds / FRA.permitted_seconds(np.maximum(thresholds, FRA.threshold))
    loud = ~(rounded(rows["LASmax"]) < FRA.threshold)
    more = between[(thresholds > FRA.threshold) & loud].sum()
    less = np.minimum(between, row_doses(rows, LAVG))[thresholds < FRA.threshold].sum()
    if more or less:
        other = thresholds[thresholds != FRA.threshold][0]
        detail = f"The dosimeter's threshold was {other:g} dB(A), not {FRA.threshold:g}."
        least, most = level_of(dose_at(twa.least) - less), level_of(dose_at(twa.most) + more)
        remedy = f"Set the dosimeter's threshold to {FRA.threshold:g} dB(A), and measure again."
        doubt = Doubt("threshold", detail, least, most, remedy=remedy, decisive=True)
        twa = twa.widened(replace(doubt, citation=SETTINGS_CITATION))
    if all(name in each for each in used for name in ("exchange_rate", "threshold")):
        detail = "The exchange rate and the threshold of Lavg are stated."
        return twa, Check("settings", "ok", detail, SETTINGS_CITATION)
    detail = "Lavg is taken to have a 5 dB exchange rate and a threshold of 80 dB(A)."
    remedy = "Look up the dosimeter's settings, and give them as --exchange-rate and --threshold."
    return twa, Check("settings", "unchecked", detail, SETTINGS_CITATION, remedy=remedy)
