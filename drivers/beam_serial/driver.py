"""Watches beam contacts on a serial port's CTS, DSR or DCD."""

from typing import Literal

from pydantic import Field

from railnoised import Port, Session
from railnoised_drivers.beams.driver import BeamDriver
from railnoised_drivers.contacts import watch
from railnoised_drivers.contacts.signs import Signs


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

    def signs(self, session: Session) -> Signs:
        return watch.modem_lines(
            session,
            self.port,
            self.beams,
            active_when_on=self.broken == "on",
            debounce=self.debounce,
            interval=self.interval,
        )


DRIVER = BeamSerial
