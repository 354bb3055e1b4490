"""Listens to a Lutron sound level meter or dosimeter."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Literal

from pydantic import PrivateAttr, field_validator

from railnoised import (
    Driver,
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
from railnoised_drivers.lutron.protocol import Decoder, Display
from railnoised_drivers.shared.spot_levels import HoldDetector, range_flags, spot_reading

_MOST_BYTES_WITHOUT_A_FRAME = 1000


class Lutron(Driver):
    """Lutron SL-4023SD meter or DS-2013SD dosimeter, or Sper 840012 (experimental)."""

    port: Port
    """The serial port that the meter's RS-232 jack is wired to."""
    weighting: Literal["A", "C"]
    """The frequency weighting on its display, A or C. The meter does not send it."""
    time_weighting: Literal["fast", "slow"]
    """The time weighting on its display, fast or slow. The meter does not send it."""
    range: tuple[float, float] | None = None
    """The ends of its range in dB, as in [30, 130]. Levels that reach them are flagged."""
    serial: str = ""
    """The number on its label, for the record. The stream does not hold it."""

    _hold: HoldDetector = PrivateAttr(default_factory=HoldDetector)

    @field_validator("range")
    @classmethod
    def _rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError("give the lower end first, as in [30, 130]")
        return ends

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        # Opening a port raises DTR, which powers the meter's output.
        link, decoder = await session.open(self.port, baud=9600), Decoder()
        displays = await self._next_displays(link, decoder)
        stated = self.model_dump(mode="json", include={"weighting", "time_weighting", "range"})
        settings = stated | {"overload_reported": False}
        yield Identity(maker="Lutron", serial=self.serial, settings=settings)
        while True:
            for kind, value in displays:
                if kind == "dose":
                    yield Reading({"dose": value})
                    continue
                flags = range_flags(value, *self.range) if self.range else Flag.NONE
                self._hold.check(value, flags, session.monotonic())
                yield spot_reading(value, self.weighting, self.time_weighting, flags)
            displays = await self._next_displays(link, decoder)

    async def _next_displays(self, link: Link, decoder: Decoder) -> list[Display]:
        count = 0
        with suppress(LinkTimeout):
            while count < _MOST_BYTES_WITHOUT_A_FRAME:
                data = await link.read(timeout=self.deadline * 0.8)
                if displays := decoder.feed(data):
                    return displays
                count += len(data)
        if count:
            raise InstrumentError(
                "The data received holds no level; check the port, and that the display shows one."
            )
        raise InstrumentError(
            "The meter is silent; switch its RS232 output on, and check the cable."
        )


DRIVER = Lutron
