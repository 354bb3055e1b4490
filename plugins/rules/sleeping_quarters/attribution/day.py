"""One day's evidence, weighed together.

A day runs from noon to noon, whatever was asked for, and is learned from its own rows and a few
hours on each side. So a night gets the same proposals alone as within a month.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from railnoised import Span
from railnoised.steps import Passage
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.clock import clock_lag, shifted
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.contact import contact_runs
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.cycling import COARSEST, cycling
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.room import room_sounds
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.steady import spread, with_ramps
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    Floats,
    Trace,
    stretches,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trains import Trains
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.wall import (
    NoWall,
    Wall,
    learn_wall,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.settled import Settled

BEFORE, AFTER = 4 * 3600, 3600
"""The seconds that are read on each side of a day."""


@dataclass(frozen=True)
class Heard:
    """The traces of a day and its margins, and the trains that the beams saw."""

    inside: Trace
    outside: Trace | None
    contacts: Mapping[str, Trace]
    passages: Sequence[Passage]


@dataclass
class Day:
    """A day's claims, and what there is to say about its evidence. It holds no rows."""

    step: float
    claims: list[Claim] = field(default_factory=list)
    loss: float | None = None
    sounds: int = 0
    lag: int = 0
    no_wall: NoWall | None = None
    outside_gaps: list[Span] = field(default_factory=list)
    silent_contacts: list[str] = field(default_factory=list)
    doubted: list[float] = field(default_factory=list)
    unheard: list[Span] = field(default_factory=list)


def day_at(moment: float, zone: tzinfo) -> Span:
    local = datetime.fromtimestamp(moment, zone)
    first = local.date() - timedelta(local.hour < 12)
    return Span(
        *(datetime.combine(first + timedelta(n), time(12), zone).timestamp() for n in (0, 1))
    )


def weigh(span: Span, heard: Heard, settled: Settled, zone: tzinfo) -> Day:
    inside = heard.inside
    day, passing = Day(inside.step), [each.span for each in heard.passages]
    if heard.outside:
        day.lag = clock_lag(inside, heard.outside)
        heard = replace(heard, outside=shifted(heard.outside, day.lag))
    wall = _wall(day, heard, passing)
    runs = list(settled.new_runs(_runs(day, heard, wall, passing + settled.railroad)))
    steady = _steady(inside, runs, settled)
    finder = Trains(inside, steady, wall, zone)
    trains = list(finder.at_beams(heard.passages))
    for stated in settled.reported if inside.step <= COARSEST else ():
        if not (claim := finder.reported(stated)):
            if not stated.seconds and span.start <= stated.start < span.end:
                day.unheard.append(stated)
        elif not any(claim.span.overlap(each.span) for each in trains):
            trains.append(claim)
    claims = [*runs, *settled.new_trains(_joined(trains))]
    if wall:
        barred = inside.mask(settled.not_the_rooms)
        # A spell is cut at noon before its residual is worked out.
        own = inside.indices(span)
        barred[: own.start] = barred[own.stop :] = True
        levels = [each.level for each in runs] + [each.level for each in settled.steady]
        furnaces = sorted({round(each) for each in levels if each is not None})
        known = inside.mask([*settled.railroad, *(train.span for train in trains)])
        claims += settled.new_spells(room_sounds(inside, wall, steady, furnaces, barred, known))
    day.claims = [replace(c, span=part) for c in claims if (part := c.span.overlap(span))]
    return day


def _wall(day: Day, heard: Heard, trains: Sequence[Span]) -> Wall | None:
    if heard.outside is None:
        return None
    wall = learn_wall(heard.inside, heard.outside, trains)
    if isinstance(wall, NoWall):
        day.no_wall = wall
        return None
    day.loss, day.sounds = wall.loss, wall.sounds
    lacking = np.isnan(wall.outside.seconds) & ~np.isnan(heard.inside.seconds)
    day.outside_gaps = [heard.inside.span(*each) for each in stretches(lacking)]
    return wall


def _runs(day: Day, heard: Heard, wall: Wall | None, trains: Sequence[Span]) -> list[Claim]:
    """Where a working contact has rows, it alone says when the furnace ran."""
    inside, runs, watched = heard.inside, list[Claim](), list[Span]()
    if inside.step > COARSEST or day.no_wall is NoWall.SWAPPED:
        return []
    for name, contact in heard.contacts.items():
        if (found := contact_runs(inside, contact, name, wall)) is None:
            day.silent_contacts.append(name)
        if not found:  # a cut wire never closes, and a shorted one never opens
            continue
        runs += with_ramps(inside, found)
        watched += [contact.span(*each) for each in stretches(~np.isnan(contact.seconds), 60)]
    if not any(part.seconds > 60 for part in inside.span(0, len(inside)).without(watched)):
        return runs
    cycles = cycling(inside, heard.outside, wall, trains)
    day.doubted = cycles.doubted
    watched += [each.span for each in runs]
    return runs + [
        replace(claim, span=part)
        for claim in with_ramps(inside, cycles.claims)
        for part in claim.span.without(watched)
    ]


def _steady(inside: Trace, runs: Sequence[Claim], settled: Settled) -> Floats:
    """The energy that entries with a level take out of each second."""
    causes = {"hvac": np.zeros(len(inside)), "other": np.zeros(len(inside))}
    levels = [("hvac", each.span, each.level) for each in runs]
    levels += [(each.cause, each.span, each.level) for each in settled.steady]
    for cause, span, level in levels:
        if level is not None and cause in causes:
            seconds = inside.indices(span)
            part = causes[cause][seconds]
            np.maximum(part, spread(inside.seconds[seconds], level), out=part)
    return causes["hvac"] + causes["other"]


def _joined(trains: Sequence[Claim]) -> Iterator[Claim]:
    """Two pairs of beams, or two trains that meet, make one sound."""
    last = None
    for claim in sorted(trains, key=lambda each: each.span):
        if last and claim.span.start < last.span.end:
            last = replace(last, span=Span(last.span.start, max(last.span.end, claim.span.end)))
            continue
        if last:
            yield last
        last = claim
    if last:
        yield last
