"""Heating or cooling, known by a steady level that switches on and off."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from railnoised import Span, duration_text
from railnoised.acoustics.decibels import to_level
from railnoised_plugins.rules.sleeping_quarters.attribution.claim import FURNACE, Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.plateaus import Plateau, plateaus
from railnoised_plugins.rules.sleeping_quarters.attribution.steady import (
    added_energy,
    edge,
    low_energy,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.trace import (
    BLOCK,
    Trace,
    decibels,
    energy,
    quantile,
    stretches,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.wall import Wall

COARSEST = 60
"""The longest rows, in seconds, in which a run can be seen to switch."""

_SAME = 1.0  # dB between two runs of one machine
_STEP = 3.0
_SHORTEST = 180  # an air compressor is done sooner
_HIDDEN = 900  # the longest train that may lie over an end of a run
# By its rhythm alone, a sound must be unlike an engine that starts and stops by itself, and unlike
# a compressor on one that idles.
_FEWEST, _LONGEST_USUAL, _LONGEST_CYCLE = 4, 1200, 3600
_LOUDEST, _LOUDEST_FLOOR, _ABOVE_QUIET, _FLUTTER = 65.0, 45.0, 8.0, 0.8
# With a meter outside that did not hear it, less is asked.
_FEWEST_INDOORS, _LONGEST_INDOORS = 3, 3600


class _Source(Enum):
    """Where the outside meter puts a plateau."""

    INDOORS = auto()
    OUTDOORS = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class _Rhythm:
    """What the clean runs of one machine share. `by_ear` is true if that alone is enough."""

    added: float
    level: float
    runs: int
    usual: float
    pause: float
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
    sources = {each: _source(each, outside, wall) for each in plateaus(inside)}
    clean = [each for each in sources if _is_clean(each, inside, trains)]
    while len(group := _commonest(clean)) >= _FEWEST_INDOORS:
        middle = float(np.median([each.added for each in group]))
        clean = [each for each in clean if each not in group and abs(each.added - middle) > _SAME]
        own = [each for each in group if sources[each] is not _Source.OUTDOORS]
        if 2 * len(own) <= len(group):
            continue
        indoors = sum(sources[each] is _Source.INDOORS for each in own)
        rhythm = _rhythm(own, inside)
        if not rhythm.by_ear and (indoors < _FEWEST_INDOORS or rhythm.usual > _LONGEST_INDOORS):
            found.doubted.append(rhythm.level)
            continue
        for each, source in list(sources.items()):
            if _is_run(each, source, rhythm):
                found.claims.extend(_claims(each, source, rhythm, inside))
                del sources[each]
        clean = [each for each in clean if each in sources]
    return found


def _source(plateau: Plateau, outside: Trace | None, wall: Wall | None) -> _Source:
    if outside is None or outside.step > COARSEST:
        return _Source.UNKNOWN
    first, stop, sound = plateau.first, plateau.stop, energy(plateau.added)
    within = min(12, stop - first)
    ends = [
        (low_energy(outside, first, first + within), low_energy(outside, first - 14, first - 2)),
        (low_energy(outside, stop - within, stop), low_energy(outside, stop + 2, stop + 14)),
    ]
    # An end that a train hid says nothing, since the train is loud outside.
    plain = [end for end, sharp in zip(ends, plateau.sharp, strict=True) if sharp] or ends
    known = [(on, off) for on, off in plain if not math.isnan(on + off)]
    during = low_energy(outside, first, stop)
    if not known or math.isnan(during):
        return _Source.UNKNOWN
    gain = wall.shielded_gain if wall else 1.0
    if all(
        min(on, during) > off * energy(2) and (on - off) * gain > sound / 4 for on, off in known
    ):
        return _Source.OUTDOORS
    rise = during - min(off for _, off in known)
    is_covered = np.isnan(outside.low[first:stop]).mean() < 0.2
    if wall and is_covered and rise * wall.rumble_gain < sound / 4:
        return _Source.INDOORS
    return _Source.UNKNOWN


def _is_clean(plateau: Plateau, inside: Trace, trains: Sequence[Span]) -> bool:
    """Whether it is a plain example to learn from."""
    if not (all(plateau.sharp) and plateau.seconds >= _SHORTEST and plateau.held.mean() >= 0.7):
        return False
    span = inside.span(plateau.first * BLOCK, plateau.stop * BLOCK)
    passing = sum(part.seconds for train in trains if (part := train.overlap(span)))
    return plateau.level - decibels(max(plateau.floors)) >= _STEP and passing < span.seconds / 2


def _commonest(found: Sequence[Plateau]) -> list[Plateau]:
    """The largest group at one level."""
    levels = np.array([each.added for each in found])
    alike = np.abs(levels[:, None] - levels) <= _SAME
    return [found[n] for n in np.flatnonzero(alike[alike.sum(axis=1).argmax()])] if found else []


def _rhythm(runs: Sequence[Plateau], inside: Trace) -> _Rhythm:
    usual = float(np.median([each.seconds for each in runs]))
    cycle = quantile(np.diff([float(each.first * BLOCK) for each in runs]), 0.33)
    level = float(np.median([_own_level(each, inside) for each in runs]))
    calm = min(inside.quiet + _ABOVE_QUIET, _LOUDEST_FLOOR)
    flutter = [
        quantile(to_level(ranked[:, 4] / ranked[:, 1]), 0.5)
        for ranked in (inside.ranked[each.first : each.stop] for each in runs)
    ]
    by_ear = (
        sum(decibels(each.floor) <= calm for each in runs) >= _FEWEST
        and usual <= _LONGEST_USUAL
        and cycle <= _LONGEST_CYCLE
        and level <= _LOUDEST
        and quantile(np.array(flutter), 0.25) <= _FLUTTER
    )
    added = float(np.median([each.added for each in runs]))
    pause = cycle - usual if cycle > usual else 0
    return _Rhythm(added, level, len(runs), usual, pause, by_ear)


def _own_level(plateau: Plateau, inside: Trace) -> float:
    first, stop = (plateau.first + 1) * BLOCK, (plateau.stop - 1) * BLOCK
    return decibels(added_energy(inside, first, stop, energy(plateau.level), plateau.floor))


def _is_run(plateau: Plateau, source: _Source, rhythm: _Rhythm) -> bool:
    indoors = source is _Source.INDOORS
    if source is _Source.OUTDOORS or not (indoors or rhythm.by_ear):
        return False
    fits = any(
        abs(plateau.level - decibels(floor + energy(rhythm.added))) <= _SAME
        and energy(plateau.level) - floor > energy(rhythm.added - 2 * _SAME)
        for floor in plateau.floors
    )
    held = int(plateau.held.sum()) * BLOCK
    if indoors or not fits:
        return fits and held <= 2 * _LONGEST_INDOORS
    is_short = all(plateau.sharp) and plateau.seconds < min(rhythm.usual / 2, _SHORTEST)
    is_long = held > 2 * rhythm.usual or plateau.seconds > 2 * rhythm.usual + _HIDDEN
    # One edge must be a switch. The other may be hidden, or still to come.
    return any(plateau.sharp) and not is_short and not is_long


def _claims(plateau: Plateau, source: _Source, rhythm: _Rhythm, inside: Trace) -> Iterator[Claim]:
    """A run goes on under a train only if it is heard again too soon to have paused."""
    level = rhythm.level
    if plateau.level - decibels(plateau.floor) >= 2 * _STEP and plateau.held.sum() >= 12:
        level = min(_own_level(plateau, inside), level + _SAME)
    reason = (
        f"A steady {level:.1f} dB switched on and off, like {rhythm.runs} runs of about "
        f"{duration_text(max(round(rhythm.usual / 60), 1) * 60)} that day"
    )
    unheard = ", and the outside meter did not follow" if source is _Source.INDOORS else ""
    half, reach = plateau.floor + energy(level) / 2, 3 * BLOCK
    for first, stop in stretches(plateau.held, max(rhythm.pause / 2, 60) / BLOCK):
        if plateau.held[first:stop].sum() < 4:  # a train's level passed through it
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
            yield Claim(inside.span(first, stop), FURNACE, f"{reason}{unheard}.", level=level)
