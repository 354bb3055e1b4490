"""Deciding which sound to keep, from a ring buffer of the last few seconds."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from railnoised import Event
from railnoised_drivers.microphone.clip_folder import ClipError, ClipFolder
from railnoised_drivers.microphone.clock import Sound
from railnoised_drivers.microphone.options import Clips

# A noise that goes on must not turn into a recording of the night.
_LONGEST_LOUD = 10
# How late a trigger may become known, beyond the patience.
_LATEST_TRIGGER = 3


@dataclass
class _Clip:
    start: float
    written: float
    wanted: float
    trigger: str


class Clipper:
    """The recorder that saves the sound around each trigger.

    A clip stays open for `patience` seconds past its end, in case a trigger prolongs it.
    """

    def __init__(self, options: Clips, folder: ClipFolder, patience: float) -> None:
        self.full_scales: Mapping[str, float] = {}
        self._options, self._folder, self._patience = options, folder, patience
        self._ring: deque[Sound] = deque()
        self._clip: _Clip | None = None
        self._loud_since: float | None = None
        self._broken: set[str] = set()
        self._last_edge = -math.inf
        self._complaint = ""

    def hear(self, sound: Sound) -> None:
        if not sound.unbroken:
            self.finish()
            self._ring.clear()
            self._broken.clear()
            self._last_edge = -math.inf
        self._ring.append(sound)
        if self._broken:
            self._prolong(sound.end - self._options.after)
        self._write()
        if self._clip and sound.end >= self._clip.wanted + self._patience:
            self.finish()
        reach = self._options.before + self._patience + _LATEST_TRIGGER
        while self._ring[0].end < sound.end - reach:
            self._ring.popleft()

    def level(self, second: float, loudest: float) -> None:
        if self._options.above is None or loudest < self._options.above:
            self._loud_since = None
        elif self._loud_since is None:
            self._loud_since = second
            self._trigger(second, second + 1, "level")
        elif second - self._loud_since < _LONGEST_LOUD:
            self._prolong(second + 1)

    def beam(self, event: Event) -> None:
        """Take a `beam` or `passage` event."""
        if event.kind == "beam":
            self._last_edge = event.time
            beam = str(event.data.get("beam"))
            (self._broken.add if event.data.get("broken") else self._broken.discard)(beam)
        elif self._last_edge >= event.time:
            return  # its edges have made its clip
        self._trigger(event.time, event.end or event.time, "beam")

    def finish(self) -> None:
        """Close the clip, if one is open, with what there is of it."""
        clip, self._clip = self._clip, None
        if clip:
            try:
                self._folder.finish(clip.written, clip.trigger)
            except ClipError as error:
                self._complain(clip.start, str(error))

    def events(self) -> list[Event]:
        events, self._folder.events = self._folder.events, []
        return events

    def _trigger(self, start: float, end: float, kind: str) -> None:
        if not self._clip:
            if not self._ring or end <= self._ring[0].start:
                self._complain(start, "A trigger came too late for its sound to be saved.")
                return
            wanted = min(start - self._options.before, self._ring[-1].start)
            first = next(sound for sound in self._ring if sound.end > wanted)
            begins = first.time(first.index(wanted))
            try:
                self._folder.begin(begins, self.full_scales)
            except ClipError as error:
                self._complain(start, str(error))
                return
            self._clip, self._complaint = _Clip(begins, begins, begins, kind), ""
        elif kind == "beam":
            self._clip.trigger = kind
        self._prolong(end)
        self._write()

    def _prolong(self, end: float) -> None:
        if self._clip:
            self._clip.wanted = max(self._clip.wanted, end + self._options.after)

    def _write(self) -> None:
        if not (clip := self._clip):
            return
        limit = clip.start + self._options.longest
        try:
            for sound in self._ring:
                first, stop = sound.index(clip.written), sound.index(min(clip.wanted, limit))
                if first < stop:
                    self._folder.write(sound.samples[first:stop])
                    clip.written = sound.time(stop)
        except ClipError as error:
            self._complain(clip.written, str(error))
            self.finish()
        if min(clip.wanted, self._ring[-1].end) >= limit:
            self.finish()

    def _complain(self, time: float, sentence: str) -> None:
        """Once, until a clip can be begun again."""
        if sentence != self._complaint:
            self._complaint = sentence
            self._folder.events.append(Event("clip-failed", time, sentence))
