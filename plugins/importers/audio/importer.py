"""Opening a recording, and settling its scale and start."""

import re
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from railnoised import Event, Imported, Importer, ImportOptions, InputError, iso_time, parse_time
from railnoised_plugins.importers.audio.labels import Labels, broadcast_chunk, read_labels

# WAV, RF64, Wave64, FLAC, AIFF, CAF, Ogg and MP3. A UTF-16 byte-order mark would pass for MPEG.
_MAGIC = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91|fLaC|FORM....AIF[FC]|caff\0|OggS\0|ID3[\2-\4]"
    rb"|\xff[\xe2\xe3\xf2\xf3\xfa\xfb][^\0]",
    re.DOTALL,
)
_LARGEST_HEADER = 65536
# Nobody takes this for the real start, and the times then read as the time into the recording.
_NOMINAL_START = "2000-01-01T00:00"


class AudioImporter(Importer):
    """Sound recordings (WAV, RF64, FLAC), measured second by second."""

    def recognises(self, path: Path, head: bytes) -> float:
        return 1.0 if _MAGIC.match(head) else 0.0

    def read(self, path: Path, options: ImportOptions) -> Iterator[Imported]:
        # Every import asks this class about its file, and most files are no recordings.
        import soundfile

        from railnoised_plugins.importers.audio.measuring import measure

        with path.open("rb") as file:
            bext = broadcast_chunk(file)
        try:
            sound = soundfile.SoundFile(path)
        except (soundfile.LibsndfileError, TypeError) as error:
            why = str(getattr(error, "error_string", error)).rstrip(".")
            raise InputError(
                f"{path} cannot be read as a recording ({why}); copy it from the recorder again, "
                "or convert it to WAV or FLAC."
            ) from None
        with sound:
            if not sound.frames and path.stat().st_size > _LARGEST_HEADER:
                raise InputError(
                    f"{path} was never closed, so its header says that it is empty; mend a copy "
                    "with `sox --ignore-length` or the recorder's repair tool."
                )
            labels = read_labels(path.name, bext, sound.comment, sound.samplerate, sound.channels)
            _require_scale(path, labels, options)
            if labels.zone:
                yield labels.zone
            scales = labels.full_scale if options.full_scale is None else [options.full_scale]
            if not all(0 <= scale <= 200 for scale in scales):
                raise InputError(
                    f"{path} cannot have a full scale of {scales[0]:g} dB; give --full-scale from "
                    "0 to 200, the level of a sample value of 1.0."
                )
            zone = options.timezone or labels.zone or options.default_zone
            start = parse_time(options.start or labels.start or _NOMINAL_START, zone, time.time())
            if not options.start and not labels.start:
                yield Event(
                    "start-unknown",
                    start,
                    f"{path.name} does not say when it began, so its times count from "
                    f"{_NOMINAL_START}; for true ones, give --start.",
                )
            elif not options.start and not labels.zone:
                stamp = iso_time(start, zone)
                yield f"{path.name} says that it began at {stamp}; if it did not, give --start."
            if labels.full_scale and scales != labels.full_scale:
                stated = ", ".join(f"{scale:g}" for scale in labels.full_scale)
                yield f"--full-scale {scales[0]:g} replaces the {stated} dB in {path.name}."
            yield replace(labels.identity, settings=_settings(sound, scales))
            names = labels.channels or [str(number + 1) for number in range(sound.channels)]
            each = scales if len(scales) == len(names) else scales * len(names)
            yield from measure(
                path.name, sound, dict(zip(names, each, strict=True)), start, options
            )


def _require_scale(path: Path, labels: Labels, options: ImportOptions) -> None:
    if options.full_scale is None and not labels.full_scale:
        raise InputError(
            f"{path} does not say how it is calibrated; give --full-scale DB, the level of a "
            "sample value of 1.0."
        )


def _settings(sound: Any, scales: list[float]) -> dict[str, Any]:
    return {
        "rate": sound.samplerate,
        "encoding": f"{sound.format} {sound.subtype}",
        "full_scale": scales[0] if len(scales) == 1 else scales,
    }
