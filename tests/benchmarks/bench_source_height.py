"""Both source-height methods on one pass-by, and how close they come on the simulated scene."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from railnoised_plugins.analyses.source_height import source_height
from railnoised_plugins.analyses.source_height.recording import read_audio
from tests.plugins.analyses.scene import RATE, Source, scene
from tests.support import COMMAND

SEEDS = range(10)


def median_seconds(work, runs=7):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(runs))


def speed(folder):
    for label, meters_a_second in (("56 mph", 25), ("5 mph", 2.2)):
        seconds, file = 5 / meters_a_second, folder / "pass.wav"
        samples = scene([Source(1.0)], seconds=seconds, speed=meters_a_second)
        soundfile.write(file, samples, RATE, subtype="PCM_24")
        took = median_seconds(lambda file=file: source_height(*read_audio(file), travel=5))
        print(
            f"Both methods, {label}, {seconds:.1f} s of audio: {took:.3f} s (target: under 0.5 s)"
        )
    command = [*COMMAND, "source-height", file, "--travel", "5", "--json"]
    took = median_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 3)
    print(f"The whole command, with Python's start: {took:.2f} s")


def between(result, values, lowest, highest):
    return values[(result.hz >= lowest) & (result.hz <= highest)]


def one_source():
    print(f"Worst band of {len(SEEDS)} pass-bys at 56 mph, in noise 25 dB down:")
    for height in (0.5, 1.0, 1.5):
        scenes = (scene([Source(height)], speed=25, seed=seed) for seed in SEEDS)
        results = [source_height(each, RATE, travel=5) for each in scenes]
        cross = np.abs([between(r, r.heights, 500, 4000) - height for r in results]).max() / height
        matched = np.abs([between(r, r.matched, 250, 10_000) - height for r in results]).max()
        print(
            f"  {height} m: cross-spectral {cross:.1%} (target: 8%), "
            f"matched field {matched * 100:.1f} cm (target: 5 cm)"
        )


def band_energies(samples, lowest=500, highest=4000):
    """At the lowest microphone, in the third octaves of a range."""
    power = np.abs(np.fft.rfft(samples[:, 0])) ** 2
    edges = 10 ** (
        np.arange(round(10 * np.log10(lowest)) - 0.5, round(10 * np.log10(highest)) + 1) / 10
    )
    return np.histogram(np.fft.rfftfreq(len(samples), 1 / RATE), edges, weights=power)[0]


def two_sources(seconds, speed):
    """In a short stretch of noise, two equal sources are not equally loud in a narrow band."""
    heights, errors = np.array([0.45, 1.4]), {"1.04 m": [], "the two spectra as heard": []}
    for seed in SEEDS:
        parts = [
            scene([Source(height)], seconds=seconds, speed=speed, seed=2 * seed + index)
            for index, height in enumerate(heights)
        ]
        result = source_height(sum(parts), RATE, travel=seconds * speed)
        found = between(result, result.heights, 500, 4000)
        heard = np.array([band_energies(each) for each in parts])
        for listed, energy in zip(errors.values(), (np.ones_like(heard), heard), strict=True):
            listed.append(np.abs(found / np.sqrt(heights**2 @ energy / energy.sum(0)) - 1).max())
    print(f"Sources at 0.45 and 1.4 m, {seconds} s at {speed} m/s (target: 15% in every band):")
    for against, each in errors.items():
        met = sum(error <= 0.15 for error in each)
        print(f"  against {against}: worst {max(each):.1%}; met in {met} of {len(each)} runs")


def two_loudspeakers():
    """Section 5.2, against the equivalent height from each one's own spectrum."""
    heights, errors = np.array([0.48, 1.44]), []
    for seed in SEEDS:
        parts = [
            scene([Source(height)], seconds=2, seed=2 * seed + index)
            for index, height in enumerate(heights)
        ]
        result = source_height(sum(parts), RATE)
        heard = np.array([band_energies(each, 200, 10_000) for each in parts])
        expected = np.sqrt(heights**2 @ heard / heard.sum(0))
        errors.append(np.abs(between(result, result.matched, 200, 10_000) - expected).max())
    print(
        f"Matched field, sources at 0.48 and 1.44 m, 200 Hz to 10 kHz: {max(errors) * 100:.1f} cm "
        f"(target: 10 cm); met in {sum(error <= 0.1 for error in errors)} of {len(errors)} runs"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
    one_source()
    two_loudspeakers()
    two_sources(seconds=2, speed=0)
    two_sources(seconds=0.2, speed=25)
