"""Heating or cooling, known by a steady level that switches on and off."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, partial
from itertools import compress

import numpy as np

from railnoised import Span, duration_text
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import FURNACE, Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.plateaus import (
    Plateau,
    plateaus,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.steady import (
    edge,
    low_energy,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Trace,
    around,
    decibels,
    energy,
    quantile,
    stretches,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.wall import Wall

COARSEST = 60
"""The longest rows, in seconds, in which a run can be seen to switch."""

_SAME, _ALIKE = 1.0, 2.0  # dB between most runs of one machine, and between any two
_SPEEDS = 6.0  # dB between the speeds of one blower
_STEP = 3.0
_EVEN = 0.15
_SHORTEST = 120
_HIDDEN = 900  # the longest train that may lie over an end of a run
# By its rhythm alone, a sound must be unlike an engine that starts and stops by itself, and unlike
# a compressor on one that idles.
_FEWEST, _SHORTEST_USUAL = 4, 180
_LONGEST_CYCLES = (900, 3600), (1500, 2700)  # a usual run, and from one start to the next
_LOUDEST, _LOUDEST_FLOOR, _ABOVE_QUIET = 65.0, 45.0, 8.0
_FLUTTER, _WANDER = 0.8, 0.4  # dB within a block, and between blocks
# With a meter outside that did not hear it, less is asked.
_FEWEST_INDOORS, _LONGEST_INDOORS = 3, 3600
_HIDDEN_GAIN = 10.0  # of an engine behind the building, if the wall is not known


class _Source(Enum):
    """Where the outside meter puts a plateau."""

    INDOORS = auto()
    OUTDOORS = auto()
    PERHAPS_BEHIND = auto()  # the level outside rose too, but only as if the building hid it
    UNKNOWN = auto()


@dataclass(frozen=True)
class _Rhythm:
    """What the clean runs of one machine share. `by_ear` is true if that alone is enough."""

    added: float
    level: float
    runs: int
    usual: float
    pause: float
    wander: float
    flutter: float
    by_ear: bool


@dataclass(frozen=True)
class Cycling:
    """The runs of heating or cooling, and the levels of cycling sounds that were left to count."""

    claims: list[Claim]
    doubted: list[float]


def cycling(
    inside: Trace, outside: Trace | None, wall: Wall | None, trains: Sequence[Span]
) -> Cycling:
    found = Cycling([], [])
    if inside.step > COARSEST:
        return found
    outside = wall.outside if wall else outside
    source = cache(partial(_source, outside=outside, wall=wall))
    unclaimed = [
        e for e in plateaus(inside) if not _is_train(e, trains) or source(e) is _Source.INDOORS
    ]
    clean, known = [each for each in unclaimed if _is_clean(each)], list[_Rhythm]()
    while len(group := _commonest(clean)) >= _FEWEST_INDOORS:
        middle = float(np.median([each.added for each in group]))
        clean = [each for each in clean if each not in group and abs(each.added - middle) > _ALIKE]
        own = [each for each in group if source(each) in (_Source.INDOORS, _Source.UNKNOWN)]
        indoors = sum(source(each) is _Source.INDOORS for each in own)
        # What the outside meter heard of some runs holds for those that it missed.
        if 2 * len(own) <= len(group) or len(group) - len(own) > max(indoors, _FEWEST_INDOORS - 1):
            continue
        if outside and _is_followed(own, outside, wall):
            continue
        rhythm = _rhythm(own, inside)
        if not rhythm.by_ear and (indoors < _FEWEST_INDOORS or rhythm.usual > _LONGEST_INDOORS):
            found.doubted.append(rhythm.level)
            continue
        runs = {e for e in unclaimed if _fits(e, rhythm) and _is_run(e, source(e), rhythm)}
        for each in runs:
            found.claims.extend(_claims(each, source(each), rhythm, inside, wall))
        unclaimed, clean = ([e for e in each if e not in runs] for each in (unclaimed, clean))
        known.append(rhythm)
    # A blower may have another speed, which it uses too seldom to be learned by itself.
    for rhythm in known[:1]:
        for each in filter(_is_clean, unclaimed):
            if abs(each.added - rhythm.added) <= _SPEEDS and source(each) is _Source.INDOORS:
                alike = each.wander <= 2 * rhythm.wander + _EVEN
                if alike and rhythm.usual / 2 <= each.seconds <= 2 * rhythm.usual:
                    speed = replace(rhythm, level=each.added)
                    found.claims.extend(_claims(each, _Source.INDOORS, speed, inside, wall))
    return Cycling(_apart(found.claims), found.doubted)


def _apart(claims: Sequence[Claim]) -> list[Claim]:
    """Two runs at one level that overlap are one run, heard with and without another sound."""
    kept = list[Claim]()
    for claim in sorted(claims, key=lambda each: (each.span.start, -each.span.end)):
        same = [e.span.end for e in kept[-3:] if abs((claim.level or 0) - (e.level or 0)) < _STEP]
        rest = Span(max([claim.span.start, *same]), claim.span.end)
        if rest.seconds >= 3 * BLOCK:
            kept.append(replace(claim, span=rest))
    return kept


def _ends(plateau: Plateau, outside: Trace) -> list[tuple[float, float]]:
    """The steady energy outside with the sound on and off, at each end that tells."""
    first, stop, sound = plateau.first, plateau.stop, energy(plateau.added)
    within = min(12, stop - first)
    ends = [
        (low_energy(outside, first, first + within), low_energy(outside, first - 14, first - 2)),
        (low_energy(outside, stop - within, stop), low_energy(outside, stop + 2, stop + 14)),
    ]
    # An end that a train hid says nothing, since the train is loud outside.
    stepped = [energy(plateau.level) - floor > sound / 2 for floor in plateau.floors]
    steps = list(compress(ends, stepped))
    plain = list(compress(steps, compress(plateau.sharp, stepped))) or steps
    return [(on, off) for on, off in plain if not math.isnan(on + off)]


def _hidden_gain(wall: Wall | None) -> float:
    return wall.shielded_rumble_gain if wall else energy(_HIDDEN_GAIN)


def _is_followed(runs: Sequence[Plateau], outside: Trace, wall: Wall | None) -> bool:
    """Whether the level outside stepped with nearly every run, if too little to see in any one."""
    ends = np.array([end for each in runs[:20] for end in _ends(each, outside)])
    if len(ends) < 2 * _FEWEST_INDOORS:
        return False
    on, off = ends.T
    return (
        quantile(on / off, 0.15) > energy(_EVEN)
        and quantile(on - off, 0.5) * _hidden_gain(wall) > energy(runs[0].added) / 4
    )


def _source(plateau: Plateau, outside: Trace | None, wall: Wall | None) -> _Source:
    if outside is None or outside.step > COARSEST:
        return _Source.UNKNOWN
    first, stop, sound = plateau.first, plateau.stop, energy(plateau.added)
    known, during = _ends(plateau, outside), low_energy(outside, first, stop)
    if not known or math.isnan(during):
        return _Source.UNKNOWN
    # An engine keeps the level outside up all through, and traffic does not.
    least = low_energy(outside, first, stop, 0.1)
    if all(min(on, least) > off * energy(2) for on, off in known):
        step = min(on - off for on, off in known)
        if step * (4 * wall.rumble_gain if wall else 1) > sound / 4:
            return _Source.OUTDOORS
        if step * _hidden_gain(wall) > sound / 4:
            return _Source.PERHAPS_BEHIND
    # A meter that rests at the bottom of its range shows no rise under that.
    is_resting = all(on == off == during for on, off in known)
    rise = during if is_resting else during - min(off for _, off in known)
    if is_resting and wall and rise * wall.rumble_gain >= sound / 4:
        return _Source.PERHAPS_BEHIND
    is_covered = np.isnan(outside.low[first:stop]).mean() < 0.2
    if wall and is_covered and rise * wall.rumble_gain < sound / 4:
        return _Source.INDOORS
    return _Source.UNKNOWN


def _is_clean(plateau: Plateau) -> bool:
    """Whether it is a plain example to learn from."""
    if not (all(plateau.sharp) and plateau.seconds >= _SHORTEST and plateau.held.mean() >= 0.7):
        return False
    return plateau.level - decibels(max(plateau.floors)) >= _STEP


def _is_train(plateau: Plateau, trains: Sequence[Span]) -> bool:
    """Whether a train is known to have been passing for most of it."""
    start, end = plateau.inside.span(plateau.first * BLOCK, plateau.stop * BLOCK)
    passing = sum(min(end, b) - max(start, a) for a, b in trains if a < end and b > start)
    return passing > 0.6 * plateau.seconds


def _commonest(found: Sequence[Plateau]) -> list[Plateau]:
    """The largest group at one level."""
    levels = np.array([each.added for each in found])
    alike = np.abs(levels[:, None] - levels) <= _SAME
    return list(compress(found, alike[alike.sum(axis=1).argmax()])) if found else []


def _rhythm(runs: Sequence[Plateau], inside: Trace) -> _Rhythm:
    usual = float(np.median([each.seconds for each in runs]))
    cycle = quantile(np.diff([float(each.first * BLOCK) for each in runs]), 0.33)
    level = float(np.median([each.own_level for each in runs]))
    calm = min(inside.quiet + _ABOVE_QUIET, _LOUDEST_FLOOR)
    flutters = np.array([each.flutter for each in runs])
    wanders = np.array([each.wander for each in runs])
    by_ear = (
        sum(decibels(each.floor) <= calm for each in runs) >= _FEWEST
        and any(_SHORTEST_USUAL <= usual <= run and cycle <= most for run, most in _LONGEST_CYCLES)
        and level <= _LOUDEST
        and quantile(flutters, 0.25) <= _FLUTTER
        and quantile(wanders, 0.25) <= _WANDER
    )
    added = float(np.median([each.added for each in runs]))
    wander, flutter = quantile(wanders, 0.5), quantile(flutters, 0.5)
    pause = cycle - usual if cycle > usual else 0
    return _Rhythm(added, level, len(runs), usual, pause, wander, flutter, by_ear)


def _fits(plateau: Plateau, rhythm: _Rhythm) -> bool:
    """On a loud floor the step is small, and what it adds is known less well."""
    return any(
        abs(decibels(energy(plateau.level) - floor) - rhythm.added)
        <= (_ALIKE if plateau.level - decibels(floor) >= _STEP else _ALIKE + _SAME)
        for floor in plateau.floors
    )


def _is_run(plateau: Plateau, source: _Source, rhythm: _Rhythm) -> bool:
    indoors = source is _Source.INDOORS
    if source is _Source.OUTDOORS or not (indoors or rhythm.by_ear):
        return False
    # An engine at the furnace's level is less even than a fan, and so is speech.
    louder = plateau.level - decibels(float(np.fmax(*plateau.floors))) >= 2 * _STEP
    if not plateau.wander <= (2 if louder and not indoors else 3) * rhythm.wander + _EVEN:
        return False
    held = int(plateau.held.sum()) * BLOCK
    if indoors:
        return held <= 2 * _LONGEST_INDOORS
    if louder and plateau.flutter > 1.5 * rhythm.flutter + _EVEN:
        return False
    is_open = math.isnan(sum(plateau.floors))  # it may still be going on
    is_plain = louder and plateau.inside.step <= 1  # so its evenness has told it from a train
    is_short = held < min(rhythm.usual / 2, _SHORTEST if is_plain else math.inf)
    is_long = held > 2 * rhythm.usual or plateau.seconds > 2 * rhythm.usual + _HIDDEN
    # One edge must be a switch. The other may be hidden, or still to come.
    return any(plateau.sharp) and (is_open or not is_short) and not is_long


def _level(plateau: Plateau, rhythm: _Rhythm, wall: Wall | None) -> float:
    """A run's own level. It is no more than the usual one where other sound may be part of it."""
    if plateau.floor > energy(plateau.level - 2 * _STEP) or plateau.held.sum() < 12:
        return min(rhythm.level, plateau.added + _SAME / 2)
    part = slice(plateau.first * BLOCK, plateau.stop * BLOCK)
    if not wall or (is_clear := wall.is_quiet(part, plateau.level)) is None:
        is_clear = max(plateau.floors) < energy(plateau.level - 10)
    own = wall.without_engine(part, plateau.own_level) if wall else plateau.own_level
    return min(own, rhythm.level + (_ALIKE if is_clear else 0))


