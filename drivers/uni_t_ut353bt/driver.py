"""Asks a UNI-T UT353BT for its level once a second."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Literal

from railnoised import (
    Driver,
    Identity,
    InstrumentError,
    Link,
    LinkTimeout,
    Port,
    Report,
    Seconds,
    Session,
)
from railnoised_drivers.shared.spot_levels import polled_reading, range_flags
from railnoised_drivers.uni_t_ut353bt.protocol import NOTIFY, READ, SELECT, WRITE, Display, parse

_RANGE = (30, 130)
_REPLY_SECONDS = 0.9
_MOST_STRAY_FRAMES = 3
_MOST_MISSED_SECONDS = 8


class Ut353bt(Driver):
    """UNI-T UT353BT sound level meter, on Bluetooth."""

    bluetooth = ("UT353BT",)

    port: Port = "ble:UT353BT"
    """The meter's name, or better its address, which `railnoised init --bluetooth` gives."""
    time_weighting: Literal["fast", "slow"] | None = None
    """The time weighting to keep the meter at. Without it, the meter's button decides."""
    serial: str = ""
    """The number on its label, for the record. Its frames do not hold it."""
    deadline: Seconds = 30.0
    """Seconds without a reading after which it is connected to again, which is slow."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, notify=NOTIFY, write=WRITE)
        known, missed = None, 0
        while missed < _MOST_MISSED_SECONDS:
            await session.next_second()
            missed += 1
            if not (display := await _ask(link)):
                problem = "The meter sends no sound levels; check the port, and bring it nearer."
                continue
            if display.time_weighting != known:
                known = display.time_weighting
                settings = {"weighting": "A", "time_weighting": known}
                yield Identity(
                    maker="UNI-T", model="UT353BT", serial=self.serial, settings=settings
                )
            if not display.is_live:
                problem = "The meter's display is not live; turn HOLD, MAX and MIN off."
            elif display.level is None:
                problem = "The meter shows no number; the level may be outside 30 to 130 dB."
            else:
                missed = 0
                flags = range_flags(display.level, *_RANGE)
                yield polled_reading(display.level, "A", display.time_weighting, flags)
            if self.time_weighting and self.time_weighting != known:
                await link.write(SELECT[self.time_weighting])
        raise InstrumentError(problem)


async def _ask(link: Link) -> Display | None:
    await link.discard(0)  # an answer that came too late, or a command's acknowledgment
    await link.write(READ)
    with suppress(LinkTimeout):
        for _ in range(_MOST_STRAY_FRAMES):
            if display := parse(await link.read(timeout=_REPLY_SECONDS)):
                return display
    return None


DRIVER = Ut353bt
