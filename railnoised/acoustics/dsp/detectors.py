"""What a meter reads off a weighted signal: time-weighted levels, the peak and clipping."""

import numpy as np

from railnoised.acoustics.dsp.block_filter import Samples

_FAST_AND_SLOW = np.array([0.125, 1.0])
# The averages move on so many samples at a time, which costs them 0.02 dB at the most.
_STEP = 8
_STEPS_A_ROW = 16
_ROW = _STEP * _STEPS_A_ROW


class TimeWeightings:
    """A signal's Fast and Slow mean squares, for at most `longest` samples at a time."""

    def __init__(self, rate: int, longest: int) -> None:
        self.now = np.zeros(2)
        self.highest = np.zeros(2)
        self._decay = np.exp(-1 / (_FAST_AND_SLOW * rate))
        step = self._decay[:, None, None] ** _STEP
        age = np.arange(_STEPS_A_ROW)[:, None] - np.arange(_STEPS_A_ROW)
        self._within = np.where(age >= 0, (1 - step) / _STEP * step ** np.abs(age), 0)
        self._carried = step ** (age[:, :1] + 1)
        self._left = self._decay[:, None] ** (_ROW * np.arange(longest // _ROW + 1))

    def feed(self, signal: Samples) -> None:
        padding = -len(signal) % _ROW
        squares = np.zeros(len(signal) + padding, np.float32)
        np.square(signal, out=squares[: len(signal)])
        sums = squares.reshape(-1, _STEP) @ np.ones(_STEP, np.float32)
        steps = self._within @ sums.reshape(-1, _STEPS_A_ROW).T
        # Each row starts at the decayed sum of all before it. No term is negative, so the running
        # sum loses no digits.
        left = self._left[:, : steps.shape[2]]
        gains = np.concatenate([self.now[:, None], steps[:, -1, :-1]], axis=1)
        steps += self._carried * (np.cumsum(gains / left, axis=1) * left)[:, None]
        self.now = steps[:, -1, -1] / self._decay**padding
        self.highest = np.maximum(self.highest, np.maximum(self.now, steps.max(axis=(1, 2))))


def peak_square(signal: Samples) -> float:
    """The square of the highest crest, which mostly lies between two samples."""
    index = int(np.abs(signal).argmax())
    top = float(signal[index])
    if not (top and 0 < index < len(signal) - 1):
        return top * top
    before, after = float(signal[index - 1]) / top, float(signal[index + 1]) / top
    # Three samples fix a sinusoid. Near half the sample rate they say too little about it.
    cosine = max((before + after) / 2, -0.5)
    return top * top * (1 + (after - before) ** 2 / 4 / max(1 - cosine**2, 1e-12))


def clipped(samples: Samples, highest: float, ceiling: float) -> bool:
    """Whether samples whose greatest size is `highest` were cut off at or above `ceiling`."""
    if highest < ceiling:
        return False
    sizes = np.abs(samples)
    if highest <= 1:
        # Normalizing a recording makes one sample touch full scale, without any harm.
        return int(np.count_nonzero(sizes >= ceiling)) > 1
    # Floating point has room above full scale, so only a flat top tells.
    top = sizes == highest
    return bool((top[:-2] & top[1:-1] & top[2:]).any())
