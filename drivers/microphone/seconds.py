"""Cutting timed sound at whole UTC seconds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from railnoised.acoustics.meter import Samples
from railnoised_drivers.microphone.clock import Sound

# The join after a gap is a click, which must die away in the filters before a second counts.
_SETTLING = 0.2


class SecondPart(NamedTuple):
    samples: Samples
    ends_at: int | None
    """The whole second at which it ends, or None if the second goes on."""
    whole: bool
    """Whether the second that it belongs to has been heard from its start."""


class SecondCutter:
    def __init__(self) -> None:
        self._boundary = 0
        self._whole = False

    def cut(self, sound: Sound) -> Iterator[SecondPart]:
        if not sound.unbroken:
            first = math.ceil(sound.start + _SETTLING)
            # A newly found time may be a little earlier, and must not give a second twice.
            given_until = self._boundary - self._whole
            self._boundary = given_until if 0 < given_until - first <= 2 else first
            self._whole = False
        done = 0
        while self._boundary <= sound.end:
            index = sound.index(self._boundary)
            yield SecondPart(sound.samples[done:index], self._boundary, self._whole)
            done, self._boundary, self._whole = index, self._boundary + 1, True
        yield SecondPart(sound.samples[done:], None, self._whole)
