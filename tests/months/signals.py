"""What the sources are built from. Arrays hold one value a second, from noon of the first day."""

import numpy as np
from scipy.signal import lfilter

MINUTE, HOUR, DAY = 60, 3600, 86400


def energy(level):
    return 10 ** (level / 10)


def decibels(mean_square):
    return 10 * np.log10(np.maximum(mean_square, 1e-3))


def wander(random, seconds, spread, memory):
    """Gaussian noise of this standard deviation, which forgets its past in `memory` seconds."""
    step = max(1, int(memory / 10))
    kept = np.exp(-step / memory)
    shocks = random.standard_normal(seconds // step + 2)
    shocks[1:] *= np.sqrt(1 - kept**2)
    path = spread * lfilter([1], [1, -kept], shocks)
    if step == 1:
        return path[:seconds]
    return np.interp(np.arange(seconds) / step, np.arange(len(path)), path)


def arrivals(random, seconds, per_day):
    """The times of a Poisson process."""
    return np.sort(random.integers(0, seconds, random.poisson(per_day * seconds / DAY)))


def clock(day, hour):
    """The second of an hour of the clock. Hours over 24 are those of the next morning."""
    return int(day * DAY + (hour - 12) * HOUR)


def daily(seconds, peak_hour):
    """A wave from -1 to 1, with one peak a day."""
    return np.resize(np.cos(2 * np.pi * (np.arange(DAY) - clock(0, peak_hour)) / DAY), seconds)


class Source:
    """One source's mean-square pressure at the bed and at the outside microphone.

    `crest` is about how many decibels its LAFmax lies above its one-second LAeq.
    """

    def __init__(self, seconds, crest):
        self.bedside = np.zeros(seconds, np.float32)
        self.outside = np.zeros(seconds, np.float32)
        self.crest = crest

    def add(self, start, bedside, outside):
        first, last = max(start, 0), min(start + len(bedside), len(self.bedside))
        if first < last:
            self.bedside[first:last] += bedside[first - start : last - start]
            self.outside[first:last] += outside[first - start : last - start]

    def add_outdoors(self, random, start, sound, wall_loss):
        """The loss differs by event, and by second, as the angle and the spectrum change."""
        loss = wall_loss + random.normal(0, 1) + wander(random, len(sound), 0.5, 3)
        self.add(start, sound / energy(loss), sound)

    def add_indoors(self, start, sound, wall_loss):
        """Sound that leaves a room also spreads out before it reaches the microphone."""
        self.add(start, sound, sound / energy(wall_loss + 8))
