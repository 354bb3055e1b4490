"""Whether the weather allowed a measurement outdoors."""

from collections.abc import Sequence

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Check, Status
from railnoised.steps.events.weather_entry import KEYS
from railnoised.steps.events.weather_log import Sample

WIND_LIMIT_MPH = 12.0
CALM = {"wind": (0, WIND_LIMIT_MPH), "gusts": (0, 20.0), "precipitation": (0, 0)}
"""The default for a rule that gives no limits. The built-in rules give their own."""

_UNITS = {"wind": " mph", "gusts": " mph", "temperature": " F", "humidity": "%"}


def weather_check(
    condition: str,
    allowed: tuple[float, float],
    events: Sequence[tuple[str, Sequence[Sample]]],
    citation: str,
) -> Check:
    """One condition over some named events: the worst value, or that some have none."""
    low, high = allowed
    simulated = any(sample.simulated for _, samples in events for sample in samples)
    found = [(s, name) for name, samples in events for s in samples if s.condition == condition]
    nearby = [pair for pair in found if pair[0].nearby]
    found = [pair for pair in found if not pair[0].nearby]
    unseen = len(events) - len({name for sample, name in found if sample.whole})

    def excess(sample: Sample) -> float:
        value = float(rounded(sample.value))
        return max(value - high, low - value) if low else value - high

    worst, name = max(found, key=lambda pair: excess(pair[0]), default=(None, ""))
    failed = worst is not None and excess(worst) > 0
    if worst is None or (unseen and not failed):
        which = f" for {unseen} of the {len(events)} events" if found and len(events) > 1 else ""
        remedy = f"Log the weather: a `weather` entry with {KEYS[condition]}, or an instrument."
        detail = f"There is no record of {condition}{which}."
        return Check(condition, "unchecked", detail, citation, remedy=remedy, simulated=simulated)
    doubts = [] if failed else [pair for pair in nearby if excess(pair[0]) > 0]
    status: Status = "failed" if failed else "ok"
    where = f" during {name}" if failed and len(events) > 1 else ""
    remedy = "Measure again when the weather allows it."
    if doubts:
        (worst, name), status = doubts[0], "unchecked"
        where = f" {worst.nearby} {name if len(events) > 1 else 'the event'}"
        remedy = "Log the weather at the time of the events."
        if worst.instrument:
            remedy = "Measure again when it has been dry for 5 minutes."
    source = worst.instrument or "the log"
    if condition == "precipitation":
        detail = f"There was {'some' if worst.value else 'none'}{where}, according to {source}."
    else:
        limit = f"{low:g} to {high:g}" if low else f"at most {high:g}"
        shown = f"{float(rounded(worst.value)):g}{_UNITS[condition]}"
        detail = f"{shown}{where}, according to {source}; {limit} is allowed."
    return Check(condition, status, detail, citation, remedy=remedy, simulated=simulated)
