"""The estimators against the simulated scene, through the function and the command."""

import numpy as np
import pytest
import soundfile

from railnoised import InputError
from railnoised_plugins.analyses.source_height import Setup, source_height
from tests.plugins.analyses.scene import ARRAY, RATE, Source, scene
from tests.support import cli, cli_json, refusal

HEIGHTS = ",".join(map(str, ARRAY))
# Standing still, and 5 m between the beams at 56 mph.
MOTIONS = pytest.mark.parametrize("speed", [0, 25])


def between(result, values, lowest, highest):
    return values[(result.hz >= lowest) & (result.hz <= highest)]


def wav(path, samples, rate=RATE, subtype="PCM_24"):
    soundfile.write(path, samples, rate, subtype=subtype)
    return path


@pytest.fixture(scope="module")
def one_meter():
    return scene([Source(1.0)], speed=25)


@pytest.fixture
def recording(tmp_path, one_meter):
    return wav(tmp_path / "pass.wav", one_meter)


def test_the_scene_has_a_doppler_shift():
    for abreast, expected in ((4.0, 1000 / (1 - 25 / 344)), (-4.0, 1000 / (1 + 25 / 344))):
        samples = scene([Source(1, tone=1000)], speed=25, abreast=abreast, microphones=[0.02])
        spectrum = np.abs(np.fft.rfft(samples[:, 0], RATE))
        assert spectrum.argmax() == pytest.approx(expected, abs=1)


@MOTIONS
@pytest.mark.parametrize("height", [0.5, 1.0, 1.5])
def test_one_source(height, speed):
    samples = scene([Source(height)], speed=speed)
    for travel in {0, speed * 0.2}:
        result = source_height(samples, RATE, travel=travel)
        assert between(result, result.heights, 500, 4000) == pytest.approx(height, rel=0.08)
        assert between(result, result.matched, 250, 10000) == pytest.approx(height, abs=0.05)
        assert between(result, result.misfit, 250, 4000).max() < 0.15
        assert not result.as_json()["problems"]


def test_a_band_without_a_valid_pair_has_no_height():
    # At 0.5 m the top pair's D_m stays over 0.75 up to 380 Hz.
    result = source_height(scene([Source(0.5)]), RATE)
    assert np.isnan(between(result, result.heights, 125, 315)).all()


def test_a_locomotive_stack_is_not_read_low():
    result = source_height(scene([Source(4.5)]), RATE)
    assert between(result, result.heights, 250, 1600) == pytest.approx(4.5, rel=0.04)
    assert result.matched[np.isfinite(result.matched)] == pytest.approx(4.5, rel=0.04)


def test_two_sources_give_their_equivalent_height_and_a_large_misfit():
    result = source_height(scene([Source(0.45), Source(1.4)], seconds=2), RATE)
    equivalent = np.sqrt((0.45**2 + 1.4**2) / 2)
    assert between(result, result.heights, 250, 5000) == pytest.approx(equivalent, rel=0.15)
    # One pair alone reads 7% low on average.
    assert between(result, result.heights, 500, 4000).mean() == pytest.approx(equivalent, rel=0.04)
    assert between(result, result.misfit, 1000, 5000).min() > 0.3


def test_matched_field_with_the_reports_two_loudspeakers():
    # Section 5.2: within 10 cm, down to 200 Hz, of the equivalent height from the two spectra.
    heights = np.array([0.48, 1.44])
    parts = [scene([Source(at)], seconds=2, seed=seed) for seed, at in enumerate(heights)]
    hertz, edges = np.fft.rfftfreq(2 * RATE, 1 / RATE), 10 ** (np.arange(22.5, 41) / 10)
    powers = [np.abs(np.fft.rfft(each[:, 0])) ** 2 for each in parts]
    heard = np.array([np.histogram(hertz, edges, weights=each)[0] for each in powers])
    result = source_height(sum(parts), RATE, Setup(method="matched-field"))
    expected = np.sqrt(heights**2 @ heard / heard.sum(axis=0))
    assert between(result, result.heights, 200, 10000) == pytest.approx(expected, abs=0.1)
    assert between(result, result.heights, 400, 5000) == pytest.approx(1.07, abs=0.1)

    found = result.as_json()
    large = [band["hz"] for band in found["bands"] if band["misfit"] > 0.3]
    assert found["misfit_bands"] == large
    assert {1000, 2000, 4000} < set(large)
    (problem,) = found["problems"]
    assert all(f" {hz}" in problem for hz in large)


