"""An NL-43 that answers requests and streams `DRD?`."""

import itertools
from contextlib import suppress
from functools import cached_property

from railnoised import Flag, Link, LinkTimeout, Reading
from railnoised.testing import Emulator
from railnoised_drivers.rion_nl43.protocol import COUNTER_PERIOD, STEP_SECONDS, STOP_STREAM

_CHANNEL_OFF = ",  -.-" * 6 + ",-,-"


class Nl43Emulator(Emulator):
    """An emulated NL-43.

    Each row's LAeq is ten lines of the stream, with extremes made up around it.
    """

    transport = "tcp"

    echo = False
    streams = True
    """False for a meter without the NX-43EX option, or one that is recording."""

    @cached_property
    def state(self) -> dict[str, str]:
        """The reply to each request. Without an entry, the request is unknown."""
        return {
            "type": "NL-43",
            "serial number": "EMULATED",
            "system version": "1.0",
            "frequency weighting (main)": "A",
            "time weighting (main)": "F",
            "measure": "Stop",
            "battery level": "Full",
        }

    async def talk(self, link: Link) -> None:
        while True:
            line = (await link.read_until()).replace(STOP_STREAM, b"").strip()
            command = line.decode("latin-1").lower()
            if self.echo:
                await link.write(line + b"\r\n")
            if command == "dod?":
                await link.write(b"R+0000\r\n" + _display(self.measure()))
            elif command == "drd?" and not self.streams:
                await link.write(b"R+0004\r\n")
            elif command == "drd?":
                await link.write(b"R+0000\r\n")
                await self._stream(link)
            elif command.endswith("?") and command[:-1] in self.state:
                await link.write(f"R+0000\r\n{self.state[command[:-1]]}\r\n".encode())
            else:
                await link.write(b"R+0001\r\n")
            await link.write(b"$")

    async def _stream(self, link: Link) -> None:
        for count in itertools.count():
            await self.tick(STEP_SECONDS)
            with suppress(LinkTimeout):
                await link.read_until(STOP_STREAM, timeout=0)
                return
            if count % 10 == 0:
                row = self.measure()
            if "LAeq" in row.values:
                await link.write(_line(count, row))


def _display(row: Reading) -> bytes:
    level = f"{row.values['LAeq']:5.1f}" if "LAeq" in row.values else "  -.-"
    flags = f",{Flag.OVERLOAD in row.flags:d},{Flag.UNDER_RANGE in row.flags:d}"
    return (level + ",  -.-" * 13 + flags + (",  -.-" * 14 + ",-,-") * 3 + "\r\n").encode()


def _line(count: int, row: Reading) -> bytes:
    level, ripple = row.values["LAeq"], 0.1 * (count % 2)
    levels = (level, level, level + ripple, level - ripple, level + 12)
    flags = (Flag.OVERLOAD in row.flags, Flag.UNDER_RANGE in row.flags)
    main = [*(f"{each:5.1f}" for each in levels), "  -.-", *(f"{each:d}" for each in flags)]
    return f"{count % COUNTER_PERIOD + 1:3d},{','.join(main)}{_CHANNEL_OFF * 3}\r\n".encode()


EMULATOR = Nl43Emulator
