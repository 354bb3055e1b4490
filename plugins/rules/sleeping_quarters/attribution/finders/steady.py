"""The edges and the level of one run of a steady sound, to the second."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from railnoised import Span
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import Claim
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Floats,
    Trace,
    decibels,
    energy,
    leading,
    quantile,
)

_HEADROOM = 2.0  # dB above a steady level, beyond which a second holds some other sound too
_SIDE, _RAMP = 240, 30
_BEFORE, _AFTER, _FEWEST = 90, 30, 4  # seconds of starting and of stopping, and runs to learn from


def edge(seconds: Floats, threshold: float) -> int:
    """How many of these seconds, counted from inside a run outward, still belong to it."""
    # A snore after the end is one loud second among quiet ones, and so does not move the edge.
    votes = np.cumsum((seconds >= threshold) - 3 * (seconds < threshold))
    return int(votes.argmax()) + 1 if len(votes) and votes.max() > 0 else 0


def added_energy(inside: Trace, first: int, stop: int, top: float, floor: float) -> float:
    """The mean energy that a run adds to its floor, given the `low` energies of both.

    Seconds that hold another sound are left out, by the same measure in the run and beside it, so
    that faint traffic is not taken for part of the run.
    """
    headroom = top * (energy(_HEADROOM) - 1)
    during = inside.seconds[first:stop]
    before = inside.seconds[max(first - _SIDE, 0) : max(first - _RAMP, 0)]
    beside = np.concatenate([before, inside.seconds[stop + _RAMP : stop + _SIDE]])
    over, under = _usual(during, top + headroom), _usual(beside, floor + headroom)
    return (over if over > 0 else top) - float(np.fmax(under, floor))


def _usual(seconds: Floats, most: float) -> float:
    """A middling block's mean, without its louder seconds, so that a faint train moves nothing."""
    blocks = seconds[: len(seconds) // BLOCK * BLOCK].reshape(-1, BLOCK)
    kept = blocks <= most
    counts = kept.sum(axis=1)
    return quantile(np.where(kept, blocks, 0).sum(axis=1)[counts > 0] / counts[counts > 0], 0.45)


def with_ramps(inside: Trace, runs: Sequence[Claim]) -> Iterator[Claim]:
    """The runs with the quieter sound that most of them begin and end with, as a burner's.

    A run's level becomes its mean over the longer span, so only that sound's energy is added.
    """
    runs = sorted(runs, key=lambda each: each.span)
    parts = [inside.indices(each.span) for each in runs]
    befores = [inside.seconds[: each.start][::-1][: 2 * _BEFORE] for each in parts]
    afters = [inside.seconds[each.stop :][: 2 * _AFTER] for each in parts]
    levels = [energy(each.level or 0) for each in runs]
    rising, falling = _ramp(befores, levels, _BEFORE), _ramp(afters, levels, _AFTER)
    reached, starts = 0, [*(each.start for each in parts[1:]), len(inside)]
    for run, part, level, before, after, following in zip(
        runs, parts, levels, befores, afters, starts, strict=False
    ):
        # The run must fill most of its span, or its level would not be a steady one.
        most = (part.stop - part.start) // 6
        tail = _heard(after, level * falling[: max(min(most // 4, following - part.stop), 0)])
        head = _heard(before, level * rising[: max(min(most - len(tail), part.start - reached), 0)])
        reached, extra = part.stop + len(tail), len(head) + len(tail)
        if head.sum() + tail.sum() < level:
            yield run
            continue
        seconds = run.span.seconds
        mean = decibels((level * seconds + head.sum() + tail.sum()) / (seconds + extra))
        reason = f"{run.reason} With {extra} s of starting and stopping, it averages {mean:.1f} dB."
        span = Span(run.span.start - len(head), run.span.end + len(tail))
        yield replace(run, span=span, reason=reason, level=mean)


def _ramp(beside: Sequence[Floats], levels: Sequence[float], longest: int) -> Floats:
    """The share of a run's energy that most runs have in each second, counted outward."""
    shares = np.array(
        [
            each / level
            for each, level in zip(beside, levels, strict=True)
            if len(each) == 2 * longest and not np.isnan(each).any()
        ]
    )
    if len(shares) < _FEWEST:
        return np.zeros(0)
    usual = np.sort(shares, axis=0)[int(0.35 * len(shares))]
    floor = quantile(usual[longest:], 0.5)
    ramp = np.minimum(usual[:longest] - floor, 0.5)
    return np.asarray(ramp[: leading(ramp > max(2 * floor, 0.01))])


def _heard(seconds: Floats, ramp: Floats) -> Floats:
    """As much of the usual ramp as this run had."""
    ramp = ramp[: len(seconds)]
    ramp = np.minimum(ramp, seconds[: len(ramp)])[: edge(seconds[: len(ramp)] - ramp / 3, 0)]
    return np.nan_to_num(ramp)


def spread(seconds: Floats, level: float) -> Floats:
    """A steady level's energy in each of its seconds. The rest make up for those of its ramps."""
    amount = energy(level)
    faint = seconds < amount / 2
    rest = (amount * len(seconds) - seconds[faint].sum()) / max(len(seconds) - faint.sum(), 1)
    return np.where(faint, seconds, min(rest, amount * energy(_HEADROOM)))


def low_energy(inside: Trace, first: int, stop: int, share: float = 0.25) -> float:
    """The energy of whatever is steady in these blocks, or NaN without data."""
    return energy(quantile(inside.low[max(first, 0) : max(stop, 0)], share))