def test_two_loudspeakers_are_not_taken_for_one_in_noise():
    # At 315 and 400 Hz their misfit is small, but more than noise leaves in so long a recording.
    result = source_height(scene([Source(0.48), Source(1.44)], seconds=6, snr=22), RATE)
    assert between(result, result.matched, 315, 400) == pytest.approx(1.07, abs=0.06)


def test_matched_field_keeps_the_whole_array_in_noise():
    result = source_height(scene([Source(1.5)], speed=25, snr=10), RATE, travel=5)
    assert between(result, result.matched, 800, 10000) == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize(
    ("site", "speed"),
    [({}, 0), ({"distance": 15}, 0), ({"reflection": 0.7}, 0), ({"distance": 5}, 25)],
)
def test_the_strength_is_the_sources_own_wherever_the_array_stands(site, speed):
    # A source of strength Q gives p^2 = Q / (4 pi r)^2, and this one gives 0.2 rms at 1 m.
    expected = 120 + 20 * np.log10(4 * np.pi * 0.2)
    samples = scene([Source(1.2, tone=1000)], snr=60, speed=speed, **site)
    found = source_height(
        samples, RATE, Setup(**site), full_scale=120, travel=speed * 0.2
    ).as_json()
    band = found["bands"][9]
    assert band["height"] == pytest.approx(1.2, rel=0.04)
    share = band["height"] ** 2 / 1.52**2  # equation 2.13
    assert (found["strength"], band["strength"]) == pytest.approx((expected, expected), abs=0.1)
    assert band["upper_strength"] == pytest.approx(expected + 10 * np.log10(share), abs=0.1)
    assert band["lower_strength"] == pytest.approx(expected + 10 * np.log10(1 - share), abs=0.1)


def test_there_is_no_strength_without_a_calibration(one_meter):
    found = source_height(one_meter, RATE).as_json()
    assert {found["strength"], *(band["upper_strength"] for band in found["bands"])} == {None}


def test_two_moving_sources_over_several_pass_bys():
    # In 0.2 s of noise, the two are not equally loud in a narrow band.
    scenes = [scene([Source(0.45), Source(1.4)], speed=25, seed=seed) for seed in range(4)]
    results = [source_height(each, RATE, travel=5) for each in scenes]
    heights = np.mean([between(each, each.heights, 500, 4000) for each in results], axis=0)
    assert heights == pytest.approx(1.04, rel=0.1)


@MOTIONS
def test_the_step_at_1500_hz(speed):
    samples = scene([Source(1.5, highest=1500), Source(0.5, lowest=1500)], speed=speed)
    result = source_height(samples, RATE, travel=speed * 0.2)
    for heights in (result.heights, result.matched):
        assert between(result, heights, 250, 1250) == pytest.approx(1.5, rel=0.08)
        assert between(result, heights, 2000, 10000) == pytest.approx(0.5, rel=0.08)


def test_noise_biases_the_lowest_pair_upward():
    samples = scene([Source(0.5)], seconds=1, snr=10)
    highest, lowest = (
        source_height(samples, RATE, Setup(method=method))
        for method in ("cross-spectral", "lowest-pair")
    )
    assert between(highest, highest.heights, 630, 4000).mean() == pytest.approx(0.5, rel=0.05)
    # Noise at 10 dB turns a D_m of 0.66 into 0.6, and arccos(0.6) / arccos(0.66) is 1.09.
    assert between(lowest, lowest.heights, 630, 4000).mean() == pytest.approx(0.545, rel=0.02)


def test_noise_alone_has_no_heights():
    for seed in range(3):
        result = source_height(scene([Source(1)], snr=-40, seed=seed), RATE)
        assert np.isnan([result.heights, result.matched]).all()
        assert result.problems[0].startswith("Too little signal")


