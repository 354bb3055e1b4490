"""Listens to a CEM DT-8852, and steps its settings to the wanted ones."""

from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from typing import Literal

from railnoised import (
    Driver,
    Event,
    Flag,
    Identity,
    InstrumentError,
    Link,
    LinkTimeout,
    Port,
    Reading,
    Report,
    Session,
)
from railnoised_drivers.cem_dt8852.protocol import STEP_COMMANDS, Decoder, Sample
from railnoised_drivers.shared.spot_levels import spot_reading

_SAMPLE_SECONDS = 0.05
_MOST_FRESH_SAMPLES = 5
# Ten minutes of the stream: more than a port holds.
_LONGEST_BACKLOG = 12_000
_FLAGS = {"over": Flag.OVERLOAD, "under": Flag.UNDER_RANGE, "within": Flag.NONE}
# The meter reports each setting twice a second. A command repeated sooner would overshoot.
_SECONDS_BETWEEN_COMMANDS = 1.5
# About four seconds of the stream.
_MOST_BYTES_WITHOUT_A_LEVEL = 2000


class CemDt8852(Driver):
    """CEM DT-8852, Trotec SL400, Voltcraft SL-451 or ATP SL-8852 sound level meter."""

    port: Port
    """The meter's USB serial port."""
    weighting: Literal["A", "C"] = "A"
    """The frequency weighting to keep the meter at."""
    time_weighting: Literal["fast", "slow"] | None = None
    """The time weighting to keep the meter at. Without it, the meter's buttons decide."""
    range: Literal["auto", "30-80", "50-100", "80-130"] | None = None
    """The range to keep the meter at. Without it, the meter's buttons decide."""
    serial: str = ""
    """The number on its label, for the record. The stream does not hold it."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=9600)
        decoder = Decoder()
        settings: Mapping[str, str] = {}
        battery = "good"
        next_command = session.monotonic()
        while True:
            samples = await self._next_samples(link, decoder)
            # What queued up while this process was held up is spread over the time before now.
            if is_backlog := len(samples) > _MOST_FRESH_SAMPLES:
                samples += await _rest_of_backlog(link, decoder)
            first = session.now() - len(samples) * _SAMPLE_SECONDS
            for index, sample in enumerate(samples, 1):
                if (current := {key: sample.state[key] for key in STEP_COMMANDS}) != settings:
                    settings = current
                    yield Identity(
                        maker="CEM", model="DT-8852", serial=self.serial, settings=settings
                    )
                if sample.state.get("battery", battery) != battery:
                    battery = sample.state["battery"]
                    yield Event("battery", session.now(), f"The meter's battery is {battery}.")
                yield _reading(sample, first + index * _SAMPLE_SECONDS if is_backlog else None)
            wrong = [key for key in settings if getattr(self, key) not in (None, settings[key])]
            if wrong and session.monotonic() >= next_command:
                next_command = session.monotonic() + _SECONDS_BETWEEN_COMMANDS
                await link.write(STEP_COMMANDS[wrong[0]])

    async def _next_samples(self, link: Link, decoder: Decoder) -> list[Sample]:
        problem, count = "The meter is silent; switch it on and press SETUP.", 0
        with suppress(LinkTimeout):
            while count < _MOST_BYTES_WITHOUT_A_LEVEL:
                data = await link.read(timeout=self.deadline * 0.8)
                if samples := decoder.feed(data):
                    return samples
                count += len(data)
                if data.endswith(b"\xff" * min(len(data), 4)):
                    problem = "The meter is on HOLD; press HOLD again."
                elif count > 200:
                    problem = "The data received is not a DT-8852's stream; check the port."
        raise InstrumentError(problem)


async def _rest_of_backlog(link: Link, decoder: Decoder) -> list[Sample]:
    """A port hands over some nine seconds at a time, and only the last of them end now."""
    samples: list[Sample] = []
    with suppress(InstrumentError):  # a broken link raises again, once these are logged
        while len(samples) < _LONGEST_BACKLOG:
            more = decoder.feed(await link.read(timeout=_SAMPLE_SECONDS))
            samples += more
            if len(more) <= _MOST_FRESH_SAMPLES:
                break
    return samples


def _reading(sample: Sample, time: float | None) -> Reading:
    state = sample.state
    flags = _FLAGS[state["limits"]]
    return spot_reading(sample.level, state["weighting"], state["time_weighting"], flags, time)


DRIVER = CemDt8852
