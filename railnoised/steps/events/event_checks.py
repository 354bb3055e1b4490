"""What an event's own data and calibrations say about its level."""

from collections.abc import Sequence
from dataclasses import replace

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Check, Figure
from railnoised.model.flags import Flag
from railnoised.model.formatting import tenths
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.model.times import DAY, duration_text
from railnoised.steps.checks import coverage_check, exceeds
from railnoised.steps.events.metric import Metric, Observation
from railnoised.steps.events.proximity import REACTION
from railnoised.steps.measuring.measured import Measured

_FAST = 0.125
_PLAUSIBLE = 20.0, 150.0  # beyond these lie dead microphones and misplaced decimal points


def calibration_check(event: Observation, citation: str, allowed: float) -> Check:
    check = event.calibrations.check(event.entry, citation, allowed=allowed)
    if check.status != "ok":
        return check
    around = [e for d in event.calibrations.drifts(event.entry) for e in (d.initial, d.final)]
    when = event.entry.start
    far = max((abs(e.start - when) for e in around if e.start and when), default=0)
    if far > DAY:
        doubt = f"one of those calibrations is {duration_text(far)} away"
        remedy = "Calibrate on the day, before the events and after them."
    elif when is None and any(entry.id is not None for entry in around):
        doubt = "nothing shows that the record's calibrations are of this test"
        remedy = "Give each event its start."
    else:
        return check
    return replace(check, status="unchecked", detail=f"{check.detail} But {doubt}.", remedy=remedy)


def data_checks(data: Measured, metric: Metric, min_coverage: float) -> list[Check]:
    rows, name = data.rows, data.quantity
    if metric.statistic == "l90":  # samples are counted, not timed
        return data.checks()
    coverage = coverage_check(data.coverage, min_coverage)
    if metric.statistic == "mean":  # what a gap hides could raise a mean or lower it
        return [replace(coverage, effect="inconclusive"), *data.checks()]
    at_floor = bool(rows.flagged(Flag.UNDER_RANGE)[rows[name].argmax()])
    checks = [coverage, *data.checks(floor_matters=at_floor)]
    if name == "LAF" and (rows.end - rows.start).max() > _FAST * 1.01:
        detail = "LAF was only sampled, so its maximum may have been higher."
        checks.append(Check("sampling", "failed", detail, effect="no-pass", remedy="Log LAFmax."))
    return checks


def plausibility(level: float) -> list[Check]:
    lowest, highest = _PLAUSIBLE
    if lowest <= level <= highest:
        return []
    detail = (
        f"{tenths(level)} dB(A) is too {'low' if level < lowest else 'high'} to be the source's."
    )
    remedy = "Look for a typing error, or a fault in the microphone or its cable."
    return [Check("plausible", "failed", detail, remedy=remedy)]


def void_sound(event: Observation, voided: Sequence[Entry]) -> list[Check]:
    """The window around an instant may reach a louder sound that the observer has rejected."""
    own, peak = times(event.entry), event.peak
    if not (own and peak) or own.seconds:
        return []
    for entry in voided:
        other = times(entry)
        # At the event's own time, it is the same sound logged twice.
        if not other or apart(other, own) <= REACTION:
            continue
        if peak.overlap(other if other.seconds else Span(other.start - REACTION, other.end + 1)):
            detail = f"The highest level is at the time of {entry.label}, which is void."
            remedy = "Give the event its start and end, or exclude the other sound."
            return [Check("other sound", "failed", detail, effect="no-fail", remedy=remedy)]
    return []


def for_figure(check: Check, figure: Figure, *, fails_despite_gaps: bool) -> Check:
    """An event's check, with the effect that it has on this figure."""
    if fails_despite_gaps and check.name == "coverage":
        return replace(check, effect="no-pass")
    if figure.lower_limit is None or figure.value is None:
        return check
    # Between two limits, a level that is only a bound decides nothing unless it is past one.
    too_loud = check.effect == "no-pass" and exceeds(figure.value, figure.limit + figure.tolerance)
    too_quiet = check.effect == "no-fail" and rounded(figure.value) < figure.lower_limit
    return replace(check, effect="no-pass" if too_loud or too_quiet else "inconclusive")