def test_bands_without_signal_do_not_spoil_the_others():
    result = source_height(scene([Source(1.0, lowest=1800)], seconds=0.5), RATE)
    assert np.isnan(between(result, result.heights, 125, 1250)).all()
    assert between(result, result.heights, 2000, 5000) == pytest.approx(1.0, rel=0.08)


@pytest.mark.parametrize("snr", [5, 15])
def test_the_signal_to_noise_ratio(snr):
    result = source_height(scene([Source(0.3)], seconds=0.5, snr=snr), RATE)
    assert result.snr == pytest.approx(snr, abs=1.5)
    assert bool(result.problems) == (snr < 10)


def test_a_tone_between_two_lines():
    result = source_height(scene([Source(1.5, tone=270)], snr=60), RATE)
    assert result.heights[result.hz == 250] == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize("reflection", [0.7, 0.8 + 0.3j])
def test_another_site(reflection):
    site = {"distance": 15, "sound_speed": 331, "reflection": reflection}
    microphones = (1.0, 0.02, 0.43, 0.07, 0.65, 0.1, 0.27, 0.17)
    samples = scene([Source(1.2, highest=14000)], microphones=microphones, rate=32000, **site)
    result = source_height(samples, 32000, Setup(heights=microphones, **site))
    assert between(result, result.heights, 1000, 4000) == pytest.approx(1.2, rel=0.08)
    assert between(result, result.matched, 630, 4000) == pytest.approx(1.2, abs=0.05)


def test_levels_and_sub_sources():
    # 1 kHz at 0.2 rms at 1 m is doubled by the ground: 120 + 20 log10(0.4 / 7.57) = 94.46 dB.
    samples = scene([Source(1.0, tone=1000)], snr=60)
    result = source_height(samples, RATE, full_scale=120)
    band = result.as_json()["bands"][9]
    assert (band["hz"], band["level"]) == (1000, pytest.approx(94.46, abs=0.05))
    assert result.level == pytest.approx(94.46, abs=0.05)
    share = band["height"] ** 2 / 1.52**2
    assert band["ratio"] == pytest.approx(share / (1 - share), rel=0.01)
    assert band["upper"] == pytest.approx(94.46 + 10 * np.log10(share), abs=0.07)
    assert band["lower"] == pytest.approx(94.46 + 10 * np.log10(1 - share), abs=0.07)
    assert source_height(samples, RATE, full_scale=120, background=90).snr < 5


def test_there_are_no_sub_sources_for_a_source_above_both():
    result = source_height(scene([Source(2.0)]), RATE, full_scale=120)
    assert np.isnan([result.ratios, *result.sub_source_levels]).all()


def test_bands_above_a_low_sample_rate_are_empty():
    result = source_height(scene([Source(1, highest=7000)], rate=16000), 16000, full_scale=120)
    assert between(result, result.heights, 500, 4000) == pytest.approx(1, rel=0.08)
    assert np.isnan([result.heights[-2:], result.levels[-2:]]).all()


@pytest.mark.parametrize("method", ["cross-spectral", "lowest-pair", "matched-field"])
def test_the_command(recording, method):
    found = cli_json(
        "source-height", recording, "--heights", HEIGHTS, "--distance", 7.5, "--method", method
    )
    heights = {band["hz"]: band["height"] for band in found["bands"]}
    assert list(heights)[::3] == [125, 250, 500, 1000, 2000, 4000, 8000]
    assert heights[1000] == pytest.approx(1.0, rel=0.08)
    assert (heights[125] is None) == (method != "matched-field")
    assert found["level"] is None


def test_units_and_a_part_of_the_file(tmp_path, one_meter):
    file = wav(tmp_path / "long.wav", np.vstack([scene([Source(2)]), one_meter]))
    centimetres = ",".join(f"{each * 100:g}cm" for each in ARRAY)
    found = cli_json(
        *("source-height", file, "--heights", centimetres, "--distance", "24.6ft"),
        *("--from", "200ms", "--to", "0.4s", "--speed", "55.9mph", "--method", "matched-field"),
    )
    assert [band["height"] for band in found["bands"][6:]] == pytest.approx([1] * 14, abs=0.015)


