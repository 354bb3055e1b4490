"""The pressure at the receiver from a point source, with and without the barrier."""

import itertools
import math

import numpy as np

from railnoised_plugins.analyses.barrier.section import Section
from railnoised_plugins.analyses.barrier.waves import diffracted, is_lit, reflection, spherical_wave
from railnoised_plugins.analyses.shared.values import Complexes, Floats


class Propagation:
    """Pressures at some frequencies, for a source of 1 at 1 m. Paths are summed coherently."""

    def __init__(self, section: Section, source_height: float, hertz: Floats) -> None:
        self._section, self._source, self._hertz = section, source_height, hertz
        self._wavenumber = 2 * np.pi * hertz / section.sound_speed
        self._near = section.barrier_distance
        self._far = section.receiver_distance - section.barrier_distance

    def over_ground(self) -> Complexes:
        return self._straight(mirrored=False) + self._straight(mirrored=True)

    def behind_barrier(self) -> Complexes:
        if not self._section.barrier_height:
            return self.over_ground()
        # Four paths over the top, and two around each of the two like ends.
        sides = itertools.product((False, True), repeat=2)
        top = sum(self._over_top(*mirrored) for mirrored in sides)
        return np.asarray(top + 2 * (self._round_end(False) + self._round_end(True)))

    def _straight(self, mirrored: bool) -> Complexes:
        rise = self._section.receiver_height + (self._source if mirrored else -self._source)
        path = math.hypot(self._section.receiver_distance, rise)
        wave = spherical_wave(self._wavenumber, path)
        return wave * self._reflection(path, rise / path) if mirrored else wave

    def _over_top(self, source_mirrored: bool, receiver_mirrored: bool) -> Complexes:
        top, listener = self._section.barrier_height, self._section.receiver_height
        source = (self._near, (-self._source if source_mirrored else self._source) - top)
        receiver = (self._far, (-listener if receiver_mirrored else listener) - top)
        wave = diffracted(self._wavenumber, source, receiver)
        path = math.hypot(*source) + math.hypot(*receiver)
        for point, mirrored in ((source, source_mirrored), (receiver, receiver_mirrored)):
            if mirrored:
                wave = wave * self._reflection(path, -point[1] / math.hypot(*point))
        if is_lit(source, receiver):
            return wave + self._straight(source_mirrored or receiver_mirrored)
        return wave

    def _round_end(self, mirrored: bool) -> Complexes:
        section, silence = self._section, np.zeros(len(self._hertz), dtype=np.complex128)
        if section.barrier_length is None:
            return silence
        source, receiver = ((side, -section.barrier_length / 2) for side in (self._near, self._far))
        start = -self._source if mirrored else self._source
        rise, around = section.receiver_height - start, math.hypot(*source) + math.hypot(*receiver)
        if abs(start + rise * math.hypot(*source) / around) > section.barrier_height:
            return silence  # the path would turn above the barrier, where there is no edge
        wave, path = diffracted(self._wavenumber, source, receiver, rise), math.hypot(around, rise)
        return wave * self._reflection(path, rise / path) if mirrored else wave

    def _reflection(self, path: float, sine: float) -> Complexes:
        return reflection(self._hertz, self._wavenumber, self._section.ground, path, sine)
