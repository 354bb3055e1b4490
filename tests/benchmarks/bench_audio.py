"""The software meter beside its peers, eight live channels, and a long recording.

    python -m tests.benchmarks.bench_audio [--peer PYTHON]

PYTHON belongs to a virtual environment, outside the project, that has the peers. Without it, one
is made under ~/.cache, which takes Python 3.13 and pip's network.
"""

import argparse
import asyncio
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import aclosing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from railnoised import Reading, Session
from railnoised.acoustics.meter import Meter
from railnoised_drivers.microphone.driver import Microphone
from tests.drivers.microphone.pulse import playing

RATE = 48000
PACKAGES = ["phonometry==3.3.*", "soundlevelmeter==1.0.*"]
PEERS = ["phonometry, streaming", "phonometry, decimating", "soundlevelmeter"]
ROUNDS = 3
# Run in a small process, since a child's peak memory starts at its parent's.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)
"""


def noise(path, seconds, channels=1):
    random = np.random.default_rng(0)
    with soundfile.SoundFile(path, "w", RATE, channels, "PCM_24") as file:
        for _ in range(seconds):
            file.write(random.uniform(-0.2, 0.2, (RATE, channels)))
    return path


def peer_python():
    home = Path.home() / ".cache/railnoised/audio-peers"
    if not (home / "ready").exists():
        found = [*Path.home().glob(".pyenv/versions/3.13*/bin/python"), shutil.which("python3.13")]
        if not found[0]:
            print("No peers: phonometry needs Python 3.13. Install it, or give --peer.")
            return None
        install = [home / "bin/pip", "install", "--quiet", *PACKAGES]
        for words in ([found[0], "-m", "venv", home], install):
            if (done := subprocess.run(words, capture_output=True, text=True)).returncode:
                print(f"No peers: setting them up failed.\n{done.stderr}")
                return None
        (home / "ready").touch()
    return home / "bin/python"


def own_run(path):
    """Processor time counts every thread, so that BLAS cannot borrow a core unseen."""
    meter, costs = Meter(RATE, 0, bands=True), []
    # Ten times over, to be exposed to the machine's moods for as long as the fastest peer is.
    for block in [*soundfile.read(path)[0].reshape(-1, RATE)] * 10:
        started = time.process_time()
        meter.feed(block)
        values = meter.read().values
        costs.append(time.process_time() - started)
    return {"costs": costs, "levels": [values["LAeq"], values["LZeq_1000"]]}


def peer_run(python, name, path):
    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    words = [python, Path(__file__).with_name("audio_peers.py"), name, path]
    return json.loads(subprocess.check_output(words, env={**os.environ, **one_thread}))


def speed(folder, python):
    path, runs = noise(folder / "minute.wav", 60), {}
    for _ in range(ROUNDS):
        runs.setdefault("railnoised", []).append(own_run(path))
        for name in PEERS if python else ():
            runs.setdefault(name, []).append(peer_run(python, name, path))
    # A shared host runs at two speeds by turns, so each meter is judged by its quickest seconds.
    speeds = {}
    for name, each in runs.items():
        costs = np.concatenate([run["costs"] for run in each])
        speeds[name], median = 1 / np.percentile(costs, [5, 50])
        levels = "LAeq {:.2f}, LZeq_1000 {:.2f}".format(*each[0]["levels"])
        print(f"{name}: {speeds[name]:.0f} times real time (median {median:.0f}; {levels})")
    if python:
        ratio = speeds.pop("railnoised") / max(speeds.values())
        print(f"Against the fastest peer: {ratio:.1f} times (target 8, aim 20)")


async def listen(seconds):
    """The share of a core, the longest wait of the event loop, and the seconds logged."""
    driver = Microphone(device="pulse", channels=8, bands=True, full_scale=120)
    stamps, waits = [], []

    async def tick():
        while True:
            asked = time.perf_counter()
            await asyncio.sleep(0.02)
            waits.append(time.perf_counter() - asked - 0.02)

    async with aclosing(driver.readings(Session())) as reports:
        while not isinstance(await anext(reports), Reading):
            pass
        ticker = asyncio.create_task(tick())
        cpu, wall = time.process_time(), time.perf_counter()
        async for report in reports:
            if isinstance(report, Reading) and report.channel == "1":
                stamps.append(report.time)
                if stamps[-1] - stamps[0] + 1 >= seconds:
                    break
        ticker.cancel()
        return (time.process_time() - cpu) / (time.perf_counter() - wall), max(waits), len(stamps)


def live(folder, seconds=30):
    try:
        with playing(noise(folder / "array.wav", seconds + 15, 8), 8) as environment:
            os.environ.update(environment)
            share, wait, logged = asyncio.run(listen(seconds))
    except pytest.skip.Exception as reason:
        print(f"No live channels: {reason}")
        return
    print(f"Eight live channels with bands: {share:.1%} of a core (target 10%)")
    print(f"  the event loop waited {wait * 1000:.0f} ms at most; {logged} of {seconds} s logged")


def memory(folder):
    for minutes in (10, 60):
        path = noise(folder / "long.wav", minutes * 60)
        words = ["import", folder / f"{minutes}.db", path, "--bands", "--full-scale", "120"]
        words = [sys.executable, "-m", "railnoised", *words, "--start", "2025-01-01T00:00Z"]
        output = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *words])
        megabytes, cpu = map(float, output.split())
        print(f"Importing {minutes} min with bands: {cpu:.1f} s, {megabytes:.0f} MB (to stay flat)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON")
    python = parser.parse_args().peer or peer_python()
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder), python)
        memory(Path(folder))
        live(Path(folder))


if __name__ == "__main__":
    main()
