"""Watches beam contacts on GPIO lines."""

from typing import Annotated, Literal

from pydantic import Field

from railnoised import Flag, Port, Session
from railnoised_drivers.beam_gpio import chip
from railnoised_drivers.beam_gpio.protocol import LineEvent, Sequencer, parse_report
from railnoised_drivers.beams.driver import BeamDriver, InitialState, Signs
from railnoised_drivers.beams.tracker import Watched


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
        if self.port.lower().startswith("tcp:"):
            return self._emulated(session)
        return chip.watch(self.port, self.beams, self.broken == "low", self.bias)

    async def _emulated(self, session: Session) -> Signs:
        """Only the emulator is a chip on a network, so its rows are flagged as simulated."""
        link = await session.open(self.port)
        names = {line: name for name, line in self.beams.items() if isinstance(line, int)}
        sequencer, shift = None, 0.0
        while True:
            report = parse_report(await link.read_until(limit=64, timeout=3))
            if isinstance(report, float) and sequencer:
                sequencer.watched = report + shift
                yield Watched(sequencer.watched)
            elif isinstance(report, float):
                start = session.monotonic()
                sequencer, shift = Sequencer(names, start), start - report
                yield InitialState(dict.fromkeys(self.beams, False), start, Flag.SIMULATED)
            elif report and sequencer:
                event = LineEvent(report.at + shift, report.line, report.active, report.number)
                for sign in sequencer.take(event):
                    yield sign


DRIVER = BeamGpio
