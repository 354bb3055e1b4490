"""From a card's blocks to readings and events. This runs off the event loop."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from railnoised import Event, Flag, Reading
from railnoised.acoustics.meter import Meter
from railnoised_drivers.microphone.beams import AudioBeams
from railnoised_drivers.microphone.calibration_file import CalibrationFile
from railnoised_drivers.microphone.clip_folder import ClipFolder
from railnoised_drivers.microphone.clips import Clipper
from railnoised_drivers.microphone.clock import Block, SampleClock, Sound
from railnoised_drivers.microphone.options import MicrophoneOptions
from railnoised_drivers.microphone.seconds import SecondCutter

# A converter's own filters can leave a clipped wave a little short of full scale.
_CEILING = 0.98
# Another instrument's edges come through the record, and so some seconds late.
_PATIENCE_WITH_OTHERS = 10.0


class Pipeline:
    """The path from blocks of samples to readings, beam events and clips.

    Without a record to name them in, no clips are saved.
    """

    def __init__(
        self,
        settings: MicrophoneOptions,
        name: str,
        record: Path | None,
        files: Mapping[str, CalibrationFile] | None = None,
    ) -> None:
        self._settings = settings
        self._instruments = settings.instruments(name)
        self._columns = [number - 1 for number in settings.microphones.values()]
        self._clock = SampleClock(settings.rate)
        self._cutter = SecondCutter()
        responses = [files[each].response if files else None for each in self._instruments]
        self._meters = [
            Meter(settings.rate, 0, bands=settings.bands, ceiling=_CEILING, response=response)
            for response in responses
        ]
        self._estimated: Collection[str] = ()
        self._heard_until: float | None = None
        self._silent: set[str] = set()
        self._beams: AudioBeams | None = None
        self._triggers: list[Event] = []
        self._clipper: Clipper | None = None
        if (clips := settings.clips) and record:
            patience = 1.0
            if isinstance(clips.beams, str):
                patience = _PATIENCE_WITH_OTHERS
            elif clips.beams and settings.beams:
                patience = max(settings.beams.gap - clips.after, 0) + 0.5
            self._clipper = Clipper(clips, ClipFolder(clips, record, name, settings.rate), patience)

    def process(
        self,
        blocks: Iterable[Block],
        full_scales: Mapping[str, float],
        triggers: Iterable[Event] = (),
        estimated: Collection[str] = (),
    ) -> list[Reading | Event]:
        """`full_scales` is by instrument, and `triggers` are another instrument's beam events.

        `estimated` names the instruments whose full scale is only an estimate.
        """
        self._estimated = estimated
        for meter, instrument in zip(self._meters, self._instruments, strict=True):
            meter.full_scale = full_scales[instrument]
        if self._clipper:
            self._clipper.full_scales = full_scales
            self._triggers += triggers
        sounds = (sound for block in blocks for sound in self._clock.place(block))
        reports = [report for sound in sounds for report in self._hear(sound)]
        return [*reports, *(self._clipper.events() if self._clipper else ())]

    def finish(self) -> list[Event]:
        """Close the clip that is being written."""
        if not self._clipper:
            return []
        self._clipper.finish()
        return self._clipper.events()

    def _hear(self, sound: Sound) -> Iterator[Reading | Event]:
        if not sound.unbroken and self._heard_until is not None:
            message = "Samples were lost or the clock was stepped, which leaves a gap."
            end = max(sound.start, self._heard_until)
            yield Event("audio-gap", self._heard_until, message, end=end)
        self._heard_until = sound.end
        voices = Sound(sound.samples[:, self._columns], sound.start, sound.end, sound.unbroken)
        if self._clipper:
            self._clipper.hear(voices)
            while self._triggers:
                self._clipper.beam(self._triggers.pop(0))
        yield from self._watch_beams(sound)
        for piece in self._cutter.cut(voices):
            for meter, samples in zip(self._meters, piece.samples.T, strict=True):
                meter.feed(samples)
                if piece.ends_at and not piece.whole:
                    meter.settle()
            if piece.ends_at and piece.whole:
                yield from self._read(piece.ends_at - 1)

    def _watch_beams(self, sound: Sound) -> Iterator[Reading | Event]:
        if not self._settings.beams:
            return
        if not (self._beams and sound.unbroken):
            self._beams = AudioBeams(self._settings.beams, self._settings.rate, sound)
        clips = self._settings.clips
        for report in self._beams.take(sound):
            if isinstance(report, Event) and self._clipper and clips and clips.beams is True:
                self._clipper.beam(report)
            yield report

    def _read(self, second: int) -> Iterator[Reading | Event]:
        measured = [meter.read() for meter in self._meters]
        channels = self._settings.microphones
        for channel, instrument, levels in zip(channels, self._instruments, measured, strict=True):
            flags = Flag.OVERLOAD if levels.overload else Flag.NONE
            if instrument in self._estimated:
                flags |= Flag.ESTIMATED
            if levels.silent:
                # A dead input must not pass for a quiet room.
                flags |= Flag.UNDER_RANGE | Flag.IMPLAUSIBLE
                if instrument not in self._silent:
                    message = f"{instrument} gives digital silence; check that it is not muted."
                    yield Event("digital-silence", second, message, data={"channel": instrument})
            (self._silent.add if levels.silent else self._silent.discard)(instrument)
            yield Reading(levels.values, time=second, duration=1.0, flags=flags, channel=channel)
        if self._clipper:
            self._clipper.level(second, max(levels.values["LAFmax"] for levels in measured))
