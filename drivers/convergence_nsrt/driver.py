"""Reads an NSRT's Leq on each whole second."""

import math
from collections.abc import AsyncIterator
from typing import ClassVar, Literal

from railnoised import (
    Combine,
    Driver,
    Identity,
    InstrumentError,
    Link,
    Port,
    Quantity,
    Reading,
    Report,
    Seconds,
    Session,
)
from railnoised_drivers.convergence_nsrt import protocol
from railnoised_drivers.convergence_nsrt.protocol import TIME_CONSTANTS, WEIGHTINGS, Item

METER_TEMPERATURE = Quantity("meter_temperature", "degC", Combine.MEAN, 2, (-90, 125))

_REPLY_SECONDS = 2
# Each Leq begins where the last one ended, so the host's jitter leaves no time uncovered.
_JITTER = 0.05
_DETECTORS = {seconds: name[0].upper() for name, seconds in TIME_CONSTANTS.items()}


class ConvergenceNsrt(Driver):
    """Convergence Instruments NSRT_mk3_Dev or NSRT_mk4_Dev sound level meter."""

    usb: ClassVar = ("NSRT_mk3_Dev", "NSRT_mk4_Dev")

    port: Port
    """The meter's USB serial port."""
    weighting: Literal["A", "C", "Z"] | None = None
    """The frequency weighting to set in the meter. Without it, the meter must be at A already."""
    time_weighting: Literal["fast", "slow"] | None = None
    """The time weighting of the level logged beside Leq. Without it, the meter keeps its own."""
    deadline: Seconds = 20.0
    """Seconds without a reading before reopening. A change to slow takes 10 s to settle."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port)
        await link.discard(0.2)
        # Everything is read before anything is written: a reply out of step cannot pass all this.
        model, serial, firmware = [
            protocol.text(item, await _read(link, item))
            for item in (Item.MODEL, Item.SERIAL, Item.FIRMWARE)
        ]
        calibrated = protocol.date(await _number(link, Item.CALIBRATED))
        sample_rate = await _number(link, Item.SAMPLE_RATE)
        weighting = self.weighting or "A"
        time_constant = await self._configure(session, link, weighting)
        settings = {
            "weighting": weighting,
            "time_constant": round(time_constant, 6),
            "sample_rate": sample_rate,
            "calibrated": calibrated,
        }
        maker = "Convergence Instruments"
        yield Identity(
            maker=maker, model=model, serial=serial, firmware=firmware, settings=settings
        )
        yield METER_TEMPERATURE
        names = {Item.LEQ: f"L{weighting}eq", Item.TEMPERATURE: METER_TEMPERATURE.name}
        if time_constant in _DETECTORS:
            names[Item.LEVEL] = f"L{weighting}{_DETECTORS[time_constant]}"
        began = None  # the first Leq covers an unknown time
        while True:
            await session.next_second()
            await link.discard(0)
            ended = session.monotonic()
            values = {name: await _number(link, item) for item, name in names.items()}
            # Any four bytes are a number. A known answer shows that none was added or lost.
            known = await _read(link, Item.TIME_CONSTANT)
            if known != Item.TIME_CONSTANT.layout.pack(time_constant):
                raise protocol.out_of_step(Item.TIME_CONSTANT, known)
            if began is not None and math.isfinite(values[names[Item.LEQ]]):
                finite = {name: value for name, value in values.items() if math.isfinite(value)}
                length = ended - began
                yield Reading(finite, duration=1.0 if abs(length - 1) < _JITTER else length)
            began = ended

    async def _configure(self, session: Session, link: Link, weighting: str) -> float:
        """Write the settings that differ, since the flash wears out. Gives the time constant."""
        wanted: dict[Item, float] = {Item.WEIGHTING: WEIGHTINGS.index(weighting)}
        if self.time_weighting:
            wanted[Item.TIME_CONSTANT] = TIME_CONSTANTS[self.time_weighting]
        found = {item: await _number(link, item) for item in (Item.WEIGHTING, Item.TIME_CONSTANT)}
        changes = {item: value for item, value in wanted.items() if found[item] != value}
        if Item.WEIGHTING in changes and not self.weighting:
            own = WEIGHTINGS[int(found[Item.WEIGHTING])]
            raise InstrumentError(
                f'The meter is set to weighting {own}; add weighting = "A" to change that in its '
                f'memory, or weighting = "{own}" to log it as it is.'
            )
        for item, value in changes.items():
            await link.write(protocol.write_command(item, value))
            reply = await link.read_exactly(1, timeout=_REPLY_SECONDS)
            if reply != protocol.ACK or await _number(link, item) != value:
                raise InstrumentError(f"The meter did not accept its new {item.name.lower()}.")
        time_constant = (found | changes)[Item.TIME_CONSTANT]
        if changes:  # a change makes a spike, which lasts 1 s or ten time constants
            settled = session.monotonic() + max(1, 10 * time_constant)
            while session.monotonic() < settled:
                await session.next_second()
        return time_constant


async def _read(link: Link, item: Item) -> bytes:
    """A timeout ends the session: a late reply could not be told from the next one."""
    await link.write(protocol.read_command(item))
    return await link.read_exactly(item.layout.size, timeout=_REPLY_SECONDS)


async def _number(link: Link, item: Item) -> float:
    return protocol.number(item, await _read(link, item))


DRIVER = ConvergenceNsrt
