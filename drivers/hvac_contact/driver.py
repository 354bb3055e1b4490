"""Logs the share of each second for which a furnace's contact is closed."""

import os
from collections.abc import AsyncIterator
from contextlib import aclosing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from railnoised import Driver, Identity, InstrumentError, Port, Report, Session
from railnoised_drivers.contacts import watch
from railnoised_drivers.contacts.rfc2217 import BITS
from railnoised_drivers.contacts.shares import Shares
from railnoised_drivers.contacts.signs import InitialState, Missed, Signs, WallClock, Watched

_FIRST_CHIP = "/dev/gpiochip0"
# In seconds. A furnace runs for minutes, so a slow poll will do, and a bounce that falls between
# two polls is no loss.
_POLL = 0.02
_BOUNCE = 0.05


class HvacContact(Driver):
    """A contact or current switch that closes while a furnace or air conditioner runs."""

    line: Annotated[int, Field(ge=0, lt=2**16, strict=True)] | Annotated[str, Field(min_length=1)]
    """A GPIO line, as in 17 or "GPIO17", or a serial port's "cts", "dsr" or "dcd"."""
    port: Port = _FIRST_CHIP
    """The GPIO chip, the serial port, or tcp://HOST:PORT of a server that speaks RFC 2217."""

    @field_validator("line")
    @classmethod
    def _in_either_case(cls, line: int | str) -> int | str:
        return line.lower() if isinstance(line, str) and line.lower() in BITS else line

    @model_validator(mode="after")
    def _line_is_on_the_port(self) -> Self:
        if self.line in BITS and "gpiochip" in self.port:
            raise ValueError(f"the line '{self.line}' is a serial port's; give that as 'port'")
        if self.line not in BITS and self.port.startswith(("/dev/tty", "/dev/serial/")):
            raise ValueError("on a serial port, 'line' must be 'cts', 'dsr' or 'dcd'")
        return self

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        async with aclosing(self._signs(session)) as signs:
            found = await anext(signs)
            assert isinstance(found, InitialState)
            yield Identity(model="Heating and cooling contact", settings={"line": self.line})
            clock = WallClock(session)
            shares = Shares("hvac_running", found.at, clock.offset)
            shares.switch(found.active["hvac"], found.at)
            async for sign in signs:
                assert not isinstance(sign, InitialState)
                if isinstance(sign, Watched):
                    for reading in shares.until(sign.until, clock.read()):
                        yield replace(reading, flags=reading.flags | found.flags)
                elif isinstance(sign, Missed):
                    shares.miss(sign.start, sign.end)
                else:
                    shares.switch(sign.active, sign.at)

    def _signs(self, session: Session) -> Signs:
        # Only a closed circuit is a running furnace, and no key inverts that. Otherwise a cut
        # wire would take the railroad's noise off the verdict.
        if not (isinstance(self.line, str) and self.line in BITS):
            lines = {"hvac": self.line}
            return watch.gpio_lines(session, self.port, lines, active_low=True, bias="pull-up")
        if self.line == "cts" and Path(os.path.realpath(self.port)).name.startswith("ttyACM"):
            raise InstrumentError(
                f"{self.port} has no CTS, and always reports it as on; wire the contact to DSR "
                "or DCD."
            )
        return watch.modem_lines(
            session,
            self.port,
            {"hvac": self.line},
            active_when_on=True,
            debounce=_BOUNCE,
            interval=_POLL,
        )


DRIVER = HvacContact
