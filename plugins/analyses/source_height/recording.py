"""Reading an array's recording, and a recording of its calibration."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from railnoised import InputError
from railnoised.acoustics.decibels import to_level
from railnoised_plugins.analyses.shared.values import Floats

_MOST_SAMPLES = 100_000_000
_TONE = (970, 1030)
_TONE_BLOCK = 0.25
_TONE_BLOCKS = 4
_TONE_PURITY = 0.95
_TONE_STEADINESS = 0.2


def read_audio(
    path: Path, start: float = 0.0, end: float | None = None
) -> tuple[NDArray[np.float32], int]:
    """The samples between two times in the file, a column for each channel, and their rate."""
    import soundfile

    try:
        with path.open("rb") as handle, soundfile.SoundFile(handle) as file:
            rate, length = file.samplerate, file.frames / file.samplerate
            end = length if end is None else end
            if length and not 0 <= start < end <= length + 1 / rate:
                raise InputError(
                    f"{path} has no part from {start:g} s to {end:g} s; it lasts {length:g} s."
                )
            if (end - start) * rate * file.channels > _MOST_SAMPLES:
                raise InputError(
                    f"{path} is too long to be one pass-by; choose at most "
                    f"{_MOST_SAMPLES // (rate * file.channels)} s of it with --from and --to."
                )
            file.seek(round(start * rate))
            return file.read(round((end - start) * rate), "float32", always_2d=True), rate
    except soundfile.SoundFileError as error:
        reason = getattr(error, "error_string", str(error)).rstrip(".").lower()
        raise InputError(f"{path} cannot be read as audio ({reason}); use WAV or FLAC.") from None


def calibrated_full_scale(paths: list[Path], channels: int, level: float) -> Floats:
    """Each channel's full-scale level, from recordings of a 1 kHz calibrator on each in turn."""
    tones = np.full(channels, -np.inf)
    for path in paths:
        samples, rate = read_audio(path)
        if samples.shape[1] != channels:
            raise InputError(
                f"{path} has {samples.shape[1]} channels and the array has {channels}; record the "
                "calibration with all channels."
            )
        tones = np.maximum(tones, [_loudest_tone(channel, rate) for channel in samples.T])
    # A calibrator on one microphone can be heard faintly by the others.
    if len(lacking := np.flatnonzero(~(tones > tones.max() - 20))):
        raise InputError(
            f"Channel {lacking[0] + 1} has no steady, unclipped 1 kHz tone in the calibration; "
            "record the calibrator on each microphone for at least 2 s."
        )
    return np.asarray(level - tones)


def _loudest_tone(channel: NDArray[np.float32], rate: int) -> float:
    """The level under full scale of the loudest second that is a pure and steady tone."""
    size = round(_TONE_BLOCK * rate)
    blocks = channel[: len(channel) // size * size].reshape(-1, size)
    if len(blocks) < _TONE_BLOCKS:
        return -np.inf
    window, hertz = np.hanning(size), np.fft.rfftfreq(size, 1 / rate)
    power = np.abs(np.fft.rfft(blocks * window)) ** 2 * 2 / (size * (window**2).sum())
    tone = power[:, (hertz >= _TONE[0]) & (hertz <= _TONE[1])].sum(axis=1)
    pure = (tone > _TONE_PURITY * power[:, hertz > 100].sum(axis=1)) & (abs(blocks).max(1) < 0.999)
    levels = np.where(pure, to_level(tone), np.nan)
    seconds = np.lib.stride_tricks.sliding_window_view(levels, _TONE_BLOCKS)
    steady = seconds[np.ptp(seconds, axis=1) <= _TONE_STEADINESS].mean(axis=1)
    return float(np.median(steady[steady > steady.max() - 1])) if len(steady) else -np.inf
