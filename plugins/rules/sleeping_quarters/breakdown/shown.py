"""A night's breakdown as values for JSON, and as tables for people."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import Any

from railnoised import Cause, Detail, duration_text, iso_time, listing, local_time, plural
from railnoised.acoustics.decibels import rounded, to_level
from railnoised_plugins.rules.sleeping_quarters.breakdown.figures import Breakdown, LoudEvent
from railnoised_plugins.rules.sleeping_quarters.breakdown.heard import CAUSES
from railnoised_plugins.rules.sleeping_quarters.breakdown.to_pass import ToPass

_COUNTED = ("railroad", "unattributed")
_TRACE = 1e-6  # a share that only rounding leaves


def values(found: Breakdown, needed: ToPass | None, zone: tzinfo) -> dict[str, Any]:
    return {
        "reduction": needed and needed.decibels,
        "causes": [
            {"cause": key, "leq8": cause.level, "share": cause.share}
            for key, cause in causes(found).items()
        ],
        "loudest_events": [
            {
                "start": iso_time(event.span.start, zone),
                "end": iso_time(event.span.end, zone),
                "lmax": event.lmax,
                "sel": event.sel,
                "cause": event.cause,
                "note": event.sound and event.sound.name,
                "confirmed": event.sound and event.sound.confirmed,
            }
            for event in found.events
        ],
        "events_over": found.counts and {str(level): n for level, n in found.counts.items()},
        "hourly": [
            {"start": iso_time(hour.span.start, zone), "leq": hour.leq, "leq_all": hour.leq_all}
            for hour in found.hours
        ],
        "l10": found.l10,
        "l90": found.l90,
        "events_to_pass": len(needed.events) if needed and needed.events else None,
    }


def causes(found: Breakdown) -> dict[str, Cause]:
    whole = sum(found.causes.values())
    return {
        key: Cause(CAUSES[key], energy / whole, float(to_level(energy)), key in _COUNTED)
        for key, energy in found.causes.items()
        if energy > whole * _TRACE
    }


def details(found: Breakdown, needed: ToPass | None, zone: tzinfo) -> Iterator[Detail]:
    if needed:
        less = f"{'at least ' if needed.at_least else ''}{rounded(needed.decibels):.1f} dB less"
        ways = [("Less sound", f"{less}, in all the sound that counts")]
        if needed.events is not None:
            ways.append(("Fewer events", _events_to_pass(needed, zone)))
        yield Detail("What it would take to pass", ("Way", "What it takes"), ways)
    if found.events:
        rows = [
            (
                _clock(event.span.start, zone),
                duration_text(event.span.seconds),
                _level(event.lmax),
                _level(event.sel),
                _cause(event),
            )
            for event in found.events
        ]
        highest = found.maximum if found.maximum.endswith("max") else f"Top {found.maximum}"
        yield Detail("Loudest events, in dB(A)", ("Time", "Lasted", highest, "SEL", "Cause"), rows)
    if found.counts:
        headings = (*(f"Events over {level}" for level in found.counts), "L10", "L90")
        row = (*map(str, found.counts.values()), _level(found.l10), _level(found.l90))
        yield Detail("All the sound, in dB(A)", headings, [row])
    if found.hours:
        differ = any(_level(hour.leq) != _level(hour.leq_all) for hour in found.hours)
        headings = ("From", "All the sound", "Sound that counts")[: 3 if differ else 2]
        hours = [
            (_clock(hour.span.start, zone)[:5], _level(hour.leq_all), _level(hour.leq))
            for hour in found.hours
        ]
        yield Detail("Hourly Leq, in dB(A)", headings, [row[: len(headings)] for row in hours])


def _events_to_pass(needed: ToPass, zone: tzinfo) -> str:
    if not (spans := needed.events):
        return "not enough: the lasting sound fails by itself"
    times = listing([_clock(span.start, zone)[:5] for span in spans], 5)
    where = " in the loudest eight hours" if needed.loudest_only else ""
    return f"{plural(len(spans), 'event')} fewer{where}: {times}"


def _cause(event: LoudEvent) -> str:
    text, sound = CAUSES[event.cause], event.sound
    if sound and sound.name != sound.cause:
        text += f": {sound.name}"
    return f"{text} (proposed)" if sound and not sound.confirmed else text


def _clock(time: float, zone: tzinfo) -> str:
    return local_time(time, zone)[11:]


def _level(level: float | None) -> str:
    return "excluded" if level is None else f"{rounded(level):.1f}"
