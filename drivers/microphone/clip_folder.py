"""Clips on disk, within a quota."""

import hashlib
import json
import os
import shutil
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

import soundfile

from railnoised import Event
from railnoised.acoustics.meter import Samples
from railnoised_drivers.microphone.options import Clips

# Clips must never take the room that the record needs.
_KEPT_FREE = 200_000_000
_HEADER_BYTES = 4096
_BYTES_A_SAMPLE = 3


class ClipError(Exception):
    """The error raised when a clip cannot be written. Its message goes into the record."""


class ClipFolder:
    """The folder of an instrument's clips, which are written one at a time.

    Removals and finished clips are left in `events`.
    """

    def __init__(self, options: Clips, record: Path, instrument: str, rate: int) -> None:
        self.events: list[Event] = []
        self._options, self._rate = options, rate
        self._home = record.absolute().parent
        root = options.folder or self._home / f"{record.stem}-clips"
        self._folder = root / quote(instrument, safe="")
        self._older: list[Path] = []
        self._room = 0.0
        self._file: Any = None
        self._path = self._folder
        self._time = 0.0
        self._data: dict[str, Any] = {}

    def begin(self, time: float, full_scales: Mapping[str, float]) -> None:
        self._time = round(time, 6)
        self._path = self._folder / f"{datetime.fromtimestamp(time, UTC):%Y%m%dT%H%M%S.%fZ}.wav"
        labels = {"channels": list(full_scales), "full_scale": list(full_scales.values())}
        self._data = {**labels, "rate": self._rate}
        try:
            self._folder.mkdir(mode=0o750, parents=True, exist_ok=True)
            self._older = sorted(self._folder.glob("????????T??????.??????Z.wav"))
            used = sum(each.stat().st_size for each in self._older)
            spare = shutil.disk_usage(self._folder).free - _KEPT_FREE
            self._room = min(self._options.quota_mb * 1e6 - used, spare)
            # A clip with no room for its first second is not worth beginning.
            self._make_room(_HEADER_BYTES + self._rate * len(full_scales) * _BYTES_A_SAMPLE)
            self._room -= _HEADER_BYTES
            self._path.touch(mode=0o640, exist_ok=False)
            self._file = soundfile.SoundFile(
                self._path, "w", self._rate, len(full_scales), "PCM_24"
            )
            self._file.comment = json.dumps({"railnoised": {**labels, "time": self._time}})
        except (OSError, soundfile.LibsndfileError) as error:
            raise self._failure(error) from None

    def write(self, samples: Samples) -> None:
        size = samples.size * _BYTES_A_SAMPLE
        try:
            self._make_room(size)
            self._file.write(samples)
        except (OSError, soundfile.LibsndfileError) as error:
            raise self._failure(error) from None
        self._room -= size

    def finish(self, end: float, trigger: str) -> None:
        if self._file is None:
            return
        file, self._file = self._file, None
        try:
            file.close()
            with self._path.open("rb") as written:
                os.fsync(written.fileno())
                digest = hashlib.file_digest(written, "sha256").hexdigest()
        except (OSError, soundfile.LibsndfileError) as error:
            raise self._failure(error) from None
        data = {
            "path": self._relative(self._path),
            "sha256": digest,
            **self._data,
            "trigger": trigger,
        }
        message = f"Clip of {end - self._time:.1f} s saved as {data['path']}"
        self.events.append(Event("clip", self._time, message, end=round(end, 6), data=data))

    def _make_room(self, size: int) -> None:
        while self._room < size and self._options.overwrite and self._older:
            oldest = self._older.pop(0)
            self._room += oldest.stat().st_size
            oldest.unlink()
            path = self._relative(oldest)
            message = f"The clip {path} was removed to make room."
            self.events.append(Event("clip-removed", self._time, message, data={"path": path}))
        if self._room < size:
            raise ClipError(
                f"No room is left for clips in {self._folder}; move some elsewhere, free up "
                "disk space or raise `quota_mb`."
            )

    def _relative(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._home)).as_posix()

    def _failure(self, error: Exception) -> ClipError:
        why = getattr(error, "strerror", None) or getattr(error, "error_string", error)
        return ClipError(f"Clips cannot be written to {self._folder} ({why}); check that folder.")
