"""A simulated sound card, whose samples are a function of true time."""

import asyncio
from types import SimpleNamespace

import numpy as np

from railnoised import Event, Reading
from railnoised_drivers.microphone.clock import Block
from railnoised_drivers.microphone.driver import Microphone
from railnoised_drivers.microphone.pipeline import Pipeline

RATE = 16000
NOON = 1_750_075_200


def tone(times, level=-26.0, hertz=1000):
    """A sine whose level is relative to a sample value of 1.0."""
    return np.sqrt(2) * 10 ** (level / 20) * np.sin(2 * np.pi * hertz * times)


def blocks(sound, seconds, *, start=-0.55, ppm=0):
    """Tenths of a second of `sound(seconds since NOON)`, which gives one array for each input."""
    size = RATE // 10
    for number in range(round(seconds * 10)):
        times = start + np.arange(number * size, (number + 1) * size + 1) / RATE / (1 + ppm / 1e6)
        samples = np.array(sound(times[:-1]), np.float32).T
        yield Block(samples, NOON + times[-1] + (0.03 if number % 3 else 0))


def microphone(**keys):
    return Microphone.parse({"rate": RATE, **keys}, "The station")


def logged(stream, record=None, triggers=(), **keys):
    """What the pipeline makes of blocks. `triggers` are events, each after the time it is known."""
    settings = microphone(**keys)
    pipeline = Pipeline(settings, "mic", record)
    scales = dict.fromkeys(settings.instruments("mic"), 120.0)
    reports, waiting = [], list(triggers)
    for block in stream:
        due = [event for known, event in waiting if NOON + known <= block.arrived]
        waiting = waiting[len(due) :]
        reports += pipeline.process([block], scales, due)
    reports += pipeline.finish()
    return SimpleNamespace(
        rows=lambda channel=None: {
            each.time - NOON: each
            for each in reports
            if isinstance(each, Reading) and each.channel == channel
        },
        events=lambda kind: [e for e in reports if isinstance(e, Event) and e.kind == kind],
    )


def plug_in(monkeypatch, sound, start=-0.55, name="Simulated card"):
    """Make the driver capture this sound, as fast as it can take it."""
    stream = blocks(sound, 600, start=start)

    class Card:
        def __init__(self, *_):
            self.name = name

        async def __aenter__(self):
            return self

        async def __aexit__(self, *_):
            pass

        async def blocks(self):
            await asyncio.sleep(0)
            return [next(stream) for _ in range(5)]

    monkeypatch.setattr("railnoised_drivers.microphone.driver.Capture", Card)
