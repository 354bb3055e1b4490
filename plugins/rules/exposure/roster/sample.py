"""One `shift` entry's share of a workday, without its rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from railnoised import Check, Finding
from railnoised.steps import Bounds, Measured, Period, ShiftEntry
from railnoised_plugins.rules.exposure import doses, dosimeter
from railnoised_plugins.rules.exposure.causes import Causes
from railnoised_plugins.rules.exposure.ceiling import Ceiling
from railnoised_plugins.rules.exposure.shift import thresholded
from railnoised_plugins.rules.exposure.wording import counted

NOTHING = Bounds(None, -math.inf, -math.inf)


@dataclass(frozen=True, kw_only=True)
class Sample:
    """What one instrument measured while one employee wore it.

    `conditions` is a finding without limits: the checks, steps and notes of the measurement.
    `highest` and `loud_seconds` are for the limits at 120 and 115 dB(A).
    """

    stated: ShiftEntry
    conditions: Finding
    seconds: float = 0.0
    removed: float = 0.0
    off_duty: float = 0.0
    dose: float = 0.0
    typed_dose: float = 0.0
    twa: Bounds = NOTHING
    highest: Bounds = NOTHING
    highest_name: str = "LASmax"
    loud_seconds: Bounds = field(default_factory=lambda: Bounds.exactly(0))
    peak: float | None = None
    osha_dose: float | None = None
    niosh_dose: float | None = None
    own: dosimeter.Readings = field(default_factory=dosimeter.Readings)
    causes: Causes = field(default_factory=Causes)


def measured(stated: ShiftEntry, period: Period) -> Sample:
    data = thresholded(period)
    if not (data.seconds or data.removed or len(data.unused)):
        return without_data(stated)
    twa, checks = doses.twa_of(data, period.meter)
    ceiling = Ceiling(period, data)
    own = dosimeter.readings(period.meter, period.span) if period.meter else dosimeter.Readings()
    return Sample(
        stated=stated,
        conditions=conditions(period, data, checks, [counted(data)], list(own.notes())),
        seconds=data.seconds,
        removed=data.removed_seconds,
        off_duty=doses.off_duty(data),
        dose=doses.dose_of(data),
        typed_dose=doses.typed_dose(period),
        twa=twa,
        highest=ceiling.highest,
        highest_name=ceiling.name,
        loud_seconds=ceiling.seconds,
        peak=doses.peak_of(data),
        osha_dose=doses.dose_by(data, doses.OSHA),
        niosh_dose=doses.dose_by(data, doses.NIOSH),
        own=own,
        causes=Causes.of(period, data),
    )


def conditions(
    period: Period,
    data: Measured,
    checks: Sequence[Check],
    steps: Sequence[str],
    notes: Sequence[str],
) -> Finding:
    """The limit and the coverage are the whole workday's, so they are left out here."""
    figure = Bounds.exactly(0).figure("", math.inf)
    found = period.finding(figure, {}, [], checks, steps=steps, notes=notes, data=data)
    return replace(found, checks=[each for each in found.checks if each.name != "coverage"])


def without_data(stated: ShiftEntry) -> Sample:
    entry = stated.entry
    detail = f"{entry.label} has no data from {entry.instrument or 'any instrument'}."
    remedy = "Import the dosimeter's file, or correct the entry's instrument and times."
    return unusable(stated, Check("data", "failed", detail, effect="no-pass", remedy=remedy))


def unusable(stated: ShiftEntry, why: Check) -> Sample:
    """Its time counts as not measured, and the other shifts of a campaign are still judged."""
    found = Finding(subject="", span=stated.span, values={}, checks=[why])
    return Sample(stated=stated, conditions=found)
