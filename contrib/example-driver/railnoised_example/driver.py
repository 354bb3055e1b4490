import re
from collections.abc import AsyncIterator

from railnoised import Driver, Flag, Identity, InstrumentError, Port, Reading, Report, Session


def parse(line: bytes) -> Reading:
    """Read `seconds,LAeq,LAFmax,status`, which covers the time since the last `READ?`."""
    match = re.fullmatch(rb"(\d+\.\d+),(-?\d+\.\d),(-?\d+\.\d),(OK|OVER)\r\n", line)
    if not match:
        raise InstrumentError(f"The meter sent {line[:80]!r}, which is not a reading.")
    levels = {"LAeq": float(match[2]), "LAFmax": float(match[3])}
    flags = Flag.OVERLOAD if match[4] == b"OVER" else Flag.NONE
    return Reading(levels, duration=float(match[1]), flags=flags)


class ExampleDriver(Driver):
    """The example sound level meter."""

    port: Port
    """A serial device, tcp://HOST:PORT or visa:RESOURCE."""

    baud: int = 9600
    """The speed of a serial line."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud)
        await link.synchronise(b"PING\r\n", b"PONG\r\n")  # skips a late reply to an earlier link
        serial = await link.ask(b"SERIAL?\r\n")
        yield Identity(model="example", serial=serial.decode(errors="replace").strip())
        await session.next_second()
        await link.ask(b"READ?\r\n")  # nothing is known of the time that this one covers
        while True:
            await session.next_second()
            yield parse(await link.ask(b"READ?\r\n"))
