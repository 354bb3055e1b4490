"""What an event's own data and calibrations say about its level."""

from collections.abc import Sequence
from dataclasses import replace

from railnoised.model.finding import Check
from railnoised.model.flags import Flag
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import duration_text
from railnoised.steps.checks import coverage_check
from railnoised.steps.events.metric import Metric, Observation
from railnoised.steps.events.proximity import REACTION, apart, times
from railnoised.steps.measuring.measured import Measured

_FAST = 0.125
_DAY = 86400
_PLAUSIBLE = 20.0, 150.0  # beyond these lie dead microphones and misplaced decimal points
_QUIETEST_BACKGROUND = 10.0


def calibration_check(event: Observation, citation: str, allowed: float) -> Check:
    check = event.calibrations.check(event.entry, citation, allowed=allowed)
    if check.status != "ok":
        return check
    around = [e for d in event.calibrations.drifts(event.entry) for e in (d.initial, d.final)]
    when = event.entry.start
    far = max((abs(e.start - when) for e in around if e.start and when), default=0)
    if far > _DAY:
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
    detail = f"{level:.1f} dB(A) is too {'low' if level < lowest else 'high'} to be the source's."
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


def background_doubt(level: float, checks: Sequence[Check] = ()) -> str:
    """Why a background may have been louder than its level, if there is a reason."""
    if level < _QUIETEST_BACKGROUND:
        return f"a background of {level:.1f} dB(A) is too low to be true"
    failed = {check.name for check in checks if check.status == "failed"}
    if "overload" in failed:
        return "a background overloaded the meter"
    return "a background has gaps" if "coverage" in failed else ""
