"""The meter against the formulas and limits of IEC 61672-1."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from railnoised.acoustics.meter import Meter

RATES = [44100, 48000, 96000]
SINE = 100 - 10 * math.log10(2)


def tone(hertz, rate, seconds=1.0, phase=0.0):
    return np.sin(2 * np.pi * hertz / rate * np.arange(round(seconds * rate)) + phase)


def measured(rate, *periods, **settings):
    """The last period's levels."""
    meter = Meter(rate, 100, **settings)
    for period in periods:
        meter.feed(period)
        levels = meter.read()
    return levels


def annex_e(hertz):
    """A and C as the standard prints them."""
    f1, f2, f3, f4, square = 20.60, 107.7, 737.9, 12194, hertz**2
    c = f4**2 * square / ((square + f1**2) * (square + f4**2))
    a = c * square / math.sqrt((square + f2**2) * (square + f3**2))
    return 20 * math.log10(a) + 2.000, 20 * math.log10(c) + 0.062


@pytest.mark.parametrize("rate", [16000, 22050, 32768, *RATES, 192000])
def test_frequency_weightings(rate):
    # Whole numbers of hertz fill a second with whole cycles.
    for hertz in np.round(10 ** (np.arange(10, 44) / 10)).tolist():
        if hertz < 0.46 * rate:
            second = tone(hertz, rate)
            values = measured(rate, second, second).values
            found = [values[name] - SINE for name in ("LAeq", "LCeq", "LZeq")]
            within = 0.1 if hertz <= 10000 else 0.5
            assert found == pytest.approx([*annex_e(hertz), 0], abs=within), hertz


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("length", [1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002])
def test_tone_bursts(rate, length):
    steady = SINE + annex_e(4000)[0]
    expected = [10 * math.log10(1 - math.exp(-length / tau)) for tau in (0.125, 1)]
    for lead in (1000, 1003, rate - 37):
        values = measured(rate, np.r_[np.zeros(lead), tone(4000, rate, length), [0] * 999]).values
        found = [values["LAFmax"] - steady, values["LASmax"] - steady]
        assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("rate", RATES)
