"""Watches beam contacts on GPIO lines."""

from typing import Annotated, Literal

from pydantic import Field

from railnoised import Port, Session
from railnoised_drivers.beams.driver import BeamDriver
from railnoised_drivers.contacts import watch
from railnoised_drivers.contacts.signs import Signs


class BeamGpio(BeamDriver):
    """One beam trigger, or a pair, on the GPIO lines of a Raspberry Pi or the like."""

    port: Port = "/dev/gpiochip0"
    """The GPIO chip."""
    beams: dict[str, Annotated[int, Field(ge=0, lt=2**16)] | str]
    """A name and a line for each beam, as in { north = 17, south = "GPIO27" }."""
    broken: Literal["high", "low"] = "high"
    """The level of the line while its beam is broken."""
    bias: Literal["pull-up", "pull-down", "disabled", "as-is"] = "pull-up"
    """The chip's own resistor on each line."""

    def signs(self, session: Session) -> Signs:
        low = self.broken == "low"
        return watch.gpio_lines(session, self.port, self.beams, active_low=low, bias=self.bias)


DRIVER = BeamGpio
