"""Asks a Benetech GM1356 for its level once a second."""

import random
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from railnoised import Driver, Identity, InstrumentError, Link, LinkTimeout, Port, Report, Session
from railnoised_drivers.benetech_gm1356.protocol import READ, SET, Settings, parse, report
from railnoised_drivers.shared.spot_levels import polled_reading, range_flags

_TRIES, _REPLY_SECONDS = 3, 0.3
_MOST_MISSED_SECONDS = 4
_KEYS = ("weighting", "time_weighting", "range")


class Gm1356(Driver):
    """Benetech GM1356 sound level meter, on USB."""

    usb = ("64bd:74e3",)

    port: Port = "hid:64bd:74e3"
    """The meter's USB ID. With several meters, `railnoised init` gives the port of each."""
    weighting: Literal["A", "C"] | None = None
    """The frequency weighting to keep the meter at. Without it, the meter's buttons decide."""
    time_weighting: Literal["fast", "slow"] | None = None
    """The time weighting to keep the meter at. Without it, the meter's buttons decide."""
    range: Literal["30-130", "30-80", "50-100", "60-110", "80-130"] | None = None
    """The range to keep the meter at. Without it, the meter's buttons decide."""
    serial: str = ""
    """The number on its label, for the record. Its reports do not hold it."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        meter = _Meter(await session.open(self.port), session.now())
        wanted = {key: value for key in _KEYS if (value := getattr(self, key))}
        known, missed = None, 0
        while missed < _MOST_MISSED_SECONDS:
            if known or missed:  # the first request goes out in the minute that it is drawn from
                await session.next_second()
            missed += 1
            if not (answer := await meter.read()):
                problem = "The meter does not answer; switch it off and on again."
                continue
            level, settings = answer
            if (shown := {key: getattr(settings, key) for key in _KEYS}) != known:
                known = shown
                yield Identity(maker="Benetech", model="GM1356", serial=self.serial, settings=shown)
            if settings.holds_maximum:
                problem = "The meter is holding its maximum; press MAX."
            else:
                missed = 0
                flags = range_flags(level, *map(int, settings.range.split("-")))
                yield polled_reading(level, settings.weighting, settings.time_weighting, flags)
            # A command can get lost, so it is repeated until a reading shows that it was obeyed.
            if wanted and (goal := replace(settings, **wanted, holds_maximum=False)) != settings:
                await meter.link.write(report(SET, goal.byte))
        raise InstrumentError(problem)


class _Meter:
    """A meter that may ignore a request until three of its bytes are changed."""

    def __init__(self, link: Link, now: float) -> None:
        self.link = link
        self._requests = _requests(now)
        self._request = next(self._requests)

    async def read(self) -> tuple[float, Settings] | None:
        for _ in range(_TRIES):
            await self.link.discard(0)
            await self.link.write(self._request)
            with suppress(LinkTimeout):
                for _ in range(_TRIES):  # a late acknowledgment may come first
                    if answer := parse(await self.link.read(timeout=_REPLY_SECONDS)):
                        return answer
            self._request = next(self._requests)
        return None


def _requests(now: float) -> Iterator[bytes]:
    """The bytes are drawn from the minute of connecting, so that a capture can be replayed."""
    chance = random.Random(int(now // 60))
    while True:
        yield report(READ, *chance.randbytes(3))


DRIVER = Gm1356
