"""A private PulseAudio server, whose null sink is a sound card to PortAudio."""

import os
import subprocess
from contextlib import contextmanager

from tests.support import program, wait_for


@contextmanager
def _running(words, environment):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(words, env={**os.environ, **environment}, **quiet)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def playing(recording, channels):
    """Plays a 48 kHz recording into the device `pulse`. Yields the environment that finds it."""
    server, player = program("pulseaudio"), program("paplay", "pulseaudio-utils")
    home = recording.parent
    environment = {"HOME": str(home), "XDG_RUNTIME_DIR": str(home)}
    environment["PULSE_SERVER"] = f"unix:{home}/pulse.sock"
    modules = [
        f"module-native-protocol-unix socket={home}/pulse.sock auth-anonymous=1",
        f"module-null-sink rate=48000 channels={channels} format=float32le",
    ]
    words = [server, "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
    with _running([*words, *(f"--load={each}" for each in modules)], environment):
        wait_for((home / "pulse.sock").exists, what="PulseAudio")
        with _running([player, "--latency-msec=1000", recording], environment):
            yield environment
