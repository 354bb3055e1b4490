"""Reads the registers that the station file or a preset names."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field, model_validator

from railnoised import (
    Identity,
    InputError,
    InstrumentError,
    Link,
    LinkTimeout,
    Reading,
    Report,
    Session,
    suggestion,
)
from railnoised_drivers.modbus.protocol import Framing, RegisterRead
from railnoised_drivers.modbus.registers import PRESETS, Address, Register
from railnoised_drivers.no_code.driver import NoCodeDriver

_SILENT_BITS = 4 * 11  # four characters part two frames on a serial bus


@dataclass
class _Bus:
    """A link, with the count of its requests and the earliest time for the next."""

    link: Link
    requests: int = 0
    free_at: float = 0


class Modbus(NoCodeDriver):
    """Any Modbus RTU or Modbus TCP sensor, from a preset or a register map."""

    preset: str | None = None
    """A known sensor, which sets the baud rate, the address, the pause and the registers."""

    address: Address = 1
    """The sensor's address on the bus."""

    registers: dict[str, Register] = Field(default_factory=dict)
    """Each quantity's register, as in { wind_speed = { register = 0, scale = 0.1 } }."""

    framing: Framing | None = None
    """Modbus rtu or tcp. The default follows the port; a plain serial server needs rtu."""

    pause: float = Field(0, ge=0, le=5)
    """Seconds to wait between two requests, for sensors that ask for it."""

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(name := given.get("preset"), str):
            return given
        if not (preset := PRESETS.get(name)):
            raise InputError(f"there is no preset '{name}'; {suggestion(name, PRESETS)}")
        own = given.get("registers", {})
        registers = {**preset.registers, **own} if isinstance(own, Mapping) else own
        line = {"baud": preset.baud, "address": preset.address, "pause": preset.pause}
        return {**line, **given, "registers": registers}

    @property
    def sources(self) -> Mapping[str, Register]:
        return self.registers

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        bus = _Bus(await self.connect(session))
        await self._read(bus, next(iter(self.registers.values())))
        await self.settle(session, bus.link)
        maker, model, *_ = PRESETS[self.preset] if self.preset else ("", "Modbus sensor")
        yield self.described(Identity(maker=maker, model=model))
        for quantity in self.declarations():
            yield quantity
        async for reading in self.polled(session, lambda: self._poll(bus)):
            yield reading

    async def _poll(self, bus: _Bus) -> Reading:
        values = {}
        for name, register in self.registers.items():
            if (value := await self._read(bus, register)) is not None:
                values[name] = value
        return Reading(values)

    async def _read(self, bus: _Bus, register: Register) -> float | None:
        question = RegisterRead(
            self.framing or ("tcp" if self.port.lower().startswith("tcp:") else "rtu"),
            self.address if register.address is None else register.address,
            register.function,
            register.number,
            register.count,
            bus.requests,
        )
        link, bus.requests = bus.link, bus.requests + 1
        await asyncio.sleep(bus.free_at - time.monotonic())
        await link.discard(0)
        await link.write(question.frame)
        try:
            head = await link.read_exactly(question.head, timeout=self.timeout)
            rest = await link.read_exactly(question.length(head) - len(head), timeout=self.timeout)
        except LinkTimeout:
            raise InstrumentError(
                f"{self.port} gave no answer about {question} within {self.timeout:g} s; check "
                "the address, the baud rate and the wiring."
            ) from None
        bus.free_at = time.monotonic() + max(self.pause, _SILENT_BITS / self.baud)
        return register.decode(question.registers(head + rest))


DRIVER = Modbus
