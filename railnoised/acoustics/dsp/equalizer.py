"""Taking a microphone's own frequency response out of its samples."""

from collections.abc import Sequence

import numpy as np

from railnoised.acoustics.dsp.block_filter import Samples

_SECONDS = 0.25  # long enough to follow a response down to 10 Hz


class Equalizer:
    """A filter whose gain is the inverse of a response in pairs of Hz and dB, and 0 dB at 1 kHz.

    It has minimum phase, as a microphone does, so it restores peaks and delays no sound.
    """

    def __init__(self, rate: int, response: Sequence[tuple[float, float]], most: int) -> None:
        """`most` is the largest number of samples that will be filtered at once."""
        hertz, levels = np.array(response, np.float64).T
        length = round(rate * _SECONDS)
        size = 1 << (8 * length).bit_length()
        grid = np.log(np.r_[1000, np.fft.rfftfreq(size, 1 / rate).clip(1e-3)])
        decibels = np.interp(grid, np.log(hertz), levels)
        cepstrum = np.fft.irfft((decibels[0] - decibels[1:]) * np.log(10) / 20)
        cepstrum[1 : size // 2] *= 2
        cepstrum[size // 2 + 1 :] = 0
        taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:length]
        taps[length // 2 :] *= np.hanning(2 * (length - length // 2))[length - length // 2 :]
        self._size = -(-(most + length) // 4096) * 4096
        self._spectrum = np.fft.rfft(taps, self._size)
        self._tail = np.zeros(length)

    def filter(self, samples: Samples) -> Samples:
        count, length = len(samples), len(self._tail)
        spectrum = np.fft.rfft(samples.astype(np.float64), self._size) * self._spectrum
        filtered = np.fft.irfft(spectrum, self._size)
        filtered[:length] += self._tail
        self._tail = filtered[count : count + length].copy()
        return filtered[:count].astype(np.float32)
