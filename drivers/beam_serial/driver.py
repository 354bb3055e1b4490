"""Watches beam contacts on a serial port's CTS, DSR or DCD."""

from contextlib import aclosing
from typing import Literal

from pydantic import Field

from railnoised import Port, Session
from railnoised_drivers.beam_serial import local, remote
from railnoised_drivers.beams.driver import BeamDriver, Signs


class BeamSerial(BeamDriver):
    """One beam trigger, or a pair, on the modem lines of a serial port."""

    port: Port
    """The serial port, or tcp://HOST:PORT of a serial server that speaks RFC 2217."""
    beams: dict[str, Literal["cts", "dsr", "dcd"]] = Field({"a": "cts"})
    """A name and an input for each beam, as in { north = "cts", south = "dsr" }."""
    broken: Literal["on", "off"] = "off"
    """What the input reads while its beam is broken."""
    interval: float = Field(0.002, ge=0.0005, le=0.05)
    """Seconds between polls of the inputs of a local port."""

    async def signs(self, session: Session) -> Signs:
        link = await session.open(self.port)
        if self.port.lower().startswith("tcp:"):
            signs = remote.follow(session, link, self.beams, self.broken == "on")
        else:
            comparer = local.LineComparer(self.beams, self.broken == "on", self.debounce)
            signs = local.poll(session, link, comparer, self.interval)
        async with aclosing(signs):
            async for sign in signs:
                yield sign


DRIVER = BeamSerial
