"""The meter's digital filters, designed for a sample rate in Hz.

They have closed forms, and scipy.signal would triple the memory of a station that logs for months.
"""

import math

import numpy as np

from railnoised.acoustics.bands import Band
from railnoised.acoustics.dsp.state_space import Matrix, System
from railnoised.acoustics.weighting import HIGH_CORNER, LOW_CORNERS

# Z is flat but for this, in Hz, which takes out a converter's offset and 0.04 dB at 10 Hz.
_Z_CORNER = 1.0
_FITTED_TAPS = 6
# With three pole pairs, the bands near half the sample rate would break the class 1 mask.
_POLE_PAIRS = 4

HALVING_PASSBAND = 0.237
"""The share of its input's rate up to which `before_halving` is flat."""

# One of each conjugate pair from scipy.signal.ellip(10, 0.002, 80, 0.474, output="zpk").
_HALVING_ZEROS = (
    -0.949872165407 + 0.312638560296j,
    -0.667939106228 + 0.744215929937j,
    -0.403615520149 + 0.914928692246j,
    -0.251099009656 + 0.967961407986j,
    -0.186416242781 + 0.982470856783j,
)
_HALVING_POLES = (
    0.268858258152 + 0.187113893546j,
    0.201756165066 + 0.512196906517j,
    0.118116855270 + 0.736031521379j,
    0.056304190731 + 0.873453280123j,
    0.026040882764 + 0.962200890990j,
)


def weightings(rate: int) -> System:
    """One filter with the outputs Z, C and A."""

    def pole(corner: float) -> float:
        return math.exp(-2 * math.pi * corner / rate)

    first, second, third, fourth = (System.high_pass(pole(each)) for each in LOW_CORNERS["A"])
    roll_off = System.low_pass(pole(HIGH_CORNER))
    correction = System.taps(_roll_off_taps(rate, pole(HIGH_CORNER)))
    c = first.then(second).then(roll_off).then(roll_off).then(correction)
    c_and_a = c.then(third.then(fourth), keep=True)
    z = System.high_pass(pole(_Z_CORNER))
    return System.side_by_side([z, c_and_a]).normalized(1000 / rate)


def band_pass(band: Band, rate: float) -> System:
    """A Butterworth filter that passes as much noise as a band with sheer edges would."""
    lower, upper = (math.tan(math.pi * edge / rate) for edge in (band.lower, band.upper))
    width = (upper - lower) * np.sinc(1 / (2 * _POLE_PAIRS))
    angles = np.pi * (0.5 + (np.arange(_POLE_PAIRS) + 0.5) / _POLE_PAIRS)
    half = np.exp(1j * angles) * width / 2
    analogue = half + 1j * np.sqrt(lower * upper - half**2)
    system = System.resonators([1, -1] * _POLE_PAIRS, (1 + analogue) / (1 - analogue))
    return system.normalized(band.centre / rate)


def before_halving() -> System:
    """A low-pass filter that lets every other sample be dropped, with no aliases to speak of."""
    zeros = np.r_[_HALVING_ZEROS, np.conj(_HALVING_ZEROS)]
    return System.resonators(zeros, _HALVING_POLES).normalized(0.1)


def _roll_off_taps(rate: int, pole: float) -> Matrix:
    """Taps that bend the digital double pole on to the analog curve.

    The bilinear transform would be 6 dB out at 16 kHz. The taps' squared gain is a cosine series,
    so fitting it is linear; of its roots, those inside the circle keep the analog phase.
    """
    hertz = np.linspace(0, rate / 2, 512)
    angle = 2 * np.pi * hertz / rate
    wanted = ((1 - 2 * pole * np.cos(angle) + pole**2) / (1 + (hertz / HIGH_CORNER) ** 2)) ** 2
    weight = np.where(hertz <= min(20000, 0.46 * rate), 1, 0.05)
    terms = np.cos(np.outer(angle, np.arange(_FITTED_TAPS)))
    series = np.linalg.lstsq(terms * (weight / wanted)[:, None], weight)[0]
    roots = np.roots(np.r_[series[:0:-1], 2 * series[0], series[1:]])
    return np.asarray(np.poly(roots[np.abs(roots) < 1]).real)
