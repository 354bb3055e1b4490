"""A sample of which the dosimeter gives only its summary."""

import math
from collections.abc import Iterator
from dataclasses import replace

from railnoised import Check, Series, duration_text
from railnoised.steps import Bounds, Calibrations, Doubt, Measured, Period, ShiftEntry, exceeds
from railnoised_plugins.rules.exposure.ceiling import LOUD
from railnoised_plugins.rules.exposure.doses import (
    FRA,
    LAVG,
    SETTINGS_CITATION,
    dose_at,
    dose_in,
    dose_of,
    level_of,
    level_over,
)
from railnoised_plugins.rules.exposure.roster.sample import Sample, conditions, unusable

_SETTINGS = {"exchange_rate": "exchange rate", "criterion": "criterion", "threshold": "threshold"}
_SET_IT = "Set the dosimeter to 5 dB, a criterion of 90 and a threshold of 80, and measure again."
_LOG_IT = "Import the dosimeter's log of each second in place of its summary."
_LOUDEST = 140.0  # the top of a dosimeter's range: 49 CFR 227.103(c)
_ROUNDING = 0.15  # dB, and percent of dose


def summarized(stated: ShiftEntry, period: Period) -> Sample:
    """`period` has any rows that the same instrument logged meanwhile."""
    if refusal := _other_settings(stated):
        return unusable(stated, refusal)
    span, evidence = stated.span, period.evidence
    seconds = min(stated.run_time or span.seconds, span.seconds)
    drifts = Calibrations(evidence, evidence.instrument).drifts(span)
    shift = max(drifts, key=lambda d: (d.span.overlap(span) or span).seconds, default=None)
    offset = shift.adjustment if shift else 0.0
    shown = dose_at(stated.twa or None) if stated.dose is None else stated.dose
    gain = 2 ** (offset / FRA.exchange_rate)
    dose, level = shown * gain, level_of(shown * gain)
    twa = Bounds(FRA.twa(dose), level, level)
    for doubt in _doubts(stated, period, dose, gain):
        twa = twa.widened(doubt)
    rows = Series.of([span.start], span.seconds, {LAVG: [level_over(dose, span.seconds) or 0]})
    data = Measured(span=span, rows=rows, seconds=seconds, quantity=LAVG)
    event = replace(stated.entry, kind="event", level=0.0, facts={})
    typed = replace(period, meter=None, events=[(event, None)], typed=data, notes=())
    given = f"a TWA of {stated.twa:g} dB(A)" if stated.dose is None else f"a dose of {shown:g}%"
    step = f"The dosimeter's summary gives {given} in {duration_text(seconds)}."
    found = conditions(typed, data, [_settings_check(stated)], [step], [])
    lmax = None if stated.lmax is None else stated.lmax + offset
    highest, loud_seconds = _ceiling(period, lmax, level_over(dose, seconds), seconds)
    return Sample(
        stated=stated,
        conditions=replace(found, instrument=None, quantity=None),
        seconds=seconds,
        dose=dose,
        twa=twa,
        highest=highest,
        loud_seconds=loud_seconds,
        peak=stated.peak,
    )


def _other_settings(stated: ShiftEntry) -> Check | None:
    for key in ("exchange_rate", "criterion"):
        if (given := getattr(stated, key)) not in (None, wanted := getattr(FRA, key)):
            detail = (
                f"The summary of {stated.entry.label} was made with the {_SETTINGS[key]} "
                f"{given:g} dB, not {wanted:g}, so it is not used."
            )
            check = Check("settings", "failed", detail, SETTINGS_CITATION, remedy=_SET_IT)
            return replace(check, effect="no-pass")
    return None


def _settings_check(stated: ShiftEntry) -> Check:
    if not (missing := [key for key in _SETTINGS if getattr(stated, key) is None]):
        return Check("settings", "ok", "The summary's settings are stated.", SETTINGS_CITATION)
    taken = ", ".join(f"{_SETTINGS[key]} {getattr(FRA, key):g} dB" for key in missing)
    return Check(
        "settings",
        "unchecked",
        f"The summary is taken to have the FRA's settings: {taken}.",
        SETTINGS_CITATION,
        remedy=f"Look up the dosimeter's settings, and give the shift {', '.join(missing)}.",
    )


