"""The real daemon and PortAudio, listening to what paplay plays."""

import ctypes.util
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from railnoised import Record
from tests.drivers.microphone.card import tone
from tests.drivers.microphone.pulse import playing
from tests.support import COMMAND, cli_json, daemon, wait_for

STATION = """
[instruments.mic]
driver = "microphone"
device = "{device}"
channels = 2
bands = true
full_scale = 120
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    if not ctypes.util.find_library("portaudio"):
        pytest.skip("PortAudio is not installed (Debian: libportaudio2)")
    if not any(Path("/usr").glob("lib*/*/alsa-lib/*pcm_pulse.so")):
        pytest.skip("ALSA cannot reach PulseAudio (Debian: libasound2-plugins)")
    path = tmp_path_factory.mktemp("pulse") / "tones.wav"
    times = np.arange(48000) / 48000
    with soundfile.SoundFile(path, "w", 48000, 2) as file:
        for _ in range(240):
            file.write(np.c_[tone(times, -25.5), tone(times, -40, 250)])
    with playing(path, 2) as found:
        yield found
    path.unlink()


def test_logging_and_calibrating_live(environment, tmp_path):
    station = tmp_path / "site.toml"
    station.write_text(STATION.format(device="pulse"))

    def reads(instrument, level):
        rows = instrument in record.instruments() and record.latest(instrument)
        return rows and abs(rows["LCeq"][0] - level) <= 0.02 and rows

    started = time.time()
    with daemon(station, env=environment), Record(tmp_path / "site.db") as record:
        wait_for(lambda: reads("mic.1", 94.5), what="the tone")
        row = wait_for(lambda: reads("mic.2", 80), what="the second tone")
        assert [row["LAeq"][0], row["LZeq_250"][0]] == pytest.approx([71.3, 80], abs=0.1)
        assert row.start[0] % 1 == 0
        assert started - 3 < row.start[0] < time.time()

        (result,) = cli_json("calibrate", station, "--instrument", "mic.1", "--author", "A")
        assert (result["found"], result["full_scale"]) == pytest.approx((94.5, 119.5), abs=0.02)
        wait_for(lambda: reads("mic.1", 94), what="the new sensitivity")
        assert record.displaced("mic.1") == []


def test_a_wrong_device_lists_the_right_ones(environment, tmp_path):
    station = tmp_path / "site.toml"
    station.write_text(STATION.format(device="no such card"))
    words = [*COMMAND, "calibrate", station, "--author", "A"]
    result = subprocess.run(
        words, env={**os.environ, **environment}, capture_output=True, text=True
    )
    assert result.returncode == 2, result.stderr
    assert result.stderr.splitlines()[-1].startswith("Error: 'no such card' does not match")
    assert "'pulse'" in result.stderr.splitlines()[-1]
