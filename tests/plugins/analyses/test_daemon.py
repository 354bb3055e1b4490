"""A pass-by through the real daemon: PortAudio hears the scene, with the beams on two inputs."""

import ctypes.util
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile

from railnoised import Record
from tests.drivers.microphone.pulse import playing
from tests.plugins.analyses.scene import RATE, Source, scene
from tests.support import cli, cli_json, daemon, program, wait_for

STATION = """
[instruments.array]
driver = "microphone"
device = "pulse"
channels = 8
full_scale = 120
beams = { inputs = [9, 10], spacing = 5, gap = 0.5 }
clips = { beams = true, before = 0.5, after = 0.5 }

[outputs.source-height]
site = 3
"""
SPEED = 24.6
ALSA = "front-left,front-right,rear-left,rear-right,front-center,lfe,side-left,side-right,aux0,aux1"


def traffic(path):
    """A source at 1 m every 5 s, so that one is heard whole however late the daemon starts."""
    sound = np.zeros((5 * RATE, 10))
    sound[:, :8] = 1e-4 * np.random.default_rng(1).standard_normal((len(sound), 8))
    sound[: RATE // 2, :8] += scene([Source(1.0)], seconds=0.5, speed=SPEED, abreast=0.2)
    times = np.arange(len(sound)) / RATE
    for column, beam in ((8, -2.5), (9, 2.5)):
        front = (times - 0.2) * SPEED
        sound[:, column] = 0.5 * ((front >= beam) & (front - 4 < beam))
    with soundfile.SoundFile(path, "w", RATE, 10, "PCM_16") as file:
        for _ in range(18):
            file.write(sound)
    return path


@contextmanager
def array_hearing(recording):
    """Plays into a sink with ALSA's order of channels. Any other would be mixed on the way."""
    silence = recording.with_name("silence.wav")
    soundfile.write(silence, np.zeros(1), RATE)
    with playing(silence, 1) as found:
        environment, pactl = os.environ | found, program("pactl", "pulseaudio-utils")
        for words in (
            ["load-module", "module-null-sink", f"sink_name=array rate={RATE} channel_map={ALSA}"],
            ["set-default-source", "array.monitor"],
        ):
            subprocess.run([pactl, *words], env=environment, check=True, capture_output=True)
        words = ["paplay", "--device=array", "--no-remap", "--latency-msec=1000", recording]
        with subprocess.Popen(words, env=environment, stderr=subprocess.DEVNULL) as player:
            try:
                yield found
            finally:
                player.kill()


def test_a_pass_by_through_the_daemon(tmp_path):
    if not ctypes.util.find_library("portaudio"):
        pytest.skip("PortAudio is not installed (Debian: libportaudio2)")
    if not any(Path("/usr").glob("lib*/*/alsa-lib/*pcm_pulse.so")):
        pytest.skip("ALSA cannot reach PulseAudio (Debian: libasound2-plugins)")
    station, record = tmp_path / "road.toml", tmp_path / "road.db"
    station.write_text(STATION)

    def heard():
        listed = cli_json("pass-bys", "list", record)
        return next((each for each in listed if each["status"] == "unclassified"), None)

    with array_hearing(traffic(tmp_path / "road.wav")) as found, daemon(station, env=found):
        pass_by = wait_for(heard, timeout=90, what="a pass-by")
        with Record(record) as opened:
            stored = time.time()
            wait_for(lambda: opened.extent("array.8").end > stored, what="the log to go on")
        cli("pass-bys", "classify", record, pass_by["id"], 1, "--author", "A")
        exported = cli("pass-bys", "export", record).stdout
        (tmp_path / "other.txt").write_text("4" + exported[1:])
        assert "Stored 1 of 1" in cli("pass-bys", "import", record, tmp_path / "other.txt").stdout
    (tmp_path / "road.wav").unlink()

    assert pass_by["speed_ms"] == pytest.approx(SPEED, rel=0.01)
    assert [each["height"] for each in pass_by["bands"][6:16]] == pytest.approx([1] * 10, rel=0.08)
    assert [each["site"] for each in cli_json("pass-bys", "average", record, "--by", "site")] == [
        3,
        4,
    ]
