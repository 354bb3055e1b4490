"""A record as an array, two beams and an anemometer leave it, and a feed that follows it."""

import asyncio
import hashlib

import numpy as np
import soundfile

from railnoised import Event, Series
from railnoised_plugins.analyses.pass_bys.output import SourceHeightOutput
from tests.plugins.analyses.scene import RATE, Source, scene

START = 1_750_000_000
CHANNELS = [f"array.{number}" for number in range(1, 9)]
FIRST_BEAM = 0.05


def trap(sources, speed, snr=25, seed=1):
    """The sound of a vehicle that breaks beams 5 m apart, the first of them at `FIRST_BEAM`."""
    seconds, abreast = 5 / speed + 0.15, FIRST_BEAM + 2.5 / speed
    return scene(sources, seconds=seconds, speed=speed, abreast=abreast, snr=snr, seed=seed)


def add_passage(writer, at, speed, beams="ab", known=True):
    for beam, after in zip(beams, (0, 5 / speed), strict=False):
        # The rear axle is 3 m behind the front one.
        for offset, broken in ((0, True), (0.01, False), (3 / speed, True), (3.2 / speed, False)):
            data = {"beam": beam, "broken": broken}
            writer.add_event(Event("beam", at + after + offset, instrument="beams", data=data))
    data = {"speed_ms": speed if known else None}
    writer.add_event(Event("passage", at, end=at + 8.2 / speed, instrument="beams", data=data))


def add_clip(writer, at, samples):
    path = writer.path.parent / f"{at}.wav"
    soundfile.write(path, samples, RATE, subtype="PCM_24")
    data = {
        "path": path.name,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "channels": CHANNELS[: samples.shape[1]],
        "full_scale": [110] * samples.shape[1],
    }
    start = at - FIRST_BEAM
    end = start + len(samples) / RATE
    writer.add_event(Event("clip", start, end=end, instrument="array", data=data))
    return path


def add_vehicle(writer, at, height=1.0, speed=25, wind=1.0, background=50, snr=25, sources=None):
    seconds = int(at) + np.arange(-10, 3)
    writer.append("array.1", Series.of(seconds, 1, {"LAeq": background}))
    writer.append(
        "mast", Series.of(seconds, 1, {"wind_speed": np.where(seconds < int(at), 9, wind)})
    )
    add_passage(writer, at, speed)
    return add_clip(writer, at, trap(sources or [Source(height)], speed, snr))


class Idle(Exception):
    pass


class Feed:
    """Runs the output until it has nothing more to do."""

    def __init__(self, writer):
        self.record, self._writer = writer.record, writer
        self.cursor = self.problem = None

    def follow(self, **options):
        async def run():
            try:
                await SourceHeightOutput(**options).run(self)
            except Idle:
                return

        asyncio.run(run())

    async def save(self, cursor):
        self.cursor = cursor

    async def changed(self):
        raise Idle

    async def add_event(self, event):
        self._writer.add_event(event)

    def status(self):
        return {"commit_every": None}

    def report(self, problem):
        self.problem = problem
