"""Beam triggers on audio inputs.

Most inputs block direct current, so a beam's level droops away and only its steps can be trusted.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railnoised import Event, Reading
from railnoised.acoustics.meter import Samples
from railnoised_drivers.beams.tracker import Tracker
from railnoised_drivers.contacts.signs import Edge, Missed, Watched
from railnoised_drivers.microphone.clock import Sound
from railnoised_drivers.microphone.options import BEAM_CHANNEL, Beams

# In seconds: the longest that a step may take, and how long it may ring afterwards.
_RISE = 0.00025
_RINGING = 0.02


class _EdgeDetector:
    """The edge detector of one input. The beam is assumed to be clear at first."""

    def __init__(self, name: str, threshold: float, rate: int, first: float) -> None:
        self._name, self._threshold = name, threshold
        self._before: Samples = np.full(round(_RISE * rate), first, np.float32)
        self._broken = False
        self._size = self._at = 0.0

    def edges(self, samples: Samples, sound: Sound) -> Iterator[Edge]:
        joined = np.concatenate([self._before, samples])
        rises, self._before = samples - joined[: len(samples)], joined[len(samples) :]
        for index in np.flatnonzero(np.abs(rises) >= self._threshold).tolist():
            rise, at = float(rises[index]), sound.time(index)
            if at - self._at > _RINGING:
                self._size = 0
            if (rise > 0) == self._broken:
                self._size, self._at = max(self._size, abs(rise)), at
            elif abs(rise) >= self._size / 2:
                self._broken, self._size, self._at = rise > 0, abs(rise), at
                yield Edge(self._name, self._broken, at)


class AudioBeams:
    """The beams on the inputs of one unbroken audio stream, which begins with `sound`."""

    def __init__(self, options: Beams, rate: int, first: Sound) -> None:
        self._columns = [number - 1 for number in options.inputs]
        self._sign = -1 if options.invert else 1
        names = "ab"[: len(self._columns)]
        self._inputs = [
            _EdgeDetector(name, options.threshold, rate, float(samples[0]))
            for name, samples in zip(names, self._signals(first), strict=True)
        ]
        self._tracker = Tracker(
            dict.fromkeys(names, False),
            first.start,
            0,
            debounce=options.debounce,
            gap=options.gap,
            spacing=options.spacing,
        )
        # A train may be half way past.
        self._tracker.take(Missed(first.start, first.start), 0)

    def take(self, sound: Sound) -> list[Event | Reading]:
        for steps, samples in zip(self._inputs, self._signals(sound), strict=True):
            for edge in steps.edges(samples, sound):
                self._tracker.take(edge, 0)
        return [
            replace(report, channel=BEAM_CHANNEL) if isinstance(report, Reading) else report
            for report in self._tracker.take(Watched(sound.end), 0)
        ]

    def _signals(self, sound: Sound) -> Samples:
        return sound.samples[:, self._columns].T * self._sign
