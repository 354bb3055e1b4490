"""Heating or cooling, known by a contact that closes while it runs."""

import math
from dataclasses import dataclass

import numpy as np

from railnoised import duration_text, plural
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import FURNACE, Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.steady import (
    added_energy,
    edge,
    low_energy,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Trace,
    decibels,
    energy,
    quantile,
    stretches,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.wall import Wall

_CHATTER = 5
_SHORTEST = 60
_LONGEST_DELAY, _LONGEST_RUN_ON = 180, 360  # of a blower, after the burner
_STEP, _SAME, _ALIKE, _SLOWEST = 2.0, 1.0, 2.0, 12.0
_LULL = 60
_FEWEST = 2  # a train may arrive with one run, but hardly with two at the same level


@dataclass(frozen=True)
class _Run:
    """The seconds in which the contact was closed, with the steady energy in and around them."""

    first: int
    stop: int
    top: float
    floor: float
    after: float

    @property
    def added(self) -> float:
        return decibels(self.top - self.floor)


def contact_runs(inside: Trace, contact: Trace, name: str, wall: Wall | None) -> list[Claim] | None:
    """None if the contact closed, but the level of what it runs could not be learned."""
    runs = [_run(inside, *each) for each in stretches(contact.seconds > 0.5, _CHATTER)]
    if not runs:
        return []
    heard = [
        run
        for run in runs
        if run.stop - run.first >= _SHORTEST and run.top > run.floor * energy(_STEP)
    ]
    added = quantile(np.array([run.added for run in heard]), 0.4)
    clean = [run for run in heard if abs(run.added - added) <= _SAME]
    if len(clean) < max(_FEWEST, len(runs) / 5):
        return None
    ends = {run: _heard_ends(inside, run) for run in clean}
    delay = round(quantile(np.array([a - run.first for run, (a, _) in ends.items()], float), 0.5))
    run_on = round(quantile(np.array([b - run.stop for run, (_, b) in ends.items()], float), 0.4))
    levels = [decibels(added_energy(inside, *ends[run], run.top, run.floor)) for run in clean]
    usual = quantile(np.array(levels), 0.5)
    longest = 2 * round(quantile(np.array([run.stop - run.first for run in clean], float), 0.4))
    blower = f" It runs on for {duration_text(run_on)}." if run_on >= BLOCK else ""
    claims = []
    for run, following in zip(runs, [*(each.first for each in runs[1:]), len(inside)], strict=True):
        first, stop = max(run.first + delay, 0), min(run.stop + run_on, following + max(delay, 0))
        if run.stop - run.first > longest and not _stops(inside, run, stop, usual):
            stop = first + longest  # the contact may have stuck
        elif run in ends and run.top > run.floor * energy(3 * _STEP):
            first, stop = max(ends[run][0], first - BLOCK), min(ends[run][1], stop + BLOCK)
        level = _level(inside, run, slice(first, stop), usual, wall)
        if not (level > usual - _SLOWEST and math.isfinite(level)):
            continue
        reason = (
            f"The contact {name} was on for {duration_text(run.stop - run.first)}. The level is "
            f"{level:.1f} dB, and is about {usual:.0f} dB in {plural(len(clean), 'run')}.{blower}"
        )
        # Whatever the contact says, no sound is taken out of a room that was quieter than it, and
        # what rises after such a lull is something else.
        audible = inside.seconds[first:stop] >= energy(level - 3)
        unknown = np.isnan(inside.seconds[first:stop])
        for a, b in stretches(audible | unknown, max(_LULL, inside.step))[:1]:
            claims += [
                Claim(inside.span(first + a + c, first + a + d), FURNACE, reason, level=level)
                for c, d in stretches(audible[a:b], max(BLOCK, inside.step))
                if d - c >= BLOCK and a < _LONGEST_DELAY
            ]
    return claims


def _run(inside: Trace, first: int, stop: int) -> _Run:
    begin, end = first // BLOCK, stop // BLOCK
    settled = begin + min(_LONGEST_DELAY // BLOCK, (end - begin) // 2)
    ramp = math.ceil(inside.step / BLOCK)
    floor = low_energy(inside, begin - 12 - ramp, begin - ramp)
    after = low_energy(inside, end + ramp, end + ramp + 12 + _LONGEST_RUN_ON // BLOCK, 0.15)
    return _Run(first, stop, low_energy(inside, settled, end, 0.4), floor, after)


def _stops(inside: Trace, run: _Run, stop: int, level: float) -> bool:
    """Whether the sound fell by about this level when the run ended."""
    last = low_energy(inside, stop // BLOCK - 12, stop // BLOCK - 1)
    return last - run.after > energy(level - 3)


def _level(inside: Trace, run: _Run, part: slice, usual: float, wall: Wall | None) -> float:
    """The run's own level where it stands clear. Otherwise the usual one, if it rose that much."""
    floor = float(np.fmax(run.floor, run.after))
    if run.top > floor * energy(3 * _STEP) and part.stop - part.start >= _SHORTEST:
        own = decibels(added_energy(inside, part.start, part.stop, run.top, floor))
        own = wall.without_engine(part, own) if wall else own
        if own < usual + (_ALIKE if wall and wall.is_quiet(part, own) else _SAME):
            return own
    # A blower may have a lower speed, and then the rest is some other sound.
    rise = decibels(run.top - float(np.fmin(run.floor, run.after)))
    return rise if rise < usual - _SAME else usual


def _heard_ends(inside: Trace, run: _Run) -> tuple[int, int]:
    half, middle = (run.top + run.floor) / 2, (run.first + run.stop) // 2
    before = inside.seconds[max(run.first - BLOCK, 0) : middle][::-1]
    after = inside.seconds[middle : run.stop + _LONGEST_RUN_ON]
    return middle - edge(before, half), middle + edge(after, half)