def _doubts(stated: ShiftEntry, period: Period, dose: float, gain: float) -> Iterator[Doubt]:
    def doubt(name: str, detail: str, other: float, remedy: str, decisive: bool = False) -> Doubt:
        least, most = sorted((level_of(dose), level_of(other)))
        return Doubt(name, detail, least, most, remedy=remedy, decisive=decisive)

    if stated.threshold is not None and stated.threshold != FRA.threshold:
        # Sound between the two thresholds, which one counts and the other does not, may fill it.
        between = dose_in(max(stated.threshold, FRA.threshold), stated.span.seconds)
        other = dose + math.copysign(between, stated.threshold - FRA.threshold)
        detail = f"The dosimeter's threshold was {stated.threshold:g} dB(A), not {FRA.threshold:g}."
        yield doubt("threshold", detail, other, _SET_IT, True)
    if disagreement := _disagreement(stated):
        detail, remedy = disagreement
        yield doubt("summary", detail, dose_at(stated.twa) * gain, remedy, True)
    excluded = [
        dose_in(entry.level or stated.lmax or _LOUDEST, part.seconds)
        for entry in period.evidence.entries("exclude")
        if entry.span and (part := entry.span.overlap(stated.span))
    ]
    if excluded:
        detail = "Excluded time cannot be taken out of a summary."
        yield doubt("exclusions", detail, dose - sum(excluded), _LOG_IT)
    if period.meter and (logged := dose_of(period.data)) > dose * 1.02 + _ROUNDING:
        detail = f"The instrument's own rows hold a dose of {logged:.1f}%, more than its summary."
        remedy = "Leave dose and twa out of the shift, so that its rows are judged."
        yield doubt("summary", detail, logged, remedy, True)


def check_agreement(stated: ShiftEntry) -> list[Check]:
    """A dose and a TWA that disagree show other settings, whichever side of the limit they are."""
    if not (disagreement := _disagreement(stated)) or _other_settings(stated):
        return []
    return [Check("summary", "unchecked", disagreement[0], remedy=disagreement[1])]


def _disagreement(stated: ShiftEntry) -> tuple[str, str] | None:
    if stated.dose is None or stated.twa is None:
        return None
    slack = 0.5 if stated.dose.is_integer() else _ROUNDING
    near = 0.5 if stated.twa.is_integer() else _ROUNDING
    if dose_at(stated.twa - near) - slack <= stated.dose <= dose_at(stated.twa + near) + slack:
        return None
    return (
        f"By the FRA's settings a TWA of {stated.twa:g} dB(A) is a dose of "
        f"{dose_at(stated.twa):.1f}%, not {stated.dose:g}%.",
        "Check the dosimeter's settings, and that the figures are its measured dose and its "
        "eight-hour TWA, not a projected dose or Lavg.",
    )


def _ceiling(
    period: Period, lmax: float | None, mean: float | None, seconds: float
) -> tuple[Bounds, Bounds]:
    """The highest level, and the seconds over 115."""
    if lmax is None:
        detail = f"A summary without its maximum can hide moments over {LOUD:g} dB(A)."
        remedy = "Give the shift the dosimeter's highest Slow level, as lmax."
        hidden = Doubt("maxima", detail, -math.inf, math.inf, remedy=remedy)
        return (
            Bounds(None, mean or -math.inf, math.inf, [hidden]),
            Bounds.exactly(0).widened(replace(hidden, least=0)),
        )
    if not exceeds(lmax, LOUD):
        return Bounds.exactly(lmax), Bounds.exactly(0)
    detail = f"A summary does not show how long the level was over {LOUD:g} dB(A)."
    unknown = Doubt("maxima", detail, 1, seconds, remedy=_LOG_IT, decisive=True)
    detail = "The limits are on continuous noise, and a summary does not show what its maximum was."
    source = Doubt("source", detail, LOUD, lmax, remedy=_LOG_IT, citation="49 CFR 227.105(b)")
    return Bounds.exactly(lmax).widened(source), Bounds.exactly(1).widened(unknown)
