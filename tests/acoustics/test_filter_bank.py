"""The bands against IEC 61260-1, by feeding tones, so that aliases count."""

import numpy as np
import pytest
from scipy import signal
from threadpoolctl import threadpool_limits

from railnoised.acoustics.bands import Band
from railnoised.acoustics.dsp import filters
from railnoised.acoustics.dsp.block_filter import BlockFilter
from railnoised.acoustics.dsp.filter_bank import FilterBank, measurable_bands

G = 10**0.3
# Table 1 for class 1: octaves from the center of an octave band, least and most attenuation.
PASS = [
    (0, -0.4, 0.4),
    (1 / 8, -0.4, 0.5),
    (1 / 4, -0.4, 0.7),
    (3 / 8, -0.4, 1.4),
    (1 / 2, -0.4, 5.3),
]
STOP = [(1 / 2, 1.2), (1, 16.6), (2, 40.5), (3, 60), (4, 70)]


def third_octave_ratio(octaves):
    return 1 + (G ** (1 / 6) - 1) / (G ** (1 / 2) - 1) * (G ** np.array(octaves) - 1)


def limits(ratio):
    """The least and most attenuation at these ratios of frequency to center."""
    away = np.abs(np.log(ratio))
    (passes, _, most), (stops, least) = zip(*PASS, strict=True), zip(*STOP, strict=True)
    passes, stops = np.log(third_octave_ratio(passes)), np.log(third_octave_ratio(stops))
    return (
        np.where(away < passes[-1] - 1e-9, -0.4, np.interp(away, stops, least)),
        np.where(away > passes[-1] + 1e-9, np.inf, np.interp(away, passes, most)),
    )


def attenuation(rate, hertz):
    """Of each band, for a tone that fades in and has time to settle."""
    lead, length = round(rate * max(0.1, min(2.5, 90 / hertz))), round(rate * max(0.1, 20 / hertz))
    samples = np.sin(2 * np.pi * hertz / rate * np.arange(lead + length)).astype(np.float32)
    samples[: lead // 2] *= signal.get_window("blackman", lead // 2 * 2)[: lead // 2]
    bank = FilterBank(rate)
    bank.feed(samples[:lead])
    bank.read()
    bank.feed(samples[lead:])
    return -10 * np.log10(np.array(bank.read()) * 2)


# At 47,400 Hz a band reaches the very edge of what is kept on halving: the worst case for aliases.
@pytest.mark.parametrize("rate", [16000, 44100, 47400, 48000, 96000])
def test_bands_keep_the_class_1_mask_and_bandwidth(rate):
    centres = np.array([band.centre for band in measurable_bands(rate)])
    tones = 10 ** (np.arange(11 * 8, 48 * 8) / 80)
    tones = tones[tones < 0.499 * rate]
    with threadpool_limits(1):
        found = np.array([attenuation(rate, hertz) for hertz in tones])
    least, most = limits(tones[:, None] / centres)
    outside = [
        (tones[t], centres[b], found[t, b])
        for t, b in np.argwhere((found < least) | (found > most))
    ]
    assert outside == []
    # Eight tones to a band: an ideal band would pass the energy of eight. Class 1 allows 0.4 dB.
    assert 10 * np.log10((10 ** (-found / 10)).sum(axis=0) / 8) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("rate", "highest"),
    [(16000, 6300), (32768, 12500), (44100, 16000), (48000, 20000), (96000, 20000)],
)
def test_bands_that_pass_half_the_rate_are_left_out(rate, highest):
    bands = measurable_bands(rate)
    assert (bands[0].nominal, bands[-1].nominal) == (20, highest)


def run(system, samples, cuts):
    joint = BlockFilter(system)
    state = joint.at_rest()
    parts = np.split(samples.astype(np.float32), cuts)
    return np.concatenate([joint.output(joint.rows(p, state), 0, len(p)) for p in parts])


def test_matrix_products_give_what_scipy_does_sample_by_sample():
    noise = np.random.default_rng(3).standard_normal(9000)
    cuts = [0, 1, 32, 288, 288, 544, 5001]
    elliptic = signal.sosfilt(signal.ellip(10, 0.002, 80, 0.474, output="sos"), noise)
    assert run(filters.before_halving(), noise, cuts) == pytest.approx(elliptic, abs=1e-3)

    band = Band(30)
    edges = np.tan(np.pi * np.array([band.lower, band.upper]) / 48000)
    width = np.ptp(edges) * np.sin(np.pi / 8) / (np.pi / 8)
    analogue = signal.lp2bp_zpk(*signal.buttap(4), np.sqrt(edges.prod()), width)
    expected = signal.sosfilt(signal.zpk2sos(*signal.bilinear_zpk(*analogue, 0.5)), noise)
    assert run(filters.band_pass(band, 48000), noise, cuts) == pytest.approx(expected, abs=1e-5)
