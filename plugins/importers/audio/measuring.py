"""Running a recording through the meter, a second at a time."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import soundfile

from railnoised import Flag, ImportOptions, InputError, Series, duration_text
from railnoised.acoustics.meter import RATES, Meter, Samples, bands_left_out

_ROWS_A_PIECE = 300
# Recorders run a few samples past the second, which is too short to have a level.
_SHORTEST_ROW = 0.01
# An edit or a noise gate leaves short silences. A longer one is a dead input, not a quiet room.
_LONGEST_SILENCE = 60
_LOSSLESS = ("PCM", "FLOAT", "DOUBLE", "ALAC")
_COARSE = ("PCM_S8", "PCM_U8", "ULAW", "ALAW")

_NOTES = {
    "damaged": "{name} has samples that are not numbers; {time} of it is left as a gap.",
    "silent": "{name} has {time} of digital silence, which is flagged as under range.",
    "dead": "{name} has {time} of digital silence beyond a minute on end, which is flagged as "
    "implausible and part of no level; check the recorder's input.",
    "clipped": "{name} is clipped in {time}, which is flagged as overload.",
}


class _Channel:
    def __init__(self, name: str | None, meter: Meter, flags: Flag) -> None:
        self.troubles: Counter[str] = Counter()
        """Milliseconds of each kind in `_NOTES`."""
        self._name, self._meter, self._flags = name, meter, flags
        self._rows: list[tuple[float, float, int, dict[str, float]]] = []
        self._silence = 0.0

    def measure(self, samples: Samples, start: float, seconds: float) -> None:
        # No recorder has this much room above full scale, and NaN fails the test too.
        damaged = not np.abs(samples).max() < 1e10
        self._meter.feed(np.zeros_like(samples) if damaged else samples)
        levels = self._meter.read()
        if seconds < _SHORTEST_ROW:
            return
        self._silence = self._silence + seconds if levels.silent else 0
        flags, trouble = self._flags, None
        if damaged:
            trouble = "damaged"
        elif levels.overload:
            flags, trouble = flags | Flag.OVERLOAD, "clipped"
        elif self._silence > _LONGEST_SILENCE:
            flags, trouble = flags | Flag.UNDER_RANGE | Flag.IMPLAUSIBLE, "dead"
        elif levels.silent:
            flags, trouble = flags | Flag.UNDER_RANGE, "silent"
        if trouble:
            self.troubles[trouble] += round(seconds * 1000)
        if not damaged:
            self._rows.append((start, seconds, flags, levels.values))

    def pieces(self, at_least: int) -> Iterator[Series]:
        if len(self._rows) >= at_least:
            starts, seconds, flags, levels = zip(*self._rows, strict=True)
            values = {name: [each[name] for each in levels] for name in levels[0]}
            self._rows = []
            yield Series.of(starts, seconds, values, flags=flags, channel=self._name)


def measure(
    name: str, sound: Any, scales: Mapping[str, float], start: float, options: ImportOptions
) -> Iterator[Series | str]:
    """Rows on whole UTC seconds, and notes. `scales` is each channel's full scale by its name."""
    rate = sound.samplerate
    if rate not in RATES:
        raise InputError(
            f"{name} is sampled at {rate} Hz, and the meter takes {RATES[0]} to {RATES[-1]} Hz; "
            "record at 48000 Hz."
        )
    if options.bands and (note := bands_left_out(rate)):
        yield note
    flags = Flag.NONE
    if not sound.subtype.startswith(_LOSSLESS):
        flags = Flag.ESTIMATED
        yield f"{name} has lossy compression ({sound.subtype}), so it is flagged as estimated."
    if re.search(r"^ *(data|SSND) : \d+ \(should be", sound.extra_info, re.MULTILINE):
        yield f"{name} is not as long as its header says: it was cut short or never closed."
    ceiling = 0.98 if sound.subtype in _COARSE else 0.9999
    channels = {
        label: _Channel(
            label if len(scales) > 1 else None,
            Meter(rate, scale, bands=options.bands, ceiling=ceiling),
            flags,
        )
        for label, scale in scales.items()
    }

    done, second = 0, math.floor(start)
    while True:
        second += 1
        if not (wanted := round((second - start) * rate) - done):
            continue
        try:
            block = sound.read(wanted, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError:
            yield f"{name} is damaged after {duration_text(done / rate)}; the rest is left out."
            break
        if not len(block):
            break
        begins = max(start, second - 1)
        seconds = second - begins if len(block) == wanted else len(block) / rate
        for samples, channel in zip(block.T, channels.values(), strict=True):
            channel.measure(samples, begins, seconds)
            yield from channel.pieces(_ROWS_A_PIECE)
        done += len(block)
        options.progress(min(done / sound.frames, 1))

    for label, channel in channels.items():
        yield from channel.pieces(1)
        subject = f"Channel {label} of {name}" if len(scales) > 1 else name
        for trouble, milliseconds in channel.troubles.items():
            yield _NOTES[trouble].format(name=subject, time=duration_text(milliseconds / 1000))