def test_fast_and_slow_decay_at_their_rates(rate):
    meter = Meter(rate, 100)
    meter.feed(np.r_[tone(4000, rate, 2), np.zeros(rate // 10)])
    before = meter.read().values
    meter.feed(np.zeros(rate))
    after = meter.read().values
    assert before["LAF"] - after["LAF"] == pytest.approx(34.74, abs=0.01)
    assert before["LAS"] - after["LAS"] == pytest.approx(4.34, abs=0.01)
    assert (after["LAFmax"], after["LASmax"]) == pytest.approx((before["LAF"], before["LAS"]))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("hertz", [32, 1000, 8000])
def test_linear_over_120_db(rate, hertz):
    second = tone(hertz, rate)
    band = {32: "LZeq_31.5", 1000: "LZeq_1000", 8000: "LZeq_8000"}[hertz]
    names = ["LAeq", "LCeq", "LZeq", "LAF", "LAS", "LAFmax", "LASmax", "LCpeak", band]
    top = measured(rate, second, second, bands=True).values
    for drop in range(20, 121, 20):
        # Rounded to 24 bits and beside an offset, as a converter gives it.
        dither = np.random.default_rng(drop).uniform(-0.5, 0.5, rate)
        quiet = np.round(second * 10 ** (-drop / 20) * 2**23 + dither) / 2**23 + 2**-10
        exact = second * 10 ** (-drop / 20)
        values = measured(rate, exact, exact, bands=True).values
        assert [top[name] - values[name] for name in names] == pytest.approx([drop] * 9, abs=0.01)
        values = measured(rate, quiet, quiet).values
        assert top["LCeq"] - values["LCeq"] == pytest.approx(drop, abs=0.1)


def test_a_quiet_second_is_not_spoiled_by_a_loud_one_before_it():
    loud, quiet = tone(1000, 48000), tone(1000, 48000) * 1e-6
    values = measured(48000, loud, quiet, quiet, bands=True).values
    assert [values["LAeq"], values["LZeq_1000"]] == pytest.approx([SINE - 120] * 2, abs=0.02)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(
    ("hertz", "cycles", "sign", "above_steady"),
    [
        (31.5, 1, 1, 2.5),
        (500, 1, 1, 3.5),
        (8000, 1, 1, 3.4),
        (500, 0.5, 1, 2.4),
        (500, 0.5, -1, 2.4),
    ],
)
def test_peaks_of_single_cycles(rate, hertz, cycles, sign, above_steady):
    """Table 5, whose class 1 limits are 1 to 2 dB."""
    pulse = np.r_[np.zeros(999), sign * tone(hertz, rate, cycles / hertz), np.zeros(rate)]
    peak = measured(rate, pulse).values["LCpeak"]
    assert peak - SINE - annex_e(hertz)[1] == pytest.approx(above_steady, abs=0.3)


@pytest.mark.parametrize("phase", np.linspace(0, 1, 6))
def test_a_crest_between_samples_is_found(phase):
    second = tone(8000, 48000, phase=phase)
    values = measured(48000, second, second).values
    assert values["LCpeak"] - values["LCeq"] == pytest.approx(3.01, abs=0.01)


def test_time_weightings_match_a_sample_by_sample_calculation():
    rate, random = 48000, np.random.default_rng(1)
    sound = tone(1000, rate, 4) * np.interp(
        np.arange(4 * rate), np.arange(41) * 4800, random.random(41) ** 4
    )
    edges = [0, 47999, 96002, 96500, 4 * rate]
    meter = Meter(rate, 100)
    for first, stop in pairwise(edges):
        meter.feed(sound[first:stop])
        values = meter.read().values
        for name, tau in (("LAF", 0.125), ("LAS", 1)):
            decay = math.exp(-1 / tau / rate)
            trace = signal.lfilter([1 - decay], [1, -decay], sound**2)[first:stop]
            expected = 100 + 10 * np.log10([trace[-1], trace.max()])
            assert [values[name], values[f"{name}max"]] == pytest.approx(expected, abs=0.03)


NOISE = np.random.default_rng(2).standard_normal(50000) / 10


@given(st.lists(st.integers(0, len(NOISE)), max_size=12))
def test_the_size_of_the_blocks_changes_nothing(cuts):
    meter = Meter(16000, 100, bands=True)
    for block in np.split(NOISE, sorted(cuts)):
        meter.feed(block)
    assert meter.read() == measured(16000, NOISE, bands=True)


@given(st.sets(st.integers(16000, 31999), max_size=8))
def test_earlier_periods_of_any_length_leave_the_same_state(cuts):
    first, middle, last = np.split(NOISE, [16000, 32000])
    periods = [part for part in np.split(NOISE[:32000], sorted({16000, *cuts})) if len(part)]
    expected = measured(16000, first, middle, last, bands=True).values
    assert measured(16000, *periods, last, bands=True).values == pytest.approx(expected, abs=0.005)


def test_an_offset_is_no_sound():
    second = tone(1000, 48000) * 1e-4
    values = measured(48000, second + 0.02, bands=True).values
    assert [values[name] for name in ("LZeq", "LCeq")] == pytest.approx([SINE - 80] * 2, abs=0.02)
    assert values["LCpeak"] < 21


@pytest.mark.parametrize("value", [0, 0.01])
def test_digital_silence_has_finite_levels(value):
    levels = measured(48000, np.full(48000, value), bands=True)
    assert levels.silent
    assert all(-100 <= level < -60 for level in levels.values.values())
    assert not measured(48000, tone(1000, 48000) * 1e-7).silent


@pytest.mark.parametrize(
    ("samples", "overload"),
    [
        (tone(1000, 48000) * 0.999, False),
        (np.clip(tone(1000, 48000) * 1.05, -1, 32767 / 32768), True),
        (np.clip(tone(11000, 48000) * 1.05, -1, 1), True),
        (np.clip(tone(1000, 48000) - 0.5, -1, 1), True),
        (NOISE / np.abs(NOISE).max(), False),
        (tone(1000, 48000) * 3, False),
        (np.clip(tone(1000, 48000) * 3, -2, 2), True),
    ],
    ids=["under", "clipped", "high", "one side", "normalised", "float", "clipped float"],
)
def test_clipping_is_overload(samples, overload):
    assert measured(48000, samples).overload is overload
    assert not measured(48000, samples, samples / 4).overload


def test_settling_starts_slow_at_the_sound_that_is_there():
    meter = Meter(48000, 100)
    meter.feed(tone(1000, 48000, 0.2))
    meter.settle()
    meter.feed(tone(1000, 48000))
    assert meter.read().values["LAS"] == pytest.approx(SINE, abs=0.01)


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="16000 to 192000"):
        Meter(8000, 100)
    with pytest.raises(ValueError, match="fed nothing"):
        Meter(48000, 100).read()
