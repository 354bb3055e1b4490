"""Listens to a Gill WindSonic, or polls it."""

from collections.abc import AsyncIterator
from typing import Literal

from pydantic import Field

from railnoised import (
    Driver,
    Identity,
    InstrumentError,
    Link,
    LinkTimeout,
    Port,
    Reading,
    Report,
    Session,
)
from railnoised_drivers.gill_windsonic.protocol import Wind, parse


class GillWindSonic(Driver):
    """Gill WindSonic anemometer, in its polar format."""

    port: Port
    """The serial port or serial server."""
    baud: Literal[2400, 4800, 9600, 19200, 38400] = 9600
    """As the anemometer's setting B."""
    parity: Literal["none", "even", "odd"] = "none"
    """As the anemometer's setting F."""
    poll: str | None = Field(None, pattern="^[A-Z]$")
    """The node letter, usually Q, to poll in mode M4. Without it, nothing is sent."""
    serial: str = ""
    """The number on its label, for the record. The messages do not hold it."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud, parity=self.parity)
        identity = None
        while True:
            if self.poll:
                await session.next_second()
                await link.discard(0)
                await link.write(f"?{self.poll}!".encode())
            wind = await self._next_wind(session, link)
            settings = {"node": wind.node, "unit": wind.unit}
            if not identity or identity.settings != settings:
                identity = Identity(
                    maker="Gill", model="WindSonic", serial=self.serial, settings=settings
                )
                yield identity
            values = {"wind_speed": wind.speed, "wind_gust": wind.speed}
            if wind.direction is not None:
                values["wind_direction"] = wind.direction
            yield Reading(values)

    async def _next_wind(self, session: Session, link: Link) -> Wind:
        """Skips start-up text and bad lines. If nothing else comes, says what was wrong."""
        patience = 2 if self.poll else self.deadline * 0.7
        give_up = session.monotonic() + patience
        problem = InstrumentError(
            "The anemometer sends no lines; check its power, the wiring and the baud rate, and "
            "that `poll` is its node letter if it is in polled mode."
        )
        while True:
            try:
                line = await link.read_until(b"\r", limit=256, timeout=patience)
            except LinkTimeout:
                raise problem from None
            try:
                if (wind := parse(line)).node == (self.poll or wind.node):
                    return wind
            except InstrumentError as error:
                problem = error
            if session.monotonic() > give_up:
                raise problem


DRIVER = GillWindSonic
