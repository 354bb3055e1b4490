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

_CHATTER = 5
_SHORTEST = 60
_LONGEST_DELAY, _LONGEST_RUN_ON = 180, 360  # of a blower, after the burner
_STEP, _SAME = 2.0, 1.0
_FEWEST = 2  # a train may arrive with one run, but hardly with two at the same level


@dataclass(frozen=True)
class _Run:
    """The seconds in which the contact was closed, with the steady energy in and before them."""

    first: int
    stop: int
    top: float
    floor: float

    @property
    def added(self) -> float:
        return decibels(self.top - self.floor)


def contact_runs(inside: Trace, contact: Trace, name: str) -> list[Claim] | None:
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
    levels = {run: decibels(added_energy(inside, *ends[run], run.top, run.floor)) for run in clean}
    usual = quantile(np.array([*levels.values()]), 0.5)
    blower = f" It runs on for {duration_text(run_on)}." if run_on >= BLOCK else ""
    claims = []
    for run, following in zip(runs, [*(each.first for each in runs[1:]), len(inside)], strict=True):
        first, stop = max(run.first + delay, 0), min(run.stop + run_on, following + max(delay, 0))
        level = usual
        if run in ends and run.top > run.floor * energy(3 * _STEP):
            level = min(levels[run], usual + _SAME)
            first, stop = max(ends[run][0], first - BLOCK), min(ends[run][1], stop + BLOCK)
        reason = (
            f"The contact {name} was on for {duration_text(run.stop - run.first)}. The level is "
            f"{level:.1f} dB, as learned from {plural(len(clean), 'run')}.{blower}"
        )
        # Whatever the contact says, no sound is taken out of a room that was quieter than it.
        audible = inside.seconds[first:stop] >= energy(level - 3)
        claims += [
            Claim(inside.span(first + a, first + b), FURNACE, reason, level=level)
            for a, b in stretches(audible, max(BLOCK, inside.step))
            if b - a >= BLOCK and math.isfinite(level)
        ]
    return claims


def _run(inside: Trace, first: int, stop: int) -> _Run:
    begin, end = first // BLOCK, stop // BLOCK
    settled = begin + min(_LONGEST_DELAY // BLOCK, (end - begin) // 2)
    ramp = math.ceil(inside.step / BLOCK)
    floor = low_energy(inside, begin - 12 - ramp, begin - ramp)
    return _Run(first, stop, low_energy(inside, settled, end, 0.4), floor)


def _heard_ends(inside: Trace, run: _Run) -> tuple[int, int]:
    half, middle = (run.top + run.floor) / 2, (run.first + run.stop) // 2
    before = inside.seconds[max(run.first - BLOCK, 0) : middle][::-1]
    after = inside.seconds[middle : run.stop + _LONGEST_RUN_ON]
    return middle - edge(before, half), middle + edge(after, half)