def test_a_calibration_evens_out_the_channels(tmp_path, one_meter):
    gains = np.array([1, 0.7, 1.3, 0.8, 1.2, 0.6, 1.4, 0.9])
    # The calibrator goes on each microphone in turn; 94 dB is 0.1, so full scale is 114 dB.
    tone = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * 1000 * np.arange(12000) / 8000)
    calibration = wav(tmp_path / "tones.wav", np.kron(np.diag(gains), tone[:, None]), 8000)
    uneven = wav(tmp_path / "uneven.wav", one_meter * gains)
    even = cli_json("source-height", wav(tmp_path / "even.wav", one_meter), "--full-scale", 114)
    typed = ",".join(f"{114 - 20 * np.log10(gain):.3f}" for gain in gains)
    for options in (["--calibration", calibration], ["--full-scale", typed]):
        found = cli_json("source-height", uneven, *options)
        assert found["level"] == pytest.approx(even["level"], abs=0.02)
        assert found["bands"][9]["height"] == pytest.approx(even["bands"][9]["height"], abs=0.003)
    assert "Channel 1 has no steady" in refusal("source-height", uneven, "--calibration", uneven)


def test_the_table_and_the_report(recording, tmp_path):
    report = tmp_path / "pass.html"
    printed = cli("source-height", recording, "--full-scale", 120, "--report", report).stdout
    row = next(line.split() for line in printed.splitlines() if line.split()[:1] == ["1000"])
    assert float(row[1]) == pytest.approx(1.0, rel=0.08)
    assert report.read_text().count("<svg") >= 4
    strength = cli_json("source-height", recording, "--full-scale", 120)["strength"]
    assert all(f"{strength:.1f} dB(A)" in each for each in (printed, report.read_text()))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda samples: samples[:, :6], "has 6 channels but there are 8 heights"),
        (lambda samples: samples[:2400], "too short: 0.050 s"),
        (lambda samples: samples[:0], "too short"),
        (lambda samples: np.clip(samples * 12, -1, 1), "Channel 1 is clipped"),
        (lambda samples: np.clip(samples, -0.06, 0.06), "Channel 1 is clipped"),
        (lambda samples: samples * (np.arange(8) != 4), "Channel 5 is silent"),
    ],
)
@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
def test_a_bad_recording(tmp_path, one_meter, change, words, subtype):
    assert words in refusal(
        "source-height", wav(tmp_path / "x.wav", change(one_meter), RATE, subtype)
    )


def test_floating_point_samples_may_pass_full_scale(one_meter):
    assert source_height(one_meter * 100, RATE).heights[9] == pytest.approx(1.0, rel=0.08)
    with pytest.raises(InputError, match="not numbers"):
        source_height(one_meter * np.nan, RATE)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--distance", "50mph"], "--distance cannot be '50mph': write a length as"),
        (["--distance", "-3"], "--distance cannot be"),
        (["--heights", "0.1,0.1"], "different heights"),
        (["--heights", "0.1,high"], "--heights cannot be 'high'"),
        (["--method", "best"], "'matched-field'"),
        (["--reflection", "2"], "at most 1"),
        (["--sub-sources", "2,1"], "the lower height and then the upper"),
        (["--full-scale", "120,121"], "one for each of the 8 channels"),
        (["--from", "3s"], "it lasts 0.2 s"),
        (["--travel", "100m"], "cannot be followed"),
        (["--background", "60"], "needs a calibration"),
        (["--report", "pass.doc"], ".html, .pdf, .xlsx or .csv"),
    ],
)
def test_bad_options(recording, options, words):
    assert words in refusal("source-height", recording, *options)


def test_a_file_that_is_not_audio(tmp_path):
    (tmp_path / "notes.wav").write_text("notes")
    assert "cannot be read as audio" in refusal("source-height", tmp_path / "notes.wav")
    assert "No such file" in refusal("source-height", tmp_path / "lost.wav")