def _claims(
    plateau: Plateau, source: _Source, rhythm: _Rhythm, inside: Trace, wall: Wall | None
) -> Iterator[Claim]:
    """A run goes on under a train only if it is heard again too soon to have paused."""
    level = _level(plateau, rhythm, wall)
    reason = (
        f"A steady {level:.1f} dB switched on and off, like {rhythm.runs} runs of about "
        f"{duration_text(max(round(rhythm.usual / 60), 1) * 60)} that day"
    )
    if source is _Source.INDOORS:
        reason += ", and the outside meter did not follow."
    else:
        reason += ". Check that it was no engine."
    half, reach = plateau.floor + energy(level) / 2, 3 * BLOCK
    # The level of a train passes through that of the run, but does not stay there.
    held = around(np.logical_or, around(np.logical_and, plateau.held, 1), 1)
    for first, stop in stretches(held, max(rhythm.pause / 2, 60) / BLOCK):
        if held[first:stop].sum() < 4:
            continue
        begins, ends = first == 0, stop == len(plateau.held)
        first, stop = (plateau.first + first) * BLOCK, (plateau.first + stop) * BLOCK
        if begins:
            first += BLOCK
            first -= edge(inside.seconds[max(first - reach, 0) : first][::-1], half)
        if ends:
            stop -= BLOCK
            stop += edge(inside.seconds[stop : stop + reach], half)
        if math.isfinite(level):
            yield Claim(inside.span(first, stop), FURNACE, reason, level=level)
