"""The railroad's sound: what was really heard of each train that beams or a dispatcher report."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo

import numpy as np

from railnoised import Span, duration_text, local_time
from railnoised.steps import Passage
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.claim import (
    BEAMS,
    DISPATCHER,
    Claim,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.trace import (
    BLOCK,
    Floats,
    Trace,
    around,
    block_means,
    decibels,
    energy,
    quantile,
    stretches,
)
from railnoised_plugins.rules.sleeping_quarters.attribution.finders.wall import Wall

OFF_BY = 300
"""How many seconds a dispatcher's time may be from the sound."""

_RISE, _DOWN = 6.0, 15.0  # dB above the background, and below the loudest moment
_LULL = 15
_APPROACH = 120  # how long before and after the beams a train may be heard
_SHORTEST, _LONGEST = 15, 1200


class Trains:
    """A finder of trains in the sound that may have come from outside."""

    def __init__(self, inside: Trace, steady: Floats, wall: Wall | None, zone: tzinfo) -> None:
        self._inside, self._zone = inside, zone
        quiet = energy(inside.quiet)
        # What is left of a steady sound is its flutter.
        rest = np.where(inside.seconds < 1.5 * steady, quiet, inside.seconds - steady)
        self._sound = self._plain = rest
        if wall:
            self._sound = np.where(2 * wall.through < rest, 2 * wall.through, rest)
            masked = np.repeat(block_means(rest) > 2 * block_means(wall.through), BLOCK)
            self._plain = np.where(masked, np.fmin(self._sound, quiet), self._sound)

    def at_beams(self, passages: Sequence[Passage]) -> Iterator[Claim]:
        for passage in passages:
            start, end = passage.span
            reach = Span(start - _APPROACH, end + _APPROACH)
            near = Span(start - 2 * _LULL, end + 2 * _LULL)
            parts = [
                part for each, _ in self._sounds(self._plain, near) if (part := each.overlap(reach))
            ]
            seen = self._inside.indices(passage.span)
            parts.append(self._inside.span(seen.start, seen.stop))
            span = Span(min(each.start for each in parts), max(each.end for each in parts))
            speed = f" at {passage.speed_mph:.0f} mph" if passage.speed_mph else ""
            if heard := self._heard(span):
                seconds = duration_text(passage.span.seconds)
                yield Claim(span, BEAMS, f"A train broke the beams for {seconds}{speed}, {heard}.")

    def reported(self, stated: Span) -> Claim | None:
        """The sound that a dispatcher's entry most likely means: the loudest one close to it.

        An entry whose own span holds a sound needs no other.
        """
        near = Span(stated.start - OFF_BY, stated.end + OFF_BY)

        def weight(sound: tuple[Span, float]) -> float:
            apart = max(sound[0].start - stated.end, stated.start - sound[0].end, 0)
            return sound[1] * energy(-10 * apart / OFF_BY)

        heard = self._sounds(self._sound, near)
        if (
            stated.seconds
            and sum(part.seconds for each, _ in heard if (part := each.overlap(stated)))
            > stated.seconds / 2
        ):
            return None
        if not (sounds := [each for each in heard if _SHORTEST <= each[0].seconds <= _LONGEST]):
            return None
        span, _ = max(sounds, key=weight)
        when = local_time(stated.start, self._zone)[11:]
        reason = f"The log has a train at {when}. This is the main sound near then, "
        return Claim(span, DISPATCHER, f"{reason}{self._heard(span)}.")

    def _sounds(self, seconds: Floats, near: Span) -> list[tuple[Span, float]]:
        """Each sound that touches a span, with its energy."""
        wider = self._inside.indices(Span(near.start - _LONGEST, near.end + _LONGEST))
        if np.isnan(sound := seconds[wider]).all():
            return []
        # A snore or a word is over within seconds, and a train is not.
        lasting = around(np.fmax, around(np.fmin, sound, 2), 2)
        found = []
        for first, stop in stretches(lasting > quantile(lasting, 0.3) * energy(_RISE), _LULL):
            if not self._inside.span(wider.start + first, wider.start + stop).overlap(near):
                continue
            # A horn must not set the mark so high that the cars behind it fall under it.
            loud = lasting[first:stop] > quantile(lasting[first:stop], 0.85) * energy(-_DOWN)
            for a, b in stretches(loud, _LULL):
                span = self._inside.span(wider.start + first + a, wider.start + first + b)
                if span.overlap(near):
                    found.append((span, float(np.nansum(lasting[first + a : first + b]))))
        return found

    def _heard(self, span: Span) -> str:
        seconds = self._inside.seconds[self._inside.indices(span)]
        if np.isnan(seconds).all():
            return ""
        return f"with up to {decibels(np.nanmax(seconds)):.0f} dB at the bed"
