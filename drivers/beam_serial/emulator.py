"""A serial server with a pair of beams on CTS and DSR. A pseudo-terminal has no modem lines."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from railnoised import InstrumentError, Link
from railnoised_drivers.beam_serial import protocol
from railnoised_drivers.beam_serial.protocol import BITS, FROM_SERVER, MODEM_STATE, Command
from railnoised_drivers.beams.emulator import BeamEmulator

_INPUTS = (BITS["cts"], BITS["dsr"])


class SerialBeamEmulator(BeamEmulator):
    def options(self) -> dict[str, Any]:
        return {**super().options(), "beams": {"a": "cts", "b": "dsr"}}

    async def talk(self, link: Link) -> None:
        lines = sum(_INPUTS)

        def state() -> bytes:
            return bytes(Command(MODEM_STATE + FROM_SERVER, lines))

        answering = asyncio.create_task(_answer(link, state))
        try:
            async for _, beam, broken in self.traffic():
                if answering.done():
                    return
                if beam is not None:
                    lines = lines & ~_INPUTS[beam] if broken else lines | _INPUTS[beam]
                    await link.write(state())
        finally:
            answering.cancel()


async def _answer(link: Link, state: Callable[[], bytes]) -> None:
    parser = protocol.TelnetParser()
    with suppress(InstrumentError):
        while True:
            for command in parser.feed(await link.read()):
                if command.number == MODEM_STATE:
                    await link.write(state())
                elif command.number < FROM_SERVER:
                    await link.write(bytes(Command(command.number + FROM_SERVER, command.value)))


EMULATOR = SerialBeamEmulator
